import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pointplace import InputError, Problem, Run, generate, make_map, solve
from pointplace.assays.choice import best_model
from pointplace.assays.noise import known_noise, misfit_beyond

QUICK = {"solver": "local-search:effort=0.1", "threads": 1}


def roots(unit=1.0):
    return Problem.from_edges([(a, b, unit * (b - a) ** 0.5) for a, b in itertools.combinations(range(9), 2)])


def test_distances_that_fit_a_line_are_solved_as_they_are():
    problem = generate(15, 0)[0]
    result = make_map(problem, bootstrap=5, **QUICK)
    assert result.solution.cost == pytest.approx(solve(problem, **QUICK).cost)
    assert result.bootstrap.method == "variance"


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_square_roots_are_squared_to_a_map_of_readable_length(unit):
    result = make_map(roots(unit), **QUICK)
    assert sorted(result.solution.positions.values()) == pytest.approx(np.linspace(0, 100, 9), rel=0.01)
    assert "power 2" in result.model.steps[0]
    assert "36 of 36 pairs are measured once" in result.no_copies


def test_a_small_gain_does_not_take_the_unit_away():
    """Points in a strip fit a little better with a power, though their distances are exact."""
    problem = Problem.from_matrix(pdist(np.random.default_rng(0).random((60, 2)) * [1, 0.5]))
    assert solve(problem, power="auto", **QUICK).power > 1
    assert best_model(problem, Run()).settings["power"] == 1


def test_the_users_power_is_kept_or_refused():
    assert best_model(roots(), Run(), 3).settings["power"] == 3
    for power in (0, -1, float("nan"), 1e9):
        with pytest.raises(InputError, match="power"):
            best_model(roots(), Run(), power)


def test_repeats_are_averaged_before_the_power():
    """Each pair is measured 10% short and 10% long, so the means are exact."""
    rows = [(a, b, f * (b - a) ** 0.5) for a, b in itertools.combinations(range(9), 2) for f in (0.9, 1.1)]
    result = make_map(Problem.from_edges(rows), bootstrap=5, **QUICK)
    assert result.diagnostics.misfit < 1e-6 and result.bootstrap.method == "measurements"


def test_the_misfit_beyond_the_noise():
    """Repeats 0.1 either side have variance 0.02. Means of 1, 1 and 3, each of weight 2, cost 2/3."""
    sides = [("A", "B", 1), ("B", "C", 1), ("A", "C", 3)]
    problem = Problem.from_edges([(a, b, d + error) for a, b, d in sides for error in (-0.1, 0.1)])
    assert known_noise(problem) == pytest.approx(0.02)
    assert misfit_beyond(0.02, problem, np.array([0, 4 / 3, 8 / 3])) == pytest.approx(2 / 3 - 0.02)


@pytest.mark.parametrize("edges", [[], [("A", "B", 0)], [("A", "B", 0), ("B", "C", 0), ("A", "C", 0)]])
@pytest.mark.parametrize("power", [None, 2])
def test_nothing_to_fit(edges, power):
    assert make_map(Problem.from_edges(edges, labels="AB"), power=power, **QUICK).solution.cost == 0
