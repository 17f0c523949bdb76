"""The lower bound that multipliers prove, by weak duality. It trusts nothing that the iteration found.

An order with signs s costs at least the minimum over y of Σ w·d² + |y|² − 2·yᵀFᵀA·s, and at that minimum
|y|² ≤ Σ w·d². The multipliers make a quadratic in s that is at most 0 on every order. Add θ > 0 times it.

That quadratic is Σ tᵀS·t + 2·lᵀs + l₀, where t has the signs of one block: all of them, or those of a star.
Each block takes a part B of the rows (AᵀF, −l), so that its terms are θ·(tᵀS·t − 2·tᵀB·z) with z = (y/θ, 1).
If S = RᵀR and RᵀC = B, they equal θ·|R·t − C·z|² − θ·|C·z|². Without the first of these squares, what is left
is a quadratic in y alone, the Schur complement. Its minimum is the bound.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import eigh, solve_triangular

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.threads import Team
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.objective import Objective
from pointplace.bounds.lifted.transitivity import Triples
from pointplace.bounds.lifted.variables import LEFT_OUT
from pointplace.model.run import Run
from pointplace.numerics.definite import divide, factorise
from pointplace.numerics.rounding import EPSILON

_TRIPLES_OF_A_PIECE, _ENTRIES_OF_A_PIECE = 2_000_000, 16_000_000
"""Between pieces the run can stop."""
ENTRIES_OF_A_BATCH = 12_000_000
"""Where the factors are not kept, the stars are built about 100 MB at a time."""
LARGER_BATCH = 3
"""Groups have memory to spare, and each batch takes a pass over all constraints."""
_ROWS_FOR_THREADS = 2000
"""With fewer in all stars, starting threads takes longer than the factorisations."""
_THETAS = 1 + np.geomspace(1e-10, 1e3, 1000)
"""Those tried, as multiples of the least that is feasible."""
_MARGIN_FOR_FIXING, _MARGIN_FOR_THETA = 1.1, 1.5
"""Times what a checker takes. The second is larger, so that some curvature is left for fixing."""
_LEAST_THETA = 1e-3
"""Keeps θ positive where no block depends on y."""


class Multipliers(NamedTuple):
    """They stand for Σ λ·(1 − v²) + Σ diagonal·(s² − 1), where `diagonal` has an entry for each end."""

    triples: Triples
    cuts: Cuts
    diagonal: Floats


class BlockLayout:
    """The diagonal blocks of S. Each product of two signs lies in one block.

    Block b has the rows `starts[b]` to `starts[b + 1]`. For each row, `variable` has its variable less 1,
    `block` its block and `place` its place in that. `row` has each end's row. In stars, the two ends of a
    pair are in two blocks. Otherwise they have the same row, in the block that `blocks` gives the variable.
    """

    def __init__(self, pairs: Ints, terms: Ints, in_stars: bool, blocks: Ints | None = None) -> None:
        self.pairs, self.terms, self.in_stars = pairs, terms, in_stars
        m = len(pairs) - 1
        self.row = np.full(2 * m + 2, -1)
        if in_stars:
            ends = np.argsort(pairs[1:].ravel(), kind="stable")
            self.row[2 + ends] = np.arange(2 * m)
            self.variable = ends >> 1
            self.sizes = np.unique(pairs[1:], return_counts=True)[1]
        else:
            blocks = np.zeros(m, int) if blocks is None else blocks
            self.variable = np.argsort(blocks, kind="stable")
            self.row[2:] = np.repeat(np.argsort(self.variable), 2)
            self.sizes = np.unique(blocks, return_counts=True)[1]
        self.starts = np.append(0, np.cumsum(self.sizes))
        self.every = np.arange(len(self.sizes))
        self.block = np.repeat(self.every, self.sizes)
        self.place = np.arange(len(self.block)) - self.starts[self.block]

    def shared_out(self, run: Run) -> tuple[int, Run]:
        """How many threads take blocks side by side, and the run for one block. A large one gets them all."""
        work = self.sizes.astype(float) ** 3
        if 2 * run.threads * work.max() > work.sum():
            return 1, run
        return run.threads if len(self.block) >= _ROWS_FOR_THREADS else 1, run.within(threads=1)

    def batches(self) -> list[Ints]:
        """The blocks, some at a time."""
        batch = np.cumsum(self.sizes**2) // (ENTRIES_OF_A_BATCH * (1 if self.in_stars else LARGER_BATCH))
        return np.split(self.every, 1 + np.flatnonzero(np.diff(batch)))

    def rows_of(self, block: int) -> slice:
        return slice(self.starts[block], self.starts[block + 1])

    def offsets(self, chosen: Ints) -> Ints:
        """Where each row starts if the chosen blocks lie one after another in an array, or −1."""
        first = np.full(len(self.sizes), -1)
        first[chosen] = np.cumsum(self.sizes[chosen] ** 2) - self.sizes[chosen] ** 2
        return np.where(first[self.block] < 0, -1, first[self.block] + self.place * self.sizes[self.block])

    def split(self, entries: Floats, chosen: Ints) -> list[Floats]:
        """The chosen blocks, as views of that array."""
        sizes = self.sizes[chosen]
        parts = np.split(entries, np.cumsum(sizes**2)[:-1])
        return [part.reshape(size, size) for part, size in zip(parts, sizes, strict=True)]

    def expand(
        self, multipliers: Multipliers, chosen: Ints, dtype: DTypeLike, run: Run
    ) -> tuple[Floats, Floats] | None:
        """The upper triangles of the chosen S in one array, and l with l₀ first. None if the run stops."""
        triples, cuts, diagonal = multipliers
        offsets = self.offsets(chosen)
        entries = np.empty(np.sum(self.sizes[chosen] ** 2), dtype)
        for start in range(0, len(entries), _ENTRIES_OF_A_PIECE):
            if start and run.should_stop():
                return None
            entries[start : start + _ENTRIES_OF_A_PIECE] = 0
        linear, squares = np.zeros((2, len(self.pairs)))
        target = entries, linear, squares, offsets[self.row], self.place[self.row]
        block_of_end = self.block[self.row]
        for index, piece in enumerate(triples.pieces(1 + len(triples.thirds) // _TRIPLES_OF_A_PIECE)):
            if index and run.should_stop():
                return None
            if not _add_triples(target, self.terms, piece, block_of_end):
                raise ValueError("A triple does not lie in the blocks.")
        if not _add_cuts(target, self.pairs, cuts, block_of_end):
            raise ValueError("A cut is even, has a negative multiplier, or does not lie in one block.")
        by_row = np.bincount(self.row[2:], (diagonal + np.repeat(squares, 2) / 2)[2:])
        entries[(offsets + self.place)[offsets >= 0]] = by_row[offsets >= 0]
        linear[0] += squares[0] - diagonal[2:].sum()
        return entries, linear


class RoundingAllowance(NamedTuple):
    """The most by which each source of rounding can have raised the bound, at any order."""

    factor: float
    """The entries of F."""
    sums: float
    """The sums that make Σ w·d², the blocks and l."""
    squares: float
    """Completing the squares: the factorisations, substitutions and products, in the blocks and in y."""


@dataclass(frozen=True)
class DualProof:
    """Each order of the node costs at least `value` + θ·Σ |R·t − C·z|² + |U·y − `centre`|²."""

    value: float
    allowance: RoundingAllowance
    """What was taken off the value."""
    theta: float
    feasible: bool
    """Whether θ = 1 would have done."""
    layout: BlockLayout
    multipliers: Multipliers
    transfers: Floats | None
    diagonals: Floats
    """Those of the blocks S, for each row."""
    factors: Floats
    """Each block's R, in its upper triangle. Empty unless kept."""
    columns: Floats
    """The rows of each C. Empty unless kept."""
    upper: Floats
    """U, in its upper triangle."""
    cautious: Floats
    """U, or for a certificate the factor of UᵀU less what a checker takes off it, which is far more than any
    rounding. It gives a larger ellipsoid, so that the checker finds each reduced cost too."""
    centre: Floats
    size: float
    """No sum of the absolute terms of one of these norms passes it."""


