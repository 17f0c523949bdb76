"""The row that names a table's columns, and the roles that it gives them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pointplace.base import column_names
from pointplace.base.column_names import WEIGHT_ROLES, find_roles, plain_name, rank
from pointplace.formats.options import ROLES, ReadOptions
from pointplace.formats.tables.ends import named_ends
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_count, is_data, is_number, is_value
from pointplace.formats.tables.table import Table, as_roles
from pointplace.formats.tables.units import unit_named
from pointplace.formats.tables.wording import names_counts, names_distance, names_similarity

_FOF_COLUMNS = re.compile(r"##\s*columns\s*=[\s,]*\((.*)\)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    place: str
    names: list[str]
    rows: Grid
    """From the header on, unless it is a comment."""
    body: Grid
    roles: dict[str, list[int]]
    formats: list[str]
    """Those that find here all the columns that they need."""
    start: int
    """Its row in the head of the page; before them all for FOF-CT's, and after them for another comment."""

    def table(self, format: str) -> Table:
        needed, optional = ROLES[format]
        roles = [role for role in needed + optional if role != "trace"]
        columns = column_names.one_column_each(self.place, self.names, self.roles, roles)
        traced = format == "spots" or (format == "edges" and self.body.source.options.fish)
        if traced and "trace" in self.roles:
            parts = [j for j in self._trace_columns() if j not in columns.values()]
            columns |= as_roles("trace", parts)
        names, body = self.names, self.body
        if len(body) and _is_units(units := body.row(0, len(names)), columns):
            units += [""] * (len(names) - len(units))
            names = [f"{n} ({u.strip('()[]')})" if u else n for n, u in zip(names, units, strict=True)]
            body = body[1:]
        if format != "spots":
            columns |= {role: js[0] for role, js in self.roles.items() if role[:2] in ("a+", "b+")}
            columns |= named_ends(body, names, columns)
        return Table(body, columns, len(names), names)

    @property
    def has_words(self) -> bool:
        """Whether a needed column has more than a letter or two for its name."""
        return any(len(self.names[self.roles[role][0]]) > 2 for role in ROLES[self.formats[0]][0])

    def evidence(self, format: str) -> str:
        return "the columns " + ", ".join(repr(self.names[self.roles[role][0]]) for role in ROLES[format][0])

    def _trace_columns(self) -> list[int]:
        """Those that the user chose, or else all whose names say that they tell traces apart."""
        if "trace" in self.body.source.options.asked_columns():
            return [j for role, (j, *_) in self.roles.items() if role.rstrip("+") == "trace"]
        if self.start < 0:  # FOF-CT numbers traces through the whole file, and one may lie across two cells.
            return self.roles["trace"][:1]
        first, narrowest = self.roles["trace"][0], self.body.width.min(initial=len(self.names))
        ranks = [(rank("trace", name), rank("scope", name)) for name in self.names[:narrowest]]
        return [first] + [j for j, both in enumerate(ranks) if j != first and both != (None, None)]


def find_header(whole: Grid, grid: Grid, remarks: Grid, head: list[list[str]]) -> Header | None:
    """The first row that names all the columns of some format."""
    if declared := declared_columns(whole):
        i, names = declared
        body = grid[grid.line > whole.line[i]]
        while len(body) and (body.row(0, 1)[0].startswith("#") or body.row(0) == names):
            body = body[1:]
        return _header(whole.row_place(i), names, body, body, -1)
    for k, row in enumerate(head):
        if header := _header(grid.row_place(k), row, grid[k:], grid[k + 1 :], k):
            return header
    k = next((k for k, row in enumerate(head) if is_data(row, 0) and any(map(is_number, row))), len(grid))
    for place, names in commented_headers(grid[k:], remarks):
        if header := _header(place, names, grid[k:], grid[k:], len(head)):
            return header
    return None


def commented_headers(grid: Grid, remarks: Grid) -> Iterator[tuple[str, list[str]]]:
    """The last comments above these rows that have a word for each column, as numpy.savetxt's has."""
    above = remarks[remarks.line < grid.line[:1].sum()] if len(remarks) else remarks
    for i in reversed(range(len(above))[-3:]):
        names = above.row(i, 1000)
        names[0] = names[0].lstrip("#; ")
        names = names if names[0] else names[1:]
        names = names[0].split() if len(names) == 1 else names
        if grid[:50].filled.max() <= len(names) <= grid.width[0]:
            yield above.row_place(i), names


def declared_columns(whole: Grid) -> tuple[int, list[str]] | None:
    """FOF-CT's line of columns. Joining its cells undoes a spreadsheet's quoting, padding and splitting."""
    if whole.source.data.find(b"##", 0, 1 << 20) >= 0:
        for i in range(min(len(whole), 1000)):
            if match := _FOF_COLUMNS.match(",".join(whole.row(i, 200))):
                return i, [name.strip() for name in re.split(r'[,;\t"]', match[1]) if name.strip()]
    return None


def _header(place: str, names: list[str], rows: Grid, body: Grid, start: int) -> Header | None:
    options = body.source.options
    if not options.columns and sum(not is_value(name) for name in names[:200]) < 3:
        return None
    names = with_row_names(_with_units(names) if body.delimiter == " " else names, body)
    asked = asked_names(options, names)
    chosen = {role: j for role, name in asked.items() if (j := column_called(name, names)) is not None}
    if len(chosen) < len(asked) or (len(names) < 3 and not chosen):
        return None
    if any(is_value(names[j]) for role, j in chosen.items() if role in ("distance", "rf", "x") and names[j]):
        return None
    roles = _roles(names, chosen, body, options)
    formats = [one for one in ROLES if options.format in (None, one) and {*ROLES[one][0]} <= {*roles}]
    formats = _best_named(formats, names, roles, chosen)
    return Header(place, names, rows, body, roles, formats, start) if formats else None


