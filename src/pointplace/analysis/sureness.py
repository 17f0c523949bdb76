"""The one meaning of "sure": it holds in 95% of the copies, each of which is the experiment drawn again."""

import numpy as np

from pointplace.base.arrays import Floats, Ints

SURE = 0.95


def framework(samples: Floats) -> Ints:
    """The points of one group that keep their order, all at once, in 95% of the copies.

    `samples` has a row for each copy, and a column for each point in the order of the map. The point that is
    in the most reversals is dropped, until enough copies have none.
    """
    kept = np.arange(samples.shape[1])
    while len(kept) > 1:
        reversed_ = ~(np.diff(samples[:, kept], axis=1) > 0)
        if np.mean(~reversed_.any(axis=1)) >= SURE:
            return kept
        counts = reversed_.sum(axis=0)
        kept = np.delete(kept, np.argmax(np.append(counts, 0) + np.append(0, counts)))
    return kept[:0]
