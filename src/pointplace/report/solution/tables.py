"""The tables of a solution, as text for a terminal or a page."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from pointplace.analysis.diagnostics import Diagnostics
from pointplace.analysis.findings import Findings
from pointplace.analysis.moves import Move, OtherMap
from pointplace.model.solution import Solution
from pointplace.report.solution.account import with_unit, words_for
from pointplace.report.solution.rivals import VERDICTS, ranks, stretches

if TYPE_CHECKING:
    from pointplace.analysis.order.component import Joint

_DIGITS, _DIGITS_OF_A_MAP = 6, 4
_LISTED = 10
_PLACEMENTS_SIDE_BY_SIDE = 8

Columns = dict[str, Mapping[str, str]]
"""For each header, the cell of each label that has one."""


@dataclass(frozen=True)
class ShownTable:
    header: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)
    """The columns that hold no numbers."""

    @property
    def numeric(self) -> set[int]:
        return set(range(len(self.header))) - set(self.words)


def map_table(findings: Findings) -> ShownTable:
    """A row for each point. What it says of a joint is about this point and the next.

    The verdicts come before the figures behind them, so that a narrow window shows them.
    """
    solution, copies, places = findings.solution, findings.bootstrap, _places(findings)
    columns = _where(findings)
    if findings.doubtful:
        columns["data"] = dict.fromkeys(findings.doubtful, "doubtful")
    if copies:
        columns["framework"] = dict.fromkeys(copies.framework, "yes")
        columns["next joint"] = {joint.left: "sure" if joint.sure else "-" for joint in copies.joints}
    if findings.rivals:
        columns["by cost"] = {joint.left: VERDICTS[joint.verdict] for joint in findings.rivals}
    if copies:
        # Rounded down, so that no joint that is not sure shows 95%.
        columns["holds in"] = {joint.left: f"{int(100 * joint.holds + 1e-9)}%" for joint in copies.joints}
        for end, name in enumerate(("95% from", "to")):
            columns[name] = {label: f"{ends[end]:z.{places}f}" for label, ends in copies.intervals.items()}
    if bins := findings.bins:
        columns["rank"] = {label: str(rank) for label, rank in ranks(solution).items()}
        columns["can be"] = {label: _range(*ends) for label, ends in bins.ranks.items()}
        columns["bin"] = {label: str(number) for number, own in enumerate(bins.groups, 1) for label in own}
    if findings.support is not None:
        columns["support"] = {joint.left: _deciding(joint) for joint in findings.support}
    return _by_columns(solution.order, columns, ("framework", "next joint", "by cost", "data"))


def group_table(findings: Findings) -> ShownTable:
    """A row for each component of two points or more."""
    solution, words, places = findings.solution, words_for(findings), _places(findings)
    x, framework, rows = solution.positions, set(findings.framework), []
    for number, order in enumerate(solution.components, 1):
        if len(order) > 1:
            gap, left = max((x[right] - x[left], left) for left, right in pairwise(order))
            kept = [f"{len(framework.intersection(order)):,}"] if findings.bootstrap else []
            length = x[order[-1]] - x[order[0]]
            rows.append(
                [str(number), f"{len(order):,}", *kept, f"{length:.{places}f}", f"{gap:.{places}f}", left]
            )
    header = [words.group, f"{words.point}s", *(["framework"] if findings.bootstrap else [])]
    header += [with_unit("length", solution), with_unit("largest gap", solution), "gap after"]
    return ShownTable(header, rows, (0, len(header) - 1))


def doubtful_table(findings: Findings) -> ShownTable:
    return _by_columns(findings.doubtful, _where(findings) | {"why": findings.doubtful}, ("why",))


def moved_table(findings: Findings, other: OtherMap, moved: Sequence[Move]) -> ShownTable:
    places = 0 if other.is_order else _decimals(other.positions.values(), _DIGITS_OF_A_MAP)
    columns = _where(findings) | {
        f"in the {other.name}": {move.label: f"{move.other_position:.{places}f}" for move in moved},
        f"{words_for(findings).point}s passed": {move.label: f"{move.passes:,}" for move in moved},
    }
    if findings.bootstrap:
        columns["framework"] = dict.fromkeys(findings.framework, "yes")
    return _by_columns([move.label for move in moved], columns, ("framework",))


def loosest_table(findings: Findings) -> ShownTable:
    """Of the points that can take three ranks or more, those whose ranks cover most of the map."""
    solution, bins, rows = findings.solution, findings.bins, []
    if bins:
        places, spans = _places(findings), stretches(solution, bins)
        loose = [label for label, (low, high) in bins.ranks.items() if high > low + 1]
        widest = sorted(loose, key=lambda label: spans[label][0] - spans[label][1])
        rows = [
            [
                label,
                _range(*bins.ranks[label]),
                *(f"{x:.{places}f}" for x in (solution.positions[label], *spans[label])),
            ]
            for label in widest[:_LISTED]
        ]
    return ShownTable(["point", "ranks", with_unit("position", solution), "ranks lie from", "to"], rows)


def optima_table(findings: Findings) -> ShownTable | None:
    """The first few optima side by side, if there are several."""
    if not findings.optima or len(findings.optima.placements) < 2:
        return None
    shown = findings.optima.placements[:_PLACEMENTS_SIDE_BY_SIDE]
    places = _decimals(x for placement in shown for x in placement.values())
    rows = [[label, *(f"{own[label]:.{places}f}" for own in shown)] for label in findings.solution.order]
    return ShownTable(["point", *(f"#{number + 1}" for number in range(len(shown)))], rows)


def residual_table(diagnostics: Diagnostics) -> ShownTable:
    rows = [
        [row.a, row.b, *(f"{value:.6g}" for value in (row.measured, row.fitted, row.weighted))]
        for row in diagnostics.residuals
    ]
    return ShownTable(["between", "and", "measured", "fitted", "weighted residual"], rows, (0, 1))


def share_table(diagnostics: Diagnostics) -> ShownTable:
    largest = list(diagnostics.point_shares.items())[:_LISTED]
    return ShownTable(["point", "share of the cost"], [[label, f"{share:.1%}"] for label, share in largest])


def bound_table(solution: Solution) -> ShownTable:
    """Each bound's work at each depth, and then in all."""
    rows = []
    for bound in dict.fromkeys(stat.bound for stat in solution.bound_stats):
        own = [(str(s.depth), s.calls, s.prunes, s.seconds) for s in solution.bound_stats if s.bound == bound]
        own.append(("all", sum(s[1] for s in own), sum(s[2] for s in own), sum(s[3] for s in own)))
        rows += [
            [bound, depth, f"{calls:,}", f"{prunes:,}", f"{time:.4f}"] for depth, calls, prunes, time in own
        ]
    return ShownTable(["bound", "depth", "calls", "prunes", "seconds"], rows)


