import json
from pathlib import Path

import pytest
from liars import TRIANGLE_CSV, run_cli

GUARDED = Path(__file__).parent / "baseline"


@pytest.fixture
def against(tmp_path, capfd, monkeypatch):
    """Compare the triangle with its own baseline, after some changes to the baseline's one entry."""
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text(TRIANGLE_CSV)
    assert run_cli(capfd, "compare", "t.csv", "--solver", "bnb", "--save-baseline", "b.json")[0] == 0

    def run(*flags, file="t.csv", solver="bnb", **changes):
        document = json.loads(Path("b.json").read_text())
        document["entries"][0] |= changes
        Path("b.json").write_text(json.dumps(document))
        status, out, err = run_cli(capfd, "compare", file, "--solver", solver, "--baseline", "b.json", *flags)
        return status, out + err

    return run


def test_a_renamed_and_shuffled_file_is_the_same_problem_and_seconds_never_fail(against):
    Path("other.csv").write_text("a,b,distance\nC,A,3\nB,A,1\nB,C,1\n")
    status, text = against(file="other.csv", seconds=1e-12)
    assert status == 0 and "The baseline holds for 1 run." in text


@pytest.mark.parametrize("cost", [0.33334, 0.33332])
def test_a_changed_optimum_fails_either_way(against, cost):
    status, text = against(cost=cost, lower_bound=cost * (1 - 1e-6))
    assert status == 1 and f"DRIFTED on t.csv: bnb has the cost 0.333333333333, and had {cost}" in text


def test_a_lost_proof_fails_and_is_not_saved_over_the_baseline(against):
    status, text = against("--time-limit", 0, "--save-baseline", "b.json")
    assert status == 1 and "lost its proof" in text and "is not saved" in text
    assert against()[0] == 0


def test_a_gained_proof_passes(against):
    assert against(status="feasible", stop_reason="time_limit", cost=3, lower_bound=0.1)[0] == 0


def test_growth_in_nodes_is_told_and_fails_on_request(against):
    status, text = against(nodes=1)
    assert status == 0 and "over 1.5 times the baseline's 1" in text
    assert against("--fail-on-growth")[0] == 1
    assert against("--fail-on-growth", "--node-growth", 100)[0] == 0


@pytest.mark.parametrize("change", [{"solver": "exhaustive"}, {"problem": "0" * 24}])
def test_a_baseline_that_matches_no_run_fails(against, change):
    status, text = against("--junit", "j.xml", **change)
    assert status == 1 and "matches none of the runs" in text and "holds" not in text
    assert "<failure" in Path("j.xml").read_text()


@pytest.mark.parametrize("more", [["--solver", "exhaustive"], ["other.csv"]])
def test_one_run_without_an_entry_is_told_and_fails_on_request(against, more):
    Path("other.csv").write_text(TRIANGLE_CSV.replace("3", "4"))
    status, text = against(*more)
    assert status == 0 and "has no entry" in text and "holds for 1 run" in text
    status, text = against(*more, "--fail-on-unmatched")
    assert status == 1 and "has no entry" in text
    assert against("--fail-on-unmatched")[0] == 0


def test_the_spelling_of_a_spec_is_no_part_of_the_key(against, capfd):
    run_cli(capfd, "compare", "t.csv", "--save-baseline=b.json", "--solver=bnb:tree=insert,warm_start=false")
    assert "holds" in against(solver="bnb: warm-start=false, tree=insert")[1]
    assert "no entry" in against("--no-split", solver="bnb:tree=insert,warm_start=false")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "pointplace-baseline", "version": 2}', "has version 2"),
        ('{"format": "pointplace-baseline", "version": 1, "entries": [{}]}', "entry 1: problem is None"),
        ("[]", "is no baseline"),
        ("my notes", "it is not JSON"),
    ],
)
@pytest.mark.parametrize("flag", ["--baseline", "--save-baseline"])
def test_what_is_no_baseline_is_neither_read_nor_replaced(against, capfd, text, message, flag):
    Path("b.json").write_text(text)
    status, _, err = run_cli(capfd, "compare", "t.csv", flag, "b.json")
    assert status == 2 and message in err and Path("b.json").read_text() == text


@pytest.mark.parametrize(("name", "flags"), [("paper", ["--fail-on-growth"]), ("strong", []), ("lifted", [])])
def test_the_project_holds_its_own_baseline(capfd, name, flags):
    """The stored optima were each proved by several solvers. notes/regression.md says how to renew them."""
    file = GUARDED / f"{name}.json"
    entries = json.loads(file.read_text())["entries"]
    solvers = [f"--solver={solver}" for solver in dict.fromkeys(entry["solver"] for entry in entries)]
    files = sorted({GUARDED / entry["file"] for entry in entries})
    command = ["compare", *files, *solvers, "--threads", 1, "--require-proof", "--baseline", file, *flags]
    status, out, _ = run_cli(capfd, *command, "--time-limit", "inf")
    assert status == 0 and "no entry" not in out and out.count("The baseline holds") == len(files) > 1, out
