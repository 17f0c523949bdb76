"""What a finished execution has shown: the only place that says "optimal"."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pointplace.engine.exact_fit import as_exact_fit
from pointplace.engine.layout import lay_out
from pointplace.engine.parts import Part, Parts
from pointplace.model.problem import Problem
from pointplace.model.solution import BoundStat, CutStat, StopReason
from pointplace.model.solver import Result, Solver
from pointplace.numerics.rounding import fits_but_for_rounding
from pointplace.search.bound import is_built_in, name_of


def verdict(
    problem: Problem, parts: Parts, solver: Solver, gap: float, cut_short: StopReason | None
) -> dict[str, Any]:
    """The fields of a Solution that follow from the parts."""
    positions, components = lay_out(problem, parts.positions(), parts.components())
    cost = problem.cost(positions)
    results = [result for part in parts.smallest_first for result in part.results]
    bounded = any(result.lower_bound is not None for result in results)
    exact = bounded or getattr(solver, "exact", any(part.lower_bound for part in parts.smallest_first))
    lower_bound = parts.lower_bound() if exact else 0.0
    stated = next((result.stop_reason for result in results if result.stop_reason not in _OURS), None)
    reason: StopReason
    if caught := [result for result in results if result.stop_reason == "invalid_bound"]:
        reason, lower_bound = "invalid_bound", 0.0
    elif any(part.contradicted for part in parts.smallest_first):
        reason = "invalid_bound"
    else:
        if exact and cost - lower_bound <= gap * cost:
            reason = "proved"
        elif exact and (mended := as_exact_fit(problem, positions, components)):
            positions, components = mended
            reason, cost = "proved", problem.cost(positions)
        else:
            nearly = cost - lower_bound <= (gap + 1e-4) * cost + parts.blur()
            nearly = nearly or fits_but_for_rounding(problem, parts.positions())
            reason = cut_short or stated or ("precision" if exact and nearly else "finished")
        lower_bound = min(lower_bound, cost)
    return {
        "cost": cost,
        "lower_bound": lower_bound,
        "status": "optimal" if reason == "proved" else "feasible",
        "stop_reason": "interrupted" if cut_short == "interrupted" and reason == "proved" else reason,
        "order": tuple(positions),
        "positions": positions,
        "components": components,
        "nodes": sum(part.nodes for part in parts.smallest_first),
        "route": "; ".join(dict.fromkeys(result.route for result in reversed(results) if result.route)),
        "claimed_cost": _claimed_cost(cost, parts.smallest_first),
        "counts": sum((Counter(dict(result.counts)) for result in results), Counter()),
        "bound_stats": _summed_stats(results),
        "cut_stats": _summed_cut_stats(results),
        "trusts": _trusts(solver) if exact else (),
        "steps": tuple(step for result in caught or _of_the_largest(parts) for step in result.steps),
    }


_OURS = (None, "proved", "time_limit", "interrupted")


def _trusts(solver: Solver) -> tuple[str, ...]:
    own = () if is_built_in(type(solver)) else (name_of(solver),)
    return tuple(dict.fromkeys([*own, *getattr(solver, "trusts", ())]))


def _of_the_largest(parts: Parts) -> list[Result]:
    return parts.smallest_first[-1].results if parts.smallest_first else []


def _claimed_cost(cost: float, parts: Sequence[Part]) -> float | None:
    """The true cost, moved by the solver's errors on the parts; added in size, so that none hides another."""
    errors = [
        (float(result.cost) - part.problem.cost(result.positions)) * part.unit_of_cost
        for part in parts
        for result in part.results[-1:]
        if result.cost is not None
    ]
    if not errors:
        return None
    return cost + sum(map(abs, errors)) * (1 if sum(errors) >= 0 else -1)


def _summed_stats(results: Sequence[Result]) -> tuple[BoundStat, ...]:
    totals: dict[str, dict[int, tuple[int, int, float]]] = {}
    for stat in (stat for result in results for stat in result.bound_stats):
        calls, prunes, seconds = totals.setdefault(stat.bound, {}).get(stat.depth, (0, 0, 0.0))
        totals[stat.bound][stat.depth] = calls + stat.calls, prunes + stat.prunes, seconds + stat.seconds
    return tuple(BoundStat(name, depth, *by[depth]) for name, by in totals.items() for depth in sorted(by))


def _summed_cut_stats(results: Sequence[Result]) -> tuple[CutStat, ...]:
    totals: dict[str, CutStat] = {}
    for stat in (stat for result in results for stat in result.cut_stats):
        so_far = totals.get(stat.family, CutStat(stat.family, 0, 0, 0, 0.0))
        totals[stat.family] = CutStat(
            stat.family,
            so_far.found + stat.found,
            so_far.active + stat.active,
            so_far.set_aside + stat.set_aside,
            so_far.seconds + stat.seconds,
        )
    return tuple(totals.values())
