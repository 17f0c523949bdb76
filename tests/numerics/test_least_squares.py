import numpy as np
import pytest
from fractions_reference import exact_value

from pointplace import least_squares
from pointplace.heuristics.spanning import rough_placement
from pointplace.instances.awkward import awkward_problem
from pointplace.numerics.least_squares import signs_of


@pytest.mark.parametrize("seed", range(60))
def test_the_value_is_just_under_the_exact_one(seed):
    """Rational arithmetic has no rounding. Some signs are left out, which makes several components."""
    problem, rng = awkward_problem(seed), np.random.default_rng(seed)
    signs = signs_of(problem, rough_placement(problem)) * (rng.random(problem.n_measurements) < 0.8)
    x, value = least_squares(problem, signs)
    exact = float(exact_value(problem, signs))
    rounding = 1e-12 * (exact * problem.sum_of_squares) ** 0.5 + 1e-20 * problem.sum_of_squares
    assert exact - rounding <= value <= exact
    residuals = (x[problem.a] - x[problem.b] - signs * problem.distance) * signs
    assert problem.weight @ residuals**2 <= exact * (1 + 1e-9) + rounding
