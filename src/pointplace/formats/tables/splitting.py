"""From text to a Grid: find the delimiter, split, and set the comments apart."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.base.errors import InputError
from pointplace.formats.output.tables import csv_line
from pointplace.formats.tables import scanner
from pointplace.formats.tables.grid import LARGE, Grid, Source
from pointplace.formats.tables.limits import LIMITS, check_limit
from pointplace.formats.tables.numerals import is_number, is_value

_DELIMITERS = "\t;,| "
_NO_COMMENT = re.compile(r"`(?!``)|#N/A$|#[A-Z/0]+[!?]$")
_REMARK = re.compile(r"\s*(#|;(?![;\d]))")
_SAMPLE = 1 << 16


def split(source: Source, delimiter: str | None = None) -> Grid:
    """All rows that are not blank. Comments are still among them."""
    data = source.data
    delimiter = delimiter or (_delimiter(data) if source.kind == "text" else ",")
    returns = _count(data, "\r") - data.count(b"\r\n") if b"\r" in data else 0
    lines = max(_count(data, "\n"), 1) + returns + 1
    check_limit(source.name, lines - 1, "rows")
    most = len(data) // 2 + 2 if delimiter == " " else _count(data, delimiter) + lines
    start, stop = np.empty((2, min(most, LIMITS["cells"])), np.int32)
    rows = np.empty((5, lines), np.int32)
    scan = scanner.scan
    if len(data) >= LARGE:
        from pointplace.formats.tables.kernels import scan
    count, fault, line = scan(data, ord(delimiter), source.kind != "text", start, stop, rows)
    if fault == scanner.TOO_MANY_CELLS:
        check_limit(source.name, len(start) + 1, "cells")
    if fault:
        raise InputError(
            f"{source.place(line)}: a quote opens and never closes, so the file may be cut off. Close it, or "
            "copy the file again."
        )
    return Grid(source, delimiter, start, stop, rows[:, :count])


def out_of_one_column(grid: Grid) -> Grid:
    """Text that a spreadsheet took as one column, and saved in quotes or with a separator after each line."""
    source, data = grid.source, grid.source.data
    if source.kind == "text" and (mark := data[-9:].rstrip()[-1:]) in (b",", b";"):
        lines = data[:20_000].splitlines()[:-1]
        if lines and all(line.find(mark) == len(line) - 1 for line in lines):
            bare = split(replace(source, data=re.sub(mark + rb"(?=[\r\n]|$)", b"", data)))
            return bare if len(bare) else grid
    if grid.filled[-1] == 1 == grid.filled.max() and (b'"' in data or source.kind == "sheet"):
        rows = [""] * int(grid.line[-1])
        for line, text in zip(grid.line.tolist(), grid.texts(grid.column(0)), strict=True):
            rows[line - 1] = text
        if len(again := split(replace(source, data="\n".join(rows).encode(), kind="text"))):
            return again
    return grid


def rearranged(source: Source, rows: Sequence[tuple[int, Sequence[str]]]) -> Grid:
    """A grid of these cells. Each row comes with the line that it stood on, and none is blank."""
    text = "".join(_tabbed(cells) for _, cells in rows)
    grid = split(replace(source, data=text.encode(), rearranged=True), "\t")
    if len(grid) != len(rows):
        raise InputError(f"{source.name} has a row with nothing in it but marks. Remove that row.")
    grid.rows[0] = [line for line, _ in rows]
    return grid


def words_grid(source: Source, lines: Sequence[tuple[int, str]]) -> Grid:
    """The same for lines of words that spaces part. Blank ones are left out."""
    texts = [(line, " ".join(text.replace('"', " ").split())) for line, text in lines]
    data = "\n".join(text for _, text in texts if text).encode()
    grid = split(replace(source, data=data, rearranged=True), " ")
    grid.rows[0] = [line for line, text in texts if text]
    return grid


def _tabbed(cells: Sequence[str]) -> str:
    rest = "\t".join(["", *cells[1:]])
    plain = rest.count("\t") == len(cells) - 1 and not re.search(r'["\r\n]', rest)
    return csv_line(cells[:1])[:-1] + rest + "\n" if plain else csv_line(cells, "\t")


def comment_rows(grid: Grid) -> Bools:
    """Code fences, and rows that start with # or a ; that is not the delimiter. Quotes make these labels."""
    data = np.frombuffer(grid.source.data, np.uint8)
    initials = data.take(grid.start[grid.column(0)], mode="clip")
    comment = (initials == ord("#")) | (initials == ord("`"))
    comment |= (initials == ord(";")) & (grid.delimiter != ";")
    if not comment.any():
        return comment
    labelled = _labels_start_with_hash(grid, data)
    for i in np.flatnonzero(comment):
        cell, alone = grid.rows[1, i], grid.rows[3, i] == 1
        text = grid.text(cell)
        cell_text = _NO_COMMENT.match(text) or (labelled and re.match(r"#[^\s#]", text))
        comment[i] = not cell_text and (alone or text[:2] == "##" or not grid.is_quoted(cell))
    return comment


def _labels_start_with_hash(grid: Grid, data: Ints) -> bool:
    """Labels such as #7 show themselves in the second column."""
    second = grid[grid.filled > 1].column(1)
    second = second[data.take(grid.start[second], mode="clip") == ord("#")]
    return any(re.fullmatch(r"#[^\s#/!?]+", grid.text(cell)) for cell in second[:100])


def _count(data: bytes, character: str) -> int:
    view = np.frombuffer(data, np.uint8)
    pieces = (view[k : k + 2**20] for k in range(0, len(view), 2**20))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _delimiter(data: bytes) -> str:
    """The first of the usual delimiters that sets numbers apart in about as many lines as any does."""
    pieces = [data] if len(data) < 2 * _SAMPLE else [data[:_SAMPLE], data[-_SAMPLE:]]
    text = b"\n".join(pieces).decode(errors="ignore")
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip(_DELIMITERS + '"')]
    if "#" in text or ";" in text:
        lines = [line for line in lines if not _REMARK.match(line)] or lines
    lines = [re.sub(r'"([^"]*)"', _masked, line[:2000]) for line in lines[:: 1 + len(lines) // 40]]
    scores = {delimiter: sum(_parts_numbers(line, delimiter) for line in lines) for delimiter in _DELIMITERS}
    decimal = [line for line in lines if _has_decimal_commas(line)]
    if 2 * len(decimal) > scores[","] and any(len(line.split()) + line.count(",") > 3 for line in decimal):
        scores[","] = 0
    if not any(scores.values()):
        scores = {delimiter: sum(delimiter in line for line in lines) for delimiter in ",;\t| "}
    # Titles and labels have spaces and numbers too, so spaces need a larger lead than the others.
    enough = max(score / (3 if delimiter == " " else 2) for delimiter, score in scores.items())
    return next(delimiter for delimiter, score in scores.items() if score >= enough)


def _masked(quoted: re.Match[str]) -> str:
    return "0" if is_number(quoted[1]) else "q"


def _parts_numbers(line: str, delimiter: str) -> bool:
    if delimiter != " " and delimiter not in line:
        return False
    cells = line.split() if delimiter == " " else line.split(delimiter)
    if delimiter == "\t" and (cells[0].endswith((",", ";")) or len(line.strip().split("\t")) == 1):
        return False
    return len(cells) > 1 and any(cell.strip() and is_value(cell) for cell in cells[:20])


def _has_decimal_commas(line: str) -> bool:
    """As in `A B 1,5`, where spaces part the cells."""
    return "," in line and all(is_number(word) and word[-1] != "," for word in line.split() if "," in word)
