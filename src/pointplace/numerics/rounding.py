"""What counts as an exact fit, and the allowances for floating-point rounding."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.model.run import Run

EPSILON = 2.0**-52
EXACT = 1e-8
"""An exact fit misses no distance by more than this share of that distance."""

_LAST_BITS = 64 * EPSILON
"""How far a linear solve may leave a position off, as a share of the map's length."""
_ROWS_AT_ONCE = 4096


def fits_exactly(problem: Problem, positions: ArrayLike, slack: float = 0.0) -> bool:
    """Whether no distance is missed by more than `EXACT` times itself, plus `slack`.

    With no slack this is the rule for an exact fit. Weights play no part in it, and each measurement is
    judged alone, so none can excuse another.
    """
    x = np.asarray(positions, dtype=float)

    def fits(rows: int | slice) -> Any:
        distance = problem.distance[rows]
        missed_by = abs(abs(x[problem.a[rows]] - x[problem.b[rows]]) - distance)
        return (
            missed_by <= (EXACT - 4 * EPSILON) * distance + slack
        )  # The 4ε is for this test's own rounding.

    # The first measurement nearly always decides.
    firsts = range(0, problem.n_measurements, _ROWS_AT_ONCE)
    return all(fits(first) and fits(slice(first, first + _ROWS_AT_ONCE)).all() for first in firsts)


def resolution(x: Floats) -> float:
    """Lengths under this are lost in the rounding of these positions."""
    return _LAST_BITS * float(x[x.argmax()] - x[x.argmin()])


def fits_but_for_rounding(problem: Problem, positions: ArrayLike) -> bool:
    """Whether it is an exact fit as far as its positions can tell. This proves nothing.

    A search can stop here, since no other order can do better in double precision. `engine.exact_fit` then
    mends the last bits, and the strict rule decides.
    """
    x = np.asarray(positions, dtype=float)
    return fits_exactly(problem, x, slack=resolution(x))


def exact_fit(problem: Problem) -> float:
    """A cost so low that any placement with it is an exact fit: each term of a cost is at most the cost."""
    if not problem.n_measurements:
        return 0.0
    return EXACT**2 * float(np.min(problem.weight * problem.distance**2))


def needs_no_proof(problem: Problem, run: Run, positions: ArrayLike, cost: float) -> bool:
    """Whether a solver may stop at this placement. What it has then shown is for the verdict to say."""
    if run.exact_fit is not None and cost <= run.exact_fit:
        return True
    return run.stops_at_exact_fit and fits_but_for_rounding(problem, positions)


def negligible_cost(problem: Problem, x: Floats | None = None) -> float:
    """A difference between two costs that means nothing. No proof may rest on it.

    It is the cost of missing the least of the measurements in its seventh digit. If `x` is an exact fit, its
    cost is rounding alone, and that of an equally good placement may be many times as much.
    """
    squares = problem.weight * problem.distance**2
    least = 1e-12 * float(squares[squares > 0].min()) if squares.any() else 0.0
    return least + (100 * problem.cost(x) if x is not None and fits_but_for_rounding(problem, x) else 0.0)


def above_rounding(cost: float, negligible: float) -> float:
    """A bound that passes this contradicts a placement of that cost."""
    return cost * (1 + 1e-9) + negligible


def highest_honest_bound(problem: Problem, x: Floats, cost: float) -> float:
    """A bound above this is invalid, since the placement `x` has this cost.

    At an exact fit no bound is used, so one that cancels there, as Σ w·d² less a quadratic form does, is let
    be.
    """
    unused = fits_but_for_rounding(problem, x)
    return above_rounding(cost, 1e-12 * problem.sum_of_squares if unused else 0.0)


def round_down(value: float, sum_of_squares: float, n_points: int) -> float:
    """A number under the true value of a least-squares cost that was summed from its residuals.

    The square root of such a cost is a norm of the residuals. Each of at most `n_points` eliminations moves
    it by a few ε·√(Σ w·d²), and the rounding of weights and sums scales it by at most a few n²·ε.
    """
    root = math.sqrt(max(value, 0.0)) * (1 - 8 * n_points**2 * EPSILON)
    return max(0.0, root - 8 * n_points * EPSILON * math.sqrt(sum_of_squares)) ** 2
