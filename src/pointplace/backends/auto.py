"""The default solver: a fixed sequence of methods, from the cheapest to the strongest.

Effort is counted in *work*: arithmetic operations, estimated from the problem's size and the steps taken. So
the route depends neither on the machine's speed nor on the time limit, which only ends it, or cuts a long
heuristic short. notes/any-size.md has the phases with examples.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import cache, partial, reduce
from timeit import repeat
from typing import NamedTuple

import numpy as np

from pointplace.backends.subset_dp import SubsetDP
from pointplace.base.arrays import Bools
from pointplace.base.errors import InputError
from pointplace.base.threads import limit_linear_algebra
from pointplace.bounds.decomposition.bound import Decomposition
from pointplace.bounds.frontier import Frontier
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.stress.bound import Stress
from pointplace.heuristics.local_search import LocalSearch
from pointplace.heuristics.quick_start import quick_start
from pointplace.model.cluster import cluster_of
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.model.solution import relative_gap
from pointplace.model.solver import Result
from pointplace.search.append import AppendTree
from pointplace.search.bound import Bound, Stage, limit_for
from pointplace.search.incumbent import Incumbent
from pointplace.search.keeper import Keeper, save_if_due
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree, count_undecided
from pointplace.search.plain import Plain
from pointplace.search.spread import new_search

MOST_POINTS_FOR_FRONTIER = 9
"""Up to here the paper's search takes a third to a half of the time of the `stress` search."""
MOST_POINTS_FOR_SUBSET_DP = 21
"""Its table doubles with each point, and past this takes longer than a round of `lifted`."""
FIRST_BRANCHINGS = 12
"""Fewer do not show how fast the `stress` search closes the gap."""
NARROW_GAP, ROUNDS_AT_A_NARROW_GAP = 1e-4, 4
"""A first round of `lifted` loses much of such a gap to its regularisation, so it will need several."""
LOCAL_SEARCH_EFFORTS = (0.1, 1.0)
"""The first nearly always finds the optimum of up to 150 points."""
LEAST_GAP_FOR_LOCAL_SEARCH = 1e-4
"""So close to a proof, the searches find any better placement sooner by themselves."""
LEAST_GAP_FOR_DECOMPOSITION = 0.02
"""A decomposition seldom gets under this gap, since each subproblem fits positions of its own."""
NEARLY_EXACT = 1e-6
"""At a cost under this fraction of the usual Σ w·d², `lifted` lacks the digits, and `stress` is faster."""
MOST_TIME_FOR_A_HEURISTIC = 1 / 3
"""Of the time left. At thousands of points one could otherwise leave none for a bound."""
WIDEST_GAP_FOR_FIXING = 0.01
"""At a wider one, a large model of `lifted` would fix few pairs in any memory."""
GAP_RATIO_TO_DROP_STRESS = 0.5
"""The gap of `lifted` over that of `stress`. On thin graphs, such as grids, it often stays near 1."""

_STRESS, _LIFTED = Stage(Stress), Stage(Lifted)
_BY_STRESS, _BY_LIFTED = "bnb:tree=pairs,bound=stress", "bnb:tree=pairs,bound=stress+lifted"
_Proof = Callable[[], tuple[Piece, ...]]
"""Makes the proof of a lower bound, for a certificate."""


def _no_proof() -> tuple[Piece, ...]:
    return ()


@dataclass(frozen=True)
class _Settings:
    patience: float = 0.5
    local_search: float = 0.05
    decomposition: float = 0.2
    lifted: Stage = _LIFTED


