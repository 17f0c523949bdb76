"""The claims of the formats that have columns: edge lists, pairs of markers and tables of spots."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from pointplace.base.column_names import WEIGHT_ROLES, find_roles, one_column_each, paired_columns
from pointplace.base.errors import InputError, unknown
from pointplace.base.ways_out import Way
from pointplace.formats.advice import lacking_spot_columns, unclear_columns
from pointplace.formats.options import ROLES
from pointplace.formats.readers.common.reading import Claim, Draft, Fit, Grade, refusing
from pointplace.formats.readers.pairs import MASH, read_edges, read_linkage
from pointplace.formats.readers.spots import read_spots
from pointplace.formats.tables import ends, headers
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_count, is_data, is_number, is_value
from pointplace.formats.tables.page import MOST_TITLES, Page
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.wording import is_prose
from pointplace.model.matrices import check_distinct

_READERS: dict[str, Callable[[Table], Draft]] = {
    "edges": read_edges,
    "linkage": read_linkage,
    "spots": read_spots,
}
_SETTING = re.compile(r"name\s*=", re.IGNORECASE)
_SHARED_HASHES = re.compile(r"\d+/\d+")


def claims(page: Page) -> Iterator[Claim | None]:
    for format in ROLES:
        yield _by_names(page, format) or (_by_counts(page, format) if format != "spots" else None)
    if not page.header and page.allows("spots") and (declared := headers.declared_columns(page.whole)):
        error = lacking_spot_columns(page.whole.row_place(declared[0]), declared[1], page)
        yield Claim("spots", Grade.SIGNATURE, "columns of coordinates", page.grid, refusing(error))
    yield _mash(page)
    yield _indexed(page)


def _read(table: Table, format: str, reader: Callable[[Table], Draft] | None = None) -> Draft:
    source = table.body.source
    source.options.check_they_apply(source.name, format)
    table.check_rows()
    table.check_unit_column()
    draft = (reader or _READERS[format])(table)
    table.note_passed_over()
    return draft


def _by_names(page: Page, format: str) -> Claim | None:
    """A header names all the columns that the format needs."""
    header = page.header
    if header is None or format not in header.formats:
        return None

    def read() -> Draft:
        page.source.notes.extend(["FOF-CT"] * (header.start < 0 and format == "spots"))
        return _read(header.table(format), format)

    grade = Grade.SIGNATURE if header.start < 0 else Grade.HEADING
    return Claim(format, grade, header.evidence(format), header.rows, read, header.start)


def _by_counts(page: Page, format: str) -> Claim | None:
    """A line gives the number of points, and perhaps that of pairs. A fourth column is then a LOD."""
    for k, counts in page.counts:
        body = page.grid[k + 1 :]
        if not len(body) or not is_data(first := body.row(0, 10)) or not page.allows(format):
            continue
        if body[:2].filled.tolist() in ([3], [3, 4]) and is_value(first[1]):  # The rows of a triangle.
            continue
        if counts == [len(body)] * 2 and len(first) == len(body) + 1 > 4:  # PHYLIP with its count twice.
            continue
        words = not body.holds_numbers(1)
        if len(counts) == 1 and (len(first) > 4 or body[:50].filled.min() < 3) and not words:
            continue
        if page.options.format or format == ("linkage" if body[:50].filled.max() > 3 else "edges"):
            stated = (page.grid.row_place(k), counts[0], counts[1] if len(counts) > 1 else None)
            break
    else:
        return None

    def read() -> Draft:
        return _read(replace(_by_position(page, [], body, format), counts=stated), format)

    fit = Fit.FAIR if words else Fit.DOUBTFUL
    return Claim(format, Grade.HEADING, "counts above rows of pairs", page.grid[k:], read, k, fit)


def _mash(page: Page) -> Claim | None:
    """`mash dist` gives two sequences, a distance, a p-value, and shared hashes such as 448/1000."""
    if not page.allows("mash") or page.options.columns or page.options.fish or page.options.converts:
        return None
    rows = [row[-3:] if len(row) >= 5 and not any(row[:-5]) else [""] for row in page.head]
    fits = [bool(_SHARED_HASHES.fullmatch(row[-1])) and all(map(is_number, row[:2])) for row in rows]
    if not any(fits) or not all(fits[(k := fits.index(True)) :]):
        return None
    if page.header and page.header.roles.get("distance") != [2]:
        return None
    names = ("reference", "query", "distance", "p-value", "shared hashes")
    table = Table(page.grid[k:].flush_left(), {"a": 0, "b": 1, "distance": 2}, 5, names)
    read = partial(_read, table, "edges", partial(read_edges, kind=MASH))
    return Claim("mash", Grade.SIGNATURE, "shared hashes in the fifth column", table.body, read)


def _indexed(page: Page) -> Claim | None:
    """A line names the points, and the rows give two of them by number. Three or four names are a header."""
    k = next((k for k, row in enumerate(page.head) if is_data(row)), 0)
    if not k or not page.allows("indexed") or page.header or page.options.columns:
        return None
    names, body = [*filter(None, page.grid.row(k - 1))], page.grid[k:].flush_left()
    width = body[:50].filled.max()
    if width > 4 or not all(map(is_count, indices := body.sample(0) + body.sample(1))):
        return None
    if not page.options.format:
        titled = page.grid.delimiter == " " and is_prose(names)
        short = len(body) <= 50 and max(map(int, indices)) - min(map(int, indices)) + 1 != len(names)
        if len(names) <= width or titled or short or any(map(is_number, names)):
            return None
    renamed = partial(_named_by_line, page, k - 1, names)
    reader = partial(read_edges, kind="edge list of numbered points", renamed=renamed)

    def read() -> Draft:
        return _read(_by_position(page, [], body, "edges"), "edges", reader)

    return Claim("indexed", Grade.HEADING, "names for the rows' numbers", page.grid[k - 1 :], read, k - 1)


def _named_by_line(page: Page, k: int, names: list[str], labels: tuple[str, ...]) -> tuple[str, ...]:
    place, numbers = page.grid.row_place(k), [int(label) if is_count(label) else -1 for label in labels]
    first = min(numbers)
    if first not in (0, 1) or max(numbers) != first + len(names) - 1 or len({*numbers}) < len(numbers):
        raise InputError(
            f"{place} names {len(names)} points, but the rows do not number so many, from 0 or from 1. "
            "Correct the line, or start it with # if it is a title."
        )
    check_distinct(place, names)
    page.source.notes.append(
        f"line {page.grid.line[k]} names the points, so {first} is {names[0]!r} (if it is a title, start it "
        "with #)"
    )
    used = [names[number - first] for number in numbers]
    return (*used, *sorted({*names} - {*used}))


def like_spots(page: Page) -> Claim | None:
    for k, row in enumerate(page.head if page.allows("spots") else ()):
        if {"x", "y"} <= set(find_roles(row)):
            error = lacking_spot_columns(page.grid.row_place(k), row, page)
            return Claim("spots", Grade.LIKENESS, "columns of coordinates", page.grid, refusing(error))
    return None


def unannounced(page: Page) -> Claim | None:
    """Rows under no known header are an edge list, unless an option or JoinMap's marks say otherwise."""
    if not page.allows(*ROLES):
        return None
    grid, options = page.grid, page.options
    head = [grid.row(k, 1000) for k in range(min(len(grid), MOST_TITLES))]
    try:
        k = _first_data_row(head, grid)
    except UnrecognisedError as error:
        return Claim("edges", Grade.ROWS, "", grid, refusing(error))
    header = head[k - 1] if k and _is_header(head[k - 1], head[k:], grid.delimiter) else []
    joinmap = bool(re.search(r"\.pwd(\.gz|\.bz2|\.xz)?$", grid.source.name.lower()))
    joinmap |= any(_SETTING.match(" ".join(row)) for row in head[:k])
    joinmap |= len(head[k]) > 3 and any(cell[:1] == ";" for cell in page.above[:9].sample(0))
    asked = options.asked_columns()
    format = "linkage" if joinmap or "rf" in asked else "spots" if {"x", "locus"} & set(asked) else "edges"
    body = grid[k:] if header or options.columns else grid[k:].flush_left()
    rows, format = grid[k - bool(header) :], options.format or format
    if not header and not joinmap:
        comments = (names for _, names in headers.commented_headers(body, page.remarks))
        header = next((names for names in comments if _heads_pairs(names, page)), [])

    def read() -> Draft:
        seconds = [body.row(i, 2)[-1] for i in range(min(len(body), 50))]
        fractional = all(map(is_value, seconds)) and not all(map(is_count, seconds))
        width = body[:50].filled.max()
        if fractional and not (header or options.format or options.columns or len(body) > width > 4):
            cut = ", so the file may be cut off. Copy it again" * bool(len(body) < width)
            raise UnrecognisedError(
                f"{body.row_place(len(body) - 1)}: {len(body)} rows of {width} cells are no square "
                f"matrix{cut}.",
                Way("the first two columns are labels", {"format": "edges"}),
            )
        return _read(_by_position(page, header, body, format), format)

    return Claim(format, Grade.ROWS, "rows of labels and numbers", rows, read)


