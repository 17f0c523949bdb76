"""The passes of the bound from shares, from the cheapest to the strongest."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from pointplace.backends.shares.cycles import cycle_bounds
from pointplace.backends.shares.ladder import Ladder
from pointplace.backends.shares.pacing import Pacing
from pointplace.backends.shares.plane import prime_near
from pointplace.backends.shares.relaxed import most_points, relaxed_bound
from pointplace.backends.shares.tasks import by_relaxation
from pointplace.backends.shares.workers import Workers
from pointplace.base.threads import limit_linear_algebra
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.model.solver import Solver
from pointplace.numerics.rounding import needs_no_proof

_SECONDS_FOR_CYCLES, _CYCLES_OF_A_CALL = 0.5, 1000
_SHARE_FOR_RELAXATION = 0.8
_CUBED_POINTS_A_SECOND = 4e9
"""A modest machine's, used only to split a relaxation that would not end in time."""
_GB_OF_A_MEASUREMENT = 6e-8
"""Beside the problem itself: what the growth of cycles takes, and what the relaxation does."""
_FIRST_SECONDS, _GROWTH = 8.0, 4
"""A pass over small subsets takes all the time that is left, unless that would do for the next pass too."""


class Shares:
    """Lower bounds from subsets of the measurements. Each is reported to the run as it rises.

    `problem` is a block, as a solver is given, and `positions` its best placement. The `solvers` get only
    smaller blocks, on several threads at once. A later one is tried where the earlier ones fall short.
    """

    def __init__(self, problem: Problem, positions: ArrayLike, run: Run, solvers: Sequence[Solver]) -> None:
        self._problem, self._run, self._solvers = problem, run, solvers
        self._positions = np.array(positions, dtype=float)
        self._cost = problem.cost(self._positions)
        self._exact = needs_no_proof(problem, run, self._positions, self._cost)
        self._room = run.memory_limit - _GB_OF_A_MEASUREMENT * problem.n_measurements
        self._ladder = Ladder(problem, self._positions)
        self.lower_bound = 0.0
        self.proof: Callable[[], tuple[Piece, ...]] = tuple
        self.rival = 0.0
        """A bound from elsewhere. Subsets that cannot beat it are left alone."""

    def passes(self) -> Iterator[str]:
        """Makes one pass at a time, and says of what. It ends if no subsets promise more in the time left."""
        with ThreadPoolExecutor(self._run.threads) as threads:
            workers = Workers(self._run, threads, lambda own: self._offer(own.lower_bound, own.proof))
            # The bound of a long cycle tries every sign, which is no short proof.
            if not (self._finished() or self._run.certify or self._room < 0):
                self._from_cycles()
                yield "short cycles"
            if not self._finished():
                with limit_linear_algebra(1):
                    self._from_relaxation(workers)
                yield "the problem in many dimensions"
            pacing, seconds = Pacing(self._ladder, workers, self._solvers, self._cost), _FIRST_SECONDS
            while not self._finished():
                last = self._run.remaining < (1 + _GROWTH * 2) * seconds
                run = self._run if last else self._run.within(seconds)
                with limit_linear_algebra(1):
                    count = pacing.make_pass(max(self.lower_bound, self.rival), run)
                if count:
                    yield f"{count:,} subsets"
                elif last or pacing.exhausted:
                    return
                seconds *= _GROWTH

    def _finished(self) -> bool:
        proved = max(self.lower_bound, self.rival) >= self._cost * (1 - self._run.gap)
        return proved or self._exact or self._run.should_stop()

    def _from_cycles(self) -> None:
        problem, division = self._problem, self._ladder.cycles(self._run.within(_SECONDS_FOR_CYCLES))
        for first in range(0, len(division.bounds), _CYCLES_OF_A_CALL):
            starts = division.starts[first : first + _CYCLES_OF_A_CALL + 1]
            bounds = cycle_bounds(problem.distance, problem.weight, division.rows, starts)
            division.bounds[first : first + len(bounds)] = bounds
            if self._run.should_stop():
                break
        self._offer(division.lower_bound)

    def _from_relaxation(self, workers: Workers) -> None:
        """Of the whole if memory and time allow, and else of the largest subsets that they allow."""
        problem, run = self._problem, self._run.within(_SHARE_FOR_RELAXATION * self._run.remaining)
        n = problem.n_points
        overrun = n**3 / _CUBED_POINTS_A_SECOND / max(run.remaining, 1e-3)
        if overrun <= 1 and n <= most_points(max(0.0, self._room)):
            relaxed_bound(
                problem, self._positions, run.aside(), lambda own: self._offer(own.bound, lambda: own.proof)
            )
            return
        # The q² + q lines have n/q points each, so they take 1/q of the whole's time.
        q = max(2 * overrun / workers.width, 1.3 * n / max(1, most_points(workers.memory_limit)))
        if q <= problem.n_measurements / n:
            division = self._ladder.large_lines(n / prime_near(q), run.rng)
            workers.work(division, division.heaviest_first(), by_relaxation, run)

    def _offer(self, bound: float, proof: Callable[[], tuple[Piece, ...]] = tuple) -> None:
        if bound > self.lower_bound:
            self.lower_bound, self.proof = bound, proof
            self._run.report(lower_bound=bound)
