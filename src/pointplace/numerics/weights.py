"""The one cap on weights, for arithmetic that a few huge ones would leave without digits.

Lowering a weight lowers every cost, so whatever bounds the capped problem, or fixes a pair of it, holds for
the given one. Little is lost: a distance that is known exactly is met as well by a weight of a million as by
one of 1e16.
"""

from dataclasses import replace

import numpy as np

from pointplace.model.problem import Problem


def capped(problem: Problem, ratio: float, cost: float | None = None) -> Problem:
    """The problem with no weight far above the others. It is the same object if it has none.

    A weight stays if its w·d² is within `ratio` of the median one, a short distance counting as the median
    distance. Given the `cost` of a good placement, it stays if its w·d² is within `ratio` of that cost, or if
    it is within `ratio` of the lightest weight.
    """
    weight, distance = problem.weight, problem.distance
    if not distance.any():
        return problem
    squared = np.maximum(distance, np.median(distance[distance > 0])) ** 2
    if cost is None:
        usual = np.median(weight * squared) / squared
    else:
        usual = np.maximum(weight.min(), cost / squared)
    lowered = np.minimum(weight, ratio * usual)
    return replace(problem, weight=lowered) if (lowered < weight).any() else problem
