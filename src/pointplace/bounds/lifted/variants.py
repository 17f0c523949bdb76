"""Variants of active cuts: the same pairs, but for one point, which a neighbour replaces.

An active cut is tight, so any change that shortens its sum gives a violated cut. Where the relaxation is
spread over many orders, as for Hi-C contacts, this finds far more than searches from random starts do.

Like any separator, it uses only what `separate` shows. It codes terms as `variables` does.
"""

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.lifted.separation import LEAST_VIOLATION, LiftedRelaxation
from pointplace.numerics.rows import dot, lanes_for, load, plus, scaled

_CUTS_OF_A_PAIR, _NEIGHBOURS = 8, 16
"""The cuts to vary for each undecided pair, and the points to try for each of theirs. That takes about half
as long as the steps of a pass. Twice as many of either gain little."""
_PART = lanes_for(64)
"""Vectors are summed so many dimensions at a time, so that one kernel serves every rank."""
_TOO_LONG = 100
"""Each coordinate of what stands in for a pair that is no term of the model."""


def violated_variants(relaxation: LiftedRelaxation, size: int, distances: Floats) -> Ints:
    """The shortest variant of each of some active cuts of that size, if it is violated.

    The cuts are drawn by their multipliers. `distances` are those of the points. It needs a constant.
    """
    assert relaxation.constant
    pairs = np.vstack([relaxation.constant, np.argwhere(np.triu(relaxation.groups >= 0))])
    pair_of_term = np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2).astype(np.uint32)
    no_term = len(pair_of_term)
    term_of_pair = np.select([relaxation.before, relaxation.before.T], [0, 1], no_term).astype(np.uint32)
    term_of_pair[pair_of_term[:, 0], pair_of_term[:, 1]] = np.arange(no_term)

    vectors = relaxation.vectors(pair_of_term)
    u = np.pad(vectors, [(0, 2), (0, -vectors.shape[1] % len(_PART))])
    u[no_term:] = _TOO_LONG
    parts = np.ascontiguousarray(u.reshape(len(u), -1, len(_PART)).swapaxes(0, 1))

    active, multipliers = relaxation.active[size]
    by_chance = np.argsort(relaxation.rng.exponential(size=len(active)) / multipliers)
    drawn = active[by_chance[: _CUTS_OF_A_PAIR * len(pairs)]]
    cuts = term_of_pair[drawn[..., 0], drawn[..., 1]]
    neighbours = np.argsort(distances, axis=1)[:, 1 : 1 + _NEIGHBOURS].astype(np.uint32, order="C")
    squares = _shorten(cuts, parts, term_of_pair, pair_of_term, neighbours)
    return pair_of_term[cuts[1 - squares > LEAST_VIOLATION]]


@kernel(vector=True)
def _shorten(cuts: Ints, parts: Floats, term_of_pair: Ints, pair_of_term: Ints, neighbours: Ints) -> Floats:
    """Replace each cut by its shortest variant if that is under 1, and return those squared lengths, or 1."""
    size, count = cuts.shape[1], neighbours.shape[1]
    shortest, squares = np.ones(len(cuts), np.float32), np.empty(count, np.float32)
    cut, kept = np.empty(size, np.uint32), np.empty(size, np.uint32)
    # A term that has the point becomes that of (its other point, the neighbour), negated if it is turned.
    others, is_turned = np.empty(size, np.uint32), np.empty(size, np.uint32)
    for c in range(len(cuts)):
        for k in range(size):
            cut[k] = cuts[c, k]
        for place in range(2 * size):
            point = pair_of_term[cut[place >> 1], place & 1]
            moved, is_new = 0, cut[place >> 1] > 1
            for k, term in enumerate(cut):
                if term > 1 and point in (pair_of_term[term, 0], pair_of_term[term, 1]):
                    is_new &= k >= place >> 1
                    is_turned[moved] = pair_of_term[term, 0] == point
                    others[moved] = pair_of_term[term, is_turned[moved]]
                    moved += 1
                else:
                    kept[k - moved] = term
            if not is_new:
                continue
            near = neighbours[point]
            squares[:] = 0
            for u in parts:
                rest = scaled(0, load(u, 0, _PART))
                for k in range(size - moved):
                    rest = plus(rest, 1, load(u, kept[k], _PART))
                for index in range(count):
                    v = rest
                    for k in range(moved):
                        v = plus(v, 1, load(u, term_of_pair[others[k], near[index]] ^ is_turned[k], _PART))
                    squares[index] += dot(v, v)
            for index in range(count):
                if squares[index] < shortest[c]:
                    shortest[c] = squares[index]
                    for k in range(moved):
                        cuts[c, k] = term_of_pair[others[k], near[index]] ^ is_turned[k]
                    for k in range(size - moved):
                        cuts[c, moved + k] = kept[k]
    return shortest
