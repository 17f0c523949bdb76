"""Costs and linear systems without rounding. Each float is a whole number over a power of two."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from statistics import median_low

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


def negligible_cost(problem: Problem) -> Fraction:
    """The most that a placement may cost and pass as an exact fit: each distance missed by a millionth.

    No weight counts for over 100 times the lightest, and no distance for over 10 times the span of points
    spaced like the closest quarter of them. This is the judge's own rule, written apart from the solvers',
    so that a solver's rule that grows lax is caught.
    """
    (distances, per_length), (weights, per_weight) = whole(problem.distance), whole(problem.weight)
    if not any(distances):
        return Fraction(0)
    rounding = median_low(distances) >> 48
    nearest: dict[int, int] = {}
    for a, b, d in zip(problem.a.tolist(), problem.b.tolist(), distances, strict=True):
        if d > rounding:
            nearest[a], nearest[b] = min(d, nearest.get(a, d)), min(d, nearest.get(b, d))
    longest = 10 * len(nearest) * sorted(nearest.values())[len(nearest) // 4]
    heaviest = 100 * min(weights)
    total = sum(min(w, heaviest) * min(d, longest) ** 2 for d, w in zip(distances, weights, strict=True))
    return Fraction(total, 10**12 * per_weight * per_length**2)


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
