"""The parts of a problem that can be solved apart, and how their placements join."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.model.problem import Problem, rearranged

if TYPE_CHECKING:  # Reading a file imports this module, and must not wait for networkx.
    import networkx as nx

_LEAST_GROWTH = 1.1


@dataclass(frozen=True)
class Block:
    """Some points of a merged problem, in rising order, and the rows of the measurements among them."""

    whole: Problem
    points: Ints
    rows: Ints

    @cached_property
    def problem(self) -> Problem:
        whole, rows = self.whole, self.rows
        if (len(self.points), len(rows)) == (whole.n_points, whole.n_measurements):
            return rearranged(whole.labels, whole.a, whole.b, whole.distance, whole.weight)
        a, b = (np.searchsorted(self.points, end[rows]) for end in (whole.a, whole.b))
        labels = tuple(whole.labels[point] for point in self.points)
        return rearranged(labels, a, b, whole.distance[rows], whole.weight[rows])


def components(problem: Problem) -> list[Ints]:
    """The points of each connected component, isolated points included."""
    import networkx as nx

    return [np.array(sorted(points)) for points in nx.connected_components(_skeleton(problem))]


def split(merged: Problem, at_cut_vertices: bool = True) -> list[Block]:
    """The biconnected blocks, or else the components, that have a measurement.

    The cost adds over either, since a block can be shifted and reflected about a cut vertex. Each block
    shares at most one point with all those before it in the list, which `join` relies on.
    """
    if _plainly_one_block(merged):
        return [Block(merged, np.arange(merged.n_points), np.arange(merged.n_measurements))]
    import networkx as nx

    graph = _skeleton(merged)
    if at_cut_vertices:
        # A depth-first search closes a block only after all that hang from it.
        groups = list(nx.biconnected_components(graph))[::-1]
    else:
        groups = [points for points in nx.connected_components(graph) if len(points) > 1]
    first_block = np.zeros(merged.n_points, dtype=np.int64)
    members = [np.array(sorted(group)) for group in groups]
    for index in reversed(range(len(members))):
        first_block[members[index]] = index
    owner = np.maximum(first_block[merged.a], first_block[merged.b])
    rows = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
    return [Block(merged, points, own) for points, own in zip(members, rows, strict=False)]


def join(n_points: int, blocks: Sequence[Block], placements: Sequence[Floats]) -> Floats:
    """Shift each block so that it meets those before it at the point that they share."""
    x, placed = np.zeros(n_points), np.zeros(n_points, dtype=bool)
    for block, positions in zip(blocks, placements, strict=True):
        shared = int(np.argmax(placed[block.points]))
        x[block.points] = positions - positions[shared] + x[block.points[shared]]
        placed[block.points] = True
    return x


def _plainly_one_block(merged: Problem) -> bool:
    """A quick test that spares dense data the search for cut vertices. False says nothing.

    A block stays one when it gains a point that is measured against two of its own. This grows one from the
    first measurement, for as long as it grows fast.
    """
    n, a, b = merged.n_points, merged.a, merged.b
    if n < 3 or not len(a):
        return False
    inside, size, earlier = np.zeros(n, bool), 2, 0
    inside[a[0]] = inside[b[0]] = True
    while _LEAST_GROWTH * earlier < size < n:
        inside |= np.bincount(a, inside[b], n) + np.bincount(b, inside[a], n) >= 2
        earlier, size = size, int(np.count_nonzero(inside))
    return size == n


def _skeleton(problem: Problem) -> "nx.Graph":
    """A graph with the components and blocks of the problem's, and under two edges a point.

    Two breadth-first forests, the second of the edges that the first left, are such a certificate. It keeps
    networkx's work small where there are a million measurements.
    """
    import networkx as nx
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    n = problem.n_points
    graph = nx.empty_graph(n)
    a, b = problem.a, problem.b
    if len(a) <= 2000:
        graph.add_edges_from(zip(a.tolist(), b.tolist(), strict=True))
        return graph
    for _ in range(2):
        _, part = connected_components(csr_array((np.ones(len(a)), (a, b)), (n, n)), directed=False)
        roots = np.unique(part, return_index=True)[1]
        ends = np.append(a, np.full(len(roots), n)), np.append(b, roots)
        rooted = csr_array((np.ones(len(ends[0])), ends), (n + 1, n + 1))
        parent = breadth_first_order(rooted, n, directed=False)[1][:n]
        graph.add_edges_from((point, up) for point, up in enumerate(parent.tolist()) if up != n)
        unused = (parent[a] != b) & (parent[b] != a)
        a, b = a[unused], b[unused]
    return graph
