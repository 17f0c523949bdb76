"""Proof of what a reversal costs, in three cases that each need only the sign form.

The best placement under the two constraints ties the neighbours, or ties the end points, or ties neither. A
tie makes one point of two, which leaves a smaller problem. With no tie the constraints are slack, so the
placement is the unconstrained least-squares fit of its own signs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pointplace.analysis.reversal import Reversal
from pointplace.heuristics.quick_start import Polisher
from pointplace.model.least_squares import least_squares
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.bound import Bound, Evaluation
from pointplace.search.cascade import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.node import Node
from pointplace.search.pairs import PairsTree

# The spring of `Crossed` lifts the plain swap by this many times what it lacks of the cutoff.
_LIFT = 1.5


class Case(Incumbent):
    """Searches a problem whose costs are `offset` above the line's, for a cheaper reversal."""

    def __init__(self, problem: Problem, offset: float, reversals: Sequence[Reversal], run: Run) -> None:
        super().__init__(problem, run)
        self.offset, self._reversals = offset, reversals
        self.refresh()

    def refresh(self) -> None:
        self.cutoff = self.cutoff_for(max(reversal.cost for reversal in self._reversals)) + self.offset

    def search(self, bound: type[Bound]) -> Search:
        return Search(PairsTree(self.problem), [Stage(bound)], self, self.run)


class Tied(Case):
    """Two points are one. Either this placement or its mirror image then meets the other constraint."""

    def __init__(self, pair: tuple[int, int], reversals: Sequence[Reversal], run: Run) -> None:
        line = reversals[0].line
        whole, (kept, gone) = line.problem, sorted(pair)
        self._index = np.insert(np.arange(whole.n_points - 1), gone, kept)
        a, b = self._index[whole.a], self._index[whole.b]
        labels = whole.labels[:gone] + whole.labels[gone + 1 :]
        apart = a != b
        merged, constant = merge_pairs(
            Problem(labels, a[apart], b[apart], whole.distance[apart], whole.weight[apart])
        )
        constant += float(whole.weight[~apart] @ whole.distance[~apart] ** 2)
        super().__init__(merged, -constant, reversals, run)
        if merged.n_measurements:
            polisher = Polisher(merged, run)
            self.offer(polisher.anneal(polisher.polish(np.delete(line.rank, gone))))

    def offer(self, positions: ArrayLike) -> None:
        cost = self.problem.cost(positions)
        if cost < self.cost:
            self.positions, self.cost = np.array(positions, dtype=float), cost
            for reversal in self._reversals:
                if cost - self.offset < reversal.cost:
                    reversal.offer(self.positions[self._index])
            self.refresh()


class Crossed(Case):
    """The neighbours are reversed by some δ > 0, and the placement is the fit of its own signs.

    The sign form is too low for orders whose fit falls back to δ < 0, so a spring κ·(δ − D/2)² is added, D
    being the most that δ can be. It adds at most κ·D²/4 to a placement of this case. To the sign form of an
    order whose fit has δ, it adds k·(δ − D/2)², where k = κ/(1 + κ·R) and R is the pair's resistance: at most
    k·D²/4 for an order of this case, and more for the others, which is what prunes them.
    """

    def __init__(self, reversal: Reversal, run: Run) -> None:
        self._reversal, whole = reversal, reversal.line.problem
        stiffness, length, resistance = _spring(reversal)
        problem, constant = merge_pairs(
            Problem(
                whole.labels,
                np.append(whole.a, reversal.left),
                np.append(whole.b, reversal.right),
                np.append(whole.distance, length),
                np.append(whole.weight, stiffness),
            )
        )
        most = stiffness * length**2
        self._bonus = most * stiffness * resistance / (1 + stiffness * resistance)
        super().__init__(problem, most * (1 + 1e-14) - constant, [reversal], run)

    def search(self, bound: type[Bound]) -> Search:
        reversal, line = self._reversal, self._reversal.line
        tree = PairsTree(self.problem, [(reversal.right, reversal.left), (line.first, line.last)])
        return Search(tree, [Stage(_raised(bound, self._bonus))], self, self.run)

    def offer(self, positions: ArrayLike) -> None:
        self._reversal.descend(positions, steps=2)
        self.refresh()

    def settle(self, leaf: Node) -> float:
        whole = self._reversal.line.problem
        x, value = least_squares(whole, np.where(leaf.before[whole.a, whole.b], -1.0, 1.0))
        self.offer(x)
        return value + self.offset if self._reversal.allows(x) else math.inf


def _spring(reversal: Reversal) -> tuple[float, float, float]:
    """κ, D/2, and a number no larger than R. Any κ is valid; this one just lifts the plain swap clear."""
    line, left, right = reversal.line, reversal.left, reversal.right
    problem, inverse = line.problem, line.inverse
    if inverse is None:
        return 0.0, 0.0, 0.0
    signs = reversal.signs(line.rank)
    x = reversal.fit(signs)
    lack = reversal.cost - float(
        problem.weight @ (x[problem.a] - x[problem.b] - signs * problem.distance) ** 2
    )
    fall = float(x[right] - x[left])
    resistance = (inverse[left, left] + inverse[right, right]) * (1 - 1e-9) - 2 * inverse[left, right]
    if min(lack, fall, resistance) <= 0:
        return 0.0, 0.0, 0.0
    slope = _LIFT * min(lack / fall, fall / resistance)
    # No measurement is stretched so far that it alone costs more than the best reversal.
    longest = problem.distance + np.sqrt(reversal.cost / problem.weight)
    graph = csr_array((longest, (problem.a, problem.b)), (problem.n_points,) * 2)
    reach = max(float(dijkstra(graph, directed=False, indices=left)[right]), 3 * slope * resistance)
    return slope / (reach - slope * resistance), reach / 2, float(resistance)


def _raised(plain: type[Bound], bonus: float) -> type[Bound]:
    """The bound's value is of the sign form and gains the bonus. Pairs that it implies are of placements."""

    class Raised:
        trees = plain.trees

        def __init__(self, problem: Problem, run: Run) -> None:
            self._bound: Callable[[Node, float], float | Evaluation] = plain(problem, run).bound

        def bound(self, node: Node, cutoff: float) -> float | Evaluation:
            answer = self._bound(node, cutoff)
            return (
                replace(answer, value=answer.value + bonus)
                if isinstance(answer, Evaluation)
                else answer + bonus
            )

    return Raised
