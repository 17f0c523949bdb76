"""The two-point estimates of a cross, its linkage groups, and its markers with switched alleles."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from pointplace.assays.subset import remaining
from pointplace.base.arrays import Bools, Floats, Ints

USUAL_LOD, USUAL_FRACTION = 6, 0.35
"""The limits for a link that R/qtl's guide to map making uses."""
FRACTION_WITHOUT_LODS = 0.25
_CHANCE_OF_A_FALSE_LINK = 0.001
_ONE_TEST = 0.15
"""Markers within this fraction of each other link to a third by chance together, so they are one test."""
_SWITCHED, _SWITCHED_WITHOUT_LODS = 0.7, 0.8
"""Distorted segregation can take unlinked markers' fraction somewhat over 0.5, but hardly so far."""


@dataclass(frozen=True, eq=False)
class TwoPoint:
    """Row k has the recombination fraction and the LOD of markers `a[k]` and `b[k]`, or NaN for none."""

    labels: tuple[str, ...]
    a: Ints
    b: Ints
    fraction: Floats
    lod: Floats | None

    def without(self, dropped: Collection[str]) -> TwoPoint:
        labels, kept, number = remaining(self.labels, dropped)
        rows = kept[self.a] & kept[self.b]
        lod = None if self.lod is None else self.lod[rows]
        return TwoPoint(labels, number[self.a[rows]], number[self.b[rows]], self.fraction[rows], lod)

    def groups(self, min_lod: float | None, max_rf: float | None) -> Ints:
        """The first marker of each one's group. As in R/qtl, a pair links if r ≤ max_rf and LOD > min_lod."""
        linked = self.fraction <= (0.5 if max_rf is None else max_rf)
        if self.lod is not None and min_lod is not None:
            linked &= self.lod > min_lod
        group, a, b = np.arange(len(self.labels)), self.a[linked], self.b[linked]
        # Importing scipy's or networkx's components would take longer than reading most files.
        while (apart := group[a] != group[b]).any():
            a, b = group[a[apart]], group[b[apart]]
            np.minimum.at(group, np.maximum(a, b), np.minimum(a, b))
            while (group[group] != group).any():
                group = group[group]
        return group

    def limits_for_a_whole_genome(self) -> tuple[float | None, float] | None:
        """The `min_lod` and `max_rf` that split the markers, if many pairs of the groups look unlinked."""
        a, b, fraction = self.a, self.b, self.fraction
        if np.count_nonzero(fraction > 0.4) < 0.15 * len(a):
            return None
        # A small cross may reach the usual LOD nowhere.
        tries = [(USUAL_LOD, USUAL_FRACTION), (3, FRACTION_WITHOUT_LODS)]
        for min_lod, max_rf in [(None, FRACTION_WITHOUT_LODS)] if self.lod is None else tries:
            group = self.groups(min_lod, max_rf)
            sizes = np.bincount(group, minlength=len(group))
            between = fraction[(group[a] != group[b]) & (sizes[group[a]] > 1) & (sizes[group[b]] > 1)]
            if np.count_nonzero(between > 0.4) > max(0.15 * len(a), 0.6 * len(between)):
                return min_lod, max_rf
        return None

    def significant_lod(self) -> float:
        """The LOD that no pair of unlinked markers is likely to reach, given how many pairs are tested."""
        near = self.fraction < _ONE_TEST
        neighbours = 1 + np.bincount(np.append(self.a[near], self.b[near]), minlength=len(self.labels))
        independent = float(np.sum(1 / neighbours))
        return _lod_beyond_chance(independent**2 / 2)

    def switched(self) -> Bools:
        """The markers whose two alleles were exchanged, so that their fractions are 1 − r in place of r.

        Along the strongest links, a fraction near 1 changes the phase. In each group the fewer are switched.
        """
        n, fraction = len(self.labels), self.fraction
        plainly = _SWITCHED_WITHOUT_LODS if self.lod is None else _SWITCHED
        switched = np.zeros(n, dtype=bool)
        if not (fraction > plainly).any():
            return switched
        strong = (np.abs(fraction - 0.5) > plainly - 0.5) & (self.a != self.b)
        if self.lod is not None:
            strong &= self.lod > _lod_beyond_chance(len(fraction))
        if not (strong & (fraction > 0.5)).any():
            return switched
        import networkx as nx

        strength = (np.abs(fraction - 0.5) if self.lod is None else self.lod)[strong]
        graph = nx.Graph()
        for k, weight in zip(np.flatnonzero(strong).tolist(), strength.tolist(), strict=True):
            graph.add_edge(int(self.a[k]), int(self.b[k]), weight=weight, opposite=fraction[k] > 0.5)
        forest = nx.maximum_spanning_tree(graph)
        for group in map(sorted, nx.connected_components(forest)):
            for known, new in nx.bfs_edges(forest, group[0]):
                switched[new] = switched[known] ^ forest[known][new]["opposite"]
            if switched[group].mean() > 0.5:
                switched[group] = ~switched[group]
        return switched

    def switched_back(self, switched: Bools) -> TwoPoint:
        opposite = switched[self.a] != switched[self.b]
        return replace(self, fraction=np.where(opposite, 1 - self.fraction, self.fraction))


def _lod_beyond_chance(tests: float) -> float:
    """For unlinked markers, 2·ln(10)·LOD is the square of a normal deviate. Bonferroni's rule, rounded up."""
    deviate = NormalDist().inv_cdf(_CHANCE_OF_A_FALSE_LINK / max(tests, 1))
    return math.ceil(10 * deviate**2 / (2 * math.log(10))) / 10
