"""Repeated measurements of a pair, as one measurement and a constant."""

import math

import numpy as np

from pointplace.base.arrays import sealed, sorting
from pointplace.model.problem import Problem, rearranged


def merge_pairs(problem: Problem) -> tuple[Problem, float]:
    """A problem with each pair once, sorted, with a < b; and what every placement's cost has lost."""
    return merge_with_drift(problem)[:2]


def merge_with_drift(problem: Problem) -> tuple[Problem, float, float]:
    """Also the most by which rounding the mean distances has moved the square root of any cost."""
    n = problem.n_points
    keys = np.minimum(problem.a, problem.b) * n + np.maximum(problem.a, problem.b)
    if (keys[1:] > keys[:-1]).all() and (problem.a < problem.b).all():
        return rearranged(problem.labels, problem.a, problem.b, problem.distance, problem.weight), 0.0, 0.0
    order = sorting(keys, n)
    if np.diff(pairs := keys[order]).all():
        del keys
        columns = *np.divmod(pairs, n), problem.distance[order], problem.weight[order]
        return rearranged(problem.labels, *map(sealed, columns)), 0.0, 0.0
    pairs, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    weight = np.bincount(pair, problem.weight, len(pairs)).astype(float)
    # The mean is taken of offsets from the heaviest row, so that no great weight multiplies their rounding.
    heaviest = np.zeros(len(pairs))
    np.maximum.at(heaviest, pair, problem.weight)
    rows = np.flatnonzero(problem.weight == heaviest[pair])[::-1]
    first[pair[rows]] = rows
    base = problem.distance[first]
    offset = problem.distance - base[pair]
    shift = np.bincount(pair, problem.weight / weight[pair] * offset, len(pairs))
    constant = float(np.sum(problem.weight * (offset - shift[pair]) ** 2))
    distance = np.maximum(base + shift, 0)
    drift = math.sqrt(float(weight @ (distance - base - shift) ** 2))
    return Problem(problem.labels, pairs // n, pairs % n, distance, weight), constant, drift
