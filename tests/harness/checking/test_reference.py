from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from fractions_reference import exact_value
from liars import TRIANGLE

from pointplace import Problem
from pointplace.harness.checking.rational import exact_cost, is_exact_fit
from pointplace.harness.checking.reference import least_cost, node_value, optimum
from pointplace.instances.awkward import (
    awkward_block,
    awkward_problem,
    with_extreme_weights,
    with_huge_distances,
)
from pointplace.numerics.ordered_fit import ordered_fit
from pointplace.search.append import AppendTree


def triangle(weights=(1, 1, 1), distances=(1, 1, 3)):
    return Problem.from_edges(zip("ABA", "BCC", distances, weights, strict=True))


def test_a_node_keeps_its_order_with_ties():
    """With B first, and A and C at t and t + g, (t−1)² + (t+g−1)² + (g−3)² is least at t = 0, g = 2."""
    tree = AppendTree(TRIANGLE)
    assert node_value(TRIANGLE, tree.child(tree.root(), 1)) == 3
    assert node_value(TRIANGLE, tree.child(tree.root(), 0)) == 1 / 3


def test_an_order_that_contradicts_itself_has_no_placement():
    assert least_cost(TRIANGLE, ~np.eye(3, dtype=bool)) == np.inf


def test_nothing_is_rounded():
    """Springs in a ring that is 1 too long cost 1 / Σ (1/w). The float 0.3 is not that decimal."""
    assert optimum(triangle((1, 1, 1e16))) == 1 / (2 + Fraction(1, 10**16))
    assert (
        exact_cost(triangle(distances=(0.1, 0.1, 0.3)), [0, 0.1, 0.2]) == (Fraction(0.3) - Fraction(0.2)) ** 2
    )


@pytest.mark.parametrize("extreme", [lambda problem, rng: problem, with_extreme_weights, with_huge_distances])
def test_the_optimum_is_the_least_squares_of_the_best_signs(extreme):
    """Every vector of signs is tried, by another elimination in fractions."""
    problems = [extreme(awkward_problem(seed, 5), np.random.default_rng(seed)) for seed in range(20)]
    few = [problem for problem in problems if problem.n_measurements <= 6]
    assert len(few) > 8
    for problem in few:
        signs = product((1, -1), repeat=problem.n_measurements)
        assert optimum(problem) == min(exact_value(problem, each) for each in signs)


@pytest.mark.parametrize("seed", range(10))
def test_an_order_has_its_non_negative_least_squares_and_the_root_the_optimum(seed):
    block = awkward_block(seed, 6)
    rank = np.random.default_rng(seed).permutation(block.n_points)
    fitted = ordered_fit(block, np.argsort(rank))[1]
    assert least_cost(block, rank[:, None] < rank) == pytest.approx(fitted, rel=1e-9, abs=1e-25)
    assert node_value(block, AppendTree(block).root()) == float(optimum(block))


def test_an_exact_fit_misses_no_distance_by_more_than_1e_8_of_itself():
    """The short side is 1e8, so it may be missed by 1, whatever the weights and the other sides."""
    problem = triangle(weights=(1e-16, 1, 1e16), distances=(1e8, 1e12, 1e12 + 1e8))
    assert is_exact_fit(problem, [0, 1e8 + 1, 1e12 + 1e8])
    assert not is_exact_fit(problem, [0, 1e8 + 1.001, 1e12 + 1e8])


def test_a_chain_that_hangs_from_a_problem_costs_nothing_but_a_repeated_pair_does():
    """The triangle costs 1/3, and two measurements 2 apart cost 2."""
    rows = [("A", "B", 1), ("B", "C", 1), ("A", "C", 3)]
    chain = [("C", 0, 5), *((point, point + 1, 1e6) for point in range(50))]
    assert optimum(Problem.from_edges([*rows, *chain])) == Fraction(1, 3)
    assert optimum(Problem.from_edges([*rows, ("C", "D", 1), ("C", "D", 3)])) == Fraction(7, 3)