def prove(
    objective: Objective,
    before: Bools,
    layout: BlockLayout,
    multipliers: Multipliers,
    transfers: Floats | None,
    cutoff: float,
    keep_factors: bool,
    run: Run,
) -> DualProof | None:
    """The bound for any multipliers, or None if a block is not positive definite or the run stops.

    In stars, a pair's first star gets half of its row of (AᵀF, −l) plus its row of `transfers`, and the
    second gets the rest.
    """
    if objective.pull[layout.terms == LEFT_OUT].any():
        raise ValueError("A pair that the cost depends on is neither decided nor a variable.")
    squares = _CompletedSquares(objective, layout, transfers, keep_factors)
    if not squares.complete(multipliers, run):
        return None
    # What is left is Σ w·d² + θ·constant − 2·slopeᵀy + yᵀ(I − curvature/θ)·y.
    curvature = squares.gram[:-1, :-1]
    slope = objective.decided_load(before) @ objective.factor + squares.gram[:-1, -1]
    constant = squares.linear[0] - squares.gram[-1, -1]
    taken = _taken_by_a_checker(objective, layout) if run.certify else None
    floor = 0.0 if taken is None else _least_theta_for_a_checker(taken, curvature)
    if floor == math.inf:
        return None
    theta, feasible = _best_theta(curvature, slope, constant, cutoff - objective.sum_of_squares, floor)
    upper = np.eye(len(slope)) - curvature / theta
    cautious = upper if taken is None else upper - _MARGIN_FOR_FIXING * taken
    if not factorise(upper, run) or (cautious is not upper and not factorise(cautious, run)):
        return None
    centre = solve_triangular(upper, slope, trans="T", check_finite=False)
    allowance, size = _allowance(objective, layout, multipliers, squares.norms, theta, centre)
    value = float(objective.sum_of_squares + theta * constant - centre @ centre - sum(allowance))
    if not math.isfinite(value):
        return None
    blocks = squares.diagonals, squares.factors, squares.columns
    return DualProof(
        value,
        allowance,
        theta,
        feasible,
        layout,
        multipliers,
        transfers,
        *blocks,
        upper,
        cautious,
        centre,
        size,
    )


