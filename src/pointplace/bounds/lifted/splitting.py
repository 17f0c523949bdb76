"""How the two stars of each pair best split its linear terms, as in a dual decomposition.

A star with the matrix S and the part B of the rows loses BᵀS⁻¹B from the bound. The sum of these losses is
least if each B is S·Y for one Y, which then solves (Σ S)·Y = the rows. Conjugate gradients find Y.

All is in single precision, since any splitting is valid.
"""

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.threads import Team
from pointplace.bounds.lifted.dual import BlockLayout
from pointplace.bounds.lifted.objective import Objective
from pointplace.model.run import Run

_COLUMNS_AT_ONCE = 48
"""Enough for fast products, and little memory beside the stars."""
_MOST_STEPS = 150
_FLOPS_OF_A_CALL, _LEAST_COLUMNS = 5e9, 16
"""Between calls the run can stop. Fewer columns take as long as so many."""
_ENTRIES_FOR_THREADS = 1_000_000
"""With fewer, handing a product to a thread takes longer than the product."""
_ROWS_AT_ONCE = 4096
"""Keeps a temporary array small."""
_SOLVED = 1e-25
"""A column whose residual is smaller would divide 0 by 0."""


class Splitting:
    """`entries` has the stars' symmetric matrices, each divided on both sides by its variables' `roots`."""

    def __init__(self, layout: BlockLayout, entries: Floats, roots: Floats, run: Run) -> None:
        self._layout, self._entries, self._roots, self._run = layout, entries, roots, run
        self._offsets = np.append(0, np.cumsum(layout.sizes**2))
        self._sides = np.ones(len(layout.block), np.float32)
        self._sides[layout.row[3::2]] = -1
        diagonal = entries[layout.offsets(layout.every) + layout.place]
        self._preconditioner = (1 / np.bincount(layout.variable, diagonal)).astype(np.float32)

    def transfers(self, objective: Objective, linear: Floats, likely_y: Floats, tolerance: float) -> Floats:
        """What each pair's first star gets beyond half of its row of (AᵀF, −l).

        The bound's minimum lies near `likely_y`, so that combination of the columns is solved by itself. In
        the sum of the columns' solutions their errors would add up.
        """
        i, j = self._layout.pairs[1:].T
        pull = objective.pull[i, j, None]
        threads, width = self._run.threads, len(likely_y)
        found = np.zeros((len(pull), width + 1), np.float32)
        count = -(-width // (threads * _COLUMNS_AT_ONCE)) * threads
        groups = [group for group in np.array_split(np.arange(width), count) if len(group)]

        def solve_some(first: int) -> None:
            for group in groups[first::threads]:
                factor = objective.factor[:, group]
                found[:, group] = self._transfers_for(pull * (factor[j] - factor[i]), tolerance, 1)

        with Team(threads) as team:
            team.each(solve_some, [(first,) for first in range(threads)])
        direction = likely_y / (np.linalg.norm(likely_y) or 1)
        x = objective.factor @ direction
        columns = np.column_stack([pull[:, 0] * (x[j] - x[i]), -linear[1:]])
        large = len(self._entries) > _ENTRIES_FOR_THREADS
        fine = self._transfers_for(columns, tolerance, threads if large else 1)
        found[:, -1] = fine[:, 1]
        correction = fine[:, 0] - found[:, :-1] @ direction.astype(np.float32)
        for rows in np.array_split(np.arange(len(found)), 1 + len(found) // _ROWS_AT_ONCE):
            found[rows, :-1] += np.outer(correction[rows], direction)
        return found

    def _transfers_for(self, columns: Floats, tolerance: float, threads: int) -> Floats:
        """Half of what the first star's S·Y has more than the second's."""
        residual = np.ascontiguousarray(columns / self._roots[:, None], np.float32)
        solution, direction = np.zeros_like(residual), residual * self._preconditioner[:, None]
        sizes = np.einsum("ij,ij->j", residual, direction, dtype=float)
        enough = tolerance * sizes.sum()
        images = np.empty((threads, *residual.shape), np.float32)
        with Team(threads) as team:
            for _ in range(_MOST_STEPS):
                if sizes.sum() <= enough or not self._multiply(direction, images, np.abs(self._sides), team):
                    break
                _conjugate_step(solution, residual, direction, images[0], self._preconditioner, sizes)
            self._multiply(solution, images, self._sides, team)
        return images[0] * (self._roots[:, None] / 2).astype(np.float32)

    def _multiply(self, columns: Floats, images: Floats, signs: Floats, team: Team) -> bool:
        """Σ S·columns with a sign for each row. Each thread has an image; their sum ends in the first."""
        layout, threads = self._layout, len(images)
        stars = self._entries, self._offsets, layout.starts, layout.variable
        images[:] = 0
        calls = 1 + int(2 * len(self._entries) * max(_LEAST_COLUMNS, columns.shape[1]) / _FLOPS_OF_A_CALL)
        for chosen in np.array_split(layout.every, calls):
            if self._run.should_stop():
                return False
            by_thread = zip(np.array_split(chosen, threads), images, strict=True)
            team.each(_add_images, [(*stars, own, signs, columns, image) for own, image in by_thread])
        for image in images[1:]:
            images[0] += image
        return True


@kernel(vector=True)
def _add_images(
    entries: Floats,
    offsets: Ints,
    starts: Ints,
    variable: Ints,
    chosen: Ints,
    signs: Floats,
    columns: Floats,
    image: Floats,
) -> None:
    width = columns.shape[1]
    for block in chosen:
        first, n = starts[block], starts[block + 1] - starts[block]
        own = np.empty((n, width), np.float32)
        for k in range(n):
            e = variable[first + k]
            for c in range(width):
                own[k, c] = columns[e, c]
        product = np.dot(entries[offsets[block] : offsets[block + 1]].reshape(n, n), own)
        for k in range(n):
            sign, e = signs[first + k], variable[first + k]
            for c in range(width):
                image[e, c] += sign * product[k, c]


@kernel(vector=True)
def _conjugate_step(
    solution: Floats, residual: Floats, direction: Floats, image: Floats, weights: Floats, sizes: Floats
) -> None:
    """One step for each column, with the diagonal `weights` as the preconditioner."""
    m, width = solution.shape
    totals, factors = np.zeros(width), np.empty(width, np.float32)
    for e in range(m):
        for c in range(width):
            totals[c] += direction[e, c] * image[e, c]
    for c in range(width):
        factors[c], totals[c] = sizes[c] / totals[c] if min(sizes[c], totals[c]) > _SOLVED else 0, 0
    for e in range(m):
        for c in range(width):
            solution[e, c] += factors[c] * direction[e, c]
            residual[e, c] -= factors[c] * image[e, c]
            totals[c] += residual[e, c] * residual[e, c] * weights[e]
    for c in range(width):
        factors[c], sizes[c] = totals[c] / sizes[c] if factors[c] else 0, totals[c]
    for e in range(m):
        for c in range(width):
            direction[e, c] = weights[e] * residual[e, c] + factors[c] * direction[e, c]
