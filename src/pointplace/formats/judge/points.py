"""Checks that the right columns were taken as the names of the points, or of the traces."""

import re

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.column_names import paired_columns
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common.values import Spots, Values
from pointplace.formats.tables import ends
from pointplace.formats.tables.cells import combined
from pointplace.formats.tables.table import Table


def judge_points(values: Values, table: Table) -> list[tuple[str, str]]:
    a, b, source, own = values.a, values.b, values.source, table.point_columns
    asked, looped = source.options.asked_columns(), np.flatnonzero(a == b)
    selves = a[looped[values.value[looped] > 0]]
    # The diagonal of a matrix has each point once, or twice if both halves were listed.
    repeated = len(selves) == len(a) > 1 or len(selves) > 2 * len(np.unique(selves))
    lost = repeated and 2 * len(selves) > len(a)
    better = _better_ends(values, table, lost)
    cause = f"{len(selves):,} of the {len(a):,} rows pair a point with itself"
    if not lost and not better:
        _note_repeats(values, table)
        if not asked and not source.options.format:
            _refuse_rows_of_one_point(values, table)
        if {"distance", "rf"} & {*asked} and ends.follows_one_end(a, b, values.value):
            return [("columns", "each value goes with one of its points, as a position does")]
        return [("columns", cause)] * repeated
    added = sorted({j for pair in better for j in pair} - {j for pair in own for j in pair})
    cause = cause if lost else f"the repeats of a pair differ in {' and '.join(map(table.title, added))}"
    cause += f", so {' and '.join(map(table.title, own[0]))} seem not to name the points"
    if {"a", "b"} <= {*asked} and not lost:
        return [("columns", cause)]
    ways = [ends.naming(table, ends.fewest(table.body, better))] if better else []
    if not len(selves) and own[0] in better:
        ways.append(Way("the rows are replicates", ends.naming(table, own).options, overrules=True))
    raise WayOutError(f"{source.name}: {cause}. Give each point a name of its own.", *ways)


def _better_ends(values: Values, table: Table, lost: bool) -> ends.Parts:
    """Columns that name the points better than those that were taken, or [] if there are none.

    With them no pair may repeat, and about as large a fraction of all possible pairs must be measured as now.
    The second condition is dropped if `lost`, which says that most rows now pair a point with itself.
    """
    body, own, unused = table.body, table.point_columns, table.passed_over()
    free = sorted({*unused, *(j for pair in own for j in pair)})
    named = [(j, k) for _, j, k in paired_columns(table.header) if {j, k} <= {*unused}] if unused else []
    guessed = not table.header and not body.source.options.columns and len(body) > 5
    if guessed and table.width > 3 and {*values.a[:1000].tolist()}.isdisjoint(values.b[:1000].tolist()):
        free = list(range(table.width))  # The two columns share no label, so one may not name points.
    stem = {j: re.sub(r"[\W\d_]", "", table.header[j].casefold()) if table.header else "" for j in free}
    if len(free) <= 2 * len(own) or not (lost or named or len({*stem.values()}) < len(stem)):
        return []
    a, b = values.a[: ends.SAMPLE], values.b[: ends.SAMPLE]
    if ends.count_pairs(a, b) == len(a) and not values.selves.any():
        return []
    if (pairs := ends.count_pairs(values.a, values.b)) == len(body):
        return []
    named = [pair for pair in named if max(pair) < body.width.min()]
    candidates = [[*own, pair] for pair in named[:5]] + [[*own, *named]] * (len(named) > 1)
    mirrored = ends.mirrored_parts(body, free)
    if mirrored and (lost or all(stem[j] == stem[k] for j, k in mirrored)):
        candidates.append(mirrored)
    before, selves = max(values.a.max(), values.b.max()) + 1, (values.a == values.b) & (values.value > 0)
    for parts in candidates:
        a, b = ends.points_of(body, parts)
        points = max(a.max(), b.max()) + 1
        # Columns that number the spots of each cell also make every pair unique. But taken as points, those
        # spots would have most of their pairs missing, which is how they are ruled out.
        complete = len(body) / points**2 >= 0.6 * pairs / before**2 or (selves & (a != b)).any()
        if ends.count_pairs(a, b) == len(body) and (lost or (complete and points <= len(body))):
            return parts
    return []


def _refuse_rows_of_one_point(values: Values, table: Table) -> None:
    """Refuses a table that has a row for each point, such as coordinates, and was read as a list of pairs.

    The sign is that each row starts with a new label, and that the supposed second label is a number.
    """
    body, (first, second) = table.body, table.point_columns[0]
    if values.a[-1] < max(len(body) - 1, 3) or body.holds_numbers(first) or not body.holds_numbers(second):
        return
    if len(np.unique(values.a)) == len(body) and len(np.unique(values.b)) > 2:
        raise WayOutError(
            f"{body.source.name}: each row has a label of its own and then numbers, as in a table of counts "
            "or coordinates. Compute the distances first.",
            Way("the second column holds labels", {"format": "edges"}),
        )


def _note_repeats(values: Values, table: Table) -> None:
    """Adds a note if an unused column tells the repeats of a pair apart.

    They may be true replicates, so the file is not refused.
    """
    rows, unused, notes = table.body[:500], table.passed_over()[:8], values.source.notes
    if not unused or values.source.options.fish:
        return
    pair, firsts = combined(values.a[:500], values.b[:500])
    for j in (j for j in unused if 1.2 * len(firsts) < len(rows) and j < rows.width.min()):
        codes, examples = rows.distinct(rows.column(j))
        if 2 * len(examples) <= len(rows) == ends.count_pairs(pair, codes):
            notes.append(f"rows that differ in {table.title(j)} were taken as repeats of a pair")
            break


def refuse_merged_traces(found: Spots) -> None:
    """Refuses spots if what was taken for one trace seems to be several.

    The sign is an unused column that splits the first 20 traces into tight groups that lie far apart.
    """
    table, axes, trace = found.table, found.axes, found.trace
    body, unused = table.body, table.passed_over()[:20]
    if not unused or "trace" in body.source.options.asked_columns():
        return
    rows = np.flatnonzero(trace < 20)[:2000]
    rows = rows[~np.isnan(axes[0][rows])]
    if len(rows) < 10:
        return
    spots, own, narrowest = [axis[rows] for axis in axes], trace[rows], body.width[rows].min()
    whole = _spread(spots, own)
    for j in (j for j in unused if j < narrowest):
        finer = combined(own, body.distinct(body[rows].column(j))[0])[0]
        if finer.max() < 0.6 * len(rows) and 0 < 25 * _spread(spots, finer) < whole:
            raise WayOutError(
                f"{body.row_place(0)}: spots of a trace lie far apart where they differ in {table.title(j)}.",
                Way(f"{table.title(j)} tells traces apart", table.with_trace(j)),
                Way("it does not", table.with_trace()),
            )


def _spread(spots: list[Floats], group: Ints) -> float:
    """The variance within groups."""
    sizes = np.bincount(group)
    with np.errstate(all="ignore"):
        squares = sum(((axis - (np.bincount(group, axis) / sizes)[group]) ** 2).sum() for axis in spots)
    return float(squares) / max(len(group) - int(np.count_nonzero(sizes)), 1)