class _CompletedSquares:
    """Each block's R and C. `gram` is Σ CᵀC.

    For each block, `norms` has Σ √diagonal of S, the norm of C's last column, and that of its other columns.
    """

    def __init__(
        self, objective: Objective, layout: BlockLayout, transfers: Floats | None, keep: bool
    ) -> None:
        self._objective, self._layout, self._transfers, self._keep = objective, layout, transfers, keep
        rows, width = len(layout.block), objective.factor.shape[1] + 1
        self.gram = np.zeros((width, width))
        self.norms = np.zeros((len(layout.sizes), 3))
        self.diagonals = np.empty(rows)
        self.columns = np.empty((rows if keep else 0, width))
        self.factors: Floats = np.empty(0)
        self.linear: Floats = np.empty(0)

    def complete(self, multipliers: Multipliers, run: Run) -> bool:
        layout = self._layout
        threads, within = layout.shared_out(run)
        with Team(threads) as team:
            for chosen in [layout.every] if self._keep else layout.batches():
                if not (expanded := layout.expand(multipliers, chosen, float, run)):
                    return False
                entries, self.linear = expanded
                matrices = layout.split(entries, chosen)
                calls = [(chosen[k::threads], matrices[k::threads], within) for k in range(threads)]
                for gram in team.each(self._complete_some, calls):
                    if gram is None or not np.isfinite(gram).all():
                        return False
                    self.gram += gram
                if self._keep:
                    self.factors = entries
                del expanded, entries, matrices, calls
        return True

    def _complete_some(self, blocks: Ints, matrices: list[Floats], run: Run) -> Floats | None:
        total = np.zeros_like(self.gram)
        for block, matrix in zip(blocks, matrices, strict=True):
            rows = self._layout.rows_of(block)
            self.diagonals[rows] = matrix.diagonal()
            if run.should_stop() or not factorise(matrix, run):
                return None
            columns = self._linear_terms(block)
            if not divide(matrix, columns, run):
                return None
            gram = columns.T @ columns
            total += gram
            self.norms[block, 0] = np.sqrt(self.diagonals[rows]).sum()
            self.norms[block, 1:] = np.sqrt([gram[-1, -1], gram[:-1, :-1].trace()])
            if self._keep:
                self.columns[rows] = columns
        return total

    def _linear_terms(self, block: int) -> Floats:
        """The block's B."""
        layout = self._layout
        variable = layout.variable[layout.rows_of(block)]
        rows = self._objective.rows(layout.pairs[variable + 1], self.linear[variable + 1])
        if not layout.in_stars:
            return rows
        if self._transfers is None:
            return rows / 2
        is_first_star = layout.block[layout.row[2 * variable + 2]] == block
        return rows / 2 + np.where(is_first_star, 1, -1)[:, None] * self._transfers[variable]


