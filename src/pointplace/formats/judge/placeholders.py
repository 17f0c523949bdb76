"""Finds placeholders: numbers, such as 0, −1 or 999, that a file uses for "not measured".

Giving --missing turns these checks off, whatever its value, "none" included.
"""

import re

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common.values import Spots, Values, are_whole
from pointplace.model.measurements import placeholder_way

_ROUND = re.compile(r"1\.0+e[+-]\d+|9\.9+0*e\+\d+")
_ENDS = {end for bits in (15, 16, 31, 32, 63) for end in (2.0**bits - 1, -(2.0**bits))}


def _is_round(value: float) -> bool:
    """Whether it is ±1, ±10, ±100 and so on, ±99, ±999, ±99.9 and so on, or a limit of an integer type."""
    return value in _ENDS or abs(value) >= 1 and bool(_ROUND.fullmatch(f"{abs(value):.14e}"))


def _suspected(place: str, cause: str, value: float) -> WayOutError:
    return WayOutError(
        f"{place}: {cause}, so it may stand for a missing value.",
        Way(f'{value:.10g} means "not measured"', {"missing": float(value)}),
        Way("it was measured", {"missing": "none"}),
    )


def placeholder_ways(values: Values) -> list[Way]:
    """The --missing to suggest, if any, for values that were refused as distances.

    The suspect is a negative or infinite value, or a number on the diagonal that exceeds all off it.
    """
    if values.source.options.missing is not None:
        return []
    impossible = values.value[(values.value < 0) | np.isinf(values.value)]
    return placeholder_way(impossible) or placeholder_way(values.selves[values.selves > values.largest])


def refuse_placeholders(values: Values, weighted: bool) -> None:
    """Refuses values that are valid as distances, if the largest or 0 seems to be a placeholder.

    If `weighted`, a 0 is taken as measured, and only the largest value is checked.
    """
    if values.source.options.missing is None and len(values.others) >= 5:
        _check_ceiling(values)
        if not weighted:
            _check_mirrors(values)
            _check_zeros(values)


def _check_ceiling(values: Values) -> None:
    """Refuses the largest value if it is far above the rest and seems to be a placeholder.

    A number that passes `_is_round` is refused if it is a run of nines at ten times the rest, if it recurs
    exactly among values that are not whole, or if paths through other points are much shorter. Otherwise it
    only gets a note. Another number of one or two significant digits is refused only with such paths.
    """
    top = values.largest
    if not _is_round(top) and float(f"{top:.2g}") != top:
        return
    rest = values.others[values.others < top]
    count, below = len(values.others) - len(rest), rest.max(initial=0)
    nines = f"{top:e}"[0] == "9" and top >= 10 * below
    if len(rest) < 3 or top < 1.5 * below or not below or (count < 2 and not nines):
        return
    even = count >= 3 and 2.5 * below <= top <= 1000 and not are_whole(rest)
    cause = f"{top:.10g} fills {count:,} of the pairs, and the next largest distance is {below:.4g}"
    if not _is_round(top):
        # A number such as 5 or 0.75 needs more against it, since ratings on a short scale have gaps too.
        if count > 2 and top >= 2 * below and len(np.unique(rest[:1000])) > 5 and _has_short_cut(values):
            raise _suspected(values.first_place(top), cause, top)
        return
    if nines or even or _has_short_cut(values):
        raise _suspected(values.first_place(top), cause, top)
    values.source.notes.append(f'{cause} (if it means "not measured", give --missing {top:.15g})')


def _has_short_cut(values: Values) -> bool:
    from scipy.sparse import csgraph, csr_array

    a, b, value, top = values.a, values.b, values.value, values.largest
    n, short, far = int(max(a.max(), b.max())) + 1, value < top, np.flatnonzero(value == top)[:10]
    once = np.flatnonzero(short)[np.unique(a[short] * n + b[short], return_index=True)[1]]
    graph = csr_array((value[once], (a[once].astype(np.int32), b[once].astype(np.int32))), shape=(n, n))
    paths = csgraph.dijkstra(graph, directed=False, indices=a[far], limit=top)[np.arange(len(far)), b[far]]
    return bool(np.mean(paths < 0.7 * top) >= 0.5)


