"""The claims of plain matrices, by where their labels stand or by their shape alone."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pointplace.base.column_names import plain_name
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common import matrix_cells
from pointplace.formats.readers.common.matrix_cells import diagonal, is_numbering, read_matrix, row_spans
from pointplace.formats.readers.common.reading import Claim, Fit, Grade, refusing
from pointplace.formats.tables.cells import joined_labels
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.limits import LIMITS, check_limit
from pointplace.formats.tables.numerals import is_count, is_data, is_number, is_value, parse
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.formats.tables.splitting import rearranged
from pointplace.model.matrices import Matrix, check_distinct

Move = Callable[[list[str]], list[str]]
_NUMBER = re.compile(r"\[?\d+[\]:.)]?")
_LAST = "labels in the last column"


def by_labels(page: Page) -> Claim | None:
    if not page.allows_matrix:
        return None
    for k, row in enumerate(page.head):
        rows = page.grid[k:]
        if {"distance", "dist"} & set(map(plain_name, row[1:200])):
            continue
        if matrix_cells.has_matching_labels(rows):
            return _own(page, rows, Grade.HEADING, "the same labels on rows and columns", k, Fit.CLOSE)
        # Points may be called a, b and d, as the columns of an edge list are; but seldom from, to and length.
        worded = page.header is not None and page.header.start == k and page.header.has_words
        if _heads_a_matrix(page, row, rows) and (not worded or diagonal(rows[1:], 0) == {0}):
            fit = Fit.FAIR if worded else Fit.CLOSE
            return _own(page, rows, Grade.HEADING, "a label above each column of a square", k, fit)
    if not page.header and (commented := _under_commented_labels(page)):
        return _own(page, commented, Grade.HEADING, "labels in a comment above the rows", len(page.head))
    return None


def by_shape(page: Page) -> Claim | None:
    if not page.allows_matrix:
        return None
    if bare := matrix_cells.bare_matrix(page.grid):
        return _own(page, bare, Grade.SHAPE, "a square or triangle of numbers")
    return _near_miss(page)


def _own(page: Page, rows: Grid, grade: Grade, evidence: str, start: int = 0, fit: Fit = Fit.FAIR) -> Claim:
    return Claim("matrix", grade, evidence, rows, lambda: read_matrix(rows, size=page.size), start, fit)


def _heads_a_matrix(page: Page, row: list[str], rows: Grid) -> bool:
    if page.options.format or len(row) < 3 or len(rows) - len(row) not in (0, 1) or any(map(is_number, row)):
        return False
    return len(matrix_cells.bare_matrix(rows) or ()) == len(rows)


def _under_commented_labels(page: Page) -> Grid | None:
    """Mash starts the row of labels with #query."""
    if not len(page.above) or page.above.filled[-1] != len(page.grid) + 1 or not len(page.grid):
        return None
    rows = page.whole[np.isin(page.whole.line, np.append(page.grid.line, page.above.line[-1]))]
    same = {*rows.row(0)[1:]} == {rows.row(i, 1)[0] for i in range(1, len(rows))}
    return rows if same and matrix_cells.has_matching_labels(rows) else None


def _near_miss(page: Page) -> Claim | None:
    """Rows of numbers that are too wide for pairs, and of the wrong number for a matrix."""
    grid = page.grid
    wide = [k for k, row in enumerate(page.head) if len(row) > 5 and all(map(is_value, row[1:]))]
    if not wide and page.options.format != "matrix":
        return None
    rows = grid[wide[0] :] if wide else grid
    labelled = bool(wide) and not is_value(rows.row(0, 1)[0])
    sizes = f": it has {len(rows):,} rows of up to {rows.filled.max() - labelled:,}" if wide else ""
    error = UnrecognisedError(
        f"{page.source.name} is neither a square nor a triangle of numbers{sizes}. Give each point a row and "
        "a column, or copy the file again if it is cut off."
    )
    return Claim("matrix", Grade.LIKENESS, "rows of numbers" * bool(wide), rows, refusing(error))


def by_moved_labels(page: Page) -> Claim | None:
    """Labels that are not just at the start of their rows: in the last column, or after a number."""
    grid, tries = page.grid, 0
    if not page.allows_matrix or len(grid) < 2 or not -4 <= len(grid) - grid.filled.max() <= len(page.head):
        return None
    first, last = grid.texts(grid.column(0)[-1] + np.array([0, grid.filled[-1] - 1]))
    if not is_value(first) and first != last and not _NUMBER.fullmatch(first):
        return None
    for k in range(len(page.head)):
        sample = [_ends(grid, i) for i in (*range(k, min(k + 4, len(grid))), len(grid) - 1)]
        # A title of one cell looks like the first row of a triangle, so a second start is tried.
        if tries < 3 and (found := _move(sample, grid.row(k - 1) if k else [])):
            rows = [(int(grid.line[i]), found[0](grid.row(i))) for i in range(k, len(grid))]
            distinct = len({cells[0] for _, cells in rows}) == len(rows) > 1
            if distinct and (own := _moved(page, k, rows, found[1])):
                return own
            tries += 1
    return None


