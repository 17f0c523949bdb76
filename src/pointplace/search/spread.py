"""A search whose open subtrees go to the workers of a cluster.

This machine keeps the one list of open nodes and the one trace. A task takes some of the nodes and the best
placement, searches below them for about two seconds, and returns the nodes that are then open. So a large
subtree is split again after each task, and a better placement reaches each worker with its next one.

A node stays open here until its task has answered. That keeps the lower bound and a checkpoint true at every
moment, and all that a lost task needs is to be sent again.
"""

import math
import pickle
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from pointplace.base.arrays import Floats
from pointplace.base.errors import InvalidBoundError
from pointplace.model.cluster import Errand, IfPicklable, cluster_of, own_link
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solution import BoundStat, CutStat
from pointplace.model.solver import Result
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.node import Node
from pointplace.search.pairs import PairsTree
from pointplace.search.plain import NotPlainError, Plain, is_plain, pack, unpack
from pointplace.search.record import Record
from pointplace.search.trace import Spool, Trace
from pointplace.search.tree import Tree
from pointplace.search.witness import Witness

_SECONDS_BEFORE_SPREADING = 0.1
"""A search that is over sooner would gain nothing."""
_SECONDS_OF_A_TASK = 2.0
"""A worker waits some hundredths of a second between two tasks."""
_SECONDS_OF_A_SHORT_TASK = 0.1
"""While there are too few open nodes to go round. A task always takes at least one step."""
_MOST_NODES_OF_A_TASK = 256
_MOST_TRIALS, _MOST_POINTS_FOR_A_TRIAL_AT_THE_ROOT = 8, 150
"""A trial is a first task on a copy of a node, which shows that a worker can run the bounds. Each carries the
problem and builds a bound's model, and the proof may need no worker after all."""
_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_AT_A_LARGE_ROOT = 5.0
_SEARCHES_KEPT_BY_A_WORKER = 2
"""`auto` runs two side by side."""
ONE_ROOT = "so far the proof is one root node, which cannot be spread, so this machine works on it alone"

Steering = Callable[[Problem, Run], tuple[Any, Any, Any]]
"""Builds a tree, a branching rule or None, and a queue or None."""


def new_search(
    tree: Tree,
    stages: Sequence[Stage],
    incumbent: Incumbent,
    run: Run,
    beside: Search | None = None,
    *,
    steering: Steering | None = None,
    **rules: Any,
) -> Search:
    """A Search that uses the run's cluster, if it has one. `steering` builds the `rules` anew on a worker."""
    if cluster_of(run):
        return SpreadSearch(tree, stages, incumbent, run, beside, steering, **rules)
    return Search(tree, stages, incumbent, run, beside, **rules)


@dataclass(frozen=True)
class _Assignment:
    nodes: Plain
    """The last is to be taken first."""
    positions: Floats | None
    cutoff: float
    seconds: float
    steps: float


@dataclass(frozen=True)
class _Yield:
    """What a task has found."""

    nodes: Plain
    """Those that are still open, and a trace for each node of the assignment."""
    positions: Floats | None
    cutoff: float
    least_leaf: float
    new_nodes: int
    steps: int
    seconds: float
    mistaken: Counter[str]
    overtaken: Counter[str]
    worker: str
    stats: tuple[tuple[BoundStat, ...], tuple[CutStat, ...]]
    """Of all the tasks of this worker so far."""
    fault: str
    """The message of an InvalidBoundError, if there was one."""


