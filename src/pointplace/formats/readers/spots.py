"""Tables of spots: a row for each locus in each trace. 4DN's FOF-CT and pyHiM's ECSV are such tables."""

import re
from collections import Counter

import numpy as np

from pointplace.assays.traces import Chromosome, Traces
from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.fish import reduced
from pointplace.formats.readers.common.reading import Draft, Reading
from pointplace.formats.readers.common.values import Spots
from pointplace.formats.tables.cells import combined, plain_digits
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.numerals import is_missing
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.units import factor, unit_named
from pointplace.model.measurements import placeholder_way

_CHROMOSOME = re.compile(
    r"(?!.*(ins|transgen))(chr(om|omosome)?[_ .]?)?(\d+[a-z]{0,2}|[xyzwm]|mt|[ivx]+|un\w*)([_ .-].*)?|chr.|.|"
    r"(scaffold|contig|ctg|lg|n[ctw]_|[a-z]{2}\d{5}).*",
    re.IGNORECASE,
)
_GENOMIC = re.compile(r"(chr\w{1,20}):\d+-\d+", re.IGNORECASE)
_TITLE_UNIT = re.compile(r"\(in ([nuµμ]m)\)")


def read_spots(table: Table) -> Draft:
    spots, labels, chromosome = parse_spots(table)
    source = table.body.source

    def finish() -> Reading:
        unit, traces = _in_one_unit(table, spots.axes), gather_traces(spots, labels, chromosome)
        format = f"{len(spots.axes)}-D spots of {counted(traces.n_traces, 'trace')}"
        if len(traces.chromosomes) > 1:
            format += f" on {len(traces.chromosomes)} chromosomes"
        if missing := np.count_nonzero(np.isnan(spots.axes[0])):
            source.notes.append(f"spots that were not detected: {missing:,}")
        return reduced(traces, source, format, 0, unit)

    return Draft(spots, finish)


def parse_spots(table: Table) -> tuple[Spots, tuple[str, ...], Ints]:
    """The spots, and the label and the chromosome of each locus."""
    axes, trace = _read_axes(table), read_traces(table, of_spots=True)
    labels, locus, chromosome = _read_loci(table, trace)
    pairs = sum(n * (n - 1) // 2 for n in np.bincount(chromosome).tolist())
    check_limit(table.body.source.name, pairs, "pairs of loci")
    return Spots(table, axes, trace, locus), labels, chromosome


def gather_traces(spots: Spots, labels: tuple[str, ...], chromosome: Ints) -> Traces:
    name, chromosomes, held, second = spots.table.body.source.name, [], 0, 0
    for points, rows in zip(_groups(chromosome), _groups(chromosome[spots.locus]), strict=True):
        points, axes = np.arange(len(labels))[points], [axis[rows] for axis in spots.axes]
        locus, trace = _renumbered(spots.locus[rows]), _renumbered(spots.trace[rows])
        check_limit(name, held + len(points) * (int(trace.max()) + 1), "traces × loci")
        taken = np.zeros((len(points), trace.max() + 1), bool)
        taken[locus, trace] = True
        if repeats := len(locus) - np.count_nonzero(taken):
            choice = spots.table.body.source.options.second_spots
            if choice and 2 * repeats < len(locus):
                axes, count = _one_spot_each(axes, combined(trace, locus)[0], choice)
                second += count
            else:
                trace = _numbered_afresh(spots.table, np.arange(len(spots.locus))[rows], locus, trace)
        check_limit(name, held := held + len(points) * (int(trace.max()) + 1), "traces × loci")
        chromosomes.append(Chromosome(points, _arranged(axes, locus, trace)))
    if second:
        done = "left out" if choice == "drop" else "averaged"
        spots.table.body.source.notes.append(f"spots that share a locus and a trace, {done}: {second:,}")
    return Traces(labels, tuple(chromosomes))


def _arranged(axes: list[Floats], locus: Ints, trace: Ints) -> Floats:
    # Files list a trace's spots together, so this is filled in that order and then viewed the other way.
    coordinates = np.full((len(axes), trace.max() + 1, locus.max() + 1), np.nan)
    at = trace * coordinates.shape[2] + locus
    for plane, axis in zip(coordinates, axes, strict=True):
        plane.ravel()[at] = axis
    return coordinates.transpose(0, 2, 1)


def _groups(codes: Ints) -> list[Ints | slice]:
    if not codes.any():
        return [slice(None)]
    return [*np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])]


def _renumbered(codes: Ints) -> Ints:
    used = np.bincount(codes) > 0
    return codes if used.all() else (np.cumsum(used) - 1)[codes]


