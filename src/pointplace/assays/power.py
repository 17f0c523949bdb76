"""The power that makes distances add up along a line, chosen from the measurements alone.

The cost of the transformed distances just falls as the power rises, so it cannot judge. Each trial power's
map is transformed back instead, and scored against the distances as they were measured.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pointplace.assays.assay import Settings
from pointplace.assays.settings import checked_power, positive, repeatable, short
from pointplace.assays.trial import MAP_LENGTH, longest_group, trial_map
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run
from pointplace.numerics.rounding import negligible_cost

_HIGHER = (1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0)
_LOWER = (0.5, 0.33, 0.25)
FURTHEST = (_LOWER[-1], _HIGHER[-1])
_PATIENCE = 2
_EVIDENCE = 10.0
"""How many variances of one residual a power must save. One more parameter saves about one by chance."""


def choose_power(problem: Problem, run: Run, saving: float = 0.0) -> float:
    """The power that fits best of those tried before the run stops, or 1 if none is clearly better.

    It must also save the share `saving` of what the distances cost as they are.
    """
    spare = problem.n_measurements - problem.n_points
    if spare < 1 or not problem.distance.any():
        return 1.0
    plain = _cost_as_measured(problem, 1.0, run)
    if plain <= negligible_cost(problem):
        return 1.0
    chosen, least = 1.0, plain
    for powers in (_HIGHER, _LOWER):
        worse = 0
        for power in powers:
            cost = _cost_as_measured(problem, power, run)
            if cost < least:
                chosen, least, worse = power, cost, 0
            elif (worse := worse + 1) == _PATIENCE:
                break
    return chosen if plain - least > max(_EVIDENCE * least / spare, saving * plain) else 1.0


def _cost_as_measured(problem: Problem, power: float, run: Run) -> float:
    """Infinite for a trial that did not finish."""
    if run.should_stop():
        return math.inf
    try:
        x = trial_map(problem.with_power(power), run)
    except InputError:  # the power takes these distances out of range
        return math.inf
    if run.should_stop():
        return math.inf
    return float(problem.weight @ (fitted_as_measured(problem, x, power) - problem.distance) ** 2)


def fitted_as_measured(problem: Problem, x: Floats, power: float) -> Floats:
    """The distances of a map that was made with this power, transformed back and at their best scale."""
    fitted = np.abs(x[problem.a] - x[problem.b]) ** (1 / power)
    weighted = problem.weight * fitted
    return fitted * ((weighted @ problem.distance) / (weighted @ fitted or 1))


@dataclass(frozen=True)
class Transform:
    """Turns each distance d into (d / scale)^power. The weights follow, so 1/variance stays 1/variance."""

    power: float
    scale: float

    @classmethod
    def of(cls, settings: Settings) -> Transform:
        return cls(positive(settings, "power"), positive(settings, "scale"))

    @classmethod
    def to_map_length(cls, problem: Problem, power: float, run: Run) -> Transform:
        """With the scale that makes the map about `MAP_LENGTH` long."""
        first = cls(checked_power(power), float(problem.distance.max(initial=0)) or 1.0)
        length = longest_group(problem, trial_map(first(problem), run))
        return cls(first.power, short(first.scale * (length / MAP_LENGTH) ** (1 / power)))

    def __call__(self, problem: Problem) -> Problem:
        with np.errstate(all="ignore"):
            distance, weight = problem.distance / self.scale, problem.weight * self.scale * self.scale
        if not (np.isfinite(distance).all() and np.isfinite(weight).all() and weight.all()):
            raise InputError(f"power {self.power:g} takes the distances out of range. Use one nearer to 1.")
        origin = Origin(inverse_variance=problem.origin.inverse_variance, kind=problem.origin.kind)
        raised = replace(problem, distance=distance, weight=weight, origin=origin).with_power(self.power)
        return replace(raised, distance=repeatable(raised.distance), weight=repeatable(raised.weight))

    def steps(self, quantity: str, unit: str, chosen: bool) -> tuple[str, ...]:
        """`chosen` says that the power came from the data, and not from the user."""
        why = "Of the powers tried, that fits a line best." if chosen else "That is the power you gave."
        scale = f"{self.scale:,.12g} {unit}".strip()
        return (
            f"Each {quantity} was divided by {scale} and raised to the power {self.power:g}. {why}",
            f"Positions are relative, and have no unit: the map is about {MAP_LENGTH} long.",
        )

    def warnings(self, chosen: bool) -> tuple[str, ...]:
        return (furthest_warning("map", self.power),) if chosen and self.power in FURTHEST else ()


def furthest_warning(chooser: str, power: float) -> str:
    return (
        f"{chooser} chose {power:g}, the furthest power that it tries. One beyond it may fit better, or the "
        "points may not lie on a line."
    )
