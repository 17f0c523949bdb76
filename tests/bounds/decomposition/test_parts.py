"""The two bounds that need no solver, against independent answers."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from pointplace import Problem, Run, solve
from pointplace.bounds.decomposition.cycles import cycle_bounds
from pointplace.bounds.stress import unsigned
from pointplace.heuristics.quick_start import quick_start
from pointplace.instances.awkward import awkward_block


def ring_bound(distance, weight):
    rows = np.arange(len(distance), dtype=np.uint32)
    ring = Problem(tuple(rows), rows, np.roll(rows, 1), distance, weight)
    return cycle_bounds(ring.distance, ring.weight, rows, np.array([0, len(rows)]))[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_short_cycle_has_its_optimum_over_all_signs_in_rationals(seed):
    rng = np.random.default_rng(seed)
    distance, weight = rng.exponential(size=3 + seed % 7), 10 ** rng.uniform(-8, 8, 3 + seed % 7)
    excess = min(abs(sum(signed)) for signed in product(*[(Fraction(d), -Fraction(d)) for d in distance]))
    optimum = excess**2 / sum(1 / Fraction(w) for w in weight)
    assert optimum * (1 - 1e-8) <= Fraction(ring_bound(distance, weight)) <= optimum


@pytest.mark.parametrize(
    ("distance", "excess"),
    [([1] * 999, 1), ([1] * 1000, 0), ([1] * 999 + [1004], 5), ([1] * 99 + [500, 300], 101)],
)
def test_long_cycles_that_cannot_close(distance, excess):
    """An odd number of ones never cancels; and 500 is 101 more than all the rest."""
    assert ring_bound(distance, np.ones(len(distance))) == pytest.approx(excess**2 / len(distance))


@pytest.mark.parametrize("seed", range(10))
def test_a_long_cycle_that_closes_has_no_bound(seed):
    half = np.random.default_rng(seed).integers(1, 1000, 20) ** 3
    assert ring_bound(np.append(half, [*half[2:], half[0] + half[1]]), np.ones(39)) == 0


def test_the_relaxation_is_under_the_optimum_from_any_start():
    above_half = 0
    for seed in range(40):
        problem = awkward_block(seed)
        optimum = solve(problem, "exhaustive").cost
        for start in (quick_start(problem, Run()), np.zeros(problem.n_points)):
            bound = unsigned.bound(problem, start, Run()).value
            assert 0 <= bound <= optimum
            above_half += bound > optimum / 2
    assert above_half > 10