def _heads_pairs(names: list[str], page: Page) -> bool:
    """Three or four words in a comment may be a remark, unless they name two points."""
    if asked := headers.asked_names(page.options, names).values():
        found = [headers.column_called(name, names) for name in asked]
        return None not in found and not all(map(is_count, asked))
    fitting = len(names) > 4 or (len(names) == 3 and {"a", "b"} <= {*find_roles(names)})
    return fitting and not is_prose(names) and not any(map(is_number, names))


def _first_data_row(head: list[list[str]], grid: Grid) -> int:
    data = (k for k, row in enumerate(head) if is_data(row, 0 if grid.source.options.columns else 2))
    k = next((k for k in data if not _is_title(head, k)), None)
    if k is None:
        raise UnrecognisedError(
            f"{grid.row_place(len(head) - 1) if head else grid.source.name}: no row up to here has two "
            "labels and a number, and the rows are no matrix. Give rows such as A,B,1.5 under the header "
            "a,b,distance."
        )
    # A row above that shares a label has a missing or faulty number, and is no header.
    labels = {cell for row in head[k:] for cell in row[:2] if cell}
    while k and len(row := head[k - 1]) >= 2 and labels & {*row[:2]} and row[0]:
        if len(row) > 4 and paired_columns(row):  # A column may be called chr1, as its cells are.
            break
        k -= 1
    return k


