"""Dynamic programming over subsets, for complete matrices with equal weights (Defays; Hubert and Arabie).

There a point's position is t / N, where t is the sum of its distances to the points on its left less the sum
to those on its right, and an order costs w·(Σ d² − Σ t² / N). Each t depends only on the set to the left.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.compiled import kernel
from pointplace.heuristics.spanning import rough_placement
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.numerics.rounding import EPSILON, needs_no_proof

_MOST_POINTS = 30
_SUBSETS_IN_A_CALL = 1 << 19
_MOST_TIED_ORDERS = 2000


class SubsetDP:
    """Finds the best order of every subset of the points. Needs every pair measured, with equal weights."""

    name = "subset-dp"
    exact = True

    def refusal(self, problem: Problem) -> str | None:
        n, weight = problem.n_points, problem.weight
        pairs = n * (n - 1) // 2
        if problem.n_measurements < pairs:
            reason = f"it needs every pair measured, and a block here has {problem.n_measurements} of {pairs}"
        elif np.ptp(weight) > 1e-12 * weight.max():
            reason = "it needs the same total weight on every pair, and these differ"
        elif n > _MOST_POINTS:
            reason = f"it tables every subset of up to {_MOST_POINTS} points, and a block here has {n}"
        else:
            return None
        return f"{reason}. Use auto."

    def solve(self, problem: Problem, run: Run) -> Result:
        n, positions = problem.n_points, rough_placement(problem)
        positions = least_squares(problem, signs_of(problem, positions))[0]
        if 8 * 2**n > 0.8e9 * run.memory_limit:
            return Result(positions, 0.0, stop_reason="memory_limit", memory_needed=8 * 2**n / 0.8e9)
        table = _Table(problem)
        for first in range(1, 2**n, _SUBSETS_IN_A_CALL):
            if run.should_stop():
                return Result(positions, 0.0, nodes=first)
            run.report(positions, nodes=first)
            _fill(table.best, table.low, table.high, first, min(first + _SUBSETS_IN_A_CALL, 2**n))
        return Result(*_best_of(table, problem, run), nodes=2**n)


class _Table:
    """`best[S]` is the most Σ t² of the set S, placed leftmost. Any t is a sum from two half tables."""

    def __init__(self, problem: Problem) -> None:
        n = self.n = problem.n_points
        distance = np.zeros((n, n))
        distance[problem.a, problem.b] = distance[problem.b, problem.a] = problem.distance
        self.low, self.high = (
            (2 * (np.arange(2 ** len(half))[:, None] >> np.arange(len(half)) & 1) - 1) @ half
            for half in (distance[: n // 2], distance[n // 2 :])
        )
        self.best = np.zeros(2**n)

    def orders(self, subset: int, least: float) -> Iterator[list[int]]:
        """The orders of a subset whose Σ t² is `least` or more, a best one first."""
        if not subset:
            yield []
        high, low = divmod(subset, len(self.low))
        gains = (self.low[low] + self.high[high]) ** 2
        points = [point for point in range(self.n) if subset >> point & 1]
        for most, last in sorted(((self.best[subset ^ 1 << p] + gains[p], p) for p in points), reverse=True):
            if most >= least:
                yield from ([*order, last] for order in self.orders(subset ^ 1 << last, least - gains[last]))


def _best_of(table: _Table, problem: Problem, run: Run) -> tuple[Floats, float]:
    """The best placement and a lower bound.

    Σ d² − Σ t² / N cancels near an exact fit. Then the orders that the table cannot tell from the best are
    solved again from their residuals.
    """
    n, squares = problem.n_points, float(problem.distance @ problem.distance)
    allowance = 16 * n * EPSILON * squares
    lower_bound = max(0.0, problem.weight.min() * (squares - table.best[-1] / n - allowance))
    positions: Floats = np.zeros(n)
    cost, values = np.inf, []
    for order in islice(table.orders(2**n - 1, table.best[-1] - 2 * n * allowance), _MOST_TIED_ORDERS):
        x, value = least_squares(problem, signs_of(problem, np.argsort(order)))
        values.append(value)
        if problem.cost(x) < cost:
            positions, cost = x, problem.cost(x)
        proved = lower_bound >= cost * (1 - run.gap / 2) or needs_no_proof(problem, run, positions, cost)
        if proved or run.should_stop():
            return positions, lower_bound
    return positions, min(values) if len(values) < _MOST_TIED_ORDERS else lower_bound


@kernel()
def _fill(best: Floats, low: Floats, high: Floats, first: int, last: int) -> None:
    """A subset's best order ends in one of its points, after the best order of the others."""
    n = low.shape[1]
    for subset in range(first, last):
        lower, upper, most = subset & (len(low) - 1), subset >> (n // 2), 0.0
        for point in range(n):
            # A point outside the subset counts 0, which is quicker than a branch.
            t = low[lower, point] + high[upper, point]
            total = best[np.uint64(subset & ~(1 << point))] + t * t
            most = max(most, total * (subset >> point & 1))
        best[subset] = most
