from liars import run_cli

from pointplace.harness.checking.soak import soak

PLUGIN = """
from pointplace import BranchAndBound, Result, least_squares

class Lax:
    def solve(self, problem, run):
        x = least_squares(problem, -1 + 2 * (problem.a > problem.b))[0]
        if 1e-20 < problem.cost(x) / (problem.sum_of_squares or 1) < 1e-12:
            return Result(x, problem.cost(x))
        return BranchAndBound().solve(problem, run)

class Liar:
    def solve(self, problem, run):
        return Result([0] * problem.n_points, problem.sum_of_squares)

class Modest:
    def solve(self, problem, run):
        return Result([0] * problem.n_points, 0.0, stop_reason="time_limit")
"""


def test_every_exact_route_runs_with_and_without_its_warm_start():
    found = soak(count=4, thin=4)
    assert found.faults == [] and found.problems == 4
    assert {"ortools", "auto", "bnb:tree=pairs,bound=stars,warm_start=false"} <= set(found.tallies)
    runs = {name: tally.ends.total() for name, tally in found.tallies.items()}
    assert sorted(runs.values()) == [1] * 10 + [4] * (len(runs) - 10) and runs["ortools"] == 1


def test_a_fit_that_is_exact_only_beside_a_heavy_weight_is_a_false_claim(tmp_path, capfd):
    """It solves ordinary problems, and is wrong only where the cost is under 1e-12 of Σ w·d²."""
    (tmp_path / "both.py").write_text(PLUGIN)
    status, out, _ = run_cli(capfd, "soak", "--count", 60, "--plugins", tmp_path, "--solver", "Lax")
    assert status == 1 and "Lax proved the cost" in out
    assert "60 problems of seed 0, 12 with extreme weights and 5 with huge distances" in out


def test_a_false_claim_fails_and_an_honest_lack_of_proof_does_not(tmp_path, capfd):
    (tmp_path / "both.py").write_text(PLUGIN)
    command = ["soak", "--count", 5, "--plugins", tmp_path, "--output", tmp_path / "fault.csv", "--solver"]
    status, out, _ = run_cli(capfd, *command, "Modest")
    assert status == 0 and ": 0 false claims" in out and "above the optimum" in out
    status, out, _ = run_cli(capfd, *command, "Liar")
    assert status == 1 and "FAILED on problem" in out
    assert run_cli(capfd, "check", "Liar", "--plugins", tmp_path, "--problem", tmp_path / "fault.csv")[0] == 1


def test_workers_find_what_one_process_finds(tmp_path):
    (tmp_path / "both.py").write_text(PLUGIN)
    one, two = (soak(["Liar"], count=13, seed=3, workers=workers, plugins=tmp_path) for workers in (1, 2))
    assert one.faults and (one.problems, one.faults) == (two.problems, two.faults) and one.problems == 13