def _is_header(row: list[str], below: list[list[str]], delimiter: str) -> bool:
    if len(row) < max(3, len(below[0]) - 1) or _SETTING.match(" ".join(row)):
        return False
    if delimiter == " " and len(row) > max(map(len, below)) and is_prose(row):
        return False
    return not any(map(is_number, row)) or _numbers_columns(row, below)


def _numbers_columns(row: list[str], below: list[list[str]]) -> bool:
    """pandas heads unnamed columns 0,1,2. That is no measurement where all other labels are words."""
    indexed = int(not row[0])
    words = below and not any(is_number(cell) for other in below for cell in other[indexed : indexed + 2])
    return bool(words) and row[indexed:] == [str(j) for j in range(len(row) - indexed)]


def _is_title(head: list[list[str]], k: int) -> bool:
    """Words with a number among them, as in "Distances of 5 probes", above rows of another make."""
    if _SETTING.match(" ".join(head[k])) or _numbers_columns(head[k], head[k + 1 :]):
        return True
    below = [row for row in head[k + 1 : k + 6] if is_data(row)]
    strangers = bool(below) and not {*head[k][:2]} & {cell for row in below for cell in row[:2]}
    return strangers and not all(map(is_value, head[k][2:])) and all(map(is_value, below[-1][2:]))


