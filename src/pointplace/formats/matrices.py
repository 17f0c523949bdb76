"""From a matrix in any layout to a problem, by what its cells are: fractions, similarities or distances."""

import math
import os
import re
from typing import Literal

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common.fractions import linkage_reading
from pointplace.formats.readers.common.reading import UNIT, Draft, Reading, checked_problem
from pointplace.formats.readers.common.values import Values, are_whole
from pointplace.formats.tables.grid import Source
from pointplace.formats.tables.units import unit_named, unit_of
from pointplace.formats.tables.wording import names_fractions
from pointplace.model.matrices import Matrix, matrix_columns
from pointplace.model.problem import Origin

DECLARED = {name.lower(): f"{name} matrix" for name in ("TSPLIB", "Nexus", "MEGA", "EMBOSS", "Mash")}
"""The formats that hold nothing but distances, and what the summary calls them."""
_CALLED = DECLARED | {"phylip": "PHYLIP matrix", "condensed": "condensed matrix"}
_SAMPLE = 200
_MARKER = re.compile(r"D(\d+|X)M|(mk|mrk|marker|snp|ssr|rs)[_.-]?\d|c\d+m\d", re.IGNORECASE)


def matrix_draft(
    matrix: Matrix, second: Matrix | None, source: Source, format: str = "matrix", titles: str = ""
) -> Draft:
    """`second` holds weights or LODs."""
    options, notes = source.options, source.notes
    # More cells than a triangle has, and none on the diagonal.
    blank = len(matrix.i) > math.comb(len(matrix.labels), 2) and not (matrix.i == matrix.j).any()
    if options.half:  # The diagonal may belong to the other half.
        matrix = matrix.only(matrix.i > matrix.j if options.half == "lower" else matrix.i < matrix.j)
        if not len(matrix.i):
            raise InputError(f"{matrix.name} has nothing in its {options.half} half. Leave out this --half.")
        notes.append(f"only the {options.half} half was read")
    if not np.isnan(options.placeholder):
        matrix = matrix.only(matrix.value != options.placeholder)
        if second and options.placeholder < 0:
            second = second.only(second.value != options.placeholder)
    kind: Literal["", "distances"] = "distances" if format in DECLARED else ""
    values = Values(source, matrix.i, matrix.j, matrix.value, matrix.place, matrix.corner, titles, kind)
    if format == "mash":
        values = values.of_mash()
        matrix = matrix.only(~np.isnan(values.value))
    if linkage := _as_fractions(matrix, second, values, blank):
        return linkage
    options.check_they_apply(matrix.name, "matrix")

    def finish() -> Reading:
        weights = None if options.weights == "unit" else second
        convert = values.as_distances if options.converts else None
        columns = matrix_columns(matrix, weights, options.symmetrize, notes, convert)
        if left_out := np.count_nonzero(~(columns.weight > 0)):
            notes.append(f"pairs left out for a weight that is 0 or missing: {left_out:,}")
        unit = unit_of(matrix.corner).sign or unit_named(matrix.corner) * (len(matrix.corner) > 1)
        problem = checked_problem(columns, lambda k: matrix.name, Origin(unit="" if convert else unit))
        said = f"weights from {weights.name}" if weights else UNIT
        return Reading(values.with_assay(problem), _CALLED.get(format, "matrix"), said)

    return Draft(values, finish)


def _as_fractions(
    matrix: Matrix, second: Matrix | None, values: Values, blank_diagonal: bool
) -> Draft | None:
    """R/qtl writes them alone, beside a matrix of LODs, or as half of one. Only words and values can tell."""
    source, options = values.source, values.source.options
    stated = options.says_linkage
    if not stated and (options.format or options.similarity or values.kind or source.kind == "array"):
        return None
    kind, unfit = "matrix of recombination fractions", options.cross and values.largest > 1
    if not options.symmetrize and (halves := _halves(matrix, values, stated)):
        if second is not None:
            raise InputError(f"{matrix.name} has LODs in one half already. Leave out the weight matrix.")
        matrix, second = halves
        kind += ", with LODs in its other half"
    elif unfit or not (stated or _holds_fractions(matrix, second, values, blank_diagonal)):
        return None
    options.check_they_apply(matrix.name, "linkage matrix")
    matrix = matrix.only(matrix.i != matrix.j)

    def finish() -> Reading:
        labels, a, b, fraction, lod = matrix_columns(matrix, second, options.symmetrize, source.notes)
        pairs = Values(source, a, b, fraction, lambda k: values.first_place(fraction[k]))
        return linkage_reading(labels, pairs, None if second is None else lod, kind)

    return Draft(Values(source, matrix.i, matrix.j, matrix.value, matrix.place, kind="fractions"), finish)


