"""Cholesky factors and inverses, in place and in pieces small enough that a run can stop between them.

A matrix is square, C-contiguous and symmetric, and only its upper triangle is read or written: LAPACK sees
that as the lower one. Each piece is shared among our own threads. Those of the BLAS wait for one another by
spinning, which on a busy machine makes a piece many times slower.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.compiled import kernel
from pointplace.base.threads import Team
from pointplace.model.run import Run
from pointplace.numerics.lapack import at, call

_FLOPS_OF_A_PIECE = 1.4e10
_WIDEST_PIECE = 256
_LEAST_SIZE_FOR_THREADS = 600
_LARGEST_WITHOUT_LAPACK = 48
"""Up to here a plain loop is done sooner than LAPACK is called."""


def factorise(matrix: Floats, run: Run) -> bool:
    """Replace the matrix RᵀR by R. False if it is not positive definite, or the run stops."""
    for start, size, rest in _pieces(len(matrix)):
        failed = call("lapack.dpotrf", "L", size, *at(matrix, start, start))
        if failed or (rest and run.should_stop()):
            return False
        if rest:
            _eliminate(matrix, start, size, rest, run)
    return bool((matrix.diagonal() > 0).all())


def divide(factor: Floats, columns: Floats, run: Run) -> bool:
    """Replace C-contiguous columns B by the C with RᵀC = B, by substitution. False if the run stops."""
    n, width = columns.shape
    for start, size, rest in _pieces(n, flops_of_a_column=2 * n * width):
        if start and run.should_stop():
            return False

        def substitute(
            first: int, count: int, start: int = start, size: int = size, rest: int = rest
        ) -> None:
            done = at(columns, first, start)
            call("blas.dtrsm", "R", "L", "T", "N", count, size, 1.0, *at(factor, start, start), *done)
            if rest:
                operands = *done, *at(factor, start + size, start), 1.0, *at(columns, first, start + size)
                call("blas.dgemm", "N", "T", count, rest, size, -1.0, *operands)

        _shared(substitute, width, n, run)
    return True


def invert(factor: Floats, run: Run, columns: Floats | None = None) -> bool:
    """Replace R by X·Xᵀ, the inverse of RᵀR, and the columns C by X·C. False if the run stops.

    Each row x of X solves x·R = a row of the identity by substitution, so its residual is known to be small.
    """
    for step in (_invert_piece, partial(_square_piece, columns)):
        for start, size, rest in _pieces(len(factor)):
            if rest and run.should_stop():
                return False
            step(factor, start, size, rest, run)
    return True


def factorise_and_invert(matrix: Floats, run: Run) -> bool:
    """Replace the matrix by its inverse. False if it is not positive definite, or the run stops."""
    if len(matrix) <= _LARGEST_WITHOUT_LAPACK:
        return _factorise_and_invert(matrix)
    return factorise(matrix, run) and invert(matrix, run)


@kernel(vector=True)
def _factorise_and_invert(matrix: Floats) -> bool:
    """The arithmetic of `factorise` and `invert`: R, then X by substitution, then X·Xᵀ."""
    n = len(matrix)
    lower, x = np.zeros((n, n)), np.zeros((n, n))  # `lower` is Rᵀ, so that each sum runs along rows.
    for j in range(n):
        for i in range(j + 1):
            rest = matrix[i, j]
            for k in range(i):
                rest -= lower[i, k] * lower[j, k]
            if i < j:
                lower[j, i] = rest / lower[i, i]
            elif rest > 0:
                lower[j, j] = math.sqrt(rest)
            else:
                return False
    for j in range(n):
        for i in range(j + 1):
            rest = 1.0 if i == j else 0.0
            for k in range(j):
                rest -= x[i, k] * lower[j, k]
            x[i, j] = rest / lower[j, j]
    for j in range(n):
        for i in range(j + 1):
            total = 0.0
            for k in range(n):
                total += x[i, k] * x[j, k]
            matrix[i, j] = total
    return True


def _invert_piece(factor: Floats, start: int, size: int, rest: int, run: Run) -> None:
    """Substitute for some columns of X, and take them out of the later columns of all rows so far."""
    end, corner = start + size, at(factor, start, start)
    own = np.eye(size)

    def substitute(first: int, count: int) -> None:
        done = at(factor, start, first)
        call("blas.dtrsm", "L", "L", "N", "N", size, count, 1.0, *corner, *done)
        if rest:
            operands = *at(factor, end, start), *done, 1.0, *at(factor, end, first)
            call("blas.dgemm", "N", "N", rest, count, size, -1.0, *operands)

    def multiply(first: int, count: int) -> None:
        parts = *at(own, 0, 0), *at(factor, end + first, start)
        call("blas.dtrmm", "R", "L", "N", "N", count, size, -1.0, *parts)

    if start:
        _shared(substitute, start, len(factor), run)
    call("blas.dtrsm", "L", "L", "N", "N", size, size, 1.0, *corner, *at(own, 0, 0))
    factor[start:end, start:end] = own
    if rest:
        _shared(multiply, rest, rest, run)


def _square_piece(columns: Floats | None, factor: Floats, start: int, size: int, rest: int, run: Run) -> None:
    """Some rows of X·C, and some columns of X·Xᵀ."""
    corner, below = at(factor, start, start), at(factor, start + size, start)

    def carry(columns: Floats, first: int, count: int) -> None:
        own = at(columns, first, start)
        call("blas.dtrmm", "R", "L", "N", "N", count, size, 1.0, *corner, *own)
        if rest:
            call(
                "blas.dgemm",
                "N",
                "N",
                count,
                size,
                rest,
                1.0,
                *at(columns, first, start + size),
                *below,
                1.0,
                *own,
            )

    def multiply(first: int, count: int) -> None:
        left, under = at(factor, start, first), at(factor, start + size, first)
        call("blas.dtrmm", "L", "L", "T", "N", size, count, 1.0, *corner, *left)
        call("blas.dgemm", "T", "N", size, count, rest, 1.0, *below, *under, 1.0, *left)

    if columns is not None:
        _shared(partial(carry, columns), columns.shape[1], len(factor), run)
    if start:
        _shared(multiply, start, len(factor), run)
    call("lapack.dlauum", "L", size, *corner)
    if rest:
        call("blas.dsyrk", "L", "T", size, rest, 1.0, *below, 1.0, *corner)


def _eliminate(matrix: Floats, start: int, size: int, rest: int, run: Run) -> None:
    """Divide the part below a piece's corner by that corner, and subtract its Gram matrix from the rest."""
    end = start + size

    def divide(first: int, count: int) -> None:
        parts = *at(matrix, start, start), *at(matrix, end + first, start)
        call("blas.dtrsm", "R", "L", "T", "N", count, size, 1.0, *parts)

    def subtract(first: int, count: int) -> None:
        top = end + first
        call("blas.dsyrk", "L", "N", count, size, -1.0, *at(matrix, top, start), 1.0, *at(matrix, top, top))
        if first:
            operands = *at(matrix, top, start), *at(matrix, end, start), 1.0, *at(matrix, top, end)
            call("blas.dgemm", "N", "T", count, first, size, -1.0, *operands)

    _shared(divide, rest, rest, run)
    _shared(subtract, rest, rest, run, math.sqrt)


def _shared(
    work: Callable[..., None], count: int, size: int, run: Run, spacing: Callable[[float], float] = float
) -> None:
    """Call `work(first, count)` on a range for each thread. `spacing` evens the work out over a triangle."""
    threads = min(run.threads, count) if size >= _LEAST_SIZE_FOR_THREADS else 1
    if threads == 1:
        work(0, count)
        return
    ends = sorted({round(count * spacing(k / threads)) for k in range(threads + 1)})
    with Team(threads) as team:
        team.each(work, [(first, end - first) for first, end in pairwise(ends)])


def _pieces(n: int, flops_of_a_column: int = 0) -> Iterator[tuple[int, int, int]]:
    """The first column of each piece, its width, and the columns after it."""
    step = min(_WIDEST_PIECE, max(32, int(_FLOPS_OF_A_PIECE / (flops_of_a_column or n**2)) // 32 * 32))
    for start in range(0, n, step):
        yield start, min(step, n - start), max(0, n - start - step)