class Auto:
    """The best route: an exact method for a tiny problem, else `stress`, `decomposition` and `lifted`.

    The `stress` search gives way once it expects to need more than `patience` times the work of the first
    round of `lifted`. `local_search` and `decomposition` are the most work that each of those gets, as a
    fraction of the searches': more brings a good placement or a first bound sooner, and a proof later.
    The catalog makes `_lifted` from the options of a SPEC such as `auto:lifted.cuts=triangle`.
    """

    name = "auto"
    exact = True

    def __init__(
        self,
        patience: float = _Settings.patience,
        local_search: float = _Settings.local_search,
        decomposition: float = _Settings.decomposition,
        *,
        _lifted: Stage = _LIFTED,
    ) -> None:
        given = {"patience": patience, "local_search": local_search, "decomposition": decomposition}
        for name, value in given.items():
            if not (isinstance(value, int | float | np.number) and 0 <= value < math.inf):
                raise InputError(f"{name} is {value!r}. Give a number of 0 or more.")
        self._settings = _Settings(patience, local_search, decomposition, _lifted)

    def solve(self, problem: Problem, run: Run, _keeper: Keeper | None = None) -> Result:
        """Each phase does nothing once the gap is closed or the run has stopped."""
        solve, n = _Solve(problem, run, self._settings, _keeper), problem.n_points
        may_enumerate = not run.certify  # The two methods for tiny problems have no short proof.
        with limit_linear_algebra(1):
            solve.take_up_what_was_saved()
            if may_enumerate and MOST_POINTS_FOR_FRONTIER < n <= MOST_POINTS_FOR_SUBSET_DP:
                solve.subset_dp_if_it_applies()
            solve.quick_start()
            if may_enumerate and n <= MOST_POINTS_FOR_FRONTIER:
                solve.frontier_search()
            solve.stress_search_until_it_stalls()
            solve.cheap_gains_before_lifted()
            solve.stress_search_until_lifted_can_start()
            solve.lifted_search()
            solve.save_unless_proved()
            return solve.result()


def bound_for(problem: Problem, run: Run) -> type[Bound] | None:
    """The bound for another search of this problem, from no decided pair; None if not even `stress` fits.

    It is `lifted` if that fits, and if the `stress` search of `auto` stalls.
    """
    if _STRESS.too_large(problem, run):
        return None
    if _LIFTED.too_large(problem, run) or problem.n_points <= MOST_POINTS_FOR_FRONTIER:
        return Stress
    solve = _Solve(problem, run, _Settings())
    solve.quick_start()
    solve.stress_search_until_it_stalls()
    return Stress if solve.over or solve.obstacle_to_lifted() else Lifted


class _Missed(NamedTuple):
    """A stronger bound that a run did not reach: why, and the limits in GB and seconds that it needs."""

    why: str = ""
    memory_limit: float | None = None
    seconds: float | None = None


@dataclass
class _Course:
    """How far the phases have come. It is saved with the searches, so that a later run goes on from here."""

    placed: bool = False
    stalled: bool = False
    gap_before_turn: float = 1.0
    """Before the present turn of the `stress` search."""
    first_round: float = 0.0
    """The work of the first round of `lifted`, once `stress` has stalled. Each later step counts as much."""
    local_searches: int = 0
    side_work: dict[str, float] = field(default_factory=lambda: {"local-search": 0.0, "decomposition": 0.0})
    account: list[str] = field(default_factory=list)


