"""The paper's second tree: a child puts one more point right of all the ordered ones."""

import math
from collections.abc import Sequence

import numpy as np

from pointplace.base.arrays import Bools
from pointplace.model.problem import Problem
from pointplace.search.node import Node

_allocate = object.__new__


class AppendTree:
    """Appends each unordered point in turn; the rest lie to its right."""

    name = "append"
    best_first = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        strongest = int(np.argmax(problem.weight * problem.distance**2))
        self._left, self._right = int(problem.a[strongest]), int(problem.b[strongest])

    def root(self) -> Node:
        return Node(self, 0, (), tuple(range(self.problem.n_points)))

    def moves(self, node: Node) -> Sequence[int]:
        """The points that may come next. The anchor's right point waits for its left one."""
        unordered = node.unordered
        if len(unordered) < 2:
            return ()
        if self._left in unordered:
            at = unordered.index(self._right)
            return unordered[:at] + unordered[at + 1 :]
        return unordered

    def child(self, node: Node, move: int) -> Node:
        rest = [*node.unordered]
        rest.remove(move)
        child = _allocate(Node)  # This takes half the time of the constructor, and a search makes millions.
        child.tree = self
        child.depth = node.depth + 1
        child.order = node.order + (move,)
        child.unordered = tuple(rest)
        child.state = child.states = None
        return child

    def keeps(self, node: Node, x: Sequence[float]) -> bool:
        reached = -math.inf
        for point in node.order:
            if x[point] < reached:
                return False
            reached = x[point]
        return min(map(x.__getitem__, node.unordered), default=reached) >= reached

    def before(self, node: Node) -> Bools:
        rank = np.full(self.problem.n_points, node.depth)
        rank[list(node.order)] = np.arange(node.depth)
        return rank[:, None] < rank
