"""The tree of partial orders: a child decides one pair, and all that follows from it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.heuristics.quick_start import quick_start
from pointplace.model.blocks import split
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.node import Node


class PairsTree:
    """Branches on one pair of points, left or right, and takes the least bound first.

    The root holds the pairs (left, right) that are `_given`, or else one against mirror images: the anchor
    for `_placement`, which is the best one known. Without that, it is the anchor for the quick start's.
    """

    name = "pairs"
    best_first = True

    def __init__(
        self, problem: Problem, _given: ArrayLike | None = None, *, _placement: Floats | None = None
    ) -> None:
        self.problem = problem
        self._strength = problem.weight * problem.distance**2
        self._points = tuple(range(problem.n_points))
        self._given, self._placement = _given, _placement

    def root(self) -> Node:
        if self._given is None:
            x = _some_placement(self.problem) if self._placement is None else self._placement
            self._given = anchor_for(self.problem, x)
        nothing = np.zeros((len(self._points),) * 2, dtype=bool)
        if (root := self.narrow(Node(self, 0, (), self._points, nothing), self._given)) is None:
            raise ValueError("The given pairs contradict each other.")
        return root

    def moves(self, node: Node) -> Sequence[tuple[int, int]]:
        """Both orders of the strongest undecided measurement."""
        undecided = np.where(node.signs == 0, self._strength, 0)
        e = int(np.argmax(undecided))
        return self.moves_on(node, (int(self.problem.a[e]), int(self.problem.b[e]))) if undecided[e] else ()

    def moves_on(self, node: Node, pair: tuple[int, int]) -> Sequence[tuple[int, int]]:
        return pair, (pair[1], pair[0])

    def child(self, node: Node, move: tuple[int, int]) -> Node:
        if (child := self.narrow(node, [move])) is None:
            raise ValueError(f"The move {move} contradicts the node.")
        child.depth += 1
        return child

    def narrow(self, node: Node, pairs: ArrayLike) -> Node | None:
        """The node with these rows (left, right) added, or None if no order keeps them all."""
        rows = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        before = node.before.copy()
        return Node(self, node.depth, (), self._points, before) if close(before, rows) else None


def anchor_for(problem: Problem, x: Floats) -> list[tuple[int, int]]:
    """A root's given pair, chosen so that it is dear to reverse near the placement x.

    Every other pair is fixed only relative to it, so one that is cheap to reverse would let none be fixed.
    """
    e = int(np.argmax(problem.weight * problem.distance * (x[problem.a] - x[problem.b]) ** 2))
    return [(int(problem.a[e]), int(problem.b[e]))]


def _some_placement(problem: Problem) -> Floats:
    """A program may root a tree for any problem, also one with several components."""
    x = np.zeros(problem.n_points)
    for component in split(merge_pairs(problem)[0], at_cut_vertices=False):
        x[component.points] = quick_start(component.problem, Run())
    return x


def count_undecided(before: Bools) -> int:
    return len(before) * (len(before) - 1) // 2 - int(np.count_nonzero(before))


@kernel()
def close(before: Bools, pairs: Ints) -> bool:
    """Add the pairs to a transitively closed order, in place, and keep it closed. False on a cycle."""
    n = len(before)
    for row in range(len(pairs)):
        if not (0 <= pairs[row, 0] < n and 0 <= pairs[row, 1] < n):
            raise IndexError("A pair names a point that the problem does not have.")
    for row in range(len(pairs)):
        left, right = pairs[row, 0], pairs[row, 1]
        if left == right or before[right, left]:
            return False
        if before[left, right]:
            continue
        for i in range(n):
            if (i == left or before[i, left]) and not before[i, right]:
                before[i, right] = True
                for j in range(n):
                    before[i, j] |= before[right, j]
    return True
