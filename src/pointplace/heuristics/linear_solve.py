"""The paper's heuristic: iterated linear solve."""

import math

import numpy as np

from pointplace.base.errors import InputError
from pointplace.heuristics.descent import descend
from pointplace.heuristics.fit import NO_INVERSE
from pointplace.heuristics.graph import graph_of
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.numerics.green import green
from pointplace.numerics.rounding import fits_but_for_rounding

_LEAST_GAP = 1e-12


class LinearSolve:
    """The paper's heuristic: from each random order, solve and re-sort until the order stays.

    With `target`, a cost, it makes as many starts as it takes to come within the gap of that cost, whatever
    `starts` is, and stops otherwise only at the time limit.
    """

    name = "linear-solve"
    exact = False

    def __init__(self, starts: int = 300, target: float | None = None) -> None:
        if not (isinstance(starts, int | np.integer) and starts >= 1):
            raise InputError(f"starts is {starts!r}. Give a whole number, 1 or more.")
        if target is not None and not (
            isinstance(target, int | float | np.number) and 0 <= target < math.inf
        ):
            raise InputError(f"target is {target!r}. Give the cost to reach, 0 or more.")
        self._starts = starts if target is None else math.inf
        self._target = target
        self._whole = target is not None

    def solve(self, problem: Problem, run: Run) -> Result:
        graph = graph_of(problem)
        if (inverse := green(problem, run)) is None:
            inverse = NO_INVERSE
        spacing = problem.distance.max(initial=0) / problem.n_points
        starts, best_cost = 0, math.inf
        while not starts or (starts < self._starts and not run.should_stop()):
            if starts or run.start is None:
                start = spacing * run.rng.permutation(problem.n_points)
            else:
                start = np.array(run.start, dtype=float)
            x, cost = descend(graph, inverse, start, run, False)
            starts += 1
            if cost < best_cost or starts == 1:
                best, best_cost = x, cost
                run.report(best)
                exact = self._target is not None and fits_but_for_rounding(problem, x)
                if self._reached(0.0 if exact else cost, run):
                    return Result(best, cost=cost, stop_reason="target_reached", counts={"starts": starts})
        return Result(best, cost=best_cost, counts={"starts": starts})

    def _reached(self, cost: float, run: Run) -> bool:
        target = self._target
        return target is not None and run.user_cost(cost) <= target * (1 + max(run.gap, _LEAST_GAP))
