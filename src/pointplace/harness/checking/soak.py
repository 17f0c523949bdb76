"""Every exact route against exhaustive search in rationals, on many awkward problems."""

import multiprocessing
import random
import signal
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pointplace.base.errors import InputError, SolverError
from pointplace.engine.limits import Limits
from pointplace.engine.plugins import load_catalog
from pointplace.harness.checking.trial import (
    PROBLEMS_PER_SEED,
    Tally,
    check_count,
    extremes_of,
    nth_problem,
    try_solvers,
)
from pointplace.harness.comparing.certifying import require_one_that_certifies
from pointplace.harness.comparing.routes import EXACT_ROUTES, without_warm_start
from pointplace.instances.awkward import two_scale_problem
from pointplace.model.problem import Problem

_LARGE_FORMS = (
    "bnb:tree=pairs,bound=stars",
    "bnb:tree=pairs,bound=lifted,group=3,whole=0",
    "auto:lifted.group=3,lifted.whole=0,patience=0",
)
"""By itself, `lifted` uses stars, groups and bands only on problems too large for a soak."""
_SLOW_ROUTES = (
    "ortools", "qp", "bnb:tree=append,bound=qp", "lifted", "bnb:tree=pairs,bound=lifted", "stars",
    *_LARGE_FORMS,
)  # fmt: skip
_SECONDS_PER_SOLVE = 3.0
_PROBLEMS_PER_TASK = 10


@dataclass
class Soak:
    """The counts by solver, and each false claim or exception as (problem's index, solver, message)."""

    problems: int = 0
    tallies: dict[str, Tally] = field(default_factory=dict)
    faults: list[tuple[int, str, str]] = field(default_factory=list)
    extremes: Counter[str] = field(default_factory=Counter)
    """How many of the problems had extreme weights, and how many huge distances."""
    two_scales: int = 0
    """How many mixed two scales of distance or of weight."""
    interrupted: bool = False

    def add(self, other: "Soak") -> None:
        self.problems += other.problems
        self.faults += other.faults
        self.extremes += other.extremes
        self.two_scales += other.two_scales
        for name, tally in other.tallies.items():
            self.tallies.setdefault(name, Tally()).add(tally)


def soak(
    specs: Sequence[str] | None = None,
    *,
    count: int = 10_000,
    seed: int = 0,
    workers: int = 1,
    thin: int = 1,
    plugins: Path | None = None,
    progress: Callable[[Soak], None] | None = None,
    certify: bool = False,
) -> Soak:
    """Run the SPECs, or else every exact route, each also without its warm start. Ctrl-C ends it early.

    `qp`, `lifted`, `stars` and `ortools`, which are slow, get only one problem in `thin`. `certify` has
    the checker confirm each run of `auto`, and holds the checker's own bound against the optimum.
    """
    check_count(count)
    Limits(seed=seed)
    if min(workers, thin) < 1:
        raise InputError(f"workers is {workers} and thin is {thin}. Give 1 or more for each.")
    catalog = load_catalog(plugins)
    given = [catalog.choose(spec).name for spec in specs or (*EXACT_ROUTES, *_LARGE_FORMS)]
    if certify:
        require_one_that_certifies(map(catalog.choose, given))
    steps = {
        route: thin if spec in _SLOW_ROUTES else 1
        for spec in given
        for route in (spec, without_warm_start(spec, catalog))
        if route
    }
    work = partial(_soak_some, steps, plugins, seed, certify)
    tasks = [
        range(first, min(count, first + _PROBLEMS_PER_TASK)) for first in range(0, count, _PROBLEMS_PER_TASK)
    ]
    whole = Soak()
    try:
        with closing(_results(work, tasks, workers)) as results:
            for part in results:
                whole.add(part)
                if progress:
                    progress(whole)
    except KeyboardInterrupt:
        whole.interrupted = True
    except BrokenProcessPool:
        raise SolverError(
            f"A worker crashed after {whole.problems:,} problems. Soak each solver alone to find which."
        ) from None
    return whole


def soak_problem(seed: int, index: int) -> Problem:
    if _mixes_scales(index):
        return two_scale_problem(seed * PROBLEMS_PER_SEED + index)
    return nth_problem(seed, index)


def _mixes_scales(index: int) -> bool:
    """One problem in five, and none of those that are made extreme in another way."""
    return index % 4 == 1 and not extremes_of(index)


def _results(
    work: Callable[[range], Soak], tasks: Sequence[range], workers: int
) -> Generator[Soak, Any, None]:
    if workers == 1:
        yield from map(work, tasks)
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    others = set(multiprocessing.active_children())
    try:
        yield from (future.result() for future in [pool.submit(work, task) for task in tasks])
    except BaseException:
        # Python would wait for the tasks in hand as it exits, longer than a queue waits after its signal.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


def _soak_some(
    steps: Mapping[str, int], plugins: Path | None, seed: int, certify: bool, indices: range
) -> Soak:
    catalog, part = load_catalog(plugins), Soak(len(indices))
    every = [catalog.choose(spec) for spec in steps]
    for index in indices:
        part.extremes.update(extremes_of(index))
        part.two_scales += _mixes_scales(index)
        choices = [choice for choice in every if _has_turn(index, steps[choice.name])]
        faults = try_solvers(
            soak_problem(seed, index), choices, part.tallies, seed, _SECONDS_PER_SOLVE, certify
        )
        part.faults += [(index, solver, message) for solver, message in faults.items()]
    return part


def _has_turn(index: int, step: int) -> bool:
    """One of each `step` problems in a row, but not always the same one: extremes come at fixed steps too."""
    return index % step == random.Random(index // step).randrange(step)
