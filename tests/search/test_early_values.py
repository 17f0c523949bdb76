"""A value that a bound shows before it returns."""

from collections import Counter

import pytest

from pointplace import BranchAndBound, Evaluation, Run
from pointplace.bounds.lifted import bound as lifted
from pointplace.instances.uniform import uniform
from pointplace.search.node import show_early


def listening(shown, threads=1):
    return Run(threads=threads, _listener=lambda _, bound, __: shown.append(bound or 0.0))


def test_the_value_of_a_round_is_shown_before_its_fixing(monkeypatch):
    shown, at_fixing, fix = [0.0], [], lifted.implied_pairs

    def fixing(proof, *others):
        at_fixing.append((proof.value, max(shown)))
        return fix(proof, *others)

    monkeypatch.setattr(lifted, "implied_pairs", fixing)
    BranchAndBound(bound="lifted").solve(uniform(32, 0), listening(shown))
    assert at_fixing[0][0] == at_fixing[0][1] > 0


@pytest.mark.parametrize("threads", [1, 2])
def test_only_what_holds_for_all_open_nodes_and_this_problem_is_shown(threads):
    shown, calls = [], Counter()

    class Showing:
        """It is asked twice at each node. Each depth shows a value of its own, and returns none."""

        trees, concurrent = ("pairs",), True

        def __init__(self, problem, run):
            self.problem = problem

        def bound(self, node, cutoff):
            if node.depth <= 1 and calls[node.depth] <= 2:
                show_early(node, self.problem, 1e-6 * (1 + node.depth))
                show_early(node, uniform(5, 1), 3e-6)
            calls[node.depth] += 1
            return Evaluation(0.0, state=node.depth, unfinished=node.state != node.depth)

    BranchAndBound(bound=Showing).solve(uniform(5, 0), listening(shown, threads))
    assert calls[1] == 4
    assert {bound for bound in shown if 0 < bound < 1e-5} == {1e-6}
