"""The bound of a lone cycle, which needs no search.

With signs s, a cycle fails to close by Σ s·d, and its least cost is that excess squared over Σ 1/w.
"""

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.numerics.rounding import EPSILON

_HALF = 12
"""Every sign is tried for twice this many distances. More than that, at random, close a cycle to 7 digits."""


@kernel()
def cycle_bounds(distance: Floats, weight: Floats, rows: Ints, starts: Ints) -> Floats:
    """Cycle k has the measurements `rows[starts[k] : starts[k + 1]]`."""
    bounds = np.zeros(len(starts) - 1)
    for k in range(len(bounds)):
        own = rows[starts[k] : starts[k + 1]]
        lengths, total, softness = np.empty(len(own)), 0.0, 0.0
        for place, e in enumerate(own):
            lengths[place], total, softness = distance[e], total + distance[e], softness + 1 / weight[e]
        lengths.sort()
        rounding = 4 * (len(own) + 2) * EPSILON
        excess = max(_excess_by_longest(lengths), _excess_by_count(lengths, total)) - rounding * total
        if excess > 0:
            bounds[k] = excess / softness * excess * (1 - rounding)
    return bounds


@kernel()
def _excess_by_longest(lengths: Floats) -> float:
    """The least excess of the longest distances, less all that the others could make up."""
    first = max(0, len(lengths) - 2 * _HALF)
    middle = (first + len(lengths)) // 2
    left, right = _signed_sums(lengths[first:middle]), _signed_sums(lengths[middle:])
    least, i, j = np.inf, 0, 0
    while i < len(left) and j < len(right):
        least = min(least, abs(left[i] - right[j]))
        i, j = (i + 1, j) if left[i] < right[j] else (i, j + 1)
    for length in lengths[:first]:
        least -= length
    return least


@kernel()
def _signed_sums(lengths: Floats) -> Floats:
    """In rising order: each distance merges the sums so far less it with those plus it."""
    sums = np.zeros(1)
    for length in lengths:
        longer, i, j = np.empty(2 * len(sums)), 0, 0
        for place in range(len(longer)):
            if i < len(sums) and sums[i] - length <= sums[j] + length:
                longer[place], i = sums[i] - length, i + 1
            else:
                longer[place], j = sums[j] + length, j + 1
        sums = longer
    return sums


@kernel()
def _excess_by_count(lengths: Floats, total: float) -> float:
    """Any k distances sum to between the k shortest and the k longest. This opens a ring of 99 equals."""
    least, shortest, longest = total, 0.0, 0.0
    for k in range(len(lengths)):
        shortest, longest = shortest + lengths[k], longest + lengths[-1 - k]
        least = min(least, max(2 * shortest - total, total - 2 * longest))
    return least
