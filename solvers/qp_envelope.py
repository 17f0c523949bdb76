"""A variation on the built-in cvxpy bound `qp`, which also charges for undecided measurements."""

import warnings

import numpy as np
from numpy.typing import NDArray

from pointplace import Node, Problem, Run, least_squares

_CLARABEL = {"max_threads": 1, "tol_gap_abs": 1e-13, "tol_gap_rel": 1e-10, "tol_feas": 1e-12}


class EnvelopeQP:
    """The QP bound, plus the cost of undecided measurements that are stretched.

    Each measurement costs w·(Δ − t)², where t is sign·d. Where the sign is undecided, t may here be anything
    from −d to d. Valid because that allows both signs; it is the convex envelope of w·(|Δ| − d)².
    """

    name = "qp-envelope"
    trees = ("append",)

    def __init__(self, problem: Problem, run: Run) -> None:
        with run.untimed():
            import cvxpy as cp

        n, m = problem.n_points, problem.n_measurements
        self.problem, self.root = problem, np.sqrt(problem.weight)
        self.difference = np.eye(n)[problem.a] - np.eye(n)[problem.b]
        # Some best placement of each node has no two neighbours further apart than the longest distance.
        self.reach = n * problem.distance.max()

        # What differs between nodes is a parameter, so cvxpy compiles the model once.
        self.spans, self.low, self.high = cp.Parameter((n, n)), cp.Parameter(m), cp.Parameter(m)
        x, gaps, t, self.residuals = cp.Variable(n), cp.Variable(n), cp.Variable(m), cp.Variable(m)
        fit = [x == self.spans @ gaps, self.residuals == cp.multiply(self.root, self.difference @ x - t)]
        box = [gaps >= 0, gaps <= self.reach, t >= self.low, t <= self.high]
        self.model = cp.Problem(cp.Minimize(cp.sum_squares(self.residuals)), fit + box)
        self.solver_error = cp.SolverError

    def bound(self, node: Node, cutoff: float) -> float:
        signs, distance = node.signs, self.problem.distance
        cheap = least_squares(self.problem, signs)[1]
        if cheap >= cutoff or not node.order:
            return cheap
        # A point's position is its own gap plus those of the ordered points left of it.
        spans = node.before.T + np.eye(self.problem.n_points)
        low, high = np.where(signs > 0, distance, -distance), np.where(signs < 0, -distance, distance)
        self.spans.value, self.low.value, self.high.value = spans, low, high
        try:
            with warnings.catch_warnings(action="ignore"):
                self.model.solve("CLARABEL", warm_start=False, **_CLARABEL)
        except self.solver_error:
            return cheap
        residuals = self.residuals.value
        return cheap if residuals is None else max(cheap, self.dual_value(residuals, spans, low, high))

    def dual_value(self, r: NDArray, spans: NDArray, low: NDArray, high: NDArray) -> float:
        """A QP solver's own value is no lower bound, but this is one for any r at all.

        |v|² ≥ 2·r·v − r·r is linear in the gaps and in t, so its least value is at a corner of their box.
        """
        pull = 2 * r * self.root
        slope = pull @ self.difference @ spans
        value = self.reach * np.minimum(slope, 0).sum() - np.maximum(pull * low, pull * high).sum() - r @ r
        size = np.abs(pull).sum() * self.reach * (2 * len(spans) + 1) + r @ r
        return float(value - 2 * (len(r) + len(spans)) * np.finfo(float).eps * size)
