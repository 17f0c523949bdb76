"""Many cells at once, as numbers or as labels."""

import re
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.tables.grid import LARGE, Grid
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.numerals import COMMA, DOUBTFUL, POINT, UNREAD, is_count, is_number, parse

_NAMES = {POINT: "point", COMMA: "comma"}
_SAID = {"point": POINT, ".": POINT, "comma": COMMA, ",": COMMA}


def read_labels(grid: Grid, cells: Ints, limit: str = "points") -> tuple[tuple[str, ...], Ints]:
    """The different labels in order of appearance, and each cell's index into them."""
    codes, examples = grid.distinct(cells)
    check_limit(grid.source.name, len(examples), limit)
    texts = grid.texts(examples)
    # An accent may be stored with its letter or after it, and both look the same.
    index: dict[str, int] = {}
    merged = [index.setdefault(normalize("NFC", text), len(index)) for text in texts]
    if "" in index:
        cell = examples[merged.index(index[""])]
        raise InputError(f"{grid.place(cell)}: the label is empty. Fill it in, or remove the row.")
    if len(index) == len(texts):
        return tuple(texts), codes
    return tuple(texts[k] for k in np.unique(merged, return_index=True)[1]), np.array(merged)[codes]


def joined_labels(grid: Grid, parts: Sequence[Ints]) -> tuple[tuple[str, ...], Ints]:
    """The same where several cells name a point, as chr7, 200 and 250 name chr7:200-250."""
    labels, codes = read_labels(grid, parts[0])
    for k, cells in enumerate(parts[1:]):
        names, own = plain_digits(*read_labels(grid, cells))
        finer, firsts = combined(codes, own)
        check_limit(grid.source.name, len(firsts), "points")
        mark = "-" if k and is_count(names[0]) else ":"
        labels, codes = tuple(labels[codes[row]] + mark + names[own[row]] for row in firsts), finer
    return labels, codes


def plain_digits(names: tuple[str, ...], codes: Ints) -> tuple[tuple[str, ...], Ints]:
    """The coordinates 100,000 and 100000.0, and R's 1e+05, are all 100000."""
    index: dict[str, int] = {}
    whole = (f"{parse(name)[0]:.0f}" if "+" in name and parse(name)[0] % 1 == 0 else name for name in names)
    whole = (normalize("NFKC", name) if is_number(name) else name for name in whole)
    plain = (re.sub(r"\W(?=\d{3}\b)|\.0$", "", name) if is_number(name) else name for name in whole)
    merged = [index.setdefault(name, len(index)) for name in plain]
    return tuple(index), np.array(merged)[codes]


def combined(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Number the pairs of two codes as they first appear. Returns each row's number and each number's row."""
    size = int(other.max()) + 1
    keys = one * size + other
    if (int(one.max()) + 1) * size > len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    first = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    order = np.argsort(first)
    return np.argsort(order)[keys], first[order[: np.count_nonzero(first < len(keys))]]


def read_numbers(grid: Grid, cells: Ints) -> Floats:
    """NaN where missing. The cells settle the decimal mark together, so give all of a file's in one call."""
    values, marks = _numerals(grid, cells)
    if grid.source.kind != "text":
        marks[marks & POINT > 0] = 0  # These were numbers before they were written out.
    examples = {
        mark: int(cells[np.argmax(found)])
        for mark in (POINT, COMMA, POINT + DOUBTFUL, COMMA + DOUBTFUL)
        if (found := marks == mark).any()
    }
    decimal = _decimal_mark(grid, examples)
    other = POINT + COMMA - decimal
    if other in examples:
        raise InputError(
            f"{_quote(grid, examples[other])} has a decimal {_NAMES[other]}, but "
            + (f"{grid.text(examples[decimal])!r} has" if decimal in examples else "this --decimal names")
            + f" a decimal {_NAMES[decimal]}. Use one mark for all numbers."
        )
    if other + DOUBTFUL in examples:
        grouped = marks == other + DOUBTFUL
        values[grouped] = np.round(1000 * values[grouped])
        text = grid.text(examples[other + DOUBTFUL])
        grid.source.notes.append(f"the {_NAMES[other]} in {text!r} groups thousands (see --decimal)")
    return values


def _numerals(grid: Grid, cells: Ints) -> tuple[Floats, Ints]:
    if len(grid.source.data) >= LARGE:
        from pointplace.formats.tables import kernels

        cells = cells.astype(np.int32, copy=False)
        values, marks = kernels.numerals(grid.source.data, grid.start, grid.stop, cells)
    else:
        values, marks = np.empty(len(cells)), np.full(len(cells), UNREAD, np.uint8)
    rest = np.flatnonzero(marks == UNREAD)
    codes, examples = grid.distinct(cells[rest])
    parsed = np.array([parse(text) for text in grid.texts(examples)]).reshape(-1, 2)
    for k in np.flatnonzero(parsed[:, 1] == UNREAD):
        parsed[k] = _as_missing(grid, int(examples[k]))
    values[rest], marks[rest] = parsed[codes, 0], parsed[codes, 1]
    return values, marks


def _as_missing(grid: Grid, cell: int) -> tuple[float, int]:
    """A cell that is no number is refused, unless the user has said that it stands for a missing one."""
    text, missing = grid.text(cell), grid.source.options.missing
    if missing is not None and text.casefold() == str(missing).casefold():
        return np.nan, 0
    way_out = "Correct it, or leave the cell empty if there is no value."
    if grid.source.kind == "sheet" and text.startswith("="):
        way_out = "The formula has no stored value: open the workbook and save it again."
    wordy = missing is None and len(text) < 20 and bool(re.fullmatch(r"[^\W\d]([^\W\d]|[ ./])*|\*+", text))
    ways = [Way('it means "not measured"', {"missing": text})] * wordy
    raise WayOutError(f"{_quote(grid, cell)} is not a number. {way_out}", *ways)


def _decimal_mark(grid: Grid, examples: dict[int, int]) -> int:
    if grid.source.options.decimal:
        return _SAID[grid.source.options.decimal]
    if sure := [mark for mark in (POINT, COMMA) if mark in examples]:
        return min(sure, key=examples.__getitem__)
    if COMMA + DOUBTFUL in examples:
        raise WayOutError(
            f"{_quote(grid, examples[COMMA + DOUBTFUL])} may have a decimal comma, or a comma between "
            "thousands.",
            Way("the comma is decimal", {"decimal": "comma"}),
            Way("it groups thousands", {"decimal": "point"}),
        )
    if POINT + DOUBTFUL in examples and grid.delimiter == ";":
        text = grid.text(examples[POINT + DOUBTFUL])
        grid.source.notes.append(
            f"{text!r} was taken as a decimal (if it is thousands, give --decimal comma)"
        )
    return POINT


def _quote(grid: Grid, cell: int) -> str:
    return f"{grid.place(cell)}: {grid.text(cell)[:40]!r}"
