"""What a reader found in a file, before it is judged."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pointplace.assays.contacts import Contacts
from pointplace.base.arrays import Floats, Ints
from pointplace.formats.tables.grid import Source
from pointplace.formats.tables.table import Table
from pointplace.model.measurements import Place, refuse_first
from pointplace.model.problem import Problem

TOPS = {"fraction": 1.0, "percent": 100.0}
"""The largest similarity of each kind."""
ROUNDING = 1 + 1e-6


def are_whole(numbers: Floats) -> bool:
    return bool((numbers == numbers.round()).all())


def without_placeholder(value: Floats, placeholder: float) -> Floats:
    return value if np.isnan(placeholder) else np.where(value == placeholder, np.nan, value)


@dataclass(frozen=True)
class Spots:
    """Row k of the table is a spot of `locus[k]` in `trace[k]`. An unseen one has coordinates of NaN."""

    table: Table
    axes: list[Floats]
    trace: Ints
    locus: Ints


@dataclass(frozen=True)
class Values:
    """Entry k has `value[k]`, or NaN, for the points `a[k]` and `b[k]`."""

    source: Source
    a: Ints
    b: Ints
    value: Floats
    place: Place
    heading: str = ""
    """The name of the column, or the corner of the matrix."""
    titles: str = ""
    kind: Literal["", "distances", "fractions"] = ""
    """What the format says that they are."""
    table: Table | None = None
    """Whose rows they are, unless they are the cells of a matrix."""

    @cached_property
    def selves(self) -> Floats:
        """What is given from a point to itself."""
        values = self.value[self.a == self.b]
        return values[~np.isnan(values)]

    @cached_property
    def others(self) -> Floats:
        kept = (self.a != self.b) & ~np.isnan(self.value)
        return self.value if kept.all() else self.value[kept]

    @cached_property
    def largest(self) -> float:
        return float(self.others.max(initial=0))

    @cached_property
    def corner(self) -> Floats:
        """The matrix of the first 64 points, with NaN on its diagonal and where it has no value."""
        near = (self.a < 64) & (self.b < 64)
        a, b = self.a[near], self.b[near]
        square = np.full((max(a.max(initial=0), b.max(initial=0)) + 1,) * 2, np.nan)
        square[a, b] = self.value[near]
        np.fill_diagonal(square, np.nan)
        return square

    @cached_property
    def triangles(self) -> Floats:
        """The three sides, from the shortest, of each measured triangle among the first 30 points."""
        square = np.fmax(self.corner, self.corner.T)[:30, :30]
        rising = np.triu(np.ones(square.shape, bool), 1)
        i, j, k = np.nonzero(rising[:, :, None] & rising)
        sides = np.sort([square[i, j], square[i, k], square[j, k]], axis=0)
        return sides[:, np.isfinite(sides).all(axis=0)]

    def first_place(self, value: float) -> str:
        return self.place(int(np.argmax((self.value == value) & (self.a != self.b))))

    def of_mash(self) -> "Values":
        """Mash writes 1 for two sequences that share no hash, and so have no estimate."""
        ones = np.count_nonzero(self.value == 1) if self.source.options.missing is None else 0
        if ones:
            self.source.notes.append(f"distances of 1, which share no hash, taken as not measured: {ones:,}")
        return replace(self, value=without_placeholder(self.value, 1 if ones else np.nan), kind="distances")

    def as_distances(self, similarity: Floats) -> Floats:
        """As --similarity says. NaN is left where a similarity says nothing of the distance."""
        options, notes = self.source.options, self.source.notes
        kind = str(options.similarity)
        top, lowest = TOPS.get(kind, np.finfo(float).max / 2), -ROUNDING if kind == "fraction" else 0
        refuse_first(
            (self.a != self.b) & ((self.value > top * ROUNDING) | (self.value < lowest)),
            lambda k: f"{self.place(k)}: {self.value[k]:g} is out of range. Check this --similarity.",
        )
        given = self.others[self.others != 0]
        said = notes if kind in TOPS else self.source.solve_notes
        said.append(f"read as {top:g} − s" if kind in TOPS else f"read as s^(−{options.count_power:.4g})")
        if kind == "percent" and self.largest <= 1:
            notes.append("if these are fractions of 1, give --similarity fraction")
        # Tools write 0 for a pair that they could not align.
        unaligned = options.missing is None and len(given) > 2 and given.min() >= 0.6 * top
        if (unaligned or kind not in TOPS) and (zeros := np.count_nonzero(similarity == 0)):
            said.append(f"values of 0, taken as not measured: {zeros:,}")
            similarity = np.where(similarity == 0, np.nan, similarity)
        with np.errstate(over="ignore"):
            return np.maximum(top - similarity, 0) if kind in TOPS else similarity**-options.count_power

    def with_assay(self, problem: Problem) -> Problem:
        """The problem that was made of these values, marked as one of contacts if it is."""
        power = self.source.options.count_power
        return Contacts(problem, power).problem() if power > 0 else problem