def read_traces(table: Table, of_spots: bool = False) -> Ints:
    """Rows are of one trace if they agree in all the columns that name it."""
    body, roles = table.body, [role for role in table.columns if role.rstrip("+") == "trace"]
    trace, used = table.labels("trace", "rows")[1], ["trace"]
    for role in roles[1:]:
        codes, examples = body.distinct(body.column(table.columns[role]))
        texts = body.texts(examples)
        blank = np.array([is_missing(text) for text in texts])
        finer = combined(trace, np.unique(texts, return_inverse=True)[1][codes])[0]
        # A cell that is left blank in some rows of a trace does not part them from the others.
        if blank.any() and np.isin(trace[blank[codes]], trace[~blank[codes]]).any():
            body.source.notes.append(f"column {table.name(role)!r} has blanks, and was passed over")
            continue
        # Nor does a column that changes with the locus, as an image for each round does.
        if of_spots and finer.max() > trace.max() and finer.max() + 1 > 0.9 * len(finer):
            body.source.notes.append(f"column {table.name(role)!r} goes with the spot, and was passed over")
            continue
        trace, used = finer, [*used, role]
    if len(used) > 1 and table.header:
        body.source.notes.append(f"a trace is named by {' and '.join(map(repr, map(table.name, used)))}")
    return trace


def _one_spot_each(axes: list[Floats], place: Ints, choice: str) -> tuple[list[Floats], int]:
    """The axes with one value for all rows of a `place` in a trace, and how many spots shared theirs."""
    seen = ~np.isnan(axes[0])
    count = np.bincount(place, seen)
    divisor = np.where((count == 0) | ((count > 1) & (choice == "drop")), np.nan, count)
    means = [np.bincount(place, np.where(seen, axis, 0)) / divisor for axis in axes]
    return [mean[place] for mean in means], int(count[count > 1].sum())


def _numbered_afresh(table: Table, rows: Ints, locus: Ints, trace: Ints) -> Ints:
    """Where the numbers of traces start again, as in files that were joined, each run of rows is a trace."""
    runs, n = np.append(0, np.cumsum(np.diff(trace) != 0)), locus.max() + 1
    # A stray second spot of a locus makes a run of one row, which is no trace.
    if np.bincount(runs).min() > 1 and len(np.unique(runs * n + locus)) == len(locus):
        table.body.source.notes.append("trace numbers start again, so each run of rows is a trace of its own")
        return runs
    keys = trace * n + locus
    again = np.setdiff1d(np.arange(len(keys)), np.unique(keys, return_index=True)[1])
    earlier = table.body.line[rows[np.argmax(keys == keys[again[0]])]]
    columns = _further_columns(table, rows, keys)[:2]
    strays = [
        Way("such spots are all to be left out", {"second_spots": "drop"}),
        Way("their mean is to be taken", {"second_spots": "mean"}),
    ] * (2 * len(again) < len(keys) and not (columns and 4 * len(again) > len(keys)))
    raise WayOutError(
        f"{table.body.row_place(rows[again[0]])}: this trace has a spot for this locus already, on line "
        f"{earlier}; {len(again):,} of {len(keys):,} spots are such second ones. Keep one of each, or give "
        "each copy of the chromosome its own trace.",
        *columns,
        *strays,
    )


def _further_columns(table: Table, rows: Ints, keys: Ints) -> list[Way]:
    """The unused columns that have few values, and yet tell all the spots apart."""
    body, ways = table.body, []
    keys = np.unique(keys, return_inverse=True)[1]
    for j in (j for j in table.passed_over()[:20] if j < body.width.min()):
        codes, examples = body.distinct(body.column(j)[rows])
        if 2 * len(examples) <= len(rows) and len(combined(keys, codes)[1]) == len(rows):
            ways.append(Way(f"{table.title(j)} tells traces apart", table.with_trace(j)))
            ways.append(Way(f"{table.title(j)} is the locus", {"columns": {"locus": j + 1}}))
    return ways


def _read_loci(table: Table, trace: Ints) -> tuple[tuple[str, ...], Ints, Ints]:
    """The labels, each row's locus and each locus's chromosome."""
    genomic = "chrom" in table.columns and table.columns["locus"] == table.columns.get("chrom_start")
    names, locus = _coordinates(table, "locus") if genomic else table.labels("locus")
    if "chrom" not in table.columns:
        index: dict[str, int] = {}
        found = [_GENOMIC.fullmatch(name) for name in names]
        hosts = [match[1] for match in found if match] if all(found) else [""] * len(names)
        return names, locus, np.array([index.setdefault(host, len(index)) for host in hosts])
    if genomic and "chrom_end" in table.columns:
        ends, end = _coordinates(table, "chrom_end")
        locus, firsts = combined(starts := locus, end)
        names = tuple(f"{names[starts[row]]}-{ends[end[row]]}" for row in firsts)
    chromosomes, chromosome = table.labels("chrom")
    point, firsts = combined(chromosome, locus)
    check_limit(table.body.source.name, len(firsts), "points")
    own, spans = chromosome[firsts], [names[k] for k in locus[firsts]]
    host = _hosts(chromosomes, chromosome, trace)
    named = np.where(_on_host(spans, own, host[own]), host[own], own)
    for k in np.flatnonzero(host != np.arange(len(host)))[:5]:
        table.body.source.notes.append(
            f"{chromosomes[k]!r} shares its traces with {chromosomes[host[k]]!r}, and was taken as inserted "
            "there"
        )
    prefixed = genomic or len(firsts) > len(names)
    labels = tuple(f"{chromosomes[k]}:" * prefixed + span for k, span in zip(named, spans, strict=True))
    return labels, point, np.unique(host[own], return_inverse=True)[1]


