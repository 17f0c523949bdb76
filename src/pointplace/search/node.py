"""A node of a search tree: what has been decided about the order."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pointplace.model.arrays import Bools, Floats

if TYPE_CHECKING:
    from pointplace.search.tree import Tree


class Node:
    """The placements that keep some pairs of points in order, ties allowed.

    - `depth`: branchings from the root. In `append` and `insert` it is the number of ordered points.
    - `order`: the ordered points from left to right, as indices. It is empty in the `pairs` tree.
    - `unordered`: the other points. In the `append` tree they all lie right of the ordered ones.
    - `state`: the `Evaluation.state` that this bound last gave for the node or an ancestor, or None.
    """

    __slots__ = ("_before", "_branch", "_states", "_tree", "_unfinished", "_value",
                 "depth", "order", "state", "unordered")  # fmt: skip

    def __init__(
        self,
        tree: Tree,
        depth: int,
        order: tuple[int, ...],
        unordered: tuple[int, ...],
        before: Bools | None = None,
    ) -> None:
        self._tree = tree
        self.depth = depth
        self.order = order
        self.unordered = unordered
        self.state: Any = None
        self._before = before
        self._value = 0.0
        self._states: dict[int, Any] | None = None
        self._branch: tuple[int, int] | None = None
        self._unfinished = False

    @property
    def before(self) -> Bools:
        """`before[i, j]` says that point i is left of point j, or tied. It is closed under transitivity."""
        if self._before is None:
            self._before = self._tree.before(self)
        self._before.setflags(write=False)
        return self._before

    @property
    def signs(self) -> Floats:
        """For each measurement: 1 if a is right of b, −1 if it is left, 0 if that is undecided."""
        problem, before = self._tree.problem, self.before
        return np.subtract(before[problem.b, problem.a], before[problem.a, problem.b], dtype=float)
