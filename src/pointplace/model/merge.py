"""Repeated measurements of a pair, as one measurement and a constant."""

import numpy as np

from pointplace.model.problem import Problem


def merge_pairs(problem: Problem) -> tuple[Problem, float]:
    """A problem with each pair once, sorted, with a < b; and what every placement's cost has lost."""
    n = problem.n_points
    keys = np.minimum(problem.a, problem.b) * n + np.maximum(problem.a, problem.b)
    pairs, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    weight = np.bincount(pair, problem.weight, len(pairs)).astype(float)
    # The mean is taken of offsets from one row, so that a pair measured once keeps its distance exactly.
    offset = problem.distance - problem.distance[first][pair]
    shift = np.bincount(pair, problem.weight / weight[pair] * offset, len(pairs))
    constant = float(np.sum(problem.weight * (offset - shift[pair]) ** 2))
    distance = np.maximum(problem.distance[first] + shift, 0)
    return Problem(problem.labels, pairs // n, pairs % n, distance, weight), constant
