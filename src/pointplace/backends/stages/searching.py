"""The stages of `auto` that search the `pairs` tree, in stretches that double."""

import math
from functools import partial, reduce

import numpy as np

from pointplace.backends.stages.placing import Annealing
from pointplace.backends.stages.plan import Offer, Plan
from pointplace.base.arrays import Bools
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.lifted.schedule import WHOLE_UP_TO as FEW_PAIRS
from pointplace.bounds.stress.bound import Stress
from pointplace.search.bound import Stage, limit_for
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree, anchor_for, count_undecided

_FARTHEST_FORECAST = 16
"""A search is never expected to need more than this many times what it has had, unless it lags behind."""
_DOUBT_AT_NO_BOUND = 4
"""A wide gap does not collapse as soon as a narrow one."""
_FEW_POINTS = 20
"""Up to here a search may finish whatever its gap, since its tree is small."""
_CYCLES_OF_A_PROOF = 3
_HIGHEST_PRICE = 300.0
_SECONDS_BEFORE = 30
"""What the other stages take before `lifted` starts on a large problem."""


class _Searching:
    """The gap falls by about as much with each doubling, and then collapses. That sets the price."""

    name: str
    _first_steps: int

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.search: Search | None = None
        self._steps, self._seconds_a_step, self._earlier_gap, self._gap = 0, 0.0, math.inf, math.inf

    def _forecast(self) -> Offer:
        plan, spent = self._plan, self._steps * self._seconds_a_step
        behind = (plan.incumbent.cost - plan.bounds[self.name]) / plan.incumbent.cost / max(plan.gap, 1e-300)
        doubt = max(1, behind) * (1 + _DOUBT_AT_NO_BOUND * self._gap)
        farthest = _FARTHEST_FORECAST * (1 if plan.problem.n_points <= _FEW_POINTS else doubt)
        # A second of steps that leaves the bound at 0 needs no second try to show that it has stalled.
        before = 1.0 if self._gap >= 1 and spent > 1 else self._earlier_gap
        doublings = self._gap / max(before - self._gap, 1e-300) / 2
        reached = f"{self._steps:,} steps took its gap to {100 * self._gap:.3g}%"
        earlier = f", from {100 * self._earlier_gap:.3g}% at half of them" if self._earlier_gap <= 1 else ""
        return Offer(spent * 2 ** min(doublings, math.log2(farthest)), reached + earlier)

    def _double(self, search: Search, route: str) -> None:
        plan, steps = self._plan, self._steps or self._first_steps
        own = plan.nodes.pop(self.name, 0)
        others = sum(plan.nodes.values())
        search.nodes = others + (own or search.nodes)  # It reports its count as that of the whole solve.
        plan.exhausted = search.advance(steps)
        self._steps += steps
        result = search.result()
        plan.nodes[self.name], plan.stats[self.name] = result.nodes - others, result.bound_stats
        plan.bounds[self.name], plan.route = search.lower_bound(), max(plan.route, route, key=len)
        self._earlier_gap, self._gap = self._gap, 1 - plan.bounds[self.name] / (plan.incumbent.cost or 1)


class StressSearch(_Searching):
    name = "stress"
    _first_steps = 12

    def offer(self) -> Offer:
        plan = self._plan
        if self.search:
            return self._forecast()
        if Stage(Stress).too_large(plan.problem, plan.run):
            plan.stop_reason = "memory_limit"
            if plan.problem.n_points > Stress.most_points:
                return Offer(math.inf, f"it takes up to {Stress.most_points:,} points")
            return Offer(
                math.inf, "it would pass the memory limit", Stage(Stress).memory_needed(plan.problem)
            )
        return Offer(0.0, "it is the cheapest strong bound, and enough where the distances nearly add up")

    def advance(self) -> None:
        plan, n = self._plan, self._plan.problem.n_points
        self._seconds_a_step = 4e-4 + 2.5e-6 * plan.problem.n_measurements + 1e-7 * n**2
        self.search = self.search or Search(
            PairsTree(plan.problem, anchor_for(plan.problem, plan.incumbent.positions)),
            [Stage(Stress)],
            plan.incumbent,
            plan.run,
        )
        plan.proofs[self.name] = self.search.proof
        self._double(self.search, "bnb:tree=pairs,bound=stress")


class LiftedSearch(_Searching):
    """Starts again from the pairs that all open nodes of the stress search share, after some annealing."""

    name = "lifted"
    _first_steps = 8

    def __init__(self, plan: Plan, stress: StressSearch, annealing: Annealing) -> None:
        super().__init__(plan)
        self._stress, self._annealing = stress, annealing
        self._decided: Bools = np.empty((0, 0), dtype=bool)

    def offer(self) -> Offer:
        plan, problem, run = self._plan, self._plan.problem, self._plan.run
        if self.search:
            return self._forecast()
        if not (self._stress.search and (nodes := self._stress.search.open_nodes())):
            return Offer(math.inf, "")
        self._decided = reduce(np.logical_and, (node.before for node in nodes))
        undecided = count_undecided(self._decided)
        price = 0.1 + 1e-5 * problem.n_points * (undecided + min(undecided, FEW_PAIRS))
        least = Lifted.work(problem.n_points, undecided) / 2e10 / run.threads
        if (needed := limit_for(Lifted.memory(problem, undecided))) > run.memory_limit:
            why = f"its model of {undecided:,} open pairs needs a memory limit of {needed:.2g} GB"
            return Offer(math.inf, why, needed, 2 * least)
        if least >= run.remaining:
            why = f"its first value for {undecided:,} open pairs would outlast the time limit"
            return Offer(math.inf, why, None, 2 * least + _SECONDS_BEFORE)
        self._seconds_a_step = price / _CYCLES_OF_A_PROOF
        if (
            plan.incumbent.cost
            < 1e-6 * np.median(problem.weight * problem.distance**2) * problem.n_measurements
        ):
            return Offer(math.inf, "so near an exact fit, its allowance for rounding would hide the gap")
        why = f"stress has stalled with {undecided:,} pairs open"
        # A cycle that the clock cuts short still proves more than any other stage would in that time.
        if price > (spare := min(run.remaining - least, _HIGHEST_PRICE)) and undecided > FEW_PAIRS:
            return Offer(spare, f"{why}, and the stars give the best bound in the time left")
        return Offer(price, why)

    def advance(self) -> None:
        plan = self._plan
        if not self._annealing.done:
            self._annealing.advance()
        if not self.search:
            tree, stages = PairsTree(plan.problem, np.argwhere(self._decided)), [Stage(Stress), Stage(Lifted)]
            self.search = Search(tree, stages, plan.incumbent, plan.run, beside=self._stress.search)
            plan.proofs[self.name] = partial(Search.proof, self._stress.search, self.search)  # type: ignore[arg-type]
        self._double(self.search, "bnb:tree=pairs,bound=stress+lifted")
