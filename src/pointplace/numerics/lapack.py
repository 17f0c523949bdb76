"""BLAS and LAPACK on parts of a matrix, in place.

Scipy's own wrappers copy a submatrix and hold the GIL, so this calls those that it exports to Cython.
"""

import ctypes
from functools import cache
from typing import Any

from numba.extending import get_cython_function_address

from pointplace.base.arrays import Floats
from pointplace.base.clock import untimed


def at(matrix: Floats, row: int, column: int) -> tuple[ctypes.c_void_p, int]:
    """The address and leading dimension of a part of a C-contiguous matrix, which LAPACK sees transposed."""
    return ctypes.c_void_p(
        matrix.ctypes.data + matrix.itemsize * (row + column * matrix.shape[1])
    ), matrix.shape[1]


def call(name: str, *arguments: Any) -> int:
    """`name` is such as "blas.dgemm". Numbers and letters are passed by reference.

    A LAPACK routine gets its last argument, `info`, from here, and it is returned.
    """
    integer = _integer()
    info = integer()
    last = [ctypes.byref(info)] if name.startswith("lapack.") else []
    _routine(name)(*(_by_reference(value, integer) for value in arguments), *last)
    return int(info.value)


@cache
def _integer() -> Any:
    """Scipy is built with integers of 32 or 64 bits. The bytes that LAPACK's version overwrites say which."""
    version = [(ctypes.c_int32 * 2)(-1, -1) for _ in range(3)]
    _routine("lapack.ilaver")(*version)
    return ctypes.c_int32 if version[0][1] == -1 else ctypes.c_int64


def _by_reference(value: Any, integer: Any) -> Any:
    if isinstance(value, ctypes.c_void_p):
        return value
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, int):
        return ctypes.byref(integer(value))
    return ctypes.byref(ctypes.c_double(value))


@cache
def _routine(name: str) -> Any:
    library, routine = name.split(".")
    with untimed():
        return ctypes.CFUNCTYPE(None)(get_cython_function_address(f"scipy.linalg.cython_{library}", routine))
