"""From contact counts to distances, along chains of strong contacts.

Counts fall with separation only between near bins. Further apart, they follow compartments and random
ligation, and a distance made from such a count folds the map. So far pairs get their distance from the
shortest chain of near ones, as in Isomap (Tenenbaum, de Silva and Langford, 2000). One false link would be a
short cut for many chains. So counts of few reads are lowered, the bins may be balanced, and a link is
weakened if its two bins share few partners.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints

_PARTNERS = 20
"""How many of each bin's strongest contacts become links. Ties with the last of them do too."""
_SINGLE_READ = 0.025
"""The lower end of the 95% interval of a Poisson rate that gave one read."""
_BALANCING_ROUNDS = 30
_FURTHEST_FROM_A_PARTNER = 3
"""The longest distance that is left between a bin and its nearest partner, in the unit of `chain_distances`.
A bin with few reads is far from all others, and would be put far from its place. So the excess over this
limit is taken off all its distances."""
_SOURCES_AT_ONCE = 200


@dataclass(frozen=True)
class Counts:
    """The pairs of n bins that have any contacts, each listed once: bins `a[k]` and `b[k]` have
    `value[k]`."""

    n: int
    a: Ints
    b: Ints
    value: Floats
    reads: Floats | None
    """How many reads stand behind each value, if that can be told."""

    def sum_by_bin(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.a, values, self.n) + np.bincount(self.b, values, self.n), float)

    def max_by_bin(self, values: Floats) -> Floats:
        most = np.full(self.n, -np.inf)
        np.maximum.at(most, self.a, values)
        np.maximum.at(most, self.b, values)
        return most

    @cached_property
    def cautious(self) -> Floats:
        """Each value at the lower end of its 95% interval, which for r reads is about (√r − 1)².

        Balancing multiplies the few reads of a poorly covered bin, until a stray read looks like a link.
        """
        if self.reads is None:
            return self.value
        return self.value * np.maximum((1 - np.maximum(self.reads, 1) ** -0.5) ** 2, _SINGLE_READ)

    @cached_property
    def balancing(self) -> Floats:
        """What to multiply each value by, so that all bins have the same sum: iterative correction, or
        ICE."""
        factor = np.ones(self.n)
        for _ in range(_BALANCING_ROUNDS):
            sums = self.sum_by_bin(self.value * factor[self.a] * factor[self.b])
            factor /= np.sqrt(np.where(sums > 0, sums / sums.mean(), 1))
        return factor[self.a] * factor[self.b]

    def spread(self, rank: Ints) -> float:
        """The mean of log |rank[a] − rank[b]| over the pairs, weighted by their `cautious` values.

        `rank` is each bin's place in an order. Where counts fall as a power of the difference in rank, the
        likeliest order has the least spread.
        """
        return float(np.average(np.log(np.abs(rank[self.a] - rank[self.b])), weights=self.cautious))


def chain_distances(counts: Counts, exponent: float, balanced: bool) -> tuple[Floats, Floats]:
    """The distance and the weight of each pair in `counts`, from its shortest chain of links.

    A link is strength^(−exponent) long. The unit of length is the median bin's strongest link.

    The errors of a chain's links add up, so the weight is 1 over the chain's length, and at most 1. The
    distance is that length, shortened for a bin that is far from all others (see `_FURTHEST_FROM_A_PARTNER`).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    strength = counts.cautious * (counts.balancing if balanced else 1)
    strength = strength / strength.max()
    linked = _links(counts, strength)
    a, b = counts.a[linked], counts.b[linked]
    links = Counts(counts.n, a, b, strength[linked], None)
    strength = links.value * _shared_partners(links)
    strongest = links.max_by_bin(strength)
    typical = np.median(strongest[strongest > 0])
    graph = csr_array(((strength / typical) ** -exponent, (a, b)), (counts.n, counts.n))
    graph = graph + graph.T
    length = np.empty(len(counts.a))
    for first in range(0, counts.n, _SOURCES_AT_ONCE):
        sources = np.arange(first, min(first + _SOURCES_AT_ONCE, counts.n))
        rows = (counts.a >= first) & (counts.a <= sources[-1])
        length[rows] = dijkstra(graph, indices=sources)[counts.a[rows] - first, counts.b[rows]]
    excess = np.maximum(-counts.max_by_bin(-length) - _FURTHEST_FROM_A_PARTNER, 0)
    return np.maximum(length - excess[counts.a] - excess[counts.b], 0), 1 / np.maximum(length, 1)


def _links(counts: Counts, strength: Floats) -> Bools:
    """Which pairs are links: each bin's strongest, and a maximum spanning tree to keep the bins connected."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    bins, both_ways = np.append(counts.a, counts.b), np.tile(strength, 2)
    falling = both_ways[np.lexsort((-both_ways, bins))]
    partners = np.bincount(bins, minlength=counts.n)
    weakest = falling[np.cumsum(partners) - partners + np.minimum(partners, _PARTNERS) - 1] * (1 - 1e-9)
    tree = minimum_spanning_tree(csr_array((-strength, (counts.a, counts.b)), (counts.n, counts.n)))
    in_tree = (tree + tree.T)[counts.a, counts.b] != 0
    return in_tree | (strength >= np.minimum(weakest[counts.a], weakest[counts.b]))


def _shared_partners(links: Counts) -> Floats:
    """The cosine of the angle between the two bins' rows of links. True neighbours have the same partners.

    A bin counts as its own partner, as strongly as its strongest other.
    """
    from scipy.sparse import csr_array

    every = np.arange(links.n)
    own = np.maximum(links.max_by_bin(links.value), 0)
    ends = np.concatenate([links.a, links.b, every]), np.concatenate([links.b, links.a, every])
    rows = csr_array((np.concatenate([links.value, links.value, own]), ends), (links.n, links.n))
    norm = np.sqrt(links.sum_by_bin(links.value**2) + own**2)
    return (rows @ rows)[links.a, links.b] / (norm[links.a] * norm[links.b])
