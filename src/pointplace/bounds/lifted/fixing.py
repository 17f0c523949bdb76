"""Fixing by reduced costs: the pairs whose reversal a proof shows to cost more than the cutoff.

The squares of a DualProof make a vector ξ, and under the cutoff |ξ|² is less than the gap. Each sign is its
centre plus g·ξ for a known g, so the signs lie in an ellipsoid.

If j is left of i, no point k is both right of i and left of j: s(i,k) + s(k,j) ≤ 0, where s(i,i) = 1. Add
these inequalities with any weights of 0 or more. If the sum exceeds 0 at the centre by more than |Σ g|·√gap,
it does so in the whole ellipsoid, and i is left of j. The reduced cost of the reversal is (excess/|Σ g|)².

In stars each sign has two rows, so each inequality has two versions. The *near* one takes its signs from the
stars of i and j, and the *far* one takes both from the star of k.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.threads import Team
from pointplace.bounds.lifted.dual import DualProof
from pointplace.model.run import Run
from pointplace.numerics.definite import invert
from pointplace.numerics.rounding import EPSILON
from pointplace.search.pairs import close

_PAIRS_OF_A_CALL = 128
"""Between calls, what is fixed is closed under transitivity, and the run can stop."""
_CALLS_FOR_THREADS, _CALLS_FOR_A_SAMPLE = 8, 16
_LEAST_SHARE = 0.05
"""If a sample fixes less, the rest is not worth the search, nor the room in a certificate."""
_SAMPLES_TO_SPARE = 8
"""The search starts so many samples before the first that was fixed."""
_LEAST_EXCESS = 0.02
"""An inequality that the centre violates by less would get no weight."""
_SWEEPS, _CLEARLY = 6, 1.01
"""Coordinate ascent ends after so many sweeps, or once the reduced cost is so many times the gap."""

Reasons = list[tuple[Ints, Floats]]
"""Rows (i, j) that were proved directly, and for each the weights [far, k] of its inequalities."""


class Ellipsoid(NamedTuple):
    """For each row of the blocks, its sign is `centre` + g·ξ, with an error of at most `rounding`·`size`·|g|.

    Each g comes from a substitution, whose residual is small however ill-conditioned the block is, so no
    inverse is trusted. The product of two g is that of their rows of `links`, plus, if they are of one block,
    their entry of `inverses` over θ. It errs by at most `rounding` times their lengths.
    """

    centre: Floats
    length: Floats
    """|g|."""
    links: Floats
    """The part of g for U·y − centre, which links the blocks."""
    inverses: Floats
    offsets: Ints
    place: Ints
    block: Ints
    rounding: float
    size: float
    theta: float


def implied_pairs(
    proof: DualProof, before: Bools, cutoff: float, run: Run, reasons: Reasons | None = None
) -> Ints:
    """Rows (left, right) that every order under the cutoff keeps. This uses up the proof's factors."""
    if (ellipsoid := ellipsoid_of(proof, run)) is None:
        return np.empty((0, 2), dtype=np.int64)
    layout, gap, known = proof.layout, cutoff - proof.value, before.copy()
    pairs, centre = layout.pairs[1:].astype(np.int64), ellipsoid.centre[layout.row[2::2]]
    candidates = np.where(centre[:, None] > 0, pairs, pairs[:, ::-1])
    # Pairs of neighbours go first: those that they imply then need no work.
    place = before.sum(axis=0) + np.bincount(candidates[:, 1], minlength=len(before))
    candidates = candidates[np.argsort(place[candidates[:, 1]] - place[candidates[:, 0]])]
    calls = len(candidates) // _PAIRS_OF_A_CALL
    threads = run.threads if calls >= _CALLS_FOR_THREADS else 1
    with Team(threads) as team:

        def weights_for(batch: Ints) -> Floats:
            fixed = ellipsoid, layout.terms, layout.row, gap, layout.in_stars
            found = team.each(_proving_weights, [(batch[k::threads].copy(), *fixed) for k in range(threads)])
            weights = np.empty((len(batch), 2, len(before)))
            for k, own in enumerate(found):
                weights[k::threads] = own
            return weights

        # A failure takes longest, so a sample finds the distance under which nearly all would fail.
        if calls > _CALLS_FOR_A_SAMPLE:
            proved = np.flatnonzero(weights_for(candidates[::-calls])[::-1].any(axis=(1, 2)))
            if len(proved) < _LEAST_SHARE * _PAIRS_OF_A_CALL:
                return np.empty((0, 2), dtype=np.int64)
            candidates = candidates[max(0, proved[0] - _SAMPLES_TO_SPARE) * calls :]
        while len(candidates) and not run.should_stop():
            batch, candidates = np.split(candidates, [threads * _PAIRS_OF_A_CALL])
            weights = weights_for(batch)
            is_proved = weights.any(axis=(1, 2))
            if reasons is not None:
                reasons.append((batch[is_proved], weights[is_proved]))
            if not close(known, batch[is_proved]):  # They form a cycle, so no order is under the cutoff.
                return np.vstack([np.argwhere(known & ~before), batch[is_proved]])
            candidates = candidates[~known[candidates[:, 0], candidates[:, 1]]]
    return np.argwhere(known & ~before)


