"""The semidefinite relaxation of one node as plain arrays, from which the next round or a child goes on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.transitivity import Triples, all_triples, still_open
from pointplace.bounds.lifted.variables import terms_of

WIDTHS_IN_STARS, WIDTHS_IN_WHOLE = (16, 32, 64, 128, 256), (32, 64, 128, 256)
"""The kernels are compiled for each length of a vector. A rank in between is padded with zeros."""
PRIVATE_RANK = 8
"""One vector register."""
_FIRST_NOISE, _LATER_NOISE = 0.05, 1e-3
"""In each coordinate. A dimension that is exactly 0 has no gradient, and would never come into use."""
_LEAST_SPREAD = 2.5e-5
"""A dimension is in use if its eigenvalue of UᵀU is at least this share of the largest."""


@dataclass(frozen=True)
class LiftedModel:
    """The arrays have a row for each variable, as `variables` numbers them."""

    pairs: Ints
    vectors: Floats
    private: Floats
    """The private parts of both ends. With its row of `vectors`, a row is a unit vector. Empty if whole."""
    balances: Floats
    """The multipliers of the constraint that a pair's two private parts are equally long."""
    triples: Triples
    cuts: Cuts

    @property
    def in_stars(self) -> bool:
        return self.private.shape[1] > 0

    @property
    def nbytes(self) -> int:
        own = self.pairs, self.vectors, self.private, self.balances
        return sum(part.nbytes for part in (*own, *self.triples, *self.cuts))

    @classmethod
    def start(
        cls, before: Bools, x: Floats, rank: int, in_stars: bool, rng: np.random.Generator
    ) -> LiftedModel:
        """All undecided pairs, with vectors near the signs of the placement x, and no cuts."""
        order = np.argsort(x, kind="stable")
        undecided = np.triu(~(before | before.T)[np.ix_(order, order)], 1)
        pairs = np.vstack([[0, 0], order[np.argwhere(undecided)]]).astype(np.int32, order="C")
        columns = rank + (2 * PRIVATE_RANK if in_stars else 0)
        vectors = _FIRST_NOISE * rng.standard_normal((len(pairs), columns), np.float32)
        vectors[0] = 0
        vectors[:, 0] += 1
        triples = all_triples(terms_of(pairs, before), order)
        shared, private = _unit_vectors(vectors[:, :rank], vectors[:, rank:])
        return cls(pairs, shared, private, np.zeros(len(pairs), np.float32), triples, Cuts.none())

    def covers(self, before: Bools) -> bool:
        """Whether each pair that a node leaves undecided is a variable here, as it is in an ancestor."""
        undecided = ~(before | before.T)
        return 2 * undecided[self.pairs[1:, 0], self.pairs[1:, 1]].sum() == undecided.sum() - len(before)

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
        return LiftedModel(pairs, self.vectors[kept], self.private[kept], self.balances[kept], triples, cuts)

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


def _unit_vectors(shared: Floats, private: Floats) -> tuple[Floats, Floats]:
    lengths = np.sqrt(np.sum(shared**2, axis=1) + np.sum(private**2, axis=1))[:, None]
    count, rank = shared.shape
    padded = np.zeros((count, width_for(rank, private.size > 0)), np.float32)
    padded[:, :rank] = shared / lengths
    return padded, (private / lengths).astype(np.float32)
