"""Proof of what a reversal costs, in three cases that each need only the sign form.

The best placement under the two constraints ties the neighbours, or ties the end points, or ties neither. A
tie makes one point of two, which leaves a smaller problem. With no tie the constraints are slack, so the
placement is the unconstrained least-squares fit of its own signs.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pointplace.analysis.order.reversal import Reversal
from pointplace.analysis.order.reversal_bound import with_spring
from pointplace.base.arrays import Floats, Ints
from pointplace.base.clock import now
from pointplace.heuristics.quick_start import Polisher
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.least_squares import least_squares
from pointplace.search.bound import Bound, Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.node import Node
from pointplace.search.pairs import PairsTree

_STRIDE = 2


class Case(Incumbent):
    """Searches a problem whose costs lack `constant` of the line's, for a cheaper reversal of some joints."""

    def __init__(self, problem: Problem, constant: float, reversals: Sequence[Reversal], run: Run) -> None:
        super().__init__(problem, run)
        self.constant, self._line = constant, reversals[0].line
        self._joints = [reversal.joint for reversal in reversals]
        self.refresh()

    def refresh(self) -> None:
        """Take up what any search has found."""
        self.cutoff = self.cutoff_for(float(self._line.reversal_costs[self._joints].max())) - self.constant

    def search(self, bound: type[Bound]) -> Search:
        raise NotImplementedError


class Tied(Case):
    """Two points are one. Either such a placement or its mirror image meets the other constraint."""

    def __init__(self, pair: tuple[int, int], reversals: Sequence[Reversal], run: Run) -> None:
        line = reversals[0].line
        whole, (kept, gone) = line.problem, sorted(pair)
        self._index = np.insert(np.arange(whole.n_points - 1), gone, kept)
        self._of_the_ends = pair == (line.first, line.last)
        a, b = self._index[whole.a], self._index[whole.b]
        labels, apart = whole.labels[:gone] + whole.labels[gone + 1 :], a != b
        merged, constant = merge_pairs(
            Problem(labels, a[apart], b[apart], whole.distance[apart], whole.weight[apart])
        )
        constant += float(whole.weight[~apart] @ whole.distance[~apart] ** 2)
        super().__init__(merged, constant, reversals, run)
        self._start: Floats | None = None
        if merged.n_measurements:
            start = np.abs(line.rank - line.rank.mean()) if self._of_the_ends else line.rank
            polisher = Polisher(merged, run)
            self._start = polisher.anneal(polisher.polish(np.delete(start, gone)))
            self.offer(self._start)

    def search(self, bound: type[Bound]) -> Search:
        if not self._of_the_ends:
            return Search(PairsTree(self.problem, _placement=self._start), [Stage(bound)], self, self.run)
        links = _links(self._index[self._line.order], self.problem.n_points // 2)
        tree = PairsTree(self.problem, links[:1])
        return Search(tree, [Stage(bound)], self, self.run, branching=_Chain(links))

    def offer(self, positions: ArrayLike) -> None:
        self._line.offer(np.asarray(positions)[self._index])
        self.refresh()


class Crossed(Case):
    """Neither pair ties, so only a leaf whose own fit meets both constraints counts."""

    def __init__(self, reversal: Reversal, run: Run) -> None:
        super().__init__(reversal.line.problem, 0.0, [reversal], run)
        self._reversal = reversal

    def search(self, bound: type[Bound]) -> Search:
        reversal, line = self._reversal, self._line
        given = [(reversal.right, reversal.left), (line.first, line.last)]
        tree, chain = PairsTree(self.problem, given), _Chain(_links(line.order, reversal.joint))
        bounds = filter(None, [with_spring(bound, reversal), bound])
        return Search(tree, [Stage(each) for each in bounds], self, self.run, branching=chain)

    def offer(self, positions: ArrayLike) -> None:
        self._reversal.descend(positions, steps=1)
        self.refresh()

    def settle(self, leaf: Node) -> float:
        problem = self.problem
        x, value = least_squares(problem, np.where(leaf.before[problem.a, problem.b], -1.0, 1.0))
        self.offer(x)
        return value if self._reversal.allows(x) else math.inf


class CaseProof:
    """The search of one case, in stretches. Between them it is kept if it fits in `room` bytes."""

    def __init__(
        self,
        case: Callable[[Run], Case],
        reversals: Sequence[Reversal],
        bound: Callable[[], type[Bound] | None],
        run: Run,
    ) -> None:
        self._make_case, self._reversals, self._bound, self._run = case, reversals, bound, run
        self._begun: tuple[Case, Search] | None = None
        self.lower_bound, self.room = 0.0, 0.0

    def __call__(self, until: float) -> bool:
        if all(reversal.free for reversal in self._reversals) or not (bound := self._bound()):
            return True
        if not self._begun:
            case = self._make_case(self._run)
            if case.problem.n_points < 3:
                self.lower_bound = case.constant
                return True
            self._begun = case, case.search(bound)
        case, search = self._begun
        case.refresh()
        while not (finished := search.advance(1)) and now() < until and not self._run.should_stop():
            case.refresh()
        self.lower_bound = max(self.lower_bound, max(0.0, search.lower_bound()) + case.constant)
        if finished or getattr(bound, "memory", lambda _: 0)(case.problem) > self.room:
            self._begun = None
        return finished


class _Chain:
    """Branches first on the links of a chain from one end of the map to the other.

    A bound hardly feels what is asked of the two ends, which are far apart: its relaxation bends around it,
    or takes the mirror image. Once the links are decided, transitivity enforces it.
    """

    def __init__(self, links: Sequence[tuple[int, int]]) -> None:
        self._links = links

    def branch(self, node: Node, asked: tuple[int, int] | None) -> tuple[int, int] | None:
        before = node.before
        return next((link for link in self._links if not (before[link] or before[link[::-1]])), None)


def _links(order: Ints, joint: int) -> list[tuple[int, int]]:
    """Steps along the order from its first point to its last, those nearest to a joint first."""
    stops = sorted({0, *range(joint % _STRIDE, len(order), _STRIDE), len(order) - 1})
    steps = sorted(zip(stops, stops[1:], strict=False), key=lambda step: abs(sum(step) - 2 * joint - 1))
    return [(int(order[i]), int(order[j])) for i, j in steps if order[i] != order[j]]
