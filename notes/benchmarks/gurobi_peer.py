"""The problem as a convex mixed-integer quadratic programme for Gurobi. Only the benchmark uses it.

There is one binary sign for each measurement, and the cost is Σ w·(x_a − x_b − s·d)². The free licence allows
200 variables, so positions that do not fit are eliminated exactly, which leaves a denser form in the rest.
"""

from time import perf_counter

import gurobipy
import numpy as np

import pointplace
from pointplace.heuristics.quick_start import quick_start

MOST_VARIABLES = 200


def solve(problem: pointplace.Problem, positions: bool, seconds: float) -> tuple[float, float, float]:
    """The seconds, cost and lower bound. Building the model, and our placement as its start, are free."""
    n, m = problem.n_points, problem.n_measurements
    root = np.sqrt(problem.weight)
    ends = root[:, None] * (np.eye(n)[problem.a] - np.eye(n)[problem.b])
    # The busiest point is pinned, and the least busy are eliminated.
    busiest = np.argsort(-np.count_nonzero(ends, axis=0))[1:]
    kept, gone = np.split(busiest, [MOST_VARIABLES - m if positions else 0])
    residuals = np.hstack([np.diag(-root * problem.distance), ends[:, kept]])
    basis = np.linalg.qr(ends[:, gone])[0]
    residuals -= basis @ (basis.T @ residuals)
    form = residuals.T @ residuals
    form[np.abs(form) < 1e-12] = 0

    settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-6, "Heuristics": 0, "Cuts": 0}
    with gurobipy.Env(params=settings | {"TimeLimit": seconds}) as env, gurobipy.Model(env=env) as model:
        right = model.addMVar(m, vtype="B")
        reach = problem.distance.sum()
        model.addMVar(len(kept), -reach, reach)
        # A sign is 2·right − 1.
        scale, shift = np.repeat([[2, 1], [-1, 0]], [m, len(kept)], axis=1)
        model.setMObjective(form * np.outer(scale, scale), 2 * scale * (form @ shift), shift @ form @ shift)
        start, longest = quick_start(problem, pointplace.Run()), int(np.argmax(problem.distance))
        signs = start[problem.a] > start[problem.b]
        right.Start, right[longest].LB = signs == signs[longest], 1
        model.update()
        started = perf_counter()
        model.optimize()
        return min(perf_counter() - started, seconds), model.ObjVal, model.ObjBound
