"""A user's own order or map, as a placement of the problem."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.base.errors import InputError
from pointplace.model.blocks import split
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution, Start
from pointplace.numerics.ordered_fit import ordered_fit

Given = Mapping[Any, float] | Sequence[Any] | Solution | str | os.PathLike[str]
_MOST_PLACES_TRIED = 200


def place_start(problem: Problem, given: Given) -> tuple[Floats, Start]:
    """The best positions that keep the given order within each component, and what is to be said of them.

    Points that it leaves out are put where they fit best. Labels that the problem lacks are counted.
    """
    known, is_map = by_label(given)
    x = np.array([known.get(label, np.nan) for label in problem.labels])
    listed = ~np.isnan(x)
    if listed.sum() < min(2, problem.n_points):
        raise InputError(
            f"The start names no two points of the problem. Its labels begin {list(known)[:3]}, and the "
            f"problem's {list(problem.labels[:3])}. Use the same labels in both."
        )
    map_cost = problem.cost(x) if is_map and listed.all() else None
    placed = np.zeros(problem.n_points)
    for component in split(merge_pairs(problem)[0], at_cut_vertices=False):
        placed[component.points] = _fit(component.problem, x[component.points])
    if map_cost is not None and map_cost < problem.cost(placed):
        placed = x
    return placed, Start(problem.cost(placed), map_cost, int(listed.sum()), len(known) - int(listed.sum()))


def by_label(given: Given) -> tuple[dict[str, float], bool]:
    """A position or a rank for each label, and whether they are positions."""
    if isinstance(given, str | os.PathLike):
        from pointplace.formats.start import read_start

        given = read_start(given)
    if isinstance(given, Solution):
        given = given.positions
    try:
        if hasattr(given, "items"):
            return {str(label): float(x) for label, x in given.items() if math.isfinite(x)}, True
        labels = [str(label) for label in given]
    except TypeError:
        raise InputError(
            "Give the start as labels in order, positions by label, or a file of either."
        ) from None
    for label, count in Counter(labels).most_common(1):
        if count > 1:
            raise InputError(f"The start names {label!r} {count} times. Give each point one place.")
    return {label: float(rank) for rank, label in enumerate(labels)}, False


def _fit(problem: Problem, given: Floats) -> Floats:
    """For one component. `given` is NaN where it says nothing."""
    listed = ~np.isnan(given)
    if listed.all():
        return ordered_fit(problem, np.argsort(given, kind="stable"))[0]
    listed[0] |= not listed.any()
    among_them = replace(problem, weight=problem.weight * (listed[problem.a] & listed[problem.b]))
    x = ordered_fit(among_them, np.argsort(given, kind="stable"))[0]
    _insert_the_rest(problem, x, listed)
    return ordered_fit(problem, np.lexsort((given, x)))[0]


def _insert_the_rest(problem: Problem, x: Floats, placed: Bools) -> None:
    """Each goes, in place, to the best of the spots that its measurements to placed points suggest."""
    from scipy.sparse import csr_array

    ends = np.append(problem.a, problem.b), np.append(problem.b, problem.a)
    rows = csr_array((np.tile(np.arange(problem.n_measurements), 2), ends), (len(x),) * 2)
    ties = np.bincount(ends[0], placed[ends[1]], len(x))
    while not placed.all():
        point = int(np.argmax(np.where(placed, -1, ties)))
        own = slice(rows.indptr[point], rows.indptr[point + 1])
        others = rows.indices[own]
        e, at = rows.data[own][placed[others]], x[others[placed[others]]]
        distance, nearest = problem.distance[e], np.argsort(problem.distance[e])[:_MOST_PLACES_TRIED]
        spots = np.append(at[nearest] - distance[nearest], at[nearest] + distance[nearest])
        x[point] = spots[np.argmin((np.abs(spots[:, None] - at) - distance) ** 2 @ problem.weight[e])]
        placed[point] = True
        ties[others] += 1
