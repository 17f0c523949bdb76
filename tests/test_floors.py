"""One real use of each dependency. `.ci/floors` runs these with the lowest versions allowed."""

import openpyxl
import pytest
from liars import TRIANGLE, TRIANGLE_CSV, run_cli

from pointplace import compare, generate, read
from pointplace.harness.comparing.routes import EXACT_ROUTES, HEURISTICS


def test_every_route_proves_one_optimum():
    """Numba, SciPy, cvxpy with Clarabel, and OR-Tools. subset-dp refuses unequal weights."""
    problem = generate(6, 1)[0]
    report = compare(problem, [*HEURISTICS, *EXACT_ROUTES], time_limit=None, threads=2)
    unproved = {run.solver for run in report.runs if run.status != "optimal"}
    assert report.agree and unproved == {*HEURISTICS, "subset-dp"}, report


@pytest.mark.parametrize("command", ["solve", "check", "compare", "study"])
def test_a_missing_argument_is_reported(capfd, command):
    status, _, err = run_cli(capfd, command)
    assert status == 2 and "Missing argument" in err
    assert run_cli(capfd, command, "--help")[0] == 0


def test_a_workbook_and_an_old_encoding_are_read(tmp_path):
    book = openpyxl.Workbook()
    for line in TRIANGLE_CSV.split():
        book.active.append(line.split(","))
    book.save(tmp_path / "t.xlsx")
    (tmp_path / "t.csv").write_bytes(TRIANGLE_CSV.replace("A", "Genève").encode("cp1252"))
    for name in ("t.xlsx", "t.csv"):
        assert list(read(tmp_path / name).distance) == list(TRIANGLE.distance)


def test_a_page_with_plots_is_written(tmp_path, capfd):
    (tmp_path / "t.csv").write_text(TRIANGLE_CSV)
    assert run_cli(capfd, "solve", tmp_path / "t.csv", "--report", tmp_path / "t.html")[0] == 0
    assert "<img" in (tmp_path / "t.html").read_text(encoding="utf-8")
