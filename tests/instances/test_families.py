import math

import numpy as np
import pytest

from pointplace import InputError, generate
from pointplace.instances.sparse import sparse
from pointplace.instances.uniform import uniform
from pointplace.model.blocks import components


def true_distances(problem, truth):
    x = np.array([truth[label] for label in problem.labels])
    return np.abs(x[problem.a] - x[problem.b])


def test_points_are_one_apart_on_average_and_their_labels_hide_the_order():
    x = np.array(list(generate(200)[1].values()))
    gaps = np.diff(np.sort(x))
    assert gaps.min() >= 0.03 and gaps.mean() == pytest.approx(1)
    assert abs(np.corrcoef(x, np.arange(200))[0, 1]) < 0.25


@pytest.mark.parametrize("family", [generate, sparse])
@pytest.mark.parametrize("cells", [10, 100])
def test_a_measurement_is_the_mean_of_exponential_draws(family, cells):
    """Over the true distance, such a mean has mean 1 and variance 1/cells."""
    problem, truth = family(200, cells=cells)
    ratio = problem.distance / true_distances(problem, truth)
    assert (ratio.mean(), ratio.var()) == (pytest.approx(1, abs=0.015), pytest.approx(1 / cells, rel=0.07))
    np.testing.assert_allclose(problem.weight, cells / problem.distance**2)


def test_unit_weights_change_nothing_else():
    weighted, unit = generate(20, 3)[0], generate(20, 3, weights="unit")[0]
    assert np.array_equal(weighted.distance, unit.distance) and set(unit.weight) == {1}


def test_density_is_the_share_of_pairs_measured():
    assert generate(200, density=0.2)[0].n_measurements == pytest.approx(0.2 * 200 * 199 / 2, rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_a_thin_problem_is_connected_with_two_neighbours_a_point(seed):
    problem = generate(12, seed, density=0.25)[0]
    assert len(components(problem)) == 1 and np.bincount(np.append(problem.a, problem.b)).min() >= 2


def test_each_sparse_point_draws_distinct_partners():
    problem = sparse(50, per_point=7)[0]
    assert [len(set(problem.b[problem.a == point])) for point in range(50)] == [7] * 50


def test_uniform_measures_each_pair_once():
    """The uniform distribution has mean 1/2 and variance 1/12."""
    problem = uniform(100)
    assert len(set(zip(problem.a, problem.b, strict=True))) == problem.n_measurements == 4950
    assert (problem.distance.mean(), problem.distance.var()) == pytest.approx((1 / 2, 1 / 12), rel=0.05)
    assert set(problem.weight) == {1}


@pytest.mark.parametrize(
    "family", [lambda s: generate(9, s)[0], lambda s: sparse(50, s)[0], lambda s: uniform(9, s)]
)
def test_the_seed_decides_the_problem(family):
    assert family(1).distance.tolist() == family(1).distance.tolist() != family(2).distance.tolist()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("points", 2),
        ("points", 10**6),
        ("points", 7.5),
        ("seed", -1),
        ("cells", 0),
        ("cells", math.inf),
        ("density", 0),
        ("density", math.nan),
        ("density", 0.001),
        ("weights", "lod"),
    ],
)
def test_bad_settings_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        generate(**{"points": 50, name: value})
