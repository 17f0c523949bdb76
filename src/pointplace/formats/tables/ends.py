"""Finds the columns that name the two points of a measurement, which are called its ends, a and b.

A point's name may have several parts, such as a chromosome and a start. Each part is a pair of columns, one
for each end. So chr1, start1, chr2, start2 has the `Parts` [(0, 2), (1, 3)].
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.column_names import GROUPS, MEMBERS, paired_columns, plain_name
from pointplace.base.ways_out import Way
from pointplace.formats.tables.cells import combined
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import is_count, is_missing
from pointplace.formats.tables.table import Table, as_roles, row_by_row

Parts = list[tuple[int, int]]

SAMPLE = 3000
"""Rows that are enough to show which columns mirror each other."""


def roles_of(parts: Parts) -> dict[str, int]:
    return as_roles("a", (j for j, _ in parts)) | as_roles("b", (k for _, k in parts))


def naming(table: Table, parts: Parts, **others: int) -> Way:
    """The --columns to suggest: `parts` name the points, and `others` gives the column of any other role."""
    roles = {"a": [j for j, _ in parts], "b": [k for _, k in parts]} if parts else {}
    roles |= {role: [j] for role, j in others.items()}
    said = " and ".join(f"{role} is {' with '.join(map(table.title, js))}" for role, js in roles.items())
    return Way(said, {"columns": {role: "+".join(str(j + 1) for j in js) for role, js in roles.items()}})


def points_of(body: Grid, parts: Parts) -> tuple[Ints, Ints]:
    """Numbers the points that `parts` name, and returns each row's point a and each row's point b."""
    codes = body.distinct(row_by_row(body, parts[0]))[0]
    for pair in parts[1:]:
        codes = combined(codes, body.distinct(row_by_row(body, pair))[0])[0]
    return codes[0::2], codes[1::2]


def count_pairs(a: Ints, b: Ints) -> int:
    """The number of different ordered pairs: (a, b) and (b, a) count as two."""
    return len(combined(a, b)[1])


def fewest(body: Grid, parts: Parts) -> Parts:
    """A subset of `parts` that still tells all the points apart.

    It is a single part that is not numeric, if one is enough. Otherwise it is as few of the leading parts as
    are needed.
    """

    def count(some: Parts) -> int:
        return int(np.max(points_of(body, some)))

    names = [[pair] for pair in parts if not body.holds_numbers(pair[0])]
    total = count(parts) if len(parts) > 1 else 0
    shorter = names + [parts[:size] for size in range(1, len(parts))]
    return next((some for some in shorter if some == parts or count(some) == total), parts)


def named_ends(body: Grid, header: Sequence[str], columns: Mapping[str, int]) -> dict[str, int]:
    """Better columns for a and b, found from the header, or {} to keep those in `columns`.

    Those in `columns` may not be enough to name a point, as a chromosome or a start is not. Then the other
    parts are added. Or they may only number the points, which another pair of columns names. Then the names
    are taken. Columns that the user chose for a or b are always kept.
    """
    if not len(body) or {"a", "b"} & {*body.source.options.asked_columns()}:
        return {}
    own, taken = (columns["a"], columns["b"]), [j for role, j in columns.items() if role not in ("a", "b")]
    stems = {(j, k): stem for stem, j, k in paired_columns(header, taken)}
    numbered = all(map(is_count, body.sample(own[0])))
    if stems.get(own) in MEMBERS and numbered:  # One chromosome column may serve both ends.
        stems |= {(j, j): "chrom" for j, name in enumerate(header) if plain_name(name) in GROUPS[:3]}
    rows = body.spread(SAMPLE)
    others = [pair for pair in stems if not {*pair} & {*own} and max(pair) < body.width.min()]
    groups = [pair for pair in others if stems[pair] in GROUPS]
    members = [pair for pair in others if stems[pair] in MEMBERS]
    names = [pair for pair in others if numbered and pair not in groups and not body.holds_numbers(pair[0])]
    if max(own) >= body.width.min() or not (groups or names or (members and stems.get(own) in GROUPS)):
        return {}
    groups, members, names = ([p for p in some if _all_filled(rows, p)] for some in (groups, members, names))
    parts = [own, *groups, *members] if stems.get(own) in GROUPS else [*groups, own]
    if np.max(points_of(rows, [own])) < np.max(points_of(rows, parts)):
        parts = fewest(body, parts)
    elif plain_name(header[own[0]]) not in ("a", "from", "source"):
        alike = (p for p in names if np.array_equal(points_of(body, [p]), points_of(body, [own])))
        parts = [next(alike, own)]
    else:
        return {}
    return roles_of(parts) if parts != [own] else {}


def _all_filled(body: Grid, pair: tuple[int, int]) -> bool:
    cells = row_by_row(body, pair)
    return bool((body.stop[cells] > body.start[cells]).all())


def mirrored_parts(body: Grid, free: Sequence[int]) -> Parts:
    """Finds the ends from the cells alone: nearby columns among `free` that list the same points twice.

    At least a quarter of the points at the end that has fewer must occur at the other end too. Of the
    arrangements that pass, the one with the most different pairs is returned, or [] if none does.
    """
    rows, best, most = body.spread(SAMPLE), [], 0
    free = [j for j in free[:20] if j < body.width.min() and not any(map(is_missing, body.sample(j)))]
    if len(free) < 2 or len(rows) < 3:
        return []
    codes = dict(zip(free, rows.distinct(row_by_row(rows, free))[0].reshape(-1, len(free)).T, strict=True))
    numeric = {j: rows.holds_numbers(j) for j in free}
    for parts in _arrangements(free):
        if any(numeric[j] != numeric[k] for j, k in parts):
            continue
        points: Ints = np.zeros(2 * len(rows), np.int64)
        for j, k in parts:
            points = combined(points, np.append(codes[j], codes[k]))[0]
        a, b = points[: len(rows)], points[len(rows) :]
        pairs, ones, others = count_pairs(a, b), {*a.tolist()}, {*b.tolist()}
        shared = len(ones & others) / min(len(ones), len(others))
        better = shared >= 0.25 and pairs > most and (a != b).any() and points.max() <= len(rows)
        if better and (not all(numeric[j] for j, _ in parts) or _look_listed(a, b)):
            best, most = parts, pairs
    return best


def _look_listed(a: Ints, b: Ints) -> bool:
    """Whether two numeric columns look like a list of pairs of points.

    Shared values do not show that, since any two columns of counts have some. In a list of pairs almost no
    pair repeats, and either the rows are grouped by one end, or there are many rows for so few points.
    """
    rows, points = len(a), max(a.max(), b.max()) + 1
    in_runs = any(np.count_nonzero(np.diff(end)) < len(np.unique(end)) <= 0.75 * rows for end in (a, b))
    complete = rows >= 0.45 * points * (points - 1) or rows >= max(200, 2 * points)
    return count_pairs(a, b) >= 0.95 * rows and points > 3 and (in_runs or complete)


def _arrangements(free: list[int]) -> Iterator[Parts]:
    """Ways to pair up nearby columns as parts, those with the most parts first.

    The columns run as chr, start, chr, start, with up to two others between the ends, or as chr, chr, start,
    start.
    """
    for size in (4, 3, 2, 1):
        for gap, first in product(range(3), range(len(free))):
            if len(run := free[first : first + 2 * size + gap]) == 2 * size + gap:
                yield list(zip(run[:size], run[-size:], strict=True))
                if size > 1 and not gap:
                    yield list(zip(run[0::2], run[1::2], strict=True))


def value_columns(body: Grid, parts: Parts, free: Sequence[int]) -> list[int]:
    """The numeric columns that could hold a pair's value.

    Left out are row numbers, and columns that depend on one end alone, such as a sequence's length.
    """
    rows, found = body.spread(SAMPLE), []
    a, b = points_of(rows, parts)
    for j in free[:20]:
        if j < body.width.min() and body.holds_numbers(j) and not any(j in pair for pair in parts):
            numbering = body.sample(j)[:9] in ([*map(str, range(k, k + 9))] for k in (0, 1))
            if not numbering and not follows_one_end(a, b, rows.distinct(rows.column(j))[0]):
                found.append(j)
    return found


def follows_one_end(a: Ints, b: Ints, value: Ints | Floats) -> bool:
    """Whether the value depends on point a alone, or on point b alone.

    To count as evidence, that end must have at least three more rows than different points.
    """
    for end in (a, b):
        last = np.zeros(end.max() + 1, value.dtype)
        last[end] = value
        if (last[end] == value).all() and len(end) >= np.count_nonzero(np.bincount(end)) + 3:
            return True
    return False
