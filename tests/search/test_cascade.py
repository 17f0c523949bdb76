import pytest

from pointplace import BranchAndBound, Evaluation, generate, least_squares, solve

PROBLEM, _ = generate(10, seed=3, cells=20)


def stats_of(solution, bound):
    return {stat.depth: stat for stat in solution.bound_stats if stat.bound == bound}


def test_a_later_bound_sees_just_the_survivors_at_its_depths():
    solution = solve(PROBLEM, "bnb:bound=frontier+qp-active-set@3-5")
    cheap, dear = stats_of(solution, "frontier"), stats_of(solution, "qp-active-set")
    assert sorted(dear) == [3, 4, 5]
    assert all(stat.calls == cheap[depth].calls - cheap[depth].prunes for depth, stat in dear.items())
    assert sum(stat.calls for stat in cheap.values()) == solution.nodes
    alone = solve(PROBLEM, "bnb")
    assert solution.nodes < alone.nodes
    assert solution.cost == pytest.approx(alone.cost)


def test_a_first_bound_keeps_to_its_depths():
    solution = solve(PROBLEM, "bnb:bound=frontier@4-")
    assert min(stats_of(solution, "frontier")) == 4
    assert solution.cost == pytest.approx(solve(PROBLEM, "bnb").cost)


def test_one_call_for_all_children_visits_the_nodes_of_the_plain_formula():
    """From an optimal incumbent the nodes visited depend on the values alone. A state comes back below."""

    class Plain:
        trees = ("append",)

        def __init__(self, problem, run):
            self.problem = problem

        def bound(self, node, cutoff):
            assert node.state == (node.order[:-1] if node.depth else None)
            return Evaluation(least_squares(self.problem, node.signs)[1], state=node.order)

    plain, compiled = (
        solve(PROBLEM, BranchAndBound(bound=bound, warm_start="local-search"))
        for bound in (Plain, "frontier")
    )
    assert plain.nodes == compiled.nodes > 100
