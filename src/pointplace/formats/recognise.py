"""Which format a grid holds, and where below any title it starts."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pointplace.formats.grid import Grid
from pointplace.formats.headers import asked_format, named_table, positional_table
from pointplace.formats.matrix_shape import bare_matrix, has_matching_labels
from pointplace.formats.numerals import is_count, is_number, is_value
from pointplace.formats.sources import UnrecognisedError
from pointplace.formats.splitting import comment_rows, split
from pointplace.formats.table import Table

_MOST_TITLES = 100
_FOF_COLUMNS = re.compile(r"##\s*columns\s*=[\s,]*\((.*)\)", re.IGNORECASE)
_FOF_UNIT = re.compile(r"##\s*xyz_unit\s*=[\s,]*(\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class Found:
    format: str
    rows: Grid
    """The rows from the first that is read."""
    table: Table | None = None
    skipped: int = 0
    """Comments and titles."""


def recognise(whole: Grid) -> Found:
    if whole.delimiter == "\t" and whole.filled.max() == 2:  # Spaces part the labels, and a tab the number.
        whole = split(whole.source, " ")
    comment = comment_rows(whole)
    grid = whole[~comment] if comment.any() else whole
    remarks = whole[comment]
    above = remarks[remarks.line < grid.line[0]] if len(grid) else remarks
    found = (
        _fof_ct(whole, grid) or _announced(grid) or _commented_header(above, grid) or _by_shape(grid, above)
    )
    titles = np.searchsorted(grid.line, found.rows.line[0]) if len(found.rows) else 0
    return replace(found, skipped=len(remarks) + int(titles))


def _fof_ct(whole: Grid, grid: Grid) -> Found | None:
    """A spreadsheet may have quoted, padded or split the ## lines, and joining their cells undoes all three."""
    if b"##" not in whole.source.data[: 1 << 20]:
        return None
    lines = [",".join(whole.row(i, 200)) for i in range(min(len(whole), 1000))]
    for i, line in enumerate(lines):
        if match := _FOF_COLUMNS.match(line):
            header = re.findall(r'[^\s,;"]+', match[1])
            body = grid[grid.line > whole.line[i]]
            while len(body) and body.row(0, 1)[0].startswith("#"):
                body = body[1:]
            if len(body) and body.row(0) == header:
                body = body[1:]
            format, table = named_table(whole.row_place(i), header, body) or (None, None)
            if not format:
                raise UnrecognisedError(
                    f"{whole.row_place(i)}: the columns lack one of Trace_ID, X, Y, Chrom and Chrom_Start. Give "
                    "the core table of FOF-CT, or choose with --columns."
                )
            units = [unit[1] for unit in map(_FOF_UNIT.match, lines) if unit]
            whole.source.notes.append("FOF-CT" + "".join(f", distances in {unit}²" for unit in units[:1]))
            return Found(format, body, table)
    return None


def _announced(grid: Grid) -> Found | None:
    """The first row that says what follows it: a header, a row of labels, or a line of counts."""
    options, data_rows = grid.source.options, 0
    for k in range(min(len(grid), _MOST_TITLES)):
        rest, row = grid[k:], grid.row(k, 1000)
        words = " ".join(row[:20]).split()
        if options.format in (None, "matrix") and not options.columns and has_matching_labels(rest):
            return Found("matrix", rest)
        if options.format in (None, "phylip") and len(words) == 1 and _counts_rows(words[0], rest):
            return Found("phylip", rest)
        if not any(map(is_number, row)) and _heads_a_matrix(row, rest):
            return Found("matrix", rest)
        if named := named_table(rest.row_place(0), row, rest[1:]):
            return Found(named[0], rest, named[1])
        if not options.columns and (data_rows := data_rows + _is_data(row)) == 2:
            break
        if len(words) == 2 and all(map(is_count, words)) and (counted := _counted_pairs(rest, words)):
            return counted
    return None


def _heads_a_matrix(row: list[str], rest: Grid) -> bool:
    """Points may be called a, b and d, as the columns of an edge list are."""
    options = rest.source.options
    if options.format or options.columns or len(row) < 3 or len(rest) - len(row) not in (0, 1):
        return False
    return len(bare_matrix(rest) or ()) == len(rest)