def _ends(grid: Grid, i: int) -> list[str]:
    """A row less its middle."""
    cells = grid.column(0)[i] + np.arange(grid.filled[i])
    return grid.texts(cells if len(cells) < 7 else cells[[0, 1, 2, -3, -2, -1]])


def _move(sample: list[list[str]], header: list[str]) -> tuple[Move, str] | None:
    """What brings each row's label to its start, and the evidence for it."""
    firsts, ends = [row[0] for row in sample], [row[-1] for row in sample]
    # Numbers are labels there only if the header has them too, and has not those of the first column.
    listed = len(sample) > 3 and {*ends} <= {*header} and not {*firsts} <= {*header}
    words = not any(map(is_value, ends))
    numbers_first = all(all(map(is_value, row[:-1])) for row in sample)
    if (words or listed) and max(map(len, sample)) > 1 and numbers_first:
        return lambda row: row[-1:] + row[:-1], _LAST
    if words and firsts == ends and all(len(row) > 2 and all(map(is_value, row[1:-1])) for row in sample):
        return lambda row: row[:-1] or row, "labels at both ends of the rows"
    numbered = all(re.fullmatch(rf"\[?{i + 1}[\]:.)]?", first) for i, first in enumerate(firsts[:-1]))
    named = all(len(row) > 1 and not is_value(row[1]) and all(map(is_value, row[2:])) for row in sample)
    if numbered and named:
        return lambda row: row[1:] or row, "numbered rows with labels"
    return None


def _moved(page: Page, k: int, rows: list[tuple[int, list[str]]], evidence: str) -> Claim | None:
    header, n = page.grid.row(k - 1) if k else [], len(rows)
    if len(header) >= n - 1:
        labels = header[-1:] + header[:-1] if len(header) > n and header[0] and evidence == _LAST else header
        grid = rearranged(page.source, [(int(page.grid.line[k - 1]), labels[: n + 1]), *rows])
        if matrix_cells.has_matching_labels(grid):
            read = partial(read_matrix, grid)
            return Claim("matrix", Grade.HEADING, evidence, page.grid[k - 1 :], read, k - 1, Fit.EXACT)
    body = rearranged(page.source, rows)
    square = body.filled.min() == body.filled.max()
    odd = square and diagonal(body, 1) not in ({0}, {1}, {100})
    if odd or len(matrix_cells.bare_matrix(body) or ()) != n:
        return None
    read = partial(read_matrix, body, (False, True))
    if (k - 1, [n]) in page.counts:
        return Claim("matrix", Grade.HEADING, evidence, page.grid[k - 1 :], read, k - 1, Fit.CLOSE)
    # A square mirrors its first row in its first column, which must not pass for labels.
    grade = Grade.HEADING if square and evidence == _LAST else Grade.SHAPE
    return Claim("matrix", grade, evidence, page.grid[k:], read, k * (grade == Grade.HEADING), Fit.EXACT)


def by_label_columns(page: Page) -> Claim | None:
    """Several columns of labels, such as a chromosome, a start and an end, before a square."""
    k = next((k for k, row in enumerate(page.head) if is_data(row) and not _is_heading(page, k)), 0)
    body, evidence = page.grid[k:].flush_left(), "columns of labels before a square"
    n, extra = len(body), int(body.filled.max(initial=0)) - len(body)
    if not page.allows_matrix or n < 3 or not 2 <= extra <= 12 or body.filled.min() < extra:
        return None
    square, names = replace(body, margin=body.margin + extra), page.grid.row(k - 1)[-n:] if k else []
    headed = any({*body.texts(body.column(j))} == {*names} for j in range(extra))
    # The first columns of a triangle that is cut off would pass for labels too.
    if not (headed or matrix_cells.mirrors(square, triangle=not body.holds_numbers(extra - 1))):
        return None
    read = partial(_after_labels, body, square, names)
    return Claim("matrix", Grade.SHAPE, evidence, page.grid[k - (len(names) == n) :], read)


def _is_heading(page: Page, k: int) -> bool:
    """Whether the numbers in a row are the labels of the rows below, as the starts of bins are."""
    names, below = page.head[k][k + 1 - len(page.grid) :][:3], page.grid[k + 1 : k + 4]
    rising = all(map(is_count, names)) and len({*names}) == 3 and names == sorted(names, key=int)
    titled = [j for j, cell in enumerate(page.head[k][:4]) if not is_value(cell)]
    return rising and any(below.sample(j) == names for j in titled)


