"""The plain reference: every order, in numpy, with no pruning and none of the search's code."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr, solve_triangular

from pointplace.base.arrays import Floats, Ints
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.numerics.rounding import needs_no_proof, round_down

_MOST_POINTS = 10
_POINTS_PERMUTED_IN_A_BATCH = 6


class Exhaustive:
    """Solves the least squares of every order. The reference for blocks of up to 10 points."""

    name = "exhaustive"
    exact = True

    def refusal(self, problem: Problem) -> str | None:
        if problem.n_points <= _MOST_POINTS:
            return None
        return (
            f"it tries every order, which it can do for up to {_MOST_POINTS} points, and a block here has "
            f"{problem.n_points}. Use auto or bnb."
        )

    def solve(self, problem: Problem, run: Run) -> Result:
        fit, enough = _SignedFit(problem), False
        positions, cost, least, orders = np.zeros(problem.n_points), math.inf, math.inf, 0
        for ranks in _ranks(problem.n_points):
            placements, values = fit(ranks)
            for tried, order in enumerate(np.argsort(values)):
                if orders and run.should_stop():
                    # An order that was not tried may cost nothing.
                    return Result(positions, 0.0, nodes=orders)
                x, value = placements[order], float(values[order])
                lower = round_down(value, problem.sum_of_squares, problem.n_points)
                if (tried and lower >= cost * (1 - run.gap / 2)) or enough:
                    least = min(least, lower)
                    break
                if lower < value * (1 - run.gap / 4):
                    # A huge weight or distance has blurred this order's value, so it is solved again alone.
                    x, lower = least_squares(problem, signs_of(problem, ranks[order]))
                least = min(least, lower)
                if (own := problem.cost(x)) < cost:
                    positions, cost = x, own
                    enough = needs_no_proof(problem, run, x, cost)
                    run.report(positions)
            orders += len(ranks)
            run.report(nodes=orders)
        return Result(positions, least, nodes=orders)


class _SignedFit:
    """Least squares for many orders at once, from one QR factorisation, with point 0 pinned."""

    def __init__(self, problem: Problem) -> None:
        # With the heavy rows first and the columns pivoted, QR is accurate in each row however light.
        rows = np.argsort(-problem.weight, kind="stable")
        self._a, self._b, self._distance = problem.a[rows], problem.b[rows], problem.distance[rows]
        self._root = np.sqrt(problem.weight[rows])
        points = np.eye(problem.n_points)
        design = self._root[:, None] * (points[self._a] - points[self._b])
        self._basis, triangle, columns = qr(design[:, 1:], mode="economic", pivoting=True)
        self._to_positions = solve_triangular(triangle, points[1:, 1:]).T @ points[columns + 1]

    def __call__(self, ranks: Ints) -> tuple[Floats, Floats]:
        """The positions and the least value for each row of ranks."""
        lengths = np.where(ranks[:, self._a] > ranks[:, self._b], self._distance, -self._distance)
        x = (lengths * self._root) @ self._basis @ self._to_positions
        residuals = self._root * (lengths - (x[:, self._a] - x[:, self._b]))
        # What rounding left in x shows as a part of the residuals that the positions could still absorb.
        absorbed = residuals @ self._basis
        values = np.einsum("ij,ij->i", residuals, residuals) - np.einsum("ij,ij->i", absorbed, absorbed)
        return x + absorbed @ self._to_positions, values


def _ranks(n: int) -> Iterator[Ints]:
    """In batches, the rank of each point in every order that has point 0 left of point 1."""
    head = max(2, n - _POINTS_PERMUTED_IN_A_BATCH)
    tails = np.array(list(itertools.permutations(range(n - head))), dtype=np.int64)
    for first in itertools.permutations(range(n), head):
        if first[0] < first[1]:
            rest = np.array([rank for rank in range(n) if rank not in first], dtype=np.int64)
            yield np.hstack([np.tile(first, (len(tails), 1)), rest[tails]])
