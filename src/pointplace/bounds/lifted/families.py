"""The built-in families of cuts. They use only what `separate` shows to any plug-in."""

from collections.abc import Callable, Iterator

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.errors import InputError
from pointplace.base.threads import Team
from pointplace.bounds.lifted.separation import LEAST_VIOLATION, LiftedRelaxation
from pointplace.bounds.lifted.variants import violated_variants

_TRIES_OF_A_PAIR, _FEW_TRIES = 3, 1
"""Local searches for each candidate pair. In groups more than a few would outlast the steps, and beside the
variants of active cuts they would add little."""
_SWEEPS = 5
"""Over the terms of a sum. Nearly all searches end sooner."""
_INDEX_MASK = 2047
"""The low bits of a score, which carry its index. So a search takes at most 2,048 candidates."""
_MOST_NEAR = 64
"""So many points have 2,016 pairs."""
_POINTS_AT_ONCE, _NEAR_TO_GO_SINGLY = 16, 32
"""For one point at a time, Python would take longer than the search, and hold up the other threads. But the
run can stop only between batches, and a search among so many near points is long."""

_Candidates = tuple[Ints, Floats, Ints]
"""Pairs, their vectors, and a number for each one's set, in rising order. A cut takes its pairs from one set.
If the first number is −1, that pair is the constant, which any cut may have."""


class Triangle:
    """Three pairs with one point in common. The cost multiplies chiefly such signs, and a star holds them."""

    name = "triangle"
    concurrent = True

    def separate(self, relaxation: LiftedRelaxation) -> Iterator[Ints]:
        def in_the_stars(points: Ints, _: np.random.Generator) -> _Candidates:
            pairs, vectors = relaxation.star(points)
            groups = relaxation.groups[pairs[:, 0], pairs[:, 1]]
            sets = np.where(groups < 0, -1, pairs[:, 0] * (groups.max() + 1) + groups)
            order = np.argsort(sets, kind="stable")
            return pairs.take(order, axis=0), vectors.take(order, axis=0), sets[order]

        yield from _violated_sums(relaxation, in_the_stars, 3, _tries(relaxation))


class Pentagon:
    """Five pairs among points that lie near each other. A whole matrix or a group holds them, and no star.

    Each search takes `near` points. More find other cuts, in a time that grows with the fourth power. Once a
    whole model has stalled, most cuts come from variants of the active ones.
    """

    name = "pentagon"
    concurrent = True

    def __init__(self, near: int = 12) -> None:
        if not (isinstance(near, int) and 4 <= near <= _MOST_NEAR):
            raise InputError(f"pentagon.near is {near}. Give a whole number from 4 to {_MOST_NEAR}.")
        self._near = near

    def separate(self, relaxation: LiftedRelaxation) -> Iterator[Ints]:
        if relaxation.in_stars:
            return
        groups, distances = relaxation.groups, _distances(relaxation.positions)
        is_member = np.zeros((groups.max() + 2, len(groups)), bool)  # The last row is for no group.
        is_member[groups, np.arange(len(groups))] = True
        constant = np.array([(*relaxation.constant, -1)] if relaxation.constant else [], int).reshape(-1, 3)

        def among_neighbours(points: Ints, rng: np.random.Generator) -> _Candidates:
            # The distances are blurred, so that each pass searches among other points.
            nearest = np.argsort(distances[points] * rng.exponential(size=(len(points), len(distances))))
            rows = np.concatenate([constant, _pairs_near(points, nearest, groups, is_member, self._near)])
            return rows[:, :2], relaxation.vectors(rows[:, :2]), rows[:, 2].copy()

        varies = relaxation.stalled and groups.max() == 0 and relaxation.constant and relaxation.active
        tries = _FEW_TRIES if varies else _tries(relaxation)
        at_once = _POINTS_AT_ONCE if self._near < _NEAR_TO_GO_SINGLY else 1
        yield from _violated_sums(relaxation, among_neighbours, 5, tries, at_once)
        if varies:
            yield violated_variants(relaxation, 5, distances)


def _tries(relaxation: LiftedRelaxation) -> int:
    return _FEW_TRIES if relaxation.groups.max() > 0 else _TRIES_OF_A_PAIR


def _distances(positions: Floats) -> Floats:
    products = positions @ positions.T
    return np.sqrt(np.maximum(0, products.diagonal() + products.diagonal()[:, None] - 2 * products))