def _after_labels(body: Grid, square: Grid, names: list[str]) -> Matrix:
    """The first column of different words names the points, or else the first three together."""
    matrix = read_matrix(square, (False, False), len(body))
    cells = [body.column(j) for j in range(square.margin - body.margin)]
    columns = [texts for texts in map(body.texts, cells) if len({*texts} - {""}) == len(body)]
    if not (labels := next((texts for texts in columns if not all(map(is_value, texts))), [])):
        joined, codes = joined_labels(body, cells[:3])
        labels = [joined[code] for code in codes]
        check_distinct(body.source.name, labels)
    # The header may have the points in another order than the rows.
    row = next(({label: i for i, label in enumerate(texts)} for texts in columns if {*texts} == {*names}), {})
    j = np.array([row[name] for name in names])[matrix.j] if row else matrix.j
    return replace(matrix, labels=tuple(labels), j=j, labelled=True)


def by_count(page: Page) -> Claim | None:
    """The number of points, once or twice, above bare numbers."""
    for k, (n, *again) in page.counts if page.allows_matrix else ():
        body = page.grid[k + 1 :].flush_left()
        counts = again in ([], [n]) and 1 < n <= LIMITS["points in a matrix"]
        if not counts or not len(body) or matrix_cells.is_tip(page.grid[k:]):
            continue
        if all(is_value(cell) for i in range(min(len(body), 5)) for cell in body.row(i, 5)):
            return _counted(page, k, n, body)
    return None


def _counted(page: Page, k: int, n: int, body: Grid) -> Claim | None:
    place, cells = page.grid.row_place(k), body.filled_cells()
    firsts = [body.row(i, 1)[0] for i in range(min(len(body), 50))]
    layouts = [layout for layout in matrix_cells.LAYOUTS if row_spans(layout, n)[1].sum() == len(cells)]
    by_line = [layout for layout in matrix_cells.shown_layouts(body, n) if layout in layouts]
    if not by_line and len(body) == n and is_numbering(firsts):
        layouts = []
    fits = {layout: _fit(body, layout, n, firsts, layout in by_line) for layout in by_line or layouts}
    layout = max(fits, key=fits.__getitem__, default=None)
    padded = len(body) == n and body.filled.max() <= n and diagonal(body, 0) == {0} and not by_line
    if not padded and (layout is None or (is_numbering(firsts) and fits[layout] == Fit.DOUBTFUL)):
        return None

    def read() -> Matrix:
        if padded or layout is None:
            return read_matrix(body, (False, False), n)
        if not by_line and layout != "square" and list(fits.values()).count(fits[layout]) > 1:
            raise InputError(
                f"{place}: the numbers fill a triangle of {n} points, but nothing shows if it is the upper "
                "or the lower. Put each row on a line of its own."
            )
        return matrix_cells.laid_out(place, body, cells, layout, n)

    fit = Fit.FAIR if padded or layout is None else fits[layout]
    return Claim("matrix", Grade.HEADING, "a count above bare numbers", page.grid[k:], read, k, fit)


def _fit(body: Grid, layout: str, n: int, firsts: list[str], by_line: bool) -> Fit:
    """PHYLIP's names may be numbers too. A diagonal of one value tells these rows from those."""
    first, length = row_spans(layout, n)
    if layout in ("lower", "upper"):
        ends = [body.row(i)[-(layout == "lower")] for i in range(min(len(body), 50))]
        cut_off = (is_numbering(firsts) and n > 2) or not any(parse(cell)[0] for cell in ends)
        return Fit.FAIR if by_line and not cut_off else Fit.DOUBTFUL
    cells = body.filled_cells()[(np.cumsum(length) - length + np.arange(n) - first)[:50]]
    values = {round(parse(text)[0], 6) if is_number(text) else 0 for text in body.texts(cells)}
    even = len(values) == 1 and n > 2 and not is_numbering(firsts)
    return Fit.EXACT if values == {0} or even else Fit.DOUBTFUL


def condensed(page: Page) -> Claim | None:
    """One column or row of n(n − 1)/2 numbers. Any list may be as long, so it needs --format."""
    asked, name = page.options.format == "condensed", page.source.name
    start = next((k for k, row in enumerate(page.head) if all(map(is_value, row))), len(page.grid))
    body = page.grid[start:].flush_left()
    listed = page.allows_matrix and not page.header and (len(body) == 1 or body.filled.max(initial=0) == 1)
    if not len(body) or not (asked or listed) or len(cells := body.filled_cells()) < (3 if asked else 5):
        return None
    n = (1 + math.isqrt(1 + 8 * len(cells))) // 2

    def read() -> Matrix:
        said = f"{name} is one list of {len(cells):,} numbers"
        if math.comb(n, 2) != len(cells):
            raise UnrecognisedError(f"{said}. A condensed matrix has n(n − 1)/2. Give pairs, or a matrix.")
        if not asked:
            way = Way("it is a condensed matrix, as from scipy's pdist or R's dist", {"format": "condensed"})
            raise WayOutError(f"{said}, which is one for each pair of {n:,} points.", way)
        check_limit(name, n, "points in a matrix")
        return matrix_cells.laid_out(body.row_place(0), body, cells, "upper", n)

    return Claim("condensed", Grade.SHAPE, "one list of numbers", body, read)
