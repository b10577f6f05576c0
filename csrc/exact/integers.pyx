"""NumPy's bounded integers: a RandomState's `randint` and a Generator's `integers`.

The first masks a piece of random bits and rejects what is too large. The second multiplies the piece by the number of
values, after Lemire, "Fast random integer generation in an interval" (2019). A piece has 32 bits if the range allows,
and otherwise 64. For a narrower dtype it has the dtype's width, and a call drops the pieces that its last 32 bits
leave over. The loops reject without a branch, which is where NumPy's lose their time.
"""

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t

from mcx._native.exact.engines cimport fill_halves, fill_words
from mcx._native.exact.path cimport BRIEF, ExactPath, output_for
from mcx._native.exact.state cimport give_back, has_other_engine, take
from mcx._native.fill.scalars cimport new_int64, read_integer
from mcx._native.simd.kernels cimport PAD, TILE, kernels, likely

import numpy as np

cnp.import_array()

ctypedef fused piece_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

ctypedef fused item_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


cdef inline void _fill(
    const State* state, bint masked, uint64_t low, uint64_t span, size_t n, item_t* out, piece_t* pieces
) noexcept nogil:
    """Draw n integers from low to low + span, for span > 0. `pieces` has room for a tile of words."""
    cdef piece_t piece, mask = mask_for(span), greatest = <piece_t>UINT64_MAX
    cdef piece_t threshold = 0 if masked or span == greatest else (greatest - span) % (span + 1)
    cdef size_t i, count, done = 0, each = 4 // sizeof(piece_t) if sizeof(piece_t) < 4 else 1
    cdef uint64_t product
    cdef u128 wide
    while done < n:
        count = min((n - done + each - 1) // each, <size_t>TILE)
        if piece_t is uint64_t:
            fill_words(state, count, pieces)
        else:
            fill_halves(state, count, <uint32_t*>pieces)
        if masked or span == greatest:
            for i in range(count * each):
                if sizeof(piece_t) < 4 and done == n:
                    break
                piece = pieces[i] & mask
                out[done] = <item_t>(low + piece)
                done += piece <= span
        else:
            for i in range(count * each):
                if sizeof(piece_t) < 4 and done == n:
                    break
                if piece_t is uint64_t:
                    wide = <u128>pieces[i] * (span + 1)
                    out[done], piece = <item_t>(low + <uint64_t>(wide >> 64)), <piece_t>wide
                else:
                    product = pieces[i] * (span + 1)
                    out[done], piece = <item_t>(low + (product >> 8 * sizeof(piece_t))), <piece_t>product
                done += piece >= threshold


cdef size_t _fill_by_vectors(
    const State* state, bint masked, uint64_t low, uint64_t span, size_t n, uint64_t* out, uint32_t* halves
) noexcept nogil:
    """Draw all but the last few of n integers in the usual case, 64-bit items from 32-bit pieces. Return how many."""
    cdef size_t count, done = 0
    while n - done >= PAD:
        count = min((n - done) // PAD * PAD, <size_t>TILE)
        fill_halves(state, count, halves)
        if masked or span == UINT32_MAX:
            done += kernels.masked_integers(count, out + done, halves, low, span, mask_for(span))
        else:
            done += kernels.lemire_integers(count, out + done, halves, low, span, (UINT32_MAX - span) % (span + 1))
    return done


cdef void _fill_bits(const State* state, size_t n, uint8_t* out) noexcept nogil:
    """Draw n booleans, from the lowest bit of each 32 upwards."""
    cdef uint32_t half = 0
    cdef size_t i
    for i in range(n):
        half = half >> 1 if i % 32 else next_half(state)
        out[i] = half & 1


cdef void _fill_any(
    const State* state, bint masked, uint64_t low, uint64_t span, size_t n, size_t itemsize, bint is_bool, void* out
) noexcept nogil:
    cdef uint64_t buffer[TILE]
    cdef size_t done
    if is_bool:
        _fill_bits(state, n, <uint8_t*>out)
    elif itemsize == 1:
        _fill(state, masked, low, span, n, <uint8_t*>out, <uint8_t*>buffer)
    elif itemsize == 2:
        _fill(state, masked, low, span, n, <uint16_t*>out, <uint16_t*>buffer)
    elif itemsize == 4:
        _fill(state, masked, low, span, n, <uint32_t*>out, <uint32_t*>buffer)
    elif span <= UINT32_MAX:
        done = _fill_by_vectors(state, masked, low, span, n, <uint64_t*>out, <uint32_t*>buffer)
        _fill(state, masked, low, span, n - done, <uint64_t*>out + done, <uint32_t*>buffer)
    else:
        _fill(state, masked, low, span, n, <uint64_t*>out, <uint64_t*>buffer)


cdef int fill_integers(Layout layout, object instance, uint64_t low, uint64_t span, cnp.ndarray out) except -1:
    """Fill a contiguous array of any integer type from low to low + span, which its type must hold."""
    cdef size_t n = cnp.PyArray_SIZE(out), itemsize = cnp.PyArray_ITEMSIZE(out)
    cdef bint is_bool = cnp.PyArray_TYPE(out) == cnp.NPY_BOOL
    cdef void* data = cnp.PyArray_DATA(out)
    cdef State state
    if span == 0:  # which draws nothing
        out.fill(<int64_t>low)
        return 0
    take(layout, instance, &state, n <= BRIEF)
    if n <= BRIEF:
        _fill_any(&state, layout.is_legacy, low, span, n, itemsize, is_bool, data)
    else:
        with nogil:
            _fill_any(&state, layout.is_legacy, low, span, n, itemsize, is_bool, data)
    return give_back(&state)


@cython.final
cdef class _Dtype:
    """An integer type, and the part of its range that an int64 holds."""

    cdef int typenum
    cdef int64_t least, greatest
    cdef bint gives_python  # whether a single value is a Python int or bool, and not a NumPy scalar

    def __cinit__(self, dtype, bint gives_python=False):
        self.typenum, self.gives_python = np.dtype(dtype).num, gives_python
        self.least = 0 if self.typenum == cnp.NPY_BOOL else np.iinfo(dtype).min
        self.greatest = 1 if self.typenum == cnp.NPY_BOOL else min(np.iinfo(dtype).max, INT64_MAX)


cdef dict _dtypes(bint is_legacy):
    """Return the usual ways to name an integer type. NumPy's legacy `int` is C's long."""
    found = {int: _Dtype("l" if is_legacy else np.int64, True), bool: _Dtype(bool, True)}
    for name in ["bool", *[f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]]:
        found[name] = found[np.dtype(name).type] = found[type(np.dtype(name))] = _Dtype(name)
    return found


@cython.final
cdef class Integers(ExactPath):
    """The fast path of `randint` and `integers`, for scalar bounds."""

    cdef dict dtypes
    cdef object default
    cdef _Dtype default_dtype

    def __cinit__(self, layout):
        self.arity, self.dtypes = 5, _dtypes(self.layout.is_legacy)
        self.default = int if self.layout.is_legacy else np.int64
        self.default_dtype = self.dtypes[self.default]

    cdef _Dtype _find(self, object dtype):
        if cnp.PyArray_DescrCheck(dtype):
            return self.dtypes.get(type(dtype)) if dtype.isnative else None
        return self.dtypes.get(dtype) if type(dtype) is type or type(dtype) is str else None

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef int64_t low = 0, high
        cdef cnp.ndarray out
        cdef State state
        cdef _Dtype dtype = self.default_dtype
        if arguments[3] != <PyObject*>self.default:
            dtype = self._find(<object>arguments[3])
        cdef bint has_low = arguments[1] != <PyObject*>None
        if dtype is None or not read_integer(<object>arguments[has_low], &high):
            return NotImplemented
        if has_low and not read_integer(<object>arguments[0], &low):
            return NotImplemented
        if count < 5 or <object>arguments[4] is False:
            if high <= low:
                return NotImplemented
            high -= 1
        elif <object>arguments[4] is not True:
            return NotImplemented
        if not dtype.least <= low <= high <= dtype.greatest:
            return NotImplemented

        cdef uint64_t value, span = <uint64_t>high - <uint64_t>low
        if arguments[2] != <PyObject*>None:
            out = output_for(<object>arguments[2], dtype.typenum)
            if out is None:
                return NotImplemented
            if cnp.PyArray_SIZE(out) > BRIEF and cnp.PyArray_ITEMSIZE(out) >= 4 and not self.layout.is_legacy:
                if has_other_engine(self.layout, instance):  # NumPy's loop then seldom rejects, and is as fast
                    return NotImplemented
            fill_integers(self.layout, instance, low, span, out)
            return out
        if likely(dtype.typenum == cnp.NPY_INT64 or (dtype.typenum == cnp.NPY_LONG and dtype.gives_python)):
            take(self.layout, instance, &state, True)
            value = <uint64_t>low + next_integer(self.layout, &state, span)
            give_back(&state)
            return <int64_t>value if dtype.gives_python else new_int64(<int64_t>value)
        out = cnp.PyArray_EMPTY(0, NULL, dtype.typenum, 0)
        fill_integers(self.layout, instance, low, span, out)
        return out.item() if dtype.gives_python else out[()]