def _taken_by_a_checker(objective: Objective, layout: BlockLayout) -> Floats:
    """The most that the checker's own allowance takes off the quadratic in y. On a long map that matters.

    The checker works in positions, with the last point pinned. It takes κ times a mass off each diagonal
    entry, and that mass is at most twice the point's total weight.
    """
    n = len(objective.factor)
    kappa = 6 * n * (layout.sizes.max() + 2 * n + 8) * EPSILON
    positions = objective.factor - objective.factor[-1]
    return 2 * kappa * (positions.T * objective.degrees) @ positions


def _least_theta_for_a_checker(taken: Floats, curvature: Floats) -> float:
    """The quadratic in y must stay convex after that. Infinite if no θ does it."""
    left = np.eye(len(curvature)) - _MARGIN_FOR_THETA * taken
    try:
        return float(eigh(curvature, left, eigvals_only=True, check_finite=False)[-1])
    except np.linalg.LinAlgError:
        return math.inf


def _best_theta(
    curvature: Floats, slope: Floats, constant: float, wanted: float, floor: float = 0.0
) -> tuple[float, bool]:
    """A θ above `floor` and the eigenvalues of `curvature`, and whether 1 is one. Any such θ is valid.

    A larger θ than the best leaves the quadratic in y further from singular, and so loses less to rounding.
    It may cost half of what the best has beyond `wanted`.
    """
    eigenvalues, axes = np.linalg.eigh(curvature)
    least = max(eigenvalues[-1], floor, _LEAST_THETA)
    thetas = least * _THETAS
    values = thetas * (constant - (1 / (thetas[:, None] - eigenvalues)) @ (slope @ axes) ** 2)
    given_up = max(0.0, values.max() - wanted) / 2
    return float(thetas[values >= values.max() - given_up].max()), bool(least < 1)


def _allowance(
    objective: Objective,
    layout: BlockLayout,
    multipliers: Multipliers,
    norms: Floats,
    theta: float,
    centre: Floats,
) -> tuple[RoundingAllowance, float]:
    """The allowance, and the `size` of DualProof.

    Each rounded operation errs by at most ε/2 of its result. So k of them in any order err by less than k·ε
    times the sum of the absolute terms. That also holds for each entry of RᵀR − S and RᵀC − B (Higham,
    Accuracy and Stability of Numerical Algorithms, 2002: section 3.1 and theorems 8.5 and 10.3).
    """
    n, sum_of_squares = len(layout.terms), objective.sum_of_squares
    triples, cuts, diagonal = multipliers

    # Each entry of F is right to a few n²·ε of its own size, and none is negative. That moves y = FᵀA·s by at
    # most `error_of_y`, and |y|² by at most twice that times the longest y.
    error_of_y = 4 * (n + 4) ** 2 * EPSILON * np.linalg.norm(objective.pull.sum(axis=1) @ objective.factor)
    longest_y = math.sqrt(sum_of_squares) + error_of_y
    in_factor = 2 * error_of_y * longest_y

    # The absolute terms of 1 − v² add up to 1 + k² if v has k terms. No sum gets over k·(k + 1)/2 from a cut.
    sizes = cuts.sizes.astype(float)
    absolute = np.abs(diagonal[2:]).sum() + (1 + 3**2) * np.abs(triples.multipliers).sum(dtype=float)
    absolute += (1 + sizes**2) @ cuts.multipliers
    operations = len(diagonal) + n * n + len(triples.thirds) + np.sum(1 + sizes * (sizes + 1) / 4)
    in_sums = operations * EPSILON * (sum_of_squares + theta * absolute)

    # With |t| = 1, the absolute terms of √θ·(R·t − C·z) have at most the norm `of_blocks`, and likewise in y.
    # An entry takes one operation for each row of its block and each point, and at most 8 more.
    of_blocks = math.sqrt(theta) * (norms @ [1, 1, longest_y / theta])
    of_y = (math.sqrt(n) + 1) * longest_y + np.linalg.norm(centre)
    in_squares = EPSILON * ((layout.sizes + n + 8) @ of_blocks**2 + (n + 8) * of_y**2)
    return RoundingAllowance(float(in_factor), float(in_sums), float(in_squares)), float(
        of_blocks.max() + of_y
    )


