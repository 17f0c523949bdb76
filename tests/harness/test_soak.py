from liars import run_cli

from pointplace.harness.soak import soak

PLUGIN = """
from pointplace import Result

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
    assert {"ortools", "auto", "bnb:tree=pairs,bound=lifted,warm_start=false"} <= set(found.tallies)
    runs = {name: tally.ends.total() for name, tally in found.tallies.items()}
    assert sorted(runs.values()) == [1] * 5 + [4] * (len(runs) - 5) and runs["ortools"] == 1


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
