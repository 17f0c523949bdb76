"""Seriation, the earlier method that Redstone and Ruzzo name."""

import numpy as np
from numpy.typing import NDArray

from pointplace import Problem, Result, Run, least_squares


class Seriation:
    """Greedy seriation, after Buetow and Chakravarti.

    From a starting point, take the other points nearest first, and put each at the nearer end of the order;
    on a tie, compare the next points inward. Of the orders from all starting points, keep the one with the
    least Σ d / (difference in rank)², and place it by least squares.

    An unmeasured pair counts as far apart as its shortest path of measurements. Weights play no part until
    the last step. This follows an outline of the method, not the original paper.
    """

    name = "seriation"
    exact = False

    def solve(self, problem: Problem, run: Run) -> Result:
        with run.untimed():
            from scipy.sparse import csr_array
            from scipy.sparse.csgraph import dijkstra

        n, a, b = problem.n_points, problem.a, problem.b
        graph = csr_array((problem.distance, (a, b)), (n, n))
        distance = dijkstra(graph, directed=False)
        distance[a, b] = distance[b, a] = problem.distance
        best, least = np.arange(n), np.inf
        for start in range(n):
            rank = np.argsort(_grow(distance, start))
            score = np.sum(distance / np.maximum(1, np.abs(rank[:, None] - rank)) ** 2)
            if score < least:
                best, least = rank, score
            if run.should_stop():
                break
        return Result(least_squares(problem, np.sign(best[a] - best[b]))[0])


def _grow(distance: NDArray[np.float64], start: int) -> list[int]:
    order = [start]
    for point in np.argsort(distance[start], kind="stable").tolist():
        if point != start:
            inward = distance[point, order].tolist()
            order.insert(0 if inward < inward[::-1] else len(order), point)
    return order
