import math

import liars
import numpy as np
import pytest

from pointplace import Evaluation, InputError, Problem, check, least_squares, read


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
    assert report.problems == 8 and all(report.nodes[tree] > 100 for tree in Valid.trees)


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
    chain = Problem.from_edges([(point, point + 1, 1) for point in range(9)])
    for subject, options, message in (
        ("bnb", {"count": 0}, "count is 0"),
        ("bnb", {"problem": chain}, "up to 8 points"),
        (changed(INVALID["at one depth"], ("append", "apend")), {}, "no tree 'apend'"),
        (changed(INVALID["at one depth"], "append"), {}, "must list the trees"),
    ):
        with pytest.raises(InputError, match=message):
            check(subject, **options)
