"""The blocks of a problem, such as a genome's chromosomes, each solved whole on a worker.

A block is a component, or a piece of one between cut vertices. A `Part` is a block with what is known of it.
A *visit* is one stay of a part on a worker.

`auto` and `bnb` come back from time to time with the state that a checkpoint would keep, and are sent out
again with it. So a lost worker costs little, and the last blocks can go on here, with their subtrees spread.
"""

import inspect
import math
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.clock import now
from pointplace.base.errors import InvalidBoundError
from pointplace.engine.parts import Part
from pointplace.engine.worker import run_here, settings_of
from pointplace.model.cluster import Cluster, Errand, own_link
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result, Solver
from pointplace.search.keeper import Keeper
from pointplace.search.plain import NotPlainError, Plain

_LEAST_POINTS_TO_SEND = 5
"""A smaller block is solved sooner than it is sent."""
_SHARE_THAT_STAYS = 0.9
"""A block with more of all measurements is the whole job, and this machine's threads do its root faster."""
_FIRST_VISIT, _LONGEST_VISIT = 2.0, 30.0
"""The seconds after which a solver comes back between two steps. They double with each visit."""
_NODES_THAT_SHOW_BRANCHING = 10
"""New nodes in one visit, other than a part's first: there `auto` branches a little on any problem."""
_SECONDS_TO_ANSWER = 2.0
"""After the workers were told to stop."""
_SECONDS_BETWEEN_LOOKS = 0.05


class Host(Protocol):
    """The execution whose parts these are."""

    def run_for(self, part: Part, seconds: float) -> Run: ...

    def keeper_for(self, part: Part) -> Keeper: ...

    def accept(self, part: Part, run: Run, result: Result, stopped: bool) -> bool:
        """Take a solver's result, and say whether the part needs no more."""
        ...

    def solve_here(self, part: Part, seconds: float, until: Callable[[], bool] | None = None) -> bool: ...


class HeldState:
    """A Keeper that has no checkpoint behind it. One with a `pause` calls that after so many seconds.

    They count from the solver's first chance to save, so that it takes a step however long its set-up was.
    """

    def __init__(
        self, state: Plain | None = None, seconds: float = math.inf, pause: Callable[[], None] = lambda: None
    ) -> None:
        self.state, self._seconds, self._pause = state, seconds, pause
        self._until: float | None = None

    def saved(self) -> Plain | None:
        return self.state

    def due(self) -> bool:
        if self._until is None:
            self._until = now() + self._seconds
            return False
        return now() >= self._until

    def save(self, state: Callable[[], Plain]) -> None:
        self._until = math.inf
        try:
            self.state = state()
        except NotPlainError:
            return
        self._pause()


def can_go_on(solver: Solver) -> bool:
    """Whether it takes a Keeper."""
    return "_keeper" in inspect.signature(solver.solve).parameters


class _Visit(NamedTuple):
    """What comes back from a worker."""

    result: Result
    stopped: bool
    state: Plain | None


