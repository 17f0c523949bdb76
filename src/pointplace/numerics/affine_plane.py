"""A block design: sets of points, such that each pair of points belongs to just one set."""

import math

import numpy as np

from pointplace.base.arrays import Ints
from pointplace.base.compiled import kernel

_LARGEST_COLUMN = 1.5
"""In units of the wanted size."""


def lines(a: Ints, b: Ints, rank: Ints, size: float) -> Ints:
    """The line of each pair (a, b). `rank` is each point's place in the order.

    The points are dealt to the q² cells of the plane, q being prime, so that a line has about `size` of them.
    Two cells lie on just one line. The points go to the columns in turn, so that a line takes points from all
    along the order: near points on their own fit far better than in the whole, which would lose their cost.
    A column that is too large is divided again in the same way.
    """
    owner = np.full(len(a), -1, np.int32)
    width, planes, first = len(rank), 1, 0
    plane = np.zeros_like(rank)
    while planes == 1 or width > _LARGEST_COLUMN * size:
        q = prime_near(width / size)
        columns = max(2, min(q, math.ceil(width / q)))
        width = math.ceil(width / columns)
        rank, column = np.divmod(rank, columns)
        inverse = np.array([0] + [pow(step, -1, q) for step in range(1, q)])
        _join(a, b, column, rank % q, inverse, first + plane * q * q, owner)
        first += planes * q * q
        plane, planes = plane * columns + column, planes * columns
    left = np.flatnonzero(owner < 0)
    owner[left] = first + plane[a[left]]
    return owner


def prime_near(value: float) -> int:
    """The nearest by ratio."""
    near = range(max(2, int(value / 2)), int(2 * value) + 3)
    primes = (q for q in near if all(q % factor for factor in range(2, math.isqrt(q) + 1)))
    return min(primes, key=lambda q: max(q / value, value / q))


@kernel()
def _join(a: Ints, b: Ints, column: Ints, row: Ints, inverse: Ints, first: Ints, owner: Ints) -> None:
    """Give each pair with no owner to the line through its two cells, unless that is a column."""
    q = len(inverse)
    for e in range(len(a)):
        i, j = a[e], b[e]
        if owner[e] < 0 and column[i] != column[j]:
            slope = (row[i] - row[j]) * inverse[(column[i] - column[j]) % q] % q
            owner[e] = first[i] + slope * q + (row[i] - slope * column[i]) % q
