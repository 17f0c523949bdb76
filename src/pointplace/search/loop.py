"""The branch-and-bound loop, the same for every tree and bound."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.search.cascade import Cascade, Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.node import Node
from pointplace.search.open_nodes import OpenNodes
from pointplace.search.tree import Tree

_QUICK_STEPS_BETWEEN_CHECKS = 64
_MOST_POINTS_FOR_QUICK_STEPS = 40
"""A step in a small tree of the paper takes microseconds, and reading the clock would be a tenth of it."""
_SECONDS_BETWEEN_REPORTS = 0.05
_NODES_PER_THREAD = 8
_SHARE_OF_MEMORY_FOR_NODES = 0.3


class Search:
    """One search. It can be run in several stretches, and its lower bound is true after each."""

    def __init__(
        self,
        tree: Tree,
        stages: Sequence[Stage],
        incumbent: Incumbent,
        run: Run,
        beside: "Search | None" = None,
    ) -> None:
        """A search `beside` another starts from what that proved. The root must hold its open nodes."""
        self._tree, self._incumbent, self._run = tree, incumbent, run
        self._cascade = Cascade(tree, stages, incumbent, run)
        room = _SHARE_OF_MEMORY_FOR_NODES * 1e9 * run.memory_limit
        self._open = OpenNodes(room if tree.best_first else 0)
        self._least_leaf: float = beside._least_leaf if beside else math.inf
        self.nodes = 1
        root = tree.root()
        root._value, root._unfinished = beside._open.least_value() if beside else 0.0, True
        self._open.push([root])

    def advance(self, steps: float = math.inf) -> bool:
        """Take up to `steps` open nodes, and say whether the tree is exhausted."""
        run, incumbent, pop, push = self._run, self._incumbent, self._open.pop, self._open.push
        expand, threads = self._expand, run.threads if self._cascade.concurrent else 1
        quick = not self._tree.best_first and self._tree.problem.n_points <= _MOST_POINTS_FOR_QUICK_STEPS
        stride, report_at = _QUICK_STEPS_BETWEEN_CHECKS if quick else 1, -math.inf
        with ThreadPoolExecutor(threads) as pool:
            while steps > 0 and not run.should_stop():
                if perf_counter() >= report_at:
                    run.report(lower_bound=self.lower_bound(), nodes=self.nodes)
                    report_at = perf_counter() + _SECONDS_BETWEEN_REPORTS
                taken = math.ceil(min(stride, steps))
                steps -= taken
                for _ in range(taken):
                    if (node := pop(incumbent.cutoff)) is None:
                        return True
                    if threads > 1 and (second := pop(incumbent.cutoff)):
                        more = (pop(incumbent.cutoff) for _ in range(threads * _NODES_PER_THREAD - 2))
                        batch = [node, second, *filter(None, more)]
                        steps -= len(batch) - 1
                        for children in pool.map(expand, batch):
                            push(children)
                    elif children := expand(node):
                        push(children)
        return self._open.least_value() >= incumbent.cutoff

    def lower_bound(self) -> float:
        """Each placement is under an open node or a leaf, or was pruned at this cutoff or a higher one."""
        return min(self._open.least_value(), self._least_leaf, self._incumbent.cutoff)

    def open_nodes(self) -> list[Node]:
        return self._open.under(self._incumbent.cutoff)

    def result(self) -> Result:
        positions = self._incumbent.positions
        stats = self._cascade.stats()
        return Result(positions, self.lower_bound(), nodes=self.nodes, bound_stats=stats)

    def _expand(self, node: Node) -> list[Node]:
        """The nodes that stay open in this one's place."""
        if node._unfinished:
            return [node] if self._run.should_stop() or self._cascade.survives(node) else []
        if moves := self._tree.moves(node):
            self.nodes += len(moves)
            return self._cascade.children(node, moves)
        with self._cascade.lock:
            self._least_leaf = min(self._least_leaf, max(node._value, self._incumbent.settle(node)))
        return []
