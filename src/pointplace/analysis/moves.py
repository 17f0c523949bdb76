"""A map against another map of the same points, such as a published one: which points moved."""

from collections.abc import Collection, Mapping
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


def moves(solution: Solution, other: OtherMap, framework: Collection[str] = ()) -> list[Move]:
    """The fewest points without which the two orders agree, with the furthest move first.

    Each component may face either way. Points that either map has in one place are in no order there.
    Where there is a choice, as between two neighbours that changed places, the framework's points stay.
    """
    found, kept = [], set(framework)
    for number, component in enumerate(solution.components, 1):
        labels = [label for label in component if label in other.positions]
        if len(labels) < 3:
            continue
        here = np.array([solution.positions[label] for label in labels])
        here = np.cumsum(np.diff(here, prepend=here[0]) > _TIED * np.ptp(here))
        given = np.array([other.positions[label] for label in labels])
        worth = 1 + np.array([label in kept for label in labels]) / (len(labels) + 1)
        forward, backward = _in_one_order(here, given, worth), _in_one_order(here, -given, worth)
        stays, there = (forward, given) if worth @ forward >= worth @ backward else (backward, -given)
        for point in np.flatnonzero(~stays):
            passes = np.count_nonzero(np.sign(here - here[point]) * np.sign(there - there[point]) < 0)
            label = labels[point]
            found.append(Move(label, number, solution.positions[label], other.positions[label], int(passes)))
    return sorted(found, key=lambda move: -move.passes)


def _in_one_order(here: Floats, there: Floats, worth: Floats) -> Bools:
    """The set of most worth in which the two maps reverse no pair: a heaviest increasing subsequence."""
    best = np.zeros(len(here))  # The most that a chain ending at each point is worth; 0 until it is reached.
    previous = np.full(len(here), -1)
    for point in np.lexsort((there, here)):
        chains = best * (there <= there[point])
        previous[point] = chains.argmax() if chains.any() else -1
        best[point] = chains.max() + worth[point]
    stays, point = np.zeros(len(here), dtype=bool), best.argmax()
    while point >= 0:
        stays[point] = True
        point = previous[point]
    return stays
