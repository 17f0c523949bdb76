"""The studies of notes/, at their quick size."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from pointplace.cli.main import main
from pointplace.report.study import page as study_page

STUDIES = Path(__file__).parents[3] / "notes" / "studies"


@pytest.mark.parametrize("name", ["paper", "qp", "cuts"])
def test_the_quick_size_runs_without_data_and_fills_the_page(name, tmp_path, monkeypatch, capsys):
    """The command's own figures have their test, and would take most of the time here."""
    pandas = pytest.importorskip("pandas")
    monkeypatch.delenv("POINTPLACE_DATA", raising=False)
    for drawing in ("against_size", "performance_profile"):
        monkeypatch.setattr(study_page, drawing, lambda *_: None)
    plugins = STUDIES.parents[1] / "solvers" if name == "cuts" else STUDIES / "plugins"
    options = ["--quick", "--workers", "1", "--plugins", str(plugins), "--output", str(tmp_path)]
    with pytest.raises(SystemExit, match="0"):
        main(["study", str(STUDIES / f"{name}.toml"), *options])
    assert "No run contradicts another. The optimum is proved" in capsys.readouterr().out
    assert set(pandas.read_csv(tmp_path / "results.csv").outcome) <= {"proved", "finished", "time_limit"}

    monkeypatch.syspath_prepend(STUDIES)
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path), "--into", str(tmp_path)])
    runpy.run_path(str(STUDIES / f"{name}.py"), run_name="__main__")
    page = (tmp_path / f"{name}.md").read_text(encoding="utf-8")
    assert page != (STUDIES / f"{name}.md").read_text(encoding="utf-8")
    assert not re.search(r"\bnan\b", page)
    figures = re.findall(r"!\[.*?\]\((.*?)\)", page)
    assert len(figures) >= 2
    assert all((folder / figure).is_file() for figure in figures for folder in (tmp_path, STUDIES))


def test_the_study_of_linkage_maps_fills_its_page(tmp_path):
    """One part will do. It has processes of its own, so it runs as a command."""
    pytest.importorskip("pandas")
    command = [STUDIES / "maps_linkage.py", "others", "--quick", "--workers", "1", "--into", tmp_path]
    subprocess.run([sys.executable, *command], check=True)
    page = (tmp_path / "maps-linkage.md").read_text(encoding="utf-8")
    assert page != (STUDIES / "maps-linkage.md").read_text(encoding="utf-8")
    assert "| F2 |" in page and not re.search(r"\bnan\b", page)
