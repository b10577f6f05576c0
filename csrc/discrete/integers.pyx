"""Uniform integers, by Lemire's rejection method. simd/distributions/integers.h has the details.

The values depend on the bounds, never on the dtype.
"""

cimport cython
cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.object cimport PyObject
from libc.stdint cimport INT64_MAX, INT64_MIN, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from mcx._native.engines.stream cimport HALF, WORD, Stream, Value
from mcx._native.fill.arguments cimport Joint, dtype_from, lay_out
from mcx._native.fill.method cimport FastPath
from mcx._native.fill.operand cimport bind_constant
from mcx._native.fill.recipe cimport draw_one, plan_scalars
from mcx._native.fill.scalars cimport array_of_size, new_int64, read_truncated
from mcx._native.fill.scheme cimport accept_reject, branch, derive
from mcx._native.fill.source cimport enter, leave, raise_if_fatal, start_plan
from mcx._native.fill.tile cimport Params, Tile, halves, sample_raw, words
from mcx._native.fill.window cimport read_input
from mcx._native.simd.kernels cimport NARROW_COUNT, Column, Map, kernels, u128, unlikely

import operator

import numpy as np

from mcx._native.fill.arguments import raise_named

cnp.import_array()


# The parameters: the least and the greatest value that may be drawn.
cdef enum:
    FIRST, LAST


cdef extern from "Python.h":
    uint64_t wrapped "PyLong_AsUnsignedLongLongMask"(object) except? 0xFFFFFFFFFFFFFFFF


cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void* data, cnp.dtype dtype, void* base)


cdef size_t _trial32(Tile* tile, int substream, const Params* p, void* out, uint16_t* rejects) noexcept nogil:
    return kernels.lemire32(tile.n, out, halves(tile, substream), NULL, p.at, rejects)


cdef size_t _trial64(Tile* tile, int substream, const Params* p, void* out, uint16_t* rejects) noexcept nogil:
    return kernels.lemire64(tile.n, out, words(tile, substream, 0), NULL, p.at, rejects)


