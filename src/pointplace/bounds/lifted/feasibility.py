"""From the iteration's multipliers to a proof: shifts of the diagonal that make them dual feasible.

The regularisation usually leaves each block positive definite. Where it does not, a larger diagonal does, and
lowers the bound by up to the sum of what was added. Nothing here needs to be right for the proof to hold.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from pointplace.base.arrays import Floats, Ints
from pointplace.base.threads import Team
from pointplace.bounds.lifted.dual import BlockLayout, DualProof, Multipliers, prove
from pointplace.bounds.lifted.iteration import Iteration
from pointplace.bounds.lifted.pattern import independent_blocks
from pointplace.bounds.lifted.splitting import Splitting
from pointplace.model.run import Run
from pointplace.numerics.lapack import at, call

_FIRST_SHIFT, _GROWTH_OF_SHIFT, _MOST_SHIFTS = 0.03, 3, 9
"""The shifts tried on a whole matrix, as multiples of the regularisation. Each costs a factorisation."""
_FIRST_SHIFT_OF_A_GROUP, _MARGIN_OF_A_GROUP = 0.1, 1.5
"""A shift that just lets a group's matrix be factorised leaves it nearly singular, so it gets more."""
_FIRST_SHIFT_OF_ALL_GROUPS = 0.25
"""A second proof in groups takes as long as a round, so the first gets a larger shift."""
_HARMLESS_LOSS = 0.005
"""Times a point's share of the cost. A proof in groups or stars that loses no more does not hinder fixing."""
_SHARE_OF_SURPLUS = 0.7
"""Where the estimate passes the cutoff, the first shift may cost this share of the difference."""
_SHARE_OF_GAP = 0.3
"""Likewise where a spread model falls short. Its node will branch, and smaller shifts mostly fail."""
_FLOOR_OF_STARS, _LEAST_FLOOR = 0.1, 3e-6
"""The least eigenvalue of a scaled star, over the regularisation; and the least that float32 resolves."""
_SECOND_FLOOR_OF_STARS = 1.5
"""A star that is nearly singular can raise θ, which loses far more than this higher floor does."""
_TOLERANCE_OF_SPLITTING = 1e-3
"""Times the regularisation or the gap, whichever loses more, so that the splitting's error adds little."""


class Attempt(NamedTuple):
    proof: DualProof | None
    feasible: bool = False
    """Whether the regularisation alone nearly sufficed."""


def prove_whole(
    iteration: Iteration,
    provable: float,
    target: float,
    cutoff: float,
    run: Run,
    room: float = math.inf,
    spread: bool = False,
) -> Attempt:
    """For a whole matrix or groups, try growing shifts.

    `provable` is the iteration's estimate, and `target` is the cost to reach. The proof keeps its factors,
    for fixing, if they take no more bytes than `room`. `spread` is as in RoundPlan.
    """
    multipliers = iteration.multipliers()
    blocks = independent_blocks(iteration.terms, iteration.triples, iteration.cuts, len(iteration.pairs))
    layout = BlockLayout(iteration.pairs, iteration.terms, False, blocks)
    keep = _bytes_of_factors(layout) <= room
    surplus, strength = provable - target, iteration.regularisation.strength
    shift, enough = _FIRST_SHIFT * strength, min(target, provable - abs(surplus))
    if iteration.groups.any():
        multipliers = _with_definite_blocks(iteration, layout, multipliers, run)
        shift = _FIRST_SHIFT_OF_ALL_GROUPS * strength
        enough -= _HARMLESS_LOSS * iteration.objective.share_of_a_point
    to_spare = max(_SHARE_OF_SURPLUS * surplus, -_SHARE_OF_GAP * surplus * spread)
    shift = max(shift, to_spare / iteration.scale[1:].sum())
    for tries in range(_MOST_SHIFTS):
        shifted = multipliers._replace(
            diagonal=multipliers.diagonal + np.repeat(shift * iteration.scale / 2, 2)
        )
        proof = prove(iteration.objective, iteration.before, layout, shifted, None, cutoff, keep, run)
        if proof and (proof.feasible or proof.value >= enough):
            return Attempt(proof, feasible=tries == 0 or shift < strength)
        if run.should_stop():
            return Attempt(proof)
        del proof  # Its matrix would be held beside the next.
        shift *= _GROWTH_OF_SHIFT
    return Attempt(None)


def prove_by_stars(
    iteration: Iteration, provable: float, target: float, cutoff: float, run: Run, room: float = math.inf
) -> Attempt:
    """Shift each star by what it lacks, and then split the linear terms. Else as `prove_whole`.

    A proof that is to fix pairs, and loses too much for that, is made once more with larger shifts. The next
    round then regularises more.
    """
    multipliers, gap = iteration.multipliers(), target - provable
    harmless = max(2 * abs(gap), _HARMLESS_LOSS * iteration.objective.share_of_a_point)
    proof = _by_stars(iteration, multipliers, _FLOOR_OF_STARS, gap, cutoff, run, room)
    if proof and len(proof.factors) and not proof.feasible and provable - proof.value > harmless:
        assert proof.transfers is not None
        room -= proof.transfers.nbytes
        proof = replace(proof, factors=np.empty(0), columns=np.empty(0))  # The second needs their memory.
        second = _by_stars(iteration, multipliers, _SECOND_FLOOR_OF_STARS, gap, cutoff, run, room)
        return Attempt(second or proof)  # Only the second can still fix pairs, whichever value is higher.
    return Attempt(proof, feasible=bool(proof and provable - proof.value < 2 * abs(gap)))


