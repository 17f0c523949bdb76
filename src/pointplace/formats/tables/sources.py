"""From a file or a DataFrame to its cells. Sheets and frames become CSV, so that one reader serves all."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pointplace.base.errors import InputError, unknown
from pointplace.base.ways_out import WayOutError
from pointplace.formats.options import ReadOptions
from pointplace.formats.output.tables import csv_line, csv_text
from pointplace.formats.tables.decoding import binary_kind, decode
from pointplace.formats.tables.grid import Grid, Source
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.splitting import split
from pointplace.formats.tables.unpacking import load
from pointplace.model.builders import is_frame

Found = TypeVar("Found")


class UnrecognisedError(WayOutError):
    """The cells are not the kind of table that was looked for. Another sheet may be."""


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and not binary_kind(content)


class Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        from openpyxl import load_workbook

        self._name, self._formulas = name, None
        with self._damage_refused():
            archive = zipfile.ZipFile(io.BytesIO(content))
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{name} is a zip archive. Unpack it, and name a file in it.")
            # zipfile never unpacks more of a member than its stated size.
            size = sum(item.file_size for item in archive.infolist())
            check_limit(name, size, "bytes in the unpacked workbook")
            self._values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = (item for item in archive.namelist() if "worksheets/" in item)
            if any(re.search(rb"<(\w+:)?f[ >]", archive.read(item)) for item in sheets):
                self._formulas = load_workbook(io.BytesIO(content), read_only=True)
            self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def chosen(self, sheet: str | int | None) -> list[str]:
        """The sheet that was asked for, by name or by number from 1; or else all that are not hidden."""
        if sheet is None:
            visible = [title for title in self.titles if self._values[title].sheet_state == "visible"]
            return visible or self.titles
        for key in (lambda k: self.titles[k].casefold(), lambda k: str(k + 1)):
            if found := [title for k, title in enumerate(self.titles) if key(k) == str(sheet).casefold()]:
                return found
        raise InputError(f"{self._name}: {unknown('sheet', str(sheet), self.titles)}")

    def source(self, title: str, options: ReadOptions) -> Source:
        name, rows, widest = f"{self._name}, sheet {title!r}", [], 0
        dates: list[str] = []
        with self._damage_refused():
            formulas = self._formulas and _rows(self._formulas[title])
            for cells in _rows(self._values[title]):
                typed = next(formulas) if formulas else cells
                row = [_shown(cell, entry.value, dates) for cell, entry in zip(cells, typed, strict=True)]
                while row and row[-1] is None:
                    row.pop()
                rows.append(row)
                widest = max(widest, len(row))
                check_limit(name, len(rows), "rows")
                check_limit(name, len(rows) * widest, "cells")
            data = "".join(csv_line(row + [None] * (widest - len(row))) for row in rows).encode()
        check_limit(name, len(data), "bytes")
        notes = [f"cell {cell} holds a date (if it was a label, retype it as text)" for cell in dates[:1]]
        return Source(name, data, options, "sheet", notes)

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # The zip, zlib and XML layers under openpyxl each raise their own.
            raise InputError(
                f"{self._name} is cut off or damaged, or is no .xlsx workbook ({str(error)[:80]!r}). Save it "
                "again as .xlsx or as CSV."
            ) from None


def find_table(source: Any, options: ReadOptions, recognise: Callable[[Grid], Found]) -> Found:
    """What `recognise` makes of the source; in a workbook, of the first sheet that it recognises."""
    if is_frame(source):
        return recognise(_cells(_from_frame(source, options)))
    file = load(source)
    if is_workbook(file.content):
        return _in_workbook(file.name, Workbook(file.name, file.content), options, recognise)
    notes: list[str] = []
    data = decode(file.name, file.content, options.encoding, notes)
    check_limit(file.name, len(data), "bytes")
    return recognise(_cells(Source(file.name, data, options, notes=notes)))


def _in_workbook(
    name: str, book: Workbook, options: ReadOptions, recognise: Callable[[Grid], Found]
) -> Found:
    titles, failures = book.chosen(options.sheet), []
    for k, title in enumerate(titles):
        source = book.source(title, options)
        if later := titles[k + 1 :]:
            source.notes.append(f"other sheets were not read: {', '.join(map(repr, later))} (see --sheet)")
        try:
            return recognise(_cells(source))
        except UnrecognisedError as error:
            failures.append((len(source.data), error.cause, error.ways))
    if not failures:
        raise InputError(f"{name} has no sheet of cells. Save the table on a sheet.")
    _, cause, ways = max(failures, key=lambda failure: failure[0])
    raise WayOutError(cause + " No other sheet could be read either." * (len(titles) > 1), *ways)


def _cells(source: Source) -> Grid:
    grid = split(source)
    if not len(grid):
        raise UnrecognisedError(f"{source.name} is empty. Check that it was saved or copied whole.")
    return grid


def _from_frame(frame: Any, options: ReadOptions) -> Source:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [frame.iloc[:, j].to_numpy(dtype=object, na_value=None) for j in range(frame.shape[1])]
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    text = csv_text([] if unnamed else [str(name) for name in frame.columns], zip(*columns, strict=True))
    return Source("The DataFrame", text.encode(errors="replace"), options, "frame")


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    return sheet.iter_rows()


def _shown(cell: Any, entry: Any, dates: list[str]) -> Any:
    """A cell's value as its owner sees it. A formula that was never calculated is not an empty cell."""
    value = cell.value
    if value is None:
        return None if cell.data_type == "str" else entry
    if isinstance(value, str):
        return value if cell.style_array.quotePrefix else value.strip() or None
    if isinstance(value, datetime.date):
        dates.append(cell.coordinate)
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}d}"
    return value