def cut_table(solution: Solution) -> ShownTable:
    rows = [
        [stat.family, f"{stat.found:,}", f"{stat.active:,}", f"{stat.set_aside:,}", f"{stat.seconds:.4f}"]
        for stat in solution.cut_stats
    ]
    return ShownTable(["cuts", "found", "active", "set aside", "seconds"], rows)


def _by_columns(labels: Iterable[str], columns: Columns, words: Container[str]) -> ShownTable:
    """A row for each label. The first column, and those named in `words`, hold no numbers."""
    rows = [[column.get(label, "") for column in columns.values()] for label in labels]
    return ShownTable(
        list(columns), rows, tuple(i for i, name in enumerate(columns) if not i or name in words)
    )


def _where(findings: Findings) -> Columns:
    """Each point's label, its component if there are several, and its position."""
    solution, words, places = findings.solution, words_for(findings), _places(findings)
    columns: Columns = {words.point: {label: label for label in solution.order}}
    if len(solution.components) > 1:
        numbered = enumerate(solution.components, 1)
        columns[words.group] = {label: str(number) for number, own in numbered for label in own}
    position = with_unit("position", solution)
    return columns | {position: {label: f"{x:.{places}f}" for label, x in solution.positions.items()}}


def _places(findings: Findings) -> int:
    return _decimals(findings.solution.positions.values(), _DIGITS_OF_A_MAP if findings.model else _DIGITS)


def _decimals(positions: Iterable[float], digits: int = _DIGITS) -> int:
    """As many as give the furthest position so many digits."""
    return max(0, digits - 1 - math.floor(math.log10(max(map(abs, positions)) or 1)))


def _range(low: int, high: int) -> str:
    return str(low) if low == high else f"{low}-{high}"


def _deciding(joint: Joint) -> str:
    """The price if it is proved, and else the best found, after the proved end that rules out a rival."""
    if joint.lower == joint.upper:
        return f"{joint.lower:.6g}"
    return f"over {joint.lower:.4g}, " * (joint.verdict == "firm") + f"found {joint.found:.4g}"
