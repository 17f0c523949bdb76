"""The format of rows that no known header announces, from their shape."""

import re

from pointplace.formats.grid import Grid
from pointplace.formats.headers import asked_format, positional_table
from pointplace.formats.matrix_shape import bare_matrix
from pointplace.formats.numerals import is_count, is_number, is_value
from pointplace.formats.sources import UnrecognisedError
from pointplace.formats.table import Found

MOST_TITLES = 100
_SETTING = re.compile(r"name\s*=", re.IGNORECASE)


def by_shape(grid: Grid, above: Grid) -> Found:
    options, name = grid.source.options, grid.source.name
    if options.format == "phylip":
        raise UnrecognisedError(
            f"{name} does not start with the number of points, as PHYLIP does. Add that line."
        )
    if options.format in (None, "matrix") and not options.columns:
        if matrix := bare_matrix(grid):
            return Found("matrix", matrix)
        if options.format:
            raise UnrecognisedError(f"{name} is neither a square nor a triangle of numbers. Check its rows.")
    head = [grid.row(k, 1000) for k in range(min(len(grid), MOST_TITLES))]
    k = _first_data_row(head, grid)
    header = head[k - 1] if k and _is_header(head[k - 1], head[k:]) else []
    joinmap = name.lower().endswith(".pwd") or any(_SETTING.match(" ".join(row)) for row in head[:k])
    joinmap |= len(head[k]) > 3 and any(above.row(i, 1)[0][:1] == ";" for i in range(len(above[:9])))
    format = options.format or ("linkage" if joinmap else asked_format(grid))
    body = grid[k:] if header or options.columns else grid[k:].flush_left()
    if not header and not options.format and not options.columns:
        _check_bare_labels(body)
    return Found(format, grid[k - bool(header) :], positional_table(header, body, format))


def _first_data_row(head: list[list[str]], grid: Grid) -> int:
    data = (k for k, row in enumerate(head) if is_data(row, 0 if grid.source.options.columns else 2))
    k = next((k for k in data if not _is_title(head, k)), None)
    if k is None:
        raise UnrecognisedError(
            f"{grid.row_place(len(head) - 1) if head else grid.source.name}: no row up to here has two "
            "labels and a number, and the rows are no matrix. Give rows such as A,B,1.5 under the header "
            "a,b,distance."
        )
    # A row above that shares a label has a missing or faulty number, and is no header.
    labels = {cell for row in head[k:] for cell in row[:2] if cell}
    while k and len(head[k - 1]) >= 2 and labels & {*head[k - 1][:2]} and head[k - 1][0]:
        k -= 1
    return k


def _is_header(row: list[str], below: list[list[str]]) -> bool:
    if len(row) < max(3, len(below[0]) - 1) or _SETTING.match(" ".join(row)):
        return False
    return not any(map(is_number, row)) or _numbers_columns(row, below)


def _numbers_columns(row: list[str], below: list[list[str]]) -> bool:
    """pandas heads unnamed columns 0,1,2. That is no measurement where all other labels are words."""
    indexed = int(not row[0])
    words = below and not any(is_number(cell) for other in below for cell in other[indexed : indexed + 2])
    return bool(words) and row[indexed:] == [str(j) for j in range(len(row) - indexed)]


def is_data(row: list[str], labels: int = 2) -> bool:
    return len(row) >= 3 and any(cell and is_value(cell) for cell in row[labels:])


def _is_title(head: list[list[str]], k: int) -> bool:
    """Words with a number among them, as in "Distances of 5 probes", above rows of another make."""
    if _SETTING.match(" ".join(head[k])) or _numbers_columns(head[k], head[k + 1 :]):
        return True
    below = [row for row in head[k + 1 : k + 6] if is_data(row)]
    strangers = not {*head[k][:2]} & {cell for row in below for cell in row[:2]}
    return (
        bool(below)
        and strangers
        and not all(map(is_value, head[k][2:]))
        and all(map(is_value, below[-1][2:]))
    )


def _check_bare_labels(body: Grid) -> None:
    """Fractions where labels should be are more likely a matrix that is cut off."""
    rows = [body.row(i, 2) for i in range(min(len(body), 50))]
    seconds = [row[-1] for row in rows]
    if all(map(is_value, seconds)) and not all(map(is_count, seconds)):
        raise UnrecognisedError(
            f"{body.row_place(len(body) - 1)}: {len(body)} rows of {body.filled.max()} cells are no square "
            "matrix, so the file may be cut off. If the first two columns are labels, give --format edges."
        )
