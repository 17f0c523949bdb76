"""A row of a matrix as one value in vector registers, for kernels that work along a small rank.

Numba leaves a loop of 8 to 64 steps with a sum across it mostly scalar. These few operations hand LLVM whole
vectors, which it maps to whatever vector instructions the machine has. A kernel learns the width from the
length of a tuple, `lanes`, since that length is part of the tuple's type. A sum that a loop carries must have
a power of two as its width, or LLVM takes it apart into single numbers.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.typing import DTypeLike

from pointplace.base.arrays import Floats

intrinsic: Any = extending.intrinsic  # It drops the first argument, which a type checker cannot see.
Lanes = tuple[bool, ...]
_FLAGS = ("reassoc", "contract", "nsz")
_CACHE_LINE = 64


def lanes_for(width: int) -> Lanes:
    return (False,) * width


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class _Row(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Row({dtype}, {width})")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: _Row) -> None:
        super().__init__(manager, row, ir.VectorType(manager.lookup(row.dtype).get_value_type(), row.width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, row: _Row) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(index, index.type(row.width))])
    return builder.bitcast(first, context.get_value_type(row).as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, row: _Row) -> Any:
    empty = ir.Constant(context.get_value_type(row), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, row.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), row.width), None))


def _total(context: Any, builder: Any, value: Any, row: _Row) -> Any:
    vector = context.get_value_type(row)
    name = f"llvm.vector.reduce.fadd.v{row.width}f{row.dtype.bitwidth}"
    kind = ir.FunctionType(vector.element, [vector.element, vector])
    total = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(total, [vector.element(-0.0), value], fastmath=_FLAGS)


@intrinsic
def load(typing: Any, matrix: Any, index: Any, lanes: Any) -> Any:
    """`matrix[index]`, of a C-contiguous matrix with `len(lanes)` columns."""
    row = _Row(matrix.dtype, len(lanes))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, row)
        return builder.load(address, align=4, typ=context.get_value_type(row))

    return row(matrix, index, lanes), emit


@intrinsic
def store(typing: Any, matrix: Any, index: Any, row: Any) -> Any:
    """`matrix[index] = row`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, row), align=4)
        return context.get_dummy_value()

    return (types.none(matrix, index, row), emit) if matrix.dtype == row.dtype else None


@intrinsic
def scaled(typing: Any, factor: Any, row: Any) -> Any:
    """`factor * row`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(_spread(context, builder, arguments[0], factor, row), arguments[1], flags=_FLAGS)

    return row(factor, row), emit


@intrinsic
def plus(typing: Any, row: Any, factor: Any, other: Any) -> Any:
    """`row + factor * other`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        spread = _spread(context, builder, arguments[1], factor, row)
        return builder.fadd(arguments[0], builder.fmul(spread, arguments[2], flags=_FLAGS), flags=_FLAGS)

    return row(row, factor, other), emit


@intrinsic
def dot(typing: Any, row: Any, other: Any) -> Any:
    """`row @ other`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _total(context, builder, builder.fmul(*arguments, flags=_FLAGS), row)

    return row.dtype(row, other), emit


@intrinsic
def times(typing: Any, row: Any, other: Any) -> Any:
    """`row * other`, entry by entry."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments, flags=_FLAGS)

    return row(row, other), emit


@intrinsic
def folded(typing: Any, row: Any, lanes: Any) -> Any:
    """`row.reshape(-1, len(lanes)).sum(axis=0)`, which needs no sum across a register."""
    narrow = _Row(row.dtype, len(lanes))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, total = ir.VectorType(ir.IntType(32), narrow.width), None
        for first in range(0, row.width, narrow.width):
            picks = ir.Constant(kind, list(range(first, first + narrow.width)))
            part = builder.shuffle_vector(arguments[0], arguments[0], picks)
            total = part if total is None else builder.fadd(total, part, flags=_FLAGS)
        return total

    return narrow(row, lanes), emit


@intrinsic
def summed(typing: Any, row: Any) -> Any:
    """`row.sum()`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _total(context, builder, arguments[0], row)

    return row.dtype(row), emit
