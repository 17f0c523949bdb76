"""One solver run over all the parts of a problem, inside one time limit."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from pointplace.base.clock import now, untimed
from pointplace.base.errors import InvalidBoundError, SolverError
from pointplace.engine.checkpoint import Aim, Checkpoint, PartKeeper
from pointplace.engine.components import Components, HeldState, can_go_on
from pointplace.engine.interrupt import Interrupt
from pointplace.engine.limits import Limits
from pointplace.engine.parts import Part, Parts
from pointplace.model.cluster import Cluster
from pointplace.model.run import Run
from pointplace.model.solution import ClusterProgress, Progress
from pointplace.model.solver import Result, Solver
from pointplace.search.bound import is_built_in
from pointplace.search.keeper import Keeper

_SECONDS_OF_OVERTIME = 0.2


class Execution:
    """Shares the time among the parts, and keeps the history of cost and bound."""

    def __init__(
        self,
        solver: Solver,
        parts: Parts,
        limits: Limits,
        started: float,
        interrupt: Interrupt,
        progress: Callable[[Progress], None] | None,
        cluster: Cluster | None = None,
        certify: bool = False,
        checkpoint: Checkpoint | None = None,
        solver_name: str = "",
    ) -> None:
        self._cluster, self._certify = cluster, certify
        self._checkpoint, self._solver_name = checkpoint, solver_name
        self._keepers: dict[Part, PartKeeper] = {}
        self._held: dict[Part, HeldState] = {}
        self._solver, self._parts, self._limits = solver, parts, limits
        self._started, self._interrupt, self._progress = started, interrupt, progress
        self.history: list[Progress] = []
        self.out_of_time = self.out_of_memory = False
        self._answered: set[Part] = set()

    def run(self) -> None:
        try:
            self._share_out(self._not_finished_before(self._parts.smallest_first))
            if not self.out_of_time:
                self._share_out(self._not_finished_before(self._parts.reopen(self._limits.gap)))
        finally:
            if self._checkpoint:
                self._checkpoint.commit()
        # A solver that ended by itself is shown as it answered, however poorly.
        empty = [part for part in self._parts.smallest_first if not part.positions.any()]
        if bare := [part for part in empty if part not in self._answered]:
            with untimed():  # A solver that needs no kernel should not import numba.
                from pointplace.heuristics.spanning import rough_placement
            for part in bare:
                part.offer(rough_placement(part.problem))

    def _not_finished_before(self, parts: list[Part]) -> list[Part]:
        """Give each part what the checkpoint has of it, and return those that have no answer there."""
        if not self._checkpoint:
            return parts
        limits, waiting = self._limits, []
        for part in parts:
            gap = float(limits.gap * part.share_of_gap)
            aim = Aim(self._solver_name, gap, self._certify, part.exact_fit, part.stops_at_exact_fit)
            self._keepers[part] = PartKeeper(self._checkpoint, part, aim, limits.seed, self._interrupt)
            if result := self._keepers[part].answer():
                part.results.append(result)
                self._answered.add(part)
                self._keepers[part].end(None, finished=False)  # A start may beat that answer.
            else:
                waiting.append(part)
        return waiting

    def _share_out(self, parts: list[Part]) -> None:
        if self._cluster:
            left = self._started + self._limits.seconds - now()
            whole = Run(time_limit=left, _interrupt=self._interrupt.event)
            parts = Components(self, self._solver, self._cluster, whole).solve(parts)
        self._share_time(parts)
        self._held.clear()  # A second proof has a tighter gap.

    def _share_time(self, parts: list[Part]) -> None:
        """Each part gets an equal share of the time left. One that ran out tries again if more is left."""
        waiting = dict.fromkeys(parts, -1.0)
        while waiting:
            unfinished = {}
            for index, (part, had) in enumerate(waiting.items()):
                left = self._started + self._limits.seconds - now()
                share = max(0.0, left / (len(waiting) - index))
                if self._interrupt.event.is_set() or left < -_SECONDS_OF_OVERTIME or share <= 1.5 * had:
                    self.out_of_time = True
                elif not self.solve_here(part, share):
                    unfinished[part] = max(share, 0.01)
            waiting = unfinished

    def solve_here(self, part: Part, seconds: float, until: Callable[[], bool] | None = None) -> bool:
        """Say whether the solver ended by itself. Its run also stops once `until` is true."""
        run = self.run_for(part, seconds, until)
        keeper = self._keepers.get(part) or self._held.get(part)
        kept = {"_keeper": keeper} if keeper and can_go_on(self._solver) else {}
        result = None
        # A search that is cut short can neither be saved nor give its certificate.
        ours = is_built_in(type(self._solver)) and not getattr(self._solver, "trusts", ())
        with self._interrupt.forcible(patient=ours and (self._certify or bool(kept and self._checkpoint))):
            try:
                result = self._solver.solve(part.problem, run, **kept)
            except InvalidBoundError as fault:
                result = Result(part.positions, stop_reason="invalid_bound", steps=(str(fault),))
            except MemoryError:
                if not part.positions.any():
                    raise
                result, self.out_of_memory = Result(part.positions, stop_reason="memory_limit"), True
            if not isinstance(result, Result):
                raise SolverError(f"The solver returned {type(result).__name__}, not a pointplace.Result.")
        return self.accept(part, run, result, run.should_stop())

    def keeper_for(self, part: Part) -> Keeper:
        """With no checkpoint, the state of a part that goes to a worker is held in memory."""
        return self._keepers.get(part) or self._held.setdefault(part, HeldState())

    def run_for(self, part: Part, seconds: float, until: Callable[[], bool] | None = None) -> Run:
        limits, earlier_nodes, keeper = self._limits, part.nodes, self._keepers.get(part)
        goes_on = (keeper or part in self._held) and part.positions.any()
        self._answered.discard(part)

        def listen(positions: ArrayLike | None, lower_bound: float | None, nodes: int | None) -> None:
            if positions is not None:
                part.offer(positions)
            part.raise_bound(lower_bound)
            if nodes is not None:
                part.nodes = earlier_nodes + int(nodes)
            self._record()
            if keeper:
                keeper.report()

        return Run(
            seed=limits.seed,
            gap=limits.gap * part.share_of_gap,
            threads=limits.cores,
            time_limit=seconds,
            memory_limit=limits.memory_limit,
            _interrupt=_EventOr(self._interrupt.event, until) if until else self._interrupt.event,
            _listener=listen,
            user_cost=partial(_user_cost, part.unit_of_cost, self._parts.constant),
            exact_fit=part.exact_fit,
            stops_at_exact_fit=part.stops_at_exact_fit,
            certify=self._certify,
            start=part.positions.copy() if goes_on else part.start,
            executor=self._cluster,
            workers=max(1, self._cluster.threads) if self._cluster else 1,
        )

    def accept(self, part: Part, run: Run, result: Result | None, stopped: bool) -> bool:
        """Say whether the solver ended by itself. There is no result if it had to be cut short."""
        ended = own_bound = False
        if result:
            run.report(result.positions, result.lower_bound, result.nodes)
            own_bound = (result.lower_bound or 0.0) >= part.lower_bound > 0
            if own_bound and (part in self._keepers or part in self._held):  # It has gone on from those.
                part.results = [replace(earlier, steps=(), proof=()) for earlier in part.results]
            part.results.append(result)
            if result.stop_reason == "invalid_bound":
                self.history = [replace(moment, lower_bound=0.0) for moment in self.history]
                ended = True
            elif not stopped and result.stop_reason != "time_limit":
                ended = True
                if result.stop_reason != "memory_limit":
                    self._answered.add(part)
        proved = part.proved(self._limits.gap)
        if keeper := self._keepers.get(part):  # A proof that came just as the run stopped is an answer too.
            keeper.end(result, finished=part in self._answered or (own_bound and proved))
        return ended or proved

    def _record(self) -> None:
        """Moments thin out as time goes on, so that a long solve has a short history."""
        seconds, parts = now() - self._started, self._parts
        last = self.history[-1].seconds if self.history else -1.0
        keep = seconds > 1.05 * last + 1e-3
        if keep or (self._progress and len(parts.smallest_first) < 100):
            nodes = sum(part.nodes for part in parts.smallest_first)
            bound = parts.lower_bound() if any(p.lower_bound for p in parts.smallest_first) else 0.0
            moment = Progress(seconds, parts.cost(), bound, nodes)
            if keep:
                self.history.append(moment)
            if self._progress and (cluster := self._cluster):
                self._progress(
                    ClusterProgress(**vars(moment), workers=cluster.workers, open_nodes=cluster.open_nodes)
                )
            elif self._progress:
                self._progress(moment)


class _EventOr(threading.Event):
    def __init__(self, event: threading.Event, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._event, self._condition = event, condition

    def is_set(self) -> bool:
        return self._event.is_set() or self._condition()


def _user_cost(unit: float, constant: float, cost: float) -> float:
    return cost * unit + constant
