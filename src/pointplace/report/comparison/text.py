"""A comparison on a terminal, and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pointplace.report.terminal import show

if TYPE_CHECKING:
    from pointplace.harness.comparing.baseline import Drift
    from pointplace.harness.comparing.comparison import Comparison


def show_comparison(comparison: Comparison, drift: Drift | None = None) -> None:
    show(comparison.body())
    show(
        comparison.verdict, "bold red" if comparison.faults else "bold green" if comparison.proved else "bold"
    )
    if drift:
        for note in drift.notes:
            show(f"Note: {note}", "yellow")
        for fault in drift.faults:
            show(f"DRIFTED on {comparison.file}: {fault}", "bold red")
        if drift.matched and not drift.faults:
            show(f"The baseline holds for {drift.matched} run{'s' * (drift.matched != 1)}.", "green")


def comparison_document(comparisons: Sequence[Comparison], drifts: Sequence[Drift] | None) -> dict[str, Any]:
    def listed(rows: Any) -> list[dict[str, Any]]:
        return [{"file": c.file, **row} for c, own in zip(comparisons, rows, strict=True) for row in own]

    def faults(holders: Sequence[Comparison | Drift]) -> list[dict[str, Any]]:
        return listed([vars(fault) for fault in holder.faults] for holder in holders)

    document = {
        "agree": all(c.agree for c in comparisons),
        "proved": bool(comparisons) and all(c.proved for c in comparisons),
        "faults": faults(comparisons),
        "runs": listed([run.to_dict() | {"excess": c.excess(run)} for run in c.runs] for c in comparisons),
        "skipped": listed(
            [{"solver": s, "reason": why} for s, why in c.skipped.items()] for c in comparisons
        ),
    }
    if drifts is not None:
        notes = listed([{"message": note} for note in drift.notes] for drift in drifts)
        document["baseline"] = {"faults": faults(drifts), "notes": notes}
    return document