class _Solve:
    """The phases of one solve, and what they have found together.

    A search goes in *turns* of some steps. A step takes one open node, and bounds it again or branches.
    """

    def __init__(self, problem: Problem, run: Run, settings: _Settings, keeper: Keeper | None = None) -> None:
        self._problem, self._run, self._settings, self._keeper = problem, run, settings, keeper
        self._incumbent = Incumbent(problem, run)
        if run.start is not None:
            self._incumbent.offer(run.start)
        self._lower_bound, self._route = 0.0, "local-search"
        self._proof: _Proof = _no_proof
        self._nodes = 0
        self._searches: list[Search] = []
        self._stress: Search | None = None
        self._lifted: Search | None = None
        self._decomposition: Decomposition | None = None
        self._course = _Course()
        self._saved: Plain = dict((keeper and keeper.saved()) or {})
        """What an earlier run saved, less the parts that this one has taken up."""

    @property
    def proved(self) -> bool:
        """The bound has reached the cutoff, or a search has no open node left, so none can prove more."""
        cutoff = self._incumbent.cutoff
        return self._lower_bound >= cutoff or any(search.least_open() >= cutoff for search in self._searches)

    @property
    def over(self) -> bool:
        return self.proved or self._run.should_stop()

    @property
    def gap(self) -> float:
        return relative_gap(self._incumbent.cost, self._lower_bound)

    # The phases, in their order.

    def take_up_what_was_saved(self) -> None:
        """A search that does not fit this run's memory limit stays as it was saved."""
        self._course = _Course(**deepcopy(self._saved.get("course", {})))
        if "stress" in self._saved and not _STRESS.too_large(self._problem, self._run):
            self._start_stress()
        if "decomposition" in self._saved:
            self._start_decomposition()
        if "lifted" in self._saved and self._stress and not self.proved and not self.obstacle_to_lifted():
            self._start_lifted()

    def subset_dp_if_it_applies(self) -> None:
        if not SubsetDP().refusal(self._problem):
            result = SubsetDP().solve(self._problem, self._run)
            self._incumbent.offer(result.positions)
            self._nodes += result.nodes
            self._offer_bound(result.lower_bound or 0.0, "subset-dp", _no_proof)
            size = f"up to {MOST_POINTS_FOR_SUBSET_DP} points with all pairs at one weight"
            self._say("subset-dp", f"{size}, its table is the quickest proof")

    def quick_start(self) -> None:
        """Even with no time left, there must be a placement."""
        if self._incumbent.cost == math.inf or not (self.over or self._course.placed):
            self._incumbent.offer(quick_start(self._problem, self._run_for_a_heuristic()))
            self._course.placed = not self._run.should_stop()
            self._say("quick-start", "a search needs a placement to prune against")

    def frontier_search(self) -> None:
        if not self.over:
            search = Search(AppendTree(self._problem), [Stage(Frontier)], self._incumbent, self._run)
            self._advance(self._enlisted(search), math.inf, "bnb:tree=append,bound=frontier", _no_proof)
            size = f"up to {MOST_POINTS_FOR_FRONTIER} points"
            self._say("frontier", f"{size}, the paper's search is the quickest proof")

    def stress_search_until_it_stalls(self) -> None:
        """It stalls when it expects to need more than `patience` times the work that `lifted` would.

        If the last turn took the gap from 5% to 4%, then four more turns are needed at that pace. Each has
        at least as many steps as were taken so far, since the turns double. A problem that fits well always
        gets the second turn.
        """
        course, problem = self._course, self._problem
        if self.over or course.stalled or _STRESS.too_large(problem, self._run):
            return
        stress = self._stress or self._start_stress()
        why = "it is the cheapest strong bound, and enough where the distances nearly add up"
        fits_well = self._incumbent.cost < problem.sum_of_squares / problem.n_points
        while not course.stalled:
            self._stress_turn()
            if self.over:
                break
            gap, undecided = self.gap, count_undecided(self._decided())
            turns = gap / (course.gap_before_turn - gap) if gap < course.gap_before_turn else math.inf
            course.gap_before_turn = gap
            if stress.steps == 1 and self._settings.patience > 0 and fits_well:
                continue  # Its root may have no bound at all, and yet a few branchings prove it.
            expected = turns * stress.steps * self._stress_step(undecided)
            rounds = ROUNDS_AT_A_NARROW_GAP if gap < NARROW_GAP else 1
            if expected > self._settings.patience * rounds * self._first_round(undecided):
                course.stalled, course.first_round = True, self._first_round(undecided)
                why = f"it stalled at step {stress.steps:,}, with {undecided:,} pairs undecided"
        self._say("stress", why)

    def cheap_gains_before_lifted(self) -> None:
        """Decomposition joins in here. If no search fits at all, it and local search go on to their ends."""
        if not self.over:
            if not self._decomposition:
                self._start_decomposition()
            self._side_jobs(upcoming=0.0 if self._stress else math.inf)

    def stress_search_until_lifted_can_start(self) -> None:
        """Each pair that it decides makes the model of `lifted` smaller."""
        if not (stress := self._stress) or self._lifted:
            return
        steps = stress.steps
        while not self.over and self.obstacle_to_lifted():
            self._stress_turn()
        if stress.steps > steps:
            self._say("stress", f"lifted could not start, so it went on to step {stress.steps:,}")

    def lifted_search(self) -> None:
        """A new tree, whose root has the pairs that `stress` decided. Each turn doubles its steps.

        Until it has clearly won, the `stress` search goes on beside it, with as much work.
        """
        if self.over or not (stress := self._stress):
            return
        undecided = count_undecided(self._decided())
        lifted = self._lifted or self._start_lifted()
        while not self.over:
            lifted_has_won = self._gap_of(lifted) <= GAP_RATIO_TO_DROP_STRESS * self._gap_of(stress)
            if self._stress_work() < self._lifted_work() and not lifted_has_won:
                self._stress_turn()
                continue
            turn = _rest_of_turn(lifted.steps, second_ends_at=2)
            self._side_jobs(upcoming=turn * self._course.first_round)
            self._advance(lifted, turn, _BY_LIFTED, partial(stress.proof, lifted))
        self._say("lifted", f"it is the strongest bound, and stress had left {undecided:,} pairs undecided")

    def save_unless_proved(self) -> None:
        if self._keeper and not self.proved:
            self._keeper.save(self._state)

    def result(self) -> Result:
        results = [search.result() for search in self._searches]
        missed = _Missed() if self.proved else self._missed()
        return Result(
            self._incumbent.positions,
            self._lower_bound,
            nodes=self._nodes,
            # Only a problem too large for `stress` runs out of phases.
            stop_reason=None if self.over else "memory_limit",
            route=self._route,
            bound_stats=tuple(stat for result in results for stat in result.bound_stats),
            cut_stats=tuple(stat for result in results for stat in result.cut_stats),
            steps=(*self._course.account, *filter(None, [missed.why])),
            memory_needed=missed.memory_limit,
            seconds_needed=missed.seconds,
            proof=self._proof() if self._run.certify and self._lower_bound > 0 else (),
        )

    # The start of each method, from nothing or from what was saved of it.

    def _start_stress(self) -> Search:
        tree = PairsTree(self._problem, _placement=self._incumbent.positions)
        self._stress = stress = new_search(tree, [_STRESS], self._incumbent, self._run)
        if self._taken_up("stress", stress):
            self._offer_bound(stress.lower_bound(), _BY_STRESS, stress.proof)
        else:
            self._course.stalled, self._course.gap_before_turn = False, self.gap
        return self._enlisted(stress)

    def _start_lifted(self) -> Search:
        assert (stress := self._stress)
        decided, stages = self._decided(), [_STRESS, self._settings.lifted]
        tree = PairsTree(self._problem, np.argwhere(decided))
        self._lifted = lifted = new_search(tree, stages, self._incumbent, self._run, beside=stress)
        if self._taken_up("lifted", lifted):
            self._offer_bound(lifted.lower_bound(), _BY_LIFTED, partial(stress.proof, lifted))
        else:
            self._course.first_round = self._first_round(count_undecided(decided))
        return self._enlisted(lifted)

    def _start_decomposition(self) -> None:
        self._decomposition = bound = Decomposition(self._problem, self._run)
        if self._taken_up("decomposition", bound) and bound.lower_bound > self._lower_bound:
            self._offer_bound(bound.lower_bound, "decomposition", bound.proof)

    def _taken_up(self, name: str, method: Search | Decomposition) -> bool:
        """Let the method save between its steps, and restore it if anything was saved of it."""
        method.between_steps = self._save_if_due
        if saved := self._saved.pop(name, None):
            method.restore(saved)
        return bool(saved)

    def _save_if_due(self) -> None:
        save_if_due(self._keeper, self._state)

    def _state(self) -> Plain:
        methods = {"stress": self._stress, "lifted": self._lifted, "decomposition": self._decomposition}
        started = {name: method.saved() for name, method in methods.items() if method}
        return self._saved | started | {"course": asdict(self._course)}

    # The rule for sharing effort between the searches and the side jobs.

    def _side_jobs(self, upcoming: float) -> None:
        """Local search and decomposition may each do their fraction of the searches' work.

        That includes the `upcoming` turn, or the first round of `lifted`, so that cheap gains come first. A
        job is done only if all of it is within the fraction. Of two such jobs, the cheaper goes first.
        """
        settings = self._settings
        fraction = {"local-search": settings.local_search, "decomposition": settings.decomposition}
        job = {"local-search": self._local_search, "decomposition": self._decomposition_pass}
        ahead = 0.0 if self._lifted else self._course.first_round
        search_work = self._stress_work() + self._lifted_work() + max(upcoming, ahead)
        done = self._course.side_work
        while not self.over:
            due = {
                name: work
                for name, work in self._next_side_jobs().items()
                if fraction[name] > 0 and done[name] + work <= fraction[name] * search_work
            }
            if not due:
                return
            name = min(due, key=due.__getitem__)
            job[name]()
            if not self._run.should_stop():
                done[name] += due[name]
                self._save_if_due()

    def _next_side_jobs(self) -> dict[str, float]:
        """The work of each one's next job, if it has one."""
        run, works, efforts = self._run, {}, LOCAL_SEARCH_EFFORTS[self._course.local_searches :]
        if efforts and self.gap >= LEAST_GAP_FOR_LOCAL_SEARCH:
            works["local-search"] = LocalSearch(efforts[0]).work(self._problem)
        if self._decomposition and self._decomposition.passes and self.gap >= LEAST_GAP_FOR_DECOMPOSITION:
            # Only this machine's part of a pass holds the search up.
            part = run.threads / (run.threads + cluster.threads) if (cluster := cluster_of(run)) else 1
            works["decomposition"] = part * self._decomposition.passes[0].work(self._problem)
        return works

    def _local_search(self) -> None:
        effort, incumbent = LOCAL_SEARCH_EFFORTS[self._course.local_searches], self._incumbent
        found = LocalSearch(effort).improve(self._problem, incumbent.positions, self._run_for_a_heuristic())
        incumbent.offer(found.positions)
        self._course.local_searches += not self._run.should_stop()
        self._say(f"local-search:effort={effort:g}", "a better placement would narrow the gap and prune more")

    def _decomposition_pass(self) -> None:
        bound = self._decomposition
        assert bound
        this = bound.passes[0]
        made = bound.make_pass(self._incumbent.positions, known=self._lower_bound)
        if bound.lower_bound > self._lower_bound:
            self._offer_bound(bound.lower_bound, "decomposition", bound.proof)
        ending = "" if made else " promised no gain, and was given up"
        self._say("decomposition", f"a pass by {this}{ending}")

    # What the phases have in common.

    def _stress_turn(self) -> None:
        """The first is the root, the second FIRST_BRANCHINGS steps, and each later one doubles the steps."""
        search = self._stress
        assert search
        turn = _rest_of_turn(search.steps, second_ends_at=1 + FIRST_BRANCHINGS)
        self._side_jobs(upcoming=turn * self._stress_step())
        self._advance(search, turn, _BY_STRESS, search.proof)

    def _stress_step(self, undecided: float = math.inf) -> float:
        """The work of one branching, which bounds two children. A decided measurement takes no work."""
        return 2 * Stress.work(self._problem.n_points, min(undecided, self._problem.n_measurements))

    def _stress_work(self) -> float:
        return self._stress.steps * self._stress_step() if self._stress else 0.0

    def _lifted_work(self) -> float:
        return self._lifted.steps * self._course.first_round if self._lifted else 0.0

    def _lifted_has_run(self) -> bool:
        return bool(self._lifted and self._lifted.steps)

    def _decided(self) -> Bools:
        """The pairs on which all open nodes of the `stress` search agree."""
        assert self._stress
        return reduce(np.logical_and, (node.before for node in self._stress.open_nodes()))

    def _gap_of(self, search: Search) -> float:
        return relative_gap(self._incumbent.cost, search.lower_bound())

    def _first_round(self, undecided: int) -> float:
        return Lifted.outlay(self._problem, undecided).operations

    def obstacle_to_lifted(self) -> _Missed | None:
        """Why `lifted` cannot start now. Memory decides, since few of the pairs may be undecided."""
        problem, undecided = self._problem, count_undecided(self._decided())
        usual = float(np.median(problem.weight * problem.distance**2)) * problem.n_measurements
        if self._incumbent.cost < NEARLY_EXACT * usual:
            why = "so near an exact fit, its allowance for rounding would hide the gap"
            return _Missed(f"lifted was left out: {why}.")
        limit = self._settings.lifted.memory_needed(problem, undecided=undecided)
        if limit > self._run.memory_limit:
            why = f"its model of {undecided:,} undecided pairs needs a memory limit of {limit:.2g} GB"
            return _Missed(f"lifted was left out: {why}.", limit)
        return None

    def _enlisted(self, search: Search) -> Search:
        self._nodes += search.nodes
        self._searches.append(search)
        return search

    def _advance(self, search: Search, steps: float, route: str, proof: _Proof) -> None:
        search.nodes = self._nodes  # It reports its count as that of the whole solve.
        search.advance(steps)
        self._nodes = search.nodes
        self._offer_bound(search.lower_bound(), route, proof)

    def _offer_bound(self, bound: float, route: str, proof: _Proof) -> None:
        if bound >= self._lower_bound:
            self._lower_bound, self._route, self._proof = bound, route, proof

    def _run_for_a_heuristic(self) -> Run:
        return self._run.within(MOST_TIME_FOR_A_HEURISTIC * self._run.remaining)

    def _say(self, name: str, why: str) -> None:
        self._course.account.append(f"{name}: {why}. It left a gap of {100 * self.gap:.3g}%.")

    def _missed(self) -> _Missed:
        """For a run that ends with no proof. It steers nothing."""
        problem, settings = self._problem, self._settings
        if self._lifted and self._lifted_has_run():
            undecided = max((count_undecided(node.before) for node in self._lifted.open_nodes()), default=0)
            limit = limit_for(Lifted.outlay(problem, undecided).bytes_to_fix)
            if limit <= self._run.memory_limit or self.gap > WIDEST_GAP_FOR_FIXING:
                return _Missed()
            return _Missed(f"lifted fixed no pairs: that needs a memory limit of {limit:.2g} GB.", limit)
        if problem.n_points > Stress.most_points:
            return _Missed(f"stress was left out: it takes up to {Stress.most_points:,} points.")
        if _STRESS.too_large(problem, self._run):
            why = "stress was left out: it would pass the memory limit."
            return _Missed(why, _STRESS.memory_needed(problem))
        if not self._stress:
            return _Missed()
        obstacle = self.obstacle_to_lifted()
        if obstacle and not obstacle.memory_limit:
            return obstacle
        work = self._first_round(count_undecided(self._decided()))
        work *= 1 + settings.local_search + settings.decomposition
        return (obstacle or _Missed())._replace(seconds=work / (_operations_a_second() * self._run.threads))


def _rest_of_turn(steps: int, second_ends_at: int) -> int:
    """For a search that has taken so many. The first turn is one step. From the third, each doubles."""
    end = second_ends_at if steps else 1
    while end <= steps:
        end *= 2
    return end - steps


@cache
def _operations_a_second() -> float:
    """On one thread. The kernels of `lifted` reach about a third of the speed of a matrix product."""
    order = 256
    matrix = np.ones((order, order), np.float32)
    return 2 * order**3 / min(repeat(lambda: matrix @ matrix, number=1, repeat=3)) / 3
