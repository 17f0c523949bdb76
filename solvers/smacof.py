"""The usual method of multidimensional scaling, as a baseline."""

import numpy as np

from pointplace import InputError, Problem, Result, Run


class Smacof:
    """Weighted SMACOF from random starts, in `dimensions` dimensions and then in one.

    On a line SMACOF stops at the first order that fits itself, since points cannot pass each other. With
    more dimensions they can, and the main axis of the result is a far better start.
    """

    name = "smacof"
    exact = False

    def __init__(self, starts: int = 10, dimensions: int = 2, steps: int = 100) -> None:
        if min(starts, dimensions, steps) < 1:
            raise InputError("starts, dimensions and steps must each be 1 or more.")
        self.starts, self.dimensions, self.steps = starts, dimensions, steps

    def solve(self, problem: Problem, run: Run) -> Result:
        n, a, b = problem.n_points, problem.a, problem.b
        weights = np.zeros((n, n))
        weights[a, b] = weights[b, a] = problem.weight
        # The added constant centres the points, which makes the Laplacian invertible.
        inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + weights.mean())

        def majorise(x: np.ndarray) -> np.ndarray:
            """Guttman's transform, which never raises the cost, until it moves nothing."""
            for _ in range(self.steps):
                apart = x[a] - x[b]
                length = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-300)
                pull = (problem.weight * problem.distance)[:, None] * (apart / length)
                forces = [np.bincount(a, axis, n) - np.bincount(b, axis, n) for axis in pull.T]
                x, last = inverse @ np.transpose(forces), x
                if np.abs(x - last).max() < 1e-6 or run.should_stop():
                    break
            return x

        placements = []
        for _ in range(self.starts):
            spread = majorise(run.rng.normal(size=(n, self.dimensions)))
            main_axis = np.linalg.svd(spread, full_matrices=False)[0][:, :1]
            placements.append(majorise(main_axis)[:, 0])
            if run.should_stop():
                break
        return Result(min(placements, key=problem.cost), counts={"starts": len(placements)})
