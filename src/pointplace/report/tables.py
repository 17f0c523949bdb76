"""What `list` and `bounds` print."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pointplace.harness.columns import aligned
from pointplace.harness.comparing.agreement import exceeds
from pointplace.report.terminal import out, show

if TYPE_CHECKING:
    from pointplace.harness.checking.tightness import Tightness


def show_inventory(inventory: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
    indent = 4 + max(len(row["name"]) for rows in inventory.values() for row in rows)
    for heading, rows in filter(lambda item: item[1], inventory.items()):
        show(heading.capitalize(), "bold")
        for row in rows:
            kind = {True: "Exact. ", False: "Heuristic. "}.get(row.get("exact"), "")  # type: ignore[arg-type]
            options = [
                key if value is None else f"{key}={value}" for key, value in row.get("options", {}).items()
            ]
            lists = {"options": options, "trees": row.get("trees"), "bounds": row.get("bounds")}
            lines = textwrap.wrap(kind + row["summary"], max(40, min(out.width, 110) - indent))
            lines += [f"{label}: {', '.join(items)}" for label, items in lists.items() if items]
            lines += [f"from {row['origin']}"] * bool(row["origin"])
            show(f"  {row['name']:<{indent - 2}}" + f"\n{' ' * indent}".join(lines))
        show("")
    show("A SPEC is a solver and its options, such as bnb:tree=append,bound=qp, or a bound's name alone.")
    show("bound=frontier+qp@3-8 is a cascade, and NAME.OPTION=VALUE sets an option of a part of it.")
    show("Separators find cuts: lifted:cuts=triangle+mine, or through auto, auto:lifted.cuts=triangle+mine.")
    show("Every solver also takes split=false.")


def show_tightness(found: Tightness) -> None:
    names = list(dict.fromkeys(band.bound for band in found.bands))
    show(f"The {found.tree} tree of the largest block, {found.points} points", "bold")
    for heading, cell in (
        ("Tightness: the mean of bound / best cost found in the node (and the share pruned)", _tightness),
        ("Microseconds a node", lambda band: f"{1e6 * band.seconds:,.0f}"),
    ):
        rows = {-1: ["depth", "nodes", *names]}
        for band in found.bands:
            depths = "-".join(dict.fromkeys(map(str, (band.first_depth, band.last_depth))))
            rows.setdefault(band.first_depth, [depths, f"{band.nodes:,}"]).append(cell(band))
        if names:
            show(f"\n{heading}\n\n{aligned(list(rows.values()))}")
    for name, reason in found.skipped.items():
        show(f"Skipped {name}: {reason}")
    if not names and not found.skipped:
        show("No node was finished in the time. Raise --time-limit.")
    for fault in found.faults.values():
        show(f"\nFAILED: {fault}", "bold red")


def _tightness(band: Any) -> str:
    """A band in which the bound passed a placement's cost is marked."""
    mark = "! " * (math.isnan(band.highest) or exceeds(band.highest, 1, 0))
    return f"{mark}{band.tightness:.3f} {f'({band.pruned:.0%})':>6}"
