"""What the pairs that no rival reverses amount to: bins, and each point's range of ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pointplace.base.arrays import Bools

Groups = tuple[tuple[str, ...], ...]
Ranks = Mapping[str, tuple[int, int]]


@dataclass(frozen=True)
class Bins:
    """A rival is a placement that costs at most `threshold` more than the map.

    `groups`, `ranks` and `framework` hold in every rival that was found. Unless `proved`, another rival may
    join bins or widen ranges, though never past `proved_groups` and `proved_ranks`.
    """

    threshold: float
    groups: Groups
    """The bins from left to right, component by component. No rival changes the order of two bins' points."""
    ranks: Ranks
    """From 1 plus the points that stay left of it, to its component's size less those that stay right."""
    framework: tuple[str, ...]
    """A largest set of points that no rival reorders. For a sure order, see `Bootstrap.framework`."""
    proved_groups: Groups
    proved_ranks: Ranks
    saving: float
    """How much less than the map the cheapest rival costs. It is 0 unless a better map exists."""

    @property
    def proved(self) -> bool:
        return self.ranks == self.proved_ranks

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {"threshold": self.threshold, "proved": self.proved, "saving": self.saving}
        for prefix in ("", "proved_"):
            document[f"{prefix}groups"] = [list(group) for group in getattr(self, f"{prefix}groups")]
            ranks = getattr(self, f"{prefix}ranks")
            document[f"{prefix}ranks"] = {label: list(ends) for label, ends in ranks.items()}
        return document | {"framework": list(self.framework)}


def bins_of(
    components: Sequence[tuple[Sequence[str], Bools, Bools]], threshold: float, saving: float
) -> Bins:
    """From each component's order, the pairs i < j that no rival found reverses, and those that none can."""
    found = [(labels, _without_lone_ends(kept)) for labels, kept, _ in components]
    proved = [(labels, _without_lone_ends(kept)) for labels, _, kept in components]
    framework = tuple(labels[point] for labels, kept in found for point in _longest_chain(kept))
    return Bins(threshold, _groups(found), _ranks(found), framework, _groups(proved), _ranks(proved), saving)


def _without_lone_ends(kept: Bools) -> Bools:
    """The end points keep their order by definition. That alone is no knowledge."""
    return kept & (len(kept) == 2 or np.count_nonzero(kept) > kept[0, -1])


def _groups(components: Sequence[tuple[Sequence[str], Bools]]) -> Groups:
    groups = []
    for labels, kept in components:
        n = len(labels)
        furthest = np.maximum.accumulate(n - 1 - np.argmin(kept[:, ::-1], axis=1))
        ends = np.flatnonzero(furthest == np.arange(n)) + 1
        groups += [tuple(labels[start:end]) for start, end in pairwise([0, *ends.tolist()])]
    return tuple(groups)


def _ranks(components: Sequence[tuple[Sequence[str], Bools]]) -> Ranks:
    return {
        label: (1 + int(left), len(labels) - int(right))
        for labels, kept in components
        for label, left, right in zip(labels, kept.sum(axis=0), kept.sum(axis=1), strict=True)
    }


def _longest_chain(kept: Bools) -> list[int]:
    """Of equally long ones, that whose points have the narrowest ranges."""
    n = len(kept)
    score, previous = 1 + (kept.sum(axis=0) + kept.sum(axis=1)) / (n * n), np.full(n, -1)
    for point in range(n):
        if len(left := np.flatnonzero(kept[:, point])):
            previous[point] = left[score[left].argmax()]
            score[point] += score[previous[point]]
    chain = [int(score.argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(int(previous[chain[-1]]))
    return chain[::-1]
