"""The semidefinite relaxation of one node as plain arrays, from which the next round or a child goes on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.pattern import NO_VARIABLE
from pointplace.bounds.lifted.transitivity import Triples, all_triples, still_open
from pointplace.bounds.lifted.variables import terms_of

WIDTHS_IN_STARS, WIDTHS_IN_WHOLE = (16, 32, 64, 128, 256), (32, 64, 128, 256)
"""The kernels are compiled for each length of a vector. A rank in between is padded with zeros."""
PRIVATE_RANK = 8
"""One vector register."""
_FIRST_NOISE, _LATER_NOISE = 0.05, 1e-3
"""In each coordinate. A dimension that is exactly 0 has no gradient, and would never come into use."""
_FIRST_BEND = 0.3
"""In radians."""
_LEAST_SPREAD = 2.5e-5
"""A dimension is in use if its eigenvalue of UᵀU is at least this share of the largest."""


@dataclass(frozen=True)
class LiftedModel:
    """The arrays have a row for each variable, as `variables` numbers them."""

    before: Bools
    """The decided pairs of its node."""
    pairs: Ints
    groups: Ints
    """As in the pattern. The constant counts as of group 0."""
    vectors: Floats
    private: Floats
    """The private parts of both ends. With its row of `vectors`, a row is a unit vector. Empty if whole."""
    balances: Floats
    """The multipliers of the constraint that a pair's two private parts are equally long."""
    bonuses: Floats
    """What each vector's reward has beyond the part that all get. `regularisation` explains both."""
    triples: Triples
    cuts: Cuts

    @property
    def in_stars(self) -> bool:
        return self.private.shape[1] > 0

    @property
    def in_groups(self) -> bool:
        return bool(self.groups.any())

    @property
    def is_whole(self) -> bool:
        return not (self.in_stars or self.in_groups)

    @property
    def nbytes(self) -> int:
        own = self.before, self.pairs, self.groups, self.vectors, self.private, self.balances, self.bonuses
        return sum(part.nbytes for part in (*own, *self.triples, *self.cuts))

    @classmethod
    def start(
        cls, before: Bools, pattern: Ints, x: Floats, rank: int, in_stars: bool, rng: np.random.Generator
    ) -> LiftedModel:
        """The pattern's variables, with vectors near the signs of the placement x, and no cuts."""
        orders = _orders_of_groups(pattern, x)
        by_group = [
            order[np.argwhere(np.triu(pattern[np.ix_(order, order)] == group))]
            for group, order in enumerate(orders)
        ]
        pairs = np.vstack([[0, 0], *by_group]).astype(np.int32, order="C")
        (i, j), decided = pairs.T, before | before.T
        columns = rank + (2 * PRIVATE_RANK if in_stars else 0)
        vectors = _FIRST_NOISE * rng.standard_normal((len(pairs), columns), np.float32)
        if (~decided & (pattern == NO_VARIABLE)).sum() > len(x):
            vectors[:, :rank] += _bends(pairs, x, rank, rng)
        vectors[0] = 0
        vectors[:, 0] += np.where(x[i] <= x[j], 1, -1)
        shared, private = _unit_vectors(vectors[:, :rank], vectors[:, rank:])
        triples, zeros = all_triples(pattern, decided, orders), np.zeros((2, len(pairs)), np.float32)
        groups = np.maximum(0, pattern[i, j])
        return cls(before, pairs, groups, shared, private, zeros[0], zeros[1], triples, Cuts.none())

    def covers(self, before: Bools) -> bool:
        """Whether a node has decided all that this one has, as a descendant does."""
        return not (self.before & ~before).any()

    def restricted(self, before: Bools) -> LiftedModel:
        """The model of a node that has decided more pairs, with multipliers of its own."""
        i, j = self.pairs.T
        undecided = ~(before | before.T)
        kept = undecided[i, j]
        pairs = self.pairs[kept]
        positive = np.append(0, terms_of(pairs, before)[i[1:], j[1:]])
        cuts = self.cuts.renumbered(np.column_stack([positive, positive ^ 1]).ravel())
        if kept.all():
            triples = self.triples._replace(multipliers=self.triples.multipliers.copy())
        else:
            triples = Triples(*still_open(self.triples, undecided))
        rows = self.vectors[kept], self.private[kept], self.balances[kept], self.bonuses[kept]
        return LiftedModel(before, pairs, self.groups[kept], *rows, triples, cuts)

    def rank_in_use(self) -> int:
        u = self.vectors.astype(float)
        spread = np.linalg.eigvalsh(u.T @ u)
        return int(np.count_nonzero(spread > _LEAST_SPREAD * spread[-1]))

    def with_rank(self, rank: int, in_stars: bool, rng: np.random.Generator) -> LiftedModel:
        """With a little noise in every dimension. Only a model in stars can stay in stars.

        The multipliers become dual feasible only if a spare dimension can grow wherever they are not. A whole
        model keeps its principal components, among which the private parts of a model in stars count.
        """
        if in_stars:
            kept, private = self.vectors[:, :rank], self.private
        else:
            u = np.hstack([self.vectors, np.add(*np.hsplit(self.private, 2))], dtype=float)
            axes = np.linalg.eigh(u.T @ u)[1]
            kept, private = u @ axes[:, ::-1][:, :rank], self.private[:, :0]
        noise = _LATER_NOISE * rng.standard_normal((len(kept), rank + private.shape[1]), np.float32)
        noise[0] = 0
        noise[:, : kept.shape[1]] += kept
        shared, private = _unit_vectors(noise[:, :rank], private + noise[:, rank:])
        return replace(self, vectors=shared, private=private)


def width_for(rank: int, in_stars: bool) -> int:
    return next(width for width in (WIDTHS_IN_STARS if in_stars else WIDTHS_IN_WHOLE) if width >= rank)


def _orders_of_groups(pattern: Ints, x: Floats) -> list[Ints]:
    """The points of each group from left to right, in which order their pairs are numbered."""
    order = np.argsort(x, kind="stable")
    is_member = np.zeros(
        (pattern.max() + 2, len(x)), bool
    )  # The last row takes the pairs that have no group.
    is_member[pattern[order], np.arange(len(x))[:, None]] = True
    return [order[row] for row in is_member[:-1]]


def _bends(pairs: Ints, x: Floats, rank: int, rng: np.random.Generator) -> Floats:
    """Noise that is smooth along a band. From a straight start, a weak hinge would take very long to show."""
    n, place = len(x), np.argsort(np.argsort(x))
    noise = gaussian_filter1d(rng.standard_normal((2 * n, rank)), len(pairs) / n, axis=0)
    return (_FIRST_BEND / math.sqrt(rank) / noise.std() * noise)[place[pairs].sum(axis=1)]


def _unit_vectors(shared: Floats, private: Floats) -> tuple[Floats, Floats]:
    lengths = np.sqrt(np.sum(shared**2, axis=1) + np.sum(private**2, axis=1))[:, None]
    count, rank = shared.shape
    padded = np.zeros((count, width_for(rank, private.size > 0)), np.float32)
    padded[:, :rank] = shared / lengths
    return padded, (private / lengths).astype(np.float32)
