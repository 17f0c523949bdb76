"""The one rule for whether solvers contradict each other on a problem."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.numerics.rounding import EPSILON, fits_but_for_rounding, fits_exactly, negligible_cost

_RELATIVE_ROUNDING = 1e-9
_RELATIVE_CLAIM = 1e-7


class Reported(Protocol):
    """What the rule reads of a Solution, or of a stored row."""

    @property
    def solver(self) -> str: ...
    @property
    def cost(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def status(self) -> str: ...
    @property
    def stop_reason(self) -> str: ...
    @property
    def gap_limit(self) -> float: ...
    @property
    def claimed_cost(self) -> float | None: ...
    @property
    def positions(self) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class Fault:
    """Why a check fails, with the numbers, and the solvers that it concerns."""

    solvers: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return self.message


def disagreements(
    claims: Sequence[Reported], problem: Problem, rule: Callable[[Problem, Floats], bool] = fits_exactly
) -> list[Fault]:
    """The contradictions among the answers to one problem. `rule` says whether a placement is an exact fit.

    A heuristic above the optimum is none, and nor is a run that was stopped.
    """
    if not claims:
        return []
    best, negligible = min(claims, key=lambda claim: claim.cost), negligible_cost(problem)
    faults: list[Fault] = []
    for claim in claims:
        if (x := _placement(claim, problem)) is not None:
            exact = rule(problem, x)
        else:  # A baseline keeps no positions. This much must hold of an exact fit, by any release's rule.
            exact = claim.cost <= 1e-12 * problem.sum_of_squares and is_exact(best, problem)
        faults += _faults(claim, exact, best, problem, negligible)
    return faults


def is_exact(claim: Reported, problem: Problem) -> bool:
    """Whether its cost is rounding alone, so that no other cost is better."""
    x = _placement(claim, problem)
    return x is not None and fits_but_for_rounding(problem, x)


def _placement(claim: Reported, problem: Problem) -> Floats | None:
    positions = getattr(claim, "positions", None)
    return np.array([positions[label] for label in problem.labels]) if positions else None


def exceeds(value: float, cost: float, negligible: float) -> bool:
    """Whether a value is above a cost by more than rounding. A negligible one is above none."""
    return cost < refuted_under(value, negligible)


def refuted_under(value: float, negligible: float) -> float:
    """A placement that costs less than this shows the value to be no lower bound."""
    return value / (1 + _RELATIVE_ROUNDING) if value > negligible else 0.0


def _faults(
    claim: Reported, exact: bool, best: Reported, problem: Problem, negligible: float
) -> Iterator[Fault]:
    """What contradicts any placement contradicts the cheapest, so each claim is held against that alone."""
    name, both = claim.solver, tuple(dict.fromkeys([claim.solver, best.solver]))
    proved = claim.status == best.status == "optimal"
    beaten = exceeds(claim.cost * (1 - claim.gap_limit), best.cost, 0.0)
    refuted = claim.status == "optimal" and beaten and not exact
    if refuted and proved:
        yield Fault(
            both, f"{name} proved the cost {claim.cost:.12g}, but {best.solver} proved {best.cost:.12g}."
        )
    elif exceeds(claim.lower_bound, best.cost, negligible):
        yield Fault(
            both,
            f"{name} gave the lower bound {claim.lower_bound:.12g}, "
            f"but the placement of {best.solver} costs {best.cost:.12g}.",
        )
    elif refuted:
        yield Fault(
            both,
            f"{name} proved the cost {claim.cost:.12g}, "
            f"but the placement of {best.solver} costs {best.cost:.12g}.",
        )
    elif claim.stop_reason == "invalid_bound":
        yield Fault((name,), f"{name} gave a bound that the cost of a placement of its own refutes.")
    if claim.claimed_cost is None:
        return
    allowance = _RELATIVE_CLAIM * claim.cost + negligible + _rounding_of_cost(problem, claim.positions)
    if is_exact(claim, problem):  # A solver's own formula may cancel there.
        allowance += 1e-12 * problem.sum_of_squares
    if not abs(claim.claimed_cost - claim.cost) <= allowance:
        yield Fault(
            (name,),
            f"{name} claimed the cost {claim.claimed_cost:.12g}, but its positions cost {claim.cost:.12g}.",
        )


def _rounding_of_cost(problem: Problem, positions: Mapping[str, float]) -> float:
    """What a solver that sums the plain formula can lose, where each x_a − x_b is off in its last bits."""
    x = np.array([positions[label] for label in problem.labels])
    apart = np.abs(x[problem.a] - x[problem.b])
    slip = 2 * EPSILON * apart
    return float(problem.weight @ (slip * (slip + 2 * np.abs(apart - problem.distance))))
