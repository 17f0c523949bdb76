"""One heavy weight or one huge distance must neither excuse a wrong order nor prevent a proof."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from fractions_reference import exact_value

from pointplace import Problem, Run, generate, least_squares, solve
from pointplace.harness.checking.reference import optimum
from pointplace.heuristics.tempered import tempered
from pointplace.instances.uniform import uniform

ROUTES = [
    "auto",
    "exhaustive",
    "bnb",
    "bnb:tree=insert,warm_start=false",
    "qp-active-set",
    "stress:warm_start=false",
]


def heavy(problem, weight, rows=(3,)):
    return replace(problem, weight=np.where(np.isin(np.arange(len(problem.a)), rows), weight, problem.weight))


def with_a_far_point(problem, distance):
    n, noise = problem.n_points, np.random.default_rng(0).random(problem.n_points) * problem.distance.mean()
    added = np.arange(n), np.full(n, n), distance + noise, np.full(n, problem.weight.mean())
    columns = problem.a, problem.b, problem.distance, problem.weight
    return Problem((*problem.labels, "far"), *map(np.append, columns, added))


def assert_proved(problem, route):
    found, least = solve(problem, route, time_limit=None, threads=1), optimum(problem)
    assert found.status == "optimal"
    assert Fraction(found.lower_bound) <= least and found.cost * (1 - 1e-6) <= least


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [1e12, 1e14, 1e16])
def test_a_distance_that_is_known_exactly(route, weight):
    for seed in range(6):
        assert_proved(heavy(uniform(6, seed), weight, range(seed, seed + 1 + seed % 3)), route)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("distance", [1e6, 1e9, 1e12])
def test_a_point_far_away(route, distance):
    for seed in range(3):
        assert_proved(with_a_far_point(uniform(5, seed), distance), route)


def test_a_huge_distance_that_hangs_from_a_block():
    noisy = uniform(6, 2)
    edges = zip(np.take(noisy.labels, noisy.a), np.take(noisy.labels, noisy.b), noisy.distance, strict=True)
    assert_proved(Problem.from_edges([*edges, (noisy.labels[0], "far", 1e9)]), "auto")


def test_a_heavy_pair_that_is_measured_again():
    problem = heavy(uniform(6, 1), 1e16)
    columns = problem.a, problem.b, problem.distance, problem.weight
    again = problem.a[3], problem.b[3], 0.77, 1.0
    assert_proved(Problem(problem.labels, *map(np.append, again, columns)), "auto")


def test_larger_problems_are_proved_at_the_cost_that_a_milder_extreme_gives():
    """From a weight of 1e9, or a distance of 1e6, the optimum moves by less than the gap."""
    problem = generate(40, 1)[0]
    weight, length = problem.weight.mean(), problem.distance.mean()
    for mild, wild in (
        (heavy(problem, 1e9 * weight), heavy(problem, 1e16 * weight)),
        (with_a_far_point(problem, 1e6 * length), with_a_far_point(problem, 1e9 * length)),
    ):
        first, second = solve(mild, time_limit=None), solve(wild, time_limit=None)
        assert first.status == second.status == "optimal"
        assert second.cost == pytest.approx(first.cost, rel=2e-6)


@pytest.mark.parametrize("points", [5, 12, 60, 300])
@pytest.mark.parametrize("weighted", [False, True])
def test_data_that_fits_to_six_digits_is_optimal(points, weighted):
    x = np.random.default_rng(points).random(points)
    distances = np.round(np.abs(x[:, None] - x), 6)
    problem = Problem.from_matrix(distances, 1 / (distances + 0.05) if weighted else None)
    found = solve(problem, time_limit=None, threads=1)
    assert found.status == "optimal" and (points < 300 or found.nodes < 100)


@pytest.mark.parametrize("seed", range(10))
def test_least_squares_keeps_its_digits(seed):
    problem = with_a_far_point(heavy(uniform(5, seed), 1e16, range(seed % 3)), 1e9)
    rank = np.append(np.random.default_rng(seed).permutation(5), -1)
    signs = np.sign(rank[problem.a] - rank[problem.b])
    exact = exact_value(problem, signs)
    assert exact * (1 - 1e-8) <= least_squares(problem, signs)[1] <= exact


@pytest.mark.parametrize("rows", [(3,), (0, 1, 5), range(10)])
def test_tempering_only_lowers_weights_and_keeps_the_optimum(rows):
    """Rows 0, 1 and 5 are a triangle that cannot close, so those weights make the cost and must stay."""
    problem = heavy(uniform(6, 4), 1e16, rows)
    milder = tempered(problem, Run(), 1e6)
    assert (milder.weight <= problem.weight).all() and (len(rows) > 1 or milder.weight.max() < 1e9)
    assert optimum(milder) >= optimum(problem) * (1 - 1e-5)
