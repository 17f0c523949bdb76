"""Distances with no line behind them: the hardest family for a proof."""

import numpy as np

from pointplace.instances.common import check_size, numbered_labels
from pointplace.model.problem import Problem


def uniform(points: int, seed: int = 0) -> Problem:
    """Every pair measured once, with weight 1, at an independent distance uniform between 0 and 1."""
    check_size(points, seed)
    a, b = np.triu_indices(points, 1)
    distance = np.random.default_rng(seed).random(len(a))
    return Problem(numbered_labels(points), a, b, distance, np.ones(len(a)))
