"""Where the cost comes from, and whether a line suits the distances at all."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from pointplace.analysis.neighbours import rank_error
from pointplace.analysis.pieces import as_solved
from pointplace.assays.noise import known_noise
from pointplace.assays.power import fitted_as_measured
from pointplace.base.arrays import Floats, Ints
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Origin, Problem
from pointplace.model.solution import Solution
from pointplace.numerics.rounding import negligible_cost

_LISTED = 10
_WITHIN_NOISE = 3.84
"""The 95% point of χ² with one degree of freedom."""
_OUTLYING = 1000
_LINKED = 50
"""In cM. Further pairs say little, and one with a fraction of 0.5 would count as hundreds of cM."""
_TOLERABLE_RANK_ERROR = 0.04
"""notes/studies/maps-spatial.md measures how well this tells bad maps from good ones."""
_TOLERABLE_MISFIT = 0.15
_TOLERABLE_IN_CHAINS = 0.2
"""Distances along chains of contacts agree with the map near each bin. They miss it where the chains loop."""
_CURVED = 0.7
"""The share of the cost under which another power must bring it."""
_TOLERABLE_VARIANCE_RATIO = 2.0


@dataclass(frozen=True)
class Residual:
    """One measurement against the map."""

    a: str
    b: str
    measured: float
    fitted: float
    weighted: float
    """√w·(fitted − measured), whose square is this measurement's cost."""


@dataclass(frozen=True)
class Diagnostics:
    """What `diagnose` returns. Distances are those after the solution's power."""

    misfit: float
    """√(cost / Σ w·d²) with repeated pairs merged: the typical residual as a share of the distance.

    It is divided by the power, so that it is a share of the distance as measured. In the sum, a term counts
    for at most 1,000 times the median one. Markers over 50 cM apart are left out.
    """
    residuals: tuple[Residual, ...]
    """The ten largest, the largest first."""
    point_shares: Mapping[str, float]
    """Each point's share of the cost, the largest first. A measurement's cost goes half to each end."""
    warning: str | None
    """Set if the order is probably wrong, or the gaps distorted."""
    rank_error: float | None = None
    """How far the map's neighbours are from the measured ones, from 0 to about 0.5. None if pairs are few."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"residuals": [asdict(residual) for residual in self.residuals]}


def diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    """The largest weighted residuals, each point's share of the cost, and a warning if a line fits badly."""
    solved, x = as_solved(problem, solution)
    labels, a, b = solved.labels, solved.a, solved.b
    fitted, weighted = residuals(solved, x)
    cost = weighted**2
    largest = tuple(
        Residual(labels[a[e]], labels[b[e]], float(solved.distance[e]), float(fitted[e]), float(weighted[e]))
        for e in _largest(cost)
    )
    shares = (np.bincount(a, cost, len(x)) + np.bincount(b, cost, len(x))) / (2 * cost.sum() or 1)
    by_label = {labels[point]: float(shares[point]) for point in np.argsort(-shares, kind="stable")}
    merged, _ = merge_pairs(solved)
    misfit, ranks = _misfit(merged, x, solved.origin) / _power(solved, solution), rank_error(merged, x)
    # A placement that was cut off says nothing of the data.
    fault = (
        None if solution.stop_reason == "interrupted" else _fault(solved, merged, x, solution, misfit, ranks)
    )
    warning = fault and f"{fault} {_way_out(solved.origin, solution)}"
    return Diagnostics(misfit, largest, by_label, warning, ranks)


def residuals(problem: Problem, x: Floats) -> tuple[Floats, Floats]:
    """Each measurement's fitted distance, and its weighted residual."""
    fitted = np.abs(x[problem.a] - x[problem.b])
    return fitted, np.sqrt(problem.weight) * (fitted - problem.distance)


def cost_per_spare_measurement(problem: Problem, x: Floats, solution: Solution) -> float:
    """The cost over its degrees of freedom: the estimate of the variance of a measurement of weight 1."""
    return problem.cost(x) / max(1, problem.n_measurements - problem.n_points + len(solution.components))


