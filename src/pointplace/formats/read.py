"""`pointplace.read`: any format, recognised from its content."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pointplace.base.ctrl_c import handled_by
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.advice import Trial, described, refuse_by_keywords, tried
from pointplace.formats.judge.behaviour import WAYS
from pointplace.formats.judge.verdict import judged
from pointplace.formats.matrices import DECLARED, matrix_draft
from pointplace.formats.options import ReadOptions
from pointplace.formats.readers.common.reading import UNIT, Claim, Draft, Reading
from pointplace.formats.recognise import settle
from pointplace.formats.tables.grid import Grid, Source
from pointplace.formats.tables.numerals import is_number
from pointplace.formats.tables.page import Page, page_of
from pointplace.formats.tables.sources import UnrecognisedError, find_table, is_workbook
from pointplace.formats.tables.splitting import split
from pointplace.formats.tables.unpacking import Loaded, is_file, load
from pointplace.model.builders import as_matrix, is_frame, is_graph
from pointplace.model.matrices import Matrix
from pointplace.model.problem import Origin, Problem

_LOG = logging.getLogger("pointplace")
_PERCENT_SIGN = re.compile(rb'(?<=\d) ?%(?=[\s,;|"]|$)')
_MASH_COUNT = re.compile(rb"\t\d+\s")
_TAKEN_BY_MAP = {"similarity": "counts", "second_spots": "drop"}
"""The ways out that `map` takes unasked."""


@handled_by()
def read(
    source: Any,
    *,
    format: str | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    weights: str | None = None,
    weight_matrix: Any = None,
    symmetrize: bool = False,
    fish: bool = False,
    map_function: str | None = None,
    missing: float | str | None = None,
    similarity: str | None = None,
    min_lod: float | None = None,
    max_rf: float | None = None,
    cross: str | None = None,
    drop: str | Iterable[Any] | None = None,
    half: str | None = None,
    second_spots: str | None = None,
) -> Problem:
    """Read a path, "-" for standard input, an open file, a DataFrame, an array, a sparse matrix or a graph.

    `format` names one, such as "edges", "matrix", "linkage" or "spots". `columns` maps roles such as "a", "b"
    and "distance" to names, or to numbers from 1; "1+2" joins two. `sheet` is a name, or a number from 1.
    `decimal` is "point" or "comma". `weights` is "unit", or for linkage "lod" or "lod2". `weight_matrix` is a
    second matrix, or a sheet of the same workbook. `symmetrize` averages the halves of a matrix, and `half`
    takes the "lower" or the "upper". `fish` says that the rows are distances in single cells. `second_spots`
    is "drop" or "mean", for several spots of one locus in a trace. `map_function` is "haldane", "kosambi" or
    "none". `missing` is what stands for "not measured", or "none". `similarity` is "percent", "fraction",
    "counts", "counts:P" or "none". `min_lod` and `max_rf` form linkage groups. `cross` is "riself", "risib",
    "bc", "dh" or "f2". `drop` has the labels of points to leave out. Bad input raises InputError.
    """
    options = ReadOptions(
        format, columns, sheet, decimal, encoding, weights, weight_matrix, symmetrize, fish, map_function,
        missing, similarity, min_lod, max_rf, cross, drop, half, second_spots,
    )  # fmt: skip
    reading = _advised(_reading, source, options)
    if reading.warning:
        _LOG.warning("Warning: %s", reading.warning)
    return reading.problem


@handled_by()
def read_for_map(source: Any, **keywords: Any) -> Problem:
    """As `read`, but contacts need no flag, and a whole genome gets no warning, since `map` groups it."""
    return _advised(_reading_for_map, source, ReadOptions(**keywords)).problem


def _advised(reader: Callable[[Any, ReadOptions], Reading], source: Any, options: ReadOptions) -> Reading:
    # A stream can be taken only once, and a way out of a refusal is tried by reading again.
    source = load(source) if is_file(source) and not is_frame(source) else source
    second = options.weight_matrix
    if is_file(second) and not is_frame(second) and not _names_sheet(second, source):
        options = replace(options, weight_matrix=load(second))
    try:
        reading = reader(source, options)
    except WayOutError as error:
        raise tried(error, options, partial(reader, source)) from None
    for doubt in dict.fromkeys(doubt for _, doubt in reading.doubts):
        _LOG.warning("Warning: %s%s.", doubt[0].upper(), doubt[1:])
    return reading


def _reading_for_map(source: Any, options: ReadOptions) -> Reading:
    try:
        reading, note = _reading(source, options), ""
    except WayOutError as error:
        way: Way | str = error.ways[0] if error.ways else ""
        if isinstance(way, Way) and "columns" in way.options:
            way = Trial(partial(_reading, source)).completed(way, options)
        if isinstance(way, str) or not any(way.options.get(key) == to for key, to in _TAKEN_BY_MAP.items()):
            raise
        reading = _reading(source, options.taking(way))
        if any(option in way.options for option, _ in reading.doubts):
            raise
        note = f"; taken as contacts, as by {way.flags}" if "similarity" in way.options else ""
    origin = replace(reading.problem.origin, summary=reading.summary_for_map + note, flags=options.flags())
    return replace(reading, problem=replace(reading.problem, origin=origin))


def _reading(source: Any, options: ReadOptions) -> Reading:
    if not _has_cells(source, options):
        return _from_object(source, options)
    return find_table(source, options, partial(_from_grid, source))


def _from_grid(source: Any, grid: Grid) -> Reading:
    told = grid.source
    if told.options.similarity == "percent" and b"%" in told.data:  # As a spreadsheet writes 98.5%.
        grid = split(replace(told, data=_PERCENT_SIGN.sub(b"", told.data)))
    page = page_of(grid)
    refuse_by_keywords(page)
    try:
        claim, reading = settle(page, lambda claim: judged(_draft(source, page, claim)))
    except InputError as error:
        signs = not told.options.similarity and len(_PERCENT_SIGN.findall(told.data, 0, 20_000)) > 2
        if signs and isinstance(error, WayOutError):
            raise type(error)(error.cause, WAYS["percent"], *error.ways) from None
        raise described(page, error) from None
    if claim.rows is page.whole and claim.format in DECLARED:
        return reading.finished(page.source)
    titles = int(np.searchsorted(page.grid.line, claim.rows.line[0])) if len(claim.rows) else 0
    page.source.notes.extend(_skipped_data(page, claim.rows))
    page.source.notes.extend([f"the text from line {page.footnote} on is a footnote"] * bool(page.footnote))
    return reading.finished(page.source, len(page.remarks) + titles)


def _draft(source: Any, page: Page, claim: Claim) -> Draft:
    if isinstance(found := claim.read(), Draft):
        return found
    options, rows, n = page.options, claim.rows, len(found.labels)
    if not found.labelled and claim.format in ("matrix", "condensed"):
        told = options.format or options.says_linkage or options.weight_matrix is not None
        small = [rows.row(i) for i in range(n)] if n in (3, 4) and len(rows) == n and not told else [[]]
        pairs = all(len(row) == n and all(row) and row[0] != row[1] for row in small)
        hint = " (if each row is a pair, give --format edges)" * pairs
        page.source.notes.append(f"no labels, so points are numbered from 1{hint}")
    if "proximity matrix" in page.opening:  # SPSS prints a case as 3:name.
        names = [label.removeprefix(f"{k}:").strip() for k, label in enumerate(found.labels, 1)]
        found = replace(found, labels=tuple(names)) if len({*names} - {"", *found.labels}) == n else found
    # `mash dist -t` starts with #query, and `mash triangle` with a tab before its count.
    triangle = claim.format == "phylip" and _MASH_COUNT.match(page.source.data) and rows.filled[1] == 1
    marked = triangle or found.corner == "#query"
    mash = options.format == "mash" or (marked and not options.converts and found.value.max(initial=0) <= 1)
    second = _second_matrix(source, options, found, page.source.notes)
    return matrix_draft(found, second, page.source, "mash" if mash else claim.format, page.titles(rows))


def _names_sheet(given: Any, source: Any) -> bool:
    in_book = isinstance(source, Loaded) and is_workbook(source.content)
    return in_book and isinstance(given, str) and not os.path.exists(given)


def _second_matrix(source: Any, options: ReadOptions, first: Matrix, notes: list[str]) -> Matrix | None:
    given = options.weight_matrix
    own = ReadOptions("matrix", decimal=options.decimal, encoding=options.encoding, missing=options.missing)
    if given is None:
        return None
    if _names_sheet(given, source):
        given, own = source, replace(own, sheet=given)
    if not _has_cells(given, own):
        return as_matrix(given, "The matrix of weights")

    def recognise(grid: Grid) -> Matrix:
        _, found = settle(page_of(grid, len(first.labels)), lambda claim: claim.read())
        if not isinstance(found, Matrix) or (found.name == first.name != "the input" and not is_frame(given)):
            raise InputError(f"{grid.source.name} would be its own weights. Name another file, or a sheet.")
        notes.extend(grid.source.notes)
        return found

    try:
        return find_table(given, own, recognise)
    except UnrecognisedError as error:  # This is no reason to try the next sheet of the first matrix.
        raise InputError(error.cause) from None


def _skipped_data(page: Page, rows: Grid) -> list[str]:
    """A comment among the rows that is shaped like them may be a row whose label starts with #."""
    if not len(page.remarks) or not len(rows):
        return []
    remarks = page.remarks[(page.remarks.filled == rows.filled[-1]) & (page.remarks.line > rows.line[0])]
    for i in np.flatnonzero(remarks.line < (page.footnote or np.inf))[:100]:
        label, *rest = remarks.row(i, 1000)
        if len(label) > 1 and not label[1].isspace() and any(map(is_number, rest)):
            return [f"line {remarks.line[i]} is a comment (if {label!r} is a label, quote it)"]
    return []


