"""The cuts of a model, and their kernels.

An odd number of terms has an odd sum v, so v² ≥ 1 on every order, and the relaxation asks for |v|² ≥ 1. These
are the hypermetric inequalities of the cut polytope. With three terms they are its triangle inequalities.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.lifted.variables import SIGN, PrivateParts
from pointplace.numerics.rows import Lanes, dot, folded, load, plus, scaled, store, summed, times

_BATCH = 32
"""The sums of so many cuts are kept in the L1 cache until their forces are added."""
_NEGLIGIBLE = np.float32(1e-5)
"""A multiplier that decays below this many times its penalty becomes 0, and its cut may then rest."""
_ONE, _ZERO = np.float32(1), np.float32(0)


class Cuts(NamedTuple):
    """Cut c is the sum of `terms[starts[c]:starts[c + 1]]`. The other arrays have an entry for each cut."""

    starts: Ints
    terms: Ints
    centres: Ints
    """The point whose star holds the cut. If no star does, it is any point of the cut."""
    families: Ints
    """The place of its separator among the bound's."""
    multipliers: Floats

    @classmethod
    def of_one_size(cls, terms: Ints, centres: Ints, family: int) -> Cuts:
        """From a row of terms for each, with multipliers of 0."""
        count, size = terms.shape
        starts = np.arange(count + 1, dtype=np.uint32) * np.uint32(size)
        own = centres.astype(np.int16), np.full(count, family, np.int16), np.zeros(count, np.float32)
        return cls(starts, terms.astype(np.int32).ravel(), *own)

    @classmethod
    def none(cls) -> Cuts:
        return cls.of_one_size(np.empty((0, 1), int), np.empty(0, int), 0)

    @classmethod
    def joined(cls, parts: Sequence[Cuts]) -> Cuts:
        starts = _starts(np.concatenate([part.sizes for part in parts]))
        return cls(starts, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts).astype(np.int64)

    def take(self, which: Ints) -> Cuts:
        starts = _starts(self.sizes[which])
        terms = _gather_terms(self.terms, self.starts[which], starts)
        return Cuts(starts, terms, self.centres[which], self.families[which], self.multipliers[which])

    def renumbered(self, new_term: Ints) -> Cuts:
        """With `new_term[t]` for each term t. A cut left with under two variables constrains nothing."""
        terms = new_term[self.terms].astype(np.int32)
        variables = np.diff(np.append(0, np.cumsum(terms > 1))[self.starts])
        return self._replace(terms=terms).take(np.flatnonzero(variables > 1))

    def keys(self) -> Ints:
        """A hash of each, which is the same for any order of its terms, and for its negative."""
        return _keys(self.starts, self.terms)


def _starts(sizes: Ints) -> Ints:
    return np.append(0, np.cumsum(sizes)).astype(np.uint32)


@kernel()
def _gather_terms(terms: Ints, old_starts: Ints, starts: Ints) -> Ints:
    gathered = np.empty(starts[-1], np.int32)
    for c in range(len(old_starts)):
        for k in range(starts[c + 1] - starts[c]):
            gathered[starts[c] + k] = terms[old_starts[c] + k]
    return gathered


@kernel()
def _keys(starts: Ints, terms: Ints) -> Ints:
    """The absolute value of the cut's sum, with a pseudo-random number (SplitMix64) for each variable."""
    keys = np.empty(len(starts) - 1, np.int64)
    for c in range(len(keys)):
        total = np.int64(0)
        for k in range(starts[c], starts[c + 1]):
            bits = np.uint64((terms[k] >> 1) + 1) * np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            total += -np.int64(bits) if terms[k] & 1 else np.int64(bits)
        keys[c] = abs(total)
    return keys


@kernel(inline="always")
def moved_multiplier(
    multiplier: np.float32, push: np.float32, penalty: np.float32, rate: np.float32
) -> np.float32:
    moved = multiplier + rate * (push - multiplier)
    return moved * np.float32(moved > _NEGLIGIBLE * penalty)


