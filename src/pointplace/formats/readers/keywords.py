"""The formats that keywords announce, and that hold nothing but distances: Nexus, MEGA, TSPLIB and EMBOSS."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from pointplace.base.errors import InputError, unknown
from pointplace.formats.readers.common.matrix_cells import LAYOUTS, laid_out, row_spans, shown_layouts
from pointplace.formats.readers.common.reading import Claim, Grade
from pointplace.formats.tables.limits import check_limit
from pointplace.formats.tables.numerals import is_count, is_value
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.splitting import words_grid
from pointplace.model.matrices import Matrix

Row = tuple[int, str, list[str]]
"""A point's first line, its label and its values."""

_SIGNATURES = {
    "Nexus": (("#nexus", "begin"), r"#nexus\b|begin[\s,;]+distances\b"),
    "MEGA": (("#mega", "1] #"), r"#mega\b|\[ *1\][ \t]+#\S"),  # Its export as text only numbers the names.
    "TSPLIB": (("_section",), r"(edge_weight|node_coord)_section\b"),
}
"""Words that are quick to look for, and how a line then starts."""
_TOKEN = re.compile(r"'(?:[^'\n]|'')*'|[^\s;]+|;")
# A spreadsheet that parts cells at semicolons has taken those that end the commands.
_END = r"(?=;|^[ \t]*end(?:block)?[ \t]*;?$|\Z)"
_FLAGS = re.IGNORECASE | re.DOTALL | re.MULTILINE
_MARK = re.compile(r"(?<![^\s\]])'(?:[^'\n]|''){0,500}'|[\[\]]")
_GROUP = re.compile(r"_?\{[^{}]*\}$")
_SETTING = re.compile(r"\s*([A-Z_]+)[\s:=]*(\w*)")
_SECTION = re.compile(r"\s*(\w+_SECTION|EOF)\b[\s:]*", re.IGNORECASE)
_TSPLIB_LAYOUTS = {"FULL_MATRIX": "square"} | {
    f"{half.upper()}{'_DIAG' * diagonal}_{by}": (half if by == "ROW" else other) + " with diagonal" * diagonal
    for by in ("ROW", "COL")  # The columns of one triangle are the rows of the other.
    for diagonal in (False, True)
    for half, other in (("upper", "lower"), ("lower", "upper"))
}


def claims(page: Page) -> Iterator[Claim]:
    for (name, (words, start)), read in zip(_SIGNATURES.items(), (_nexus, _mega, _tsplib), strict=True):
        allowed = page.allows_matrix or page.allows(name.lower())
        marked = allowed and any(word in page.opening for word in words)
        if marked and re.search(rf'^[ \t",;]*({start})', page.opening, re.MULTILINE):
            yield Claim(name.lower(), Grade.SIGNATURE, "its keywords", page.whole, partial(read, page))
    titled = "-----" in page.opening and re.search(r'distance[ ,;\t]matrix[\s,;"]+-{5}', page.opening)
    if titled and page.allows_matrix and (rows := _emboss_rows(page)):
        yield Claim("emboss", Grade.SIGNATURE, "its title", page.whole, partial(_emboss, page, rows))


