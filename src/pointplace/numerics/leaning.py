"""Whether the values of pairs behave like distances or like similarities.

The answer is a score, the leaning. A leaning of 1 or more is evidence beyond chance for similarities, and one
of −1 or less for distances. One near 0 says nothing. Only the ranks of the values above 0 are used, so the
answer holds at any scale and for any power of a distance.
"""

import numpy as np

from pointplace.base.arrays import Floats, Ints

_SURE = 5
"""A sum over triangles that is this many standard deviations from 0 gives a leaning of 1 or −1."""
_ENOUGH_TRIANGLES = 200


def leaning(square: Floats, by_line: bool = True) -> float:
    """The leaning of a matrix, or of one half of it, that has NaN where it has no value.

    Two points near a third are near each other, but two far from it need not be far apart. So the product of
    a triangle's three centred ranks tends to be negative among distances, and positive among similarities.
    Among unrelated numbers the sum of these products has mean 0.

    `by_line` allows a second, slower test, which fits a line. It is used where there are almost no triangles,
    or where a few lean towards similarities without settling it.
    """
    square = np.fmax(square, square.T)
    if np.count_nonzero(square > 0) < 12:
        return 0
    rank, given = _ranked(square)
    # A point that is far from all others, or has many reads, raises all its values, which tells nothing
    # either way. So an additive effect of each point is fitted by least squares, and subtracted.
    centred = (rank - 0.5) * given
    own = np.linalg.solve(np.diag(given.sum(axis=1) + 1e-6) + given, centred.sum(axis=1))
    rest = (centred - own - own[:, None]) * given
    if (squares := np.vdot(rest, rest)) <= 0.12 * np.vdot(centred, centred):
        return 0
    triangles, variance = np.vdot(given @ given, given) / 6, squares / given.sum()
    lean = float(np.vdot(rest @ rest, rest) / 6 / np.sqrt(max(triangles, 1) * variance**3) / _SURE)
    # Where most values are tied, the few others form a pattern by chance more often, so the score is lowered.
    tied = np.sum((np.unique(rank[given > 0], return_counts=True)[1] / given.sum()) ** 2)
    has_triangles, trust = triangles >= 4, min(1.15 - float(tied), 1)
    if not by_line or triangles >= _ENOUGH_TRIANGLES or (has_triangles and not 0.15 < lean < 1):
        return trust * lean
    some = np.argsort(np.arange(len(square)) * 0.618 % 1)[:24]  # Points spread evenly, by the golden ratio.
    line = _leaning_by_line(square[np.ix_(some, some)], has_triangles)
    return trust * (max(lean, line) if has_triangles else line)


def _leaning_by_line(square: Floats, has_triangles: bool) -> float:
    """The leaning by a test that needs no triangles: a line is fitted to the ranks, read both ways.

    It is positive if the line fits better when the high values are taken as the near pairs. It is 0 if
    neither reading fits well.
    """
    rank, given = _ranked(square)
    spare = given.sum() / 2 - np.count_nonzero(given.any(axis=1))
    if spare < 2 or np.ptp(rank[given > 0]) == 0:
        return 0
    # Evenly spread points have the distance 1 − √(1 − u) at the quantile u.
    rising, falling = (_misfit((1.03 - np.sqrt(u)) * given, given) for u in (1 - rank, rank))
    # Unrelated numbers reach this log-likelihood ratio once in 10,000 times; with no triangles, in 1,000.
    chance = 22 + 0.7 * spare if has_triangles else 12 + 0.3 * spare
    return float(spare * np.log(rising / falling) / chance) if min(rising, falling) < 0.6 else 0


def _misfit(distance: Floats, given: Floats) -> float:
    """The fraction of the distances' variance that the best line found leaves unexplained.

    Guttman's iteration is run from n starts. Each puts the points at their shortest-path distances from one
    of them. The 0.001 that is added keeps a ratio of two misfits finite.
    """
    n = len(given)
    x = np.where(given > 0, distance, n * (1 - np.eye(n)))
    for k in range(n):
        x = np.minimum(x, x[:, k, None] + x[k])
    inverse = np.linalg.inv(np.diag(given.sum(axis=1) + 1e-9) - given + 1 / n)
    for _ in range(8):
        x = (np.sign(x[:, :, None] - x[:, None, :]) * distance).sum(axis=2) @ inverse
    left = ((np.abs(x[:, :, None] - x[:, None, :]) - distance) ** 2 * given).sum(axis=(1, 2)).min()
    return float(left / (((distance - distance.sum() / given.sum()) * given) ** 2).sum()) + 1e-3


def _ranked(square: Floats) -> tuple[Floats, Floats]:
    """The matrix of ranks, and a matrix that is 1 where there is a rank and 0 elsewhere.

    Only values above 0 are ranked, since the others may stand for "not measured".
    """
    given, rank = square > 0, np.zeros(square.shape)
    rank[given] = ranks(square[given])
    return rank, given.astype(float)


def ranks(numbers: Floats) -> Floats:
    """Between 0 and 1. Equal numbers share their mean rank."""
    _, codes, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[codes] / max(len(numbers), 1)


def neighbourhood(a: Ints, b: Ints, value: Floats) -> Floats:
    """The matrix of up to 90 points with many pairs among them, chosen from a large and perhaps sparse set.

    The centre is the point with the most pairs. Chosen are its 30 partners of lowest value, its 30 of highest
    value, and the 30 other points that have the most pairs with those. The centre is left out.
    """
    n, given = int(max(a.max(), b.max())) + 1, (value > 0) & (a != b)
    a, b, value = a[given], b[given], value[given]
    centre = np.argmax(np.bincount(a, minlength=n) + np.bincount(b, minlength=n))
    own = np.flatnonzero((a == centre) | (b == centre))
    partners = (a[own] + b[own] - centre)[np.argsort(value[own])]
    chosen = np.zeros(n, bool)
    # The centre's nearest partners are among these, whether the values are distances or similarities.
    chosen[partners[:30]] = chosen[partners[-30:]] = True
    links = np.bincount(a[chosen[b]], minlength=n) + np.bincount(b[chosen[a]], minlength=n)
    links[chosen] = links[centre] = 0
    most = np.argsort(-links)[:30]
    chosen[most[links[most] > 0]] = True
    rows, index = chosen[a] & chosen[b], np.cumsum(chosen) - 1
    square = np.full((chosen.sum(),) * 2, np.nan)
    square[index[a[rows]], index[b[rows]]] = value[rows]
    return square
