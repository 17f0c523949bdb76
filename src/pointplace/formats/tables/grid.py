"""The cells of a text file, a sheet or a DataFrame, as spans of one UTF-8 buffer."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.formats.options import ReadOptions
from pointplace.formats.output.tables import unguarded
from pointplace.formats.tables.numerals import is_value

LARGE = 1_000_000
"""From this many bytes, compiled loops repay the import of numba."""


@dataclass(frozen=True)
class Source:
    """Text that is being read, and what its reader has to tell the user."""

    name: str
    data: bytes
    options: ReadOptions
    kind: str = "text"
    """Or "sheet" or "frame", which were written out as CSV, or "array", which has no text."""
    notes: list[str] = field(default_factory=list)
    rearranged: bool = False
    """Whether a reader has laid the cells out again, so that they keep their lines but not their columns."""
    solve_notes: list[str] = field(default_factory=list)
    """Notes on how the data became the problem that `solve` takes. `map` makes another."""

    def place(self, line: int, column: int | None = None) -> str:
        column = None if self.rearranged else column
        if self.kind == "frame":
            return f"{self.name}, " + (f"position {line - 2}" if line > 1 else "columns")
        if self.kind == "sheet" and column is not None and column < 16384:
            from openpyxl.utils import get_column_letter

            return f"{self.name}, cell {get_column_letter(column + 1)}{line}"
        where = f"{self.name}, {'row' if self.kind == 'sheet' else 'line'} {line}"
        return where if column is None else f"{where}, column {column + 1}"


@dataclass(frozen=True)
class Grid:
    """Some rows, none of them blank. A cell is known by its index into `start` and `stop`."""

    source: Source
    delimiter: str
    start: Ints
    stop: Ints
    rows: Ints
    """As `scanner.scan` fills them in."""
    margin: int = 0
    """The empty columns that were taken off the left."""

    def __len__(self) -> int:
        return self.rows.shape[1]

    def __getitem__(self, rows: slice | Bools | Ints) -> Grid:
        return replace(self, rows=self.rows[:, rows])

    @property
    def line(self) -> Ints:
        return self.rows[0]

    @property
    def width(self) -> Ints:
        return self.rows[2] - self.margin

    @property
    def filled(self) -> Ints:
        """The widths, less empty cells at the end."""
        return self.rows[3] - self.margin

    def flush_left(self) -> Grid:
        return replace(self, margin=max(self.margin, int(self.rows[4].min()))) if len(self) else self

    def column(self, j: int) -> Ints:
        """The cells of a column that every row has."""
        return self.rows[1] + (self.margin + j)

    def row(self, i: int, most: int = 100_000) -> list[str]:
        first, filled = int(self.rows[1, i]) + self.margin, int(self.rows[3, i]) - self.margin
        return self.texts(slice(first, first + min(filled, most)))

    def texts(self, cells: Ints | slice) -> list[str]:
        data, texts = self.source.data, []
        for left, right in zip(self.start[cells].tolist(), self.stop[cells].tolist(), strict=True):
            text = data[left:right].decode()
            text = text.replace('""', '"') if left and data[left - 1] == 34 else text.strip()
            texts.append(unguarded(text) if text[:1] == "'" else text)
        return texts

    def sample(self, j: int) -> list[str]:
        """The first cells of a column."""
        head = self[:50]
        return self.texts(head[head.width > j].column(j))

    def holds_numbers(self, j: int) -> bool:
        return all(map(is_value, self.sample(j)))

    def spread(self, size: int) -> Grid:
        """At most so many rows: a third from each end, and a third from all over the rest."""
        if (n := len(self)) <= size:
            return self
        end = size // 3
        return self[np.r_[:end, end : n - end : (n - 2 * end) // end + 1, n - end : n]]

    def is_quoted(self, cell: int) -> bool:
        return self.source.data[self.start[cell] - 1 : self.start[cell]] == b'"'

    def text(self, cell: int) -> str:
        return self.texts(slice(cell, cell + 1))[0]

    def distinct(self, cells: Ints) -> tuple[Ints, Ints]:
        """Number the different cells as they first appear. Returns each one's number, and a cell for each."""
        data = self.source.data
        if len(data) >= LARGE:
            from pointplace.formats.tables import kernels

            return kernels.distinct(data, self.start, self.stop, cells.astype(np.int32, copy=False))
        index: dict[bytes, int] = {}
        spans = zip(self.start[cells].tolist(), self.stop[cells].tolist(), strict=True)
        codes = np.array([index.setdefault(data[left:right], len(index)) for left, right in spans], np.int64)
        return codes, cells[np.unique(codes, return_index=True)[1]]

    def filled_cells(self) -> Ints:
        """All cells that are not empty, row by row."""
        filled = self.filled
        cells = np.repeat(self.column(0) - (np.cumsum(filled) - filled), filled) + np.arange(filled.sum())
        return cells[self.stop[cells] > self.start[cells]]

    def row_place(self, i: int) -> str:
        return self.source.place(int(self.line[i]))

    def place(self, cell: int) -> str:
        i = np.searchsorted(self.rows[1], cell, side="right") - 1
        return self.source.place(int(self.line[i]), int(cell - self.rows[1, i]))