@kernel(vector=True)
def cut_forces(
    u: Floats,
    force: Floats,
    private: PrivateParts | None,
    pairs: Ints,
    cuts: Cuts,
    first: int,
    end: int,
    penalties: Floats,
    violations: Floats,
    rate: np.float32,
    slack: np.float32,
    lanes: Lanes,
) -> None:
    """As `triple_forces` for the cuts from `first` to `end`, with multipliers that stay at 0 or above.

    Each 1 − |v|² goes to `violations`. A cut with no multiplier is skipped if it last held by `slack`.
    """
    starts, terms, centres, _, multipliers = cuts
    if private is not None:
        q, on_q, squares, pushes, few = private
        private_sums = np.empty((_BATCH, len(few)), np.float32)
    sums = np.empty((_BATCH, len(lanes)), np.float32)
    push = np.empty(_BATCH, np.float32)
    pushing = np.empty(_BATCH, np.uint64)
    one, two = np.uint64(1), np.uint64(2)
    # The cuts that push are listed first, since a branch on that would wait for each sum.
    for batch in range(first, end, _BATCH):
        count = awake = np.uint64(0)
        for c in range(np.uint64(batch), np.uint64(min(batch + _BATCH, end))):
            pushing[awake] = c
            awake += np.uint64((multipliers[c] > _ZERO) | (violations[c] > -slack))
        for index in range(awake):
            c = pushing[index]
            v = scaled(0, load(u, 0, lanes))
            if private is not None:
                w = met = scaled(0, load(q, 0, few))
                lengths = _ZERO
            for k in range(np.uint64(starts[c]), np.uint64(starts[c + one])):
                e, sign = np.uint64(terms[k] >> 1), SIGN[terms[k] & 1]
                v = plus(v, sign, load(u, e, lanes))
                if private is not None:
                    part = scaled(sign, load(q, two * e + np.uint64(pairs[e, 1] == centres[c]), few))
                    met = plus(met, 4, times(w, part))
                    w = plus(w, 1, part)
                    lengths += squares[e]
            if private is None:
                violation = _ONE - dot(v, v)
            else:
                violation = _ONE - lengths - summed(plus(folded(times(v, v), few), 1, met))
                store(private_sums, count, w)
            own = max(_ZERO, multipliers[c] + penalties[c] * violation)
            violations[c], multipliers[c] = (
                violation,
                moved_multiplier(multipliers[c], own, penalties[c], rate),
            )
            pushing[count], push[count] = c, own
            store(sums, count, v)
            count += np.uint64(own > 0)
        for index in range(count):
            c, own, v = pushing[index], push[index], load(sums, index, lanes)
            for k in range(np.uint64(starts[c]), np.uint64(starts[c + one])):
                e, sign = np.uint64(terms[k] >> 1), SIGN[terms[k] & 1]
                store(force, e, plus(load(force, e, lanes), own * sign, v))
                if private is not None:
                    at = two * e + np.uint64(pairs[e, 1] == centres[c])
                    others = plus(scaled(sign, load(private_sums, index, few)), -1, load(q, at, few))
                    store(on_q, at, plus(load(on_q, at, few), own, others))
                    pushes[e] += own


@kernel(vector=True)
def set_cut_penalties(
    u: Floats,
    squares: Floats,
    least_bend: np.float32,
    cuts: Cuts,
    first: int,
    end: int,
    softness: Floats,
    penalties: Floats,
    curvature: Floats,
    lanes: Lanes,
) -> None:
    """As `set_triple_penalties`, for the cuts from `first` to `end`."""
    starts, terms = cuts.starts, cuts.terms
    longest = np.int64(0)
    for c in range(first, end):
        longest = max(longest, np.int64(starts[c + 1] - starts[c]))
    bends = np.empty(longest, np.float32)
    for c in range(np.uint64(first), np.uint64(end)):
        start = np.uint64(starts[c])
        size = np.uint64(starts[c + np.uint64(1)]) - start
        v, floor, total = scaled(0, load(u, 0, lanes)), least_bend, _ZERO
        for k in range(size):
            e = np.uint32(terms[start + k] >> 1)
            v = plus(v, SIGN[terms[start + k] & 1], load(u, e, lanes))
            floor += np.float32(2) * squares[e]
        length = dot(v, v)
        for k in range(size):
            e = np.uint32(terms[start + k] >> 1)
            bends[k] = max(_ZERO, length - dot(v, load(u, e, lanes)) ** 2) + floor
            total += softness[e] * bends[k]
        penalties[c] = _ONE / total
        for k in range(size):
            curvature[np.uint32(terms[start + k] >> 1)] += bends[k] / total
