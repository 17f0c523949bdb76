import numpy as np
import pytest
from liars import TRIANGLE

from pointplace import solve
from pointplace.harness.reference import least_cost, node_value
from pointplace.instances.awkward import awkward_block
from pointplace.search.append import AppendTree


def test_a_node_keeps_its_order_with_ties():
    """With B first, and A and C at t and t + g, (t−1)² + (t+g−1)² + (g−3)² is least at t = 0, g = 2."""
    tree = AppendTree(TRIANGLE)
    assert node_value(TRIANGLE, tree.child(tree.root(), 1)) == pytest.approx(3)
    assert node_value(TRIANGLE, tree.child(tree.root(), 0)) == pytest.approx(1 / 3)


def test_an_order_that_contradicts_itself_has_no_placement():
    assert least_cost(TRIANGLE, ~np.eye(3, dtype=bool)) == np.inf


@pytest.mark.parametrize("seed", range(10))
def test_the_root_has_the_optimum(seed):
    block = awkward_block(seed, 5)
    optimum = pytest.approx(solve(block, "exhaustive").cost, abs=1e-14 * block.sum_of_squares)
    assert node_value(block, AppendTree(block).root()) == optimum
