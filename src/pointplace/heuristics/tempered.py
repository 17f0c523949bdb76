"""The cap on weights, set by the cost of a good placement so that a bound loses next to nothing by it."""

from dataclasses import replace

import numpy as np

from pointplace.heuristics.quick_start import Polisher
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.weights import capped

_ROUNDS = 8


def tempered(problem: Problem, run: Run, ratio: float) -> Problem:
    """The same measurements, in which a good placement costs less by only about 1/`ratio` of its cost."""
    weight, a, b = problem.weight, problem.a, problem.b
    if not problem.distance.any() or weight.max() <= ratio * weight.min():
        return problem
    polisher = Polisher(problem, run.aside())
    x, cost = polisher.quick_start(), polisher.cost
    lowered = capped(problem, ratio, cost).weight
    # A lowered spring gives way to the pull of the others, and the cost loses as much as that spring holds.
    for _ in range(_ROUNDS):
        if not (giving := lowered < weight).any() or not cost:
            return problem
        y = Polisher(replace(problem, weight=lowered), run.aside()).polish(x)
        loss = giving * lowered * (np.abs(y[a] - y[b]) - problem.distance) ** 2
        if ratio * loss.sum() <= cost or run.should_stop():
            break
        excess = 2 * ratio * loss * np.count_nonzero(giving) / cost
        lowered = np.minimum(weight, lowered * np.clip(excess, 1, ratio))
    return replace(problem, weight=lowered)
