"""A map against another map of the same points, such as a published one: which points moved."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.engine.start import Given, by_label
from pointplace.model.solution import Solution

_TIED = 1e-9
"""Positions that differ by less than this share of the map's length differ only by rounding."""


@dataclass(frozen=True)
class OtherMap:
    """A map or an order that the user gave."""

    name: str
    """Either "start" or "truth"."""
    positions: Mapping[str, float] = field(repr=False)
    is_order: bool = False
    """Whether `positions` are only places in an order, from 1."""

    @classmethod
    def of_start(cls, given: Given) -> "OtherMap":
        positions, is_map = by_label(given)
        if is_map:
            return cls("start", positions)
        return cls("start", {label: place + 1 for label, place in positions.items()}, is_order=True)


@dataclass(frozen=True)
class Move:
    """A point that is elsewhere in the order than the other map has it."""

    label: str
    component: int
    position: float
    other_position: float
    passes: int
    """How many points are on one side of it here, and on its other side there."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def moves(solution: Solution, other: OtherMap) -> list[Move]:
    """The fewest points without which the two orders agree, with the furthest move first.

    Each component may face either way. Points that either map has in one place are in no order there.
    """
    found = []
    for number, component in enumerate(solution.components, 1):
        labels = [label for label in component if label in other.positions]
        if len(labels) < 3:
            continue
        here = np.array([solution.positions[label] for label in labels])
        here = np.cumsum(np.diff(here, prepend=here[0]) > _TIED * np.ptp(here))
        given = np.array([other.positions[label] for label in labels])
        forward, backward = _in_one_order(here, given), _in_one_order(here, -given)
        stays, there = (forward, given) if forward.sum() >= backward.sum() else (backward, -given)
        for point in np.flatnonzero(~stays):
            passes = np.count_nonzero(np.sign(here - here[point]) * np.sign(there - there[point]) < 0)
            label = labels[point]
            found.append(Move(label, number, solution.positions[label], other.positions[label], int(passes)))
    return sorted(found, key=lambda move: -move.passes)


def _in_one_order(here: Floats, there: Floats) -> Bools:
    """A largest set of points of which the two maps reverse no pair: a longest increasing subsequence."""
    ends: list[int] = []  # For each length, the last point of the chain of that length that ends lowest.
    previous = {}
    for point in np.lexsort((there, here)).tolist():
        length = bisect_right(ends, there[point], key=there.__getitem__)
        previous[point] = ends[length - 1] if length else -1
        ends[length : length + 1] = [point]
    stays, point = np.zeros(len(here), dtype=bool), ends[-1]
    while point >= 0:
        stays[point] = True
        point = previous[point]
    return stays
