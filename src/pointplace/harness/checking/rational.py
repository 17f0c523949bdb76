"""Costs and linear systems without rounding. Each float is a whole number over a power of two."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from pointplace.model.problem import Problem

Matrix = list[list[int]]


def whole(values: Iterable[float]) -> tuple[list[int], int]:
    """The values' numerators over one denominator, and that denominator."""
    ratios = [float(value).as_integer_ratio() for value in values]
    common = max((below for _, below in ratios), default=1)
    return [above * (common // below) for above, below in ratios], common


def exact_cost(problem: Problem, positions: Iterable[float]) -> Fraction:
    """Σ w·(|x_a − x_b| − d)², for positions in the order of the labels."""
    lengths, per_length = whole([*positions, *problem.distance])
    x, distances = lengths[: problem.n_points], lengths[problem.n_points :]
    weights, per_weight = whole(problem.weight)
    rows = zip(problem.a.tolist(), problem.b.tolist(), distances, weights, strict=True)
    return Fraction(sum(w * (abs(x[a] - x[b]) - d) ** 2 for a, b, d, w in rows), per_weight * per_length**2)


def is_exact_fit(problem: Problem, positions: Iterable[float]) -> bool:
    """Whether no distance is missed by more than 1e-8 of itself.

    It is written apart from the solvers' test of the same rule, so that one which grows lax is caught.
    """
    lengths, _ = whole([*positions, *problem.distance])
    x, distances = lengths[: problem.n_points], lengths[problem.n_points :]
    rows = zip(problem.a.tolist(), problem.b.tolist(), distances, strict=True)
    return all(10**8 * abs(abs(x[a] - x[b]) - d) <= d for a, b, d in rows)


def solved(matrix: Sequence[Sequence[int]], right: Sequence[Sequence[int]]) -> tuple[Matrix, int]:
    """X and det with matrix·X = det·right, for a positive definite matrix.

    This is Bareiss's elimination, in which every division is exact.
    """
    rows, det = [[*left, *more] for left, more in zip(matrix, right, strict=True)], 1
    for p in range(len(rows)):
        pivot, *rest = rows[p]
        rows = [
            rest if i == p else [(pivot * x - row[0] * y) // det for x, y in zip(row[1:], rest, strict=True)]
            for i, row in enumerate(rows)
        ]
        det = pivot
    return rows, det