class SpreadSearch(Search):
    """While workers have its nodes, this machine only deals them out. Otherwise it searches by itself."""

    def __init__(
        self,
        tree: Tree,
        stages: Sequence[Stage],
        incumbent: Incumbent,
        run: Run,
        beside: Search | None,
        steering: Steering | None,
        **rules: Any,
    ) -> None:
        super().__init__(tree, stages, incumbent, run, beside, **rules)
        cluster = cluster_of(run)
        assert cluster
        self._cluster = cluster
        # The tree itself travels. One that was built anew might leave out the other mirror image.
        self._parts, self._packed, self._name = (tree, stages, steering, run), b"", uuid.uuid4().hex
        self._tasks: dict[Errand, list[Record]] = self._open.away
        self._stats: dict[str, tuple[tuple[BoundStat, ...], tuple[CutStat, ...]]] = {}
        self._seconds_here = 0.0
        self._nodes_of_a_task = 1
        self._at_root, self._beside = True, beside is not None
        self._trials: list[Errand] = []

    def advance(self, steps: float = math.inf) -> bool:
        """Tasks may still be out when it returns, so that no worker waits for the end of a turn."""
        exhausted = True
        try:
            exhausted = super().advance(steps)
        finally:
            if exhausted or self._run.should_stop():
                for task in (*self._trials, *self._tasks):
                    task.cancel()
                    self._put_back(self._tasks.pop(task, []))
                self._trials = []
            self._cluster.open_nodes = 0 if exhausted else len(self._open)
        if (exhausted or self._run.should_stop()) and self._is_at_root() and self.steps:
            self._cluster.say_idle(ONE_ROOT)
        return exhausted

    def result(self) -> Result:
        own, theirs = super().result(), self._stats.values()
        bound_stats = own.bound_stats + tuple(stat for stats, _ in theirs for stat in stats)
        cut_stats = own.cut_stats + tuple(stat for _, stats in theirs for stat in stats)
        return replace(own, bound_stats=bound_stats, cut_stats=cut_stats)

    def _take(self, pool: ThreadPoolExecutor, steps: float) -> int:
        self._cluster.open_nodes = len(self._open)
        if self._tasks or (self._is_long() and self._workers_are_ready()):
            self._deal(steps)
        if not self._tasks:
            return self._take_here(pool, steps)
        done = wait(self._tasks, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
        return sum(self._collect(task) for task in list(self._tasks) if task in done)

    def _take_here(self, pool: ThreadPoolExecutor, steps: float) -> int:
        delay = max(0.0, _SECONDS_AT_A_LARGE_ROOT - self._seconds_here)
        notice = threading.Timer(delay, self._cluster.say_idle, [ONE_ROOT]) if self._is_at_root() else None
        started = perf_counter()
        try:
            if notice:
                notice.start()
            return super()._take(pool, min(steps, self._threads * self._stride))
        finally:
            if notice:
                notice.cancel()
            self._seconds_here += perf_counter() - started

    def _is_at_root(self) -> bool:
        self._at_root = self._at_root and all(record.node.depth == self._root.depth for record in self._open)
        return self._at_root

    def _is_long(self) -> bool:
        """A search is only started beside another that has stalled."""
        return self._beside or self._seconds_here >= _SECONDS_BEFORE_SPREADING

    def _workers_are_ready(self) -> bool:
        """Some first try the bounds on a copy of a node, while the search goes on here.

        So nobody waits for a cluster that must compile its kernels, or that cannot run a plug-in.
        """
        cluster = self._cluster
        if any(trial.done() and not trial.exception() for trial in self._trials):
            return True
        self._trials = [trial for trial in self._trials if not trial.done()]
        if self._is_at_root() and self._tree.problem.n_points > _MOST_POINTS_FOR_A_TRIAL_AT_THE_ROOT:
            return False
        if cluster.free and not self._trials and (records := self._next(1)):
            self._put_back(records)
            copy = Record(records[0].node, unfinished=True)
            for _ in range(min(cluster.free, _MOST_TRIALS)):
                self._trials += filter(None, [self._send(try_bounds, [copy], 0.0, 1)])
        return False

    def _deal(self, steps: float) -> None:
        """Deal the next nodes to the free workers in turn, and keep a hand for the next to be free."""
        if not (free := self._cluster.free):
            return
        hands, few = free + (free < self._cluster.threads), len(self._open) < 2 * self._cluster.threads
        records = self._next(hands * self._nodes_of_a_task)
        if few:
            records = [child for record in records for child in self._split(record)]
        if len(records) == 1 and not self._open:  # Here its bound has all of this machine's threads.
            self._put_back(records)
            return
        dealt = [records[hand::hands][::-1] for hand in range(min(free, len(records)))]
        self._put_back(records[free::hands][::-1] if hands > free else [])
        seconds = _SECONDS_OF_A_SHORT_TASK if few else _SECONDS_OF_A_TASK
        for hand in dealt:
            if task := self._send(search_subtrees, hand, seconds, steps / len(dealt)):
                self._tasks[task], self._at_root = hand, False
            else:
                self._put_back(hand)

    def _next(self, count: int) -> list[Record]:
        records: list[Record] = []
        while len(records) < count and (record := self._open.pop(self._incumbent.cutoff)):
            records.append(record)
        return records

    def _split(self, record: Record) -> list[Record]:
        """Its children, not yet bounded, so that each can go to another worker. A leaf stays as it is."""
        if record.unfinished or not (moves := self.branches.moves(record)):
            return [record]
        self.nodes += len(moves)
        children = []
        for move in moves:
            node, trace = self._tree.child(record.node, move), record.trace and record.trace.child(move)
            watched = record.watched and self._cascade.witness.is_in(node)
            children.append(Record(node, record.value, record.states, watched, unfinished=True, trace=trace))
        return children

    def _send(
        self, job: Callable[..., Any], records: Sequence[Record], seconds: float, steps: float
    ) -> Errand | None:
        cluster, incumbent = self._cluster, self._incumbent
        try:
            nodes = _pack(records)
        except NotPlainError as error:
            cluster.give_up(f"The search cannot be spread, since {error}")
            return None
        self._packed = self._packed or cluster.pack(self._parts)
        positions = incumbent.positions if incumbent.cost < math.inf else None
        assignment = _Assignment(nodes, positions, incumbent.cutoff, seconds, steps)
        return cluster.submit(job, self._name, self._packed, assignment)

    def _collect(self, task: Errand) -> int:
        """Put what a task has found in the place of its nodes, and return its steps."""
        sent, incumbent = self._tasks[task], self._incumbent
        if task.exception():
            self._put_back(self._tasks.pop(task))
            return 0
        found: _Yield = task.result()
        if found.positions is not None:
            incumbent.offer(found.positions)
        if found.fault:
            raise InvalidBoundError(found.fault)
        incumbent.cutoff = min(incumbent.cutoff, found.cutoff)  # Its machine may round differently.
        self.least_leaf = min(self.least_leaf, found.least_leaf)
        self._renew_witness([])
        records, traces = _unpack(found.nodes, self._root, self._cascade.spool)
        if any(record.watched for record in sent):
            self._cascade.witness.watch(records, self._cascade.name)
        if self._trace:
            _graft(sent, traces, records)
        self._put_back(records)
        del self._tasks[task]
        self.nodes += found.new_nodes
        self.branches.mistaken.update(found.mistaken)
        self.branches.overtaken.update(found.overtaken)
        self._stats[found.worker] = found.stats
        # As many nodes as a task has steps keeps the search near the order of its queue.
        steps_of_a_task = found.steps * _SECONDS_OF_A_TASK / max(found.seconds, 1e-9)
        self._nodes_of_a_task = max(1, min(round(steps_of_a_task), _MOST_NODES_OF_A_TASK))
        return found.steps

    def _put_back(self, records: Sequence[Record]) -> None:
        """One by one, so that a depth-first search keeps their order."""
        for record in records:
            self._open.push([record])


def _pack(records: Sequence[Record], traces: Sequence[Trace] = ()) -> Plain:
    """Unlike a checkpoint, a task can carry a plug-in's own kind of state too."""
    others = [
        (index, owner, state)
        for index, record in enumerate(records)
        for owner, state in (record.states or {}).items()
        if not is_plain(state)
    ]
    return pack(records, traces) | {"other states": IfPicklable(others)}


def _unpack(plain: Plain, root: Node, spool: Spool | None = None) -> tuple[list[Record], list[Trace]]:
    records, traces = unpack(plain, root, spool)
    for index, owner, state in plain["other states"] or ():
        records[index].states = {**(records[index].states or {}), owner: state}
    return records, traces


def _graft(sent: Sequence[Record], later: Sequence[Trace], returned: Sequence[Record]) -> None:
    earlier = {id(trace): record.trace for record, trace in zip(sent, later, strict=True)}
    for record, trace in zip(sent, later, strict=True):
        assert record.trace
        record.trace.graft(trace)
    for record in returned:
        record.trace = earlier.get(id(record.trace), record.trace)


def try_bounds(name: str, packed: bytes, assignment: _Assignment) -> None:
    """On a worker. The time limit does not count the loading of kernels."""
    tree, stages, steering, run = pickle.loads(packed)
    _Subtrees(tree, stages, steering, run.within(_SECONDS_OF_A_SHORT_TASK)).work_on(assignment)


def search_subtrees(name: str, packed: bytes, assignment: _Assignment) -> _Yield:
    """On a worker. Its bounds are built once for each search, since that can take as long as a task."""
    kept = own_link().kept
    search = kept.pop(name, None) or _Subtrees(*pickle.loads(packed))
    while len(kept) >= _SEARCHES_KEPT_BY_A_WORKER:
        del kept[next(iter(kept))]
    found = search.work_on(assignment)
    kept[name] = search
    return found


class _Subtrees(Search):
    """A worker's search. It has no nodes but those of its present task."""

    def __init__(self, tree: Tree, stages: Sequence[Stage], steering: Steering | None, run: Run) -> None:
        _, branching, queue = steering(tree.problem, run) if steering else (None, None, None)
        super().__init__(tree, stages, Incumbent(tree.problem, run), run, branching=branching, queue=queue)
        self._name = uuid.uuid4().hex
        self._given: list[Node] = []

    def work_on(self, assignment: _Assignment) -> _Yield:
        incumbent, cascade, branches = self._incumbent, self._cascade, self.branches
        if assignment.positions is not None:
            incumbent.offer(assignment.positions)
        incumbent.cutoff = min(incumbent.cutoff, assignment.cutoff)
        cascade.witness, cascade.spool = Witness(incumbent), Spool()
        branches.mistaken, branches.overtaken = Counter(), Counter()
        self.least_leaf, self.nodes, self.steps = math.inf, 0, 0
        records, _ = _unpack(assignment.nodes, self._root)
        self._given = [record.node for record in records]
        traces = [Trace() for _ in records] if self._trace else []
        for record, trace in zip(records, traces, strict=False):
            record.trace = trace
        self._open.clear()
        for record in records:
            self._open.push([record])
        started, fault = perf_counter(), ""
        try:
            cascade.witness.watch(records, cascade.name)
            self._search(assignment.steps, started + assignment.seconds)
        except InvalidBoundError as error:
            fault = str(error)
        still_open = [record for record in self._open if record.value < incumbent.cutoff]
        self._open.clear()
        return _Yield(
            nodes=_pack(still_open, traces),
            positions=incumbent.positions if incumbent.cost < math.inf else None,
            cutoff=incumbent.cutoff,
            least_leaf=self.least_leaf,
            new_nodes=self.nodes,
            steps=self.steps,
            seconds=perf_counter() - started,
            mistaken=branches.mistaken,
            overtaken=branches.overtaken,
            worker=self._name,
            stats=(cascade.stats(), cascade.cut_stats()),
            fault=fault,
        )

    def _search(self, steps: float, until: float) -> None:
        while taken := self._take_in_turn(math.ceil(min(self._stride, steps - self.steps))):
            self.steps += taken
            if self.steps >= steps or perf_counter() >= until or self._run.should_stop():
                break

    def _had_to_keep(self, witness: Witness) -> bool:
        """Other trees may leave a placement out further down, for its mirror image in another subtree."""
        return type(self._tree) is PairsTree and any(map(witness.is_in, self._given))
