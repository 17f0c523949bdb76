"""Whether the values of pairs behave like distances or like similarities.

Only their ranks are used, so the answer holds at any scale and for any power of a distance. A leaning of 1 or
more says similarities beyond chance, and one of −1 or less says distances.
"""

import numpy as np

from pointplace.base.arrays import Floats, Ints

_SURE = 5
"""Standard deviations of the sum over triangles."""
_ENOUGH_TRIANGLES = 200


def leaning(square: Floats, by_line: bool = True) -> float:
    """Of a matrix, or a half of one, that has NaN where it has no value. `by_line` allows the slower test.

    Two points near a third are near each other, but two far from it need not be far apart. So the product
    of a triangle's three centred ranks tends to be negative among distances, and positive among
    similarities. Among unrelated numbers the sum of these products has mean 0.
    """
    square = np.fmax(square, square.T)
    if np.count_nonzero(square > 0) < 12:
        return 0
    rank, given = _ranked(square)
    # A point that is far from all others, or has many reads, tells nothing either way. Its share is removed.
    centred = (rank - 0.5) * given
    own = np.linalg.solve(np.diag(given.sum(axis=1) + 1e-6) + given, centred.sum(axis=1))
    rest = (centred - own - own[:, None]) * given
    if (squares := np.vdot(rest, rest)) <= 0.12 * np.vdot(centred, centred):
        return 0
    triangles, variance = np.vdot(given @ given, given) / 6, squares / given.sum()
    lean = float(np.vdot(rest @ rest, rest) / 6 / np.sqrt(max(triangles, 1) * variance**3) / _SURE)
    # Where most values are tied, the few others fall into a pattern more often.
    tied = np.sum((np.unique(rank[given > 0], return_counts=True)[1] / given.sum()) ** 2)
    has_triangles, trust = triangles >= 4, min(1.15 - float(tied), 1)
    if not by_line or triangles >= _ENOUGH_TRIANGLES or (has_triangles and not 0.15 < lean < 1):
        return trust * lean
    some = np.argsort(np.arange(len(square)) * 0.618 % 1)[:24]  # Spread by the golden ratio.
    line = _leaning_by_line(square[np.ix_(some, some)], has_triangles)
    return trust * (max(lean, line) if has_triangles else line)


def _leaning_by_line(square: Floats, has_triangles: bool) -> float:
    """With few triangles or none: whether a line fits the ranks far better reversed than as they are."""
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
    """The share of the variance that a line leaves: Guttman's iteration, started from shortest paths."""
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
    """The ranks of the values above 0, since others may be placeholders; and 1 where there is a rank."""
    given, rank = square > 0, np.zeros(square.shape)
    rank[given] = ranks(square[given])
    return rank, given.astype(float)


def ranks(numbers: Floats) -> Floats:
    """Between 0 and 1. Equal numbers share their mean rank."""
    _, codes, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[codes] / max(len(numbers), 1)


def neighbourhood(a: Ints, b: Ints, value: Floats) -> Floats:
    """The matrix of up to 90 points that have pairs in common, out of many that may have few."""
    n, given = int(max(a.max(), b.max())) + 1, (value > 0) & (a != b)
    a, b, value = a[given], b[given], value[given]
    centre = np.argmax(np.bincount(a, minlength=n) + np.bincount(b, minlength=n))
    own = np.flatnonzero((a == centre) | (b == centre))
    partners = (a[own] + b[own] - centre)[np.argsort(value[own])]
    chosen = np.zeros(n, bool)
    chosen[partners[:30]] = chosen[partners[-30:]] = (
        True  # Its nearest are among these, whatever the values are.
    )
    links = np.bincount(a[chosen[b]], minlength=n) + np.bincount(b[chosen[a]], minlength=n)
    links[chosen] = links[centre] = 0
    most = np.argsort(-links)[:30]
    chosen[most[links[most] > 0]] = True
    rows, index = chosen[a] & chosen[b], np.cumsum(chosen) - 1
    square = np.full((chosen.sum(),) * 2, np.nan)
    square[index[a[rows]], index[b[rows]]] = value[rows]
    return square
