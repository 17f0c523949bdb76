"""Matrices in text or on a sheet: square or either triangle, with or without the diagonal and labels."""

import re
from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.formats.tables.cells import read_numbers
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.numerals import is_count, is_number, is_value, parse
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.model.matrices import Matrix, check_distinct
from pointplace.model.measurements import refuse_first

_SAMPLE = 50
LAYOUTS = ("square", "lower", "lower with diagonal", "upper", "upper with diagonal")


def read_matrix(rows: Grid, sides: tuple[bool, bool] | None = None, size: int | None = None) -> Matrix:
    """`sides` is as from `label_sides`. `size` is the number of points, if another matrix has settled it."""
    rows = rows.flush_left()
    name = rows.source.name
    top, left = sides or label_sides(rows)
    body = rows[int(top) :]
    check_limit(name, max(len(body), int(rows.filled.max()) - 1), "points in a matrix")
    down = _row_labels(body) if left else []
    across = _column_labels(rows, down) if top else []
    if down and len(down) == len(across) and is_numbering(down) and not {*down} & {*across}:
        down = across
    i, j, cells = _cells(body, int(left), len(across) or len(body))
    value = read_numbers(body, cells)
    if not (given := ~np.isnan(value)).all():
        i, j, cells, value = i[given], j[given], cells[given], value[given]
    if top and left:
        if all(map(is_number, down)) and not (all(map(is_count, down)) and (i == j).any()):
            rows.source.notes.append(
                "the first row and column were taken as labels (if not, put 0 in the corner)"
            )
        labels, i, j = _by_label(rows, down, across, i, j)
    else:
        n = len(down or across) or size or len(body) + _lacks_diagonal(i, j, value)
        labels = down or across or [str(k + 1) for k in range(n)]
        if len(body) == n - 1 and not (j > i).any():
            i = i + 1
        elif len(body) == n - 1 and not top:
            j = j + 1
        if len(body) > n or len(body) < n - 1 or max(i.max(initial=0), j.max(initial=0)) >= n:
            raise InputError(
                f"{name} has {len(body)} rows for {n} points. Give each point a row and a column."
            )
        if len(body) < n and (j < i).any() and (j > i).any():
            raise InputError(
                f"{body.row_place(len(body) - 1)}: the last row is missing. Copy the file again."
            )
    corner = rows.row(0, 1)[0] if top and left and rows.filled[0] > len(across) else ""
    return Matrix(name, tuple(labels), i, j, value, lambda k: body.place(cells[k]), top or left, corner)


def _row_labels(body: Grid) -> list[str]:
    labels = body.texts(body.column(0))
    seen: set[str] = set()
    for i, label in enumerate(labels):
        if not label:
            raise InputError(f"{body.row_place(i)}: the row has no label. Give it one, or remove it.")
        if label in seen:
            check_distinct(body.row_place(i), labels[: i + 1])
        seen.add(label)
    return labels


def _column_labels(rows: Grid, down: list[str]) -> list[str]:
    header = rows.row(0)
    spellings = (r_name, lambda label: normalize("NFC", label), lambda label: normalize("NFD", label), str)
    original = {spelt(label): label for spelt in spellings for label in down}
    retyped = _retyped(header, down, original)
    original |= retyped
    # R leaves the corner out, and its print of a `dist` leaves out the first row and the last column too.
    widest = rows.filled[1:].max(initial=0)
    cornered = widest <= len(header) and (header[0] not in original or header[0] in header[1:])
    if down and (cornered or not header[0]):
        header = header[1:]
    if "" in header:
        raise InputError(f"{rows.row_place(0)}: a column has no label. Give it one, or remove it.")
    labels = [original.get(label, label) for label in header]
    check_distinct(rows.row_place(0), labels)
    if name := next((name for name in header if name in retyped), None):
        rows.source.notes.append(
            f"columns were matched to rows whatever their case, as {name!r} to {retyped[name]!r}"
        )
    return labels


