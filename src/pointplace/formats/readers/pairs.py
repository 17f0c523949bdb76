"""Tables with a row for each pair: distances, distances in single cells, or recombination fractions."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pointplace.assays.traces import CellDistances
from pointplace.base.arrays import Bools, Floats
from pointplace.base.column_names import WEIGHT_ROLES
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.base.ways_out import Way
from pointplace.formats.fish import reduced
from pointplace.formats.readers.common.fractions import linkage_reading
from pointplace.formats.readers.common.reading import UNIT, Draft, Reading, checked_problem
from pointplace.formats.readers.common.values import Values, without_placeholder
from pointplace.formats.readers.spots import read_traces
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.units import factor
from pointplace.model.measurements import Columns, weights_from, without_noise
from pointplace.model.problem import Origin

MASH = "Mash distances"
_WEIGHTS = {"weight": "weights as given", "variance": "weights 1/variance", "sd": "weights 1/sd²"}


def read_edges(
    table: Table, kind: str = "edge list", renamed: Callable[[tuple[str, ...]], tuple[str, ...]] = tuple
) -> Draft:
    """`renamed` gives the points' labels for those in the rows."""
    body, source, options = table.body, table.body.source, table.body.source.options
    role = next((role for role in WEIGHT_ROLES if role in table.columns and options.weights != "unit"), None)
    if options.fish and role:
        raise InputError(
            f"{source.name} has a column of {role}s, so its rows are not single cells. Remove that column, "
            "or this --fish."
        )
    if options.converts and role in ("variance", "sd"):
        raise InputError(
            f"{source.name}: the {role} of a similarity is not that of its distance. Remove that column."
        )
    value, *given = table.numbers("distance", *[role] if role else [])
    labels, a, b = table.ends()
    value = without_placeholder(value, options.placeholder)
    values = Values(source, a, b, value, body.row_place, table.name("distance"), table.titles, table=table)
    if kind == MASH:
        values = values.of_mash()
    elif not options.fish and (filler := _mirrored_zeros(values)) is not None:
        source.notes.append("each pair is there both ways, once as 0, and those zeros were left out")
        values = replace(values, value=np.where(filler, np.nan, value))

    def finish() -> Reading:
        measured, unit = ~np.isnan(values.value) & (a != b), table.unit("distance").sign
        if options.converts:
            distance, unit = values.as_distances(np.where(measured, values.value, np.nan)), ""
        else:
            distance = table.in_plain_unit("distance", without_noise(values.value, a == b))
        weight = _weights(table, role, given[0], measured) if role else np.ones(len(a))
        origin = Origin(inverse_variance=role in ("variance", "sd"), unit=unit)
        problem = checked_problem(Columns(renamed(labels), a, b, distance, weight), body.row_place, origin)
        unmeasured = len(body) - problem.n_measurements
        if options.fish:
            traces = read_traces(table)[measured] if "trace" in table.columns else None
            format = f"FISH edge list of {counted(problem.n_measurements, 'single-cell distance')}"
            return reduced(CellDistances(problem, traces), source, format, unmeasured, unit)
        bare = not (table.header or options.format or options.columns or options.converts)
        if role == "weight" and bare and problem.distance.any() and not (value > 0.5).any():
            source.notes.append("if these are recombination fractions and LODs, give --format linkage")
        return Reading(values.with_assay(problem), kind, _WEIGHTS[role] if role else UNIT, unmeasured)

    return Draft(values, finish)


def _weights(table: Table, role: str, given: Floats, measured: Bools) -> Floats:
    """A variance or an sd in another unit than the distance's is converted first."""
    if role == "weight":
        return without_noise(given)
    source, power = table.body.source, 2 if role == "variance" else 1
    own, (wanted, scale) = table.unit(role).sign, table.unit("distance")
    times = table.unit(role).scale ** (1 if own.endswith("²") else power) if own else scale**power
    if own and wanted and own.rstrip("²") != wanted.rstrip("²"):
        if (step := factor(own.rstrip("²"), wanted.rstrip("²"))) is None:
            raise InputError(
                f"{source.name}: the {role} is in {own}, and the distance in {wanted}. Convert one."
            )
        times *= step ** ((1 + wanted.endswith("²")) * power)
        source.notes.append(f"the {role} was converted from {own} to go with {wanted}")
    with np.errstate(over="ignore"):
        return weights_from(role, given * times, measured, table.body.row_place)


def _mirrored_zeros(values: Values) -> Bools | None:
    """The filler of a triangle that was melted as a square: each pair is there both ways, once as 0."""
    zeros = np.count_nonzero(values.others == 0)
    given = len(values.others)
    if values.source.options.missing is not None or not 3 <= given / 2 <= zeros < given:
        return None
    rows = np.flatnonzero((values.a != values.b) & ~np.isnan(values.value))
    a, b, value = values.a[rows], values.b[rows], values.value[rows]
    keys = np.minimum(a, b) * (max(a.max(), b.max()) + 1) + np.maximum(a, b)
    order = np.lexsort((value != 0, keys))
    one, other = order[0::2], order[1::2]
    if len(one) != len(other) or value[one].any() or (a[one] != b[other]).any() or (b[one] != a[other]).any():
        return None
    filler = np.zeros(len(values.value), bool)
    filler[rows[one]] = True
    return filler if np.diff(keys[one]).all() else None


def read_linkage(table: Table) -> Draft:
    """MDSMap's text, JoinMap's .pwd, or a table."""
    source, options = table.body.source, table.body.source.options
    with_lod = "lod" in table.columns and (options.weights != "unit" or options.min_lod is not None)
    fraction, *lod = table.numbers("rf", *["lod"] * with_lod)
    labels, a, b = table.ends()
    fraction = without_placeholder(fraction, options.placeholder)
    if table.unit("rf").sign == "%":
        fraction = fraction / 100
        source.notes.append("recombination fractions were converted from percent")
    if options.placeholder < 0:
        lod = [without_placeholder(column, options.placeholder) for column in lod]
    as_edges = {"columns": {"distance": table.columns["rf"] + 1}} if table.header else {"format": "edges"}
    way, lods = Way("the column holds distances", as_edges), lod[0] if lod else None
    values = Values(source, a, b, fraction, table.body.row_place, kind="fractions", table=table)
    return Draft(values, lambda: linkage_reading(labels, values, lods, "linkage pairs", way))
