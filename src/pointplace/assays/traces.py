"""What FISH observes: the spots of each trace, or the distances of pairs in single cells.

A trace is one imaged copy of a chromosome. Either kind of observation gives the moments of each pair's
squared distance, as they are or drawn again with replacement.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pointplace.assays.subset import leave_out, remaining
from pointplace.base.arrays import Floats, Ints
from pointplace.model.problem import Problem


@dataclass(frozen=True)
class Moments:
    """For each pair: its cells, the mean of their squared distances, and the sum of squares about it."""

    a: Ints
    b: Ints
    count: Floats
    mean: Floats
    scatter: Floats


@dataclass(frozen=True)
class Chromosome:
    points: Ints
    coordinates: Floats
    """By axis, locus and trace. NaN where the spot is missing."""


@dataclass(frozen=True)
class Traces:
    """Only loci of one chromosome are paired, so chromosomes are placed apart."""

    labels: tuple[str, ...]
    chromosomes: tuple[Chromosome, ...]
    unit = "traces"

    @property
    def n_traces(self) -> int:
        return sum(chromosome.coordinates.shape[2] for chromosome in self.chromosomes)

    def without(self, labels: Collection[str]) -> Traces:
        left, kept, number = remaining(self.labels, labels)
        chromosomes = [
            Chromosome(number[own.points[stays]], own.coordinates[:, stays])
            for own in self.chromosomes
            if (stays := kept[own.points]).any()
        ]
        return Traces(left, tuple(chromosomes))

    def moments(self, rng: np.random.Generator | None) -> Moments:
        parts = []
        for chromosome in self.chromosomes:
            times = _times_drawn(rng, chromosome.coordinates.shape[2])
            drawn = np.ascontiguousarray(chromosome.coordinates[:, :, times > 0])
            seen, spots = (~np.isnan(drawn[0])).astype(float), np.nan_to_num(drawn)
            for i, point in enumerate(chromosome.points):
                later = chromosome.points[i + 1 :]
                both = seen[i + 1 :] * (seen[i] * times[times > 0])
                parts.append((np.full(len(later), point), later, *_against_later_loci(spots[:, i:], both)))
        return Moments(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _against_later_loci(spots: Floats, both: Floats) -> tuple[Floats, Floats, Floats]:
    """Count, mean and scatter from the first locus to each other. `both` counts the traces that have both."""
    offsets = spots[:, 1:] - spots[:, :1]
    squares = np.einsum("alt,alt->lt", offsets, offsets)
    count = both.sum(axis=1)
    mean = np.einsum("lt,lt->l", both, squares) / np.maximum(count, 1)
    squares -= mean[:, None]
    return count, mean, np.einsum("lt,lt,lt->l", both, squares, squares)


@dataclass(frozen=True)
class CellDistances:
    """A row for each pair in each cell, and each row's trace if the file identifies it."""

    rows: Problem
    traces: Ints | None

    @property
    def labels(self) -> tuple[str, ...]:
        return self.rows.labels

    @property
    def unit(self) -> str:
        return "cells within each pair" if self.traces is None else "traces"

    def without(self, labels: Collection[str]) -> CellDistances:
        rows, kept = leave_out(self.rows, labels)
        return CellDistances(rows, None if self.traces is None else self.traces[kept])

    @cached_property
    def _groups(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each pair's key and size, each row's pair, and the rows sorted by pair."""
        rows = self.rows
        keys = np.minimum(rows.a, rows.b) * rows.n_points + np.maximum(rows.a, rows.b)
        keys, pair, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        return keys, sizes, pair, np.argsort(pair, kind="stable")

    def moments(self, rng: np.random.Generator | None) -> Moments:
        keys, sizes, pair, by_pair = self._groups
        squares, times = self.rows.distance**2, np.ones_like(self.rows.distance)
        if rng is not None and self.traces is None:
            squares = squares[by_pair[(np.cumsum(sizes) - sizes)[pair] + rng.integers(sizes[pair])]]
        elif self.traces is not None:
            times = _times_drawn(rng, self.traces.max(initial=0) + 1)[self.traces]
        count = np.bincount(pair, times, len(keys)).astype(float)
        mean = np.bincount(pair, times * squares, len(keys)) / np.maximum(count, 1)
        scatter = np.bincount(pair, times * (squares - mean[pair]) ** 2, len(keys)).astype(float)
        return Moments(keys // self.rows.n_points, keys % self.rows.n_points, count, mean, scatter)


def _times_drawn(rng: np.random.Generator | None, n: int) -> Floats:
    """How often each of n traces is in a sample of n; once each if nothing is drawn."""
    return np.ones(n) if rng is None else np.bincount(rng.integers(n, size=n), minlength=n).astype(float)
