"""The pattern of a model: which undecided pairs are variables, and which of those a constraint may join.

Leaving constraints out weakens a relaxation, and never makes it false. Two patterns leave most of them out.

- A *band* serves where only near points are measured. It has no variable for a far pair.
- *Groups* serve where there are many pairs. Each variable is dealt to one group, and only the constraints
  within a group are kept. The groups still share the positions, so this is tighter than a decomposition.

A pattern is a symmetric matrix with each variable's group, from 0. Other pairs have NO_VARIABLE.
"""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pointplace.base.arrays import Bools, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.transitivity import Triples
from pointplace.model.problem import Problem
from pointplace.numerics.affine_plane import lines

NO_VARIABLE = -1
_WIDEST_BAND = 0.5
"""As a share of all pairs. A wider one saves little, and the far pairs do tighten the relaxation."""
_LEAST_BLOCK = 300
"""Smaller ones are put together, since their calls would take longer than their arithmetic."""


def band_of(problem: Problem, all_up_to: int) -> Bools:
    """The pairs that may be variables: the measured ones, and those that fill the gaps between them.

    It is the envelope of the measurements in the reverse Cuthill-McKee order. An envelope is a chordal graph,
    so signs that are transitive on its triangles are those of an order. Few points keep all their pairs.
    """
    n = problem.n_points
    every, all_pairs = ~np.eye(n, dtype=bool), n * (n - 1) // 2
    if all_pairs <= all_up_to or problem.n_measurements > _WIDEST_BAND * all_pairs:
        return every
    measured = np.zeros((n, n), bool)
    measured[problem.a, problem.b] = measured[problem.b, problem.a] = True
    order = reverse_cuthill_mckee(csr_array(measured), symmetric_mode=True)
    in_order = np.ix_(order, order)
    envelope = np.tril(np.logical_or.accumulate(measured[in_order], axis=1), -1)
    if envelope.sum() > _WIDEST_BAND * all_pairs:
        return every
    band = np.empty_like(measured)
    band[in_order] = envelope | envelope.T
    return band


def is_narrow(band: Bools) -> bool:
    """Whether it leaves any pair out."""
    return int(band.sum()) < len(band) * (len(band) - 1)


def one_group(variables: Bools) -> Ints:
    return np.where(variables, 0, NO_VARIABLE).astype(np.int32)


def in_groups(variables: Bools, order: Ints, pairs_of_a_group: int) -> Ints:
    """The groups are the lines of an affine plane, so each has points from all along the `order`."""
    a, b = np.nonzero(np.triu(variables))
    points = len(order) * math.sqrt(pairs_of_a_group / len(a))
    pattern = one_group(variables)
    pattern[a, b] = pattern[b, a] = np.unique(lines(a, b, np.argsort(order), points), return_inverse=True)[1]
    return pattern


def independent_blocks(terms: Ints, triples: Triples, cuts: Cuts, variables: int) -> Ints | None:
    """A block for each variable but the constant, so that no constraint joins two. None if few."""
    if variables < 2 * _LEAST_BLOCK:
        return None
    components = np.arange(variables)
    _find_components(terms, triples, cuts, components)
    _, which, counts = np.unique(components[1:], return_inverse=True, return_counts=True)
    small = counts < _LEAST_BLOCK
    return np.where(small, -1 - np.cumsum(counts * small) // _LEAST_BLOCK, np.arange(len(counts)))[which]


@kernel(_nrt=False)
def _find_components(terms: Ints, triples: Triples, cuts: Cuts, parent: Ints) -> None:
    """By union and find, make `parent` name the connected component of each variable.

    Each starts as its own parent. The constant joins nothing.
    """
    for i, j, first, end in triples.runs:
        for k in triples.thirds[first:end]:
            _join(parent, _join(parent, terms[i, j] >> 1, terms[j, k] >> 1), terms[i, k] >> 1)
    for c in range(len(cuts.multipliers)):
        root = 0
        for term in cuts.terms[cuts.starts[c] : cuts.starts[c + 1]]:
            root = _join(parent, root, term >> 1)
    for e in range(len(parent)):
        parent[e] = parent[parent[e]]


@kernel(inline="always")
def _join(parent: Ints, one: int, other: int) -> int:
    """Returns the root of both. A parent is never above its child."""
    while parent[one] != one:
        parent[one] = parent[parent[one]]
        one = parent[one]
    while parent[other] != other:
        parent[other] = parent[parent[other]]
        other = parent[other]
    if min(one, other) > 0:
        parent[max(one, other)] = min(one, other)
        return min(one, other)
    return max(one, other)
