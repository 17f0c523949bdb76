"""Each kernel against its plain formula."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from pointplace import Problem, Run, generate, least_squares
from pointplace.heuristics.annealing import NO_FLIPS, _walk
from pointplace.heuristics.crossing import crossed
from pointplace.heuristics.descent import moved, order_of
from pointplace.heuristics.fit import NO_INVERSE, fit
from pointplace.heuristics.graph import cost_of, graph_of
from pointplace.heuristics.moves import flips_of, walk_from
from pointplace.heuristics.smoothing import smoothed
from pointplace.heuristics.spanning import HEAVIEST, RELIABLE, SHORTEST, grow
from pointplace.numerics.green import green
from pointplace.numerics.least_squares import signs_of


def scattered(problem, seed=0):
    return np.random.default_rng(seed).uniform(0, problem.n_points, problem.n_points)


def apart(problem, x):
    return x[problem.a] - x[problem.b]


@pytest.mark.parametrize("dense", [True, False])
def test_fit_is_the_least_squares_placement_for_the_signs(dense):
    """Rounding the start makes ties, which go by index."""
    problem = generate(30)[0]
    graph, start = graph_of(problem), scattered(problem).round()
    x = fit(graph, green(problem, Run()) if dense else NO_INVERSE, start)
    expected, _ = least_squares(problem, signs_of(problem, start))
    np.testing.assert_allclose(apart(problem, x), apart(problem, expected), atol=1e-9 if dense else 1e-3)
    assert cost_of(graph, x) == pytest.approx(problem.cost(x), rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_first_point_moves_to_its_best_place(seed):
    """The others have not moved yet, so no place on a fine grid may be better."""
    problem = generate(8, seed)[0]
    x = scattered(problem, seed)
    best = moved(graph_of(problem), x)[0]
    on_grid = min(problem.cost([place, *x[1:]]) for place in np.linspace(-10, 20, 1000))
    assert problem.cost([best, *x[1:]]) <= on_grid


def test_trees_match_scipy():
    problem = generate(40, density=0.2)[0]
    graph, ends = graph_of(problem), (problem.a, problem.b)
    shortest = dijkstra(csr_array((problem.distance, ends), (40, 40)), directed=False, indices=3)
    np.testing.assert_allclose(grow(graph, 3, SHORTEST).length, shortest)
    link = grow(graph, 3, HEAVIEST).link
    heaviest = -minimum_spanning_tree(csr_array((-problem.weight, ends), (40, 40))).sum()
    assert problem.weight[link[link >= 0]].sum() == pytest.approx(heaviest)


def test_the_reliable_path_avoids_a_light_short_cut():
    problem = Problem.from_edges([("A", "B", 5, 1), ("B", "C", 5, 1), ("A", "C", 3, 0.001)])
    assert grow(graph_of(problem), 0, RELIABLE).length.tolist() == [0, 5, 10]


def flips_for(problem, dense):
    return flips_of(graph_of(problem)) if dense else NO_FLIPS


@pytest.mark.parametrize(("density", "dense"), [(0.15, False), (0.3, True), (1, True)])
def test_annealing_keeps_exact_account(density, dense):
    """After many moves, x and the sum of the gains are what a fresh solve of the order gives."""
    problem = generate(35, density=density)[0]
    problem = replace(problem, distance=np.where(problem.distance < 1, 0, problem.distance))
    graph = graph_of(problem)
    inverse, start = green(problem, Run()), scattered(problem)
    order, x = order_of(start), fit(graph, inverse, start)
    head_start, walk = 1e6, walk_from(order, x, np.random.default_rng(0))
    rows, softness = flips_for(problem, True) if dense else np.zeros((1, 35)), 1 / graph.total_weight
    behind = _walk(
        graph, inverse, rows, softness, walk, x.copy(), head_start, 50.0, 1.0, 2000, 0.2 * dense, 35
    )
    before = least_squares(problem, signs_of(problem, start))[1]
    expected, after = least_squares(problem, signs_of(problem, np.argsort(order)))
    assert sorted(order) == list(range(35)) and after < before
    assert behind - head_start == pytest.approx(after - before, rel=1e-6)
    np.testing.assert_allclose(apart(problem, x), apart(problem, expected), atol=1e-6)


@pytest.mark.parametrize("dense", [True, False])
def test_smoothing_solves_for_signs_that_fade_within_the_width(dense):
    problem = generate(20)[0]
    inverse, start = green(problem, Run()), scattered(problem)
    x = smoothed(graph_of(problem), inverse, flips_for(problem, dense), start, np.array([4.0]), Run())
    push = problem.weight * problem.distance * np.clip(apart(problem, start) / 4, -1, 1)
    load = np.bincount(problem.a, push, 20) - np.bincount(problem.b, push, 20)
    np.testing.assert_allclose(x, inverse @ load, atol=1e-9)


def test_crossing_takes_the_better_end_of_each_parent():
    """Two triangles, joined by one measurement. Each parent folds one of them, and the child neither."""
    sides = [(0, 1, 1), (1, 2, 2), (0, 2, 3), (2, 3, 9), (3, 4, 2), (4, 5, 1), (3, 5, 3)]
    problem = Problem.from_edges([(a, b, d, 5 if d == 1 else 1) for a, b, d in sides])
    graph, inverse = graph_of(problem), green(problem, Run())
    x, y = (fit(graph, inverse, np.array(at, float)) for at in ([1, 0, 3, 12, 14, 15], [0, 1, 3, 12, 15, 14]))
    assert min(problem.cost(x), problem.cost(y)) > 1
    assert problem.cost(crossed(graph, inverse, x, y)) < 1e-20
