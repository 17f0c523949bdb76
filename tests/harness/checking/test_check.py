import math
from functools import partial
from itertools import count

import liars
import numpy as np
import pytest

import pointplace
from pointplace import Evaluation, InputError, Result, generate, least_squares, read
from pointplace.base import clock

check = partial(pointplace.check, time_limit=None)

PARTS = """
from pointplace import built_in

class Scaled:
    name, trees = "scaled", ("append",)
    def __init__(self, problem, run, by=1.0):
        self.inner, self.by = built_in("frontier", problem, run), by
    def bound(self, node, cutoff):
        return self.by * self.inner.bound(node, cutoff / self.by)

class Mine:
    name, like = "mine", "insert"
    def __init__(self, problem, run, lossy=False):
        inner = built_in("insert", problem, run)
        self.problem, self.inner, self.lossy = problem, inner, lossy
    def root(self):
        return self.inner.root()
    def moves(self, node):
        return self.inner.moves(node)[self.lossy and node.depth == 3 :]
    def child(self, node, move):
        return self.inner.child(node, move)
"""


class Valid:
    trees = ("append", "insert", "pairs")

    def __init__(self, problem, run):
        self.problem = problem

    def bound(self, node, cutoff):
        return self.change(least_squares(self.problem, node.signs)[1], node, cutoff)

    def change(self, value, node, cutoff):
        return value


def changed(change, trees=Valid.trees):
    return type("Changed", (Valid,), {"change": staticmethod(change), "trees": trees})


INVALID = {
    "by a ten-millionth": lambda value, node, cutoff: value * (1 + 1e-7),
    "by a tiny constant": lambda value, node, cutoff: value + 1e-9,
    "at one depth": lambda value, node, cutoff: value * (1.01 if node.depth == 4 else 1),
    "at one order": lambda value, node, cutoff: value * (2 if node.order == (2, 0, 3, 1) else 1),
    "in one tree": lambda value, node, cutoff: value * (1 if node.order else 1.01),
    "near a cutoff": lambda value, node, cutoff: math.inf if value > 0.99 * cutoff else value,
    "through its state": lambda value, node, cutoff: Evaluation(
        value + (node.state or 0), state=1e-3 * value
    ),
    "on a second call": lambda value, node, cutoff: Evaluation(
        value * (1.1 if node.state == node.depth + 1 else 1), state=node.depth + 1, unfinished=True
    ),
    "in what it implies": lambda value, node, cutoff: Evaluation(value, implied=[(0, 1)]),
    "as not a number": lambda value, node, cutoff: math.nan,
    "by raising": lambda value, node, cutoff: value + 0 / (node.depth - 2),
}


@pytest.mark.parametrize("way", INVALID)
def test_an_invalid_bound_leaves_a_small_counterexample_that_reproduces_it(way, tmp_path):
    bound, file = changed(INVALID[way]), tmp_path / "counterexample.csv"
    with pytest.raises(AssertionError, match="Changed .* tree") as caught:
        check(bound, output=file)
    assert caught.value.counterexample.n_points <= 5
    with pytest.raises(AssertionError) as again:
        check(bound, problem=read(file))
    assert str(again.value).splitlines()[0] == str(caught.value).splitlines()[0]
    assert check(Valid, problem=read(file)).problems == 1


AT_REAL_SIZES = {
    "from 9 points": (9, "insert", lambda value, node, cutoff: value * (3 if len(node.before) >= 9 else 1)),
    "from 25 points": (
        25,
        "append",
        lambda value, node, cutoff: value * (1.001 if len(node.before) >= 25 else 1),
    ),
    "deep in the tree": (
        12,
        "insert",
        lambda value, node, cutoff: value * (1.001 if node.depth >= 12 else 1),
    ),
    "in its implied pairs": (
        9,
        "pairs",
        lambda value, node, cutoff: Evaluation(value, implied=open_pairs(node)[: len(node.before) >= 9]),
    ),
}


def open_pairs(node):
    return np.argwhere(np.triu(~(node.before | node.before.T), 1))


@pytest.mark.parametrize("way", AT_REAL_SIZES)
def test_a_lie_that_no_small_problem_shows_is_caught_by_the_fourth_and_shrunk_to_its_least_size(
    way, tmp_path
):
    points, tree, change = AT_REAL_SIZES[way]
    bound, file = changed(change, (tree,)), tmp_path / "counterexample.csv"
    with pytest.raises(AssertionError, match=f"Changed .* of the {tree} tree") as caught:
        check(bound, count=4, output=file)
    assert caught.value.counterexample.n_points == points
    with pytest.raises(AssertionError, match=f"Changed .* of the {tree} tree"):
        check(bound, problem=read(file))


@pytest.mark.parametrize(
    ("change", "points"), [(INVALID["at one depth"], 4), (AT_REAL_SIZES["from 9 points"][2], 9)]
)
def test_on_the_slowest_machine_a_lie_is_still_caught_and_shrunk(monkeypatch, change, points):
    """Each look at the clock finds it 1,000 seconds later."""
    monkeypatch.setattr(clock, "perf_counter", partial(next, count(clock.perf_counter(), 1000)))
    monkeypatch.setattr(clock, "_state", (0.0, None))
    with pytest.raises(AssertionError) as caught:
        check(changed(change, ("insert",)))
    assert caught.value.counterexample.n_points == points


