"""Checks that a reading makes sense, whatever the format of the file.

It asks three things: whether the right columns name the points (`points`), whether the values are the kind of
number that they are read as (`behaviour`), and whether some stand for "not measured" (`placeholders`).

If a check fails where the reader had to guess, the file is refused. If it fails where the user or the file
said how to read it, the reading is mostly kept, with a doubt. A doubt is a pair: the name of the option that
it concerns, and the text of a warning.
"""

from dataclasses import replace

import numpy as np

from pointplace.base.errors import InputError
from pointplace.base.ways_out import WayOutError
from pointplace.formats.judge import behaviour, placeholders, points
from pointplace.formats.readers.common.reading import Draft, Reading
from pointplace.formats.readers.common.values import Spots, Values


def judged(draft: Draft) -> Reading:
    """The finished reading with any doubts, or InputError."""
    found = draft.found
    if isinstance(found, Spots):
        placeholders.refuse_placeholder_spots(found)
        points.refuse_merged_traces(found)
        if not (reading := draft.finish()).problem.n_measurements:
            raise InputError(
                f"{found.table.body.source.name}: no trace has spots of two loci, so nothing is measured. "
                "Check which columns name the trace and the locus (see --columns)."
            )
        return reading
    doubts = points.judge_points(found, found.table) if found.table else behaviour.judge_halves(found)
    if found.kind != "fractions" and not found.source.options.fish:
        doubts += behaviour.judge_behaviour(found)
    as_given = found.kind != "fractions" and not found.source.options.converts
    reading = _as_given(draft, found) if as_given else draft.finish()
    if not reading.problem.n_measurements:
        doubts.append(("columns", "no pair is measured, so every placement costs 0"))
    return replace(reading, doubts=tuple(doubts))


def _as_given(draft: Draft, values: Values) -> Reading:
    source = values.source
    try:
        reading = draft.finish()
    except InputError as error:
        ways = behaviour.similarity_ways(values) or placeholders.placeholder_ways(values)
        if isinstance(error, WayOutError) or not ways:
            raise
        raise WayOutError(str(error), *ways) from None
    problem = reading.problem
    weighted = source.options.fish or not (problem.weight == 1).all()
    if not weighted and (rounded := np.count_nonzero(values.others < 0)):
        source.notes.append(f"distances just under 0, taken as 0: {rounded:,}")
    if source.kind != "array":  # A caller with an array can use NaN, and needs no placeholder.
        if not source.options.fish:  # With --fish the problem's rows are means, so check the file's values.
            place, distance = values.first_place, problem.distance
            values = Values(source, problem.a, problem.b, distance, lambda k: place(distance[k]))
        placeholders.refuse_placeholders(values, weighted)
    return reading