def _with_units(words: list[str]) -> list[str]:
    """Where spaces part the cells, `x (nm)` is still one name."""
    names = words[:1]
    for word in words[1:]:
        if word[:1] in ("(", "[") and unit_named(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _roles(
    names: list[str], chosen: dict[str, int], body: Grid, options: ReadOptions
) -> dict[str, list[int]]:
    taken, weighted = set(chosen.values()), any(role in chosen for role in WEIGHT_ROLES)
    unwanted = WEIGHT_ROLES if weighted or options.weights == "unit" else ()
    found = {role: [j for j in js if j not in taken] for role, js in find_roles(names).items()}
    roles = {role: columns for role, columns in found.items() if columns and role not in unwanted}
    if "a" in roles or "a" in chosen:
        ends = (roles.get("a"), roles.get("b"))
        free = [j for j in range(len(names)) if j not in taken and [j] not in ends]
        if similar := _similarity_columns(names, free, roles, options):
            roles["distance"] = similar
    roles |= {role: [j] for role, j in chosen.items()}
    if "lod" not in roles and "rf" not in chosen and "r" in map(plain_name, names) and not options.format:
        roles.pop("rf", None)  # On its own, r is more often a correlation.
    if "chrom_start" in roles and "chrom" in roles and "locus" not in chosen:
        # Tools that know only barcodes give every spot the same made-up coordinates.
        spread = body[:: 1 + len(body) // 47]
        varies = (len({*grid.sample(roles["chrom_start"][0])}) > 1 for grid in (body, spread))
        if "locus" not in roles or any(varies) or len({*spread.sample(roles["chrom"][0])}) > 1:
            roles["locus"] = roles["chrom_start"]
        else:
            roles = {role: columns for role, columns in roles.items() if not role.startswith("chrom")}
    return roles


def _similarity_columns(
    names: list[str], free: list[int], roles: dict[str, list[int]], options: ReadOptions
) -> list[int]:
    """Those that are the measurement, in place of any that is named as a distance."""
    stated = plain_name(names[roles["distance"][0]]) if "distance" in roles else ""
    similar = [j for j in free if names_similarity(names[j])]
    if not options.converts:  # Beside an identity, a length is that of an alignment.
        return [] if stated not in ("", "length") or {"rf", "lod"} <= {*roles} else similar
    # Beside contacts, a distance is that along the genome.
    along = names_distance(stated) or stated in ("d", "length", "separation")
    if similar or (stated and not (along and options.count_power > 0)):
        return similar
    per_point = {j for _, *pair in column_names.paired_columns(names) for j in pair}
    return [j for j in free if names_counts(names[j]) and j not in per_point]


def _best_named(
    formats: list[str], names: list[str], roles: dict[str, list[int]], chosen: dict[str, int]
) -> list[str]:
    """The user's choice of columns outweighs names, and a sure name outweighs one such as `value`."""
    own = {"edges": ("distance",), "linkage": ("rf", "lod"), "spots": ("x", "y", "locus")}

    def sureness(format: str) -> int:
        if any(role in chosen for role in own[format]):
            return 2
        return any(role in roles and rank(role, names[roles[role][0]]) == 0 for role in own[format])

    return [format for format in formats if sureness(format) == max(map(sureness, formats))]


def _is_units(row: list[str], columns: dict[str, int]) -> bool:
    """A second line of the header, as in ,,nm,nm,µm."""
    cells = ["".join(row[j : j + 1]) for role, j in columns.items() if role in ("distance", "x", "y")]
    return bool(cells) and all(map(unit_named, cells)) and not any(map(is_number, row))


def asked_names(options: ReadOptions, header: list[str]) -> dict[str, str]:
    """What --columns calls each role's column. `a=chrom+start` gives the roles a and a+."""
    asked: dict[str, str] = {}
    for role, name in options.asked_columns().items():
        several = role in ("a", "b", "trace") and column_called(str(name), header) is None
        asked |= as_roles(role, [part.strip() for part in str(name).split("+")] if several else [str(name)])
    return asked


def with_row_names(header: list[str], body: Grid) -> list[str]:
    """R's write.table leaves the column of row names out of the header."""
    if len(body) and body[:1000].filled.max() > len(header) and len(header) + 1 == usual_width(body):
        names = body.sample(0)
        by_r = body.is_quoted(body.column(0)[0]) or all(map(is_count, names))
        if by_r and len(set(names)) == len(names) and header[0]:
            return ["", *header]
    return header


def column_called(name: str, header: list[str]) -> int | None:
    if is_count(name) and int(name) >= 1 and (int(name) <= len(header) or not header):
        return int(name) - 1
    for key in (str, str.casefold):
        if key(name) in (names := [key(cell) for cell in header]):
            return names.index(key(name))
    return None


def usual_width(body: Grid) -> int:
    """Empty cells at the end count where some row fills them, but one stray long row does not."""
    head = body[:1000]
    cells = (head.row(i, 9) for i in range(len(head[:20])))
    remarks = [j for row in cells for j, cell in enumerate(row) if j > 2 and cell in ("#", ";")]
    usual = sorted(head.width.tolist())[(len(head) - 1) // 2 + (len(head) == 2)]
    return min(int(head.filled.max()), usual, *remarks)
