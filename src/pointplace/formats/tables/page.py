"""A grid as the readers look at it: the comments set apart, and the rows that may announce a table."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pointplace.formats.options import ReadOptions
from pointplace.formats.tables.grid import Grid, Source
from pointplace.formats.tables.headers import Header, find_header
from pointplace.formats.tables.numerals import is_count, is_data, is_number, is_value
from pointplace.formats.tables.splitting import comment_rows, out_of_one_column, split
from pointplace.formats.tables.wording import is_prose

MOST_TITLES = 100
_FOOTNOTE = re.compile(r"(?i:notes?|sources?|legend|key|units?|n\.?b)\b ?[:.]|[*†‡]+ ?\w|[a-z][.)] \w")
_CAPTION = b"Table. Estimates of"
"""MEGA writes this, and some lines on its method, under a matrix that it exports."""


@dataclass(frozen=True)
class Page:
    whole: Grid
    grid: Grid
    """The rows that are no comments."""
    remarks: Grid
    size: int | None = None
    """The number of points, where another matrix has settled it."""
    footnote: int = 0
    """The line from which text under the table was set apart with the comments."""

    @property
    def source(self) -> Source:
        return self.whole.source

    @property
    def options(self) -> ReadOptions:
        return self.source.options

    def allows(self, *formats: str) -> bool:
        return self.options.format in (None, *formats)

    @property
    def allows_matrix(self) -> bool:
        """Recombination fractions come as matrices too."""
        return self.allows("matrix", "linkage", "mash") and not self.options.columns

    @cached_property
    def above(self) -> Grid:
        """The comments above the first other row."""
        return self.remarks[self.remarks.line < self.grid.line[0]] if len(self.grid) else self.remarks

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows up to the second that holds data. A header or a count is among them."""
        rows: list[list[str]] = []
        data_rows = 0
        while len(rows) < min(len(self.grid), MOST_TITLES) and data_rows < 2:
            rows.append(self.grid.row(len(rows), 1000))
            data_rows += not self.options.columns and is_data(rows[-1])
        return rows

    @cached_property
    def header(self) -> Header | None:
        return find_header(self.whole, self.grid, self.remarks, self.head)

    @cached_property
    def counts(self) -> list[tuple[int, list[int]]]:
        """The first few rows that hold one or two whole numbers and nothing else, with those numbers."""
        lines = [(k, " ".join(row[:20]).split()) for k, row in enumerate(self.head)]
        counts = [(k, words) for k, words in lines if len(words) in (1, 2) and all(map(is_count, words))]
        return [(k, [*map(int, words)]) for k, words in counts[:4]]

    @cached_property
    def opening(self) -> str:
        """The start of the text in small letters, for formats that have keywords."""
        return self.source.data[:20_000].decode(errors="ignore").lower().replace("\r", "\n")

    def lines(self) -> list[str]:
        """Each line, with spaces for whatever delimiter and quotes a spreadsheet has put in."""
        data, whole = self.source.data, self.whole
        if whole.delimiter in " \t" and b'"' not in data:
            return ["" if line[:3] == b"```" else line.decode() for line in data.splitlines()]
        lines = [""] * int(whole.line[-1])
        for i, line in enumerate(whole.line.tolist()):
            lines[line - 1] = " ".join(whole.row(i, len(data))).replace("\n", " ")
        return lines

    def titles(self, rows: Grid) -> str:
        """The last few titles and comments above these rows."""
        end = int(np.searchsorted(self.whole.line, rows.line[0])) if len(rows) else 0
        return " ".join(" ".join(self.whole.row(i, 30)) for i in range(max(end - 5, 0), end))[:2000]


def page_of(whole: Grid, size: int | None = None) -> Page:
    whole = out_of_one_column(whole)
    if whole.delimiter == "\t" and whole.filled.max() == 2:  # Spaces part the labels, and a tab the number.
        whole = split(whole.source, " ")
    comment = comment_rows(whole)
    if (caption := whole.source.data.find(_CAPTION, -5000)) > 0:
        below = whole.start[whole.column(0)] >= caption
        last = whole[~below][-2:]
        comment |= below & any(is_number(last.row(i)[-1]) for i in range(len(last)))
    grid = whole[~comment] if comment.any() else whole
    if footnote := _footnote(grid):
        comment |= whole.line >= footnote
        grid = whole[~comment]
    return Page(whole, grid, whole[comment], size, footnote)


def _footnote(grid: Grid) -> int:
    """The first of the lines of text under the last row of numbers, or 0."""
    first = len(grid)
    while first > max(2, len(grid) // 2, len(grid) - 20) and _is_text(grid, first - 1):
        first -= 1
    return int(grid.line[first]) if first < len(grid) and any(map(is_number, grid.row(first - 1))) else 0


def _is_text(grid: Grid, i: int) -> bool:
    """Whether a row reads as a sentence or a note, and not as labels and values."""
    cells, start = [*filter(None, grid.row(i, 100))] or [""], grid.column(0)[i]
    if is_value(cells[0]) or (grid.delimiter == " " and grid.is_quoted(start)):
        return False
    text, data, values = " ".join(cells), grid.source.data, sum(map(is_value, cells[1:]))
    marked, prose = bool(_FOOTNOTE.match(text)), is_prose(re.findall(r"\w+", text))
    if grid.delimiter == " ":
        unlike = grid.filled[i] != grid.filled[i - 1] and len(cells) > 2 * values + 1
        return len(cells) > 1 and (marked or prose) and (unlike or not values or cells[0].endswith(":"))
    if values and not (marked and ":" in cells[0]):
        return False
    if data.find(cells[0].encode(), 0, grid.start[start]) >= 0:  # It has been a label.
        return False
    # A triangle may end in a lone label, and so may a file that is cut off.
    if marked or sum(map(bool, grid.row(i - 1))) == 2 or " " not in cells[0]:
        return marked
    return (prose or data.endswith((b"\n", b"\r"))) if len(cells) == 1 else prose and text.endswith(".")
