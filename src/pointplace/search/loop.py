"""The branch-and-bound loop, the same for every tree and bound."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from pointplace.model.clock import now
from pointplace.model.run import Run
from pointplace.model.solution import BoundStat
from pointplace.model.solver import Result
from pointplace.search.cascade import Cascade, Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.node import Node
from pointplace.search.open_nodes import OpenNodes
from pointplace.search.tree import Tree

_SECONDS_BETWEEN_CHECKS = 0.002
_SECONDS_BETWEEN_REPORTS = 0.05
_NODES_PER_THREAD = 8
_SHARE_OF_MEMORY_FOR_NODES = 0.3


class Search:
    """One search. It can be run in several stretches, and its lower bound is true after each."""

    def __init__(self, tree: Tree, stages: Sequence[Stage], incumbent: Incumbent, run: Run) -> None:
        self._incumbent, self._run = incumbent, run
        self._least_leaf = math.inf
        self._earlier_stats: tuple[BoundStat, ...] = ()
        self.nodes = 0
        self._plant(tree, stages, 0.0)

    def restart(self, tree: Tree, stages: Sequence[Stage]) -> None:
        """Drop the open nodes for another tree, whose root must hold them all. What was proved stays."""
        self._earlier_stats += self._cascade.stats()
        self._plant(tree, stages, self._open.least_value())

    def advance(self, steps: float = math.inf) -> bool:
        """Take up to `steps` open nodes, and say whether the tree is exhausted."""
        run, incumbent, pop, push = self._run, self._incumbent, self._open.pop, self._open.push
        threads = run.threads if self._cascade.concurrent else 1
        outcomes: Iterable[tuple[int, list[Node]]]
        ask_at = report_at = -math.inf
        with ThreadPoolExecutor(threads) as pool:
            while steps > 0:
                if now() >= ask_at:
                    if run.should_stop():
                        break
                    ask_at = now() + _SECONDS_BETWEEN_CHECKS
                    if ask_at >= report_at:
                        run.report(lower_bound=self.lower_bound(), nodes=self.nodes)
                        report_at = ask_at + _SECONDS_BETWEEN_REPORTS
                node = pop(incumbent.cutoff)
                if node is None:
                    break
                if threads > 1 and (second := pop(incumbent.cutoff)):
                    more = (pop(incumbent.cutoff) for _ in range(threads * _NODES_PER_THREAD - 2))
                    outcomes = pool.map(self._expand, [node, second, *filter(None, more)])
                else:
                    outcomes = (self._expand(node),)
                for count, children in outcomes:
                    steps -= 1
                    self.nodes += count
                    if children:
                        push(children)
        return self._open.least_value() >= incumbent.cutoff

    def lower_bound(self) -> float:
        """Each placement is under an open node or a leaf, or was pruned at this cutoff or a higher one."""
        return min(self._open.least_value(), self._least_leaf, self._incumbent.cutoff)

    def open_nodes(self) -> list[Node]:
        return self._open.under(self._incumbent.cutoff)

    def result(self) -> Result:
        positions = self._incumbent.positions
        stats = self._earlier_stats + self._cascade.stats()
        return Result(positions, self.lower_bound(), nodes=self.nodes, bound_stats=stats)

    def _plant(self, tree: Tree, stages: Sequence[Stage], value: float) -> None:
        self._tree, self._cascade = tree, Cascade(tree, stages, self._incumbent, self._run)
        room = _SHARE_OF_MEMORY_FOR_NODES * 1e9 * self._run.memory_limit
        self._open = OpenNodes(room if tree.best_first else 0)
        root = tree.root()
        root._value, root._unfinished = value, True
        self._open.push([root])
        self.nodes += 1

    def _expand(self, node: Node) -> tuple[int, list[Node]]:
        """How many nodes were made in this node's place, and those of them that stay open."""
        if node._unfinished:
            if self._run.should_stop():
                return 0, [node]
            return 0, [node] if self._cascade.survives(node) else []
        moves = self._tree.moves(node)
        if moves:
            return len(moves), self._cascade.children(node, moves)
        with self._cascade.lock:
            self._least_leaf = min(self._least_leaf, max(node._value, self._incumbent.settle(node)))
        return 0, []
