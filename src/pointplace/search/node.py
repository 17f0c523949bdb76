"""A node of a search tree: what has been decided about the order."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Bools, Floats
from pointplace.model.problem import Problem


class Node:
    """The placements that keep some pairs of points in order, ties allowed.

    - `tree`: the tree that made it.
    - `depth`: branchings from the root. In `append` and `insert` it is the number of ordered points.
    - `order`: the ordered points from left to right, as indices. It is empty in the `pairs` tree.
    - `unordered`: the other points. In the `append` tree they all lie right of the ordered ones.
    - `state`: the `Evaluation.state` that this bound last gave for the node or an ancestor, or None.
    - `states`: the states of all bounds, by owner. Only the search and `built_in` use it.

    Without `before`, the node asks `tree.before(node)` for it when it is first needed.
    """

    __slots__ = ("_before", "_show", "depth", "order", "state", "states", "tree", "unordered")
    _show: Callable[[float], None]

    def __init__(
        self,
        tree: Any,
        depth: int,
        order: tuple[int, ...],
        unordered: tuple[int, ...],
        before: Bools | None = None,
    ) -> None:
        self.tree = tree
        self.depth = depth
        self.order = order
        self.unordered = unordered
        self.state: Any = None
        self.states: dict[Any, Any] | None = None
        if before is not None:
            self._before = before

    @property
    def before(self) -> Bools:
        """`before[i, j]` says that point i is left of point j, or tied. It is closed under transitivity."""
        if not hasattr(self, "_before"):
            self._before = self.tree.before(self)
        self._before.setflags(write=False)
        return self._before

    @property
    def signs(self) -> Floats:
        """For each measurement: 1 if a is right of b, −1 if it is left, 0 if that is undecided."""
        problem, before = self.tree.problem, self.before
        return np.subtract(before[problem.b, problem.a], before[problem.a, problem.b], dtype=float)

    def keeps(self, positions: ArrayLike) -> bool:
        """Whether this placement, as it faces, is one of the node's."""
        if hasattr(self.tree, "keeps"):
            return self.tree.keeps(self, positions)
        x = np.asarray(positions)
        return not np.count_nonzero(self.before & (x[:, None] > x))


def known_before(node: Node) -> Bools | None:
    """`node.before`, or None if the node has not yet asked its tree for it."""
    return getattr(node, "_before", None)


@contextmanager
def showing_early(node: Node, show: Callable[[float], None]) -> Iterator[None]:
    """Within the block, `show_early` hands its values for this node to `show`."""
    node._show = show  # noqa: SLF001
    try:
        yield
    finally:
        del node._show  # noqa: SLF001


def show_early(node: Node, problem: Problem, value: float) -> None:
    """For a bound that has proved its value, and still has long work before it returns.

    The value may count as the run's lower bound from then on, so the bound must return at least as much. A
    plug-in may call a bound at a node of its own making, or for a changed problem. That shows nothing.
    """
    if (show := getattr(node, "_show", None)) and node.tree.problem is problem:
        show(value)
