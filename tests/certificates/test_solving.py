"""Certificates as a user makes and checks them."""

import ast
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from liars import run_cli
from proofs import opened, packed, passes_of_decomposition, steps_of, write

from pointplace import InputError, Problem, Run, checker, generate, load_solution, solve, verify
from pointplace.backends.auto import Auto
from pointplace.harness.checking.reference import optimum
from pointplace.harness.checking.soak import soak_problem
from pointplace.instances.awkward import awkward_problem, with_extreme_weights
from pointplace.instances.uniform import uniform

SAMPLE = Path(__file__).parent / "samples/version-1.npz"
ROWS = "a,b,distance\nA,B,1\nB,C,1\nA,C,3\nA,B,1.2\nC,D,2\nX,Y,1\n"


@pytest.fixture
def proof(tmp_path):
    return tmp_path / "proof.npz"


def certified(problem, path, **options):
    found = solve(problem, certificate=path, **{"threads": 1, "time_limit": None, **options})
    assert found.certified and found.to_dict()["certified"]
    return found, verify(path, problem)


@pytest.mark.parametrize("extreme", [False, True])
def test_awkward_problems_are_accepted_and_the_bound_is_under_the_rational_optimum(proof, extreme):
    for seed in range(25):
        problem = awkward_problem(seed, 6)
        if extreme and problem.n_measurements:
            problem = with_extreme_weights(problem, np.random.default_rng(seed))
        found, checked = certified(problem, proof)
        assert found.status == "optimal" and checked.status in ("optimal", "exact_fit"), (seed, checked)
        assert Fraction(checked.lower_bound) <= optimum(problem) <= Fraction(checked.cost)


@pytest.mark.parametrize(("problem", "rule"), [(uniform(20, 1), "lifted"), (generate(40)[0], "stress")])
def test_a_larger_problem_is_proved_at_the_cost_found_without_a_certificate(proof, problem, rule):
    found, checked = certified(problem, proof, threads=2)
    plain = solve(problem, time_limit=None)
    assert checked.status == "optimal" and not plain.certified
    assert checked.lower_bound <= plain.cost == pytest.approx(found.cost, rel=1e-6)
    assert rule in {step["rule"] for step in steps_of(opened(proof))}


def test_hints_that_stay_on_disk_until_they_are_written_give_the_same_file(proof, monkeypatch):
    certified(uniform(14, 1), proof)
    expected = proof.read_bytes()
    for name in ("_BYTES_KEPT_IN_MEMORY", "_BYTES_LOADED_FOR_A_PROOF"):
        monkeypatch.setattr(f"pointplace.search.trace.{name}", 0)
    assert certified(uniform(14, 1), proof)[1].status == "optimal"
    assert proof.read_bytes() == expected


@pytest.mark.parametrize("asks", [0, 30, 300, 1500])
def test_a_stopped_run_certifies_the_bound_that_it_reached(proof, monkeypatch, asks):
    left = iter(range(asks))
    monkeypatch.setattr(Run, "should_stop", lambda run: next(left, None) is None)
    found, checked = certified(uniform(34, 2), proof)
    assert checked.status == found.status
    assert checked.cost - checked.lower_bound <= 1.01 * (found.cost - found.lower_bound) + 1e-6 * found.cost


@pytest.mark.parametrize("problem", [uniform(24, 0), generate(60, density=0.15)[0]])
def test_each_pass_of_a_decomposition_is_certified(proof, problem):
    counts = []
    for bound, pieces in islice(passes_of_decomposition(problem), 3):
        checked = verify(write(proof, problem, pieces), problem)
        assert checked.lower_bound == pytest.approx(bound, rel=0.01)
        counts.append(len(pieces))
    assert max(counts) > 1


@pytest.mark.parametrize("index", [1185, 8126, 8764, 2226])
def test_the_solver_leaves_room_for_the_checkers_own_rounding(proof, index):
    """In three, `lifted`'s quadratic is all but singular. In the last, the merged means' rounding shows."""
    problem = soak_problem(0, index)
    solve(problem, threads=1, certificate=proof)
    assert verify(proof, problem).status == "optimal"


