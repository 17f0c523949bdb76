"""What the studies' scripts share: reading a results folder, and filling a page with tables and figures."""

import argparse
import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from pointplace.formats.output import write_whole
from pointplace.harness.study.statistics import ended
from pointplace.report.figures import render, styled
from pointplace.report.study.tables import figure, outcomes

HERE = Path(__file__).parent


def main(name, tables, figures, arguments=None):
    """`tables` and `figures` each turn the runs into a dict by name."""
    parser = argparse.ArgumentParser(description=f"Write the tables of {name}.md and its figures.")
    parser.add_argument("results", type=Path, help="the --output folder of `pointplace study`")
    parser.add_argument(
        "--into", type=Path, default=HERE, help="where to write; by default beside this script"
    )
    options = parser.parse_args(arguments)
    runs = _read(options.results / "results.csv")
    with styled():
        blocks = tables(runs) | {"run": _account(runs, options.results)}
        fill(name, options.into, blocks, figures(runs))
    write_whole(
        options.into / name / "results.csv.gz",
        gzip.compress((options.results / "results.csv").read_bytes(), mtime=0),
    )


def fill(name, into, blocks, figures):
    """Write the figures, and the page with these of its blocks replaced: by text, or by a table's rows."""
    (into / name).mkdir(parents=True, exist_ok=True)
    for title, drawn in figures.items():
        write_whole(into / name / f"{title}.png", render(drawn, "png"))
    texts = {title: block if isinstance(block, str) else _markdown(block) for title, block in blocks.items()}
    page = re.sub(
        r"(<!-- (\S+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{texts[match[2]]}\n{match[3]}" if match[2] in texts else match[0],
        (HERE / f"{name}.md").read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    write_whole(into / f"{name}.md", page)


def pairs(runs, top, bottom, by="solver"):
    """The runs of two solvers, or of two values of another column, lined up by instance."""
    keys = [
        key for key in ("file", "cells", "density", "weights", "points", "seed") if key in runs and key != by
    ]
    left, right = (runs[runs[by] == side] for side in (top, bottom))
    return left.merge(right, on=keys, suffixes=("_top", "_bottom"))


def ratio(paired, measure):
    return paired[f"{measure}_top"] / paired[f"{measure}_bottom"]


def spread(values):
    """The median, and in brackets the middle half."""
    if not len(values):
        return "–"
    low, middle, high = (figure(float(f"{quartile:.2g}")) for quartile in np.percentile(values, [25, 50, 75]))
    return f"{middle} ({low}–{high})"


def strip(axes, place, values, whole, colour):
    """Ratios along a row: a dot each, a cross where a run was stopped, and a bar at the median."""
    values, whole = np.asarray(values), np.asarray(whole)
    rows = place + np.linspace(-0.22, 0.22, len(values))
    axes.plot(values[whole], rows[whole], "o", color=colour, markersize=3.5, markeredgewidth=0, alpha=0.6)
    axes.plot(values[~whole], rows[~whole], "x", color=colour, markersize=4)
    axes.plot([np.median(values)] * 2, [place - 0.35, place + 0.35], color="black", linewidth=1.5)


def _read(path):
    """In `seconds`, a run that did not end counts as its time limit, so that two of them tie."""
    runs = pd.read_csv(path)
    with open(path.with_name("rows.jsonl"), encoding="utf-8") as rows:
        cut_stats = {row["key"]: row.get("cut_stats", []) for row in map(json.loads, rows)}
    runs["cut_stats"] = [cut_stats.get(key, []) for key in runs.key]
    runs["ended"] = [ended(run) for run in runs.to_dict("records")]
    return runs.assign(spent=runs.seconds, seconds=runs.seconds.where(runs.ended, runs.time_limit))


def _markdown(rows):
    header, *body = rows
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *body]
    )


def _account(runs, results):
    with open(results / "rows.jsonl", encoding="utf-8") as rows:
        machine = next(row["machine"] for row in map(json.loads, rows) if "machine" in row)
    runs = runs.drop_duplicates("key")
    disputed = runs.agrees.eq(False).sum()
    timed = runs[runs.cpu_seconds.notna()]
    seconds, cpu_seconds = timed.spent.sum(), timed.cpu_seconds.sum()
    long = timed[timed.spent > 0.01]
    share = long.cpu_seconds / long.spent
    return "\n".join(
        [
            f"- {outcomes(runs.to_dict('records'))} Runs in a disagreement: {disputed}.",
            f"- They took {seconds:,.0f} s, and {cpu_seconds:,.0f} s of processor time. "
            f"Of the {len(long):,} runs over 10 ms, {(share < 0.9).sum():,} had the processor for under 90% "
            "of their time.",
            "- " + ", ".join(f"{name} {text}" for name, text in machine.items()) + ".",
        ]
    )