def _retyped(header: list[str], down: list[str], original: dict[str, str]) -> dict[str, str]:
    """The row that each name of the header stands for, where only case or spaces differ."""
    if all(name in original for name in header[1:]) and (len(header) > len(down) or header[0] in original):
        return {}
    typed, taken = Counter(map(as_typed, down)), {original[name] for name in header if name in original}
    loose = {as_typed(spelt): label for spelt, label in original.items() if typed[as_typed(label)] == 1}
    names = [name for name in header if name not in original and as_typed(name) in loose]
    retyped = {name: loose[as_typed(name)] for name in names if loose[as_typed(name)] not in taken}
    if list(retyped.values()).count(retyped.get(header[0], "")) > 1:  # That is the corner.
        del retyped[header[0]]
    return retyped


def _cells(body: Grid, offset: int, columns: int) -> tuple[Ints, Ints, Ints]:
    """The row, column and cell of each entry. A triangle whose rows shorten is aligned to the right."""
    filled = body.filled - offset
    width = body.width - offset - (body.width - body.filled).min()
    steps = set(np.diff(width).tolist())
    shift = np.zeros(len(body), np.int64)
    if steps == {-1} and width[0] <= columns and width[-1] <= 1:
        shift += columns - width
    elif not (steps == {1} and width[0] <= 1):
        refuse_first(
            body.width - offset < min(columns, filled.max()),
            lambda i: (
                f"{body.row_place(i)}: the row has only {body.width[i] - offset} of {columns} values, so it "
                "may be cut off. Complete it, with NA for a pair that was not measured."
            ),
        )
    refuse_first(
        filled > columns,
        lambda i: (
            f"{body.row_place(i)}: the row has {filled[i]} values for {columns} columns. Remove the extra "
            f"ones, or put quotes around a label or number that contains {body.delimiter!r}."
        ),
    )
    i = np.repeat(np.arange(len(body), dtype=np.int32), filled)
    j = np.arange(len(i)) - (np.cumsum(filled) - filled)[i]
    return i, j + shift[i], body.column(offset)[i] + j


def _lacks_diagonal(i: Ints, j: Ints, value: Floats) -> bool:
    """A bare triangle's longest side is its diagonal if it is all 0, or all 1 as correlations have it."""
    side = value[i == j]
    ones = len(side) > 1 and (side == 1).all() and value.max() == 1
    return bool(((i >= j).all() or (i <= j).all()) and side.any() and not ones)


def _by_label(
    rows: Grid, down: list[str], across: list[str], i: Ints, j: Ints
) -> tuple[list[str], Ints, Ints]:
    """Only a triangle without its diagonal may lack a row or a column: the one that would be empty."""
    index = {label: k for k, label in enumerate(dict.fromkeys(across + down))}
    i = np.array([index[label] for label in down])[i]
    no_row, no_column = sorted({*across} - {*down}), sorted({*down} - {*across})
    if no_row or no_column:
        pairs = np.minimum(i, j) * len(index) + np.maximum(i, j)
        triangle = (i != j).all() and len(np.unique(pairs)) == len(pairs) and len(no_row) < 2 > len(no_column)
        if not triangle or not all(((i == index[x]) | (j == index[x])).any() for x in no_row + no_column):
            if no_column:
                raise (UnrecognisedError if len(no_column) == len(down) else InputError)(
                    f"{rows.row_place(1 + down.index(no_column[0]))}: no column has the row's label "
                    f"{no_column[0]!r}. Give rows and columns the same labels."
                )
            raise InputError(
                f"{rows.row_place(0)}: the column {no_row[0]!r} has no row, so the file may be cut off. "
                "Give each point a row and a column."
            )
    return list(index), i, j


def r_name(label: str) -> str:
    """What R's read.csv makes of a column's name."""
    name = re.sub(r"[^\w.]", ".", label)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", label) else f"X{name}"


def as_typed(label: str) -> str:
    """What is left of a label that people type twice: not its case, nor its spaces or underscores."""
    return "".join(label.casefold().replace("_", "").split())


def loosely(label: str) -> set[str]:
    return {as_typed(label), as_typed(r_name(label))}


def is_numbering(names: list[str]) -> bool:
    """Whether these are the numbers that pandas or R gives to rows and columns without names."""
    return any(names == [str(first + k) for k in range(len(names))] for first in (0, 1))


