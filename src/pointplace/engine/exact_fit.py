"""The last bits of an exact fit.

A linear solve leaves each position off by a few roundings of the whole map's length. That is nothing beside
most distances, but it fails the rule for an exact fit at a distance of 0, or at one far shorter than the map.
So the points that such distances join are placed again, one from the other.
"""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.model.problem import Problem
from pointplace.numerics.rounding import EXACT, fits_but_for_rounding, fits_exactly, resolution

_SHORTEST_LINKS_TRIED = 16

Components = tuple[tuple[str, ...], ...]
Link = tuple[int, int, float]
"""A placed point, the next one, and their measured distance."""


def as_exact_fit(
    problem: Problem, positions: Mapping[str, float], components: Components
) -> tuple[dict[str, float], Components] | None:
    """The placement as `lay_out` gave it, or the same up to rounding, if that is an exact fit."""
    x = np.array([positions[label] for label in problem.labels])
    if fits_exactly(problem, x):
        return dict(positions), components
    if not fits_but_for_rounding(problem, x):
        return None
    index = {label: point for point, label in enumerate(problem.labels)}
    mended: dict[str, float] = {}
    orders = []
    for labels in components:
        points = np.array([index[label] for label in labels])
        own = _mended(_among(problem, points, labels), x[points])
        if own is None:
            return None
        placed = sorted(zip(own.tolist(), labels, strict=True))
        mended |= {label: position for position, label in placed}
        orders.append(tuple(label for _, label in placed))
    return mended, tuple(orders)


def _among(problem: Problem, points: Ints, labels: Sequence[str]) -> Problem:
    """The problem of one component, with its points in the given order."""
    place = np.full(problem.n_points, -1)
    place[points] = np.arange(len(points))
    rows = place[problem.a] >= 0
    a, b = place[problem.a[rows]], place[problem.b[rows]]
    return Problem(tuple(labels), a, b, problem.distance[rows], problem.weight[rows])


def _mended(component: Problem, x: Floats) -> Floats | None:
    if fits_exactly(component, x):
        return x
    if not fits_but_for_rounding(component, x):
        return None
    links = _short_links(component, resolution(x) / EXACT)
    for origin in _origins(x, links):
        moved = x - origin
        for placed, following, distance in links:
            moved[following] = moved[placed] + np.copysign(distance, x[following] - x[placed])
        # The usual form of a map comes first, then its mirror image, then one that does not start at 0.
        for candidate in (moved - moved.min(), moved.max() - moved, moved):
            if fits_exactly(component, candidate):
                return candidate
    return None


def _short_links(component: Problem, longest: float) -> list[Link]:
    """A minimum spanning forest of the short measurements, from its roots outward.

    Every other short measurement then closes a cycle of links that are no longer than itself.
    """
    rows = np.flatnonzero(component.distance <= longest)
    graph = nx.Graph()
    ends = component.a[rows].tolist(), component.b[rows].tolist()
    graph.add_weighted_edges_from(zip(*ends, component.distance[rows].tolist(), strict=True))
    forest = nx.minimum_spanning_tree(graph)
    return [(placed, point, forest[placed][point]["weight"]) for placed, point in nx.dfs_edges(forest)]


def _origins(x: Floats, links: Sequence[Link]) -> Iterator[float]:
    """Doubles are densest near 0, so it goes to an end of the map, or else where digits are needed."""
    yield 0.0
    yield float(x.max())
    shortest = sorted((distance, placed) for placed, _, distance in links if distance > 0)
    for _, point in shortest[:_SHORTEST_LINKS_TRIED]:
        yield float(x[point])
