import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pointplace import Problem, diagnose, generate, make_map, read, solve
from pointplace.analysis.neighbours import rank_error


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


def quickly(problem, **options):
    return diagnosed(problem, solver="local-search:effort=0.1", **options)


def test_the_rank_error_of_two_swapped_ends():
    """Of 8 partners, an end's nearest two come 7th and 6th, and its old neighbour has it 8th."""
    problem = Problem.from_edges([(a, b, b - a) for a, b in itertools.combinations(range(9), 2)])
    assert rank_error(problem, np.arange(9.0) ** 1.01) == 0
    end, beside = (5 + 4) / 2, 6 / 2
    assert rank_error(problem, np.array([8.0, 1, 2, 3, 4, 5, 6, 7, 0])) == pytest.approx(
        2 * (end + beside) / 8 / 9
    )


def test_a_ring_has_no_order():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    found = quickly(Problem.from_matrix(pdist(np.column_stack([np.cos(angles), np.sin(angles)]))))
    assert "order is doubtful" in found.warning


def test_a_right_order_with_distorted_gaps_is_called_that():
    problem = Problem.from_edges([(a, b, (b - a) ** 0.5) for a, b in itertools.combinations(range(20), 2)])
    warning = quickly(problem).warning
    assert "gaps are distorted" in warning and "--power auto" in warning


def test_the_misfit_is_on_the_measured_scale_whatever_the_power():
    """Cube roots with 8% of noise are 24% off once they are cubed."""
    rng = np.random.default_rng(0)
    pairs = itertools.combinations(range(20), 2)
    problem = Problem.from_edges([(a, b, (b - a) ** (1 / 3) * rng.normal(1, 0.08)) for a, b in pairs])
    mapped = make_map(problem, "local-search:effort=0.1", power=3, threads=1)
    for found in (quickly(problem, power=3), mapped.diagnostics):
        assert found.misfit == pytest.approx(0.08, rel=0.15) and found.warning is None


def test_unlinked_pairs_do_not_count_against_a_good_linkage_map():
    """The fractions are exact, but those over 0.45 came out just over 0.5, which reads as hundreds of cM."""
    x = np.arange(30) * 8.0
    fraction = (1 - np.exp(-np.abs(x[:, None] - x) / 50)) / 2
    lod = np.where(fraction > 0.45, 0.5, 100 * (0.5 - fraction))
    found = quickly(read(np.where(fraction > 0.45, 0.4999, fraction), format="linkage", weight_matrix=lod))
    assert found.misfit < 0.15 and found.warning is None
