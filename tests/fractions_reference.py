"""Least squares in exact rational arithmetic, for the tests of rounding."""

from fractions import Fraction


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