def noise_threshold(solved: Problem, x: Floats, solution: Solution) -> float:
    """The rise in cost that noise can explain."""
    noise = max(cost_per_spare_measurement(solved, x, solution), float(solved.origin.inverse_variance))
    return _WITHIN_NOISE * noise + negligible_cost(solved, x)


def _largest(values: Floats) -> Ints:
    """The places of the few largest, without sorting millions."""
    least = np.partition(values, -_LISTED)[-_LISTED] if len(values) > _LISTED else -1.0
    chosen = np.append(np.flatnonzero(values > least), np.flatnonzero(values == least)[:_LISTED])
    return chosen[np.argsort(-values[chosen], kind="stable")[:_LISTED]]


def _misfit(merged: Problem, x: Floats, origin: Origin) -> float:
    """In Σ w·d², no few measurements may drown out the rest."""
    if origin.kind == "linkage" and origin.unit == "cM":
        merged = replace(merged, weight=merged.weight * (merged.distance <= _LINKED))
    squares = merged.weight * merged.distance**2
    most = _OUTLYING * float(np.median(squares[squares > 0])) if squares.any() else 0.0
    return math.sqrt(merged.cost(x) / (float(np.minimum(squares, most).sum()) or 1))


def _power(solved: Problem, solution: Solution) -> float:
    """What the distances were raised to since they were measured, which multiplies their relative errors."""
    model = solved.origin.model or {}
    raised = model.get("assay") in ("fish", "distances")
    return solution.power * (float(model["settings"]["power"]) if raised else 1)


def _fault(
    solved: Problem, merged: Problem, x: Floats, solution: Solution, misfit: float, ranks: float | None
) -> str | None:
    """A large misfit alone is no fault: noise and far pairs make one in maps whose order is right."""
    found = "a line" if solution.status == "optimal" else "this map"
    unfit, origin = f"The distances do not fit {found} well:", solved.origin
    if ranks is not None and ranks > _TOLERABLE_RANK_ERROR:
        return (
            f"{unfit} neighbours on the map are often not the points that were measured closest (a rank "
            f"error of {ranks:.0%}), so the order is doubtful."
        )
    off = f"{unfit} a typical one is off by {misfit:.0%}"
    if origin.kind == "contacts" and origin.model:
        return f"{off}, so the order is doubtful." if misfit > _TOLERABLE_IN_CHAINS else None
    if misfit <= _TOLERABLE_MISFIT:
        return None
    noise = known_noise(solved)
    if cost_per_spare_measurement(merged, x, solution) <= _TOLERABLE_VARIANCE_RATIO * noise:
        return None
    if ranks is None:
        return f"{off}."
    as_measured = solution.power == 1 and not origin.model and origin.kind != "linkage"
    if as_measured and _curved(merged, x):
        return f"{off}, and they are not proportional to the separations, so the map's gaps are distorted."
    return None


def _curved(merged: Problem, x: Floats) -> bool:
    """Whether another power of the map's distances fits the measurements clearly better."""
    costs = [
        merged.weight @ (fitted_as_measured(merged, x, power) - merged.distance) ** 2
        for power in (0.5, 1.5, 2)
    ]
    return bool(min(costs) < _CURVED * merged.cost(x))


def _way_out(origin: Origin, solution: Solution) -> str:
    if origin.kind == "linkage":
        other = "" if origin.model else " Or try another --map-function."
        return f"Look for bad markers with --diagnostics, and check that all are of one linkage group.{other}"
    if origin.model:
        return "Look for bad points with --diagnostics, and leave them out with --drop."
    if solution.power != 1:
        return f"That is with --power {solution.power:g}: try another, or the points may not lie on a line."
    return (
        "Look for bad points with --diagnostics. If distances grow more slowly or faster than the "
        "separation, try --power auto."
    )
