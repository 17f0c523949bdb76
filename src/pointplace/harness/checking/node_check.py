"""A bound in one tree, held against the placements of the nodes that it is asked about."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import pairwise, product

import numpy as np

from pointplace.base.clock import now
from pointplace.base.threads import limit_linear_algebra
from pointplace.engine.parts import Parts
from pointplace.engine.plugins import describe_error
from pointplace.harness.checking import reference
from pointplace.harness.checking.audit import Audit, InvalidError
from pointplace.harness.checking.paths import children_holding, holds, path_to
from pointplace.harness.checking.witnesses import Placed, near, placed
from pointplace.heuristics.local_search import LocalSearch
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.rounding import negligible_cost
from pointplace.search.bound import Stage, is_built_in, name_of
from pointplace.search.record import Record
from pointplace.search.tree import Tree

CUTOFFS = (math.inf, 3.0, 1.001, 1 - 1e-6)
"""As multiples of the optimum, or of the cost of a dive's placement: from no incumbent to an optimal one."""
_ORDERS_SOUGHT_IN_A_TREE = 4
_POINTS_ALWAYS_WALKED = 100
"""In a larger block even finding the way down a tree can take too long, so the clock may cut it short."""
_FEWEST_BRANCHINGS, _MOST_BRANCHINGS = 7, 25
_FEWEST_LEVELS = 3
_LEVELS_PER_PAIR = 2


@dataclass
class Coverage:
    """By tree: how many answers of a bound were tested, and the depth of the deepest."""

    nodes: Counter[str] = field(default_factory=Counter)
    deepest: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Walker:
    stage: Stage
    tree: str
    make_tree: Callable[[Problem, Run], Tree]
    seed: int

    def fault(
        self, problem: Problem, seen: Coverage, seconds: float, only: float | None = None
    ) -> tuple[str, float | None] | None:
        """The first fault, from walks of about `seconds` each; and, from a dive, its multiple in CUTOFFS.

        Passing that multiple as `only` repeats the one walk, which is enough to shrink a large problem.
        """
        for part in Parts(problem, at_cut_vertices=False).smallest_first:
            # The largest size with true values is slow, so there a dive comes first, and is the one repeated.
            beyond = part.problem.n_points - reference.MOST_POINTS
            kinds = [False] if beyond < 0 else [True] if beyond or only else [True, False]
            for dives, multiple in product(kinds, [only] if only else CUTOFFS):
                try:
                    with limit_linear_algebra(1):
                        self._walk(part.problem, part.unit_of_cost, multiple, dives, seen, seconds)
                    continue
                except InvalidError as invalid:
                    message = str(invalid)
                except (Exception, SystemExit) as error:
                    message = (
                        f"{name_of(self.stage.bound)} failed in the {self.tree} tree: {describe_error(error)}"
                    )
                return message, multiple if dives else None
        return None

    def _walk(
        self, block: Problem, unit: float, multiple: float, dives: bool, seen: Coverage, seconds: float
    ) -> None:
        new_run = partial(Run, seed=self.seed, time_limit=max(0.5, 2 * seconds))
        if self.stage.too_large(block, new_run()):
            return
        rng, n = np.random.default_rng([self.seed, CUTOFFS.index(multiple)]), block.n_points
        tree, target, negligible = self.make_tree(block, new_run()), None, negligible_cost(block)
        spare = seconds / 4 if n > _POINTS_ALWAYS_WALKED else math.inf
        for _ in range(0 if is_built_in(type(tree)) else _ORDERS_SOUGHT_IN_A_TREE):
            self._path(tree, placed(block, rng.random(n)), spare / _ORDERS_SOUGHT_IN_A_TREE)
        if not dives:
            cost = _optimum(block)
        else:
            target = _good_placement(block, self.seed, spare)
            if multiple < math.inf and n <= _POINTS_ALWAYS_WALKED:
                target = near(block, target, rng, descend=True)
            target, levels = self._path(tree, target, spare)
            cost = target.cost
        cutoff = multiple * max(cost, 2 * negligible, 1e-300)
        audit = Audit(self.stage, tree, new_run(), cutoff, target, unit, negligible)
        if target is None:
            wander(audit, rng, seconds)
        else:
            end = now() + 4 * spare
            for image in (target, target.mirrored()):
                if dive(audit, image, max(levels, n), rng, seconds, end):
                    break
        seen.nodes[self.tree] += audit.nodes
        seen.deepest[self.tree] = max(seen.deepest[self.tree], audit.deepest)

    def _path(self, tree: Tree, target: Placed, seconds: float) -> tuple[Placed, int]:
        """The image of the placement that the tree keeps, and the length of the way to it."""
        image, path, lost = path_to(tree, target, now() + seconds)
        if lost:
            order = ", ".join(tree.problem.labels[point] for point in np.argsort(image.rank))
            where = f"No child keeps it below depth {path[-1].depth}" if path else "The root does not keep it"
            raise InvalidError(
                f"The {self.tree} tree loses the order {order}, and its mirror image. {where}."
            )
        return image, len(path)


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


@lru_cache(maxsize=2)
def _optimum(block: Problem) -> float:
    return float(reference.optimum(block))


@lru_cache(maxsize=2)
def _good_placement(block: Problem, seed: int, seconds: float) -> Placed:
    found = LocalSearch(effort=0.02).solve(block, Run(seed=seed, time_limit=seconds))
    return placed(block, np.asarray(found.positions, dtype=float))