def _halves(matrix: Matrix, values: Values, stated: bool) -> tuple[Matrix, Matrix] | None:
    """The fractions and the LODs, if one half is within 0 and 1, and the other is high where that is low."""
    if values.largest <= 1:
        return None
    lower, upper, large = matrix.i > matrix.j, matrix.i < matrix.j, matrix.value > 1
    fractions, lods = (upper, lower) if (lower & large).any() else (lower, upper)
    if (fractions & large).any() or not matrix.value[fractions].any():
        return None
    halves = matrix.only(fractions), matrix.only(lods)
    if stated or names_fractions(f"{values.heading} {values.titles}"):
        return halves
    r, lod = _side_by_side(*halves)
    # R/qtl's diagonal counts the meioses, each of which adds at most log10(2) to a LOD.
    counts = len(values.selves) > 0 and are_whole(values.selves) and values.selves.max() >= 2 * values.largest
    fst = "fst" in values.titles.lower() + values.heading.lower()
    return halves if _are_lods(r, lod, 0 if counts else 0.7) and not fst else None


def _holds_fractions(matrix: Matrix, second: Matrix | None, values: Values, blank_diagonal: bool) -> bool:
    """One sign of fractions is a doubt, and two settle it."""
    if not 0 < values.largest <= 1:
        return False
    if names_fractions(f"{values.heading} {values.titles}"):
        return True
    if not blank_diagonal:
        return False
    others = values.others
    heap = len(matrix.labels) >= 8 and np.mean(abs(others - 0.5) < 0.07) > 0.45 and others.min() < 0.2
    signs = {
        "its name": names_fractions(os.path.basename(matrix.name)),
        "a heap of values at 0.5": heap,
        "weights that go with them as LODs do": second and _are_lods(*_side_by_side(matrix, second), 0.9),
    }
    seen = [sign for sign, there in signs.items() if there]
    if doubt := seen[0] if len(seen) == 1 else "" if seen else _slight_sign(matrix, values):
        raise WayOutError(
            f"{matrix.name}: a blank diagonal and {doubt} suggest recombination fractions, which need a "
            "map function.",
            Way("they are recombination fractions", {"format": "linkage"}),
            Way("they are distances", {"format": "matrix"}),
        )
    if seen:
        values.source.notes.append(
            f"taken as such for {' and '.join(seen)} (for distances, give --format matrix)"
        )
    elif values.largest <= 0.6:
        values.source.notes.append("if these are recombination fractions, give --format linkage")
    return bool(seen)


def _slight_sign(matrix: Matrix, values: Values) -> str:
    """One linkage group has no heap at 0.5. Without interference, fractions r and s add up to r + s − 2rs."""
    if values.largest > 0.6:
        return ""
    if all(map(_MARKER.match, matrix.labels)):
        return "the names of markers"
    r, s, whole = values.triangles
    if len(r) < 10:
        return ""
    misfit, plain = np.median(abs(r + s - 2 * r * s - whole)), np.median(abs(r + s - whole))
    return "the way the values add up" * bool(misfit < min(0.4 * plain, 0.05 * np.median(whole)))


def _side_by_side(one: Matrix, other: Matrix) -> tuple[Floats, Floats]:
    """The two values of each pair that both matrices have, among the first points."""
    index, squares = {label: k for k, label in enumerate(one.labels[:_SAMPLE])}, []
    for matrix in (one, other):
        point = np.array([index.get(label, -1) for label in matrix.labels])
        i, j = point[matrix.i], point[matrix.j]
        squares.append(np.full((len(index), len(index)), np.nan))
        near = (i >= 0) & (j >= 0) & (i != j)
        squares[-1][np.minimum(i, j)[near], np.maximum(i, j)[near]] = matrix.value[near]
    both = np.isfinite(squares).all(axis=0)
    return squares[0][both], squares[1][both]


def _are_lods(fraction: Floats, lod: Floats, least: float) -> bool:
    """Whether they correlate by `least` with the LOD of one meiosis, log 2 + r·log r + (1 − r)·log(1 − r)."""
    if len(lod) < 3 or not 1.2 * lod.min() < lod.max() < 1e6 or lod.min() < -1:
        return False
    # With switched alleles, a fraction near 1 has the LOD of one near 0.
    readings = [np.clip(fraction, 1e-9, top) for top in (0.5, 1 - 1e-9) if fraction.min() < 0.5]
    expected = [r * np.log(r) + (1 - r) * np.log1p(-r) for r in readings if np.ptp(r)]
    with np.errstate(all="ignore"):
        return any(np.corrcoef(one, lod)[0, 1] > least for one in expected)
