"""The way down a tree to a given order. It depends on no bound."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pointplace.base.clock import now
from pointplace.harness.checking.witnesses import Placed
from pointplace.search.append import AppendTree
from pointplace.search.insert import InsertTree
from pointplace.search.node import Node
from pointplace.search.tree import Tree

_NODES_PER_PAIR = 10


def path_to(tree: Tree, target: Placed, until: float = math.inf) -> tuple[Placed, list[Node], bool]:
    """The target or its mirror image, the nodes that hold it, and whether the tree loses both.

    It is lost if no way down to a leaf keeps it. A path that is cut short by the clock loses nothing.
    """
    longest: tuple[Placed, list[Node]] = target, []
    for image in (target, target.mirrored()):
        root = tree.root()
        path: list[Node] = []
        waiting = [iter([root] if holds(root, image) else [])]
        for _ in range(_NODES_PER_PAIR * len(target.rank) ** 2):
            if (node := next(waiting[-1], None)) is None:
                longest = max(longest, (image, path), key=lambda found: len(found[1]))
                path, _ = path[:-1], waiting.pop()
                if not waiting:
                    break
                continue
            path.append(node)
            if not (moves := tree.moves(node)) or now() > until:
                return image, path, False
            waiting.append(child for _, child in children_holding(tree, node, moves, image))
        else:
            return image, path, False
    return *longest, True


def children_holding(
    tree: Tree, node: Node, moves: Sequence[Any], target: Placed
) -> Iterator[tuple[Any, Node]]:
    """In the paper's trees only one move can, and trying each would take too long on a large problem."""
    if type(tree) in (AppendTree, InsertTree):
        ordered, unordered = target.rank[list(node.order)], target.rank[list(node.unordered)]
        only = (
            node.unordered[unordered.argmin()]
            if type(tree) is AppendTree
            else int((ordered < unordered[0]).sum())
        )
        moves = [only] if only in moves else []
    children = ((move, tree.child(node, move)) for move in moves)
    return ((move, child) for move, child in children if holds(child, target))


def holds(node: Node, target: Placed) -> bool:
    """Most nodes fail on their order alone, which is much quicker to test."""
    return not (np.diff(target.rank[list(node.order)]) < 0).any() and not target.breaks(node.before)
