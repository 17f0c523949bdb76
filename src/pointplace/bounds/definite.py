"""Cholesky factors and inverses, in place and in pieces small enough that a run can stop between them.

Scipy's own wrappers copy a submatrix and hold the GIL, so this calls those that it exports to Cython.
A matrix is square, C-contiguous and symmetric, and only its upper triangle is read or written: LAPACK sees
that as the lower one.
"""

import ctypes
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from pointplace.model.arrays import Floats
from pointplace.model.clock import untimed
from pointplace.model.run import Run
from pointplace.model.threads import Team

_FLOPS_OF_A_PIECE = 1.4e10
_ENTRIES_OF_A_PIECE = 4_000_000


def zeros(n: int, run: Run) -> Floats | None:
    """A matrix of zeros, or None if the run stops. The first touch of a large one takes seconds."""
    matrix = np.empty((n, n))
    step = max(1, _ENTRIES_OF_A_PIECE // n)
    pieces = [(matrix[start : start + step], 0.0) for start in range(0, n, step)]
    with Team(run.threads) as team:
        for first in range(0, len(pieces), run.threads):
            if first and run.should_stop():
                return None
            team.each(np.copyto, pieces[first : first + run.threads])
    return matrix


def factorise(matrix: Floats, run: Run) -> bool:
    """Replace the matrix RᵀR by R. False if it is not positive definite, or the run stops."""
    n, info = len(matrix), ctypes.c_int()
    for start, size, rest in _pieces(n):
        corner, below = _at(matrix, start, start), _at(matrix, start + size, start)
        _call("lapack.dpotrf", "L", size, corner, n, info)
        if info.value or (rest and run.should_stop()):
            return False
        if rest:
            _call("blas.dtrsm", "R", "L", "T", "N", rest, size, 1.0, corner, n, below, n)
            _call("blas.dsyrk", "L", "N", rest, size, -1.0, below, n, 1.0, _at(matrix, n - rest, n - rest), n)
    return bool((matrix.diagonal() > 0).all())


def invert(factor: Floats, run: Run) -> bool:
    """Replace R by the inverse of RᵀR. False if the run stops."""
    n, info = len(factor), ctypes.c_int()
    for start, size, rest in reversed(list(_pieces(n))):
        corner, below = _at(factor, start, start), _at(factor, start + size, start)
        if rest:
            if run.should_stop():
                return False
            _call(
                "blas.dtrmm",
                "L",
                "L",
                "N",
                "N",
                rest,
                size,
                1.0,
                _at(factor, n - rest, n - rest),
                n,
                below,
                n,
            )
            _call("blas.dtrsm", "R", "L", "N", "N", rest, size, -1.0, corner, n, below, n)
        _call("lapack.dtrtri", "L", "N", size, corner, n, info)
    for start, size, rest in _pieces(n):
        corner, below, left = (
            _at(factor, start, start),
            _at(factor, start + size, start),
            _at(factor, start, 0),
        )
        if start:
            _call("blas.dtrmm", "L", "L", "T", "N", size, start, 1.0, corner, n, left, n)
        _call("lapack.dlauum", "L", size, corner, n, info)
        if rest:
            if run.should_stop():
                return False
            _call(
                "blas.dgemm",
                "T",
                "N",
                size,
                start,
                rest,
                1.0,
                below,
                n,
                _at(factor, n - rest, 0),
                n,
                1.0,
                left,
                n,
            )
            _call("blas.dsyrk", "L", "T", size, rest, 1.0, below, n, 1.0, corner, n)
    return True


def subtract_gram(matrix: Floats, rows: Floats, run: Run) -> bool:
    """`matrix -= rows @ rows.T`, for C-contiguous rows. False if the run stops."""
    n, width = rows.shape
    for start, size, _ in _pieces(n, width):
        if start and run.should_stop():
            return False
        _call("blas.dsyrk", "L", "T", n, size, -1.0, _at(rows, start, 0), width, 1.0, _at(matrix, 0, 0), n)
    return True


def _pieces(n: int, columns: int | None = None) -> Iterator[tuple[int, int, int]]:
    """The first column of each piece, its width, and the columns after it."""
    columns = n if columns is None else columns
    step = max(32, int(_FLOPS_OF_A_PIECE / max(n, 1) ** 2) // 32 * 32)
    for start in range(0, columns, step):
        yield start, min(step, columns - start), max(0, columns - start - step)


def _at(matrix: Floats, row: int, column: int) -> ctypes.c_void_p:
    """The address of an entry, counted as LAPACK counts."""
    return ctypes.c_void_p(matrix.ctypes.data + 8 * (row + column * matrix.shape[1]))


def _call(name: str, *arguments: Any) -> None:
    _routine(name)(*map(_by_reference, arguments))


def _by_reference(value: Any) -> Any:
    if isinstance(value, ctypes.c_void_p):
        return value
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, int):
        return ctypes.byref(ctypes.c_int(value))
    return ctypes.byref(ctypes.c_double(value) if isinstance(value, float) else value)


@cache
def _routine(name: str) -> Any:
    library, routine = name.split(".")
    with untimed():
        return ctypes.CFUNCTYPE(None)(get_cython_function_address(f"scipy.linalg.cython_{library}", routine))
