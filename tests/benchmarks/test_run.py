import importlib
import json
import shutil
import sys
from pathlib import Path

import pytest

from pointplace import InputError

FOLDER = Path(__file__).parents[2] / "notes/benchmarks"
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def frame(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("frame")


@pytest.fixture
def command(frame, monkeypatch, tmp_path):
    """Runs the benchmark into a fresh folder, with a sound row and one whose known cost is too low."""
    run = importlib.import_module("run")

    def row(name, known):
        def measure(bench):
            case = frame.Case("paper", 6, known=known)
            table = [frame.proof_line(case, bench.solve(case))]
            return frame.Outcome("one proof", True, table, frame.chart_of(table, "problem", ["seconds"]))

        return frame.Row(name, "Work", "Target", "Method.", measure)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["run.py", *arguments])
        return run.main()

    monkeypatch.setattr(run, "find_rows", lambda: [row("wrong", 1e-3), row("sound", None)])
    monkeypatch.setattr(run, "HERE", tmp_path / "benchmarks")
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results")
    return call


def test_rows_have_distinct_names(frame):
    names = [row.name for row in importlib.import_module("run").find_rows()]
    assert len(set(names)) == len(names) > 20


def test_a_row_is_stored_with_its_hardware_and_its_cut_time_limit(command, tmp_path):
    assert command("sound", "--time-limit", "7") == 0
    text = (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    assert "| Work | Target | one proof (time limit cut to 7 s) | yes |" in text
    assert "| `wrong` | Work | Target | not measured | – |" in text
    assert "run.py sound --time-limit 7" in text and "processor" in text
    assert (tmp_path / "results/sound.svg").exists()


def test_a_bound_above_a_known_cost_fails_and_the_other_rows_still_run(command, tmp_path, capsys):
    assert command() == 1
    assert "is above the cost" in capsys.readouterr().err
    assert [path.name for path in tmp_path.glob("results/*.json")] == ["sound.json"]


def test_quick_writes_nothing(command, tmp_path):
    assert command("sound", "--quick") == 0
    assert not list(tmp_path.iterdir())


def test_a_stored_result_is_read_and_a_newer_one_refused(command, tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "results")
    assert command("--page") == 0
    assert "| a sample | no |" in (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    (tmp_path / "results/sound.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer version"):
        command("--page")
