"""Edge lists: a row for each measurement, or with --fish a row for each cell in which a pair was seen."""

from dataclasses import replace
from functools import partial

import numpy as np

from pointplace.assays.traces import CellDistances
from pointplace.base.arrays import Bools, Floats
from pointplace.base.column_names import WEIGHT_ROLES
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.formats.fish import reduced
from pointplace.formats.readers.common.by_columns import by_counts, by_names
from pointplace.formats.readers.common.claim import Claim
from pointplace.formats.readers.common.distances import Converter, distance_problem
from pointplace.formats.readers.common.placeholders import mirrored_zeros, without_placeholder
from pointplace.formats.readers.common.reading import UNIT, Reading, checked_problem
from pointplace.formats.readers.common.trace_names import read_traces
from pointplace.formats.readers.common.values import Values
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.table import Table
from pointplace.formats.tables.units import factor
from pointplace.model.measurements import Columns, weights_from, without_noise
from pointplace.model.problem import Origin, Problem

_WEIGHTS = {"weight": "weights as given", "variance": "weights 1/variance", "sd": "weights 1/sd²"}


def claim(page: Page) -> Claim | None:
    read = partial(read_edges, page=page)
    return by_names(page, "edges", read) or by_counts(page, "edges", read)


def read_edges(table: Table, page: Page) -> Reading:
    body, source, options = table.body, page.source, page.options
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
    values = Values(
        source,
        a,
        b,
        value,
        body.row_place,
        table.name("distance"),
        page.titles(body[:1]) if not table.header else "",
    )
    if not options.fish and (filler := mirrored_zeros(values)) is not None:
        source.notes.append("each pair is there both ways, once as 0, and those zeros were left out")
        values = replace(values, value=np.where(filler, np.nan, value))
    measured, unit = ~np.isnan(values.value) & (a != b), "" if options.converts else table.unit("distance")

    def build(convert: Converter | None) -> Problem:
        distance = (
            convert(np.where(measured, values.value, np.nan))
            if convert
            else without_noise(values.value, a == b)
        )
        weight = _weights(table, role, given[0], measured) if role else np.ones(len(a))
        origin = Origin(inverse_variance=role in ("variance", "sd"), unit=unit)
        return checked_problem(Columns(labels, a, b, distance, weight), body.row_place, origin)

    problem = distance_problem(values, build)
    unmeasured = len(body) - problem.n_measurements
    if options.fish:
        traces = read_traces(table)[measured] if "trace" in table.columns else None
        format = f"FISH edge list of {counted(problem.n_measurements, 'single-cell distance')}"
        return reduced(CellDistances(problem, traces), source, format, unmeasured, unit)
    bare = not (table.header or options.format or options.columns or options.converts)
    if role == "weight" and bare and problem.distance.any() and not (value > 0.5).any():
        source.notes.append("if these are recombination fractions and LODs, give --format linkage")
    return Reading(problem, "edge list", _WEIGHTS[role] if role else UNIT, unmeasured)


def _weights(table: Table, role: str, given: Floats, measured: Bools) -> Floats:
    """A variance or an sd in another unit than the distance's is converted first."""
    own, wanted = table.unit(role), table.unit("distance")
    if role == "weight":
        return without_noise(given)
    if own and wanted and own.rstrip("²") != wanted.rstrip("²"):
        if (times := factor(own.rstrip("²"), wanted.rstrip("²"))) is None:
            raise InputError(
                f"{table.body.source.name}: the {role} is in {own}, and the distance in {wanted}. Convert "
                "one."
            )
        with np.errstate(over="ignore"):
            given = given * times ** ((1 + wanted.endswith("²")) * (1 + (role == "variance")))
        table.body.source.notes.append(f"the {role} was converted from {own} to go with {wanted}")
    return weights_from(role, given, measured, table.body.row_place)
