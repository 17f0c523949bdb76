"""The tables and figures of cuts.md: `python notes/studies/cuts.py RESULTS`."""

import numpy as np
import pandas as pd
import publish
from publish import spread

from pointplace.report.figures import COLOURS, new_figure
from pointplace.report.study.figures import log_scale
from pointplace.report.study.tables import figure

EVERY = "triangle+pentagon+odd-sums"
PROVED = 1e-6
"""The gap that counts as a proof."""


def settings(runs):
    """Each setting's name and runs, with the columns `cuts` and `gap`."""
    gap = 1 - runs.lower_bound / runs.cost
    runs = runs.assign(cuts=runs.solver.str.removeprefix("lifted:cuts="), gap=gap)
    for (group, points), same in runs.groupby(["group", "points"], sort=False):
        yield f"{group}, {points} points", same


def tables(runs):
    return {
        "outcomes": _by_setting(runs, _outcome),
        "nodes": _by_setting(runs, lambda same: f"{same.nodes.median():,.0f}"),
        "families": _families(runs),
    }


def _by_setting(runs, cell):
    rows = []
    for name, same in settings(runs):
        by_cuts = dict(list(same.groupby("cuts", sort=False)))
        rows = rows or [["Setting", *(f"`{cuts}`" for cuts in by_cuts)]]
        rows.append([name, *map(cell, by_cuts.values())])
    return rows


def _outcome(same):
    """That of the median run: its seconds if it is proved, and else its gap."""
    middle = same.sort_values(["seconds", "gap"]).iloc[len(same) // 2]
    if middle.ended:
        return f"{figure(float(f'{middle.seconds:.2g}'))} s"
    return f"gap {figure(float(f'{100 * middle.gap:.2g}'))}%"


def _families(runs):
    every = runs[runs.solver == f"lifted:cuts={EVERY}"]
    stats = pd.DataFrame(
        stat | {"pairs": run.points * (run.points - 1) / 2, "spent": run.spent}
        for run in every.itertuples()
        for stat in run.cut_stats
    )
    rows = [["Family", "Found for each pair", "Active for each pair", "Per cent of the run's time"]]
    for family, same in stats.groupby("family", sort=False):
        columns = same.found / same.pairs, same.active / same.pairs, 100 * same.seconds / same.spent
        rows.append([f"`{family}`", *map(spread, columns)])
    return rows


def figures(runs):
    named = dict(settings(runs))
    return {
        "seconds": _dots(named, lambda same: same.seconds, "seconds; a cross is a run that was stopped"),
        "gaps": _dots(
            named,
            lambda same: 100 * np.maximum(same.gap, PROVED),
            "gap at the end, in per cent; 0.0001 is a proof",
        ),
    }


def _dots(named, measure, title):
    """A band for each setting, with a row of dots for each choice of cuts."""
    drawn = new_figure(9, 1.3 + 0.6 * len(named))
    axes = drawn.subplots()
    for place, runs in enumerate(named.values()):
        by_cuts = runs.groupby("cuts", sort=False)
        heights = place + np.linspace(-0.32, 0.32, len(by_cuts))
        for height, colour, (cuts, same) in zip(heights, COLOURS, by_cuts, strict=False):
            for marker, own in (("o", same[same.ended]), ("x", same[~same.ended])):
                label = cuts if place == 0 and marker == "o" else None
                axes.plot(
                    measure(own), [height] * len(own), marker, color=colour, markersize=4.5, label=label
                )
        axes.axhline(place + 0.5, color="black", linewidth=0.3)
    axes.set_yticks(range(len(named)), named)
    axes.set(ylim=(len(named) - 0.5, -0.5), xlabel=title)
    log_scale(axes, "x")
    axes.grid(True, axis="x")
    drawn.legend(loc="outside lower center", ncols=5)
    return drawn


if __name__ == "__main__":
    publish.main("cuts", tables, figures)
