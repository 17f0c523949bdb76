"""The proven part of the stress bound: the minimum of a quadratic that lies under the cost."""

import math
from dataclasses import dataclass, field

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.model.problem import Problem
from pointplace.model.proof import Step
from pointplace.model.run import Run
from pointplace.numerics.definite import factorise_and_invert
from pointplace.numerics.rounding import EPSILON

# The shift of the diagonal keeps the inverse's relative error near n·√ε. This covers it many times over.
_MARGIN = 1.01


@dataclass(frozen=True)
class DualBound:
    """Each placement x of the node costs at least `value` + (x − c)ᵀ·L·(x − c) + Σ (w·d/ℓ)·(|Δ| − ℓ)².

    `inverse` holds the upper triangle of L's, `centre` is within `doubt` of c in L's norm, and the sum is
    over the free measurements, which are those with a length ℓ above 0.
    """

    value: float
    centre: Floats
    doubt: float
    inverse: Floats
    lengths: Floats
    hints: Step = field(default_factory=dict)
    """What a checker needs to make the same lengths."""

    def implied(self, problem: Problem, before: Bools, cutoff: float) -> Ints:
        """Undecided pairs (left, right) whose reversal costs the cutoff or more."""
        reach = _MARGIN * math.sqrt(max(cutoff - self.value, 0.0)) + self.doubt
        pull = problem.weight * problem.distance
        return _implied(self.centre, self.inverse, before, problem.a, problem.b, pull, self.lengths, reach)


def certify(problem: Problem, signs: Floats, lengths: Floats, x: Floats, run: Run) -> DualBound | None:
    """The bound for any lengths, expanded about any x. None if its Laplacian is not positive definite."""
    measurements = problem.a, problem.b, problem.distance, problem.weight
    matrix = _laplacian(len(x), relative_shift(len(x)), *measurements, lengths)
    if not factorise_and_invert(matrix, run):
        return None
    matrix[-1, -1] = 0.0
    value, centre, doubt = _minimum(matrix, np.array(x), *measurements, signs, lengths)
    return DualBound(value, centre, doubt, matrix, lengths) if math.isfinite(value) else None


def relative_shift(n: int) -> float:
    """More than building and factorising the matrix can round, here or in a checker."""
    return 16 * (n + 4) ** 2 * EPSILON


def widest_weights(n: int, shift: float = 1e-3) -> float:
    """The ratio at which weights are capped, so that a heavy one's shift is `shift` of a usual weight."""
    return min(1e8, shift / relative_shift(n))


def hints_for(problem: Problem, given: Problem, points: Floats, centre: Floats, *stretch: float) -> Step:
    """Each length is L + min(L, longest)·(plain + bent·b), for `stretch` = (plain, bent, longest).

    L is the distance between two of the points, and b the share of L² that is off the first axis.
    """
    hints = {
        "rule": "stress",
        "points": points.copy(),
        "centre": centre,
        "stretch": list(map(float, stretch)),
    }
    return hints if problem is given else hints | {"weights": problem.weight}


@kernel()
def _laplacian(
    n: int, shift: float, a: Ints, b: Ints, distance: Floats, weight: Floats, lengths: Floats
) -> Floats:
    """The last point is pinned. The diagonal is lowered by `shift` times the size of its terms."""
    matrix, size = np.zeros((n, n)), np.zeros(n)
    for e in range(len(a)):
        stiffness = weight[e] * ((lengths[e] - distance[e]) / lengths[e] if lengths[e] > 0 else 1.0)
        i, j = min(a[e], b[e]), max(a[e], b[e])
        matrix[i, j] -= stiffness
        for point in (i, j):
            matrix[point, point] += stiffness
            size[point] += weight[e] * (1 + distance[e] / lengths[e] if lengths[e] > 0 else 1.0)
    for i in range(n):
        matrix[i, i] -= shift * size[i]
        matrix[i, n - 1] = 0.0
    matrix[n - 1, n - 1] = 1.0
    return matrix


@kernel(vector=True)
def _times(upper: Floats, vector: Floats) -> Floats:
    product = np.zeros(len(vector))
    for i in range(len(vector)):
        row, later, target = upper[i, i + 1 :], vector[i + 1 :], product[i + 1 :]
        total, own = upper[i, i] * vector[i], vector[i]
        for j in range(len(row)):
            total += row[j] * later[j]
            target[j] += row[j] * own
        product[i] += total
    return product


@kernel()
def _minimum(
    inverse: Floats,
    x: Floats,
    a: Ints,
    b: Ints,
    distance: Floats,
    weight: Floats,
    signs: Floats,
    lengths: Floats,
) -> tuple[float, Floats, float]:
    """Newton's steps from x. Then the value there, less the most that the remaining slope could gain."""
    n = len(x)
    value = error = doubt = 0.0
    for last in (False, False, True):
        slope, slope_error = np.zeros(n), np.zeros(n)
        value = error = 0.0
        for e in range(len(a)):
            delta, w, d, length = x[a[e]] - x[b[e]], weight[e], distance[e], lengths[e]
            if length > 0:
                residual, slack, give = abs(delta) - d, abs(delta) - length, w * d / length
                force, force_error = w * (length - d) / length * delta, 0.0
            else:
                residual, slack, give = delta - signs[e] * d, 0.0, 0.0
                force, force_error = w * residual, w * abs(delta)
            value += w * residual**2 - give * slack**2
            error += (len(a) + 8) * (w * residual**2 + give * slack**2)
            error += (
                2 * abs(delta) * (w * abs(residual) + give * abs(slack) + EPSILON * (w + give) * abs(delta))
            )
            slope[a[e]] += force
            slope[b[e]] -= force
            for point in (a[e], b[e]):
                slope_error[point] += force_error + (n + 4) * abs(force)
        step = _times(inverse, slope)
        if last:
            squared = doubt = spread = 0.0
            for i in range(n):
                squared += step[i] * slope[i]
                spread += abs(slope[i]) * np.sqrt(inverse[i, i])
                doubt += EPSILON * slope_error[i] * np.sqrt(inverse[i, i])
            doubt = _MARGIN * (doubt + np.sqrt(abs(squared) + (_MARGIN - 1) * spread**2))
        else:
            for i in range(n):
                x[i] -= step[i]
    return value - EPSILON * error - doubt**2, x, doubt


@kernel()
def _implied(
    x: Floats, inverse: Floats, before: Bools, a: Ints, b: Ints, pull: Floats, lengths: Floats, reach: float
) -> Ints:
    """A reversal must carry Δ to 0, which is Δ/√R away in L's norm, R being the pair's resistance.

    A free measurement must also come near −ℓ, or pay for its slack: two springs in series.
    """
    n = len(x)
    length, softness = np.zeros((n, n)), np.zeros((n, n))
    for e in range(len(a)):
        if lengths[e] > 0:
            i, j = min(a[e], b[e]), max(a[e], b[e])
            length[i, j], softness[i, j] = lengths[e], lengths[e] / pull[e]
    pairs, count = np.empty((n * (n - 1) // 2, 2), dtype=np.int64), 0
    for i in range(n):
        for j in range(i + 1, n):
            if not (before[i, j] or before[j, i]):
                both = inverse[i, i] + inverse[j, j]
                resistance, apart = both - 2 * inverse[i, j] + 1e-6 * both, abs(x[i] - x[j])
                limit = reach * reach
                if apart**2 > limit * resistance or (apart + length[i, j]) ** 2 > limit * (
                    resistance + softness[i, j]
                ):
                    pairs[count, 0], pairs[count, 1] = (i, j) if x[i] < x[j] else (j, i)
                    count += 1
    return pairs[:count]