def is_tip(rows: Grid) -> bool:
    """Whether a lone number is the first row of a triangle of bare numbers, and so no count."""
    if len(rows) < 2 or rows[:3].filled.tolist() != [1, 2, 3][: len(rows)] or not is_value(rows.row(1)[0]):
        return False
    # PHYLIP's triangle has these widths too, where numbers name its points and it has its diagonal.
    return rows.row(0) != [str(len(rows) - 1)] or diagonal(rows[1:], 1) != {0}


def has_matching_labels(rows: Grid) -> bool:
    """Whether the first row names the rows below it, and these hold numbers."""
    rows = rows[: _SAMPLE + 1].flush_left()
    if len(rows) < 2 or rows.filled[0] < 2:
        return False
    header, below = rows.row(0), [rows.row(i, 3) for i in range(1, len(rows))]
    names = [row[0] for row in below]
    if {*names} == {header[0]} and header[0] in header[1:]:  # Pairs of bins on one chromosome.
        return False
    if 2 * sum(is_value("".join(row[1:2])) for row in below) <= len(below):
        return False
    if all(map(is_value, header)) and header[0]:
        widths = rows.filled[1:]
        if names == header[: len(names)] and len(names) == min(len(header), _SAMPLE):
            return bool(widths[0] != len(header) or np.ptp(widths) > 0)
        rising = (widths == np.arange(2, len(rows) + 1)).all()
        return len(names) > 2 and bool(rising) and names[:-1] == header[1 : len(names)]
    if all(map(is_value, header)) and not all(map(is_count, header[1:])) and not "".join(below[0][1:2]):
        return False  # A symmetric matrix of bare numbers with a blank diagonal mirrors its first row too.
    numbered = not header[0] and is_numbering(names) and len(names) == min(len(header) - 1, _SAMPLE)
    if numbered and all(is_number("".join(row[1:2])) for row in below) and diagonal(rows[1:], 1) == {0}:
        return True
    known = set(header[1:]) - {""}
    typed = {as_typed(name) for name in known}
    matching = {name for name in names if name in known or loosely(name) & typed}
    if header[0] and all(map(is_value, header[2:])) and any(map(is_number, header[2:])):
        # This could be the first row of an edge list, so nearly every label must match.
        return len(matching) >= max(2, min(len(known), _SAMPLE) - 1, len(names) - 1)
    fits = rows.filled[1:].max() <= len(header) + 1 and (len(below) <= len(header) + 1 or not header[0])
    return bool(fits and matching) and 2 * len(matching) >= min(len(set(names)), len(known)) - 1


def bare_matrix(grid: Grid) -> Grid | None:
    """The rows of a matrix with labels on one side at most, less any title; or None if there is none."""
    head = [grid.row(i, _SAMPLE) for i in range(min(len(grid), 100))]
    numeric = (any(map(is_value, filter(None, row))) and all(map(is_value, row[1:])) for row in head)
    k = next((k for k, is_numeric in enumerate(numeric) if is_numeric), None)
    if k is None or not all(is_value("".join(row[1:2])) for row in head[k:]):
        return None
    dated = len(head[k]) == 2 and not is_value(head[k][0])  # A title such as Date,2024.
    for top in range(max(k - 2, 0), min(k + 1 + dated, len(grid))):
        rows = grid[top:].flush_left()
        if _is_matrix(rows, titled=top < k):
            return rows
    return None


def label_sides(rows: Grid) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    if has_matching_labels(rows):
        return True, True
    top = not all(map(is_value, rows.row(0)[1:]))
    body = rows[int(top) :]
    names = [body.row(i, 1)[0] for i in range(min(len(body), _SAMPLE))]
    left = 2 * sum(not is_value(name) for name in names) > len(names)
    if top or left:
        return top, left
    width = rows.filled.max()
    top = bool(len(rows) == width + 1 and diagonal(rows[1:], 0) == {0})
    return top, bool(len(rows) == width - 1 and len(rows) > 1 and diagonal(rows, 1) == {0})