def _by_stars(
    iteration: Iteration,
    multipliers: Multipliers,
    floor: float,
    gap: float,
    cutoff: float,
    run: Run,
    room: float,
) -> DualProof | None:
    """`floor` is in units of the regularisation's strength, and `gap` is the iteration's estimate."""
    objective, before, strength = iteration.objective, iteration.before, iteration.regularisation.strength
    layout = BlockLayout(iteration.pairs, iteration.terms, True)
    if not (expanded := layout.expand(multipliers, layout.every, np.float32, run)):
        return None
    entries, linear = expanded
    roots = np.sqrt(iteration.scale[1:])
    shifts = _scale_and_shift(layout, entries, roots, max(_LEAST_FLOOR, floor * strength), run)
    if run.should_stop():
        return None
    shifted = multipliers._replace(diagonal=multipliers.diagonal + np.append([0, 0], shifts[layout.row[2:]]))
    tolerance = _TOLERANCE_OF_SPLITTING * max(strength, gap / objective.sum_of_squares / 2)
    likely_y = (
        objective.factor.T
        @ objective.load(iteration.pairs, before, iteration.regularisation.signs()[:, None])[:, 0]
    )
    transfers = Splitting(layout, entries, roots, run).transfers(objective, linear, likely_y, tolerance)
    del expanded, entries
    keep = _bytes_of_factors(layout) <= room
    return prove(objective, before, layout, shifted, transfers, cutoff, keep, run)


def _with_definite_blocks(
    iteration: Iteration, layout: BlockLayout, multipliers: Multipliers, run: Run
) -> Multipliers:
    """Shift each block by itself, since among many a few lack far more than the others."""
    shifts, rewards = np.zeros(len(layout.block)), iteration.regularisation.strength * iteration.scale[1:]
    threads = layout.shared_out(run)[0]

    def shift_some(blocks: Ints, matrices: list[Floats]) -> None:
        for block, matrix in zip(blocks, matrices, strict=True):
            own = layout.variable[layout.rows_of(block)]
            for tries in range(_MOST_SHIFTS):
                shifted = matrix.copy()
                shifted.flat[:: len(own) + 1] += shifts[own]
                if run.should_stop() or not call("lapack.spotrf", "L", len(own), *at(shifted, 0, 0)):
                    break
                shifts[own] = _FIRST_SHIFT_OF_A_GROUP * _GROWTH_OF_SHIFT**tries * rewards[own]
            shifts[own] *= _MARGIN_OF_A_GROUP

    with Team(threads) as team:
        for chosen in layout.batches():
            if expanded := layout.expand(multipliers, chosen, np.float32, run):
                matrices = layout.split(expanded[0], chosen)
                team.each(shift_some, [(chosen[k::threads], matrices[k::threads]) for k in range(threads)])
    return multipliers._replace(diagonal=multipliers.diagonal + np.repeat(np.append(0, shifts) / 2, 2))


def _bytes_of_factors(layout: BlockLayout) -> int:
    """Fixing needs every block's factor and columns at once."""
    return 8 * int(np.sum(layout.sizes**2)) + 8 * len(layout.block) * len(layout.terms)


def _scale_and_shift(layout: BlockLayout, entries: Floats, roots: Floats, floor: float, run: Run) -> Floats:
    """Make each star symmetric, divide it by `roots` on both sides, and lift its eigenvalues to `floor`.

    Returns what that adds to each row's diagonal, in the units from before the division.
    """
    matrices, shifts = layout.split(entries, layout.every), np.zeros(len(layout.block))

    def shift_some(first: int) -> None:
        for block in layout.every[first :: run.threads]:
            if run.should_stop():
                return
            matrix, rows = matrices[block], layout.rows_of(block)
            own = roots[layout.variable[rows]]
            matrix += np.triu(matrix, 1).T
            matrix /= np.outer(own, own)
            lacking = _lacking(matrix - floor * np.eye(len(matrix), dtype=np.float32), own)
            matrix.flat[:: len(matrix) + 1] += lacking
            shifts[rows] = lacking * own**2

    with Team(run.threads) as team:
        team.each(shift_some, [(first,) for first in range(run.threads)])
    return shifts


def _lacking(matrix: Floats, roots: Floats) -> Floats:
    """A diagonal that makes the matrix semidefinite, since it dominates the unscaled negative part."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, axes = eigh(matrix.astype(np.float32), subset_by_value=(-np.inf, 0), check_finite=False)
        return np.abs((axes * values) @ axes.T) @ roots / roots
    return np.zeros(len(matrix))
