"""Offsets: an error of one point that adds the same amount to all its distances.

In FISH, a probe whose spots are blurred by a variance u adds u to its mean squared distance from every other.
More cells do not average that away. Unless the offset is taken off, the fit moves the locus from its true
place to account for it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pointplace.assays.power import Transform, fitted_as_measured
from pointplace.assays.trial import trial_map
from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_PAIRS_A_POINT = 5
"""With fewer measurements for each point, an offset cannot be told from a position. The problem needs this
many times as many measurements as points, and a stray needs this many of its own."""
_ROUNDS = 3
_SWEEPS = 30
_STRAY = 1.5
"""A point is a stray if the distance to its nearest partner is over this many times the median of those."""
_MOST_STRAYS, _MOST_PLACES = 20, 200
"""How many strays are moved, and about how many places are tried for each. They limit the work on a large
map."""
_LEAST_LEFT = 0.2
"""Taking off offsets never shortens a distance d below this fraction of min(d, the median distance)."""


def can_fit_offsets(problem: Problem) -> bool:
    return problem.n_measurements >= _PAIRS_A_POINT * problem.n_points


def fit_offsets(problem: Problem, transform: Transform, x: Floats) -> Floats:
    """Each point's offset, in the unit of the measured distances, shifted so that the median offset is 0.

    The offsets and the map are fitted in turn. `x` is the map to start from, made with `transform`.
    """
    x, offsets = _with_strays_brought_in(problem, x, transform.power)
    for number in range(_ROUNDS):
        if number:
            x = trial_map(transform(less_offsets(problem, offsets)), Run(), start=x)
        fitted = fitted_as_measured(less_offsets(problem, offsets), x, transform.power)
        offsets = _offsets_beside(problem, fitted)
    return offsets


def less_offsets(problem: Problem, offsets: Floats) -> Problem:
    if not offsets.any():
        return problem
    corrected = problem.distance - offsets[problem.a] - offsets[problem.b]
    least = _LEAST_LEFT * np.minimum(problem.distance, np.median(problem.distance))
    return replace(problem, distance=np.maximum(corrected, least))


def with_other_probes(problem: Problem, offsets: Floats, rng: np.random.Generator) -> Problem:
    """Adds to each point's distances the offset of a random point, with a random sign, capped at `outlying`.

    This is for resampled copies. Fitted offsets can hide part of a wrong order, most of all near the ends of
    the map. If all copies had the same offsets, they would all agree on that order.
    """
    usual = np.minimum(np.abs(offsets), outlying(offsets))
    return less_offsets(problem, rng.permutation(usual) * rng.choice([-1, 1], len(offsets)))


def outlying(offsets: Floats) -> float:
    """The size beyond which an offset is that of a bad probe: about five standard deviations."""
    return 7.5 * float(np.median(np.abs(offsets)))


def nearest_distances(problem: Problem) -> Floats:
    """Each point's least distance, which is infinite if it has none."""
    nearest = np.full(problem.n_points, np.inf)
    for end in (problem.a, problem.b):
        np.minimum.at(nearest, end, problem.distance)
    return nearest


def _with_strays_brought_in(problem: Problem, x: Floats, power: float) -> tuple[Floats, Floats]:
    """The map with its strays moved, and their offsets. All other points get an offset of 0.

    A stray is a point that is far from all others. If a large offset is the cause, the fit puts it beyond an
    end of the map, and small steps do not bring it back. So it is tried where it is and midway between
    consecutive partners, each time with the offset that fits best there. The best place is kept.
    """
    x, offsets, nearest = x.copy(), np.zeros(problem.n_points), nearest_distances(problem)
    roots = np.abs(x[problem.a] - x[problem.b]) ** (1 / power)
    scale = fitted_as_measured(problem, x, power).sum() / (roots.sum() or 1)
    strays = np.flatnonzero(np.isfinite(nearest) & (nearest > _STRAY * np.median(nearest)))
    for point in np.sort(strays[np.argsort(-nearest[strays])[:_MOST_STRAYS]]):
        rows = np.flatnonzero((problem.a == point) | (problem.b == point))
        if len(rows) < _PAIRS_A_POINT:
            continue
        partners, weight = x[problem.a[rows] + problem.b[rows] - point], problem.weight[rows]
        rising = np.sort(partners)[:: 1 + len(partners) // _MOST_PLACES]
        places = np.append(x[point], (rising[1:] + rising[:-1]) / 2)
        excess = problem.distance[rows] - scale * np.abs(places[:, None] - partners) ** (1 / power)
        offset = excess @ weight / weight.sum()
        best = np.argmin((excess - offset[:, None]) ** 2 @ weight)
        x[point], offsets[point] = places[best], offset[best]
    return x, offsets


def _offsets_beside(problem: Problem, fitted: Floats) -> Floats:
    """The offsets u that solve distance − fitted = u_a + u_b by weighted least squares, less their median.

    They are found by Jacobi's method with half steps. A point with no measurement gets 0.
    """

    def by_point(values: Floats) -> Floats:
        n = problem.n_points
        return np.asarray(np.bincount(problem.a, values, n) + np.bincount(problem.b, values, n), float)

    total = by_point(problem.weight)
    offsets = np.zeros(problem.n_points)
    for _ in range(_SWEEPS):
        left = problem.distance - fitted - offsets[problem.a] - offsets[problem.b]
        offsets += by_point(problem.weight * left) / np.where(total > 0, 2 * total, 1)
    return np.where(total > 0, offsets - np.median(offsets[total > 0]), 0)