class Components:
    """Deals out the parts, the largest first. This machine solves one only while there is no worker."""

    def __init__(self, host: Host, solver: Solver, cluster: Cluster, run: Run) -> None:
        """`run` has the time for all the parts."""
        self._host, self._solver, self._cluster, self._run = host, solver, cluster, run
        self._waiting: deque[Part] = deque()
        self._out: dict[Errand, tuple[Part, Run]] = {}
        self._visits: Counter[Part] = Counter()
        self._branching: set[Part] = set()
        self._finished: set[Part] = set()

    def solve(self, smallest_first: Sequence[Part]) -> list[Part]:
        """Return the parts that are left for this machine."""
        sent = [part for part in smallest_first if part.problem.n_points >= _LEAST_POINTS_TO_SEND]
        sizes = [part.problem.n_measurements for part in sent]
        if sent and sizes[-1] > _SHARE_THAT_STAYS * sum(sizes):
            sent.pop()
        if len(sent) > 1:
            if len(sent) < len(smallest_first):
                self._run = self._run.within(self._run.remaining * len(sent) / (len(sent) + 1))
            self._waiting.extend(reversed(sent))
            try:
                while not (self._run.should_stop() or self._better_here()):
                    self._deal()
                    self._collect()
                self._call_back()
            finally:
                for task in self._out:
                    task.cancel()
        return [part for part in smallest_first if part not in self._finished]

    def _better_here(self) -> bool:
        """Whether nothing is left, or too few blocks to occupy the workers, and their subtrees would."""
        left = [*self._waiting, *(part for part, _ in self._out.values())]
        self._cluster.open_nodes = len(left)
        if not self._out and len(left) <= 1:
            return True
        return len(left) < self._cluster.threads and self._branching.issuperset(left)

    def _deal(self) -> None:
        """A part's first visit has an equal share of the time, so that each part gets one."""
        cluster, host, waiting = self._cluster, self._host, self._waiting
        while waiting and cluster.free:
            fresh = sum(not self._visits[part] for part in waiting) if not self._visits[waiting[0]] else 1
            part, seconds = (
                waiting.popleft(),
                self._run.remaining / math.ceil(fresh / max(1, cluster.threads)),
            )
            run, state = host.run_for(part, seconds), host.keeper_for(part).saved()
            pause = min(_FIRST_VISIT * 2 ** self._visits[part], _LONGEST_VISIT)
            task = cluster.submit(
                solve_block, self._solver, part.problem, settings_of(run), seconds, state, pause
            )
            self._out[task] = part, run
        if waiting and not self._out:
            self._solve_one_here(self._run.remaining / len(waiting), waiting.pop())

    def _solve_one_here(self, seconds: float, part: Part) -> None:
        """While there is no worker. A solver that can go on later stops when one joins."""
        joined = False

        def worker_has_joined() -> bool:
            nonlocal joined
            joined = joined or self._cluster.free > 0
            return joined

        self._host.keeper_for(part)
        if self._host.solve_here(part, seconds, worker_has_joined if can_go_on(self._solver) else None):
            self._finished.add(part)
        elif joined:
            self._waiting.append(part)

    def _collect(self) -> None:
        done = wait(self._out, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
        for task, (part, run) in list(self._out.items()):
            news, task.news = task.news, None
            if news:
                run.report(*news)
            if task not in done:
                continue
            del self._out[task]
            if task.exception():
                self._waiting.appendleft(part)
            else:
                self._accept(part, run, task.result())

    def _accept(self, part: Part, run: Run, visit: _Visit) -> None:
        result, stopped, state = visit
        if not isinstance(result, Result):
            return  # This machine calls the solver again, and says what is wrong with it.
        if state:
            run.report(result.positions, result.lower_bound, result.nodes)
            self._host.keeper_for(part).save(lambda: state)
        # A bound in the news of a lost task has no proof behind it.
        proved_here = (result.lower_bound or 0.0) >= part.lower_bound
        if self._host.accept(part, run, result, stopped) and (proved_here or not stopped):
            self._finished.add(part)
        elif state:
            self._branching.discard(part)
            if self._visits[part] and result.nodes >= _NODES_THAT_SHOW_BRANCHING:
                self._branching.add(part)
            self._visits[part] += 1
            self._waiting.append(part)

    def _call_back(self) -> None:
        """Of a part that does not answer in time, the placement and bound in its news are kept."""
        self._cluster.ask_to_stop()
        until = perf_counter() + _SECONDS_TO_ANSWER
        while self._out and perf_counter() < until:
            self._collect()


def solve_block(
    solver: Any,
    problem: Problem,
    settings: Mapping[str, Any],
    seconds: float,
    state: Plain | None,
    pause: float,
) -> _Visit:
    """On a worker. Its news is what the solver has reported: the best placement and bound, and the nodes."""
    link, least_cost = own_link(), math.inf

    def listen(positions: ArrayLike | None, lower_bound: float | None, nodes: int | None) -> None:
        nonlocal least_cost
        best, bound, count = link.news or (None, 0.0, 0)
        if positions is not None and (cost := problem.cost(positions)) < least_cost:
            best, least_cost = np.asarray(positions, dtype=float).tolist(), cost
        link.news = [best, max(bound, float(lower_bound or 0.0)), count if nodes is None else int(nodes)]

    run, keeper = run_here(settings, seconds, listen), HeldState(state, pause, link.stop.set)
    try:
        result = solver.solve(problem, run, **{"_keeper": keeper} if can_go_on(solver) else {})
    except InvalidBoundError as fault:
        positions = link.news[0] if least_cost < math.inf else np.zeros(problem.n_points)
        result = Result(positions, stop_reason="invalid_bound", steps=(str(fault),))
    stopped = run.should_stop()
    return _Visit(result, stopped, keeper.state if stopped and keeper.state is not state else None)