def ellipsoid_of(proof: DualProof, run: Run) -> Ellipsoid | None:
    """With X·R = I, a block's signs are t = X·(R·t − C·z) + X·C·z, and y follows from U·y − centre."""
    layout, theta, links = proof.layout, proof.theta, proof.columns
    centre, length = np.empty((2, len(links)))
    matrices = layout.split(proof.factors, layout.every)
    threads = min(run.threads, len(matrices))
    within = run.within(threads=1) if layout.in_stars else run

    def invert_some(first: int) -> bool:
        for block in layout.every[first::threads]:
            rows, matrix = layout.rows_of(block), matrices[block]
            if run.should_stop() or not invert(matrix, within, links[rows]):
                return False
            own = solve_triangular(proof.upper, links[rows, :-1].T / theta, trans="T", check_finite=False).T
            centre[rows] = links[rows, -1] + own @ proof.centre
            length[rows] = np.sqrt(matrix.diagonal() / theta + np.einsum("ij,ij->i", own, own))
            links[rows, :-1], links[rows, -1] = own, 0
        return True

    with Team(threads) as team:
        if not all(team.each(invert_some, [(first,) for first in range(threads)])):
            return None
    # Two substitutions and two products follow each other. None has a longer sum than a block's rows, or than
    # the 2·n inequalities of a pair, and a few operations more.
    rounding = 4 * (layout.sizes.max() + 2 * len(layout.terms) + 8) * EPSILON
    places = layout.offsets(layout.every), layout.place, layout.block
    return Ellipsoid(centre, length, links, proof.factors, *places, rounding, proof.size, theta)


class Inequalities(NamedTuple):
    """Those of one pair that the centre violates, the near ones first."""

    names: Ints
    """k for a near one, and n + k for a far one."""
    excess: Floats
    spread: Floats
    """The sum of its signs' |g|."""
    links: Floats
    """The sum of its signs' links."""
    products: Floats
    """What the blocks add to the products of their g.

    That is a row for a near one, and one entry for a far one, which has its block to itself.
    """


@kernel()
def _proving_weights(
    candidates: Ints, ellipsoid: Ellipsoid, terms: Ints, row: Ints, gap: float, in_stars: bool
) -> Floats:
    """For each row (i, j), weights that prove it, or zeros."""
    n, most = len(terms), 2 * len(terms)
    found, links = np.zeros((len(candidates), most)), np.empty((most, ellipsoid.links.shape[1]))
    violated = Inequalities(
        np.empty(most, np.int64), np.empty(most), np.empty(most), links, np.empty((most, n))
    )
    for candidate in range(len(candidates)):
        i, j = candidates[candidate, 0], candidates[candidate, 1]
        near, count = _gather(violated, ellipsoid, terms, row, i, j, in_stars)
        weights = _ascend(violated, near, count, gap)
        if weights_prove(violated, near, weights, gap, ellipsoid.rounding, ellipsoid.size):
            for k in range(count):
                found[candidate, violated.names[k]] = weights[k]
    return found.reshape(-1, 2, n)


