"""Every exact route of the paper, and OR-Tools, against exhaustive search and against known costs."""

import csv
from functools import cache

import pytest

from pointplace import read, solve
from pointplace.instances.awkward import awkward_problem

PAIRS = [
    "bnb:tree=append,bound=ordered",
    "bnb:tree=append,bound=frontier",
    "bnb:tree=append,bound=qp",
    "bnb:tree=append,bound=qp-active-set",
    "bnb:tree=insert,bound=ordered",
]
COLD = [f"{pair},warm_start=false" for pair in PAIRS]


@cache
def reference(seed, points):
    problem = awkward_problem(seed, points)
    return problem, solve(problem, "exhaustive", threads=1)


@pytest.mark.parametrize("spec", [*PAIRS, *COLD, "bnb:split=false,warm_start=false", "ortools"])
def test_equal_to_exhaustive_search_on_awkward_problems(spec):
    """The costs agree within the gap or as exact fits, and neither bound is above the other's cost."""
    slow = "qp" in spec.replace(",", "=").split("=") or spec == "ortools"
    for seed in range(25 if slow else 100):
        problem, truth = reference(seed, 5 if slow else 7)
        found = solve(problem, spec, threads=1)
        assert (found.status, truth.status) == ("optimal", "optimal"), seed
        assert found.cost == pytest.approx(truth.cost, rel=1e-6, abs=1e-12 * problem.sum_of_squares), seed
        assert found.lower_bound <= truth.cost, seed
        assert truth.lower_bound <= found.cost, seed


def known_cost(data, file):
    with open(data / "known_costs.csv", newline="") as rows:
        return next(float(row["cost"]) for row in csv.DictReader(rows) if row["file"] == file)


@pytest.mark.parametrize("name", ["plato7", "vegetables", "gruijter", "supreme_court"])
def test_the_routes_agree_on_the_classic_matrices(data, name):
    file = f"classic/{name}.csv"
    for spec in ["exhaustive", "subset-dp", "ortools", *PAIRS]:
        found = solve(read(data / file), spec, threads=1)
        assert (found.status, found.cost) == ("optimal", pytest.approx(known_cost(data, file), rel=1e-8)), (
            spec
        )


@pytest.mark.parametrize(
    "file, spec", [("linkage/arabidopsis_chr2.csv", "qp-active-set"), ("classic/ekman.csv", "subset-dp")]
)
def test_larger_real_data(data, file, spec):
    found = solve(read(data / file), spec, threads=1)
    assert (found.status, found.cost) == ("optimal", pytest.approx(known_cost(data, file), rel=1e-8))
