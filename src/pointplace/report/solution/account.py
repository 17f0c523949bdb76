"""What is said of a solution, in the same words on a terminal and on a page."""

from collections.abc import Sequence
from typing import NamedTuple

from pointplace.analysis.findings import Findings
from pointplace.analysis.moves import Move, OtherMap
from pointplace.analysis.truth import TruthError
from pointplace.base.text import counted
from pointplace.model.solution import Solution
from pointplace.report.page import Tone

_NAMED = 8
_WHY_UNPROVED = {
    "time_limit": "Time ran out; raise --time-limit for more.",
    "interrupted": "The solve was interrupted.",
    "memory_limit": "No further bound would fit in memory; raise --memory-limit.",
    "precision": "Rounding hides what is left of the gap; a larger --gap accepts it.",
    "target_reached": "The solver reached its target cost.",
    "finished": "The solver ended without a proof; --solver auto looks for one.",
}
WHY_CUT_SHORT = {
    "time_limit": "time ran out",
    "interrupted": "it was interrupted",
    "memory_limit": "there was no room for more",
    "finished": "the gap is still open",
}
_WHAT_MAP_MODELS = {"linkage": "linkage data", "fish": "FISH data", "contacts": "contacts"}


class Words(NamedTuple):
    """What the reader's field calls a point and a component."""

    point: str
    group: str


def words_for(findings: Findings) -> Words:
    if findings.model is None:
        return Words("point", "component")
    return Words("marker" if findings.model.assay == "linkage" else "point", "group")


def verdict(solution: Solution, modelled: bool = False) -> tuple[str, Tone]:
    """Whether the placement is proved, and if not, how far from proved and why.

    `modelled` says that `map` made the problem, so that the proof is not about the file's own numbers.
    """
    cost, bound = f"{solution.cost:.10g}", f"{solution.lower_bound:.10g}"
    if solution.status == "optimal":
        within = (
            f"within a gap of {solution.gap_limit:g}" if solution.gap <= solution.gap_limit else "exact fit"
        )
        claim = f"cost {cost}, lower bound {bound} ({within})"
        if modelled:
            claim = f"no map fits the modelled distances better (cost {cost}, {within})"
        return f"Proved optimal: {claim}.{_trusts(solution)}", "good"
    if solution.stop_reason == "invalid_bound":
        seen = "".join(f" {step}" for step in solution.steps[:1])
        return (
            f"Not proved: cost {cost}. The solver's bound is invalid; test it with pointplace check.{seen}",
            "bad",
        )
    far = f"cost {cost}, lower bound {bound}, gap {percent(solution.gap)}"
    why = _WHY_UNPROVED[solution.stop_reason]
    if solution.outlook:
        why = f"{why.partition('; ')[0]}. {solution.outlook}"
    meaning = "The optimum lies between the two." if solution.lower_bound else "A better map may exist."
    if modelled:
        meaning = "Another map may fit the modelled distances better, by at most that gap."
    return f"Not proved: {far}. {meaning} {why}{_trusts(solution)}", "warning"


def _trusts(solution: Solution) -> str:
    if not (names := solution.trusts):
        return ""
    claim = "proof" if solution.status == "optimal" else "bound"
    return f" The {claim} trusts the plug-in{'s' * (len(names) > 1)} {', '.join(names)}."


def certification(solution: Solution) -> list[str]:
    """Whether the bound can be checked without trusting the solver."""
    claim = "proof" if solution.status == "optimal" else "lower bound"
    if solution.certified:
        return [f"Certified: the {claim} is in a certificate, which pointplace verify checks."]
    if solution.status != "optimal":
        return []
    how = "--certificate FILE" if solution.solver == "auto" else "--solver auto --certificate FILE"
    return [f"Not certified: {how} writes a proof that can be checked without the solver."]


def effort(solution: Solution) -> list[str]:
    """Who solved it, with how much work, and what the numbers refer to."""
    counts = {"nodes": solution.nodes} if solution.nodes else {}
    work = [
        f"{count:,} {name.removesuffix('s') if count == 1 else name}"
        for name, count in {**counts, **solution.counts}.items()
    ]
    route = f", by way of {solution.route}" if solution.route else ""
    lines = [f"Solver: {solution.solver}{route}; {', '.join([*work, f'{solution.seconds:.3g} s'])}."]
    if solution.power != 1:
        lines.append(
            f"Power: {solution.power:g}. Cost and positions are those of distance^{solution.power:g}."
        )
    if len(solution.components) > 1:
        lines.append(
            f"The points fall into {len(solution.components):,} components with no measurement between them. "
            "Each starts at 0, and has no position relative to another."
        )
    return lines


