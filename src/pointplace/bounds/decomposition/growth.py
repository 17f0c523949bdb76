"""Subproblems that follow the graph: each starts from a measurement, and grows by closing cycles."""

from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.heuristics.graph import graph_of
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_UNUSED, _FREE = -1, -2
_WORK_OF_A_CALL = 20_000_000
"""Visits to a point or a measurement between two looks at the clock."""
_CALLS_FOR_A_POINT = 7
"""Of the wanted size. Growth then ends, since all the triangles of millions of measurements take minutes."""
_SORTED_SEEDS = 100_000
"""Growth seldom reaches more, so the others are not sorted."""


class _Pool(NamedTuple):
    """The measurements still to be taken: point i's are in the slots from `start[i]` up to `end[i]`."""

    start: Ints
    end: Ints
    neighbour: Ints
    measurement: Ints
    appeal: Floats
    owner: Ints


class _Marks(NamedTuple):
    """For each point. All but the two lists are 0 between subproblems."""

    inside: Ints
    links: Ints
    appeal: Floats
    root: Ints
    parent: Ints
    waiting: Ints
    queue: Ints
    members: Ints


def grown(problem: Problem, terms: Floats, size: int, run: Run) -> Ints:
    """Each measurement's subproblem, or a negative number if it was left out.

    A subproblem has no cut vertex, and at most `size` points unless it is one longer cycle. The measurements
    with the largest `terms` of the cost are the first to start one. It then takes the points whose
    measurements into it have the most appeal, which is Σ w·d².
    """
    graph, appeal = graph_of(problem), problem.weight * problem.distance**2
    first = min(_SORTED_SEEDS, len(terms))
    seeds = np.argpartition(-terms, first - 1)
    seeds[:first] = seeds[np.argsort(-terms[seeds[:first]])]
    n = len(graph.total_weight)
    owner = np.full(len(graph.a), _FREE, np.int32)
    slots = graph.neighbour.copy(), graph.measurement.copy(), appeal.astype(np.float32)[graph.measurement]
    pool = _Pool(graph.start, graph.start[1:].copy(), *slots, owner)
    inside, links, root, parent, waiting, queue, members = np.zeros((7, n), np.int64)
    marks = _Marks(inside, links, np.zeros(n), root, parent, waiting, queue, members)
    done = count = 0
    for _ in range(_CALLS_FOR_A_POINT * size):
        done, count = _grow_some(graph.a, graph.b, pool, marks, seeds, size, done, count)
        if done == len(seeds) or run.should_stop():
            break
    return owner


@kernel()
def _grow_some(
    a: Ints, b: Ints, pool: _Pool, marks: _Marks, seeds: Ints, size: int, done: int, count: int
) -> tuple[int, int]:
    work, members = 0, marks.members
    near = np.empty(len(members), np.int64)
    while done < len(seeds) and work < _WORK_OF_A_CALL:
        seed, done = seeds[done], done + 1
        if pool.owner[seed] != _FREE:
            continue
        members[0], members[1] = a[seed], b[seed]
        marks.inside[a[seed]] = marks.inside[b[seed]] = 1
        taken, linked, reached = 2, 0, 0
        while taken < size:
            for i in members[linked:taken]:
                reached = _link(pool, marks, i, near, reached)
            linked, best, most = taken, -1, -1.0
            for j in near[:reached]:
                if marks.links[j] > 1 and marks.appeal[j] > most and not marks.inside[j]:
                    best, most = j, marks.appeal[j]
            work += 4 * reached
            if best >= 0:
                members[taken], marks.inside[best], taken = best, 1, taken + 1
                continue
            taken, visits = _add_path(pool, marks, taken, size if taken > 2 else len(members))
            work += visits
            if taken == linked:
                break
        _take(pool, marks, taken, count if taken > 2 else _UNUSED)
        count += taken > 2
        for j in near[:reached]:
            marks.links[j], marks.appeal[j] = 0, 0.0
    return done, count


@kernel()
def _link(pool: _Pool, marks: _Marks, i: int, near: Ints, reached: int) -> int:
    """Count point i's measurements at their other ends, and list those ends in `near`."""
    for slot in range(pool.start[i], pool.end[i]):
        j = pool.neighbour[slot]
        if not marks.links[j]:
            near[reached], reached = j, reached + 1
        marks.links[j] += 1
        marks.appeal[j] += pool.appeal[slot]
    return reached


@kernel()
def _add_path(pool: _Pool, marks: _Marks, taken: int, size: int) -> tuple[int, int]:
    """Add a short path between two members, if there is room. Returns the members' number, and the work.

    A breadth-first search spreads from each member, until two of them meet or only one is left.
    """
    root, parent, waiting, queue = marks.root, marks.parent, marks.waiting, marks.queue
    for k in range(taken):
        i = queue[k] = marks.members[k]
        root[i], waiting[i] = i + 1, 1
    head, tail, alive, visits, ends = 0, taken, taken, 0, (-1, -1)
    while alive > 1 and ends[0] < 0:
        i, head = queue[head], head + 1
        visits += 4 * (pool.end[i] - pool.start[i])
        for slot in range(pool.start[i], pool.end[i]):
            j = np.int64(pool.neighbour[slot])
            if not root[j]:
                root[j], parent[j], queue[tail], tail = root[i], i, j, tail + 1
                waiting[root[i] - 1] += 1
            elif root[j] != root[i] and not (marks.inside[i] and marks.inside[j]):
                ends = i, j  # type: ignore[assignment]
                break
        waiting[root[i] - 1] -= 1
        alive -= waiting[root[i] - 1] == 0
    longer = taken
    for i in ends:
        while i >= 0 and not marks.inside[i]:
            marks.members[longer], longer, i = i, longer + 1, parent[i]
    for i in queue[:tail]:
        root[i] = waiting[i] = 0
    if longer > size:
        return taken, visits
    for i in marks.members[taken:longer]:
        marks.inside[i] = 1
    return longer, visits


@kernel()
def _take(pool: _Pool, marks: _Marks, taken: int, subproblem: int) -> None:
    """Move the measurements among the members from the pool to this subproblem."""
    for i in marks.members[:taken]:
        slot, end = pool.start[i], pool.end[i]
        while slot < end:
            if marks.inside[pool.neighbour[slot]]:
                pool.owner[pool.measurement[slot]], end = subproblem, end - 1
                pool.neighbour[slot], pool.measurement[slot] = pool.neighbour[end], pool.measurement[end]
                pool.appeal[slot] = pool.appeal[end]
            else:
                slot += 1
        pool.end[i] = end
    for i in marks.members[:taken]:
        marks.inside[i] = 0
