"""From the values of an edge list or a matrix to a problem, unless they are no distances."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pointplace.assays.contacts import Contacts
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.base.ways_out import WayOutError
from pointplace.formats.readers.common.placeholders import placeholder_ways, refuse_placeholders
from pointplace.formats.readers.common.similarities import converter, refuse_similarities, similarity_ways
from pointplace.formats.readers.common.values import Values
from pointplace.model.problem import Problem

Converter = Callable[[Floats], Floats]


def distance_problem(
    values: Values, build: Callable[[Converter | None], Problem], blank_diagonal: bool = False
) -> Problem:
    """`build` makes the problem, given what turns similarities into distances if they are such."""
    source = values.source
    if source.options.converts:
        problem = build(converter(values))
        if source.options.count_power > 0:
            problem = Contacts(problem, source.options.count_power).problem()
        return problem
    doubted = source.kind != "array" and not source.options.fish  # A program can say NaN.
    if doubted:
        refuse_similarities(values, blank_diagonal, "distance" in source.options.asked_columns())
    try:
        problem = build(None)
    except InputError as error:
        ways = similarity_ways(values) or placeholder_ways(values)
        if isinstance(error, WayOutError) or not ways:
            raise
        raise WayOutError(str(error), *ways) from None
    if (rounded := np.count_nonzero(values.others < 0)) and (problem.weight == 1).all():
        source.notes.append(f"distances just under 0, taken as 0: {rounded:,}")
    if source.kind != "array":
        pairs = replace(values, a=problem.a, b=problem.b, value=problem.distance)
        pairs = replace(pairs, place=lambda k: values.first_place(problem.distance[k]))
        refuse_placeholders(pairs, weighted=source.options.fish or not (problem.weight == 1).all())
    return problem
