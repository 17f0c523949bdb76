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

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.threads import Team
from pointplace.bounds.lifted.dual import DualProof
from pointplace.bounds.lifted.variables import LEFT_OUT
from pointplace.model.run import Run
from pointplace.numerics.definite import invert
from pointplace.numerics.lapack import at, call
from pointplace.numerics.rounding import EPSILON
from pointplace.search.pairs import close

_PAIRS_OF_A_CALL = 128
"""Between calls, what is fixed is closed under transitivity, and the run can stop."""
_PAIRS_FOR_THREADS = 1000
_NEAR_MISS, _LONGEST_SKIP = 0.5, 1.5
"""A pair whose reduced cost is under that share of the gap lets longer ones be skipped, up to this factor."""
_INEQUALITIES_OF_A_PAIR = 80
"""All of them would fix a few per cent more pairs, in twice the time or more."""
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
    spans = place[candidates[:, 1]] - place[candidates[:, 0]]
    candidates, spans = candidates[np.argsort(spans)], np.sort(spans)
    threads = run.threads if len(candidates) >= _PAIRS_FOR_THREADS else 1
    shared, reach, start = (
        (ellipsoid, layout.terms, layout.row, gap, layout.in_stars),
        np.zeros(len(before)),
        0,
    )
    with Team(threads) as team:
        while start < len(candidates) and not run.should_stop():
            chosen, start = _worth_a_try(candidates, spans, start, threads * _PAIRS_OF_A_CALL, known, reach)
            parts = [chosen[k::threads] for k in range(threads)]
            found = team.each(_proving_weights, [(candidates[part], *shared) for part in parts])
            chosen, (weights, shares) = np.concatenate(parts), map(np.concatenate, zip(*found, strict=True))
            batch, is_proved = candidates[chosen], weights.any(axis=(1, 2))
            # Reduced costs grow at most about as the cube of the span, so a clear failure speaks for others.
            growth = np.minimum(_LONGEST_SKIP, np.cbrt(_NEAR_MISS / np.maximum(shares, 1e-9)))
            reach[batch] = (spans[chosen] * growth)[:, None]
            if reasons is not None:
                reasons.append((batch[is_proved], weights[is_proved]))
            if not close(known, batch[is_proved]):  # They form a cycle, so no order is under the cutoff.
                return np.vstack([np.argwhere(known & ~before), batch[is_proved]])
    return np.argwhere(known & ~before)


@kernel()
def _worth_a_try(
    candidates: Ints, spans: Ints, start: int, most: int, known: Bools, reach: Floats
) -> tuple[Ints, int]:
    """The next candidates that are open and beyond the reach of one point; and where to go on."""
    chosen, count = np.empty(most, np.int64), 0
    while count < most and start < len(candidates):
        i, j = candidates[start, 0], candidates[start, 1]
        chosen[count] = start
        count += not known[i, j] and spans[start] + 1 > min(reach[i], reach[j])
        start += 1
    return chosen[:count], start


def ellipsoid_of(proof: DualProof, run: Run) -> Ellipsoid | None:
    """With X·R = I, a block's signs are t = X·(R·t − C·z) + X·C·z, and y follows from U·y − centre."""
    layout, theta, links = proof.layout, proof.theta, proof.columns
    centre, length = np.empty((2, len(links)))
    matrices = layout.split(proof.factors, layout.every)
    threads, within = layout.shared_out(run)

    def invert_some(first: int) -> bool:
        for block in layout.every[first::threads]:
            rows, matrix = layout.rows_of(block), matrices[block]
            if run.should_stop() or not invert(matrix, within, links[rows]):
                return False
            own = _divided(proof.upper, links[rows, :-1] / theta)
            centre[rows] = links[rows, -1] + own @ proof.centre
            if proof.cautious is not proof.upper:
                own = _divided(proof.cautious, links[rows, :-1] / theta)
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


def _divided(upper: Floats, rows: Floats) -> Floats:
    """Replace each row b by the x with x·U = b, by substitution."""
    assert upper.flags.c_contiguous and rows.flags.c_contiguous
    call("blas.dtrsm", "L", "L", "N", "N", len(upper), len(rows), 1.0, *at(upper, 0, 0), *at(rows, 0, 0))
    return rows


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
) -> tuple[Floats, Floats]:
    """For each row (i, j), weights that prove it, or zeros; and about its reduced cost over the gap."""
    n, most = len(terms), 2 * len(terms)
    found, shares = np.zeros((len(candidates), most)), np.empty(len(candidates))
    links = np.empty((most, ellipsoid.links.shape[1]))
    violated = Inequalities(
        np.empty(most, np.int64), np.empty(most), np.empty(most), links, np.empty((most, n))
    )
    for candidate in range(len(candidates)):
        i, j = candidates[candidate, 0], candidates[candidate, 1]
        near, count = _gather(violated, ellipsoid, terms, row, i, j, in_stars)
        weights, shares[candidate] = _ascend(violated, near, count, gap)
        if shares[candidate] > 1 and weights_prove(
            violated, near, weights, gap, ellipsoid.rounding, ellipsoid.size
        ):
            for k in range(count):
                found[candidate, violated.names[k]] = weights[k]
    return found.reshape(-1, 2, n), shares


