"""Rows under a header, whose columns have roles."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.formats.tables.cells import joined_labels, read_labels, read_numbers
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.units import Unit, stated_unit, unit_named, unit_of
from pointplace.model.matrices import check_distinct
from pointplace.model.measurements import refuse_first

Column = TypeVar("Column")


@dataclass(frozen=True)
class Table:
    body: Grid
    columns: Mapping[str, int]
    """The column of each role. Further columns that name a point or a trace have roles such as a+, a++."""
    width: int
    """The cells that a row should have."""
    header: Sequence[str] = ()
    counts: tuple[str, int, int | None] | None = None
    """The place of a line that states the number of points and perhaps that of rows, and those numbers."""
    titles: str = ""
    """What stands above rows that have no header."""

    def name(self, role: str) -> str:
        return self.header[self.columns[role]] if self.header else ""

    def title(self, j: int) -> str:
        """What a message calls a column."""
        return repr(self.header[j][:40]) if self.header and self.header[j] else f"column {j + 1}"

    def parts(self, role: str) -> list[int]:
        return [j for own, j in self.columns.items() if own.rstrip("+") == role]

    def with_trace(self, *further: int) -> dict[str, dict[str, str]]:
        """The option by which these columns name a trace too."""
        return {"columns": {"trace": "+".join(str(j + 1) for j in [*self.parts("trace"), *further])}}

    def unit(self, role: str) -> Unit:
        own = unit_of(self.name(role))
        return own if own.sign else stated_unit(self.body.source.data, self.name(role) or role, role in "xyz")

    def in_plain_unit(self, role: str, numbers: Floats) -> Floats:
        """Numbers in a unit such as 100 nm become numbers in nm."""
        sign, scale = self.unit(role)
        if scale == 1:
            return numbers
        self.body.source.notes.append(f"{role} was converted from {scale:g} {sign} to {sign}")
        with np.errstate(over="ignore"):
            return numbers * scale

    def passed_over(self) -> list[int]:
        """The columns with no role, other than the nameless one in which R and pandas number rows."""
        unused = [j for j in range(self.width) if j not in self.columns.values()]
        return [j for j in unused if j or not self.header or self.header[0]]

    def note_passed_over(self) -> None:
        names = [self.title(j).removeprefix("column ") for j in self.passed_over()]
        if names:
            more = f" and {len(names) - 30:,} more" * (len(names) > 30)
            self.body.source.notes.append(f"columns passed over: {', '.join(names[:30])}{more}")

    def check_unit_column(self) -> None:
        """Rows that state their units must agree."""
        for j in self.passed_over() if self.header else ():
            if self.header[j].casefold() in ("unit", "units") and j < self.body.width.min():
                cells = self.body.distinct(self.body.column(j))[1][:100]
                units = {unit_named(self.body.text(cell)): cell for cell in cells.tolist()}
                if len(known := [unit for unit in units if unit]) > 1:
                    raise InputError(
                        f"{self.body.place(units[known[1]])}: this row is in {known[1]}, and an earlier "
                        f"one in {known[0]}. Convert all rows to one unit."
                    )

    def check_rows(self) -> None:
        body, name = self.body, self.body.source.name
        if not len(body):
            raise InputError(f"{name} has a header and no rows. Check that it was saved or copied whole.")
        width, filled = body.width, body.filled
        short = width <= max(self.columns.values())
        if len(body) > 1 and not body.source.data.endswith((b"\n", b"\r")):
            short[-1] |= width[-1] < min(self.width, width[:-1].min())
        refuse_first(
            short,
            lambda i: (
                f"{body.row_place(i)}: the row has only {width[i]} of {self.width} cells"
                + ", so it may be cut off" * (i == len(body) - 1)
                + ". Complete it, with NA for a missing value, or start it with # if it is a remark."
            ),
        )
        # A cell past the last column could be half of a number or a label. On a sheet it cannot.
        for i in np.flatnonzero(filled > self.width).tolist() if body.source.kind == "text" else ():
            if not body.row(i)[self.width].startswith(("#", ";")):
                raise InputError(
                    f"{body.row_place(i)}: the row has {filled[i]} cells, not {self.width}. Put quotes "
                    f"around a label or number that contains {body.delimiter!r}, or give each column a name."
                )

    def numbers(self, *roles: str) -> list[Floats]:
        cells = row_by_row(self.body, [self.columns[role] for role in roles])
        return list(read_numbers(self.body, cells).reshape(-1, len(roles)).T)

    def labels(self, role: str, limit: str = "points") -> tuple[tuple[str, ...], Ints]:
        return read_labels(self.body, self.body.column(self.columns[role]), limit)

    @property
    def point_columns(self) -> list[tuple[int, int]]:
        """For each part of a point's name, its column at the one end and at the other."""
        if len(self.parts("a")) != len(self.parts("b")):
            raise InputError(f"{self.body.source.name}: this --columns must give a and b equally many.")
        return list(zip(self.parts("a"), self.parts("b"), strict=True))

    def ends(self) -> tuple[tuple[str, ...], Ints, Ints]:
        """The labels of columns a and b together, and each row's two indices into them."""
        labels, codes = joined_labels(self.body, [row_by_row(self.body, pair) for pair in self.point_columns])
        check_distinct(self.body.source.name, labels)
        place, points, rows = self.counts or ("", len(labels), None)
        if points != len(labels) or rows not in (None, len(self.body)):
            stated, found = ("", "") if rows is None else (f" and {rows} pairs", f" and {len(self.body)}")
            raise InputError(
                f"{place} states {points} points{stated}, but the rows have {len(labels)}{found}. Copy the "
                "file again if it is cut off, or else correct that line."
            )
        return labels, codes[0::2], codes[1::2]


def row_by_row(body: Grid, columns: Sequence[int]) -> Ints:
    """The cells of these columns, in the order that passes over the text once."""
    return np.column_stack([body.column(j) for j in columns]).ravel()


def as_roles(role: str, columns: Iterable[Column]) -> dict[str, Column]:
    return {role + "+" * k: column for k, column in enumerate(columns)}
