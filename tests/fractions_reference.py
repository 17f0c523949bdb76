"""Least squares in exact rational arithmetic, for the tests of rounding."""

from fractions import Fraction

import numpy as np


def exact_value(problem, signs):
    """The least Σ w·(x_a − x_b − sign·d)² over the measurements with a sign, by Gaussian elimination."""
    n = problem.n_points
    form = [[Fraction(0)] * (n + 1) for _ in range(n + 1)]
    for a, b, d, w, sign in zip(problem.a, problem.b, problem.distance, problem.weight, signs, strict=True):
        terms = [(a, 1), (b, -1), (n, -int(sign) * Fraction(d))] if sign else []
        for i, left in terms:
            for j, right in terms:
                form[i][j] += Fraction(w) * left * right
    for p in range(n):
        for i in range(p + 1, n + 1):
            if form[i][p]:
                share = form[i][p] / form[p][p]
                form[i] = [entry - share * pivot for entry, pivot in zip(form[i], form[p], strict=True)]
    return form[n][n]


exactly = np.vectorize(lambda number: Fraction(float(number)), otypes=[object])


def inverse_of(matrix):
    """Of a symmetric matrix of fractions, or None if it is not positive definite."""
    n = len(matrix)
    rows = np.column_stack([matrix, exactly(np.eye(n))])
    for k in range(n):
        if rows[k, k] <= 0:
            return None
        rows[k] = rows[k] / rows[k, k]
        for other in set(range(n)) - {k}:
            rows[other] = rows[other] - rows[other, k] * rows[k]
    return rows[:, n:]


def laplacian_of(problem, stiffness):
    """In fractions, without the last point."""
    points = np.eye(problem.n_points, dtype=int)
    difference = (points[problem.a] - points[problem.b])[:, :-1].astype(object)
    return difference.T @ (stiffness[:, None] * difference)


def edge(holds, inside, outside):
    """The double nearest to `outside` at which `holds` is still true, by bisection from one where it is."""
    assert holds(inside) and not holds(outside)
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