def extent(findings: Findings) -> str:
    """How many points and groups the map has, and its length."""
    solution, words = findings.solution, words_for(findings)
    lengths = [solution.positions[order[-1]] for order in solution.components if len(order) > 1]
    groups = f" in {len(lengths):,} {words.group}s" if len(lengths) > 1 else ""
    length = f"{float(f'{sum(lengths):.4g}'):,.10g}"
    span = f"{length} {solution.unit}" if solution.unit else f"a length of {length}"
    return f"{counted(len(solution.order), words.point)}{groups}, over {span}."


def unplaced(findings: Findings) -> list[str]:
    """The points that have no line in the table of groups, nor among the doubtful."""
    groups = findings.solution.components
    alone = [order[0] for order in groups if len(order) == 1 and order[0] not in findings.doubtful]
    return (
        [f"Tied to no other {words_for(findings).point}, and so not placed: {some(alone)}."] if alone else []
    )


def mention_of_map(findings: Findings) -> list[str]:
    """For a `solve` of data that `map` would model."""
    data = None if findings.model else _WHAT_MAP_MODELS.get(findings.problem.origin.kind)
    if data is None:
        return []
    return [
        f"This solves the distances as they are given. For {data}, `pointplace map` first models them, which "
        "usually comes nearer to the true map."
    ]


def against_others(findings: Findings) -> list[str]:
    return [line for other, moved in findings.comparisons for line in against(findings, other, moved)]


def against(findings: Findings, other: OtherMap, moved: Sequence[Move]) -> list[str]:
    """How the map differs from the start or from the truth."""
    if other.name == "start":
        lines = _start(findings.solution)
    else:
        assert findings.truth
        lines = [_truth(findings.truth)]
    if not moved:
        return [*lines, f"The order agrees with the {other.name}'s."]
    count = counted(len(moved), words_for(findings).point)
    furthest = some([move.label for move in moved], 5)
    return [*lines, f"Against the {other.name}'s order, {count} moved; the furthest first: {furthest}."]


def _truth(truth: TruthError) -> str:
    fitted = (
        "shift and reflection" if truth.scale == 1 else f"shift, reflection and scale ({truth.scale:.4g})"
    )
    ranks = "undefined" if truth.rank_correlation is None else f"{truth.rank_correlation:.4f}"
    return (
        f"Against the truth, on {truth.points:,} points: RMS error {truth.rms_error:.4g} after the best "
        f"{fitted}; rank correlation {ranks}."
    )


def with_unit(name: str, solution: Solution) -> str:
    return f"{name} ({solution.unit})" if solution.unit else name


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _start(solution: Solution) -> list[str]:
    if not (start := solution.start):
        return []

    def above(least: float) -> str:
        return f"{percent(max(0.0, start.cost / least - 1))} above" if least else f"{start.cost:.3g} above"

    bound = f", and {above(solution.lower_bound)} the lower bound" if solution.lower_bound else ""
    lines = [f"The start's order costs {start.cost:.10g}: {above(solution.cost)} the best found{bound}."]
    if start.map_cost is not None:
        lines.append(
            f"With its own positions, and not the best ones for its order, it costs {start.map_cost:.10g}."
        )
    if missing := len(solution.order) - start.points:
        lines.append(f"It leaves out {counted(missing, 'point')}, put here at the best fit.")
    if start.unknown:
        lines.append(f"It has {counted(start.unknown, 'label')} that the problem lacks.")
    return lines


def optima(findings: Findings) -> list[str]:
    if not (found := findings.optima):
        return []
    count = f"{found.count:,}" if found.count < 1e15 else f"{found.count:.3g}"
    if found.stop_reason != "proved":
        why = WHY_CUT_SHORT[found.stop_reason]
        lines = [f"Equally good placements: {count} found. There may be more, or better ones: {why}."]
    elif found.count == 1:
        lines = ["The optimum is unique, but for its mirror image."]
    else:
        lines = [f"There are {count} optimal placements, counting a mirror image once."]
    changes = [f"  {some(flip.points)} can flip about {flip.about}" for flip in found.flips]
    changes = [f"  {some(points)} can be placed in another order" for points in found.movable] + changes
    more = len(changes) - 3 * _NAMED
    return lines + changes[: 3 * _NAMED] + [f"  and {more:,} more, which --json lists"] * (more > 0)


def some(labels: Sequence[str], most: int = _NAMED) -> str:
    rest = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + rest
