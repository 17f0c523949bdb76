import itertools

import numpy as np
import pytest

from pointplace import Problem
from pointplace.instances.awkward import awkward_block
from pointplace.search.append import AppendTree
from pointplace.search.insert import InsertTree


def leaves(tree, node):
    moves = tree.moves(node)
    if not moves:
        yield node
    for move in moves:
        child = tree.child(node, move)
        assert child.depth == len(child.order) == node.depth + 1
        assert (child.before >= node.before).all()
        yield from leaves(tree, child)


@pytest.mark.parametrize("kind", [AppendTree, InsertTree])
@pytest.mark.parametrize("seed", range(6))
def test_the_leaves_are_one_of_each_two_mirror_images(kind, seed):
    tree = kind(awkward_block(seed, 5))
    orders = [tuple(np.argsort(leaf.before.sum(axis=0))) for leaf in leaves(tree, tree.root())]
    with_images = sorted(orders + [order[::-1] for order in orders])
    assert with_images == list(itertools.permutations(range(tree.problem.n_points)))


def test_insert_takes_the_most_strongly_tied_point_next():
    """C–D is the strongest measurement. Then B has 4 + 4 to them and A has 1, and E hangs on A alone."""
    edges = [("A", "E", 3), ("A", "C", 1), ("B", "C", 2), ("B", "D", 2), ("C", "D", 5)]
    problem = Problem.from_edges(edges)
    assert [problem.labels[point] for point in InsertTree(problem).root().unordered] == list("CDBAE")
