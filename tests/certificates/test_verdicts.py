"""What `verify` and the checker say, and of which problem."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from liars import TRIANGLE, run_cli
from proofs import opened, saved

from pointplace import Problem, checker, solve, verify

SAMPLES = Path(__file__).parent / "samples"
ROWS = "a,b,distance,weight\nA,B,1,2\nB,C,1,1\nA,C,3,1\n"


@pytest.fixture
def proof(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(ROWS)
    return Path("proof.npz")


def last_line(text):
    return text.strip().splitlines()[-1]


@pytest.mark.parametrize("name", ["version-1.npz", "version-2.npz"])
def test_a_kept_sample_of_each_version_is_a_proof(name):
    assert verify(SAMPLES / name).status == "optimal"


def test_an_exact_fit_has_a_verdict_of_its_own(proof, capfd):
    for third in (3.0, 3 + 1e-9):
        problem = Problem.from_edges([("A", "B", 1), ("B", "C", 2), ("A", "C", third)])
        assert solve(problem, certificate=proof).status == "optimal"
        assert verify(proof, problem).status == "exact_fit"
    status, out, _ = run_cli(capfd, "verify", proof)
    assert status == 0 and last_line(out).startswith("An exact fit") and "optimal" not in out
    assert checker.main([str(proof)]) == 0 and "optimal" not in capfd.readouterr().out


@pytest.mark.parametrize("version", [1, 2])
def test_a_chain_does_not_make_a_misfit_an_exact_fit(proof, version):
    """The triangle's placement misses by 1/3, and comes with no proof."""
    chain = [(f"c{k}", f"c{k + 1}", 1e9) for k in range(120)]
    solve(Problem.from_edges([("A", "B", 1), ("B", "C", 1), ("A", "C", 3), *chain]), certificate=proof)
    forged = saved(proof, opened(proof) | {"parts": [], "lower_bound": 0.0, "version": version})
    assert "which is no proof" in verify(forged).failure


def test_a_close_fit_that_version_1_called_optimal_keeps_its_bound_and_is_not_confirmed(proof):
    problem = Problem.from_edges([("A", "B", 1), ("B", "C", 2), ("A", "C", 3 + 1e-6)])
    solve(problem, certificate=proof)
    unproved = opened(proof) | {"parts": [], "lower_bound": 0.0}
    old = verify(saved(proof, unproved | {"version": 1}))
    assert (old.status, old.failure) == ("feasible", "")
    assert verify(saved(proof, unproved)).status == "failed"


def test_the_gap_is_the_user_s(proof, capfd):
    solve(TRIANGLE, certificate=proof)
    honest = opened(proof)
    saved(proof, honest | {"gap": 1, "parts": [], "lower_bound": 0.0})
    assert run_cli(capfd, "verify", proof)[0] == checker.main([str(proof)]) == 1

    part = honest["parts"][0] | {"bound": 0.0}
    for step in part["trees"][-1]["steps"]:
        if "forces" in step:  # Forces of half the size prove three quarters of the cost.
            step["forces"] = step["forces"] / 2
        if step["rule"] == "stress":  # And so do three quarters of the weights.
            step["weights"] = np.full(3, 0.75)
    saved(proof, honest | {"gap": 0.5, "parts": [part], "lower_bound": 0.0})
    status, out, _ = run_cli(capfd, "verify", proof)
    assert status == checker.main([str(proof)]) == 1 and "you accept only 1e-06" in out
    assert run_cli(capfd, "verify", proof, "--gap", 0.5)[0] == checker.main([str(proof), "0.5"]) == 0
    assert checker.main([str(proof), "1"]) == checker.main([str(proof), "wide"]) == 2


def test_a_power_that_the_certificate_chose_is_in_the_verdict(proof, capfd):
    run_cli(capfd, "solve", "in.csv", "--power", 1.5, "--certificate", proof)
    status, out, _ = run_cli(capfd, "verify", proof, "in.csv")
    assert status == 0 and "raised to the power 1.5" in last_line(out)
    assert json.loads(run_cli(capfd, "verify", proof, "in.csv", "--json")[1])["power"] == 1.5
    assert run_cli(capfd, "verify", proof, "in.csv", "--power", 1)[0] == 1


def test_a_power_just_off_1_is_not_shown_as_1(proof):
    solve(TRIANGLE, certificate=proof, power=1 + 1e-15)
    assert "power 1.000000000000001" in verify(proof, TRIANGLE).sentence(1e-6)


@pytest.mark.parametrize("column", ["distance", "weight"])
def test_at_power_1_the_numbers_must_be_equal(proof, column):
    solve(TRIANGLE, certificate=proof)
    nearly = replace(TRIANGLE, **{column: np.nextafter(getattr(TRIANGLE, column), 9)})
    assert "differs from the data" in verify(proof, nearly).failure


def test_a_mismatch_names_the_flags_of_the_certificate(proof, capfd):
    run_cli(capfd, "solve", "in.csv", "--weights", "unit", "--power", 2, "--certificate", proof)
    status, out, _ = run_cli(capfd, "verify", proof, "in.csv")
    assert status == 1 and "--weights unit" in out and "--power is 2" in out
    assert run_cli(capfd, "verify", proof, "in.csv", "--weights", "unit")[0] == 0


def test_the_certificate_of_a_map_is_about_its_edge_list_and_about_the_file_that_it_modelled(proof, capfd):
    rng = np.random.default_rng(0)
    pairs = [(a, b) for a in range(8) for b in range(a)]
    rows = [f"b{a},b{b},{rng.poisson(2000 / (a - b))}" for a, b in pairs]
    Path("in.csv").write_text("\n".join(["a,b,count", *rows]))
    Path("other.csv").write_text("\n".join(["a,b,count", *rows[1:], "b1,b0,7"]))
    command = "map", "in.csv", "--bootstrap", 0, "--certificate", proof, "--edges", "edges.csv"
    assert run_cli(capfd, *command)[0] == 0

    status, out, _ = run_cli(capfd, "verify", proof, "in.csv")
    assert status == 0 and "Proved optimal for the problem that `map` made of the data" in last_line(out)
    assert json.loads(run_cli(capfd, "verify", proof, "in.csv", "--json")[1])["model"]["assay"] == "contacts"
    status, out, _ = run_cli(capfd, "verify", proof, "edges.csv")
    assert status == 0 and last_line(out).startswith("Proved optimal: ")
    assert run_cli(capfd, "verify", proof, "other.csv")[0] == 1

    honest = opened(proof)
    for settings in ({}, {"power": "x"}, dict.fromkeys(honest["model"]["settings"], 1e308), None):
        saved(proof, honest | {"model": honest["model"] | {"settings": settings}})
        assert run_cli(capfd, "verify", proof, "in.csv")[0] == 1


def test_the_checker_and_verify_print_the_same_size_and_digest_for_any_order_of_the_rows(proof, capfd):
    rows = [("A", "B", 1), ("B", "C", 1), ("A", "C", 3)]
    digests = []
    for edges in (rows, [(b, a, d) for a, b, d in rows[::-1]], [*rows[:2], ("A", "C", 3 + 1e-15)]):
        solve(Problem.from_edges(edges), certificate=proof)
        digests.append(verify(proof).digest)
        assert checker.main([str(proof)]) == 0
        out = capfd.readouterr().out
        assert "3 points and 3 measurements" in out and digests[-1] in out
    assert digests[0] == digests[1] != digests[2]
