"""Spanning trees of the measurements, and the placements that paths along them give."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.heuristics.graph import Graph, graph_of
from pointplace.model.problem import Problem

SHORTEST = 0
"""The tree of the paths with the least Σ d."""
RELIABLE = 1
"""Least Σ d²/w. Its steps are short and heavy, so a long distance measured too short folds nothing."""
HEAVIEST = 2
"""The tree with the most weight."""
_UNREACHED = np.finfo(float).max


class SpanningTree(NamedTuple):
    """The points as they are reached; each one's parent and measurement, or −1; and its path's length."""

    order: Ints
    parent: Ints
    link: Ints
    length: Floats


def grow(graph: Graph, source: int, rule: int) -> SpanningTree:
    """By Dijkstra's or Prim's method."""
    n = len(graph.total_weight)
    tree = SpanningTree(np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n))
    _grow(graph.start, graph.neighbour, graph.measurement, graph.distance, graph.weight, source, rule, *tree)
    return tree


def from_the_ends(graph: Graph, point: int, rule: int) -> Iterator[Floats]:
    """Two placements: the path lengths from the point farthest from `point`, and from the other end."""
    lengths = grow(graph, point, rule).length
    for _ in range(2):
        lengths = grow(graph, int(lengths.argmax()), rule).length
        yield lengths


def rough_placement(problem: Problem, point: int = 0) -> Floats:
    """A placement that takes no search, for a solver to start from or to fall back on."""
    return next(from_the_ends(graph_of(problem), point, SHORTEST))


@kernel()
def _grow(
    start: Ints,
    neighbour: Ints,
    measurement: Ints,
    distance: Floats,
    weight: Floats,
    source: int,
    rule: int,
    order: Ints,
    parent: Ints,
    link: Ints,
    length: Floats,
) -> None:
    """The queue is a tournament: `price[n + i]` is point i's, and `price[k]` the less of 2k's and 2k + 1's.

    A point that is done has an infinite price. Numba's `heapq` takes over a second to compile.
    """
    n = len(order)
    price = np.empty(2 * n)
    for i in range(n):
        price[i] = price[n + i] = _UNREACHED
        parent[i] = link[i] = -1
    k = n + source
    for count in range(n):
        i = order[count] = k - n
        paid, price[k] = price[k] if parent[i] >= 0 else 0.0, np.inf
        while k > 1:
            k >>= 1
            price[k] = price[2 * k] if price[2 * k] < price[2 * k + 1] else price[2 * k + 1]
        for slot in range(start[i], start[i + 1]):
            j, e = neighbour[slot], measurement[slot]
            k = n + j
            if price[k] < np.inf:
                d, w = distance[e], weight[e]
                asked = -w if rule == HEAVIEST else paid + (d * d / w if rule == RELIABLE else d)
                if asked < price[k]:
                    parent[j], link[j], length[j] = i, e, length[i] + d
                while k and asked < price[k]:
                    price[k] = asked
                    k >>= 1
        k = 1
        while k < n:
            k = 2 * k + (price[2 * k + 1] < price[2 * k])
