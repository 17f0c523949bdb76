"""The best placement so far, and the cutoff that follows from it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.least_squares import least_squares
from pointplace.numerics.rounding import exact_fit, needs_no_proof
from pointplace.search.node import Node

# Pruning uses a little less than the whole gap. The rest covers the rounding of the recomputed cost.
_SHARE_OF_GAP = 0.98


class Incumbent:
    """Decides what the search is after: here, one placement within the gap of the optimum."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self.positions: Floats = np.zeros(problem.n_points)
        self.exact_fit = exact_fit(problem) if run.exact_fit is None else run.exact_fit
        self.cost = math.inf
        self.cutoff = math.inf
        """Nodes with this bound or more are pruned. It never rises."""

    def offer(self, positions: ArrayLike) -> None:
        cost = self.problem.cost(positions)
        if cost < self.cost:
            self.positions, self.cost = np.array(positions, dtype=float), cost
            enough = needs_no_proof(self.problem, self.run, self.positions, cost)
            self.cutoff = 0.0 if enough else min(self.cutoff, self.cutoff_for(cost))
            self.run.report(self.positions)

    def cutoff_for(self, cost: float) -> float:
        if cost <= self.exact_fit:
            return 0.0
        return cost * (1 - _SHARE_OF_GAP * self.run.gap)

    def settle(self, leaf: Node) -> float:
        """Try the placement of a node whose signs are all decided, and return a lower bound on its value."""
        signs = leaf.signs
        positions, value = least_squares(self.problem, np.where(self.problem.distance == 0, 1.0, signs))
        self.offer(positions)
        return value
