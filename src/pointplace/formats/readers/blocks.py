"""A wide matrix or triangle printed in blocks of columns, as R and pandas print one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import ge, gt, le, lt, ne

from pointplace.base.errors import InputError
from pointplace.formats.readers.common.matrix_cells import as_typed, loosely, read_matrix
from pointplace.formats.readers.common.reading import Claim, Fit, Grade
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.limits import LIMITS, check_limit
from pointplace.formats.tables.numerals import is_number, is_value
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.splitting import rearranged
from pointplace.model.matrices import Matrix

Shape = Callable[[int, int], bool]

_R_INDEX = re.compile(r"^\[(?:,(\d+)|(\d+),)\]$")
_PANDAS_SIZE = re.compile(r"\[\d+ rows x \d+ columns\]")
_SHAPES: tuple[Shape, ...] = (lambda *_: True, gt, ge, lt, le, ne)
"""Whether a row has a value in a column, in a square, the triangles, or a square less its diagonal."""


@dataclass
class _Block:
    line: int
    header: list[str]
    rows: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    """The line and the values of each label."""


def claim(page: Page) -> Claim | None:
    if not page.allows_matrix or page.header:
        return None
    numbers = (k for k, row in enumerate(page.head) if len(row) > 1 and any(map(is_number, row[-2:])))
    first = next(numbers, len(page.head) - 1)
    for k in range(first, max(first - 3, -1), -1):
        if (blocks := _blocks(page.grid[k:])) and _name_columns(blocks):
            read = partial(_joined, page, blocks)
            return Claim("matrix", Grade.HEADING, "blocks of columns", page.grid[k:], read, k, Fit.EXACT)
    return None


def _blocks(grid: Grid) -> list[_Block]:
    """None unless the rows are blocks, or one block that only R's way of printing explains."""
    if len(grid) < 3:
        return []
    # R indents a header past the labels of the rows, and only then may a label have spaces.
    margin = _indent(grid, 1) + len(grid.row(1, 1)[0])
    printed = grid.delimiter == " " and _indent(grid, 0) > margin
    if grid.filled[0] >= len(grid) - 1 and not printed:
        return []
    blocks: list[_Block] = []
    for i in range(len(grid)):
        row = [_R_INDEX.sub(r"\1\2", cell) for cell in grid.row(i) if cell != "\\"] or [""]
        words = 1 + printed * next((j for j, cell in enumerate(row[1:]) if is_value(cell)), len(row) - 1)
        label, values = " ".join(row[:words]), row[words:]
        if _PANDAS_SIZE.fullmatch(" ".join(row)) or (blocks and row == [">"]):
            continue
        if not blocks or (_indent(grid, i) > margin if printed else _is_header(grid, i, blocks)):
            if blocks and not (blocks[-1].rows and (printed or {*row[1:]}.isdisjoint(blocks[-1].header))):
                return []
            blocks.append(_Block(int(grid.line[i]), row))
        elif label in blocks[-1].rows or len(values) > len(blocks[-1].header):
            return []
        elif is_value("".join(values[:1])):
            blocks[-1].rows[label] = int(grid.line[i]), values
        else:
            return []
        if i == len(blocks[0].header) + 2 and not _shares_a_word(blocks[0]):
            return []
        if max(len(blocks), len(blocks[-1].rows)) > LIMITS["points in a matrix"]:
            return []
    header, rows = blocks[0].header, blocks[0].rows
    spaced = printed and any(" " in label for label in rows)
    gaps = printed and header == [*rows] and {len(values) for _, values in rows.values()} == {len(header) - 1}
    return blocks if len(blocks) > 1 or spaced or gaps or _R_INDEX.match(grid.row(0, 1)[0]) else []


def _shares_a_word(block: _Block) -> bool:
    """The first block's columns are named as its first rows are."""
    words = {spelt for label in block.rows for word in label.split() for spelt in loosely(word)}
    return not words.isdisjoint(map(as_typed, block.header))