def _by_position(page: Page, header: list[str], body: Grid, format: str) -> Table:
    """The columns that the user or the header names, and the others in their usual order."""
    options, name = page.options, page.source.name
    header = headers.with_row_names(header, body) if header else []
    width, (needed, optional), columns = len(header) or headers.usual_width(body), ROLES[format], {}
    for role, asked in headers.asked_names(options, header).items():
        if (j := headers.column_called(asked, header)) is None:
            cause = unknown("column", asked, header) if header else "there is no header. Number the columns."
            raise UnrecognisedError(f"{name}: {cause}")
        columns[role] = j
    if max(columns.values(), default=0) >= width:
        raise UnrecognisedError(f"{name} has {width} columns. Number them from 1 to {width}.")
    found = {role: js for role, js in find_roles(header).items() if role not in ("a", "b", "trace", *columns)}
    named = one_column_each(name, header, found, needed + optional)
    if any(role in columns for role in WEIGHT_ROLES):
        named = {role: j for role, j in named.items() if role not in WEIGHT_ROLES}
    columns = {role: j for role, j in named.items() if j not in columns.values()} | columns
    free = [j for j in range(width) if j not in columns.values() and (not header or header[j])]
    wanted = [role for role in needed if role not in columns]
    if len(free) > len(wanted) and not options.columns and (not header or format == "linkage"):
        wanted.append(optional[0])
    if len(free) > len(wanted) and header and set(wanted) == {"a", "b"}:
        free = [j for j in free if not body.holds_numbers(j)] or free
    wide = format == "edges" and wanted and len(free) > len(wanted)
    if wide and (joined := _around_one_value(body, columns, free)):
        columns |= joined
    elif wanted and (len(free) != len(wanted) or _names_no_distance(header, wanted, free)):
        raise unclear_columns(Table(body, columns, width, header), [r for r in wanted if r in needed], free)
    else:
        columns |= dict(zip(wanted, free, strict=False))
    table = Table(body, columns, width, header, titles="" if header else page.titles(body[:1]))
    if wanted and (header or format == "edges"):
        called = header or [str(j + 1) for j in range(width)]
        roles = [role for role in columns if "+" not in role]
        said = [f"{role}={'+'.join(called[j] for j in table.parts(role))}" for role in roles]
        start = "columns" if header else "no header, so columns"
        page.source.notes.append(f"{start} taken as {', '.join(said)} (see --columns)")
    return table


def _around_one_value(body: Grid, columns: dict[str, int], free: list[int]) -> dict[str, int]:
    """Points of several columns each, and a single column that is left to be their distance."""
    if "a+" in columns and "b+" in columns and "distance" not in columns:
        values = ends.value_columns(body, Table(body, columns, 0).point_columns, free)
        return {"distance": values[0]} if len(values) == 1 else {}
    parts = [] if columns else ends.mirrored_parts(body, free)
    rest = [j for j in free if not any(j in pair for pair in parts)]
    # In A, B, 1, 2, 0.5 the second pair of columns may as well be the replicate and the day.
    in_blocks = len(parts) > 1 and parts[0][1] > parts[1][0]
    if not (in_blocks and len(rest) == 1 and ends.value_columns(body, parts, rest)):
        return {}
    once = ends.count_pairs(*ends.points_of(body, parts)) == len(body) > 4
    return ends.roles_of(ends.fewest(body, parts)) | {"distance": rest[0]} if once else {}


def _names_no_distance(header: list[str], wanted: list[str], free: list[int]) -> bool:
    if not header or "distance" not in wanted:
        return False
    name = header[free[wanted.index("distance")]]
    return bool({"lod", "rf", "position", "y", "z"} & {*find_roles([name])})