def _counts_rows(word: str, rest: Grid) -> bool:
    """A lone count, unless it is the tip of a triangle of bare numbers."""
    if not is_count(word) or not int(word):
        return False
    tip = len(rest) > 1 and rest[:3].filled.tolist() == [1, 2, 3][: len(rest)] and is_value(rest.row(1)[0])
    return not tip or rest.source.options.format == "phylip"


def _counted_pairs(rest: Grid, words: list[str]) -> Found | None:
    body, options = rest[1:], rest.source.options
    if not len(body) or options.format not in (None, "linkage", "edges") or not _is_data(body.row(0, 10)):
        return None
    if len(body) > 1 and body.filled[1] == body.filled[0] + 1 and is_value(body.row(0)[1]):
        return None
    format = options.format or ("linkage" if body[:50].filled.max() > 3 else "edges")
    table = positional_table([], body, format)
    return Found(format, rest, replace(table, counts=(rest.row_place(0), int(words[0]), int(words[1]))))


def _commented_header(above: Grid, grid: Grid) -> Found | None:
    """numpy.savetxt writes its header as a comment."""
    if not len(above) or not len(grid) or not any(map(is_number, grid.row(0, 1000))):
        return None
    header = above.row(len(above) - 1, 1000)
    header[0] = header[0].lstrip("#; ")
    header = header if header[0] else header[1:]
    header = header[0].split() if len(header) == 1 else header
    if not grid[:50].filled.max() <= len(header) <= grid.width[0]:
        return None
    named = named_table(above.row_place(len(above) - 1), header, grid)
    return Found(named[0], grid, named[1]) if named else None


def _by_shape(grid: Grid, above: Grid) -> Found:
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
    head = [grid.row(k, 1000) for k in range(min(len(grid), _MOST_TITLES))]
    data = (k for k, row in enumerate(head) if _is_data(row, 0 if options.columns else 2))
    k = next((k for k in data if not _is_title(head, k)), None)
    if k is None:
        raise UnrecognisedError(
            f"{grid.row_place(len(head) - 1) if head else name}: no row up to here has two labels and a number, "
            "and the rows are no matrix. Give rows such as A,B,1.5 under the header a,b,distance."
        )
    header = []
    while (
        k
        and len(head[k - 1]) >= 2
        and {*head[k - 1][:2]} & {cell for row in head[k:] for cell in row[:2] if cell}
    ):
        k -= 1  # A row with a missing or faulty number, which is no header.
    if k and len(head[k - 1]) >= max(3, len(head[k]) - 1) and not any(map(is_number, head[k - 1])):
        header = head[k - 1]
    titles = [" ".join(row) for row in head[:k]]
    joinmap = any(re.match(r"name\s*=", title, re.IGNORECASE) for title in titles)
    joinmap |= name.lower().endswith(".pwd") or any(
        above.row(i, 1)[0][:1] == ";" for i in range(len(above[:9]))
    )
    format = options.format or ("linkage" if joinmap and len(head[k]) > 3 else asked_format(grid))
    if header and re.match(r"\w+\s*=", " ".join(header)):
        header = []
    body = grid[k:] if header or options.columns else grid[k:].flush_left()
    if not header and not options.format and not options.columns:
        _check_bare_labels(body)
    return Found(format, grid[k - bool(header) :], positional_table(header, body, format))


def _is_data(row: list[str], labels: int = 2) -> bool:
    return len(row) >= 3 and any(cell and is_value(cell) for cell in row[labels:])


def _is_title(head: list[list[str]], k: int) -> bool:
    """Words with a number among them, as in "Distances of 5 probes", above rows of another make."""
    if re.match(r"\w+\s*=", " ".join(head[k])) or head[k][:2] == ["", ""]:
        return True
    below = [row for row in head[k + 1 : k + 6] if _is_data(row)]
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
            f"{body.row_place(len(body) - 1)}: {len(body)} rows of {body.filled.max()} cells are no square matrix, "
            "so the file may be cut off. If the first two columns are labels, give --format edges."
        )
