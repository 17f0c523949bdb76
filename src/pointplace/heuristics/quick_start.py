"""A good placement at once, and local improvement of a given one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats
from pointplace.heuristics.landscape import Landscape
from pointplace.heuristics.spanning import RELIABLE, SHORTEST, from_the_ends
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.rounding import needs_no_proof

_POINTS_INVERTED_AT_ONCE = 600
_WORK_OF_A_MEASUREMENT = 10_000
"""G takes N³ steps. Up to so many a measurement, it is sooner done than the conjugate gradients."""
_SWEEPS, _HEAT, _COOLING = 30, 0.3, 0.01
_WIDTH, _STEPS = 0.5, 60
_POINTS_OF_A_LONG_CHAIN = 200
"""With fewer, the descents seldom all fold. Nor is a problem with over half of its pairs measured a chain."""
_MANY_MEASUREMENTS = 50_000
"""From here on a descent creeps for hundreds of rounds, and smoothing does the same work sooner."""
_ROUGHLY = 1e-2


def quick_start(problem: Problem, run: Run) -> Floats:
    """Nearly always the optimum where the distances nearly fit a line. It is reported to the run."""
    return Polisher(problem, run).quick_start()


def polish(problem: Problem, positions: ArrayLike) -> Floats:
    """A local minimum that costs no more than `positions`."""
    return Polisher(problem, Run()).polish(positions)


class Polisher:
    """Improves placements of one connected problem, and keeps its factorisation between them.

    No method returns a dearer placement than it was given, and all return promptly once the run stops.
    `positions` and `cost` are the best so far, and each new best is reported to the run.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self.landscape = problem, run, Landscape(problem)
        self.positions: Floats = np.zeros(problem.n_points)
        self.cost = math.inf
        # On a large problem the first placement comes sooner without G.
        if problem.n_points <= _POINTS_INVERTED_AT_ONCE:
            self.landscape.invert(run)

    @property
    def finished(self) -> bool:
        """Whether the fit is exact or the run has stopped."""
        exact = self.cost < math.inf and needs_no_proof(self._problem, self._run, self.positions, self.cost)
        return exact or self._run.should_stop()

    def offer(self, x: Floats, cost: float) -> Floats:
        if cost < self.cost:
            self.positions, self.cost = x, cost
            self._run.report(x)
        return x

    def polish(self, positions: ArrayLike, progress: float = 0.0) -> Floats:
        """Alternate the linear solve with moving each point to its best place, while it gains so much."""
        x = np.array(positions, dtype=float)
        return self.offer(*self.landscape.descend(x, self._run, True, progress))

    def anneal(self, positions: ArrayLike, sweeps: float = _SWEEPS, heat: float = _HEAT) -> Floats:
        """Make `sweeps` moves a point, cooling from `heat` times the cost a point, and polish the best."""
        start = self.landscape.placed(np.array(positions, dtype=float))
        x, cost = self.landscape.anneal(start, sweeps, (heat, _COOLING * heat), self._run)
        return self.polish(x if cost < start[1] else start[0])

    def quick_start(self) -> Floats:
        """Polish the run's start and the lengths of paths from the two ends, and anneal the best briefly."""
        landscape, run, n, m = self.landscape, self._run, self._problem.n_points, self._problem.n_measurements
        progress = _ROUGHLY if m >= _MANY_MEASUREMENTS else 0.0
        if run.start is not None:
            self.polish(run.start, progress)
        if n**3 <= _WORK_OF_A_MEASUREMENT * m:
            landscape.invert(run)
        for rule in (SHORTEST, RELIABLE):
            for lengths in from_the_ends(landscape.graph, int(run.rng.integers(n)), rule):
                self.polish(lengths, progress)
                if self.finished:
                    return self.positions
        if progress and landscape.invert(run):
            self.polish(landscape.smooth(self.positions, _WIDTH, _STEPS, run), progress**2)
        # On a long chain each descent may leave a short stretch mirrored, which holds its two sides in an
        # overlap. The paths' lengths have no such fold, and smoothing them makes none.
        if n >= _POINTS_OF_A_LONG_CHAIN and 4 * m < n * n and landscape.invert(run):
            self.polish(landscape.smooth(lengths, _WIDTH, _STEPS, run), progress**2)
        x, cost = landscape.anneal((self.positions, self.cost), _SWEEPS, (_HEAT, _COOLING * _HEAT), run)
        if cost < self.cost:
            self.polish(x, progress**3)
        return self.positions
