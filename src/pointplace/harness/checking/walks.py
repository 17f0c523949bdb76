"""Which nodes a bound is asked about. The clock can thin a walk, but each has a least part that it keeps."""

from itertools import pairwise

import numpy as np

from pointplace.base.clock import now
from pointplace.harness.checking.audit import Audit
from pointplace.harness.checking.paths import children_holding, holds
from pointplace.harness.checking.witnesses import Placed
from pointplace.search.record import Record

_FEWEST_BRANCHINGS, _MOST_BRANCHINGS = 7, 25
_FEWEST_LEVELS = 3
_LEVELS_PER_PAIR = 2


def wander(audit: Audit, rng: np.random.Generator, seconds: float) -> None:
    """Branch on nodes at random, and bound all their children. This is for a small tree."""
    tree, until = audit.tree, now() + seconds
    waiting = [root] if audit.survives(root := Record(tree.root())) else []
    for branchings in range(_MOST_BRANCHINGS):
        if not waiting or (branchings >= _FEWEST_BRANCHINGS and now() > until):
            break
        # The last few are the deepest, and taking one of them often makes a walk reach the leaves.
        among = min(3, len(waiting)) if rng.random() < 0.6 else len(waiting)
        parent = waiting.pop(-1 - int(rng.integers(among)))
        if moves := audit.branches.moves(parent):
            audit.check_batch(parent.node, moves, moves)
            children = (Record(tree.child(parent.node, move), states=parent.states) for move in moves)
            waiting += filter(audit.survives, children)


def dive(
    audit: Audit, target: Placed, levels: int, rng: np.random.Generator, seconds: float, end: float
) -> bool:
    """Follow a placement to its leaf, about `levels` down. Bound each node on the way, and one sibling.

    A bound that would not get there in `seconds` skips levels, and then starts again with no state, as it
    does in a cascade from a given depth. At the moment `end` it leaps to the leaf, in a tree that can.
    False says that the tree keeps only the placement's mirror image.
    """
    tree, started, stride = audit.tree, now(), max(1, levels // _FEWEST_LEVELS)
    record = Record(tree.root())
    alive = audit.survives(record) and holds(record.node, target)
    for level in range(1, _LEVELS_PER_PAIR * len(target.rank) ** 2):
        parent = record.node
        if not (alive and (moves := audit.branches.moves(record))):
            break
        if now() > end and hasattr(tree, "narrow"):
            audit.survives(Record(tree.narrow(parent, list(pairwise(np.argsort(target.rank))))))
            break
        other = moves[int(rng.integers(len(moves)))]
        move, child = next(children_holding(tree, parent, moves, target), (None, None))
        if child is None:
            return False
        late = now() - started > seconds * min(1, level / levels)
        if late and (level % stride or now() > end) and tree.moves(child):
            record = Record(child)
            continue
        audit.check_batch(parent, moves, [move, other])
        if other != move:
            audit.survives(Record(tree.child(parent, other), states=record.states))
        alive = audit.survives(record := Record(child, states=record.states)) and holds(record.node, target)
    return True
