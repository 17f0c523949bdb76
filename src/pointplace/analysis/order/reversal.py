"""Good placements that reverse or tie two neighbours, and keep the end points in their order."""

import threading

import numpy as np
from numpy.typing import ArrayLike

from pointplace.analysis.pieces import PlacedPart
from pointplace.base.arrays import Floats
from pointplace.model.run import Run
from pointplace.model.solution import Solution
from pointplace.numerics.green import green
from pointplace.numerics.least_squares import load_of, signs_of
from pointplace.numerics.rounding import above_rounding, negligible_cost

_DESCENT_STEPS = 8
_LONGEST_SLIDE = 5


class Line:
    """One component, with the solution's cost on it and its order, from `first` to `last`."""

    def __init__(self, piece: PlacedPart, solution: Solution, run: Run) -> None:
        self.problem = problem = piece.problem
        index = {label: point for point, label in enumerate(problem.labels)}
        labels = next(own for own in solution.components if own[0] in index)
        self.order, self.positions = np.array([index[label] for label in labels]), piece.positions
        self.rank = np.argsort(self.order).astype(float)
        self.first, self.last = index[labels[0]], index[labels[-1]]
        self.cost = problem.cost(piece.positions)
        self.same_cost = above_rounding(self.cost, negligible_cost(problem, piece.positions))
        self.inverse = green(problem, run)
        """G, or None if there was no room or time for it."""
        self.reversal_costs = np.full(problem.n_points - 1, problem.sum_of_squares)
        """For each joint, the least cost so far of a placement that reverses or ties it."""
        self._lock = threading.Lock()

    def offer(self, positions: Floats) -> None:
        """One placement can serve many joints: a fold reverses all on one side of it."""
        x, cost = positions[self.order], self.problem.cost(positions)
        serves = np.sign(np.diff(x)) * np.sign(x[-1] - x[0]) <= 0
        with self._lock:
            self.reversal_costs[serves & (cost < self.reversal_costs)] = cost


class Reversal:
    """The cheapest placement found so far in which `right` is not right of its neighbour `left`."""

    def __init__(self, line: Line, joint: int) -> None:
        self.line, self.joint = line, joint
        self.left, self.right = line.order[joint : joint + 2].tolist()

    @property
    def cost(self) -> float:
        return float(self.line.reversal_costs[self.joint])

    @property
    def free(self) -> bool:
        """Whether it costs no more than the placement, so that there is nothing to prove."""
        return self.cost <= self.line.same_cost

    def allows(self, x: Floats) -> bool:
        return bool(x[self.right] <= x[self.left] and x[self.line.first] <= x[self.line.last])

    def swap(self) -> None:
        """The least that can be done: the rest of the order stays."""
        self.descend(self.line.rank, steps=1)

    def explore(self, run: Run) -> None:
        """Fold the line at either point, slide one past the other, and mirror stretches that hold both."""
        line, joint = self.line, self.joint
        starts = [np.abs(line.positions - line.positions[point]) for point in (self.left, self.right)]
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
        self.line.offer(x)
        inverse = self.line.inverse
        if inverse is None:
            return
        x = x if x[self.line.first] <= x[self.line.last] else -x
        pull = inverse[self.left] - inverse[self.right]
        signs: Floats = np.empty(0)
        for _ in range(steps):
            earlier, signs = signs, self.signs(x)
            if np.array_equal(earlier, signs):
                return
            x = inverse @ load_of(self.line.problem, signs)
            resistance = pull[self.left] - pull[self.right]
            if not self.allows(x) and resistance > 0:
                self.line.offer(x)
                x = x - pull * (x[self.left] - x[self.right]) / resistance
                x[self.left] = x[self.right]
            self.line.offer(x)

    def signs(self, x: Floats) -> Floats:
        """Those of a placement, but with the pair reversed."""
        problem = self.line.problem
        signs = signs_of(problem, x)
        signs[(problem.a == self.left) & (problem.b == self.right)] = 1
        signs[(problem.a == self.right) & (problem.b == self.left)] = -1
        return signs