def _indent(grid: Grid, i: int) -> int:
    start = int(grid.start[grid.rows[1, i]])
    before = grid.source.data[max(start - 200, 0) : start].rstrip(b'"')
    return len(before) - len(before.rstrip(b" \t"))


def _is_header(grid: Grid, i: int, blocks: list[_Block]) -> bool:
    """It starts with the corner or with a label that has had its row, or is followed by such a row."""
    row, first, seen = grid.row(i), blocks[0], blocks[-1].rows
    if not row[0] or row[0] in seen or (len(row) > 1 and not any(map(is_value, row))):
        return True
    if row[0] == first.header[0] and row[0] not in first.rows and seen:
        return all(len(values) < len(first.header) for _, values in first.rows.values())
    after = grid.row(i + 1, 2) if i + 1 < len(grid) else []
    return len(row) == 1 and len(after) == 2 and after[0] in seen and is_value(after[1])


def _name_columns(blocks: list[_Block]) -> bool:
    """Makes each header a list of labels. Returns whether all differ, and all but one are those of rows."""
    labels = {label for block in blocks for label in block.rows}
    corner = blocks[0].header[0] if len(blocks) > 1 and blocks[0].header[0] == blocks[1].header[0] else ""
    for block in blocks:
        words, names, at = block.header[block.header[0] == corner :], [], 0
        while at < len(words):
            size = next((size for size in range(8, 1, -1) if " ".join(words[at : at + size]) in labels), 1)
            names.append(" ".join(words[at : at + size]))
            at += size
        # The first point of a `dist` has no row to be matched to.
        lead = next((k for k, name in enumerate(names) if name in labels), 0)
        spaced = lead > 1 and any(" " in label for label in labels)
        block.header = [" ".join(names[:lead]), *names[lead:]] if spaced else names
    named = [name for block in blocks for name in block.header]
    known = {spelt for label in labels for spelt in loosely(label)}
    return len({*named}) == len(named) > 1 and sum(as_typed(name) not in known for name in named) <= 1


def _joined(page: Page, blocks: list[_Block]) -> Matrix:
    names = [name for block in blocks for name in block.header]
    lines = {label: line for block in reversed(blocks) for label, (line, _) in block.rows.items()}
    rows = {label: [label] for block in blocks for label in block.rows}
    check_limit(page.source.name, max(len(names), len(rows)), "points in a matrix")
    gaps_shown = any("" in values for block in blocks for _, values in block.rows.values())
    column = {name: j for j, name in enumerate(names)}
    row = {label: column.get(label, len(names) if k else -1) for k, label in enumerate(rows)}
    shape = _SHAPES[0] if gaps_shown else _shape(page, blocks, row, column)
    for block in blocks:
        for label, cells in rows.items():
            values = block.rows.get(label, (0, []))[1]
            if len(values) > len(block.header):
                raise InputError(
                    f"{page.source.place(block.rows[label][0])}: the row has more values than its block has "
                    "columns. Correct it."
                )
            given = iter(values)
            cells += [next(given, "NA") if shape(row[label], column[name]) else "NA" for name in block.header]
    page.source.notes.extend([f"{len(blocks)} blocks of columns were joined"] * (len(blocks) > 1))
    table = [(blocks[0].line, ["", *names]), *((lines[label], cells) for label, cells in rows.items())]
    return read_matrix(rearranged(page.source, table), (True, True))


def _shape(page: Page, blocks: list[_Block], row: dict[str, int], column: dict[str, int]) -> Shape:
    """Short rows show no gaps, so their lengths must be just those of one shape."""
    faults = []
    for shape in _SHAPES:
        misfits = (
            block.rows.get(label, (block.line, []))[0]
            for block in blocks
            for label in row
            if len(block.rows.get(label, (0, []))[1])
            != sum(shape(row[label], column[name]) for name in block.header)
        )
        if (line := next(misfits, None)) is None:
            return shape
        faults.append(line)
    raise InputError(
        f"{page.source.place(max(faults))}: from here the blocks fill neither a square nor a triangle. "
        "Complete the rows, with NA for a pair that was not measured, or copy the file again."
    )
