"""Bounds in a row, cheap before dear, with a tally of the work of each."""

import itertools
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.clock import now
from pointplace.model.run import Run
from pointplace.model.solution import BoundStat, CutStat
from pointplace.search.bound import Evaluation, Stage, name_of
from pointplace.search.branches import Branches
from pointplace.search.incumbent import Incumbent
from pointplace.search.node import Node, showing_early
from pointplace.search.record import Record
from pointplace.search.trace import Lemma, Spool, Trace
from pointplace.search.tree import Branching, Tree
from pointplace.search.witness import Witness

_allocate = object.__new__


@dataclass(slots=True)
class _BoundTally:
    calls: int = 0
    survivors: int = 0
    seconds: float = 0.0


class Cascade:
    """Calls each bound only on the nodes that those before it failed to prune, and keeps the largest value.

    Raises InvalidBoundError if a bound passes the cost of the witness at a node that holds it.
    """

    def __init__(
        self,
        tree: Tree,
        stages: Sequence[Stage],
        incumbent: Incumbent,
        run: Run,
        branching: Branching | None = None,
    ) -> None:
        self._tree, self._incumbent, self._run = tree, incumbent, run
        self._bounds = [stage.build(tree.problem, run) for stage in stages]
        self._depths = [stage.depths for stage in stages]
        self._tallies: list[dict[int, _BoundTally]] = [defaultdict(_BoundTally) for _ in stages]
        self._first_tally, self._count, self._child = self._tallies[0], len(stages), tree.child
        # Another tree's nodes may mean the same to a bound, but its moves need not.
        own_moves = name_of(tree) in getattr(self._bounds[0], "trees", [name_of(tree)])
        self._bound_children: Any = getattr(self._bounds[0], "bound_children", None) if own_moves else None
        # Two plain numbers, since `children` is the inner loop and a test against a range is slow.
        at_once = self._depths[0] if self._bound_children else range(0)
        self._first_at_once, self._stop_at_once = at_once.start, at_once.stop
        self.name = "+".join(map(name_of, self._bounds))
        self.lock = threading.Lock()
        self.concurrent = all(getattr(bound, "concurrent", False) is True for bound in self._bounds)
        self.branches = Branches(tree, branching)
        self.witness, self.spool = Witness(incumbent), Spool()

    def children(self, parent: Record, moves: Sequence[Any]) -> list[Record]:
        """The children that no bound prunes."""
        node = parent.node
        depth = node.depth + 1
        if self._first_at_once <= depth < self._stop_at_once:
            start = perf_counter()
            if parent.watched:
                kept = self._watched_children(node, moves)
            else:
                kept = self._bound_children(node, moves, self._incumbent.cutoff)
            tally = self._first_tally[depth]
            tally.seconds += perf_counter() - start
            tally.calls += len(moves)
            if not kept:
                return []
            tally.survivors += len(kept)
            first = 1
        else:
            kept, first = [(move, 0.0) for move in moves], 0
        children = []
        for move, value in kept:
            # This takes half the time of the constructor, and a search makes millions.
            child = _allocate(Record)
            child.node = self._child(node, move)
            child.value = value if value > parent.value else parent.value
            child.states = parent.states
            child.branch = None
            child.trace = parent.trace and parent.trace.child(move)
            child.watched = child.unfinished = False
            if parent.watched:
                child.watched = self.witness.is_in(child.node)
            if first == self._count or self.survives(child, first):
                children.append(child)
        return children

    def survives(self, record: Record, first: int = 0, show: Callable[[float], None] | None = None) -> bool:
        """Raise the node's value by each bound in turn, and say whether it stays under the cutoff.

        `show` gets any value that a bound has before it returns.
        """
        record.unfinished, incumbent = False, self._incumbent
        for index in range(first, self._count):
            node = record.node
            if node.depth not in self._depths[index] or self._run.should_stop():
                continue
            states, cutoff = record.states, incumbent.cutoff
            start = now()
            if show:
                with showing_early(node, show):
                    answer, record.states = self._ask(index, node, states, cutoff)
            else:
                answer, record.states = self._ask(index, node, states, cutoff)
            seconds = now() - start
            if record.trace:
                answer = self._traced(record.trace, answer)
            with self.lock:
                if isinstance(answer, Evaluation):
                    value, implied = self._absorb(record, index, answer), answer.implied
                else:
                    value, implied = float(answer), None
                if value > incumbent.cost and (record.watched or incumbent.cost < self.witness.cost):
                    self._hold(index, node, states, value, cutoff)
                if implied is not None and value < incumbent.cutoff and not self._narrow(record, implied):
                    value = math.inf
                if value > record.value:
                    record.value = value
                pruned = record.value >= incumbent.cutoff
                tally = self._tallies[index][node.depth]
                tally.calls += 1
                tally.survivors += not pruned
                tally.seconds += seconds
            if pruned:
                return False
        # A bound that was left out or cut short gets its turn if the search goes on later.
        record.unfinished |= self._run.should_stop()
        return True

    def stats(self) -> tuple[BoundStat, ...]:
        return tuple(
            BoundStat(name_of(bound), depth, tally.calls, tally.calls - tally.survivors, tally.seconds)
            for bound, tallies in zip(self._bounds, self._tallies, strict=True)
            for depth, tally in sorted(tallies.items())
        )

    def cut_stats(self) -> tuple[CutStat, ...]:
        return tuple(stat for bound in self._bounds for stat in getattr(bound, "cut_stats", ()))

    def _absorb(self, record: Record, index: int, answer: Evaluation) -> float:
        if answer.state is not None:
            record.states = {**(record.states or {}), index: answer.state}
        if answer.positions is not None:
            self._incumbent.offer(answer.positions)
        if answer.branch is not None:
            self.branches.ask(record, answer.branch, name_of(self._bounds[index]))
        record.unfinished |= answer.unfinished
        return float(answer.value)

    def _traced(self, trace: Trace, answer: float | Evaluation) -> Evaluation:
        """Only what comes with hints counts."""
        if not isinstance(answer, Evaluation):
            return Evaluation(0.0)
        if answer.hints is None:
            narrows = answer.implied is not None and np.size(answer.implied) > 0
            return replace(answer, value=0.0, implied=None, unfinished=answer.unfinished and not narrows)
        trace.add(Lemma(answer.value, self.spool.store(answer.hints), len(answer.hints.get("fixed", ())) > 0))
        return answer

    def _ask(self, index: int, node: Node, states: Any, cutoff: float) -> tuple[float | Evaluation, Any]:
        """A bound's answer, and the states with those that any bounds inside it have left."""
        node.state = states.get(index) if states else None
        node.states = states
        answer = self._bounds[index].bound(node, cutoff)
        states = node.states
        node.state = node.states = None
        return answer, states

    def _narrow(self, record: Record, implied: ArrayLike) -> bool:
        """Add the pairs, where the tree can. False says that no order keeps them all."""
        if not hasattr(self._tree, "narrow"):
            record.unfinished = False  # Another call would meet the same node, and say the same.
            return True
        if (narrower := self._tree.narrow(record.node, implied)) is None:
            return False
        record.node = narrower
        record.watched = record.watched and self.witness.is_in(narrower)
        return True

    def _hold(self, index: int, node: Node, states: Any, value: float, cutoff: float) -> None:
        """A value from the cutoff up may mean only "prune", so the bound is asked again with a higher one."""
        witness, bound = Witness(self._incumbent), self._bounds[index]
        if value <= witness.ceiling or not witness.is_in(node):
            return
        if cutoff <= witness.ceiling:
            answer, _ = self._ask(index, node, states, 2 * witness.ceiling)
            value = float(answer.value if isinstance(answer, Evaluation) else answer)
        if value > witness.ceiling:
            raise witness.against(f"{name_of(bound)} gave too much at depth {node.depth}")

    def _watched_children(self, parent: Node, moves: Sequence[Any]) -> list[tuple[Any, float]]:
        """With the cutoff just above the witness's cost, a child that holds it must survive."""
        witness, cutoff = self.witness, self._incumbent.cutoff
        kept = self._bound_children(parent, moves, max(cutoff, math.nextafter(witness.ceiling, math.inf)))
        honest = [move for move, value in kept if not value > witness.ceiling]
        holding = (move for move in (*honest, *moves) if witness.is_in(self._child(parent, move)))
        if any(move not in honest for move in itertools.islice(holding, 1)):
            raise witness.against(f"{name_of(self._bounds[0])} gave too much at depth {parent.depth + 1}")
        return [(move, value) for move, value in kept if not value >= cutoff]
