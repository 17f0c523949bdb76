"""One problem with the matrices that moves on it need, and the ways to move."""

import math
from functools import cached_property

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.heuristics.annealing import NO_FLIPS, anneal
from pointplace.heuristics.crossing import crossed, facing
from pointplace.heuristics.descent import descend
from pointplace.heuristics.fit import NO_INVERSE
from pointplace.heuristics.graph import cost_of, graph_of
from pointplace.heuristics.moves import flips_of
from pointplace.heuristics.smoothing import smoothed
from pointplace.heuristics.windows import anneal_windows
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.green import green
from pointplace.numerics.weights import capped

Placed = tuple[Floats, float]
"""A placement and its cost."""
_PAIRS_OF_A_MEASUREMENT = 8
"""Data is dense if at least one pair in so many is measured."""
_FEW_POINTS = 30
"""Up to here annealing is enough, so the kernels that smooth and cross need not be compiled."""
_BYTES_OF_A_PAIR = 50
"""The flips take 16, so they stay within a third of the memory limit."""
_MOST_TO_MOVE_POINTS = 500_000
"""With more measurements, moving each point once takes as long as twenty linear solves."""
_NARROWEST = 0.01
_ROUNDING = 1e-12
_STIFFEST = 1e5
"""A move's gain is wrong by ε times the square of a measurement's pull w·d, in units of the median pull."""


class Landscape:
    """Keeps no placement, so once it is inverted several threads may use it, each with a run of its own."""

    def __init__(self, problem: Problem, soften: bool = True) -> None:
        self._problem, self._soften, self.graph = problem, soften, graph_of(problem)
        self._inverse, self._flips = NO_INVERSE, NO_FLIPS

    @property
    def dense(self) -> bool:
        return len(self._flips) > _FEW_POINTS

    def invert(self, run: Run) -> bool:
        """Say whether there is G, which takes room and time."""
        problem, pairs = self._problem, self._problem.n_points**2 / 2
        if not self._inverse.size and (inverse := green(problem, run)) is not None:
            self._inverse = inverse
            most = min(
                _PAIRS_OF_A_MEASUREMENT * problem.n_measurements, 1e9 * run.memory_limit / _BYTES_OF_A_PAIR
            )
            if pairs <= most:
                self._flips = flips_of(self.graph)
        return bool(self._inverse.size)

    def placed(self, x: Floats) -> Placed:
        return x, cost_of(self.graph, x)

    def descend(self, x: Floats, run: Run, move_points: bool = True, progress: float = 0.0) -> Placed:
        move_points &= self._problem.n_measurements <= _MOST_TO_MOVE_POINTS
        return descend(self.graph, self._inverse, x, run, move_points, progress)

    def anneal(self, start: Placed, sweeps: float, heats: tuple[float, float], run: Run) -> Placed:
        """The best placement of a walk of `sweeps` moves a point. `heats` are times the cost a point.

        If none was better than the first, it is the last: that may still be better in places. Where G does
        not fit in memory, it anneals a window of the order at a time.
        """
        graph, (x, cost), n = self.graph, start, len(start[0])
        if not (cost > 0 and n > 2):
            return start
        temperatures = heats[0] * cost / n, heats[1] * cost / n
        if self.invert(run):
            best, last = anneal(
                graph, self._inverse, self._flips, x, temperatures, math.ceil(sweeps * n), run
            )
            end = self.placed(best)
            if not end[1] < cost * (1 - _ROUNDING):
                end = self.placed(last)
        else:
            end = self.placed(anneal_windows(graph, x, temperatures, sweeps, run))
        if self._softer and not run.should_stop():
            other = self._softer.anneal(self._softer.placed(x), sweeps, heats, run)[0]
            # Conjugate gradients close a stiff measurement where G's last digit cannot.
            closed = descend(graph, NO_INVERSE, other, run, False)
            end = end if end[1] < closed[1] else closed
        return end if math.isfinite(end[1]) else start

    def smooth(self, start: Floats, width: float, steps: int, run: Run) -> Floats:
        """`width` is the first, as a share of the spread of `start`. Without G, nothing moves."""
        spread = start.std()
        if not (self._inverse.size and spread > 0):
            return start
        widths = spread * width * (_NARROWEST / width) ** (np.arange(steps) / steps)
        x = smoothed(self.graph, self._inverse, self._flips, start, widths, run)
        return x if np.isfinite(x).all() else start

    def cross(self, one: Placed, other: Placed, run: Run) -> Placed:
        """The better of two local minima, with what it can gain from the other."""
        better, worse = (one, other) if one[1] <= other[1] else (other, one)
        if len(self._inverse) <= _FEW_POINTS:
            return better
        x = crossed(self.graph, self._inverse, better[0], facing(better[0], worse[0]))
        return self.descend(x, run, False) if cost_of(self.graph, x) < better[1] * (1 - _ROUNDING) else better

    @cached_property
    def _softer(self) -> "Landscape | None":
        """Anneals too, where a measurement is so stiff that this one's gains may be rounding."""
        weight = self._problem.weight
        if not self._soften or weight.max() <= _STIFFEST * weight.min():
            return None
        pull = weight * self._problem.distance
        if pull.max() <= _STIFFEST * pull.min() or pull.max() <= _STIFFEST * np.median(pull):
            return None
        softer = capped(self._problem, _STIFFEST)
        return None if softer is self._problem else Landscape(softer, soften=False)
