"""No measurement may excuse the misfit of another, and exact data needs no proof."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from liars import TRIANGLE, run_cli

from pointplace import InputError, Problem, Result, solve
from pointplace.harness.checking.rational import is_exact_fit
from pointplace.harness.checking.reference import optimum
from pointplace.instances.awkward import two_scale_problem
from pointplace.numerics.rounding import exact_fit, fits_exactly


def beside_a_chain(seed, step=1e6, links=120):
    rng = np.random.default_rng(seed)
    rows = [(f"p{a}", f"p{b}", rng.uniform(0.1, 1), 1) for a, b in combinations(range(7), 2)]
    rows += [("p0", "c0", step, 1), ("p1", "c0", step, 1e-3)]
    return Problem.from_edges(rows + [(f"c{k}", f"c{k + 1}", step, 1) for k in range(links - 1)])


def measured(x, pairs, weights=None):
    a, b = np.transpose(pairs)
    labels = tuple(f"p{point}" for point in range(len(x)))
    return Problem(labels, a, b, np.abs(x[a] - x[b]), np.ones(len(a)) if weights is None else weights)


def placement(problem, found):
    return [found.positions[label] for label in problem.labels]


@pytest.mark.parametrize("seed", range(6))
def test_a_long_chain_does_not_excuse_a_wrong_map(seed):
    problem = beside_a_chain(seed)
    found = solve(problem, threads=1)
    assert found.status == "optimal" and found.gap <= 1e-6
    assert found.cost == pytest.approx(float(optimum(problem)), rel=1e-6)


@pytest.mark.parametrize("spec", ["auto", "bnb:warm_start=false", "exhaustive"])
def test_a_mixture_of_two_scales_is_optimal_only_at_the_optimum_or_an_exact_fit(spec):
    proved = 0
    for seed in range(30):
        problem = two_scale_problem(seed)
        found = solve(problem, spec, threads=1)
        if found.status == "optimal" and not is_exact_fit(problem, placement(problem, found)):
            assert found.cost * (1 - 1e-6) <= optimum(problem), seed
            proved += 1
    assert proved >= 15


def test_the_rule_is_the_same_whatever_else_is_measured():
    """A and B are 1 apart, and are placed 1 + 2e-8 or 1 + 5e-9 apart."""
    for weight, far in [(1, 2), (1e-20, 2), (1e20, 2), (1, 2.0**60)]:
        problem = Problem.from_edges([("A", "B", 1, weight), ("A", "C", far, 1)])
        assert not fits_exactly(problem, [0, 1 + 2e-8, far])
        assert fits_exactly(problem, [0, 1 + 5e-9, far])


def test_the_cost_that_plug_ins_may_stop_at_is_that_of_missing_the_least_measurement():
    problem = Problem.from_edges([("A", "B", 2, 3), ("B", "C", 1e9, 1e16)])
    assert exact_fit(problem) == pytest.approx(3 * (2e-8) ** 2, rel=1e-12, abs=0)


@pytest.mark.parametrize("spec", ["auto", "stress"])
@pytest.mark.parametrize("kind", ["tiny", "huge", "ties", "wide weights", "a chain", "between two chains"])
def test_exact_data_is_optimal(spec, kind):
    rng = np.random.default_rng(0)
    for _ in range(4):
        x = rng.random(14)
        x = {
            "tiny": x * 1e-90,
            "huge": x * 1e90,
            "ties": np.round(7 * x) * 0.1,
            "a chain": np.append(x[:7], 1e9 * np.arange(1, 8)),
            "between two chains": np.append(x[:8], 1e9 * np.array([-3, -2, -1, 1, 2, 3])),
        }.get(kind, x)
        pairs = list(combinations(range(14), 2))
        weights = 10 ** rng.uniform(0, 16 if kind == "wide weights" else 1, len(pairs))
        problem = measured(rng.permutation(x), pairs, weights)
        found = solve(problem, spec, threads=1)
        assert found.status == "optimal" and is_exact_fit(problem, placement(problem, found))
        assert found.cost == problem.cost(found.positions)
        assert list(found.positions.values()) == sorted(found.positions.values())
        assert min(found.positions.values()) == 0 or kind == "between two chains"


def test_exact_data_that_doubles_cannot_hold_ends_with_precision():
    """Whichever end is at 0, the other is at 1e12, where doubles are 1e-4 apart."""
    rows = [
        ("A", "B", 0.1),
        ("B", "C", 1e12),
        ("A", "C", 1e12 + 0.1),
        ("C", "D", 0.1),
    ]
    found = solve(Problem.from_edges(rows))
    assert (found.status, found.stop_reason) == ("feasible", "precision")


def test_a_bound_that_cancels_on_an_exact_block_does_not_prove_another_block():
    class Cancels:
        def solve(self, block, run):
            x = np.array([0, block.distance[0], block.distance[1]])
            return Result(x, 1e-13 * block.sum_of_squares if block.cost(x) == 0 else 0.0)

    exact = [("X", "Y", 1e9), ("Y", "Z", 1e9), ("X", "Z", 2e9)]
    found = solve(Problem.from_edges([("A", "B", 1), ("B", "C", 1), ("A", "C", 3), *exact]), Cancels())
    assert (found.status, found.lower_bound) == ("feasible", 0)


@pytest.mark.parametrize(
    ("distance", "weight"), [(1e-154, 1e308), (1e-163, 1e300), (1e-130, 1), (1e130, 1e-20), (1, 1e-300)]
)
def test_a_measurement_out_of_range_is_refused(distance, weight):
    with pytest.raises(InputError, match="Measurement 1: .* 'A' and 'B' is too .* 1e-250 to 1e250"):
        Problem.from_edges([("A", "B", distance, weight)] * 2)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("A", "B", 1e-70, 1), ("B", "C", 1, 1)], "over 1e.60 times the distance 1e-70 between 'A' and 'B'"),
        ([("A", "B", 1, 1e-110), ("B", "C", 1, 1)], "over 1e.100 times the weight 1e-110"),
        ([("A", "B", 0, 1e250), ("B", "C", 1e40, 1e160)], "outside 1e-250 to 1e250"),
    ],
)
def test_measurements_that_are_too_unlike_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        solve(Problem.from_edges(rows))


@pytest.mark.parametrize(("length", "weight"), [(1e-124, 1), (1e124, 1), (1e-124, 1e249), (1e124, 1e-249)])
def test_the_corners_of_the_range_are_solved(length, weight):
    found = solve(replace(TRIANGLE, distance=TRIANGLE.distance * length, weight=TRIANGLE.weight * weight))
    assert found.status == "optimal"
    assert found.cost == pytest.approx(weight * length * length / 3, rel=1e-9, abs=0)


def test_an_invalid_bound_exits_with_1(tmp_path, capfd):
    plugin = "from pointplace import Result\nclass High:\n    def solve(self, problem, run):\n"
    (tmp_path / "high.py").write_text(f"{plugin}        return Result([0, 1, 2], 50.0)\n")
    (tmp_path / "in.csv").write_text("a,b,distance\nA,B,1\nB,C,1\nA,C,3\n")
    status, out, _ = run_cli(capfd, "solve", tmp_path / "in.csv", "--plugins", tmp_path, "--solver", "High")
    assert status == 1 and "bound is invalid" in out
