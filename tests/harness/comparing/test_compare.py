import pickle
import signal
from dataclasses import replace

import liars
import numpy as np
import pytest
from liars import TRIANGLE

from pointplace import InputError, Problem, Result, compare, generate, read, solve
from pointplace.engine.plugins import load_catalog
from pointplace.harness.comparing.agreement import disagreements
from pointplace.harness.comparing.routes import suitable


def test_exact_solvers_agree_and_a_heuristic_shows_its_excess():
    """The order B, A, C costs 3 (each residual is 1), which is 800% above 1/3."""
    report = compare(TRIANGLE, ["bnb", "exhaustive", liars.Poor()])
    assert report.agree and report.proved
    assert [run.cost for run in report.runs] == pytest.approx([1 / 3, 1 / 3, 3])
    assert "+800%" in str(report) and "2 solvers agree on the optimum, 0.3333333333" in str(report)
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


@pytest.mark.parametrize(
    ("liar", "message"),
    [
        (liars.FalseProof(), "FalseProof proved the cost 3, but exhaustive proved 0.333333333333"),
        (liars.HighBound(), "HighBound gave the lower bound 0.333333366667, but the placement of exhaustive"),
        (liars.WrongCost(), "WrongCost claimed the cost 0.33333, but its positions cost 0.333333333333"),
        (liars.WrongCost(float("nan")), "WrongCost claimed the cost nan"),
        (liars.Raises(), "Raises failed: ZeroDivisionError: no luck"),
        (liars.Raises(SystemExit(0)), "Raises failed: SystemExit"),
        (liars.NoPlacement(), "NoPlacement failed: The solver must give 3 finite positions"),
    ],
)
@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_each_lie_is_caught_at_any_scale_and_the_others_still_run(liar, message, scale):
    report = compare(replace(TRIANGLE, distance=TRIANGLE.distance * scale), [liar, "exhaustive"])
    assert not report.agree and "agree on" not in str(report)
    assert [fault.solvers[0] for fault in report.faults] == [type(liar).__name__]
    assert report.runs[1].status == "optimal"
    assert scale != 1 or message in str(report)


def test_a_heuristic_can_refute_a_proof():
    report = compare(TRIANGLE, [liars.FalseProof(), "linear-solve"])
    assert not report.agree and not report.proved


def test_proofs_may_differ_within_their_gaps():
    exact = solve(TRIANGLE, "exhaustive")
    loose = replace(exact, cost=exact.cost * 1.05, lower_bound=exact.cost * 0.99, gap_limit=0.1)
    assert not disagreements([exact, loose], TRIANGLE)
    assert disagreements([exact, replace(loose, gap_limit=0.01)], TRIANGLE)


@pytest.mark.parametrize("far", [False, True])
def test_no_heavy_or_long_measurement_hides_a_lie(far):
    """The side C-D is met exactly, and makes Σ w·d² over 1e16 times the triangle's cost."""
    rows = [
        ("A", "B", 1, 1),
        ("B", "C", 1, 1),
        ("A", "C", 3, 1),
        ("C", "D", *((2**30, 1) if far else (1, 1e16))),
    ]
    for liar in (liars.FalseProof(), liars.HighBound(), liars.WrongCost()):
        assert not compare(Problem.from_edges(rows), [liar, "bnb"]).agree
    assert "+800%" in str(compare(Problem.from_edges(rows), [liars.Poor(), "bnb"]))


def test_a_time_out_fails_only_where_a_proof_is_required():
    assert compare(TRIANGLE, ["bnb", liars.TimesOut()]).agree
    assert compare(TRIANGLE, ["bnb", "linear-solve"], require_proof=True).agree
    assert "TimesOut gave no proof" in str(compare(TRIANGLE, ["bnb", liars.TimesOut()], require_proof=True))


def test_heuristics_alone_prove_nothing():
    report = compare(TRIANGLE, ["linear-solve", "local-search"])
    assert report.agree and not report.proved
    assert "Nothing was proved" in str(report) and "agree" not in str(report)
    assert not compare(TRIANGLE, ["linear-solve"], require_proof=True).agree


def test_a_refusal_is_no_disagreement_unless_nothing_ran():
    problem = generate(12)[0]
    report = compare(problem, ["exhaustive", "linear-solve"])
    assert report.agree and report.runs[0].status == "refused" and report.runs[0].cost is None
    assert not compare(problem, ["exhaustive"]).agree


def test_two_objects_of_one_class_are_told_apart():
    assert [run.solver for run in compare(TRIANGLE, [liars.Poor(), liars.Poor()]).runs] == ["Poor", "Poor #2"]


def test_a_bad_spec_is_refused_before_anything_runs():
    with pytest.raises(InputError, match="no solver 'bmb'"):
        compare(TRIANGLE, [liars.Raises(KeyboardInterrupt()), "bmb"])


def test_ctrl_c_ends_the_whole_comparison():
    class PressesCtrlC:
        def solve(self, problem, run):
            signal.raise_signal(signal.SIGINT)
            return Result(liars.best(problem))

    report = compare(TRIANGLE, ["exhaustive", PressesCtrlC(), "bnb"])
    assert report.interrupted
    assert [run.stop_reason for run in report.runs] == ["proved", "interrupted"]


def test_every_solver_gets_the_same_power():
    """Squared, the sides are 1, 1 and 9 with variances 4, 4 and 36, so the cost is 7² / 44."""
    report = compare(TRIANGLE, ["bnb", "exhaustive"], power=2)
    assert [(run.power, run.cost) for run in report.runs] == [(2, pytest.approx(49 / 44))] * 2
    report = compare(generate(6)[0], ["bnb", "exhaustive"], power="auto")
    assert report.agree and report.runs[0].power == report.runs[1].power


def test_by_default_what_cannot_finish_is_skipped_with_a_reason():
    chosen, skipped = suitable(generate(30)[0], load_catalog(), split=True)
    names = [choice.name for choice in chosen]
    assert {"auto", "local-search", "bnb:tree=pairs,bound=stress"} <= set(names)
    assert "has 30" in skipped["bnb:tree=append,bound=frontier"] and "30" in skipped["exhaustive"]
    assert not set(names) & set(skipped)


def test_stress_is_skipped_where_the_distances_fit_exactly_in_space():
    """Its bound is at best the cost in several dimensions, which is 0 for such distances."""
    x = np.random.default_rng(0).normal(size=(15, 3))
    problem = Problem.from_matrix(np.linalg.norm(x[:, None] - x, axis=2))
    assert "several dimensions" in suitable(problem, load_catalog(), True)[1]["bnb:tree=pairs,bound=stress"]


def test_every_route_proves_a_classic_matrix(data):
    report = compare(read(next(data.rglob("plato7.csv"))), require_proof=True, threads=1, time_limit=None)
    assert report.agree and not report.skipped
