"""A faster kernel for the cuts of a model in stars, where they all have three terms, as the built-in ones do.

A star has some hundred vectors and ten times as many cuts. So its vectors are first copied to a small table,
once with each sign, and a cut is then the plain sum of three rows. That takes under half of the time.
"""

from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.lifted.cuts import Cuts, moved_multiplier
from pointplace.bounds.lifted.variables import PrivateParts
from pointplace.numerics.rows import Lanes, dot, folded, load, plus, scaled, store, summed, times

_BATCH = 64
"""The sums of so many cuts are kept in the L1 cache until their forces are added."""
_ONE, _TWO, _ZERO = np.float32(1), np.float32(2), np.float32(0)


class StarTriangles(NamedTuple):
    """The star of point p has the cuts from `first_cut[p]` to `first_cut[p + 1]`, and likewise its `ends`."""

    first_cut: Ints
    first_end: Ints
    ends: Ints
    """The first of each star is the constant's."""
    rows: Ints
    """Each term's row of the table: twice the place of its end, plus 1 if it is negated."""

    @classmethod
    def of(cls, cuts: Cuts, pairs: Ints, terms: Ints) -> "StarTriangles | None":
        """None unless all cuts have three terms, and are in the order of their centres."""
        if (cuts.sizes != 3).any() or (np.diff(cuts.centres) < 0).any():
            return None
        ends = np.column_stack([np.zeros(len(terms), terms.dtype), terms])
        is_listed = ends > 1
        is_listed[:, 0] = True
        places = np.zeros(2 * len(pairs), np.uint16)
        places[ends[is_listed]] = (np.cumsum(is_listed, axis=1) - 1)[is_listed]
        own_ends = (cuts.terms & ~1) + (pairs[:, 1].take(cuts.terms >> 1) == np.repeat(cuts.centres, 3))
        rows = 2 * places.take(own_ends) + (cuts.terms & 1).astype(np.uint16)
        first_cut = np.searchsorted(cuts.centres, np.arange(len(terms) + 1))
        return cls(first_cut, np.append(0, np.cumsum(is_listed.sum(axis=1))), ends[is_listed], rows)


@kernel(vector=True)
def triangle_forces(
    u: Floats,
    force: Floats,
    private: PrivateParts,
    triangles: StarTriangles,
    multipliers: Floats,
    first: int,
    end: int,
    penalties: Floats,
    violations: Floats,
    rate: np.float32,
    lanes: Lanes,
) -> None:
    """As `cut_forces`, but that no cut rests."""
    first_cut, first_end, ends, rows = triangles
    q, on_q, squares, pushes, few = private
    most = 2 * len(first_end)
    shared, on_shared = np.empty((most, len(lanes)), np.float32), np.empty((most, len(lanes)), np.float32)
    parts, on_parts = np.empty((most, len(few)), np.float32), np.empty((most, len(few)), np.float32)
    # With its private part counted twice, a row's squared length lacks `unseen` of 1.
    unseen, pushed = np.empty(most, np.float32), np.empty(most, np.float32)
    of_shared, of_parts = np.empty((_BATCH, len(lanes)), np.float32), np.empty((_BATCH, len(few)), np.float32)
    push, pushing = np.empty(_BATCH, np.float32), np.empty(_BATCH, np.uint64)
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for star in range(len(first_cut) - 1):
        low, high = max(first, first_cut[star]), min(end, first_cut[star + 1])
        own_ends = ends[first_end[star] : first_end[star + 1] if low < high else 0]

        # Fill the table.
        for place, own in enumerate(own_ends):
            row, part = load(u, own >> 1, lanes), load(q, own, few)
            for negated in range(2):
                at = 2 * place + negated
                store(shared, at, scaled(1 - 2 * negated, row))
                store(parts, at, scaled(1 - 2 * negated, part))
                store(on_shared, at, scaled(0, row))
                store(on_parts, at, scaled(0, part))
                unseen[at], pushed[at] = squares[own >> 1] - _TWO * dot(part, part), 0

        for batch in range(low, high, _BATCH):
            start, count, active = np.uint64(batch), np.uint64(min(_BATCH, high - batch)), np.uint64(0)
            for s in range(count):
                term = three * (start + s)
                a, b, c = rows[term], rows[term + one], rows[term + two]
                v = plus(plus(load(shared, a, lanes), 1, load(shared, b, lanes)), 1, load(shared, c, lanes))
                w = plus(plus(load(parts, a, few), 1, load(parts, b, few)), 1, load(parts, c, few))
                store(of_shared, s, v)
                store(of_parts, s, w)
                length = summed(plus(folded(times(v, v), few), 2, times(w, w)))
                violations[start + s] = _ONE - length - unseen[a] - unseen[b] - unseen[c]
            for s in range(count):
                cut = start + s
                push[s] = max(_ZERO, multipliers[cut] + penalties[cut] * violations[cut])
                multipliers[cut] = moved_multiplier(multipliers[cut], push[s], penalties[cut], rate)
            for s in range(count):
                pushing[active] = s
                active += np.uint64(push[s] > 0)
            for index in range(active):
                s = pushing[index]
                by, term = push[s], three * (start + s)
                v, w = scaled(by, load(of_shared, s, lanes)), scaled(by, load(of_parts, s, few))
                for at_row in (rows[term], rows[term + one], rows[term + two]):
                    store(on_shared, at_row, plus(load(on_shared, at_row, lanes), 1, v))
                    store(on_parts, at_row, plus(load(on_parts, at_row, few), 1, w))
                    pushed[at_row] += by

        # Hand the table's forces to the vectors.
        for place, own in enumerate(own_ends):
            at = 2 * place
            by = pushed[at] + pushed[at + 1]
            v = plus(load(on_shared, at, lanes), -1, load(on_shared, at + 1, lanes))
            w = plus(load(on_parts, at, few), -1, load(on_parts, at + 1, few))
            store(force, own >> 1, plus(load(force, own >> 1, lanes), 1, v))
            store(on_q, own, plus(plus(load(on_q, own, few), 1, w), -by, load(q, own, few)))
            pushes[own >> 1] += by
