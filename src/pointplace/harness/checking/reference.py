"""The true optimum and the true value of a node, by trying every order in whole numbers.

It shares no arithmetic with any solver or bound, and neither merges, rescales nor splits at cut vertices. It
only leaves out a point that has a single measurement, since wherever the others are, that one can be met.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from operator import add, mul

import networkx as nx
import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.harness.checking.rational import solved, whole
from pointplace.model.problem import Problem
from pointplace.search.node import Node

MOST_POINTS = 8
"""In one component, once the chains that hang from it are left out."""


def within_reach(problem: Problem) -> bool:
    return all(len(points) <= MOST_POINTS for points in _components(problem))


def optimum(problem: Problem) -> Fraction:
    """The least cost of any placement."""
    return sum((_Orders(problem, points).optimum() for points in _components(problem)), Fraction(0))


def node_value(problem: Problem, node: Node) -> float:
    """The least cost of the placements that keep the node's order, ties allowed."""
    return least_cost(problem, node.before)


def least_cost(problem: Problem, before: Bools, under: float = math.inf) -> float:
    """The least cost of a connected problem with i left of j or tied wherever `before[i, j]`.

    Only the result is rounded. It is infinite if no order is like that, or none costs less than `under`.
    """
    return _orders_of(problem).least_cost(before, under)


class _Orders:
    """Every order of one component, but for mirror images."""

    def __init__(self, problem: Problem, points: Sequence[int]) -> None:
        rows, self._n = np.isin(problem.a, points) & np.isin(problem.b, points), len(points)
        distances, per_length = whole(problem.distance[rows])
        weights, per_weight = whole(problem.weight[rows])
        a, b = (np.searchsorted(points, end[rows]).tolist() for end in (problem.a, problem.b))
        self._rows = list(zip(a, b, distances, weights, strict=True))
        self._total, self._per_cost = sum(w * d * d for *_, d, w in self._rows), per_weight * per_length**2
        self._fitted: dict[int, float] = {}

    def optimum(self) -> Fraction:
        """Since (|t| − d)² ≤ (±t − d)², no order's least squares is under the optimum, and one is at it."""
        numerators, denominator = self._least_squares()
        return Fraction(min(numerators), denominator)

    def least_cost(self, before: Bools, under: float) -> float:
        orders, precedes = _table(self._n)
        cheap = np.flatnonzero(np.tile(self._relaxed < under, 2))
        kept = np.unique(cheap[precedes[cheap][:, before].all(axis=1)] % len(orders))
        least = under
        for index in kept[np.argsort(self._relaxed[kept])].tolist():
            if self._relaxed[index] >= least:
                break
            if index not in self._fitted:
                self._fitted[index] = self._ordered_fit(np.argsort(orders[index]).tolist())
            least = min(least, self._fitted[index])
        return least if least < under else math.inf

    @cached_property
    def _relaxed(self) -> Floats:
        numerators, denominator = self._least_squares()
        return np.array([numerator / denominator for numerator in numerators])

    def _least_squares(self) -> tuple[list[int], int]:
        """Σ w·d² − bᵀL⁻¹b for the signs of each order, as numerators and their denominator.

        From one order to the next a single pair changes its sign, so x = L⁻¹b changes by a stored vector.
        """
        n = self._n
        laplacian, pull = np.zeros((2, n, n), dtype=object)
        for a, b, d, w in self._rows:
            laplacian[[a, b, a, b], [a, b, b, a]] += np.array([w, w, -w, -w], dtype=object)
            pull[[a, b], [b, a]] += w * d
        inverse = np.zeros((n, n), dtype=object)
        inverse[1:, 1:], det = solved(laplacian[1:, 1:].tolist(), np.eye(n - 1, dtype=int).tolist())
        load = np.tril(pull).sum(axis=1) - np.triu(pull).sum(axis=1)
        x, twice = (inverse @ load).tolist(), (2 * pull).tolist()
        shifts = (2 * pull[:, :, None] * (inverse[:, None] - inverse)).tolist()
        values = [self._total * det - sum(map(mul, load, x))]
        for rising, falling in _swaps(n)[1]:
            apart = x[rising] - x[falling]
            x = list(map(add, x, shifts[rising][falling]))
            values.append(values[-1] - twice[rising][falling] * (apart + x[rising] - x[falling]))
        return values, det * self._per_cost

    def _ordered_fit(self, rank: list[int]) -> float:
        """The least cost with no gap between neighbours negative, by Murty's least-index pivoting."""
        form, load = np.zeros((self._n - 1,) * 2, dtype=object), np.zeros(self._n - 1, dtype=object)
        for a, b, d, w in self._rows:
            spanned = slice(*sorted((rank[a], rank[b])))
            form[spanned, spanned] += w
            load[spanned] += w * d
        free = np.ones(self._n - 1, dtype=bool)
        while True:
            solution, det = solved(form[np.ix_(free, free)].tolist(), load[free, None].tolist())
            gaps = np.zeros_like(load)
            gaps[free] = [gap for (gap,) in solution]
            wrong = np.flatnonzero(np.where(free, gaps, form @ gaps - det * load) < 0)
            if not len(wrong):
                return float((self._total * det - load @ gaps) / (det * self._per_cost))
            free[wrong[0]] ^= True


@lru_cache(maxsize=4)
def _orders_of(problem: Problem) -> _Orders:
    return _Orders(problem, range(problem.n_points))


def _components(problem: Problem) -> Iterator[list[int]]:
    """Without the points that can be met at no cost."""
    graph = nx.MultiGraph(zip(problem.a.tolist(), problem.b.tolist(), strict=True))
    while loose := [point for point, measurements in graph.degree if measurements < 2]:
        graph.remove_nodes_from(loose)
    return map(sorted, nx.connected_components(graph))


@cache
def _swaps(n: int) -> tuple[list[list[int]], list[tuple[int, int]]]:
    """The orders with 0 left of 1, each one swap of neighbours from the last; and who goes right and left."""
    orders = [[0, 1]]
    for point in range(2, n):
        sweeps = range(point, -1, -1), range(point + 1)
        orders = [[*old[:at], point, *old[at:]] for k, old in enumerate(orders) for at in sweeps[k % 2]]
    swaps = [next((p, q) for p, q in zip(*two, strict=True) if p != q) for two in pairwise(orders)]
    return orders, swaps


@cache
def _table(n: int) -> tuple[Ints, Bools]:
    """The orders; and who precedes whom in those, and then in their mirror images."""
    orders = np.array(_swaps(n)[0])
    rank = np.argsort(orders, axis=1)
    precedes = rank[:, :, None] < rank[:, None, :]
    return orders, np.concatenate([precedes, precedes.transpose(0, 2, 1)])
