import itertools
import math

import pytest

from pointplace import Problem, diagnose, generate, solve


def diagnosed(problem, **options):
    return diagnose(problem, solve(problem, threads=1, **options))


def test_a_triangle_shares_its_excess_equally():
    """Sides 1, 1 and 3 have residuals of 1/3, so the cost is 1/3 of Σd² = 11, and each point has a third."""
    found = diagnosed(Problem.from_edges([("A", "B", 1), ("B", "C", 1), ("A", "C", 3)]))
    assert sorted(row.weighted for row in found.residuals) == pytest.approx([-1 / 3, 1 / 3, 1 / 3])
    assert list(found.point_shares.values()) == pytest.approx([1 / 3] * 3)
    assert found.misfit == pytest.approx(math.sqrt(1 / 33))


def test_a_wrong_measurement_comes_first():
    edges = [(a, b, b - a + 2 * ((a, b) == (1, 4))) for a, b in itertools.combinations(range(7), 2)]
    found = diagnosed(Problem.from_edges(edges))
    assert (found.residuals[0].a, found.residuals[0].b, found.residuals[0].measured) == ("1", "4", 5)
    assert set(list(found.point_shares)[:2]) == {"1", "4"}


def test_warns_of_square_roots_until_they_are_squared():
    problem = Problem.from_edges([(a, b, math.sqrt(b - a)) for a, b in itertools.combinations(range(7), 2)])
    assert "--power" in diagnosed(problem).warning
    assert diagnosed(problem, power=2).warning is None


def test_noise_of_known_size_is_no_cause_for_a_warning():
    """Ten cells leave each distance 30% out, as its variance says."""
    found = diagnosed(generate(12, cells=10, density=1)[0])
    assert found.misfit > 0.2
    assert found.warning is None


def test_a_problem_with_no_measurement():
    found = diagnosed(Problem.from_edges([], labels="AB"))
    assert (found.misfit, found.residuals, found.point_shares) == (0, (), {"A": 0, "B": 0})
