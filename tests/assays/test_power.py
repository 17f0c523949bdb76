from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from pointplace import Problem, Run, generate, read, solve
from pointplace.assays.power import choose_power
from pointplace.formats.truth import read_truth


def bent(power, seed=0, unit=1.0):
    """Distances that this power puts back on a line, with 2% of noise."""
    problem = generate(25, seed, cells=2500)[0]
    distance = problem.distance ** (1 / power)
    return replace(problem, distance=distance * unit, weight=distance**-2)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("power", [0.5, 1, 1.5, 2, 3.5])
def test_the_power_that_bent_the_distances_is_found(power, unit):
    assert choose_power(bent(power, unit=unit), Run()) == power


@pytest.mark.parametrize("seed", range(5))
def test_noise_alone_leaves_the_power_at_one(seed):
    assert choose_power(generate(20, seed)[0], Run()) == 1


def test_components_share_one_power():
    parts = {"x": bent(2, 0), "y": bent(2, 1)}
    edges = [
        (f"{name}{a}", f"{name}{b}", d, w)
        for name, part in parts.items()
        for a, b, d, w in zip(part.a, part.b, part.distance, part.weight, strict=True)
    ]
    assert choose_power(Problem.from_edges([*edges, ("p", "q", 0)], labels=["alone"]), Run()) == 2


@pytest.mark.parametrize(
    "edges",
    [
        [],
        [(0, 1, 1), (1, 2, 5)],
        [(i, j, 0) for i in range(5) for j in range(i)],
        [(i, j, i - j) for i in range(5) for j in range(i)],
    ],
    ids=["nothing", "tree", "zeros", "exact"],
)
def test_data_that_fits_as_it_is_gets_one(edges):
    assert choose_power(Problem.from_edges(edges, labels=[0]), Run()) == 1


def test_an_expired_run_gets_one():
    assert choose_power(bent(2), Run(time_limit=0)) == 1


def test_a_power_that_overflows_is_passed_over():
    """1e100 cannot be raised to 3.5 or more."""
    assert choose_power(bent(2.5, unit=1e100), Run()) <= 3


@pytest.mark.parametrize("name", ["wang2016_chr21", "bintu2018_hct116_34-37Mb_auxin_celldiv"])
def test_fish_data_comes_out_in_the_genomes_order(data, name):
    solution = solve(read(data / f"fish/{name}.csv"), "local-search:effort=0.1", power="auto", time_limit=8)
    truth = read_truth(data / f"fish/{name}_truth.csv")
    assert abs(spearmanr([truth[label] for label in solution.order], np.arange(len(truth))).statistic) >= 0.99