def test_a_power_and_a_wider_gap_are_part_of_the_claim(proof):
    problem = uniform(12, 0)
    _, checked = certified(problem, proof, power=2, gap=0.2)
    assert (checked.status, checked.power) == ("feasible", 2)
    assert verify(proof, problem, gap=0.2, power=2).status == "optimal"
    assert "power 2, not 1" in verify(proof, problem, power=1).failure


def test_other_data_is_told_from_the_same_data_in_another_order(proof):
    rows = [("A", "B", 1.0), ("B", "C", 1.0), ("A", "C", 3.0)]
    certified(problem := Problem.from_edges(rows), proof)
    assert verify(proof, Problem.from_edges([(b, a, d) for a, b, d in rows[::-1]])).status == "optimal"
    others = {
        "first between 'A' and 'C'": replace(problem, distance=problem.distance + [0, 0, 1e-9]),
        "first between 'A' and 'B'": replace(problem, weight=problem.weight * 2),
        "the data has 4": Problem.from_edges([*rows, rows[0]]),
        "other points": Problem.from_edges([*rows[:2], ("A", "D", 3.0)]),
    }
    for cause, other in others.items():
        assert cause in verify(proof, other).failure


class LooksLikeAuto(Auto):
    pass


@pytest.mark.parametrize("solver", ["bnb", "lifted", "subset-dp", "local-search", LooksLikeAuto()])
def test_other_solvers_refuse_at_once(proof, solver):
    with pytest.raises(InputError, match="writes no certificate.*Use auto"):
        solve(uniform(5), solver, certificate=proof, progress=pytest.fail)
    assert not proof.exists()


def test_a_path_that_cannot_be_written_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="missing"):
        solve(uniform(5), certificate=tmp_path / "missing/proof.npz", progress=pytest.fail)


def test_the_commands_and_their_exit_statuses(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(ROWS)
    Path("other.csv").write_text(ROWS.replace("3", "4"))
    assert run_cli(capfd, "solve", "in.csv", "--certificate", "p.npz", "--output", "s.json")[0] == 0
    assert load_solution("s.json").certified
    status, out, _ = run_cli(capfd, "verify", "p.npz", "in.csv", "--json")
    cost = pytest.approx(0.02 + 0.9**2 / 2.5)
    assert (status, json.loads(out)) == (
        0,
        {"cost": cost, "lower_bound": cost, "status": "optimal", "power": 1},
    )
    assert "Proved optimal" in run_cli(capfd, "verify", "p.npz")[1]
    status, out, _ = run_cli(capfd, "verify", "p.npz", "other.csv")
    assert status == 1 and "does not hold" in out
    for file in ("in.csv", "absent.npz"):
        status, _, err = run_cli(capfd, "verify", file)
        assert status == 2 and "--certificate" in err


def test_the_checker_runs_alone(tmp_path):
    shutil.copy(checker.__file__, tmp_path)
    np.savez(tmp_path / "false.npz", **packed(opened(SAMPLE) | {"lower_bound": 1e9}))
    run = (
        "import runpy, sys; sys.modules['pointplace'] = None; runpy.run_path('checker.py', None, '__main__')"
    )
    for file, status, words in [
        (SAMPLE, 0, "optimal"),
        ("false.npz", 1, "does not hold"),
        ("checker.py", 2, "Refused"),
    ]:
        done = subprocess.run([sys.executable, "-c", run, file], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status and words in done.stdout + done.stderr


def test_the_checker_and_the_solver_share_no_code():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text("utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"numpy", "scipy"}
    package = Path(checker.__file__).parent
    users = [path.name for path in package.rglob("*.py") if "pointplace.checker" in path.read_text("utf-8")]
    assert users == ["verify.py"]
