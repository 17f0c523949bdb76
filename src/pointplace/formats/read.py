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
from pointplace.base.ways_out import WayOutError
from pointplace.formats.advice import tried
from pointplace.formats.matrices import DECLARED, matrix_reading
from pointplace.formats.objects import has_cells, read_object
from pointplace.formats.options import ReadOptions
from pointplace.formats.readers.common.claim import Claim
from pointplace.formats.readers.common.reading import Reading
from pointplace.formats.readers.common.similarities import percent_sign_way, without_percent_signs
from pointplace.formats.recognise import settle
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_number
from pointplace.formats.tables.page import Page, page_of
from pointplace.formats.tables.sources import UnrecognisedError, find_table
from pointplace.formats.tables.unpacking import Loaded, is_file, load
from pointplace.formats.tables.workbook import is_workbook
from pointplace.model.builders import as_matrix, is_frame
from pointplace.model.matrices import Matrix
from pointplace.model.problem import Problem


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
) -> Problem:
    """Read a path, "-" for standard input, an open file, a DataFrame, an array, a sparse matrix or a graph.

    `format` names one, such as "edges", "matrix", "linkage" or "spots". `columns` maps roles such as "a", "b"
    and "distance" to names, or to numbers from 1. `sheet` is a name, or a number from 1. `decimal` is "point"
    or "comma". `weights` is "unit", or for linkage "lod" or "lod2". `weight_matrix` is a second matrix, or a
    sheet of the same workbook. `symmetrize` averages the halves of a matrix. `fish` says that the rows are
    distances in single cells. `map_function` is "haldane", "kosambi" or "none". `missing` is what stands for
    "not measured", or "none". `similarity` is "percent", "fraction", "counts", "counts:P" or "none".
    `min_lod` and `max_rf` form linkage groups. `cross` is "riself", "risib", "bc", "dh" or "f2". `drop` has
    the labels of points to leave out. Bad input raises InputError.
    """
    options = ReadOptions(
        format, columns, sheet, decimal, encoding, weights, weight_matrix, symmetrize, fish, map_function,
        missing, similarity, min_lod, max_rf, cross, drop,
    )  # fmt: skip
    reading = _advised(_reading, source, options)
    if reading.warning:
        logging.getLogger("pointplace").warning("Warning: %s", reading.warning)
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
        return reader(source, options)
    except WayOutError as error:
        raise tried(error, options, partial(reader, source)) from None


def _reading_for_map(source: Any, options: ReadOptions) -> Reading:
    try:
        reading = _reading(source, options)
        summary = re.sub(r"; no linkage groups were formed \([^)]*\)", "", reading.problem.origin.summary)
    except WayOutError as error:
        if not error.ways or error.ways[0].options != {"similarity": "counts"}:
            raise
        reading = _reading(source, replace(options, similarity="counts"))
        summary = (
            reading.problem.origin.summary + "; taken as contacts (for distances, give --similarity none)"
        )
    origin = replace(reading.problem.origin, summary=summary, flags=options.flags())
    return replace(reading, problem=replace(reading.problem, origin=origin))


def _reading(source: Any, options: ReadOptions) -> Reading:
    if not has_cells(source, options):
        return read_object(source, options, partial(_second_matrix, source, options))
    return find_table(source, options, partial(_from_grid, source))


def _from_grid(source: Any, grid: Grid) -> Reading:
    page = page_of(without_percent_signs(grid))
    try:
        claim, reading = settle(page, partial(_from_claim, source, page))
    except WayOutError as error:
        raise type(error)(error.cause, *percent_sign_way(page.source), *error.ways) from None
    if claim.rows is page.whole and claim.format in DECLARED:
        return reading.finished(page.source)
    titles = int(np.searchsorted(page.grid.line, claim.rows.line[0])) if len(claim.rows) else 0
    page.source.notes.extend(_skipped_data(page, claim.rows))
    return reading.finished(page.source, len(page.remarks) + titles)


def _from_claim(source: Any, page: Page, claim: Claim) -> Reading:
    if isinstance(found := claim.read(), Reading):
        return found
    if not found.labelled and claim.format == "matrix":
        options = page.options
        told = options.format or options.says_linkage or options.weight_matrix is not None
        small = len(found.labels) in (3, 4) and len(claim.rows) == len(found.labels) and not told
        pairs = (
            small
            and (claim.rows.filled == len(found.labels)).all()
            and all(
                claim.rows.row(i)[0] != claim.rows.row(i)[1] and all(claim.rows.row(i))
                for i in range(len(claim.rows))
            )
        )
        page.source.notes.append(
            "no labels, so points are numbered from 1"
            + " (if each row is a pair, give --format edges)" * bool(pairs)
        )
    second = _second_matrix(source, page.options, found, page.source.notes)
    return matrix_reading(found, second, page.source, claim.format, page.titles(claim.rows))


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
    if not has_cells(given, own):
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
    for i in range(min(len(remarks), 100)):
        label, *rest = remarks.row(i, 1000)
        if len(label) > 1 and not label[1].isspace() and any(map(is_number, rest)):
            return [f"line {remarks.line[i]} is a comment (if {label!r} is a label, quote it)"]
    return []
