"""Whether a map keeps near what was measured near, and apart what was measured apart.

A fold makes neighbours of points that were measured far apart, and a break or a misplaced point parts those
that were measured close. Only ranks are compared. So neither the power nor the size of far distances matters,
and those are what a sum of squared residuals mostly reflects. The two halves are the trustworthiness and the
continuity by which embeddings are judged.
"""

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.model.problem import Problem

_NEAREST = 2
"""A point on a line has a neighbour on each side."""
_ENOUGH_PARTNERS = 8
_MOST_POINTS = 300
"""Of a larger map, so many are taken at even steps along it."""
_ALIKE = 10
"""The measurements are cut by their distance into so many classes, within which weights are compared."""
_UNINFORMATIVE = 0.2


def rank_error(merged: Problem, x: Floats) -> float | None:
    """The share of a point's measured partners that come before one of its two nearest, in the other ranking.

    Each point ranks its partners twice, by measurement and on the map. The result is the mean over the points
    and both directions: 0 where the rankings agree, and about 0.5 where they are unrelated. It is None if
    most points have too few partners to tell.
    """
    sample = np.argsort(x)[:: -(-len(x) // _MOST_POINTS)]
    sampled = np.isin(np.arange(len(x)), sample)
    from_a, from_b = np.flatnonzero(sampled[merged.a]), np.flatnonzero(sampled[merged.b])
    rows, point = np.append(from_a, from_b), np.append(merged.a[from_a], merged.b[from_b])
    if len(rows) < _ENOUGH_PARTNERS:
        return None
    kept = _informative(merged.distance[rows], merged.weight[rows])
    by_point = np.argsort(point[kept], kind="stable")
    rows, point = rows[kept][by_point], point[kept][by_point]
    errors = []
    for own in np.split(rows, np.flatnonzero(np.diff(point)) + 1):
        if len(own) >= _ENOUGH_PARTNERS:
            measured = _ranks(merged.distance[own])
            mapped = _ranks(np.abs(x[merged.a[own]] - x[merged.b[own]]))
            errors.append((_places_lost(measured, mapped) + _places_lost(mapped, measured)) / (2 * len(own)))
    return float(np.mean(errors)) if 2 * len(errors) >= len(sample) else None


def _informative(distance: Floats, weight: Floats) -> Bools:
    """Leaves out what has little weight for its distance, such as a fraction of 0 with a LOD near 0."""
    edges = np.quantile(distance, np.arange(1, _ALIKE) / _ALIKE)
    alike = np.searchsorted(edges, distance)
    least = np.zeros(_ALIKE)
    for number in np.unique(alike):
        least[number] = _UNINFORMATIVE * np.quantile(weight[alike == number], 0.75)
    return weight >= least[alike]


def _ranks(values: Floats) -> Floats:
    """How many values are smaller than each."""
    return np.searchsorted(np.sort(values), values).astype(float)


def _places_lost(first: Floats, second: Floats) -> float:
    """How far outside the nearest of the second ranking the nearest of the first are, on average."""
    return float(np.maximum(second[first < _NEAREST] - (_NEAREST - 1), 0).mean())