@kernel(vector=True)
def _gather(
    violated: Inequalities, ellipsoid: Ellipsoid, terms: Ints, row: Ints, i: int, j: int, in_stars: bool
) -> tuple[int, int]:
    """Fill in the inequalities of one pair, and count the near ones and all."""
    names, excess, spread, summed_links, products = violated
    centre, length, links, inverses, offsets, place, block, _, _, theta = ellipsoid
    n = len(terms)
    rows, signs = np.empty((2 * n, 2), np.int64), np.empty((2 * n, 2))
    blocks = np.empty((2 * n, 2), np.int32)
    count = 0
    for name in range(2 * n if in_stars else n):
        far, k = divmod(name, n)
        if min(terms[i, k], terms[k, j]) == LEFT_OUT:
            continue
        names[count], excess[count], spread[count] = name, 0.0, 0.0
        for side, term in enumerate((terms[i, k], terms[k, j])):
            sign = -1.0 if term & 1 else 1.0
            e = max(0, row[term ^ side ^ far])  # The term (p, q) is also p's end, and 1 changes ends.
            excess[count] += sign * (centre[e] if term > 1 else 1.0)
            spread[count] += length[e] if term > 1 else 0.0
            rows[count, side], signs[count, side] = e, sign if term > 1 else 0.0
            blocks[count, side] = block[e] if term > 1 else -1
        if excess[count] > _LEAST_EXCESS and spread[count] > 0 and not (far and k in (i, j)):
            count += 1
    firmest, found = _firmest(spread, excess, count), count
    near = count = 0
    for old in range(found):
        if spread[old] <= firmest * excess[old]:
            names[count], excess[count], spread[count] = names[old], excess[old], spread[old]
            for side in range(2):
                rows[count, side], signs[count, side] = rows[old, side], signs[old, side]
                blocks[count, side] = blocks[old, side]
            near += names[count] < n
            count += 1
    for k in range(count):
        first, second, by_first, by_second = rows[k, 0], rows[k, 1], signs[k, 0], signs[k, 1]
        for c in range(links.shape[1]):
            summed_links[k, c] = by_first * links[first, c] + by_second * links[second, c]
        start = 0 if k < near else k
        own = products[k, : k + 1 - start]
        own[:] = 0
        for side in range(2):
            e, home, by = rows[k, side], blocks[k, side], signs[k, side] / theta
            for other in range(start, k + 1 if home >= 0 else 0):
                for other_side in range(2):
                    if blocks[other, other_side] == home:
                        f = rows[other, other_side]
                        entry = inverses[offsets[min(e, f)] + place[max(e, f)]]
                        own[other - start] += by * signs[other, other_side] * entry
    for k in range(near):
        for other in range(k):
            products[other, k] = products[k, other]
    return near, count


@kernel()
def _firmest(spread: Floats, excess: Floats, count: int) -> float:
    """By bisection, a ratio of spread to excess that about _INEQUALITIES_OF_A_PAIR stay under."""
    low = high = 0.0
    for k in range(count):
        high = max(high, 2 * spread[k] / excess[k])
    for _ in range(16 if count > _INEQUALITIES_OF_A_PAIR else 0):
        middle, under = (low + high) / 2, 0
        for k in range(count):
            under += spread[k] <= middle * excess[k]
        low, high = (middle, high) if under < _INEQUALITIES_OF_A_PAIR else (low, middle)
    return high


@kernel(vector=True)
def _ascend(violated: Inequalities, near: int, count: int, gap: float) -> tuple[Floats, float]:
    """Weights of 0 or more, by coordinate ascent on 2·excess − |Σ g|². Nothing here needs to be right.

    With them comes the reduced cost over the gap.
    """
    _, excess, _, links, products = violated
    weights, squares = np.zeros(count), np.zeros(count)
    in_blocks = np.zeros(count)  # What the blocks add to the product of each g with Σ g.
    total = np.zeros(links.shape[1])  # The links of Σ g.
    for k in range(count):
        square = products[k, k if k < near else 0]
        for c in range(len(total)):
            square += links[k, c] ** 2
        squares[k] = square
    share = 0.0
    for sweep in range(_SWEEPS):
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
        earlier, share = share, total_excess**2 / (gap * squared_length) if squared_length > 0 else 0.0
        hopeless = sweep > 0 and share + (_SWEEPS - 1 - sweep) * (share - earlier) < 1
        if share > _CLEARLY or hopeless:
            break
    return weights, share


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