def test_a_given_problem_may_have_any_size():
    """Beyond 100 points no order is fitted. With no time, a dive still gets to its leaf."""
    problem = generate(110, density=0.05)[0]
    assert check(
        changed(lambda value, node, cutoff: value, ("insert",)), problem=problem, time_limit=0
    ).sizes == {110}
    for tree in Valid.trees:
        at_leaves = changed(lambda value, node, cutoff: value * (1 if node.tree.moves(node) else 3), (tree,))
        with pytest.raises(AssertionError, match="above a placement that costs"):
            check(at_leaves, problem=problem, time_limit=0)


def test_a_solver_that_lies_only_from_9_points_is_caught():
    class Boasts:
        def solve(self, problem, run):
            x = liars.poor(problem)
            return Result(x, problem.cost(x) if problem.n_points >= 9 else None)

    with pytest.raises(AssertionError, match="but the placement of a local search costs") as caught:
        check(Boasts(), count=4)
    assert caught.value.counterexample.n_points == 9


def test_a_lie_in_bound_children_alone_is_caught():
    class Batched(Valid):
        trees = ("append",)

        def bound_children(self, parent, moves, cutoff):
            values = [1.001 * self.bound(parent.tree.child(parent, move), cutoff) for move in moves]
            return [(move, value) for move, value in zip(moves, values, strict=True) if value < cutoff]

    with pytest.raises(AssertionError, match="in bound_children"):
        check(Batched)


def test_a_bound_is_checked_with_its_options_and_a_tree_by_its_name(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    assert check("scaled:by=0.5", plugins=tmp_path, count=2).nodes["append"]
    assert check("mine", plugins=tmp_path, count=4).deepest["mine"] == 30
    for spec, message in (
        ("scaled:by=1.1", "scaled gave"),
        ("bnb:bound=frontier+scaled,scaled.by=1.1", "scaled gave"),
        ("bnb:tree=mine,mine.lossy=true", "The mine tree loses the order"),
    ):
        with pytest.raises(AssertionError, match=message):
            check(spec, plugins=tmp_path)


def test_a_bound_that_is_wrong_only_with_a_zero_distance_keeps_it_in_the_counterexample():
    class Rare(Valid):
        def change(self, value, node, cutoff):
            return value * (1.001 if (self.problem.distance == 0).any() else 1)

    with pytest.raises(AssertionError) as caught:
        check(Rare)
    assert caught.value.counterexample.n_points == 3 and 0 in caught.value.counterexample.distance


def test_a_valid_bound_passes_in_each_tree_even_if_it_prunes_with_infinity():
    """A value from the cutoff up says only that nothing under the node is below the cutoff."""
    report = check(changed(lambda value, node, cutoff: math.inf if value >= cutoff else value), count=8)
    assert "8 problems of" in str(report) and " and 30 points" in str(report)
    assert all(report.deepest[tree] >= 29 for tree in Valid.trees)


def test_pairs_that_are_truly_implied_pass():
    class Implies(Valid):
        trees = ("pairs",)

        def change(self, value, node, cutoff):
            problem, signs, implied = self.problem, node.signs, []
            for e in np.flatnonzero(signs == 0):
                if least_squares(problem, signs + (np.arange(len(signs)) == e))[1] >= cutoff:
                    implied.append((problem.a[e], problem.b[e]))
            found.extend(implied)
            return Evaluation(value, implied=implied)

    found = []
    assert check(Implies, count=8).problems == 8 and found


@pytest.mark.parametrize("liar", [liars.FalseProof, liars.HighBound, liars.WrongCost, liars.Raises])
def test_a_lying_solver_is_caught_on_a_triangle(liar):
    with pytest.raises(AssertionError, match=liar.__name__) as caught:
        check(liar())
    assert caught.value.counterexample.n_measurements == 3


def test_a_poor_heuristic_passes_and_its_misses_are_counted():
    assert "above the optimum" in str(check(liars.Poor(), count=10))


def test_a_search_is_also_tried_from_poor_incumbents():
    report = str(check("bnb", count=3))
    assert "bnb from no warm start" in report and "bnb from a random start" in report


def test_a_check_that_reaches_no_solver_does_not_pass():
    class Refuses(liars.Poor):
        def refusal(self, problem):
            return "never"

    with pytest.raises(InputError, match="Nothing was checked"):
        check(Refuses(), count=30)


def test_bad_arguments_are_refused():
    for subject, options, message in (
        ("bnb", {"count": 0}, "count is 0"),
        ("bnb", {"problem": "a.csv"}, "needs a Problem"),
        (changed(INVALID["at one depth"], ("append", "apend")), {}, "no tree 'apend'"),
        (changed(INVALID["at one depth"], "append"), {}, "must list the trees"),
    ):
        with pytest.raises(InputError, match=message):
            check(subject, **options)
