"""The one meaning of "sure": it holds in 95% of the copies, each of which is the experiment drawn again."""

from collections.abc import Sequence

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints

SURE = 0.95
FEWEST_COPIES = 20
"""Fewer cannot show that something fails once in 20 times, so they make nothing sure."""
_LONGEST_STEP = 300
"""Two neighbours in a framework are at most so many places apart on the map. This bounds time and memory."""


def is_sure(holds: Bools) -> bool:
    """`holds` says of each copy whether a statement is true in it."""
    return len(holds) >= FEWEST_COPIES and bool(np.mean(holds) >= SURE)


def framework(groups: Sequence[Floats]) -> list[Ints]:
    """Many points of each group, whose order is sure for all of them at once.

    A group's array has a row of positions for each copy, and a column for each point in the order of the map.
    Each point gains 1, and each reversal of two neighbours in a copy loses some penalty. The best chain for a
    penalty is a longest path, and the penalty is raised until the chains are sure.
    """
    copies = len(groups[0])
    if copies >= FEWEST_COPIES:
        reversals = [_reversals(positions) for positions in groups]
        for penalty in np.geomspace(2 / copies, 4, 25):
            chains = [_best_chain(penalty * counts) for counts in reversals]
            steps = [np.diff(positions[:, chain]) for positions, chain in zip(groups, chains, strict=True)]
            if is_sure(np.all(np.hstack(steps) > 0, axis=1)):
                return chains
    return [np.zeros(0, dtype=np.int64) for _ in groups]


def _reversals(positions: Floats) -> Floats:
    """Entry (j, k) counts the copies that do not have point j right of point j − 1 − k."""
    n = positions.shape[1]
    counts = np.full((n, min(n, _LONGEST_STEP)), np.inf)
    for k in range(min(n - 1, _LONGEST_STEP)):
        counts[k + 1 :, k] = np.sum(~(positions[:, k + 1 :] > positions[:, : -k - 1]), axis=0)
    return counts


def _best_chain(losses: Floats) -> Ints:
    """One point has no order, so a chain has two or none."""
    n, reach = losses.shape
    score, previous = np.ones(n), np.full(n, -1)
    for j in range(1, n):
        through = score[max(0, j - reach) : j][::-1] + 1 - losses[j, : min(j, reach)]
        if through.max() > 1:
            score[j], previous[j] = through.max(), j - 1 - np.argmax(through)
    chain = [int(np.argmax(score))]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1] if len(chain) > 1 else [], dtype=np.int64)
