"""A known map: a label and a position on each row."""

import re
from functools import partial

import numpy as np

from pointplace.base.column_names import find_roles
from pointplace.base.errors import InputError
from pointplace.base.ways_out import WayOutError
from pointplace.formats.advice import tried
from pointplace.formats.options import ReadOptions
from pointplace.formats.output import FilePath
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_number, is_value
from pointplace.formats.tables.sources import UnrecognisedError, find_table
from pointplace.formats.tables.splitting import comment_rows
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.unpacking import Loaded, load
from pointplace.model.measurements import refuse_first


def read_truth(
    path: FilePath | Loaded, decimal: str | None = None, encoding: str | None = None
) -> dict[str, float]:
    """The position of each label that has one."""
    read, options = partial(_positions, load(path)), ReadOptions(decimal=decimal, encoding=encoding)
    try:
        return read(options)
    except WayOutError as error:
        ways = [way for way in error.ways if "missing" not in way.options]
        raise tried(WayOutError(error.cause, *ways), options, read) from None


def _positions(file: Loaded, options: ReadOptions) -> dict[str, float]:
    table = find_table(file, options, _recognise)
    table.check_rows()
    place = table.body.row_place
    (positions,), (labels, codes) = table.numbers("position"), table.labels("label")
    refuse_first(
        codes != np.arange(len(codes)),
        lambda i: f"{place(i)}: the label {labels[codes[i]]!r} is repeated. Give each point one position.",
    )
    refuse_first(
        np.isinf(positions), lambda i: f"{place(i)}: the position is infinite. Leave it empty if unknown."
    )
    if np.isnan(positions).all():
        raise InputError(f"{table.body.source.name} has no position. Give rows such as A,1.5.")
    return {label: x for label, x in zip(labels, positions.tolist(), strict=True) if not np.isnan(x)}


def is_mapchart(grid: Grid) -> bool:
    """MapChart's text has a line such as `group 1` above each map."""
    first = grid.row(0, 1)[0].lower().split()[:1] if len(grid) else []
    return grid.delimiter in " \t" and first in (["group"], ["chrom"])


def _without_groups(grid: Grid) -> Grid:
    if "position" in find_roles(grid.row(0, 1000)):
        return grid
    cells = grid.column(0).tolist()
    starts = [
        grid.text(cell).lower().split()[:1] in (["group"], ["chrom"]) and not grid.is_quoted(cell)
        for cell in cells
    ]
    return grid[~np.array(starts)]


def _is_locus(row: list[str]) -> bool:
    """A line of MapChart's: a name, a position, and perhaps codes for the type, such as B for bold."""
    codes = all(re.fullmatch(r"[BIU]*|[CS]\d+", code, re.IGNORECASE) for code in row[2:])
    return len(row) > 1 and is_number(row[1]) and codes


def _recognise(whole: Grid) -> Table:
    grid = whole[~comment_rows(whole)]
    if mapchart := is_mapchart(grid):
        grid = _without_groups(grid)
    head = [grid.row(k, 1000) for k in range(min(len(grid), 100))]
    for k, row in enumerate(head):
        roles = find_roles(row)
        if "label" in roles and "position" in roles:
            longer = k + 1 < len(head) and len(head[k + 1]) > len(row)
            shift = int(longer and grid.is_quoted(grid.column(0)[k + 1]))
            columns = {role: roles[role][0] + shift for role in ("label", "position")}
            return Table(grid[k + 1 :], columns, len(row) + shift)
    if mapchart and head and all(map(_is_locus, head)):
        return Table(grid, {"label": 0, "position": 1}, int(grid.width.max()))
    for k, row in enumerate(head):
        if len(row) == 2 and is_value(row[1]) and is_number(head[-1][-1]):
            return Table(grid[k:], {"label": 0, "position": 1}, 2)
    raise UnrecognisedError(
        f"{whole.source.name} is no list of positions. Give two columns under the header label,position."
    )
