"""PHYLIP's distance matrices: a count, then each point's name and distances, over one line or more."""

from collections.abc import Callable
from functools import partial

from pointplace.base.errors import InputError
from pointplace.formats.readers.common.matrix_cells import has_matching_labels, is_tip, read_matrix
from pointplace.formats.readers.common.reading import Claim, Fit, Grade, refusing
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.limits import LIMITS, check_limit
from pointplace.formats.tables.numerals import is_number, is_value, parse
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.formats.tables.splitting import rearranged
from pointplace.model.matrices import Matrix

Record = tuple[int, list[str]]
"""A point's first row, and its name and distances."""

# For point i of n: how many distances it has, and which of them is on the diagonal.
_SHAPES: tuple[Callable[[int, int], tuple[int, int | None]], ...] = (
    lambda i, n: (n, i),
    lambda i, n: (i, None),
    lambda i, n: (i + 1, i),
    lambda i, n: (n - 1 - i, None),
    lambda i, n: (n - i, 0),
)
_STRICT_NAME = 10


def claim(page: Page) -> Claim | None:
    asked = page.options.format == "phylip"
    for k, (n, *again) in page.counts if asked or page.allows_matrix else ():
        rows = page.grid[k:]
        if not n or again not in ([], [n]) or (not asked and (is_tip(rows) or _are_pairs(rows[1:], n))):
            continue
        too_many = n > LIMITS["points in a matrix"]
        records, fit, furthest = ([], Fit.DOUBTFUL, 0) if too_many else _records(rows, n)
        worded = len(rows) > 2 and not any(map(is_number, rows.row(1)))
        headed = worded and (has_matching_labels(rows[1:]) or (rows.filled[1] == n == len(rows) - 2 > 2))
        pairs = again and rows[1:].filled.max(initial=0) < 5
        if records or asked or not (page.header or headed or page.options.format or pairs):
            read = partial(_read, page, rows, n, records, furthest)
            return Claim("phylip", Grade.HEADING, "a count above named rows", rows, read, k, fit)
    if not asked:
        return None
    error = UnrecognisedError(
        f"{page.source.name} does not start with the number of points, as PHYLIP does. Add that line."
    )
    return Claim("phylip", Grade.LIKENESS, "", page.grid, refusing(error))


def _are_pairs(body: Grid, n: int) -> bool:
    """More rows than points, each with a word in second place, need no closer look."""
    words = body[:5].sample(0) + body[:5].sample(1)
    return len(body) > n and body[:50].filled.min() > 2 and not any(map(is_value, words))


def _read(page: Page, rows: Grid, n: int, records: list[Record], furthest: int) -> Matrix:
    check_limit(rows.row_place(0), n, "points in a matrix")
    if not records:
        raise InputError(
            f"{rows.row_place(min(furthest + 1, len(rows) - 1))}: the rows do not bear out the {n} points "
            f"that line {rows.line[0]} states. Correct that count or this row, or copy the file again if it "
            "is cut off."
        )
    grid = rearranged(rows.source, [(int(rows.line[1 + row]), cells) for row, cells in records])
    return read_matrix(grid, (False, True), page.size)


def _records(rows: Grid, n: int) -> tuple[list[Record], Fit, int]:
    """The first reading that adds up, how well, and the furthest row that any reached.

    Names end at a delimiter, at a space or after ten characters.
    """
    body = rows[1:].flush_left()
    lines = body.source.data.splitlines()
    texts = [lines[line - 1].decode() for line in body.line] if body.source.kind == "text" else []
    words = [text.split() for text in texts]
    plain = body.delimiter == " " and b'"' not in body.source.data
    cells = words if plain else [body.row(i) for i in range(len(body))]
    strict = [[text[:_STRICT_NAME].strip(), *text[_STRICT_NAME:].split()] for text in texts]
    complete, furthest = [], (0, 0)
    for firsts, continued in ((cells, cells), (words, words), (strict, words)):
        for shape in _SHAPES if firsts else ():
            records, used = _gather(firsts, continued, n, shape, str(rows.source.options.missing))
            furthest = max(furthest, (used, len(records)))
            if len(records) == n and used == len(body):
                places = (shape(i, n)[1] for i in range(n))
                diagonal = [row[1 + k] for (_, row), k in zip(records, places, strict=True) if k is not None]
                zeros = not any(is_number(cell) and parse(cell)[0] for cell in diagonal)
                if zeros and len({row[0] for _, row in records}) == n:
                    bare = not diagonal and all(is_value(row[0]) for _, row in records)
                    return records, Fit.FAIR if bare else Fit.CLOSE, used
                complete.append(records)
    named = bool(complete) and not any(all(map(is_value, row[0].split())) for _, row in complete[0])
    return complete[0] if complete else [], Fit.FAIR if named else Fit.DOUBTFUL, furthest[0]


def _gather(
    firsts: list[list[str]],
    continued: list[list[str]],
    n: int,
    shape: Callable[[int, int], tuple[int, int | None]],
    missing: str,
) -> tuple[list[Record], int]:
    """The points that fit the shape before any that does not, and the rows that they take."""
    records: list[Record] = []
    row = 0
    while len(records) < n and row < len(firsts):
        need, cells, after = 1 + shape(len(records), n)[0], list(firsts[row]), row + 1
        while len(cells) < need and after < len(firsts) and is_value("".join(continued[after][:1])):
            cells += continued[after]
            after += 1
        if len(cells) != need or not all(is_value(cell) or cell == missing for cell in cells[1:2]):
            break
        records.append((row, cells))
        row = after
    return records, row
