"""What a refusal goes on to say: options that passed the judge, or what the file looks like."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import permutations

import numpy as np

from pointplace.base.column_names import find_roles, paired_columns, plain_name
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.judge.behaviour import column_leaning
from pointplace.formats.options import ReadOptions
from pointplace.formats.readers.common.matrix_cells import mirrors
from pointplace.formats.readers.common.reading import Reading
from pointplace.formats.tables import ends
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_value, parse
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.wording import names_counts, names_distance, names_similarity

_MOST_TRIES = 8
_RECIPE = "To estimate recombination fractions from them, follow Genotypes in the manual (notes/formats.md)."
_FIRST = "Compute the distances first"
_GENOTYPES = {
    "OneMap's": r"data\W+type\W+(outcross|.*\s+(\d+\W+){4}\d)|\*\S+[ \t,;]+[a-d]\d?\.(\d+|[a-h])\b",
    "MapMaker's": r"data\W+type\W+(f2|f3|ri)\b",
    "MSTmap's": r"population_type\b",
    "JoinMap's": r"popt\W*=(?![^\0]*\s0[.,]\d)",  # Its file of pairs may say that too, above fractions.
    "VCF": r"fileformat=vcf|chrom\W+pos\W+id\W+ref\W+alt",
    "HapMap": r"rs\W+alleles\W+chrom",
}
"""How some line starts, in small letters."""
_FOF_TABLE = re.compile(r"^\W*table_namespace\s*=\W*([\w-]+)", re.MULTILINE)
_CALL = re.compile(r"[ABHCD]|[ACGTBH][/|]?[ACGTBH]|[SCLRWHKMNPEF]{2}|NOT [A-Z]{2}|[012][/|][012].*")
_NO_CALL = {"", "-", "--", "NA", "U", "X", ".", "?", "N", "./."}


def tried(error: WayOutError, options: ReadOptions, read: Callable[[ReadOptions], object]) -> InputError:
    """The refusal with the ways out that work. Of one that does not, it says what else is wrong."""
    trial = Trial(read)
    outcomes = [trial.completed(way, options) for way in error.ways]
    said = [str(outcome) for outcome in outcomes if isinstance(outcome, Way)]
    for way, fault in zip(error.ways, outcomes, strict=True):
        if isinstance(fault, str) and fault not in ("", error.cause) and (not said or len(outcomes) == 2):
            said.append(f"If {way.when}, there is another fault: {fault}")
            break
    return InputError(" ".join([error.cause, *said]))


class Trial:
    def __init__(self, read: Callable[[ReadOptions], object]) -> None:
        self._read, self._left = read, _MOST_TRIES

    def completed(self, way: Way, options: ReadOptions) -> Way | str:
        """The way, with any further options that it turns out to need; or the fault that it runs into."""
        if not self._left:
            return ""
        self._left -= 1
        try:
            taken = options.taking(way)
            way = replace(way, options={option: getattr(taken, option) for option in way.options})
            reading = self._read(taken)
        except WayOutError as error:
            for further in error.ways:
                # Another format would undo what the way has said of the file.
                fresh = {*way.options, "format"} & {*further.options} <= {"columns"}
                fresh &= not (further.overrules and "columns" in way.options)
                if fresh and isinstance(found := self.completed(further, taken), Way):
                    return Way(f"{way.when} and {found.when}", {**way.options, **found.options})
            return error.cause
        except InputError as error:
            return str(error)
        doubts = reading.doubts if isinstance(reading, Reading) and not way.overrules else ()
        return "" if any(option in way.options for option, _ in doubts) else way


def unclear_columns(table: Table, wanted: list[str], free: list[int]) -> UnrecognisedError:
    """The refusal of a table that lacks these roles. `free` has the columns that might fill them."""
    body, header, ways = table.body, table.header, []
    free = [j for j in free[:20] if j < body.width.min(initial=table.width)]
    named = {role: js[0] for role, js in find_roles(header).items() if role in ("a", "b") and js[0] in free}
    if {"start", "end"} <= {*map(plain_name, header)} and len(ends.mirrored_parts(body, free)) > 1:
        named = {}  # These are the two ends of one bin.
    value = next((role for role in ("distance", "rf") if role in wanted), None)
    if len(body) and {*wanted} <= {"a", "b", value} and (parts := _likely_ends(table, named, free)):
        if parts == [(named.get("a"), named.get("b"))] and value:
            wanted = [value]
        offered = parts if "a" in wanted or "b" in wanted else []
        choices = [{value: j} for j in _likely_values(table, parts, free)] if value else [{}]
        ways = [ends.naming(table, offered, **choice) for choice in choices]
    has = "the columns " + ", ".join(map(repr, header[:12])) if header else f"{table.width} unnamed columns"
    return UnrecognisedError(
        f"{body.row_place(0)}: the table has {has}, and nothing shows which is {' or '.join(wanted)}. Name "
        "the columns in a header, or see --columns.",
        *ways,
    )


def _likely_ends(table: Table, named: dict[str, int], free: list[int]) -> ends.Parts:
    """Those that the header names; or columns that mirror each other; or else the first two of words."""
    body, known = table.body, named | {role: j for role, j in table.columns.items() if role[0] in "ab"}
    if max(known.values(), default=0) >= body.width.min():
        return []
    if {"a", "b"} <= {*known}:
        return Table(body, known | ends.named_ends(body, table.header, known), table.width).point_columns
    if parts := ends.mirrored_parts(body, sorted({*free, *known.values()})):
        return ends.fewest(body, parts)
    words = [j for j in free if not body.holds_numbers(j)]
    return [(words[0], words[1])] if len(words) > 1 and not known else []


def _likely_values(table: Table, parts: ends.Parts, free: list[int]) -> list[int]:
    """Those that are named as a measurement, if any is; and of these, any that behave like one."""
    body, header, names = table.body, table.header, (names_counts, names_similarity, names_distance)
    found = ends.value_columns(body, parts, free)
    paired = {j for _, *pair in paired_columns(header) for j in pair}
    if not found and "weight" in {*table.columns} - {*body.source.options.asked_columns()}:
        return [table.columns["weight"]]  # A graph's edge list calls its lengths so.
    found = [j for j in found if j not in paired] or found
    found = [j for j in found if header and any(test(header[j]) for test in names)] or found
    return ([j for j in found[:8] if abs(column_leaning(body, parts, j)) >= 1] or found)[:2]


def lacking_spot_columns(place: str, header: list[str], page: Page) -> UnrecognisedError:
    """Coordinates under a header that does not name all the rest. Any column with no role might be it."""
    roles, table = find_roles(header), Table(page.grid, {}, len(header), header)
    taken = {j for role in ("trace", "locus", "x", "y", "z") for j in roles.get(role, ())}
    taken |= {*roles.get("chrom", ())} if "trace" in roles else set()
    given = [*roles, *page.options.asked_columns()] + ["locus"] * ({"chrom", "chrom_start"} <= {*roles})
    wanted = [role for role in ("trace", "locus", "x", "y") if role not in given]
    free = [j for j, name in enumerate(header[:12]) if name and j not in taken]
    choices = list(permutations(free, len(wanted)))[:6] if 0 < len(wanted) < 3 else []
    cause = f"no column is named as the {' or the '.join(wanted)}" if wanted else "a chosen column is missing"
    return UnrecognisedError(
        f"{place}: {cause}. Name the columns trace, locus, x, y and z; or if each row is a point, work out "
        "their distances first.",
        *(ends.naming(table, [], **dict(zip(wanted, choice, strict=True))) for choice in choices),
    )


def refuse_by_keywords(page: Page) -> None:
    """Files that say that they hold something else."""
    name, opening = page.source.name, page.opening[:5000]
    if "namespace" in opening and (table := _FOF_TABLE.search(opening)) and "core" not in table[1]:
        raise UnrecognisedError(
            f"{name} is the FOF-CT table {table[1].rpartition('ct_')[2]!r}, whose rows are not the spots of "
            "chromatin traces. Give the core table, whose namespace is 4dn_FOF-CT_core."
        )
    if any(word in opening for word in ("type", "popt", "vcf", "chrom", "*")) and not page.header:
        for tool, mark in _GENOTYPES.items():
            if re.search(rf"^\W{{0,9}}?({mark})", opening, re.MULTILINE):
                raise UnrecognisedError(f"{name} holds genotypes, in {tool} format. {_RECIPE}")


def described(page: Page, error: InputError) -> InputError:
    """The refusal of a file that is of another kind altogether says which. Any other stays as it is."""
    name, grid = page.source.name, page.grid
    if page.header or page.options.columns or len(grid) < 3:
        return error
    width = int(grid[:100].filled.max())
    rows = grid[int((grid[:100].filled >= width - 1).argmax()) :].flush_left()
    starts = (replace(rows[top:], margin=rows.margin + left) for top in (0, 1) for left in range(4))
    if len(rows) < 3 or any(map(mirrors, starts)):
        return error
    if _holds_calls(rows, width):
        return UnrecognisedError(f"{name} holds genotypes, in a table. {_RECIPE}")
    if not isinstance(error, UnrecognisedError) or not (cells := _features(rows)):
        return error
    if len(cells) > 50 and np.isin(cells, range(-1, 5)).mean() > 0.9:
        other = f"If they are presences or counts: {_FIRST.lower()}."
        return UnrecognisedError(f"{name} holds genotypes as numbers, by its look. {_RECIPE} {other}")
    what = "counts" if all(cell >= 0 and cell.is_integer() for cell in cells) else "coordinates or features"
    return UnrecognisedError(
        f"{name} looks like a table of {what}, with a row for each point. {_FIRST}, as scipy's pdist or R's "
        "dist do. If its cells measure a row's point against a column's, list each such pair on a line."
    )


def _holds_calls(rows: Grid, width: int) -> bool:
    """Whether most cells are codes of genotypes, or digits under R/qtl's row of chromosomes."""
    last = [rows.row(i, 200)[1:][-40:] for i in range(min(3, len(rows) - 2), min(40, len(rows)))]
    given = [cell for row in last for cell in map(str.upper, row) if cell not in _NO_CALL]
    if width < 5 or len(given) < 6 or (width < 8 and len(rows) < 6):
        return False
    by_qtl = not rows.row(1, 1)[0] and rows.row(0, 1)[0]  # It leaves the chromosome of a phenotype blank.
    calls = [bool(_CALL.fullmatch(cell) or (by_qtl and cell in ("0", "1", "2", "3"))) for cell in given]
    return bool(np.mean(calls) > 0.7)


def _features(rows: Grid) -> list[float]:
    """Some of the numbers of a table that has a row for each point; or none, if its rows may be pairs."""
    body = rows[int(not all(map(is_value, rows.row(0)[1:]))) :]
    columns = range(min(int(body.filled.max()), 60))
    if len(body) < 3 or len(columns) < 2 or np.ptp(body.width):
        return []
    words = [j for j in columns if not body.holds_numbers(j)]
    named = any(len({*(labels := body.sample(j))}) == len(labels) for j in words)
    if (words and not named) or len(words) == len(columns) or ends.mirrored_parts(body, words or columns):
        return []
    found = [parse(cell)[0] for j in columns[-40:] if j not in words for cell in body.sample(j)]
    return [number for number in found if not np.isnan(number)]