_Target = tuple[Floats, Floats, Floats, Ints, Ints]
"""The blocks' entries, l, the factor of each variable's square, and each end's offset and place."""


@kernel(inline="always")
def _add_product(target: _Target, one: Any, other: Any, amount: float) -> None:
    """Add 2·amount times the product of the variables at two ends in one block."""
    entries, linear, squares, offsets, places = target
    low, high = min(one, other), max(one, other)
    if low >> 1 == high >> 1:
        squares[low >> 1] += 2 * amount
    elif low < 2:
        linear[high >> 1] += amount
    elif offsets[low] >= 0:
        entries[offsets[low] + places[high]] += amount


@kernel(_nrt=False)
def _add_triples(target: _Target, terms: Ints, triples: Triples, block_of_end: Ints) -> bool:
    """1 − v² is 1 − s_ij² − s_jk² − s_ik² + 2·(s_ij·s_ik + s_ji·s_jk + s_ki·s_kj).

    False if no block has both signs of a product.
    """
    linear, squares = target[1], target[2]
    runs, thirds, multipliers = triples
    for run in range(len(runs)):
        i, j = runs[run, 0], runs[run, 1]
        for c in range(runs[run, 2], runs[run, 3]):
            ij, jk, ik = np.int64(terms[i, j]), np.int64(terms[j, thirds[c]]), np.int64(terms[i, thirds[c]])
            multiplier = np.float64(multipliers[c])
            linear[0] += multiplier
            for one, other in ((ij, ik), (jk, ij ^ 1), (ik ^ 1, jk ^ 1)):
                if min(one, other) < 0 or (min(one, other) > 1 and block_of_end[one] != block_of_end[other]):
                    return False
                squares[one >> 1] -= multiplier
                _add_product(target, one, other, -multiplier if (one ^ other) & 1 else multiplier)
    return True


@kernel(_nrt=False)
def _add_cuts(target: _Target, pairs: Ints, cuts: Cuts, block_of_end: Ints) -> bool:
    """False if a cut is not one that may be added."""
    linear, squares = target[1], target[2]
    starts, terms, centres, _, multipliers = cuts
    for c in range(len(multipliers)):
        multiplier = np.float64(multipliers[c])
        first, end = np.int64(starts[c]), np.int64(starts[c + 1])
        if multiplier < 0 or (end - first) % 2 == 0:
            return False
        linear[0] += multiplier
        for k in range(first, end):
            if terms[k] < 0:
                return False
            one = (terms[k] & ~1) + (pairs[terms[k] >> 1, 1] == centres[c])
            squares[one >> 1] -= multiplier
            for earlier in range(first, k):
                other = (terms[earlier] & ~1) + (pairs[terms[earlier] >> 1, 1] == centres[c])
                if min(one, other) > 1 and block_of_end[one] != block_of_end[other]:
                    return False
                _add_product(
                    target, one, other, multiplier if (terms[k] ^ terms[earlier]) & 1 else -multiplier
                )
    return True
