"""Where the cost comes from, and whether a line suits the distances at all."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pointplace.analysis.pieces import as_solved
from pointplace.base.arrays import Floats, Ints
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.numerics.rounding import negligible_cost

_LISTED = 10
_WITHIN_NOISE = 3.84
"""The 95% point of χ² with one degree of freedom."""
_OUTLYING = 1000
_TOLERABLE_MISFIT = 0.15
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

    In that sum, a term counts for at most 1,000 times the median one.
    """
    residuals: tuple[Residual, ...]
    """The ten largest, the largest first."""
    point_shares: Mapping[str, float]
    """Each point's share of the cost, the largest first. A measurement's cost goes half to each end."""
    warning: str | None
    """Set if the distances do not fit a line."""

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
    merged, scatter = merge_pairs(solved)
    misfit = math.sqrt((merged.cost(x) if scatter else cost.sum()) / (_squares(merged) or 1))
    # What one pair should cost by noise alone, where the weights or the repeats tell.
    repeats = solved.n_measurements - merged.n_measurements
    noise = 1.0 if solved.origin.inverse_variance else scatter / repeats if repeats else 0.0
    explained = noise and cost_per_spare_measurement(merged, x, solution) <= _TOLERABLE_VARIANCE_RATIO * noise
    # A placement that was cut off says nothing of the data.
    poor = misfit > _TOLERABLE_MISFIT and not explained and solution.stop_reason != "interrupted"
    warning = _warning(misfit, solution, problem.origin.kind == "linkage") if poor else None
    return Diagnostics(misfit, largest, by_label, warning)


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


def _squares(problem: Problem) -> float:
    """Σ w·d², in which no few measurements can drown out the rest."""
    squares = problem.weight * problem.distance**2
    most = _OUTLYING * float(np.median(squares[squares > 0])) if squares.any() else 0.0
    return float(np.minimum(squares, most).sum())


def _warning(misfit: float, solution: Solution, linkage: bool) -> str:
    found = "a line" if solution.status == "optimal" else "this map"
    if linkage:
        way_out = (
            "Look for bad markers with --diagnostics, check that all are of one linkage group, or try "
            "another --map-function."
        )
    elif solution.power == 1:
        way_out = (
            "Look for bad points with --diagnostics. If distances grow more slowly or faster than the "
            "separation, try --power auto."
        )
    else:
        way_out = (
            f"That is with --power {solution.power:g}: try another, or the points may not lie on a line."
        )
    return f"The distances do not fit {found} well: a typical one is off by {misfit:.0%}. {way_out}"
