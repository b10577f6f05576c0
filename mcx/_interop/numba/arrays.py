"""The arrays that compiled draws fill."""

from __future__ import annotations

import functools
from typing import Any

from numba.core import cgutils, types
from numba.np import arrayobj

from mcx._interop.numba.native import Emitter, Type, Value


def array_type(dtype: Type, ndim: int) -> Type:
    return types.Array(dtype, ndim, "C")


def _lengths(at: Emitter, size_type: Type, size: Value) -> list[Value]:
    given = [(size, size_type)]
    if isinstance(size_type, types.BaseTuple):
        given = [*zip(cgutils.unpack_tuple(at.builder, size, len(size_type)), size_type, strict=True)]
    return [at.context.cast(at.builder, length, length_type, types.intp) for length, length_type in given]


def has_values(at: Emitter, size_type: Type, size: Value) -> Value:
    """Whether an array of this size is not empty."""
    nonzero = [cgutils.is_not_null(at.builder, length) for length in _lengths(at, size_type, size)]
    return functools.reduce(at.builder.and_, nonzero, cgutils.true_bit)


def allocate(at: Emitter, kind: Type, size_type: Type, size: Value) -> Any:
    """A new array, as numba's structure of its fields."""
    lengths = _lengths(at, size_type, size)
    for length in lengths:
        at.refuse_if(cgutils.is_neg_int(at.builder, length), (ValueError, "size: negative dimensions are not allowed"))
    return arrayobj._empty_nd_impl(at.context, at.builder, kind, lengths)


def release(at: Emitter, kind: Type, array: Any) -> None:
    """Free a new array before an error is raised."""
    at.context.nrt.decref(at.builder, kind, array._getvalue())
