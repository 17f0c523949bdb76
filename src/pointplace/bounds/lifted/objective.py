"""The cost of an order as a quadratic in the signs, and its gradient in the vectors."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.model.problem import Problem
from pointplace.numerics.green import green_factor
from pointplace.numerics.rows import Lanes, load, plus, scaled, store


class Objective:
    """With signs s, the least-squares cost is Σ w·d² − |Fᵀ·A·s|², at the positions G·A·s.

    G = F·Fᵀ is the inverse of the weighted Laplacian. The column of A for a pair (i, j) has its `pull`, w·d,
    at j and minus that at i. A·s is called the load on the points.
    """

    def __init__(self, problem: Problem) -> None:
        self.sum_of_squares = problem.sum_of_squares
        self.share_of_a_point = self.sum_of_squares / problem.n_points
        """About the most that one misplaced point can cost. Only a gap well under this fixes pairs."""
        self.factor = green_factor(problem)
        self.green = self.factor @ self.factor.T
        self.degrees = np.bincount(np.append(problem.a, problem.b), np.tile(problem.weight, 2))
        self.pull, self.distance = np.zeros((2, problem.n_points, problem.n_points))
        for ends in ((problem.a, problem.b), (problem.b, problem.a)):
            np.add.at(self.pull, ends, problem.weight * problem.distance)
            self.distance[ends] = problem.distance

    def decided_load(self, before: Bools) -> Floats:
        """A·s over the decided pairs."""
        decided = self.pull * before
        return decided.sum(axis=0) - decided.sum(axis=1)

    def load(self, pairs: Ints, before: Bools, values: Floats) -> Floats:
        """A·s, with a column for each column of `values`, which has a row for each variable."""
        pull = self.pull[pairs[:, 0], pairs[:, 1]]
        entries = np.outer(pull, [-1, 1]).ravel(), pairs.ravel(), np.arange(0, pairs.size + 1, 2)
        undecided = csc_array(entries, (len(before), len(pairs))) @ values
        return undecided + np.outer(self.decided_load(before), values[0])

    def rows(self, pairs: Ints, linear: Floats) -> Floats:
        """AᵀF for the pairs, and −`linear` as a last column."""
        i, j = pairs.T
        rows = np.empty((len(pairs), self.factor.shape[1] + 1))
        rows[:, :-1] = self.pull[i, j, None] * (self.factor[j] - self.factor[i])
        rows[:, -1] = -linear
        return rows


class NodeCost(NamedTuple):
    """The objective at one node in single precision, for `cost_forces`."""

    pairs: Ints
    pull: Floats
    bias: Floats
    """For each variable, the factor of its product with the constant, which the decided pairs give."""
    green: Floats
    regulariser: Floats
    """The regularisation adds |Σ regulariser·u|² to the cost, with one sum for each stretch of variables."""
    stretches: Ints
    """Where each starts, and where the last ends."""
    work: Floats
    """Room for the loads and the positions."""


@kernel(vector=True)
def cost_forces(u: Floats, force: Floats, cost: NodeCost, lanes: Lanes) -> None:
    """Set `force` to minus half the gradient of the cost in the vectors u."""
    pairs, pull, bias, green, regulariser, stretches, work = cost
    n, loads, points = len(green), work[0], work[1]
    constant = load(u, 0, lanes)
    zero = scaled(0, constant)
    for i in range(n):
        store(loads, i, zero)
    on_constant = zero
    for e in range(1, len(u)):
        i, j, row = pairs[e, 0], pairs[e, 1], load(u, e, lanes)
        store(loads, i, plus(load(loads, i, lanes), -pull[e], row))
        store(loads, j, plus(load(loads, j, lanes), pull[e], row))
        on_constant = plus(on_constant, bias[e], row)
    np.dot(green, loads, points)
    for stretch in range(len(stretches) - 1):
        mean = zero
        for e in range(stretches[stretch], stretches[stretch + 1]):
            mean = plus(mean, regulariser[e], load(u, e, lanes))
        for e in range(stretches[stretch], stretches[stretch + 1]):
            delta = plus(load(points, pairs[e, 1], lanes), -1, load(points, pairs[e, 0], lanes))
            own = plus(scaled(pull[e], delta), bias[e], constant) if e else on_constant
            store(force, e, plus(own, -regulariser[e], mean))