def _violated_sums(
    relaxation: LiftedRelaxation,
    candidates_at: Callable[[Ints, np.random.Generator], _Candidates],
    size: int,
    tries: int,
    at_once: int = _POINTS_AT_ONCE,
) -> list[Ints]:
    """Cuts of `size` pairs, each facing either way, from the candidates at each point that has any."""
    points, threads = np.flatnonzero(relaxation.groups.max(axis=1) >= 0), relaxation.threads

    def search_some(some: Ints, rng: np.random.Generator) -> list[Ints]:
        found = []
        for first in range(0, len(some), at_once):
            if not relaxation.should_stop():
                pairs, vectors, sets = candidates_at(some[first : first + at_once], rng)
                draws = rng.random((tries * len(pairs), 2), np.float32)
                found.append(_sums_by_set(pairs.astype(np.int32), vectors, sets.astype(int), size, draws))
        return found

    with Team(threads) as team:
        calls = [(points[k::threads], rng) for k, rng in enumerate(relaxation.rng.spawn(threads))]
        return [np.concatenate(found) for found in team.each(search_some, calls) if found]


@kernel()
def _pairs_near(points: Ints, nearest: Ints, groups: Ints, is_member: Bools, most: int) -> Ints:
    """Rows (i, j, set), with a set for each group of each point.

    It has that group's pairs among the first `most` of its members in the point's row of `nearest`.
    """
    sets = count = 0
    for point in points:
        for group in range(len(is_member) - 1):
            sets += is_member[group, point]
    rows, near = np.empty((sets * most * most // 2, 3), np.int64), np.empty(most, np.int64)
    for place, point in enumerate(points):
        for group in range(len(is_member) - 1):
            size = 0
            for rank in range(nearest.shape[1] * is_member[group, point]):
                other = nearest[place, rank]
                if is_member[group, other]:
                    for k in range(size):
                        if groups[near[k], other] == group:
                            rows[count, 0], rows[count, 1] = near[k], other
                            rows[count, 2] = place * len(is_member) + group
                            count += 1
                    near[size] = other
                    size += 1
                    if size == most:
                        break
    return rows[:count]


@kernel()
def _sums_by_set(pairs: Ints, vectors: Floats, sets: Ints, size: int, draws: Floats) -> Ints:
    """The constant is copied to the row before each set in turn, whose own pair has been used by then."""
    cuts, count = np.empty((len(draws), size, 2), np.int32), 0
    first = constants = int(len(sets) > 0 and sets[0] < 0)
    for end in range(first + 1, len(pairs) + 1):
        if end == len(pairs) or sets[end] != sets[first]:
            start = first - constants
            for column in range(constants * vectors.shape[1]):
                vectors[start, column] = vectors[0, column]
            if constants:
                pairs[start, 0], pairs[start, 1] = pairs[0, 0], pairs[0, 1]
            if end - start >= size:
                own = vectors[start:end]
                tries = draws[len(draws) * first // len(pairs) : len(draws) * end // len(pairs)]
                count += _short_sums(pairs[start:end], np.dot(own, own.T), tries, cuts[count:])
            first = end
    return cuts[:count]


@kernel(vector=True)
def _short_sums(pairs: Ints, gram: Floats, draws: Floats, cuts: Ints) -> int:
    """By local search, sums of unit vectors, with signs, that no exchange of one vector shortens.

    Each row of `draws`, from 0 to 1, picks the first two of one search. The first stays, so that the cuts
    spread over the candidates. The sums that are violated go to `cuts`, and their number is returned.
    """
    n, size, count = len(gram), cuts.shape[1], 0
    along = np.empty(n, np.float32)  # The product of each candidate with the sum.
    unused, scores = np.empty(n, np.float32), np.empty(n, np.float32)
    bits = scores.view(np.int32)
    members, signs = np.empty(size, np.int64), np.empty(size, np.float32)
    for trial in range(len(draws)):
        along[:], unused[:] = 0, 1
        squared, unchanged = np.float32(0), 0
        for turn in range(_SWEEPS * size):
            k = turn if turn < size else 1 + (turn - size) % (size - 1)
            old = members[k] if turn >= size else -1
            if old >= 0:
                sign, row = signs[k], gram[old]
                for j in range(n):
                    along[j] -= sign * row[j]
                squared -= 1 + 2 * sign * along[old]
                unused[old] = 1
            new = int(draws[trial, turn] * np.float64(n)) if turn < draws.shape[1] else -1
            if new < 0 or not unused[new]:
                # An argmax in vector instructions: the order of positive floats is that of their bits.
                for j in range(n):
                    scores[j] = (abs(along[j]) + np.float32(1)) * unused[j]
                best = np.int32(0)
                for j in range(n):
                    best = max(best, np.int32((bits[j] & ~_INDEX_MASK) | j))
                new = int(best & _INDEX_MASK)
            sign, row = np.float32(-1 if along[new] > 0 else 1), gram[new]
            squared += 1 + 2 * sign * along[new]
            for j in range(n):
                along[j] += sign * row[j]
            members[k], signs[k], unused[new] = new, sign, 0
            unchanged = unchanged + 1 if new == old else 0
            if unchanged >= size - 2 and turn >= size:
                break
        for k in range(size):
            turned = int(signs[k] < 0)
            cuts[count, k, 0], cuts[count, k, 1] = pairs[members[k], turned], pairs[members[k], 1 - turned]
        if 1 - squared > LEAST_VIOLATION:
            count += 1
    return count