def _without_brackets(text: str) -> str:
    """Comments may nest and span lines, whose ends stay. Brackets in a quoted name are none."""
    kept, depth, start = [], 0, 0
    for mark in _MARK.finditer(text):
        if mark[0] == "[":
            if not depth:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif mark[0] == "]" and depth:
            depth -= 1
            if not depth:
                kept.append(" " + "\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    return "".join([*kept, text[start:]])


def _setting(text: str, key: str) -> str:
    """The last value that the text gives the key, in small letters; or ""."""
    return "".join(re.findall(rf"\b{key}\s*=\s*([^\s;]+)", text.lower())[-1:])


def _nexus(page: Page) -> Matrix:
    """Its first DISTANCES block."""
    name = page.source.name
    text = _without_brackets("\n".join("" if line.startswith("# ") else line for line in page.lines()))
    blocks = list(islice(re.finditer(r"\bbegin\s+distances\b", text, _FLAGS), 2))
    start = re.compile(r"(?:^|;)[ \t]*matrix\b", _FLAGS).search(text, blocks[0].end()) if blocks else None
    if not start:
        raise InputError(f"{name} is a Nexus file with no MATRIX in a DISTANCES block. Export the distances.")
    page.source.notes.extend(["only the first DISTANCES block was read"] * (len(blocks) > 1))
    line = text.count("\n", 0, start.end()) + 1
    place, before, own = page.source.place(line), text[: start.start()], text[blocks[0].end() : start.start()]
    taxa = re.findall(rf"\btaxlabels\b((?:'[^'\n]*'|.)*?){_END}", before, _FLAGS)
    labels = [_label(token) for token in _TOKEN.findall("".join(taxa[-1:]))]
    lines = list(_lines(text[start.end() :], line, _setting(own, "missing")))
    named = {tokens[0] for _, tokens in lines if tokens and not is_value(tokens[0])}
    size = _setting(before, "ntax") or str(len(labels or named))
    if not is_count(size) or not int(size):
        raise InputError(f"{place}: the number of points is not stated. Add DIMENSIONS NTAX=7; or the like.")
    check_limit(place, n := int(size), "points in a matrix")
    layout = _layout(own, [len(tokens) - _is_on(own, "labels", True) for _, tokens in lines if tokens], n)
    lengths = row_spans(layout, n)[1].tolist()
    if layout == "square" and not _is_on(own, "diagonal", True):
        lengths = [n - 1] * n
    if not _is_on(own, "labels", True):
        if _is_on(own, "interleave", False) or len(labels) not in (0, n):
            raise InputError(
                f"{place}: the rows have no labels, and cannot be matched to the taxa. Add them."
            )
        rows = _in_turn(lines, lengths, labelled=False)
    else:
        rows = _interleaved(lines) if _is_on(own, "interleave", False) else _in_turn(lines, lengths, True)
        # A row may give a taxon's number in place of its name.
        taxon = {str(k): label for k, label in enumerate(labels, 1)} | {label: label for label in labels}
        labels = [taxon.get(label, label) for _, label, _ in rows]
    for (line, label, values), length in zip(rows, [*lengths, -1], strict=False):
        if len(values) != length or (label and not all(map(is_value, values[:1] + values[-1:]))):
            raise InputError(
                f"{page.source.place(line)}: the row does not fit {n} points in the layout {layout!r}. "
                "Correct it, NTAX or FORMAT, or copy the file again if it is cut off."
            )
    for k, (_, _, values) in enumerate(rows):
        values[k:k] = ["0"] * (layout == "square" and len(values) < n)
    if len(rows) < n:
        raise InputError(f"{place}: the matrix has {len(rows)} rows for {n} points. Copy the file again.")
    grid = words_grid(page.source, [(line, " ".join(values)) for line, _, values in rows])
    return laid_out(place, grid, grid.filled_cells(), layout, n, labels)


def _layout(settings: str, lengths: list[int], n: int) -> str:
    """Where FORMAT is silent, the lengths of the lines outweigh the standard's default."""
    if not re.search("triangle|diagonal", settings, re.IGNORECASE):
        shown = (layout for layout in LAYOUTS if row_spans(layout, n)[1].tolist() == lengths)
        return next(shown, "lower with diagonal")
    layout = {"both": "square", "upper": "upper"}.get(_setting(settings, "triangle"), "lower")
    return layout + " with diagonal" * (layout != "square" and _is_on(settings, "diagonal", True))


def _is_on(settings: str, word: str, default: bool) -> bool:
    settings = re.sub(r"=\s*no\s", "=no;", settings.lower())
    if re.search(rf"\bno\s*{word}\b|\b{word}\s*=\s*(no|false)\b", settings):
        return False
    return default or bool(re.search(rf"\b{word}\b", settings, re.IGNORECASE))


def _label(token: str) -> str:
    return token[1:-1].replace("''", "'") if len(token) > 2 and token[0] == token[-1] == "'" else token


def _lines(text: str, first: int, missing: str) -> Iterator[tuple[int, list[str]]]:
    """The tokens of each line of the matrix."""
    for line, content in enumerate(text.split("\n"), first):
        tokens = _TOKEN.findall(content)
        tokens[1:] = ["NA" if token.lower() == missing else token for token in tokens[1:]]
        if content.strip(" \t;").lower() in ("end", "endblock"):
            return
        yield line, tokens[: tokens.index(";")] if ";" in tokens else tokens
        if ";" in tokens:
            return


def _in_turn(lines: list[tuple[int, list[str]]], lengths: list[int], labelled: bool) -> list[Row]:
    """Rows follow each other whatever the lines. What is left over makes one row too many."""
    tokens, rows = ((line, token) for line, own in lines for token in own), []
    for length in [*lengths, 1]:
        taken = list(islice(tokens, length + labelled))
        if taken or not (labelled or length):
            line, label = taken[0] if taken else (0, "")
            rows.append((line, _label(label) * labelled, [token for _, token in taken[labelled:]]))
    return rows


def _interleaved(lines: list[tuple[int, list[str]]]) -> list[Row]:
    rows: dict[str, Row] = {}
    for line, (label, *values) in (entry for entry in lines if entry[1]):
        rows.setdefault(_label(label), (line, _label(label), []))[2].extend(values)
    return list(rows.values())


def _mega(page: Page) -> Matrix:
    """Settings, a #name for each point, then a triangle without its diagonal."""
    name, text = page.source.name, _without_brackets("\n".join(page.lines()))
    lines = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    # A remark has a space after its #, unless the names all have.
    if sum(bool(re.match(r"#\S", line)) for _, line in lines) > 2:
        lines = [(k, line) for k, line in lines if not re.match(r"#(\s|$)", line)]
    marked = [line[0] == "#" and line.lower() != "#mega" for _, line in lines]
    end = max((k + 1 for k, mark in enumerate(marked) if mark), default=0)
    start = max((k + 1 for k, mark in enumerate(marked[:end]) if not mark), default=0)
    settings = " ".join(line for _, line in lines[:start])
    names = [_GROUP.sub("", line[1:].strip()) for _, line in lines[start:end]]
    kind = _setting(settings, "datatype") or "distance"
    followed = end < len(lines) and is_value(lines[end][1].split()[0])
    if not (kind.startswith("dist") and len(names) > 1 and all(names) and followed):
        raise InputError(
            f"{name} is a MEGA file, but has no list of #names with distances below it. If it holds "
            "sequences, let MEGA compute their pairwise distances, and export those."
        )
    place, n = page.source.place(lines[start][0]), len(names)
    check_limit(place, n, "points in a matrix")
    if (stated := _setting(settings, "ntaxa") or _setting(settings, "nseqs")) and stated != str(n):
        raise InputError(f"{place}: there are {n} names, and NTaxa is {stated}. Correct one of them.")
    grid = words_grid(page.source, lines[end:])
    shown = [layout for layout in shown_layouts(grid, n) if layout in ("lower", "upper")]
    layout = _setting(settings, "dataformat")[:5] or next(iter(shown), "lower")
    if layout not in (shown or ("lower", "upper")):
        raise InputError(
            f"{grid.row_place(0)}: the rows are not the triangle that DataFormat names. Correct it, to "
            "LowerLeft or UpperRight."
        )
    return laid_out(place, grid, grid.filled_cells(), layout, n, names)


def _tsplib(page: Page) -> Matrix:
    """Explicit weights, in each of their layouts."""
    settings: dict[str, tuple[str, str]] = {}
    numbers, section, name = [], "", page.source.name
    for line, text in enumerate(page.lines(), 1):
        if start := _SECTION.match(text):
            section, text = start[1].upper(), text[start.end() :]
        if section == "EDGE_WEIGHT_SECTION" and not text.lstrip().startswith("#"):
            numbers.append((line, text))
        elif not section and (found := _SETTING.match(text.upper())):
            settings[found[1]] = found[2], page.source.place(line)
    if not numbers:
        raise InputError(
            f"{name} is TSPLIB with coordinates, and has no EDGE_WEIGHT_SECTION. Work out the distances "
            "first, and give their matrix."
        )
    size, place = settings.get("DIMENSION", ("", name))
    if not re.fullmatch("[1-9][0-9]{0,17}", size):
        raise InputError(f"{place}: the number of points is not stated. Add a line such as DIMENSION: 7.")
    check_limit(place, n := int(size), "points in a matrix")
    layout, where = settings.get("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", name))
    if layout not in _TSPLIB_LAYOUTS:
        raise InputError(f"{where}: {unknown('EDGE_WEIGHT_FORMAT', layout, _TSPLIB_LAYOUTS)}")
    grid = words_grid(page.source, numbers)
    matrix = laid_out(place, grid, grid.filled_cells(), _TSPLIB_LAYOUTS[layout], n)
    return matrix.only(matrix.i != matrix.j)  # Some files bar the diagonal with a large number.


def _emboss_rows(page: Page) -> list[tuple[int, list[str]]]:
    """`distmat` writes an upper triangle, with a name and its number at the end of each row."""
    lines = [(k, text.split()) for k, text in enumerate(page.lines(), 1) if text[:1] != "#"]
    rows = [(k, words) for k, words in lines if len(words) > 2 and is_value(words[0])]
    rows = [(k, words) for k, words in rows if words[:3] != ["1", "2", "3"]]
    numbered = all(words[-1] == str(i) for i, (_, words) in enumerate(rows, 1))
    return rows if numbered and len(rows) > 1 else []


def _emboss(page: Page, rows: list[tuple[int, list[str]]]) -> Matrix:
    place, n = page.source.place(rows[0][0]), len(rows[0][1]) - 2
    check_limit(place, n, "points in a matrix")
    grid = words_grid(page.source, [(k, " ".join(words[:-2])) for k, words in rows])
    return laid_out(place, grid, grid.filled_cells(), "upper with diagonal", n, [row[-2] for _, row in rows])
