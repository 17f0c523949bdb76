"""Built-in bounds inside one plug-in."""

import pytest

import pointplace
from pointplace import BranchAndBound, Evaluation, Run, built_in, solve
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree

PROBLEM = uniform(11, 0)


def larger_of(*names):
    class Larger:
        trees = ("pairs",)

        def __init__(self, problem, run):
            self.bounds = [built_in(name, problem, run) for name in names]

        def bound(self, node, cutoff):
            answers = [bound.bound(node, cutoff) for bound in self.bounds]
            answers = [own if isinstance(own, Evaluation) else Evaluation(own) for own in answers]
            return max(answers, key=lambda answer: answer.value)

    return Larger


@pytest.mark.parametrize(
    "names",
    [("lifted", "stress"), ("stress", "lifted"), ("stars", "lifted"), ("stress", "stress")],
    ids="+".join,
)
def test_any_two_prove_the_subset_programmes_cost(names):
    found = solve(PROBLEM, BranchAndBound(bound=larger_of(*names), warm_start=False), threads=1)
    assert found.status == "optimal"
    assert found.cost == pytest.approx(solve(PROBLEM, "subset-dp").cost, rel=1e-6)


def test_they_pass_the_check():
    assert pointplace.check(larger_of("lifted", "stress"), count=3, time_limit=None).nodes["pairs"] > 0


def test_each_goes_on_from_its_own_state_down_the_tree_and_leaves_the_plug_ins_alone():
    """The plug-in hands on neither state, and still each bound counts the rounds of all ancestors."""
    seen = []

    class Counting:
        trees = ("pairs",)

        def __init__(self, problem, run):
            self.bounds = [built_in("lifted", problem, run, rank=rank, steps=1) for rank in (2, 3)]

        def bound(self, node, cutoff):
            answers = [bound.bound(node, float("inf")) for bound in self.bounds]
            assert node.state == (node.depth - 1 if node.depth else None)
            if isinstance(answers[0], Evaluation):
                seen.append([answer.state.rounds - node.depth for answer in answers])
            return Evaluation(0.0, state=node.depth)

    solve(uniform(4, 0), BranchAndBound(bound=Counting), threads=1)
    assert len(seen) > 3 and all(own == [1, 1] for own in seen)


def test_at_a_node_of_the_plug_ins_making_a_bound_takes_only_a_state_of_its_own():
    one, other = (built_in("lifted", PROBLEM, Run(), steps=1) for _ in range(2))
    state = one.bound(PairsTree(PROBLEM).root(), float("inf")).state
    for bound, rounds in ((one, 2), (other, 1)):
        node = PairsTree(PROBLEM).root()
        node.state = state
        assert bound.bound(node, float("inf")).state.rounds == rounds
