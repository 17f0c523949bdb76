"""The paper's first tree: a child puts the next point into one of the places among the ordered ones."""

from collections.abc import Sequence

import numpy as np

from pointplace.base.arrays import Bools
from pointplace.model.problem import Problem
from pointplace.search.node import Node

_allocate = object.__new__  # It takes half the time of the constructor, and a search makes millions.


class InsertTree:
    """Inserts the points in a fixed sequence, the most strongly tied to those placed first."""

    name = "insert"
    best_first = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._sequence = _strongest_first(problem)

    def root(self) -> Node:
        return Node(self, 0, (), self._sequence)

    def moves(self, node: Node) -> Sequence[int]:
        """The places for `node.unordered[0]`. Against mirror images, the second point goes on the right."""
        if not node.unordered:
            return ()
        return (1,) if node.depth == 1 else range(node.depth + 1)

    def child(self, node: Node, move: int) -> Node:
        order, unordered = node.order, node.unordered
        child = _allocate(Node)
        child.tree = self
        child.depth = node.depth + 1
        child.order = order[:move] + unordered[:1] + order[move:]
        child.unordered = unordered[1:]
        child.state = child.states = None
        return child

    def keeps(self, node: Node, x: Sequence[float]) -> bool:
        placed = [x[point] for point in node.order]
        return placed == sorted(placed)

    def before(self, node: Node) -> Bools:
        rank = np.full(self.problem.n_points, np.nan)
        rank[list(node.order)] = np.arange(node.depth)
        return rank[:, None] < rank


def _strongest_first(problem: Problem) -> tuple[int, ...]:
    """From the strongest measurement on, the point with the most Σ w·d² to those before it."""
    strength = problem.weight * problem.distance**2
    between = np.zeros((problem.n_points,) * 2)
    np.add.at(between, (problem.a, problem.b), strength)
    between += between.T
    sequence = [int(problem.a[np.argmax(strength)])]
    tie = np.zeros(problem.n_points)
    while len(sequence) < problem.n_points:
        tie += between[sequence[-1]]
        tie[sequence[-1]] = -np.inf
        sequence.append(int(np.argmax(tie)))
    return tuple(sequence)
