"""G, the inverse of the weighted Laplacian with the last point of each component pinned.

Each pivot is taken as the sum of the weights that leave its point, and never by subtraction. Then every term
is non-negative, so each entry is right to a few n²·ε of its own size, however the weights differ. The work
goes a panel of points at a time, since one call on thousands of points could not be stopped.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_PANEL = 128
_SHARE_OF_MEMORY = 0.5


def green_factor(problem: Problem) -> Floats:
    """F, with a row for each point, such that F·Fᵀ is G."""
    shares, pivots = _eliminated(problem, lambda: False)
    inverse = solve_triangular(-shares, np.eye(len(pivots)), unit_diagonal=True, check_finite=False)
    return np.ascontiguousarray(inverse[:, pivots > 0] / np.sqrt(pivots[pivots > 0]))


def green(problem: Problem, run: Run) -> Floats | None:
    """G, or None if it would not fit in half the memory limit or the run stops first."""
    if 8 * problem.n_points**2 > _SHARE_OF_MEMORY * 1e9 * run.memory_limit:
        return None
    return _green(problem, run.should_stop)


def green_regardless(problem: Problem) -> Floats:
    """G, for a caller that has seen to the time and the memory."""
    matrix = _green(problem, lambda: False)
    assert matrix is not None
    return matrix


def _green(problem: Problem, should_stop: Callable[[], bool]) -> Floats | None:
    n = problem.n_points
    matrix, pivots = _eliminated(problem, should_stop)
    if n <= _PANEL:
        return _invert_panel(matrix, pivots)
    for panel, rest in reversed(_panels(n)):
        if should_stop():
            return None
        own = matrix[panel, panel].copy()
        with np.errstate(all="ignore"):
            carried = solve_triangular(-own, matrix[panel, rest], unit_diagonal=True, check_finite=False)
            across = carried @ matrix[rest, rest]
            matrix[panel, panel] = _invert_panel(own, pivots[panel]) + across @ carried.T
        matrix[panel, rest], matrix[rest, panel] = across, across.T
    return matrix


def _panels(n: int) -> list[tuple[slice, slice]]:
    """Each panel's points, and those after it."""
    return [(slice(first, first + _PANEL), slice(first + _PANEL, n)) for first in range(0, n, _PANEL)]


def _eliminated(problem: Problem, should_stop: Callable[[], bool]) -> tuple[Floats, Floats]:
    """Above the diagonal, each point's shares of its pivot; and the pivots. Unfinished if it must stop."""
    n = problem.n_points
    matrix, pivots = _weights_above_diagonal(n, problem.a, problem.b, problem.weight), np.zeros(n)
    panels = _panels(n)
    for index, (panel, _) in enumerate(panels):
        if index and should_stop():
            break
        _eliminate_panel(matrix, pivots, panel.start, min(panel.stop, n))
        for rows, _ in panels[index + 1 :]:
            with np.errstate(all="ignore"):
                weights = matrix[panel, rows] * pivots[panel, None]
                matrix[rows, rows.start :] += weights.T @ matrix[panel, rows.start :]
    return matrix, pivots


@kernel()
def _weights_above_diagonal(n: int, a: Ints, b: Ints, weight: Floats) -> Floats:
    matrix = np.zeros((n, n))
    for e in range(len(a)):
        matrix[min(a[e], b[e]), max(a[e], b[e])] += weight[e]
    return matrix


@kernel(vector=True)
def _eliminate_panel(weights: Floats, pivots: Floats, first: int, last: int) -> None:
    """Joins each two neighbours of a point by its weights in series, but only in the panel's own rows."""
    for p in range(first, last):
        row, pivot = weights[p, p + 1 :], 0.0
        for j in range(len(row)):
            pivot += row[j]
        for i in range(last - p - 1):
            if row[i] > 0:
                share, later, target = row[i] / pivot, row[i + 1 :], weights[p + 1 + i, p + 2 + i :]
                for j in range(len(later)):
                    target[j] += share * later[j]
        if pivot > 0:
            pivots[p] = pivot
            for j in range(len(row)):
                row[j] /= pivot


@kernel(vector=True)
def _invert_panel(shares: Floats, pivots: Floats) -> Floats:
    """G of a panel, with all later points pinned."""
    n = len(pivots)
    inverse = np.zeros((n, n))
    for p in range(n - 1, -1, -1):
        if pivots[p] > 0:
            row = inverse[p, p + 1 :]
            for i in range(p + 1, n):
                share, later = shares[p, i], inverse[i, p + 1 :]
                for j in range(len(row)):
                    row[j] += share * later[j]
            inverse[p, p] = 1 / pivots[p]
            for j in range(p + 1, n):
                inverse[j, p] = inverse[p, j]
                inverse[p, p] += shares[p, j] * inverse[p, j]
    return inverse
