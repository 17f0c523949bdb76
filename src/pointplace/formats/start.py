"""A user's own order or map, for a solve to start from."""

import re
from collections import Counter

from pointplace.base.column_names import find_roles, rank
from pointplace.base.errors import InputError
from pointplace.formats.options import ReadOptions
from pointplace.formats.output import FilePath
from pointplace.formats.solution_file import load_solution
from pointplace.formats.tables.decoding import decode
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_value
from pointplace.formats.tables.sources import find_table, is_workbook
from pointplace.formats.tables.splitting import comment_rows, split
from pointplace.formats.tables.unpacking import load
from pointplace.formats.truth import is_mapchart, read_truth

_HEADERS = ("order", "labels", "names", "markers", "loci", "probes", "points")


def read_start(
    path: FilePath, decimal: str | None = None, encoding: str | None = None
) -> dict[str, float] | list[str]:
    """Positions by label, or labels from left to right."""
    file = load(path)
    if not is_workbook(file.content) and re.match(rb"\s*\{", decode(file.name, file.content, encoding, [])):
        return dict(load_solution(file).positions)
    order = find_table(file, ReadOptions(decimal=decimal, encoding=encoding), _order)
    if order is None:
        return read_truth(file, decimal, encoding)
    if not order:
        raise InputError(f"{file.name} has no labels. Give one on each line, from left to right.")
    if (most := Counter(order).most_common(1)[0])[1] > 1:
        raise InputError(f"{file.name}: the label {most[0]!r} is repeated. Give each point one place.")
    return order


def _order(whole: Grid) -> list[str] | None:
    """The labels of one row or one column; or None if the rows have positions too."""
    grid = whole[~comment_rows(whole)].flush_left()
    if len(grid) == 1:
        line = grid.source.data.splitlines()[grid.line[0] - 1].decode() if grid.source.kind == "text" else ","
        grid = split(grid.source, next((mark for mark in "\t;,|" if mark in line), " "))
        return [*filter(None, grid[~comment_rows(grid)].row(0))]
    head = [grid.row(i, 100) for i in range(min(len(grid), 100))]
    if any({"label", "position"} <= set(find_roles(row)) for row in head):
        return None
    if is_mapchart(grid) and any(len(row) > 2 and is_value(row[1]) for row in head):
        return None
    if any(len(row) > 1 and is_value(row[-1]) for row in head) and not _are_names(grid, head):
        return None
    labels = [
        (" " if grid.delimiter == " " else grid.delimiter + " ").join(grid.row(i)) for i in range(len(grid))
    ]
    headed = labels and (rank("label", labels[0]) is not None or labels[0].casefold() in _HEADERS)
    return labels[1:] if headed else labels


def _are_names(grid: Grid, head: list[list[str]]) -> bool:
    """As `probe 7` and `probe 2` are, where a map would give no label twice."""
    firsts = [row[0] for row in head]
    return grid.delimiter == " " and "group" not in map(str.lower, firsts) and len({*firsts}) < len(firsts)