def _has_cells(source: Any, options: ReadOptions) -> bool:
    """Whether it is a file, or a DataFrame that is read like one because its index names no columns."""
    if not is_frame(source):
        return is_file(source)
    shared = len(source) == source.shape[1] and {*map(str, source.index)} & {*map(str, source.columns)}
    numeric = all(kind.kind in "fiu" for kind in source.dtypes)
    return not (shared and numeric and options.format in (None, "matrix", "linkage") and not options.columns)


def _from_object(source: Any, options: ReadOptions) -> Reading:
    name = f"The {type(source).__name__}"
    told = Source(name, b"", options, "frame" if is_frame(source) else "array")
    if isinstance(source, bytes | dict) or not (isinstance(source, Problem) or hasattr(source, "__len__")):
        raise InputError(
            f"{name} cannot be read. Give a path, an open file, a DataFrame, an array or a graph."
        )
    if not isinstance(source, Problem) and not is_graph(source) and not _is_edges(source, options):
        matrix = as_matrix(source, name)
        second = _second_matrix(source, options, matrix, told.notes)
        return judged(matrix_draft(matrix, second, told)).finished(told)
    others = replace(options, drop=None, format=None, weights=None)
    if others != ReadOptions() or options.format not in (None, "edges") or "lod" in str(options.weights):
        raise InputError(
            f"{name} takes no option but weights='unit' and drop. For the others, give a file or a DataFrame."
        )
    if isinstance(source, Problem):
        problem = replace(source)
    else:
        problem = Problem.from_networkx(source) if is_graph(source) else Problem.from_edges(source)
    if options.weights:
        problem = replace(problem, weight=np.ones(len(problem.a)), origin=Origin(unit=problem.origin.unit))
    weights = UNIT if (problem.weight == 1).all() else "weights as given"
    return Reading(problem, "edge list", weights).finished(told)


def _is_edges(source: Any, options: ReadOptions) -> bool:
    """Rows that start with a label. Rows of bare numbers are a matrix unless `format` says otherwise."""
    if options.format:
        return options.format == "edges"
    rows = source if isinstance(source, list | tuple) else ()
    return any(isinstance(row, list | tuple) and row and isinstance(row[0], str) for row in rows[:1])
