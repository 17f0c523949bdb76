"""Good placements that reverse or tie two neighbours, and keep the end points in their order."""

import threading

import numpy as np
from numpy.typing import ArrayLike

from pointplace.analysis.pieces import Piece
from pointplace.heuristics.graph import graph_of
from pointplace.heuristics.inverse import invert
from pointplace.model.arrays import Floats
from pointplace.model.least_squares import signs_of
from pointplace.model.rounding import EXACT_FIT
from pointplace.model.run import Run
from pointplace.model.solution import Solution

_DESCENT_STEPS = 8
_LONGEST_SLIDE = 5


class Line:
    """One component, with the solution's cost on it and its order, from `first` to `last`."""

    def __init__(self, piece: Piece, solution: Solution, run: Run) -> None:
        self.problem = problem = piece.problem
        index = {label: point for point, label in enumerate(problem.labels)}
        self.order = next([index[label] for label in own] for own in solution.components if own[0] in index)
        self.rank = np.argsort(self.order).astype(float)
        self.first, self.last = self.order[0], self.order[-1]
        self.cost = problem.cost(piece.positions)
        self.inverse = invert(graph_of(problem), run)
        """G, or None if there was no room or time for it."""
        self.lock = threading.Lock()


class Reversal:
    """The cheapest placement found so far in which `right` is not right of its neighbour `left`."""

    def __init__(self, line: Line, joint: int) -> None:
        self.line, self._joint = line, joint
        self.left, self.right = line.order[joint : joint + 2]
        self.cost = line.problem.sum_of_squares

    @property
    def free(self) -> bool:
        """Whether it costs no more than the placement, so that there is nothing to prove."""
        return self.cost <= self.line.cost * (1 + 1e-9) + EXACT_FIT * self.line.problem.sum_of_squares

    def offer(self, positions: Floats) -> None:
        """Keep the cost of a placement, if it or its mirror image has both pairs the right way round."""
        if self.allows(positions) or self.allows(-positions):
            cost = self.line.problem.cost(positions)
            with self.line.lock:
                self.cost = min(self.cost, cost)

    def allows(self, x: Floats) -> bool:
        return bool(x[self.right] <= x[self.left] and x[self.line.first] <= x[self.line.last])

    def swap(self) -> None:
        """The least that can be done: the rest of the order stays."""
        self.descend(self.line.rank, steps=1)

    def explore(self, run: Run) -> None:
        """Slide either point past the other and further, and mirror stretches that hold both."""
        line, joint = self.line, self._joint
        starts = []
        for reach in range(_LONGEST_SLIDE):
            for point, place in ((self.left, joint + 1.5 + reach), (self.right, joint - 0.5 - reach)):
                starts.append(np.where(np.arange(len(line.rank)) == point, place, line.rank))
        for low in {0, max(joint - 1, 0), joint}:
            for high in {joint + 1, joint + 2, len(line.rank)}:
                inside = (low <= line.rank) & (line.rank <= high)
                starts.append(np.where(inside, low + high - line.rank, line.rank))
        for start in starts:
            if not (self.free or run.should_stop()):
                self.descend(start)

    def descend(self, positions: ArrayLike, steps: int = _DESCENT_STEPS) -> None:
        """Repeat the linear solve, tying the pair whenever it would fall back into its old order."""
        x = np.array(positions, dtype=float)
        self.offer(x)
        inverse, signs = self.line.inverse, np.empty(0)
        if inverse is None:
            return
        x = x if x[self.line.first] <= x[self.line.last] else -x
        pull = inverse[self.left] - inverse[self.right]
        for _ in range(steps):
            earlier, signs = signs, self.signs(x)
            if np.array_equal(earlier, signs):
                return
            x = self.fit(signs)
            resistance = pull[self.left] - pull[self.right]
            if not self.allows(x) and resistance > 0:
                self.offer(x)
                x = x - pull * (x[self.left] - x[self.right]) / resistance
                x[self.left] = x[self.right]
            self.offer(x)

    def signs(self, x: Floats) -> Floats:
        """Those of a placement, but with the pair reversed."""
        problem = self.line.problem
        signs = signs_of(problem, x)
        signs[(problem.a == self.left) & (problem.b == self.right)] = 1
        signs[(problem.a == self.right) & (problem.b == self.left)] = -1
        return signs

    def fit(self, signs: Floats) -> Floats:
        problem, n = self.line.problem, self.line.problem.n_points
        force = signs * problem.weight * problem.distance
        return self.line.inverse @ (np.bincount(problem.a, force, n) - np.bincount(problem.b, force, n))
