import importlib
import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from pointplace import InputError, read

FOLDER = Path(__file__).parents[2] / "notes/benchmarks"
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


@pytest.fixture
def command(module, monkeypatch, tmp_path):
    """Runs the benchmark into a fresh folder, with a sound row and one whose known cost is too low."""
    run, frame = module("run"), module("frame")

    def row(name, known):
        def measure(bench):
            case = frame.Case("paper", 5, known=known)
            return frame.Outcome("one proof", True, [frame.line_of(case, bench.solve(case, "exhaustive"))])

        return frame.Row(name, "work", "its target", "Method.", measure)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["run.py", *arguments])
        return run.main()

    monkeypatch.setattr(run, "find_sections", lambda: {"All": [row("wrong", 1e-3), row("sound", None)]})
    monkeypatch.setattr(run, "this_commit", lambda: "abc1234")
    monkeypatch.setattr(run, "HERE", tmp_path / "benchmarks")
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results")
    return call


def test_the_page_is_that_of_the_stored_results(module):
    sections, results = module("run").find_sections(), module("page").stored(FOLDER / "results")
    names = [row.name for rows in sections.values() for row in rows]
    assert len(set(names)) == len(names) and set(results) <= set(names)
    assert module("page").page(sections, results) == FOLDER.with_suffix(".md").read_text("utf-8")


def test_a_shuffled_file_is_the_same_problem(module, monkeypatch, tmp_path):
    rows = [f"{a},{b},{a * b + 1}" for a in range(12, 0, -1) for b in range(a)]
    (tmp_path / "bins.csv").write_text("\n".join(["a,b,distance", *rows]))
    monkeypatch.setenv("POINTPLACE_DATA", str(tmp_path))
    whole, case = read(tmp_path / "bins.csv"), module("cases").Case("bins.csv")
    positions = {label: float(label) ** 2 for label in whole.labels}
    assert case.problem().labels != whole.labels
    assert case.problem().cost(positions) == whole.cost(positions)
    assert set(case.subset(first=3).problem().labels) == {"0", "1", "2"}
    assert set(case.subset(every=5).problem().labels) == {"0", "5", "10"}


@pytest.mark.parametrize(
    ("limit", "progress", "met"),
    [
        (600, [(59, 0.01), (300, 0.0005)], True),
        (600, [(1, 0.5), (62, 0.01), (300, 0.0005)], False),
        (600, [(59, 0.01)], False),
        (100, [(59, 0.01)], None),
        (100, [(59, 0.0005)], True),
    ],
)
def test_a_goal_counts_only_by_its_own_time(module, limit, progress, met):
    """The goals are 2% in 60 s and 0.1% in 600 s. A run that is cut short cannot miss the second."""
    answer = {"seconds": limit, "status": "feasible", "gap": progress[-1][1], "progress": progress, "GB": 1}
    bench = module("frame").Bench(SimpleNamespace(answer=lambda *_, **__: answer), time_limit=limit)
    row = module("rows.large").large_row(
        "name", "work", module("cases").Case("paper", 5), {60: 0.02, 600: 0.001}
    )
    assert row.measure(bench).met is met


def test_a_row_is_stored_with_its_commit_and_a_bound_above_a_known_cost_is_not(command, tmp_path, capsys):
    assert command("--time-limit", "7") == 1
    assert "is above the cost" in capsys.readouterr().err
    assert [path.name for path in tmp_path.glob("results/*")] == ["sound.json"]
    text = (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    assert "| `sound`: work | One proof (limit cut to 7 s) |\n" in text
    assert "Not measured: `wrong`." in text and "abc1234" not in text
    assert command("sound", "--show") == 0
    shown = capsys.readouterr().out
    assert "run.py sound --time-limit 7\nCommit: abc1234, 20" in shown and "Target met: yes" in shown


def test_quick_writes_nothing(command, tmp_path):
    assert command("sound", "--quick") == 0
    assert not list(tmp_path.iterdir())


def test_a_stored_result_is_read_and_a_newer_one_refused(command, tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "results")
    assert command("--page") == 0
    assert "| A sample |" in (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    (tmp_path / "results/sound.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer version"):
        command("--page")
