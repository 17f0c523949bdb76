"""What a study leaves in its folder beside the rows: a CSV, figures and one page."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.formats.output import write_whole
from pointplace.formats.output.tables import csv_text
from pointplace.harness.study.design import InstanceTable
from pointplace.harness.study.results import Results
from pointplace.harness.study.rows import Row
from pointplace.harness.study.statistics import SHIFTS, split_by
from pointplace.report import page
from pointplace.report.figures import render
from pointplace.report.study import tables as study_tables
from pointplace.report.study.figures import against_size, performance_profile
from pointplace.report.study.tables import FAILURES, Table

CSV, PAGE = "results.csv", "report.html"

_MOST_LISTED = 2000
_NUMBERS = ("seconds", "nodes", "RMS error")
_MARKS = "A dot is a run. A triangle is a run that did not end by itself, and needed at least that much."
_CAPTIONS = {
    "seconds": f"Time against size. {_MARKS}",
    "nodes": f"Nodes against size. {_MARKS}",
    "profile": "Performance profile: the share of instances that each solver proved within a multiple of the "
    "fastest proof's time. A time-out or a failure is never proved. Heuristics are left out.",
    "rms_error": "RMS error against the true positions, after the best shift and reflection.",
}
_MEANS = (
    f"Seconds and nodes are shifted geometric means, with shifts of {SHIFTS['seconds']:g} s and "
    f"{SHIFTS['nodes']:g} nodes. A run that timed out or failed counts as its time limit, which makes "
    "the mean a floor (≥). The RMS error is the median. The best cost is the least that any run found."
)
_RATES = (
    "The factor by which each added point multiplies the median, with a 95% interval from resampling the "
    "seeds. These are the lines in the figures. Only sizes at which most runs ended are fitted."
)


def make_folders(folder: Path) -> None:
    try:
        (folder / "figures").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {error.filename} cannot be made: {error.strerror}. Give another --output."
        ) from None


def write_outputs(results: Results, folder: Path) -> None:
    write_whole(folder / CSV, csv_text(*results.table()))
    pictures: dict[str, bytes] = {}
    by_group = split_by(results.records, "group")
    sections = [
        _section(number, group, by_group[group.name], pictures)
        for number, group in enumerate(results.study.groups, 1)
    ]
    for old in (folder / "figures").iterdir():
        if re.fullmatch(rf"\d+-({'|'.join(_CAPTIONS)})\.png", old.name) and old.name not in pictures:
            old.unlink()
    for name, content in pictures.items():
        write_whole(folder / "figures" / name, content)
    blocks = [*_opening(results), *sections, _machines(results.records)]
    write_whole(folder / PAGE, page.page(results.study.title, *blocks))


def _opening(results: Results) -> list[str]:
    failed = any(record["outcome"] in FAILURES for record in results.records)
    return [
        page.paragraph(
            study_tables.agreement(results),
            "bad" if results.faults else "good" if results.proved else "warning",
        ),
        *([page.bullets(results.faults[:_MOST_LISTED])] if results.faults else []),
        page.paragraph(study_tables.outcomes(results.records), "warning" if failed else None),
        page.paragraph(_MEANS),
    ]


def _section(number: int, group: InstanceTable, records: Sequence[Row], pictures: dict[str, bytes]) -> str:
    limits = group.limits
    blocks = [
        page.paragraph(
            f"{counted(len(group.instances), 'instance')}. Each run had {limits.time_limit:g} s, "
            f"{limits.memory_limit:g} GB and {counted(limits.threads or 1, 'thread')}."
        ),
        _table(study_tables.summary(records)),
    ]
    if len(split_by(records, "setting")) > 1:
        blocks.append(page.folded("Each setting apart", _table(study_tables.by_setting(records))))
    header, rows = study_tables.unfinished(records)
    if rows:
        more = [page.paragraph("The rest are in results.csv.")] if len(rows) > _MOST_LISTED else []
        title = f"{counted(len(rows), 'run')} that did not end, with the reason"
        blocks.append(page.folded(title, page.table(header, rows[:_MOST_LISTED]), *more))
    for name, caption in _CAPTIONS.items():
        figure = performance_profile(records) if name == "profile" else against_size(records, name)
        if figure:
            pictures[f"{number}-{name}.png"] = render(figure, "png")
            scaled = name == "rms_error" and group.instances[0].scale
            blocks.append(page.picture(figure, caption + (" The scale is fitted too." if scaled else "")))
        if name == "nodes" and (rates := study_tables.growth_rates(records))[1]:
            blocks += [page.paragraph(f"Growth rates. {_RATES}"), _table(rates)]
    return page.section(group.name, *blocks)


def _table(table: Table) -> str:
    return page.table(*table, numeric=[i for i, name in enumerate(table[0]) if name in _NUMBERS])


def _machines(records: Sequence[Row]) -> str:
    """A column for each kind of machine, since rows may come from a cluster or from an earlier day."""
    counts = Counter(json.dumps(record["machine"]) for record in records if "machine" in record)
    machines = [json.loads(text) | {"runs": f"{count:,}"} for text, count in counts.items()]
    names = dict.fromkeys(name for machine in machines for name in machine)
    blocks = [page.table([], [[name, *(machine.get(name) for machine in machines)] for name in names])]
    if len(machines) > 1:
        blocks.append(
            page.paragraph("The runs differ in machine or versions, so compare times with care.", "warning")
        )
    timed = [record for record in records if "cpu_seconds" in record and record["threads"] == 1]
    if (seconds := sum(record["seconds"] for record in timed)) > 0:
        share = sum(record["cpu_seconds"] for record in timed) / seconds
        text = f"Runs on one thread had the processor for {share:.0%} of their {seconds:,.1f} s."
        busy = share < 0.9
        blocks.append(
            page.paragraph(
                text + " They waited, so their times are too high." * busy, "warning" if busy else None
            )
        )
    return page.section("Versions and hardware", *blocks)
