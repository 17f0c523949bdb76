"""The proof that no rival reverses any other pair: one search of the `pairs` tree, cut off at the threshold.

A node is finished when it keeps every pair that no rival has reversed yet, or when it has a sign for every
measurement, and so is one ellipsoid. The bounds fix most pairs at the root, and branching does the rest.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from pointplace.analysis.order.rivals import Rivals
from pointplace.base.arrays import Bools
from pointplace.base.clock import now
from pointplace.bounds.stress.bound import Stress
from pointplace.model.run import Run
from pointplace.numerics.least_squares import least_squares
from pointplace.search.bound import Bound, Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.node import Node
from pointplace.search.pairs import PairsTree


class RivalSearch:
    """A job that can be run in stretches."""

    def __init__(self, rivals: Rivals, bound: Callable[[], type[Bound] | None], run: Run) -> None:
        self._rivals, self._bound, self._run = rivals, bound, run
        self._search: Search | None = None
        self._finished = rivals.problem.n_points == 2

    def __call__(self, until: float) -> bool:
        rivals, run = self._rivals, self._run
        if self._finished or rivals.reversed.all() or not (bound := self._bound()):
            return True
        if not self._search and not run.should_stop():
            tree, stages = _Tree(rivals), [Stage(Stress)] + [Stage(bound)] * (bound is not Stress)
            self._search = Search(tree, stages, _Collector(rivals, run), run, branching=tree)
        while self._search and now() < until and not run.should_stop():
            if self._search.advance(1):
                self._finished, self._search = True, None
        return self._finished

    def unrivalled(self) -> Bools:
        """The pairs i < j that every rival is proved to keep."""
        unseen = ~self._rivals.reversed
        if self._search:
            return reduce(np.logical_and, map(_kept, self._search.open_nodes()), unseen)
        return unseen & self._finished


def _kept(node: Node) -> Bools:
    """The pairs that all orders of the node keep, once each is turned so that its ends face as the map's."""
    before = node.before
    return before if before[0, -1] else before.T if before[-1, 0] else np.zeros_like(before)


class _Tree(PairsTree):
    """Also the branching rule: ask about the nearest pair in doubt, since those imply the further ones."""

    def __init__(self, rivals: Rivals) -> None:
        super().__init__(rivals.problem, _placement=rivals.positions)
        self._rivals = rivals

    def moves(self, node: Node) -> Sequence[tuple[int, int]]:
        return () if (self._rivals.reversed | _kept(node)).all() else super().moves(node)

    def branch(self, node: Node, asked: tuple[int, int] | None) -> tuple[int, int] | None:
        """In a node that already reverses such a pair, only the bound can help, and it chooses."""
        problem, before, unseen = self.problem, node.before, ~self._rivals.reversed
        if (unseen & before.T).any():
            return None
        a, b = problem.a, problem.b
        doubtful = np.flatnonzero(unseen[a, b] & ~before[a, b] & (problem.distance > 0))
        if not len(doubtful):
            return None
        e = doubtful[np.argmin((b - a)[doubtful])]
        return int(a[e]), int(b[e])


class _Collector(Incumbent):
    """Keeps the cutoff where it is, and hands each placement that the search meets to the rivals."""

    def __init__(self, rivals: Rivals, run: Run) -> None:
        super().__init__(rivals.problem, run)
        self._rivals, self.positions, self.cost = rivals, rivals.positions, rivals.cost
        self.cutoff = math.nextafter(rivals.cutoff, math.inf)

    def offer(self, positions: ArrayLike) -> None:
        self._rivals.offer(np.asarray(positions, dtype=float))

    def settle(self, leaf: Node) -> float:
        signs = np.where(self.problem.distance == 0, 1.0, leaf.signs)
        if signs.all():
            self._rivals.take(*least_squares(self.problem, signs))
        return math.inf