def _check_mirrors(values: Values) -> None:
    """Refuses 0 if many pairs have it in one direction, and another distance in the other.

    That happens when a triangular matrix filled with 0 is written as a list of pairs. If some rows were then
    removed, the reader cannot match all the zeros with their reverse pairs, and leaves them in.
    """
    zero = values.value == 0
    if np.count_nonzero(zero) < max(3, len(zero) / 4):
        return
    n = int(max(values.a.max(), values.b.max())) + 1
    count = np.count_nonzero(np.isin((values.a * n + values.b)[zero], (values.b * n + values.a)[~zero]))
    if count >= max(3, len(zero) / 4):
        cause = f"0 fills {count:,} of the pairs that have another distance the other way"
        raise _suspected(values.first_place(0), cause, 0)


def _check_zeros(values: Values) -> None:
    """Refuses 0 if it is common, and the points that it joins differ in their distances to third points.

    Two points in one place are equally far from any third. Rounding can make those two distances differ by a
    step or two, so that much is allowed.
    """
    others = values.others
    count = np.count_nonzero(others == 0)
    if count < max(2, len(others) / 20):
        return
    sides = values.triangles[:, (values.triangles[0] == 0) & (values.triangles[2] > 0)]
    if sides.shape[1] < 6:
        return
    step = np.diff(np.unique(sides)).min()
    if np.median(sides[2] - sides[1]) > max(0.25 * np.median(others[others > 0]), 2.5 * step):
        cause = f"0 fills {count:,} of the pairs, whose points differ in their distances to others"
        raise _suspected(values.first_place(0), cause, 0)


def refuse_placeholder_spots(spots: Spots) -> None:
    """Refuses spots whose coordinates are all 0, or all one round number, if they seem to be placeholders.

    If nearly every trace has just one, the traces may have been shifted to put a spot there. Such spots are
    refused only if they lie very far from the rest of their traces.
    """
    table, axes, trace = spots.table, spots.axes, spots.trace
    even = np.flatnonzero(axes[0] == axes[1])
    if table.body.source.options.missing is not None or not len(even):
        return
    flat = len(axes) == 2 or not np.nan_to_num(axes[2]).any()
    even = even if flat else even[axes[2][even] == axes[0][even]]
    numbers, counts = np.unique(axes[0][even], return_counts=True)
    for value in [number for number in numbers[np.argsort(-counts)[:3]] if not number or _is_round(number)]:
        rows = even[axes[0][even] == value]
        per_trace = np.bincount(trace[rows], minlength=trace.max() + 1)
        aligned = per_trace.max() == 1 and per_trace.mean() > 0.9
        scattered = len(rows) >= 3 and np.ptp(spots.locus[rows]) > 0 and not aligned and value != 1
        if scattered or _lie_far_off(axes, rows, trace, 10 if aligned else 4):
            at = ", ".join([f"{value + 0.0:.10g}"] * len(axes))
            cause = f"the position {at} is given for {len(rows):,} of the spots"
            raise _suspected(table.body.row_place(rows[0]), cause, value + 0.0)


def _lie_far_off(axes: list[Floats], rows: Ints, trace: Ints, times: float) -> bool:
    """Whether the spots in `rows` are over 2 · `times` as far from their traces' centres as the others are.

    The medians are compared, and the centres are those of the other spots.
    """
    rest = ~np.isnan(axes[0])
    rest[rows] = False
    sizes = np.bincount(trace[rest], minlength=trace.max() + 1)
    rest &= sizes[trace] > 1
    if rest.sum() < 10 or not len(rows := rows[sizes[trace[rows]] > 1]):
        return False
    with np.errstate(all="ignore"):
        centres = [np.bincount(trace[rest], axis[rest], len(sizes)) / sizes for axis in axes]
        away = np.sqrt(sum((axis - centre[trace]) ** 2 for axis, centre in zip(axes, centres, strict=True)))
        return bool(np.median(away[rows]) > 2 * times * np.median(away[rest]) > 0)
