import math

import numpy as np
import pytest
from fractions_reference import exact_value

from pointplace import Problem, Run, generate, least_squares
from pointplace.bounds.frontier import Frontier
from pointplace.bounds.ordered import OrderedPairs
from pointplace.bounds.qp import CvxpyQP, checked_value
from pointplace.bounds.qp_active_set import ActiveSetQP
from pointplace.harness.checking.reference import node_value
from pointplace.instances.awkward import awkward_block
from pointplace.search.append import AppendTree
from pointplace.search.insert import InsertTree


def some_nodes(tree, walks):
    """The nodes of random walks from the root, shuffled: a bound may not rely on the order of its calls."""
    rng, nodes = np.random.default_rng(0), []
    for _ in range(walks):
        nodes.append(tree.root())
        while moves := tree.moves(nodes[-1]):
            nodes.append(tree.child(nodes[-1], moves[rng.integers(len(moves))]))
    return [nodes[index] for index in rng.permutation(len(nodes))]


@pytest.mark.parametrize("seed", range(40))
def test_ordered_frontier_qp_and_the_node_s_value_rise_in_that_order(seed):
    """Each adds terms or constraints to the last. The two QPs agree to 1e-7 of max w·(max d)², the scale of
    what is left of a solver's error in its slopes; the rest holds to rounding.
    """
    problem = awkward_block(seed, 6)
    bounds = [kind(problem, Run()) for kind in (OrderedPairs, Frontier, CvxpyQP, ActiveSetQP)]
    rounding, scale = 1e-12 * problem.sum_of_squares, problem.weight.max() * problem.distance.max() ** 2
    for node in some_nodes(AppendTree(problem), 3):
        ordered, frontier, qp, active_set = (bound.bound(node, math.inf) for bound in bounds)
        value = node_value(problem, node)
        assert ordered <= frontier + rounding
        assert frontier <= min(qp, active_set) + rounding
        assert max(ordered, frontier, qp, active_set) <= value
        assert qp == pytest.approx(active_set, abs=1e-7 * scale)
        if len(node.unordered) == 1:
            assert active_set == pytest.approx(value, abs=1e-10 * scale)


@pytest.mark.parametrize("seed", range(25))
def test_no_child_s_value_is_rounded_above_the_exact_one(seed):
    problem = awkward_block(seed, 6)
    tree, bound = AppendTree(problem), Frontier(problem, Run())
    for node in some_nodes(tree, 1):
        for move, value in bound.bound_children(node, tree.moves(node), math.inf):
            assert value <= exact_value(problem, tree.child(node, move).signs)


@pytest.mark.parametrize(
    "problem", [*map(awkward_block, range(8)), generate(19)[0], generate(66, density=0.1)[0]]
)
@pytest.mark.parametrize(
    "kind, tree_kind",
    [
        (Frontier, AppendTree),
        (ActiveSetQP, AppendTree),
        (OrderedPairs, AppendTree),
        (OrderedPairs, InsertTree),
    ],
)
def test_all_children_at_once_equal_each_alone(problem, kind, tree_kind):
    """The sizes take one vector, several, and several calls. `least_squares` is the plain formula."""
    tree, bound = tree_kind(problem), kind(problem, Run())
    scale = problem.weight.max() * problem.distance.max() ** 2
    for node in [node for node in some_nodes(tree, 2) if tree.moves(node)][:8]:
        moves = tree.moves(node)
        children = {move: tree.child(node, move) for move in moves}
        alone = {move: bound.bound(child, math.inf) for move, child in children.items()}
        assert dict(bound.bound_children(node, moves, math.inf)) == pytest.approx(alone, abs=1e-9 * scale)
        if kind is Frontier:
            plain = {move: least_squares(problem, child.signs)[1] for move, child in children.items()}
            assert alone == pytest.approx(plain, abs=1e-12 * scale)
        cutoff = np.median(list(alone.values())) + 1e-8 * scale
        assert set(dict(bound.bound_children(node, moves, cutoff))) == {m for m in moves if alone[m] < cutoff}


@pytest.mark.parametrize("kind", [CvxpyQP, ActiveSetQP])
def test_the_order_joins_measurements_that_fall_into_components(kind):
    """In A, B, C, D the pair B, C lies inside the pair A, D but is 2 longer: two residuals of 1.

    E ties the four to nothing, being unordered and measured only to the unordered F.
    """
    problem = Problem.from_edges([("A", "D", 1), ("B", "C", 3), ("E", "F", 1)], "ABCDEF")
    tree = AppendTree(problem)
    node = tree.root()
    for point in range(4):
        node = tree.child(node, point)
    assert Frontier(problem, Run()).bound(node, math.inf) == 0
    assert kind(problem, Run()).bound(node, math.inf) == pytest.approx(2)


def test_the_checked_value_holds_for_residuals_that_solve_nothing():
    """(g + 1)² + (g − 0)² over g ≥ 0 is least at 0, where it is 1 and the residuals are 1 and 0."""
    design, target = np.ones((2, 1)), np.array([-1.0, 0.0])
    assert checked_value(design, target, np.array([1.0, 0.0]), 5) == pytest.approx(1)
    assert (
        max(checked_value(design, target, r, 5) for r in np.random.default_rng(0).normal(size=(500, 2))) < 1
    )


@pytest.mark.parametrize("kind", [Frontier, OrderedPairs, ActiveSetQP])
def test_a_large_node_that_is_stopped_keeps_all_its_children(kind):
    problem, _ = generate(70)
    tree = AppendTree(problem)
    node = tree.child(tree.child(tree.child(tree.root(), 0), 1), 2)
    kept = kind(problem, Run(time_limit=0)).bound_children(node, tree.moves(node), 1e-9)
    assert kept == [(move, 0.0) for move in tree.moves(node)]
