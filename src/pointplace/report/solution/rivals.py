"""In plain words: the maps that cost little more than this one, and what is proved of them.

All this is about the cost. Errors that pairs share can make a wrong order the clear winner, so only
`sureness` may call anything sure.
"""

from __future__ import annotations

from collections import Counter
from statistics import median_low
from typing import TYPE_CHECKING

from pointplace.analysis.findings import Findings
from pointplace.base.text import counted
from pointplace.model.solution import Solution
from pointplace.report.solution.account import WHY_CUT_SHORT, percent

if TYPE_CHECKING:
    from pointplace.analysis.order.bins import Bins

VERDICTS = {"firm": "unrivalled", "weak": "weak", "open": "open"}
"""What a reader sees for each `Joint.verdict`."""


def ranks(solution: Solution) -> dict[str, int]:
    """Each point's place in its component, from 1."""
    return {label: rank for labels in solution.components for rank, label in enumerate(labels, 1)}


def stretches(solution: Solution, bins: Bins) -> dict[str, tuple[float, ...]]:
    """The positions that the map has at each point's lowest and highest rank."""
    return {
        label: tuple(solution.positions[labels[rank - 1]] for rank in bins.ranks[label])
        for labels in solution.components
        for label in labels
    }


def summary(findings: Findings) -> list[str]:
    """What the rivals leave as it is, and then on what grounds."""
    solution, bins = findings.solution, findings.bins
    if not findings.rivals:
        return []
    if not bins:
        return ["There are no bins, for want of time or memory; raise --time-limit or --memory-limit."]
    n = len(solution.order)
    if len(bins.groups) == n:
        lines = [f"No map of nearly the same cost has the {n:,} points in another order."]
    else:
        width = median_low(high - low + 1 for low, high in bins.ranks.values())
        length = median_low(high - low for low, high in stretches(solution, bins).values())
        covered = f", over a length of {float(f'{length:.2g}'):,.10g} {solution.unit}".rstrip()
        typical = f"can take {width:,} ranks{covered}" if width > 1 else "has just one rank"
        lines = [
            f"In maps of nearly the same cost, the points fall into "
            f"{counted(len(bins.groups), 'ordered bin')}, the largest of {max(map(len, bins.groups)):,}. "
            f"A typical point {typical}."
        ]
    lines.append(_grounds(findings, bins))
    if bins.saving:
        share = percent(bins.saving / solution.cost)
        lines.append(f"A map that costs {share} less turned up on the way; a longer solve may find it.")
    return lines


def rules(findings: Findings) -> list[str]:
    """What the words mean, and the count of each verdict."""
    rivals, support, lines = findings.rivals, findings.support, []
    if rivals:
        count = Counter(joint.verdict for joint in rivals)
        lines.append(
            f"A rival is a map that costs at most {float(f'{rivals.threshold:.3g}'):,.10g} more. A joint of "
            f"two neighbours is weak if a rival reverses or ties it ({count['weak']:,}), unrivalled if it is "
            f"proved that none does ({count['firm']:,}), and else open ({count['open']:,}). That is about "
            "the cost: another experiment may still give another order."
        )
    if support:
        proved = sum(joint.lower == joint.upper for joint in support)
        why = "they would outlast the time limit" if support.stop_reason == "time_limit" else None
        rest = f" The others are not, since {why or WHY_CUT_SHORT.get(support.stop_reason)}."
        lines.append(
            f"Support, the extra cost of that reversal, is known exactly for {proved:,} of {len(support):,} "
            f"joints.{rest if proved < len(support) else ''}"
        )
    return lines


def _grounds(findings: Findings, bins: Bins) -> str:
    if bins.proved:
        return "Bins and ranks are proved: no rival has them otherwise."
    found = "Bins and ranks are not proved: they hold in every rival that was found; others may exist."
    if findings.sketch and findings.sketch.stop_reason in ("time_limit", "interrupted"):
        return f"{found} The search for them was cut short; --support gives it the whole time limit."
    if findings.support is None and findings.solution.status == "optimal":
        return f"{found} --support looks for a proof."
    if findings.support is None or len(bins.proved_groups) == len(findings.solution.components):
        return found
    exact = sum(ends == bins.proved_ranks[label] for label, ends in bins.ranks.items())
    proved = f"{counted(len(bins.proved_groups), 'bin')}, and the ranks of {counted(exact, 'point')}"
    return f"{found} Proved so far: {proved}."
