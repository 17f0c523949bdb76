"""The limits of one solver call, and its line back to the caller."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base import clock
from pointplace.base.arrays import Floats

DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_MEMORY_LIMIT = 2.0
"""In GB."""

Listener = Callable[[ArrayLike | None, float | None, int | None], None]


class Run:
    """What a solver or a bound may spend, and how it says how far it has come.

    - `rng` is seeded by `seed`; `gap` is the relative gap that counts as a proof; `memory_limit` is in GB.
    - `exact_fit`: a cost of at most this needs no proof. None says that no such cost is known.
    - `stops_at_exact_fit`: nor does an exact fit of any cost. False if the other blocks need this one proved.
    - `user_cost` turns a cost of the block into that of the user's problem.
    - `certify` says that a certificate is wanted, so that only what can be certified counts.
    - `start`, if the user gave one, is a placement of the block to begin from.
    - `executor`, if there is one, takes independent tasks to a cluster, `workers` of them at a time.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        gap: float = DEFAULT_GAP,
        threads: int = 1,
        time_limit: float = math.inf,
        memory_limit: float = DEFAULT_MEMORY_LIMIT,
        exact_fit: float | None = None,
        stops_at_exact_fit: bool = True,
        user_cost: Callable[[float], float] = float,
        certify: bool = False,
        start: Floats | None = None,
        executor: Executor | None = None,
        workers: int = 1,
        _interrupt: threading.Event | None = None,
        _listener: Listener | None = None,
    ) -> None:
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.gap = gap
        self.threads = threads
        self.memory_limit = memory_limit
        self.exact_fit = exact_fit
        self.stops_at_exact_fit = stops_at_exact_fit
        self.user_cost = user_cost
        self.certify = certify
        self.start = start
        self.executor = executor
        self.workers = workers
        self._deadline = clock.now() + time_limit
        self._interrupt = _interrupt or threading.Event()
        self._listener = _listener

    @property
    def remaining(self) -> float:
        """Seconds left."""
        return max(0.0, self._deadline - clock.now())

    def should_stop(self) -> bool:
        """Whether time is up or the user pressed Ctrl-C. Ask several times a second."""
        return clock.now() >= self._deadline or self._interrupt.is_set()

    def report(
        self, positions: ArrayLike | None = None, lower_bound: float | None = None, nodes: int | None = None
    ) -> None:
        """Tell of progress. It is shown to the user, and kept if the solver has to be cut short."""
        if self._listener:
            self._listener(positions, lower_bound, nodes)

    def untimed(self) -> AbstractContextManager[None]:
        """A `with` block for a slow import. Numba's compilation is left out of the time without it."""
        return clock.untimed()

    def within(self, seconds: float = math.inf, *, threads: int | None = None) -> Run:
        """The same run, random stream included, for a step that may take only so long or so many threads."""
        deadline = min(self._deadline, clock.now() + seconds)
        return self._changed(_deadline=deadline, threads=threads or self.threads)

    def aside(
        self,
        seconds: float = math.inf,
        *,
        threads: int | None = None,
        gap: float | None = None,
        memory_limit: float | None = None,
    ) -> Run:
        """A run for a search of another problem. It stops with this one, and reports to nobody.

        Its random stream starts anew from the seed, so that several can run side by side.
        """
        return self._changed(
            _deadline=min(self._deadline, clock.now() + seconds),
            _listener=None,
            rng=np.random.default_rng(self.seed),
            threads=threads or self.threads,
            gap=self.gap if gap is None else gap,
            memory_limit=memory_limit or self.memory_limit,
            exact_fit=None,
            stops_at_exact_fit=True,
            user_cost=float,
            start=None,
            executor=None,
            workers=1,
        )

    def _changed(self, **attributes: Any) -> Run:
        run = Run.__new__(Run)
        vars(run).update(vars(self), **attributes)
        return run
