import json

import pytest
from liars import TRIANGLE_CSV, run_cli

from pointplace import InputError, Problem, generate
from pointplace.engine.limits import Limits
from pointplace.engine.plugins import load_catalog
from pointplace.harness.tightness import measure_bounds


def test_the_append_bounds_rank_as_the_theory_says_on_the_same_nodes():
    """At each node ordered ≤ frontier ≤ qp = qp-active-set, so their means are too."""
    found = measure_bounds(generate(9)[0], "append", load_catalog(), 6, Limits())
    assert len({(band.first_depth, band.nodes) for band in found.bands}) == 9
    ordered, frontier, qp, active = (
        sum(band.tightness for band in found.bands if band.bound == name)
        for name in ("ordered", "frontier", "qp", "qp-active-set")
    )
    assert ordered < frontier <= qp == pytest.approx(active, rel=1e-5)


def test_the_command_shows_a_leaf_of_the_best_order_as_tight(tmp_path, capfd):
    """The first path leads to the best placement, and its leaf's least squares is the optimum."""
    (tmp_path / "t.csv").write_text(TRIANGLE_CSV)
    command = ["bounds", tmp_path / "t.csv", "--tree", "insert", "--paths", 1]
    bands = json.loads(run_cli(capfd, *command, "--json")[1])["bands"]
    assert [band["tightness"] for band in bands] == pytest.approx([0, 0, 0, 1])
    assert "1.000 (100%)" in run_cli(capfd, *command)[1]


def test_a_problem_that_needs_no_bound_is_refused():
    with pytest.raises(InputError, match="fits a line exactly"):
        measure_bounds(Problem.from_edges([("A", "B", 1)]), "append", load_catalog(), 1, Limits())