@kernel(vector=True)
def _gather(
    violated: Inequalities, ellipsoid: Ellipsoid, terms: Ints, row: Ints, i: int, j: int, in_stars: bool
) -> tuple[int, int]:
    """Fill in the inequalities of one pair, and count the near ones and all."""
    names, excess, spread, summed_links, products = violated
    centre, length, links, inverses, offsets, place, block, _, _, theta = ellipsoid
    n = len(terms)
    rows, signs = np.empty((2 * n, 2), np.int64), np.empty((2 * n, 2))
    near = count = 0
    for name in range(2 * n if in_stars else n):
        far, k = divmod(name, n)
        names[count], excess[count], spread[count] = name, 0.0, 0.0
        for side, term in enumerate((terms[i, k], terms[k, j])):
            sign = -1.0 if term & 1 else 1.0
            at = max(0, row[term ^ side ^ far])  # The term (p, q) is also p's end, and 1 changes ends.
            excess[count] += sign * (centre[at] if term > 1 else 1.0)
            spread[count] += length[at] if term > 1 else 0.0
            rows[count, side], signs[count, side] = at, sign if term > 1 else 0.0
        if excess[count] > _LEAST_EXCESS and spread[count] > 0 and not (far and k in (i, j)):
            near += 1 - far
            count += 1
    for k in range(count):
        first, second, by_first, by_second = rows[k, 0], rows[k, 1], signs[k, 0], signs[k, 1]
        for c in range(links.shape[1]):
            summed_links[k, c] = by_first * links[first, c] + by_second * links[second, c]
        for other in range(0 if k < near else k, k + 1):
            product = 0.0
            for side in range(2):
                for other_side in range(2):
                    e, f = rows[k, side], rows[other, other_side]
                    if block[e] == block[f]:
                        entry = inverses[offsets[min(e, f)] + place[max(e, f)]]
                        product += signs[k, side] * signs[other, other_side] * entry
            if k < near:
                products[k, other] = products[other, k] = product / theta
            else:
                products[k, 0] = product / theta
    return near, count


@kernel(vector=True)
def _ascend(violated: Inequalities, near: int, count: int, gap: float) -> Floats:
    """Weights of 0 or more, by coordinate ascent on 2·excess − |Σ g|². Nothing here needs to be right."""
    _, excess, _, links, products = violated
    weights, squares = np.zeros(count), np.zeros(count)
    in_blocks = np.zeros(count)  # What the blocks add to the product of each g with Σ g.
    total = np.zeros(links.shape[1])  # The links of Σ g.
    for k in range(count):
        square = products[k, k if k < near else 0]
        for c in range(len(total)):
            square += links[k, c] ** 2
        squares[k] = square
    for _sweep in range(_SWEEPS):
        for k in range(count):
            slope = excess[k] - in_blocks[k]
            for c in range(len(total)):
                slope -= links[k, c] * total[c]
            change = max(-weights[k], slope / squares[k])
            if change != 0:
                weights[k] += change
                for c in range(len(total)):
                    total[c] += change * links[k, c]
                for other in range(near if k < near else 0):
                    in_blocks[other] += change * products[k, other]
                in_blocks[k] += 0.0 if k < near else change * products[k, 0]
        total_excess = squared_length = 0.0
        for k in range(count):
            total_excess += weights[k] * excess[k]
            squared_length += weights[k] * in_blocks[k]
        for c in range(len(total)):
            squared_length += total[c] ** 2
        if total_excess**2 > _CLEARLY * gap * squared_length:
            break
    return weights


@kernel(vector=True)
def weights_prove(
    violated: Inequalities, near: int, weights: Floats, gap: float, rounding: float, size: float
) -> bool:
    """Whether the weighted sum stays above 0 in the whole ellipsoid, with all that may have been rounded."""
    _, excess, spreads, links, products = violated
    least_excess = squared_length = spread = 0.0
    total = np.zeros(links.shape[1])
    for k, weight in enumerate(weights):
        if not weight >= 0:
            return False
        least_excess += weight * (excess[k] - 2 * rounding)
        spread += weight * spreads[k]
        in_blocks = 0.0 if k < near else weight * products[k, 0]
        for other in range(near if k < near else 0):
            in_blocks += weights[other] * products[k, other]
        squared_length += weight * in_blocks
        for c in range(len(total)):
            total[c] += weight * links[k, c]
    for c in range(len(total)):
        squared_length += total[c] ** 2
    reach = np.sqrt(gap * (squared_length + rounding * spread**2)) * (1 + rounding)
    return bool(least_excess > reach + rounding * size * spread)
