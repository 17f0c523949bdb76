"""Nodes of the pairs tree, and the cost of each order in them by brute force."""

from itertools import permutations

import numpy as np

from pointplace.harness.checking.reference import least_cost
from pointplace.numerics.ordered_fit import ordered_fit
from pointplace.search.pairs import PairsTree


def orders_under(problem, node):
    """The ranks of each order that keeps the node's, and the least cost of a placement in it."""
    ranks = np.array(list(permutations(range(problem.n_points))))
    ranks = ranks[(ranks[:, :, None] < ranks[:, None, :])[:, node.before].all(axis=1)]
    return ranks, np.array([ordered_fit(problem, np.argsort(rank))[1] for rank in ranks])


def some_node(problem, rng):
    tree = PairsTree(problem)
    node = tree.root()
    for _ in range(rng.integers(4)):
        if moves := tree.moves(node):
            node = tree.child(node, moves[rng.integers(2)])
    return node


def assert_holds(problem, ranks, value, implied, cutoff):
    """Against the least costs in rationals, with no tolerance."""
    before = (ranks[:, :, None] < ranks[:, None, :]).all(axis=0)
    assert value <= least_cost(problem, before)
    for left, right in implied:
        reversal = before.copy()
        reversal[right, left] = True
        assert least_cost(problem, reversal, under=cutoff) >= cutoff