def _coordinates(table: Table, role: str) -> tuple[tuple[str, ...], Ints]:
    names, codes = table.labels(role)
    return plain_digits(tuple(re.sub(r"^0+\B", "", name) for name in names), codes)


def _hosts(names: tuple[str, ...], chromosome: Ints, trace: Ints) -> Ints:
    """For each name, itself; but for one that is no chromosome's, the only chromosome in its traces."""
    real, host = np.array([bool(_CHROMOSOME.fullmatch(name)) for name in names]), np.arange(len(names))
    if real.all() or not real.any():
        return host
    rows = real[chromosome]
    lowest, highest = _ranges(trace[rows], chromosome[rows], chromosome[rows], int(trace.max()) + 1)
    lowest, highest = _ranges(chromosome[~rows], lowest[trace[~rows]], highest[trace[~rows]], len(names))
    return np.where(lowest == highest, highest, host)


def _ranges(keys: Ints, lows: Ints, highs: Ints, n: int) -> tuple[Ints, Ints]:
    lowest, highest = np.full(n, np.iinfo(np.int64).max), np.full(n, -1)
    np.minimum.at(lowest, keys, lows)
    np.maximum.at(highest, keys, highs)
    return lowest, highest


def _on_host(spans: list[str], own: Ints, host: Ints) -> list[bool]:
    """Whether an inserted locus has coordinates of its host's: near those of the host's loci, and unused."""
    starts = np.array([float(re.split(r"\D", span)[0][:18] or "nan") for span in spans])
    fits = [False] * len(spans)
    for k in np.flatnonzero(own != host)[:1000]:
        others = starts[own == host[k]]
        near = others.min() - np.ptp(others) <= starts[k] <= others.max() + np.ptp(others)
        fits[k] = bool(near and np.count_nonzero(starts[host == host[k]] == starts[k]) == 1)
    return fits


def _read_axes(table: Table) -> list[Floats]:
    body, names = table.body, [axis for axis in "xyz" if axis in table.columns]
    axes, placeholder = table.numbers(*names), body.source.options.placeholder
    if len(axes) == 3 and np.isnan(axes[2]).all():
        axes.pop()
    missing = np.any([np.isnan(axis) for axis in axes], axis=0)
    if not np.isnan(placeholder):
        # One coordinate may well be 0.
        missing |= (np.any if placeholder else np.all)([axis == placeholder for axis in axes], axis=0)
    for axis in axes:
        axis[missing] = np.nan
        if (infinite := np.isinf(axis)).any():
            raise WayOutError(
                f"{body.row_place(int(infinite.argmax()))}: a coordinate is infinite. Leave it empty if the "
                "spot was not seen.",
                *placeholder_way(axis[infinite]),
            )
    if missing.all():
        raise InputError(
            f"{body.source.name}: no spot has all its coordinates. Check the columns x, y and z."
        )
    return axes


def _in_one_unit(table: Table, axes: list[Floats]) -> str:
    """Converts the axes in place to the unit of most of them, and returns it."""
    source = table.body.source
    units = {name: table.unit(name).sign for name in "xyz"[: len(axes)]}
    unit = next((unit for unit, _ in Counter(units.values()).most_common() if unit), "")
    for (name, own), axis in zip(units.items(), axes, strict=True):
        if (times := factor(own or unit, unit)) is None:
            raise InputError(
                f"{source.name}: {name} is in {own}, and another axis in {unit}. Convert them to one unit."
            )
        axis[:] = table.in_plain_unit(name, axis)
        if own != unit:
            with np.errstate(over="ignore"):
                axis *= times
            source.notes.append(
                f"{name} was converted from {own} to {unit}" if own else f"{name} was taken as {unit} too"
            )
    titled = set(map(unit_named, _TITLE_UNIT.findall(source.data[:20_000].decode(errors="ignore").lower())))
    return unit or (titled.pop() if len(titled) == 1 else "")
