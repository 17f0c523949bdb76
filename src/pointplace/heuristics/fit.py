"""The linear solve: the least-squares placement for the signs of a given one."""

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.heuristics.gradients import conjugate_gradients
from pointplace.heuristics.graph import Graph, cost_of
from pointplace.model.problem import Problem

NO_INVERSE: Floats = np.zeros((0, 0))
"""In place of G: solve by conjugate gradients, in memory that grows only with the measurements."""


def fit(graph: Graph, inverse: Floats, x: Floats) -> Floats:
    """The placement x = G·A·s, where s are the signs of x and ties go by index."""
    return refit(graph, inverse, x, 1, 0.0)[0]


def fit_with(problem: Problem, inverse: Floats, x: Floats) -> Floats:
    """The same, for a caller that has G and no graph."""
    x = np.array(x, dtype=float)
    _refit(problem.a, problem.b, problem.distance, problem.weight, inverse, x, np.empty(len(x)), 1, 0.0)
    return x


def refit(
    graph: Graph, inverse: Floats, x: Floats, rounds: int, progress: float
) -> tuple[Floats, float, bool]:
    """Solve up to `rounds` times, but without G only once. A solve that would raise the cost is not made.

    Returns the placement, its cost, and whether the last solve gained less than the share `progress`. Each is
    computed as a correction to x, from the residuals, so that doing it again removes rounding error.
    """
    x, force = np.array(x, dtype=float), np.empty(len(x))
    if len(inverse):
        return x, *_refit(graph.a, graph.b, graph.distance, graph.weight, inverse, x, force, rounds, progress)
    before = _refit(graph.a, graph.b, graph.distance, graph.weight, inverse, x, force, 0, progress)[0]
    trial = x + conjugate_gradients(graph, force)
    cost = cost_of(graph, trial)
    return (trial, cost, not cost < before * (1 - progress)) if cost < before else (x, before, True)


@kernel(vector=True)
def _refit(
    a: Ints,
    b: Ints,
    distance: Floats,
    weight: Floats,
    inverse: Floats,
    x: Floats,
    force: Floats,
    rounds: int,
    progress: float,
) -> tuple[float, bool]:
    """Changes x in place, and leaves in `force` the pull on each point of the last placement tried."""
    n, trial, before, done = len(x), np.empty(len(x)), np.inf, 0
    while True:
        for p in range(n):
            step = 0.0
            for q in range(n if done else 0):
                step += inverse[p, q] * force[q]
            trial[p] = x[p] + step
        for p in range(n):
            force[p] = 0.0
        cost = 0.0
        for e in range(len(a)):
            i, j = np.uint64(a[e]), np.uint64(b[e])
            apart = trial[i] - trial[j]
            residual = distance[e] - abs(apart)
            pull = weight[e] * (residual if (apart > 0 if apart != 0 else i > j) else -residual)
            force[i] += pull
            force[j] -= pull
            cost += weight[e] * residual * residual
        if done and not cost < before:
            return before, True
        for p in range(n):
            x[p] = trial[p]
        settled = done > 0 and not cost < before * (1 - progress)
        if settled or done == rounds:
            return cost, settled
        before, done = cost, done + 1