def _is_matrix(rows: Grid, titled: bool) -> bool:
    top, left = label_sides(rows)
    body = rows[int(top) :]
    if not len(body):
        return False
    filled = body.filled - left
    n = int(rows.filled[0]) - (left and rows.filled[0] > len(body)) if top else len(body)
    # A lone word above the numbers is a title, unless it is a point whose row is empty.
    if titled and not top and (not left or diagonal(body[1:], 1) == {0} or _starts_at_zero(body[1:])):
        return False
    if (top and (left or n < 2 or len(body) not in (n, n - 1))) or filled.max() > n + (not top and not left):
        return top and left and n == len(body) == filled.max() > 3
    if rows.source.options.format == "matrix":
        return bool(filled.max() >= n - 1)
    steps = [np.diff(counts).tolist() for counts in (filled, body.rows[4])]
    if len(body) > 1 and filled.max() >= n - 1 and ({*steps[0]} in ({1}, {-1}) or {*steps[1]} == {1}):
        return True
    square = n - 1 <= filled.max() <= n and n > 1 and len(body) == n
    diagonals = ({0}, {1}, {100}) if left else ({0}, {1})
    return bool(square and (n > 4 or diagonal(body, left) in diagonals and _second_is_no_label(body, left)))


def _starts_at_zero(body: Grid) -> bool:
    return bool(body.filled[0] > 2 and parse(body.row(0, 2)[1])[0] == 0)


def _second_is_no_label(body: Grid, left: bool) -> bool:
    """Three or four rows of bare numbers could be an edge list. A matrix has its first two cells mirrored."""
    if left or len(body) == 2:
        return True
    above, below = parse("".join(body.row(0)[1:2]))[0], parse(body.row(1)[0])[0]
    return not (above.is_integer() and below.is_integer() and above and below and above != below)


def diagonal(body: Grid, offset: int) -> set[float]:
    """The values on the diagonal, in which a missing one is 0."""
    head = body[:_SAMPLE]
    steps = offset + np.arange(len(head))
    there = steps < head.filled
    cells = head.texts((head.column(0) + steps)[there]) + [""] * (not there.all())
    return {round(parse(cell)[0], 6) if is_number(cell) else 0 for cell in cells}


def mirrors(rows: Grid, triangle: bool = True) -> bool:
    """Whether the first cells are numbers that start a symmetric square, or a triangle with its diagonal."""
    n = min(len(rows), int(rows.filled.max()), 12)
    cells = [(rows.row(i, n) + [""] * n)[:n] for i in range(n)]
    if n < 2 or not all(is_value(cell) for row in cells for cell in row):
        return False
    square = np.array([[parse(cell)[0] for cell in row] for row in cells])
    one, other = square[np.triu_indices(n, 1)], square.T[np.triu_indices(n, 1)]
    if np.isnan(one).all() != np.isnan(other).all():
        return triangle and diagonal(rows, 0) in ({0}, {1}, {100})
    varied = len({*square[~np.isnan(square)]}) > 1 and not np.isnan(one).all()
    return varied and np.allclose(one, other, rtol=0.02, atol=0, equal_nan=True)


def row_spans(layout: str, n: int) -> tuple[Ints, Ints]:
    """The first column and the length of each row."""
    i, diagonal = np.arange(n), int(layout.endswith("diagonal"))
    if layout == "square":
        return 0 * i, 0 * i + n
    return (0 * i, i + diagonal) if layout.startswith("lower") else (i + 1 - diagonal, n - i - 1 + diagonal)


def shown_layouts(rows: Grid, n: int) -> list[str]:
    """Those in which each of these rows has the length that it has."""
    return [layout for layout in LAYOUTS if [*filter(None, row_spans(layout, n)[1])] == rows.filled.tolist()]


def laid_out(place: str, grid: Grid, cells: Ints, layout: str, n: int, labels: Sequence[str] = ()) -> Matrix:
    """The cells, row by row. `place` is where the size is stated. Points without labels are numbered."""
    first, length = row_spans(layout, n)
    if len(cells) != length.sum():
        raise InputError(
            f"{place}: {n:,} points in the layout {layout!r} need {length.sum():,} numbers, and there are "
            f"{len(cells):,}. Correct the size or the layout, or copy the file again if it is cut off."
        )
    check_distinct(place, labels)
    i = np.repeat(np.arange(n), length)
    j = np.arange(len(i)) + (first - np.cumsum(length) + length)[i]
    value = read_numbers(grid, cells)
    names = tuple(labels) or tuple(str(k + 1) for k in range(n))
    matrix = Matrix(grid.source.name, names, i, j, value, lambda k: grid.place(cells[k]), bool(labels))
    return matrix.only(~np.isnan(value))
