"""Solvers held against the best that is known of a problem. `check` and `soak` share this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pointplace.base.clock import now
from pointplace.base.errors import InputError
from pointplace.engine.catalog import Choice
from pointplace.engine.solve import solve
from pointplace.harness.checking import reference
from pointplace.harness.checking.rational import exact_cost, is_exact_fit
from pointplace.harness.columns import aligned
from pointplace.harness.comparing.agreement import disagreements, exceeds, is_exact
from pointplace.harness.comparing.compare import attempt
from pointplace.instances.awkward import (
    awkward_problem,
    sized_block,
    with_extreme_weights,
    with_huge_distances,
)
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.numerics.rounding import negligible_cost

PROBLEMS_PER_SEED = 10**9
_REAL_SIZES = (30, 10, 16, 50, 12, 25, 40, 9, 20)
_EXTREMES = {"extreme weights": (with_extreme_weights, 5, 2), "huge distances": (with_huge_distances, 12, 6)}
"""Each with the period and the first index of the problems that get it. One in 60 gets both."""


def nth_problem(seed: int, index: int) -> Problem:
    """No two seeds share a problem. Most are small, since each further point multiplies the work."""
    own_seed = seed * PROBLEMS_PER_SEED + index
    rng = np.random.default_rng(own_seed)
    return _made_extreme(awkward_problem(own_seed, max_points=int(rng.integers(5, 8))), index, rng)


def nth_of_any_size(seed: int, index: int) -> Problem:
    """The same, but one in eight is a block of a real size. The fourth is, so that a short check has one."""
    turn, place = divmod(index, 8)
    if place != 3:
        return nth_problem(seed, index)
    own_seed = seed * PROBLEMS_PER_SEED + index
    block = sized_block(own_seed, _REAL_SIZES[turn % len(_REAL_SIZES)])
    return _made_extreme(block, turn, np.random.default_rng(own_seed))


def extremes_of(index: int) -> list[str]:
    return [name for name, (_, period, first) in _EXTREMES.items() if index % period == first]


def _made_extreme(problem: Problem, index: int, rng: np.random.Generator) -> Problem:
    for name in extremes_of(index):
        problem = _EXTREMES[name][0](problem, rng)
    return problem


def check_count(count: int) -> None:
    if not 1 <= count < PROBLEMS_PER_SEED:
        raise InputError(f"The count is {count}. Give from 1 to {PROBLEMS_PER_SEED - 1:,} problems.")


@dataclass
class Tally:
    """What became of one solver's runs."""

    ends: Counter[str] = field(default_factory=Counter)
    """How many ended as proved, false, failed or refused, or with each stop reason short of a proof."""
    missed: int = 0
    """How many of those without a proof were above the optimum."""
    seconds: float = 0.0
    verified: Counter[str] = field(default_factory=Counter)
    """How many of its certificates the checker gave each of its verdicts."""

    def add(self, other: "Tally") -> None:
        self.ends += other.ends
        self.verified += other.verified
        self.missed += other.missed
        self.seconds += other.seconds

    @property
    def unproved(self) -> dict[str, int]:
        return {end: n for end, n in self.ends.items() if end not in ("proved", "false", "failed", "refused")}


def try_solvers(
    problem: Problem,
    choices: Sequence[Choice],
    tallies: dict[str, Tally],
    seed: int,
    time_limit: float,
    certify: bool = False,
) -> dict[str, str]:
    """Count each solver's run, and return by solver what it claimed falsely, or raised."""
    best, negligible, faults = _best_known(problem, seed, time_limit), negligible_cost(problem), {}
    for choice in choices:
        started = now()
        run = attempt(problem, choice, certify, seed=seed, threads=1, time_limit=time_limit)
        tally, end = tallies.setdefault(choice.name, Tally()), run.status
        tally.seconds += now() - started
        if run.solution:
            answer = _recomputed(run.solution, problem)
            found = [fault.message for fault in disagreements([answer, best], problem, is_exact_fit)]
            if exceeds(max(run.cost, answer.cost), min(run.cost, answer.cost), negligible):
                figures = f"the cost {run.cost:.12g}, but its positions cost {answer.cost:.12g}"
                found.append(f"{choice.name} was given {figures}.")
            if run.verified:
                tally.verified[run.verified.status] += 1
                found += filter(None, [run.certificate_fault])
                if exceeds(run.verified.lower_bound, best.cost, 0.0):
                    figures = f"{run.verified.lower_bound:.12g}, but a placement costs {best.cost:.12g}"
                    found.append(f"The checker established the lower bound {figures}.")
            end = "false" if found else run.stop_reason
            above = exceeds(answer.cost * (1 - run.gap_limit), best.cost, negligible)
            tally.missed += not found and above and not is_exact(answer, problem)
            if found:
                faults[choice.name] = found[0]
        elif end == "failed":
            faults[choice.name] = f"{choice.name} failed: {run.error}"
        tally.ends[end] += 1
    return faults


def _best_known(problem: Problem, seed: int, time_limit: float) -> Solution:
    """The optimum of a small problem. Of a larger one, a good placement, which no true bound passes."""
    if reference.within_reach(problem):
        cost = float(reference.optimum(problem))
        return Solution(cost, cost, "optimal", "proved", (), {}, (), 0, 0.0, "exhaustive search")
    found = _recomputed(
        solve(problem, "local-search:effort=0.1", seed=seed, threads=1, time_limit=time_limit), problem
    )
    return replace(found, solver="a local search", claimed_cost=None)


def _recomputed(solution: Solution, problem: Problem) -> Solution:
    """With its cost in rationals."""
    if solution.stop_reason == "interrupted":
        raise KeyboardInterrupt
    positions = [solution.positions[label] for label in problem.labels]
    return replace(solution, cost=float(exact_cost(problem, positions)))


def tally_table(tallies: dict[str, Tally]) -> str:
    rows = [["solver", "problems", "proved", "false", "failed", "refused", "ms each", "no proof"]]
    for name, tally in tallies.items():
        counts = [f"{tally.ends[end]:,}" for end in ("proved", "false", "failed", "refused")]
        honest = ", ".join(f"{n:,} {end.replace('_', ' ')}" for end, n in tally.unproved.items()) or "0"
        honest += f" ({tally.missed:,} above the optimum)" * bool(tally.missed)
        rows.append(
            [
                name,
                f"{tally.ends.total():,}",
                *counts,
                f"{1000 * tally.seconds / max(1, tally.ends.total()):.1f}",
                honest,
            ]
        )
    return aligned(rows, left=(0, 7))