cdef void narrow(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    accept_reject(tile, substream, _trial32, p, out)


cdef void _wide(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    accept_reject(tile, substream, _trial64, p, out)


cdef void between(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    """Draw uniform integers. The parameters are the first and the last value, as 64-bit words."""
    cdef Params is_wide
    cdef uint64_t first = (<const uint64_t*>p.at[FIRST].at)[0], last = (<const uint64_t*>p.at[LAST].at)[0]
    if p.at[FIRST].varies or p.at[LAST].varies:
        derive(tile, kernels.integers_setup, p, 1, &is_wide)
        branch(tile, substream, is_wide.at[0], 1, narrow, _wide, p, out)
    elif last - first < NARROW_COUNT:
        narrow(tile, substream, p, out)
    else:
        _wide(tile, substream, p, out)


cdef bint _one_between(Stream* stream, const Value* p, Value* out) noexcept nogil:
    """The shortcut of `between`: the first attempt of Lemire's method."""
    cdef uint64_t count = p[LAST].bits - p[FIRST].bits + 1, product
    cdef u128 wide_product
    if count - 1 < NARROW_COUNT:
        if not read_input(stream, HALF, out):
            return False
        product = out.bits * count
        out.bits = p[FIRST].bits + (product >> 32)
        return <uint32_t>product >= count or <uint32_t>product >= -<uint32_t>count % <uint32_t>count
    if count == 0 or not read_input(stream, WORD, out):
        return False
    wide_product = <u128>out.bits * count
    out.bits = p[FIRST].bits + <uint64_t>(wide_product >> 64)
    return <uint64_t>wide_product >= count or <uint64_t>wide_product >= -count % count


BETWEEN.count, BETWEEN.itemsize, BETWEEN.bounded = 2, 8, True
BETWEEN.sampler, BETWEEN.shortcut = between, _one_between


cdef int draw_integer(Source source, int64_t first, int64_t last, int64_t* out) except -1:
    cdef Value ends[2]
    ends[0].integer, ends[1].integer = first, last
    cdef bint borrowed = enter(source)
    cdef int status = draw_one(&source.engine, &BETWEEN, 2, ends, <Value*>out)
    leave(source, borrowed)
    return raise_if_fatal(status) if unlikely(status) else 0


cdef inline Map _narrowing(size_t size) noexcept nogil:
    """Return the kernel that converts eight-byte integers to `size` bytes, or NULL if none is needed."""
    return kernels.to_int32 if size == 4 else kernels.to_int16 if size == 2 else kernels.to_int8 if size == 1 else NULL


cdef void plan_integers(Plan* plan, int64_t first, int64_t last, size_t itemsize) noexcept nogil:
    cdef Value ends[2]
    ends[0].integer, ends[1].integer = first, last
    plan_scalars(plan, &BETWEEN, ends)
    plan.itemsize, plan.convert = itemsize, _narrowing(itemsize)


cdef int fill_integers(Source source, int64_t first, int64_t last, object out) except -1:
    """Fill a new array of an integer type that can hold the values."""
    cdef Plan plan
    plan_integers(&plan, first, last, cnp.PyArray_ITEMSIZE(out))
    return source.fill_array(&plan, NULL, out, None)


class _Reversed(Exception):
    """Raised within this module when a lower bound exceeds its upper bound."""

    pass


cdef int _check_order(size_t n, const Column* p, uint64_t bias) except -1:
    cdef const uint64_t* firsts = <const uint64_t*>p[FIRST].at
    cdef const uint64_t* lasts = <const uint64_t*>p[LAST].at
    cdef size_t i
    for i in range(n):
        if firsts[i & p[FIRST].varies] ^ bias > lasts[i & p[LAST].varies] ^ bias:
            raise _Reversed
    return 0


cdef int _check_signed(size_t n, const Column* p) except -1:
    return _check_order(n, p, 1ULL << 63)


cdef int _check_unsigned(size_t n, const Column* p) except -1:
    return _check_order(n, p, 0)


@cython.final
cdef class _Type:
    """An integer dtype and the range of its values."""

    cdef cnp.dtype dtype
    cdef object least, greatest
    cdef int64_t least_int64, greatest_int64  # the extremes of the values that an int64 can hold too
    cdef bint signed

    def __init__(self, name):
        self.dtype = np.dtype(name)
        self.least, self.greatest = (0, 1) if name == "bool" else (np.iinfo(name).min, np.iinfo(name).max)
        self.least_int64, self.greatest_int64 = self.least, min(self.greatest, INT64_MAX)
        self.signed = self.least < 0


cdef dict _TYPES = {
    np.dtype(name): _Type(name)
    for name in ("bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")
}
cdef object _int64 = np.int64
cdef _Type _INT64 = _TYPES[np.dtype(np.int64)]


cdef dict _BY_CLASS = {bool: _TYPES[np.dtype(bool)], **{dtype.type: kind for dtype, kind in _TYPES.items()}}


cdef _Type _find_type(dtype):
    if dtype is _int64 or dtype is int:
        return _INT64
    if type(dtype) is type and dtype in _BY_CLASS:
        return _BY_CLASS[dtype]
    dtype = dtype_from(dtype)
    if not dtype.isnative:
        raise ValueError("dtype with a non-native byteorder is not supported: call byteswap on the result")
    if dtype not in _TYPES:
        raise TypeError(f"Unsupported dtype {dtype!r} for integers")
    return _TYPES[dtype]


cdef object _exact(str name, value):
    """Return a bound as an int, or as an array of integer or object dtype. Fractions are cut off."""
    if type(value) is int:
        return value
    try:
        array = np.asarray(value)
        if array.ndim == 0:
            return int(array[()])
        if array.dtype.kind in "iu":
            return array
        # Floats below 2^63 in magnitude fit an int64, so they can be cast all at once.
        if array.dtype.kind in "bf" and isinstance(value, np.ndarray) and np.all(np.abs(array) < np.float64(2**63)):
            return array.astype(np.int64)
        # A list may hold integers that only its own items still give exactly.
        return np.array([int(item) for item in np.asarray(value, dtype=object).flat], dtype=object).reshape(array.shape)
    except (TypeError, ValueError, OverflowError) as error:
        raise_named(name, error)


cdef tuple _extremes(bound):
    if type(bound) is int:
        return bound, bound
    if cnp.PyArray_SIZE(bound) == 0:
        return 0, 0
    if cnp.PyArray_SIZE(bound) > 1000 or cnp.PyArray_TYPE(bound) != cnp.NPY_INT64 or not cnp.PyArray_ISCARRAY_RO(bound):
        return int(bound.min()), int(bound.max())
    # For a short array, calling NumPy would cost more than all the rest.
    cdef const int64_t* values = <const int64_t*>cnp.PyArray_DATA(bound)
    cdef int64_t least = values[0], greatest = values[0]
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(bound)):
        least, greatest = min(least, values[i]), max(greatest, values[i])
    return least, greatest


cdef object _as_words(bound, int less):
    """Return bound - less, modulo 2^64, as an array of eight-byte integers."""
    if cnp.PyArray_TYPE(bound) == cnp.NPY_OBJECT:
        return ((bound - less) & 0xFFFFFFFFFFFFFFFF).astype(np.uint64)
    if less:
        return np.subtract(bound, np.uint64(less), dtype=np.uint64, casting="unsafe")
    return bound if bound.itemsize == 8 and cnp.PyArray_ISBEHAVED_RO(bound) else bound.astype(np.uint64)


cdef bint _is_empty(size) except -1:
    if size is None or type(size) is int:
        return size == 0
    try:
        return 0 in size if type(size) is tuple else np.prod(size) == 0
    except (TypeError, ValueError) as error:
        raise_named("size", error)


def integers(Source source not None, low, high, size, dtype, bint endpoint):
    """The general path of `integers`, for bounds of any size and shape."""
    cdef _Type kind = _find_type(dtype)
    cdef int k, less = not endpoint
    cdef uint64_t word
    cdef Plan plan
    cdef list arrays = None
    cdef Joint joint = Joint(NULL, NULL, NULL)
    start_plan(&plan, between, 2)
    if _is_empty(size):
        return lay_out(&plan, (), None, NULL, None, size, kind.dtype.num)  # as in NumPy, whatever the bounds

    low, high = (0, _exact("high", low)) if high is None else (_exact("low", low), _exact("high", high))
    lowest_low, highest_low = _extremes(low)
    lowest_high, highest_high = _extremes(high)
    if lowest_low < kind.least:
        raise ValueError(f"low is out of bounds for {kind.dtype}")
    if highest_high - less > kind.greatest:
        raise ValueError(f"high is out of bounds for {kind.dtype}")

    try:
        for k in range(2):
            bound = high if k else low
            if type(bound) is int:
                word = wrapped(bound) - k * less
                bind_constant(&plan.operands[k], &word)
            else:
                arrays = arrays or [None, None]
                arrays[k] = _as_words(bound, k * less)
        if arrays is None:
            if low > high - less:
                raise _Reversed
        elif all([array is None or cnp.PyArray_SIZE(array) for array in arrays]):
            if highest_low > kind.greatest or lowest_high - less < kind.least:
                raise _Reversed
            if highest_low > lowest_high - less:
                joint.check = _check_signed if kind.signed else _check_unsigned
        plan.out = <char*>&word
        out = lay_out(&plan, ("low", "high"), arrays, &joint, None, size, kind.dtype.num)
    except _Reversed:
        from_zero = lowest_low == highest_low == 0
        messages = ("high < 0", "high <= 0") if from_zero else ("low > high", "low >= high")
        raise ValueError(messages[less]) from None

    plan.itemsize, plan.convert = kind.dtype.itemsize, _narrowing(kind.dtype.itemsize)
    source.fill(&plan, out, arrays)
    return _to_python(word, kind, dtype) if out is None else out


cdef inline object _to_python(int64_t value, _Type kind, dtype):
    """Convert a draw to the scalar type that `dtype` asks for. The draw is in the first bytes of `value`."""
    if dtype is int:
        return value
    if dtype is _int64:
        return new_int64(value)
    scalar = PyArray_Scalar(&value, kind.dtype, NULL)
    return bool(scalar) if dtype is bool else scalar


@cython.final
cdef class _Integers(FastPath):
    """The fast path of `integers` and `randint`. It takes low, high, size, dtype and perhaps endpoint."""

    def __cinit__(self):
        self.arity = 5

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef int64_t value, first = 0, last
        if count == 5 and <object>arguments[4] is not False and <object>arguments[4] is not True:
            return NotImplemented
        cdef _Type kind = _find_type(<object>arguments[3])
        cdef bint has_high = arguments[1] != <PyObject*>None
        if not read_truncated(<object>arguments[has_high], &last):
            return NotImplemented
        if has_high and not read_truncated(<object>arguments[0], &first):
            return NotImplemented
        if count == 4 or <object>arguments[4] is False:
            if last == INT64_MIN:
                return NotImplemented
            last -= 1
        if not kind.least_int64 <= first <= last <= kind.greatest_int64:
            return NotImplemented

        if arguments[2] == <PyObject*>None:
            draw_integer(source, first, last, &value)
            return _to_python(value, kind, <object>arguments[3])
        out = array_of_size(<object>arguments[2], kind.dtype.type_num)
        if out is None:
            return NotImplemented
        fill_integers(source, first, last, out)
        return out


INTEGERS = _Integers()


def random_bytes(Source source not None, length):
    """Return the next raw words as bytes, low byte first. What is left of the last word is dropped."""
    cdef Py_ssize_t count = 0
    cdef uint64_t last
    cdef Plan plan
    try:
        count = operator.index(length)
    except (TypeError, OverflowError) as error:
        raise_named("length", error)
    if count < 0:
        raise ValueError("length < 0")
    cdef bytes result = PyBytes_FromStringAndSize(NULL, count)
    start_plan(&plan, sample_raw, 0)
    plan.out, plan.n = PyBytes_AS_STRING(result), count // 8
    source.fill(&plan, result, None)
    if count % 8:
        plan.out, plan.n = <char*>&last, 1
        source.fill(&plan, None, None)
        memcpy(PyBytes_AS_STRING(result) + count // 8 * 8, &last, count % 8)
    return result
