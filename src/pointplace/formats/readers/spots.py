"""Tables of spots: a row for each locus in each trace. 4DN's FOF-CT and pyHiM's ECSV are such tables."""

from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from pointplace.assays.traces import Chromosome, Traces
from pointplace.base.arrays import Floats, Ints
from pointplace.base.column_names import find_roles
from pointplace.base.text import counted
from pointplace.base.ways_out import Way
from pointplace.formats.fish import reduced
from pointplace.formats.readers.common.by_columns import by_names
from pointplace.formats.readers.common.claim import Claim, Grade, refusing
from pointplace.formats.readers.common.codes import groups, renumbered
from pointplace.formats.readers.common.coordinates import in_one_unit, read_axes, refuse_placeholder_spots
from pointplace.formats.readers.common.loci import read_loci
from pointplace.formats.readers.common.reading import Reading
from pointplace.formats.readers.common.trace_names import (
    numbered_afresh,
    read_traces,
    refuse_merged_traces,
    repeats,
)
from pointplace.formats.tables.headers import declared_columns
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.formats.tables.table import Table


def claim(page: Page) -> Claim | None:
    if not page.header and page.allows("spots") and (declared := declared_columns(page.whole)):
        return replace(_lacking(page, page.whole.row_place(declared[0]), declared[1]), grade=Grade.SIGNATURE)
    return by_names(page, "spots", partial(read_spots, page=page))


def likeness(page: Page) -> Claim | None:
    for k, row in enumerate(page.head if page.allows("spots") else ()):
        if {"x", "y"} <= set(find_roles(row)):
            return _lacking(page, page.grid.row_place(k), row)
    return None


def read_spots(table: Table, page: Page) -> Reading:
    if page.header and page.header.start < 0:
        page.source.notes.append("FOF-CT")
    traces, missing, unit = gather_traces(table, page.opening)
    format = f"{len(traces.chromosomes[0].coordinates)}-D spots of {counted(traces.n_traces, 'trace')}"
    if len(traces.chromosomes) > 1:
        format += f" on {len(traces.chromosomes)} chromosomes"
    if missing:
        page.source.notes.append(f"spots that were not detected: {missing:,}")
    return reduced(traces, table.body.source, format, 0, unit)


def gather_traces(table: Table, opening: str = "") -> tuple[Traces, int, str]:
    """The spots by locus and trace, how many rows have no coordinates, and the unit."""
    name, axes, trace = table.body.source.name, read_axes(table), read_traces(table, of_spots=True)
    labels, locus, chromosome = read_loci(table, trace)
    check_limit(name, sum(n * (n - 1) // 2 for n in np.bincount(chromosome).tolist()), "pairs of loci")
    refuse_placeholder_spots(table, axes, locus, trace)
    unit, chromosomes, held = in_one_unit(table, axes, opening), [], 0
    refuse_merged_traces(table, axes, trace)
    for points, rows in zip(groups(chromosome), groups(chromosome[locus]), strict=True):
        points = np.arange(len(labels))[points]
        own, copy = renumbered(locus[rows]), renumbered(trace[rows])
        check_limit(name, held + len(points) * (int(copy.max()) + 1), "traces × loci")
        if repeats(own, copy):
            copy = numbered_afresh(table, np.arange(len(locus))[rows], own, copy)
        check_limit(name, held := held + len(points) * (int(copy.max()) + 1), "traces × loci")
        chromosomes.append(Chromosome(points, _arranged([axis[rows] for axis in axes], own, copy)))
    return Traces(labels, tuple(chromosomes)), int(np.isnan(axes[0]).sum()), unit


def _lacking(page: Page, place: str, header: list[str]) -> Claim:
    """Coordinates under a header that does not name all the rest. Any column with no role might be it."""
    roles = find_roles(header)
    taken = {j for role in ("trace", "locus", "x", "y", "z") for j in roles.get(role, ())}
    taken |= {*roles.get("chrom", ())} if "trace" in roles else set()
    given = {*roles, *page.options.asked_columns()} | (
        {"locus"} if {"chrom", "chrom_start"} <= set(roles) else set()
    )
    wanted = [role for role in ("trace", "locus", "x", "y") if role not in given]
    free = [j for j, name in enumerate(header[:12]) if name and j not in taken]
    ways = [
        Way(
            " and ".join(f"{header[j]!r} is the {role}" for role, j in zip(wanted, choice, strict=True)),
            {"columns": {role: j + 1 for role, j in zip(wanted, choice, strict=True)}},
        )
        for choice in permutations(free, len(wanted))
        if 0 < len(wanted) < 3
    ]
    cause = (
        f"no column is named as the {' or the '.join(wanted)}" if wanted else "a chosen column is not there"
    )
    error = UnrecognisedError(
        f"{place}: {cause}. Name the columns trace, locus, x, y and z; or if each row is a point, work out "
        "their distances first.",
        *ways[:6],
    )
    return Claim("spots", Grade.LIKENESS, "columns of coordinates", page.grid, refusing(error))


def _arranged(axes: list[Floats], locus: Ints, trace: Ints) -> Floats:
    # Files list a trace's spots together, so this is filled in that order and then viewed the other way.
    coordinates = np.full((len(axes), trace.max() + 1, locus.max() + 1), np.nan)
    at = trace * coordinates.shape[2] + locus
    for plane, axis in zip(coordinates, axes, strict=True):
        plane.ravel()[at] = axis
    return coordinates.transpose(0, 2, 1)
