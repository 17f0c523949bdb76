"""The branch-and-bound loop, the same for every tree and bound."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter

from pointplace.base.errors import InvalidBoundError, SolverError
from pointplace.model.proof import Piece, ProofTree, safe_claim
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.search.bound import Stage
from pointplace.search.cascade import Cascade
from pointplace.search.incumbent import Incumbent
from pointplace.search.node import Node
from pointplace.search.open_nodes import OpenNodes
from pointplace.search.pairs import PairsTree
from pointplace.search.plain import Plain, pack, unpack
from pointplace.search.proof_tree import proof_tree
from pointplace.search.queues import BestFirst
from pointplace.search.record import Record
from pointplace.search.trace import Lemma, Trace
from pointplace.search.tree import Branching, Queue, Tree
from pointplace.search.witness import Witness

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
        *,
        branching: Branching | None = None,
        queue: Queue | None = None,
    ) -> None:
        """A search `beside` another starts from what that proved. The root must hold its open nodes."""
        self._tree, self._incumbent, self._run = tree, incumbent, run
        self._cascade = Cascade(tree, stages, incumbent, run, branching)
        self.branches, self._ruled = self._cascade.branches, branching is not None
        best_first, n = getattr(tree, "best_first", False), tree.problem.n_points
        quick = not best_first and n <= _MOST_POINTS_FOR_QUICK_STEPS
        self._stride = _QUICK_STEPS_BETWEEN_CHECKS if quick else 1
        self._threads = run.threads if self._cascade.concurrent else 1
        if queue is None and best_first:
            queue = BestFirst(tree.problem, run)
        self._open = OpenNodes(queue, _SHARE_OF_MEMORY_FOR_NODES * 1e9 * run.memory_limit, n)
        self.least_leaf: float = beside.least_leaf if beside else math.inf
        self.nodes = 1
        self.steps = 0
        """The open nodes taken so far, less any at which the run stopped."""
        self.between_steps: Callable[[], None] = lambda: None
        """Called several times a second, at moments when `saved` is the whole search."""
        self._root = tree.root()
        value, watched = beside.least_open() if beside else 0.0, self._cascade.witness.is_in(self._root)
        self._trace = Trace() if run.certify and isinstance(tree, PairsTree) else None
        self._open.push([Record(self._root, value, watched=watched, unfinished=True, trace=self._trace)])

    def advance(self, steps: float = math.inf) -> bool:
        """Take up to `steps` open nodes, and say whether the tree is exhausted.

        Raises InvalidBoundError if a placement shows that a bound, an implied pair or the tree is wrong.
        """
        run, report_at = self._run, -math.inf
        self._renew_witness([])
        with ThreadPoolExecutor(self._threads) as pool:
            while steps > 0 and not run.should_stop():
                if perf_counter() >= report_at:
                    run.report(lower_bound=self.lower_bound(), nodes=self.nodes)
                    self.between_steps()
                    report_at = perf_counter() + _SECONDS_BETWEEN_REPORTS
                taken = self._take(pool, steps)
                if not taken and self.least_open() >= self._incumbent.cutoff:
                    return True
                steps -= taken
                self.steps += taken if not run.should_stop() else taken - 1
        return self.least_open() >= self._incumbent.cutoff

    def saved(self) -> Plain:
        """All that `restore` needs. What was pruned counts as a leaf at the present cutoff."""
        cutoff = self._incumbent.cutoff
        records = [record for record in self._open if record.value < cutoff]
        return {
            "open": pack([Record(self._root), *records], [self._trace] if self._trace else []),
            "least_leaf": float(min(self.least_leaf, cutoff)),
            "steps": self.steps,
        }

    def restore(self, saved: Plain) -> None:
        """Take the place of a search with the same kind of tree and the same bounds, before any step."""
        (root, *records), traces = unpack(saved["open"], self._root)
        self._root, self._trace = root.node, self._trace and traces[0]
        for record in records:
            record.trace = self._trace and record.trace  # A run with no certificate gives no hints.
        self.least_leaf, self.steps, self.nodes = saved["least_leaf"], saved["steps"], 0
        self._open.clear()
        self._cascade.witness.watch(records, self._cascade.name)
        for record in records:
            self._open.push([record])

    def lower_bound(self) -> float:
        """Each placement is under an open node or a leaf, or was pruned at this cutoff or a higher one."""
        return min(self.least_open(), self.least_leaf, self._incumbent.cutoff)

    def least_open(self) -> float:
        return self._open.least_value()

    def open_nodes(self) -> list[Node]:
        return [record.node for record in self._open if record.value < self._incumbent.cutoff]

    def result(self) -> Result:
        return Result(
            self._incumbent.positions,
            self.lower_bound(),
            nodes=self.nodes,
            bound_stats=self._cascade.stats(),
            cut_stats=self._cascade.cut_stats(),
            steps=tuple(self.branches.account()),
        )

    def proof(self, later: "Search | None" = None) -> tuple[Piece, ...]:
        """Of the larger of its own lower bound and that of a `later` search that ran beside it."""
        bound = max(search.lower_bound() for search in (self, later) if search)
        claim = safe_claim(bound, self._incumbent.cost, self._run.gap)
        if claim <= 0 or not self._trace:
            return ()
        trees = [tree] if later and (tree := later.proof_tree(claim, [])) else []
        if not (own := self.proof_tree(claim, trees)):
            raise SolverError("The search cannot account for its bound, so there is no certificate.")
        needed = any(step["rule"] == "see" for step in own.steps)
        return (Piece.of(self._tree.problem, claim, [*trees * needed, own]),)

    def proof_tree(self, claim: float, earlier: Sequence[ProofTree]) -> ProofTree | None:
        problem, spool = self._tree.problem, self._cascade.spool
        if not self._trace:
            return None
        return proof_tree(problem, self._root.before, self._trace, spool, claim, earlier)

    def _take(self, pool: ThreadPoolExecutor, steps: float) -> int:
        """Take a few open nodes, and return how many."""
        if self._threads > 1:
            return self._take_side_by_side(pool, math.ceil(min(self._threads * _NODES_PER_THREAD, steps)))
        return self._take_in_turn(math.ceil(min(self._stride, steps)))

    def _take_in_turn(self, count: int) -> int:
        """The inner loop. A plain branching goes straight to the cascade, since each call here counts."""
        incumbent, cost, ruled = self._incumbent, self._cascade.witness.cost, self._ruled
        pop, push, moves_of, bound = self._open.pop, self._open.push, self._tree.moves, self._cascade.children
        for taken in range(count):
            if (record := pop(incumbent.cutoff)) is None:
                return taken
            node = record.node
            if not (record.unfinished or record.branch or ruled) and (moves := moves_of(node)):
                self.nodes += len(moves)
                children = bound(record, moves)
            else:
                children = self._expand(record)
            if children:
                push(children)
            if incumbent.cost < cost:
                cost = self._renew_witness([node])
        return count

    def _take_side_by_side(self, pool: ThreadPoolExecutor, count: int) -> int:
        """A node by itself stays on this thread, where its bound may use all the threads."""
        batch = list(filter(None, (self._open.pop(self._incumbent.cutoff) for _ in range(count))))
        nodes = [record.node for record in batch]
        expand = partial(self._expand, alone=len(batch) == 1)
        for children in (pool.map if len(batch) > 1 else map)(expand, batch):
            self._open.push(children)
        self._renew_witness(nodes)
        return len(batch)

    def _expand(self, record: Record, alone: bool = True) -> list[Record]:
        """The nodes that stay open in this one's place. It is `alone` if all others are among the open."""
        if record.unfinished:
            show = self._show_early if alone else None
            return [record] if self._run.should_stop() or self._cascade.survives(record, 0, show) else []
        if record.branch or self._ruled:
            with self._cascade.lock:
                moves = self.branches.moves(record)
        else:
            moves = self._tree.moves(record.node)
        if moves:
            self.nodes += len(moves)
            return self._cascade.children(record, moves)
        with self._cascade.lock:
            value = self._incumbent.settle(record.node)
            self.least_leaf = min(self.least_leaf, max(record.value, value))
            if record.trace:
                record.trace.add(Lemma(value, None))
            if self._incumbent.cost < min(record.value, self._cascade.witness.cost):
                Witness(self._incumbent).watch([record], self._cascade.name)
        return []

    def _show_early(self, value: float) -> None:
        self._run.report(lower_bound=min(value, self.lower_bound()))

    def _renew_witness(self, just_taken: Sequence[Node]) -> float:
        """Test a better placement against all that the search has kept or dropped, and return its cost."""
        cascade, earlier = self._cascade, self._cascade.witness
        if self._incumbent.cost < earlier.cost:
            cascade.witness = witness = Witness(self._incumbent)
            kept = witness.watch(self._open, cascade.name) or any(map(witness.is_in, just_taken))
            wanted = witness.ceiling < min(earlier.cutoff, self.least_leaf)
            if wanted and not kept and self._had_to_keep(witness):
                raise InvalidBoundError(
                    f"The search with {cascade.name} had ruled out a placement under the cutoff."
                )
        return cascade.witness.cost

    def _had_to_keep(self, witness: Witness) -> bool:
        return witness.is_in(self._root)
