"""The sheets of an .xlsx workbook, each written out as CSV so that one reader serves both."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pointplace.base.errors import InputError, unknown
from pointplace.formats.options import ReadOptions
from pointplace.formats.output.tables import csv_line
from pointplace.formats.tables.decoding import binary_kind
from pointplace.formats.tables.grid import Source
from pointplace.formats.tables.limits import check_limit


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and not binary_kind(content)


class Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        from openpyxl import load_workbook

        self._name, self._formulas = name, None
        with self._damage_refused():
            archive = zipfile.ZipFile(io.BytesIO(content))
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(
                    f"{name} is a zip archive, and no workbook. Unpack it, and name a file in it."
                )
            # zipfile never unpacks more of a member than its stated size.
            check_limit(
                name, sum(item.file_size for item in archive.infolist()), "bytes in the unpacked workbook"
            )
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
