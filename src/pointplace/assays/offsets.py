"""An error of one point that lengthens all its distances alike.

In FISH, a probe whose spots are blurred by a variance u adds u to its mean squared distance from every other.
More cells do not average that away, and a line can meet it only by moving the locus.
"""

from dataclasses import replace

import numpy as np

from pointplace.assays.power import Transform, fitted_as_measured
from pointplace.assays.trial import trial_map
from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_PAIRS_A_POINT = 5
"""With fewer, an offset cannot be told from a position."""
_ROUNDS = 3
_SWEEPS = 30
_LEAST_LEFT = 0.2
"""The share of a distance that offsets never take away."""


def can_fit_offsets(problem: Problem) -> bool:
    return problem.n_measurements >= _PAIRS_A_POINT * problem.n_points


def fit_offsets(problem: Problem, transform: Transform, x: Floats) -> Floats:
    """Each point's offset from the median point's. They and the map `x` are fitted in turn."""
    offsets = _offsets_beside(problem, fitted_as_measured(problem, x, transform.power))
    for _ in range(_ROUNDS - 1):
        x = trial_map(transform(less_offsets(problem, offsets)), Run(), start=x)
        offsets = _offsets_beside(problem, fitted_as_measured(problem, x, transform.power))
    return offsets


def less_offsets(problem: Problem, offsets: Floats) -> Problem:
    corrected = problem.distance - offsets[problem.a] - offsets[problem.b]
    return replace(problem, distance=np.maximum(corrected, _LEAST_LEFT * problem.distance))


def with_other_probes(problem: Problem, offsets: Floats, rng: np.random.Generator) -> Problem:
    """Gives each point another's offset as well, with either sign.

    Offsets can stand in for part of a wrong order, most of all near the ends. Copies that all had the same
    ones would all agree on that order.
    """
    return less_offsets(problem, rng.permutation(offsets) * rng.choice([-1, 1], len(offsets)))


def _offsets_beside(problem: Problem, fitted: Floats) -> Floats:
    """The weighted least-squares u of distance − fitted = u_a + u_b, by Jacobi's method with half steps."""

    def by_point(values: Floats) -> Floats:
        return np.bincount(problem.a, values, problem.n_points) + np.bincount(
            problem.b, values, problem.n_points
        )

    total = by_point(problem.weight)
    offsets = np.zeros(problem.n_points)
    for _ in range(_SWEEPS):
        left = problem.distance - fitted - offsets[problem.a] - offsets[problem.b]
        offsets += by_point(problem.weight * left) / np.where(total > 0, 2 * total, 1)
    return np.where(total > 0, offsets - np.median(offsets[total > 0]), 0)
