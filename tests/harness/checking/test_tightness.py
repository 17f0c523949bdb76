import json
from pathlib import Path

import pytest
from liars import TRIANGLE_CSV, run_cli

from pointplace import InputError, Problem, generate
from pointplace.engine.limits import Limits
from pointplace.engine.plugins import load_catalog
from pointplace.harness.checking.tightness import measure_bounds


def test_the_append_bounds_rank_as_the_theory_says_on_the_same_nodes():
    """At each node ordered ≤ frontier ≤ qp = qp-active-set, so their means are too."""
    found = measure_bounds(generate(9)[0], "append", load_catalog(), 6, Limits(None))
    assert len({(band.first_depth, band.nodes) for band in found.bands}) == 9
    ordered, frontier, qp, active = (
        sum(band.tightness for band in found.bands if band.bound == name)
        for name in ("ordered", "frontier", "qp", "qp-active-set")
    )
    assert not found.faults and any(band.pruned for band in found.bands)
    assert ordered < frontier <= qp == pytest.approx(active, rel=1e-5)


def test_the_command_shows_a_leaf_of_the_best_order_as_tight(tmp_path, capfd):
    """The first path leads to the best placement, and its leaf's least squares is the optimum."""
    (tmp_path / "t.csv").write_text(TRIANGLE_CSV)
    command = ["bounds", tmp_path / "t.csv", "--tree", "insert", "--paths", 1]
    bands = json.loads(run_cli(capfd, *command, "--json")[1])["bands"]
    assert [band["tightness"] for band in bands] == pytest.approx([0, 0, 0, 1])
    assert "1.000 (100%)" in run_cli(capfd, *command)[1]


@pytest.mark.parametrize("tree", ["append", "insert", "pairs"])
def test_a_bound_above_a_placement_of_its_node_is_a_fault_and_is_not_clipped(tmp_path, capfd, tree):
    """At the leaf of the best order the honest bound is the cost, so its triple is at 3."""
    text = (Path(__file__).parents[3] / "solvers/decided.py").read_text(encoding="utf-8")
    (tmp_path / "honest.py").write_text(text)
    (tmp_path / "liar.py").write_text(text.replace('"decided"', '"liar"').replace("n value", "n 3 * value"))
    (tmp_path / "t.csv").write_text(TRIANGLE_CSV)
    command = ["bounds", tmp_path / "t.csv", "--plugins", tmp_path, "--tree", tree, "--paths", 3]
    status, out, _ = run_cli(capfd, *command, "--json", "--time-limit=inf")
    found = json.loads(out)
    assert status == 1 and list(found["faults"]) == ["liar"]
    assert max(band["highest"] for band in found["bands"]) == pytest.approx(3)
    status, out, _ = run_cli(capfd, *command, "--time-limit=inf")
    assert status == 1 and "FAILED: liar gave" in out and "! 3.000" in out


def test_a_problem_that_needs_no_bound_is_refused():
    with pytest.raises(InputError, match="fits a line exactly"):
        measure_bounds(Problem.from_edges([("A", "B", 1)]), "append", load_catalog(), 1, Limits(None))
