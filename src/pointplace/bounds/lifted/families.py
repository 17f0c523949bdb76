"""The built-in families of cuts. They use only what `separate` shows to any plug-in."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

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


class Triangle:
    """Three pairs with one point in common. The cost multiplies chiefly such signs, and a star holds them."""

    name = "triangle"
    concurrent = True

    def separate(self, relaxation: LiftedRelaxation) -> Iterator[Ints]:
        tries = _tries(relaxation)

        def in_the_star(point: int, rng: np.random.Generator) -> Ints:
            pairs, vectors = relaxation.star(point)
            groups = relaxation.groups[pairs[:, 0], pairs[:, 1]]
            order = np.argsort(groups, kind="stable")
            return _violated_sums(pairs[order], vectors[order], groups[order], 3, tries, rng)

        yield from _at_each_point(relaxation, in_the_star)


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
        distances = cdist(relaxation.positions, relaxation.positions)
        groups = relaxation.groups
        varies = relaxation.stalled and groups.max() == 0 and relaxation.constant and relaxation.active
        tries = _FEW_TRIES if varies else _tries(relaxation)
        constant = np.array(relaxation.constant or (), np.int64).reshape(-1, 2)

        def among_neighbours(point: int, rng: np.random.Generator) -> Ints:
            # The distances are blurred, so that each pass searches among other points.
            nearest = np.argsort(distances[point] * rng.exponential(size=len(distances)))
            pairs = np.concatenate([constant, _pairs_near(point, nearest, groups, is_member, self._near)])
            return _violated_sums(
                pairs, relaxation.vectors(pairs), groups[pairs[:, 0], pairs[:, 1]], 5, tries, rng
            )

        is_member = np.zeros((groups.max() + 2, len(groups)), bool)  # The last row is for no group.
        is_member[groups, np.arange(len(groups))] = True
        yield from _at_each_point(relaxation, among_neighbours)
        if varies:
            yield violated_variants(relaxation, 5, distances)


def _tries(relaxation: LiftedRelaxation) -> int:
    return _FEW_TRIES if relaxation.groups.max() > 0 else _TRIES_OF_A_PAIR


def _at_each_point(
    relaxation: LiftedRelaxation, search: Callable[[int, np.random.Generator], Ints]
) -> list[Ints]:
    """Search at each point that has an undecided pair, on all threads."""
    points = np.flatnonzero(relaxation.groups.max(axis=1) >= 0)
    threads = relaxation.threads

    def search_some(some: Ints, rng: np.random.Generator) -> list[Ints]:
        return [search(point, rng) for point in some if not relaxation.should_stop()]

    with Team(threads) as team:
        calls = [(points[k::threads], rng) for k, rng in enumerate(relaxation.rng.spawn(threads))]
        return [np.concatenate(found) for found in team.each(search_some, calls) if found]


@kernel()
def _pairs_near(point: int, nearest: Ints, groups: Ints, is_member: Bools, most: int) -> Ints:
    """For each group of a point in turn, its pairs among the first `most` of its members in `nearest`."""
    own = count = 0
    for group in range(len(is_member) - 1):
        own += is_member[group, point]
    pairs, near = np.empty((own * most * most // 2, 2), np.int64), np.empty(most, np.int64)
    for group in range(len(is_member) - 1):
        size = 0
        for other in nearest[: len(nearest) * is_member[group, point]]:
            if size < most and is_member[group, other]:
                for earlier in near[:size]:
                    if groups[earlier, other] == group:
                        pairs[count, 0], pairs[count, 1] = earlier, other
                        count += 1
                near[size] = other
                size += 1
    return pairs[:count]


def _violated_sums(
    pairs: Ints, vectors: Floats, groups: Ints, size: int, tries: int, rng: np.random.Generator
) -> Ints:
    """Violated cuts of `size` pairs of one group, each facing either way.

    The pairs are sorted by `groups`. If the first has none it is the constant, which any cut may have.
    """
    draws = rng.random((tries * len(pairs), 2), np.float32)
    return _sums_by_group(pairs.astype(np.int32), vectors, groups, size, draws)


@kernel()
def _sums_by_group(pairs: Ints, vectors: Floats, groups: Ints, size: int, draws: Floats) -> Ints:
    """The constant is copied to the row before each group in turn, whose own pair has been used by then."""
    cuts, count = np.empty((len(draws), size, 2), np.int32), 0
    first = constants = int(len(groups) > 0 and groups[0] < 0)
    for end in range(first + 1, len(pairs) + 1):
        if end == len(pairs) or groups[end] != groups[first]:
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
