"""The transitivity constraints, also known as 3-cycle equations, and their kernels.

No order has a cycle, so v = s_ij + s_jk − s_ik is ±1 on every order, and the relaxation asks for |v|² = 1.
There are about N³/6 triples, and the pass over them takes most of a step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.lifted.variables import SIGN, PrivateParts
from pointplace.numerics.rows import Lanes, dot, folded, load, plus, scaled, store, summed, times

_LONGEST_RUN = 128
_FIRSTS_OF_A_TILE = 2
"""Runs of one j and so many i follow each other. With these two sizes their vectors stay in the L1 cache."""
_SHORTEST_PART = 6
"""A shorter contiguous part of a run is not worth cutting out."""
_FOREIGN = -2
"""No sum of three kinds of pair passes 1 with this among them."""
_REGISTER = (False,) * 8
"""The lanes of one vector register, in single precision."""
_ONE, _ZERO = np.float32(1), np.float32(0)


class Triples(NamedTuple):
    """A row (i, j, first, end) of `runs` stands for the triples (i, j, k) with k in `thirds[first:end]`."""

    runs: Ints
    thirds: Ints
    multipliers: Floats

    def pieces(self, count: int) -> list["Triples"]:
        """Parts of about equal work, which share these arrays."""
        return self.cut_at(np.arange(1, count) / count)

    def cut_at(self, shares: Floats) -> list["Triples"]:
        """The parts between these rising shares of the triples."""
        marks = (shares * len(self.thirds)).astype(np.int64)
        parts = np.split(self.runs, np.searchsorted(self.runs[:, 2], marks))
        return [self._replace(runs=runs) for runs in parts]


def all_triples(pattern: Ints, decided: Bools, orders: Sequence[Ints]) -> Triples:
    """Each three points whose undecided pairs, two or three, are variables of one group.

    `orders` has the points of each group. The triples come in tiles whose vectors fit the cache.
    """
    runs, thirds = np.empty((0, 4), np.int32), np.empty(0, np.uint16)
    for writing in (False, True):
        counts = 0, 0
        for group, order in enumerate(orders):
            own = np.ix_(order, order)
            kinds = np.select([pattern[own] == group, decided[own]], [1, 0], _FOREIGN).astype(np.int8)
            counts = _list_triples(kinds, order, runs, thirds, *counts)
        if not writing:
            runs, thirds = np.empty((counts[0], 4), np.int32), np.empty(counts[1], np.uint16)
    return Triples(runs, thirds, np.zeros(len(thirds), np.float32))


@kernel()
def _list_triples(
    kinds: Ints, order: Ints, runs: Ints, thirds: Ints, run: int, count: int
) -> tuple[int, int]:
    """Count on from so many runs and triples, and write them if there is room.

    By places in `order`, `kinds` is 1 for a variable of the group, 0 for a decided pair, or else _FOREIGN.
    """
    n = len(order)
    for low in range(0, n, _LONGEST_RUN):
        high = min(n, low + _LONGEST_RUN)
        for tile in range(0, high, _FIRSTS_OF_A_TILE):
            for second in range(tile + 1, high):
                for first in range(tile, min(second, tile + _FIRSTS_OF_A_TILE)):
                    start, own = count, kinds[first, second]
                    for third in range(max(low, second + 1), high if own >= 0 else 0):
                        if own + kinds[second, third] + kinds[first, third] > 1:
                            if len(thirds):
                                thirds[count] = order[third]
                            count += 1
                    if count > start:
                        if len(runs):
                            runs[run, 0], runs[run, 1] = order[first], order[second]
                            runs[run, 2], runs[run, 3] = start, count
                        run += 1
    return run, count


@kernel()
def triples_of_variables(triples: Triples, terms: Ints, variables: int) -> Ints:
    """How many triples each variable is in."""
    counts = np.zeros(variables, np.int64)
    for i, j, first, end in triples.runs:
        counts[terms[i, j] >> 1] += end - first
        for c in range(first, end):
            counts[terms[i, triples.thirds[c]] >> 1] += 1
            counts[terms[j, triples.thirds[c]] >> 1] += 1
    return counts


@kernel()
def still_open(triples: Triples, free: Bools) -> tuple[Ints, Ints, Floats]:
    """The fields of the triples that have two or more `free` pairs. The others constrain nothing."""
    runs, thirds, multipliers = triples.runs.copy(), triples.thirds.copy(), triples.multipliers.copy()
    run = count = 0
    for i, j, first, end in triples.runs:
        start = count
        for c in range(first, end):
            k = triples.thirds[c]
            thirds[count], multipliers[count] = k, triples.multipliers[c]
            count += free[i, j] + free[j, k] + free[i, k] > 1
        if count > start:
            runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3] = i, j, start, count
            run += 1
    return runs[:run].copy(), thirds[:count].copy(), multipliers[:count].copy()


@kernel(vector=True)
def triple_forces(
    u: Floats,
    force: Floats,
    private: PrivateParts | None,
    terms: Ints,
    triples: Triples,
    penalties: Floats,
    rate: np.float32,
    lanes: Lanes,
) -> float:
    """Add the forces of the augmented Lagrangian, and move each multiplier by `rate` of its full update.

    The force is (λ + penalty·(1 − |v|²))·v on each term of v, and the factor of v is called its push.
    Returns Σ λ·(1 − |v|²). Private parts meet only within a star: ij and ik at i, and so on.
    """
    runs, thirds, multipliers = triples
    if private is not None:
        q, on_q, squares, pushes, few = private
    value = 0.0
    sums = np.empty((_LONGEST_RUN, len(lanes)), np.float32)
    partial = np.empty((_LONGEST_RUN, len(_REGISTER)), np.float32)
    variables = np.empty((2, _LONGEST_RUN), np.uint32)
    signs = np.empty((2, _LONGEST_RUN), np.float32)
    push = np.empty(_LONGEST_RUN, np.float32)
    # Each run takes several short loops, since one long one would wait for its own sums.
    for run in range(len(runs)):
        i, j, first = np.uint64(runs[run, 0]), np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        ij, sign = np.uint64(terms[i, j] >> 1), SIGN[terms[i, j] & 1]
        count = np.uint64(runs[run, 3] - runs[run, 2])
        row = scaled(sign, load(u, ij, lanes))
        if private is not None:
            ij_i, ij_j = load(q, 2 * ij, few), load(q, 2 * ij + 1, few)
        for c in range(count):
            second, third = np.uint32(terms[j, thirds[first + c]]), np.uint32(terms[i, thirds[first + c]])
            jk, ik = np.uint32(second >> 1), np.uint32(third >> 1)
            sign_jk, sign_ik = SIGN[second & 1], SIGN[~third & 1]
            variables[0, c], variables[1, c], signs[0, c], signs[1, c] = jk, ik, sign_jk, sign_ik
            v = plus(plus(row, sign_jk, load(u, jk, lanes)), sign_ik, load(u, ik, lanes))
            store(sums, c, v)
            squared = folded(times(v, v), _REGISTER)
            if private is not None:
                met = plus(times(ij_j, load(q, 2 * jk, few)), -1, times(ij_i, load(q, 2 * ik, few)))
                met = plus(met, -1, times(load(q, 2 * jk + 1, few), load(q, 2 * ik + 1, few)))
                squared = plus(squared, 4, folded(met, _REGISTER))
            store(partial, c, squared)
        total = _ZERO
        for c in range(count):
            violation = _ONE - summed(load(partial, c, _REGISTER))
            if private is not None:
                violation -= squares[ij] + squares[variables[0, c]] + squares[variables[1, c]]
            multiplier, update = multipliers[first + c], penalties[first + c] * violation
            push[c], multipliers[first + c] = multiplier + update, multiplier + rate * update
            total += multiplier * violation
        value += float(total)
        pulled = scaled(0, row)
        for c in range(count):
            jk, ik = variables[0, c], variables[1, c]
            by_jk, by_ik = push[c] * signs[0, c], push[c] * signs[1, c]
            v = load(sums, c, lanes)
            pulled = plus(pulled, push[c], v)
            store(force, jk, plus(load(force, jk, lanes), by_jk, v))
            store(force, ik, plus(load(force, ik, lanes), by_ik, v))
        store(force, ij, plus(load(force, ij, lanes), sign, pulled))
        if private is not None:
            on_i, on_j, total = load(on_q, 2 * ij, few), load(on_q, 2 * ij + 1, few), _ZERO
            for c in range(count):
                jk, ik, by = variables[0, c], variables[1, c], push[c]
                on_i, on_j = plus(on_i, -by, load(q, 2 * ik, few)), plus(on_j, by, load(q, 2 * jk, few))
                store(on_q, 2 * jk, plus(load(on_q, 2 * jk, few), by, ij_j))
                store(on_q, 2 * jk + 1, plus(load(on_q, 2 * jk + 1, few), -by, load(q, 2 * ik + 1, few)))
                store(on_q, 2 * ik, plus(load(on_q, 2 * ik, few), -by, ij_i))
                store(on_q, 2 * ik + 1, plus(load(on_q, 2 * ik + 1, few), -by, load(q, 2 * jk + 1, few)))
                total += by
                pushes[jk] += by
                pushes[ik] += by
            store(on_q, 2 * ij, on_i)
            store(on_q, 2 * ij + 1, on_j)
            pushes[ij] += total
    return value


def split_runs(triples: Triples, terms: Ints) -> tuple[Triples, Ints]:
    """The rest of the runs; and a row (ij, first jk, first ik, first triple, count) for each contiguous part.

    A part is contiguous if its pairs are all undecided and numbered in a row, as nearly all are at a root.
    """
    counts = _split_runs(triples, terms, np.empty((0, 4), np.int32), np.empty((0, 5), np.uint32))
    others, contiguous = np.empty((counts[0], 4), np.int32), np.empty((counts[1], 5), np.uint32)
    _split_runs(triples, terms, others, contiguous)
    return triples._replace(runs=others), contiguous


@kernel()
def _split_runs(triples: Triples, terms: Ints, others: Ints, contiguous: Ints) -> tuple[int, int]:
    """Count the rows of both, and write them if there is room."""
    runs, thirds, _ = triples
    rests = parts = 0
    for run in range(len(runs)):
        i, j, end = runs[run, 0], runs[run, 1], runs[run, 3]
        ij, rest, c = terms[i, j], np.int64(runs[run, 2]), np.int64(runs[run, 2])
        while rest < end:
            count = ik = jk = 0
            if c < end:
                ik, jk = terms[i, thirds[c]], terms[j, thirds[c]]
                while min(ij, ik, jk) > 1 and not (ij | ik | jk) & 1 and c + count < end:
                    k = thirds[c + count]
                    if terms[i, k] != ik + 2 * count or terms[j, k] != jk + 2 * count:
                        break
                    count += 1
                if count < min(_SHORTEST_PART, end - rest):
                    c += max(1, count)
                    continue
            if rest < c:
                if len(others):
                    others[rests, 0], others[rests, 1], others[rests, 2], others[rests, 3] = i, j, rest, c
                rests += 1
            if count:
                if len(contiguous):
                    for column, value in enumerate((ij >> 1, jk >> 1, ik >> 1, c, count)):
                        contiguous[parts, column] = value
                parts += 1
            rest = c = c + count
    return rests, parts


@kernel(vector=True)
def contiguous_forces(
    u: Floats,
    force: Floats,
    private: PrivateParts | None,
    runs: Ints,
    multipliers: Floats,
    penalties: Floats,
    rate: np.float32,
    lanes: Lanes,
) -> float:
    """`triple_forces` for contiguous runs. With no terms to look up, it takes half of the instructions."""
    if private is not None:
        q, on_q, squares, pushes, few = private
    value = 0.0
    push = np.empty(_LONGEST_RUN, np.float32)
    one, two = np.uint64(1), np.uint64(2)
    for run in range(len(runs)):
        ij, jk, ik = np.uint64(runs[run, 0]), np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        first, count, row = np.uint64(runs[run, 3]), np.uint64(runs[run, 4]), load(u, ij, lanes)
        if private is not None:
            ij_i, ij_j = load(q, two * ij, few), load(q, two * ij + one, few)
        for c in range(count):
            v = plus(plus(row, 1, load(u, jk + c, lanes)), -1, load(u, ik + c, lanes))
            if private is None:
                push[c] = dot(v, v)
            else:
                at_j, at_i = two * (jk + c), two * (ik + c)
                met = plus(times(ij_j, load(q, at_j, few)), -1, times(ij_i, load(q, at_i, few)))
                met = plus(met, -1, times(load(q, at_j + one, few), load(q, at_i + one, few)))
                push[c] = summed(plus(folded(times(v, v), few), 4, met))
        if private is not None:
            own = squares[ij]
            for c in range(count):
                push[c] += own + squares[jk + c] + squares[ik + c]
        total = _ZERO
        for c in range(count):
            violation, multiplier = _ONE - push[c], multipliers[first + c]
            update = penalties[first + c] * violation
            push[c], multipliers[first + c] = multiplier + update, multiplier + rate * update
            total += multiplier * violation
        value += float(total)
        pulled = load(force, ij, lanes)
        for c in range(count):
            v = scaled(push[c], plus(plus(row, 1, load(u, jk + c, lanes)), -1, load(u, ik + c, lanes)))
            pulled = plus(pulled, 1, v)
            store(force, jk + c, plus(load(force, jk + c, lanes), 1, v))
            store(force, ik + c, plus(load(force, ik + c, lanes), -1, v))
        store(force, ij, pulled)
        if private is not None:
            on_i, on_j, total = load(on_q, two * ij, few), load(on_q, two * ij + one, few), _ZERO
            for c in range(count):
                at_j, at_i, by = two * (jk + c), two * (ik + c), push[c]
                on_i, on_j = plus(on_i, -by, load(q, at_i, few)), plus(on_j, by, load(q, at_j, few))
                store(on_q, at_j, plus(load(on_q, at_j, few), by, ij_j))
                store(on_q, at_j + one, plus(load(on_q, at_j + one, few), -by, load(q, at_i + one, few)))
                store(on_q, at_i, plus(load(on_q, at_i, few), -by, ij_i))
                store(on_q, at_i + one, plus(load(on_q, at_i + one, few), -by, load(q, at_j + one, few)))
            store(on_q, two * ij, on_i)
            store(on_q, two * ij + one, on_j)
            for c in range(count):
                total += push[c]
                pushes[jk + c] += push[c]
            for c in range(count):
                pushes[ik + c] += push[c]
            pushes[ij] += total
    return value


@kernel(vector=True)
def set_triple_penalties(
    u: Floats,
    squares: Floats,
    least_bend: np.float32,
    terms: Ints,
    triples: Triples,
    softness: Floats,
    penalties: Floats,
    curvature: Floats,
    lanes: Lanes,
) -> None:
    """Set each constraint's penalty, and add the `curvature` that this gives the Lagrangian in each vector.

    The curvature in one vector is the penalty times its bend: the square of v's part tangent to that vector's
    sphere. No constraint adds more to a vector than 1 over its `softness`. `squares` is as in PrivateParts.
    """
    runs, thirds, _ = triples
    for run in range(len(runs)):
        i, j = runs[run, 0], runs[run, 1]
        ij, on_first = terms[i, j] >> 1, _ZERO
        first = scaled(SIGN[terms[i, j] & 1], load(u, ij, lanes))
        for c in range(np.uint64(runs[run, 2]), np.uint64(runs[run, 3])):
            term_jk, term_ik = np.uint32(terms[j, thirds[c]]), np.uint32(terms[i, thirds[c]])
            jk, ik = np.uint32(term_jk >> 1), np.uint32(term_ik >> 1)
            second, third = load(u, jk, lanes), load(u, ik, lanes)
            v = plus(plus(first, SIGN[term_jk & 1], second), SIGN[~term_ik & 1], third)
            size, floor = dot(v, v), least_bend + np.float32(2) * (squares[ij] + squares[jk] + squares[ik])
            bend_ij = max(_ZERO, size - dot(v, first) ** 2) + floor
            bend_jk = max(_ZERO, size - dot(v, second) ** 2) + floor
            bend_ik = max(_ZERO, size - dot(v, third) ** 2) + floor
            penalty = _ONE / (softness[ij] * bend_ij + softness[jk] * bend_jk + softness[ik] * bend_ik)
            penalties[c] = penalty
            on_first += penalty * bend_ij
            curvature[jk] += penalty * bend_jk
            curvature[ik] += penalty * bend_ik
        curvature[ij] += on_first
