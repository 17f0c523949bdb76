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


PART = """
from pointplace import built_in

class Part:
    name, trees = "part", ("insert",)

    def __init__(self, problem, run, of: float):
        self.of, self.whole = of, built_in("ordered", problem, run)

    def bound(self, node, cutoff):
        return self.of * self.whole.bound(node, cutoff)
"""


@pytest.mark.parametrize("flag", [[], ["--bound"], ["--solver"]])
def test_specs_of_one_bound_are_compared_on_the_same_nodes_of_their_own_tree(tmp_path, capfd, flag):
    """At the leaf of the best order `ordered` is the cost, so each SPEC shows its own factor."""
    (tmp_path / "part.py").write_text(PART)
    (tmp_path / "t.csv").write_text(TRIANGLE_CSV)
    specs = [*flag, "part:of=0.25", *flag, "part:of=0.5"]
    out = run_cli(capfd, "bounds", tmp_path / "t.csv", *specs, "--plugins", tmp_path, "--paths=1", "--json")[
        1
    ]
    found = json.loads(out)
    leaf = {band["bound"]: band["tightness"] for band in found["bands"] if band["first_depth"] == 3}
    assert found["tree"] == "insert" and leaf == pytest.approx({"part:of=0.25": 0.25, "part:of=0.5": 0.5})


@pytest.mark.parametrize(
    ("specs", "tree", "message"),
    [
        (["auto"], None, "is not one bound"),
        (["frontier+qp"], None, "is not one bound"),
        (["frontier", "stress"], None, "share no tree"),
        (["stress"], "append", "stress is valid in pairs"),
        (["frontier:keep=1"], None, "keep"),
    ],
)
def test_specs_that_cannot_be_compared_are_refused(specs, tree, message):
    with pytest.raises(InputError, match=message):
        measure_bounds(generate(5)[0], tree, load_catalog(), 1, Limits(None), specs)


def test_a_problem_that_needs_no_bound_is_refused():
    with pytest.raises(InputError, match="fits a line exactly"):
        measure_bounds(Problem.from_edges([("A", "B", 1)]), "append", load_catalog(), 1, Limits(None))
