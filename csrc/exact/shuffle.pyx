"""NumPy's `shuffle` and `permutation`: Fisher-Yates from the last item down, with masked rejection for each target.

The targets of a tile of steps are drawn without a branch, and the swaps can then fetch their items ahead.
"""

cimport cython
from cpython.sequence cimport PySequence_Fast_ITEMS
from libc.stdint cimport INT32_MAX, UINT32_MAX, int64_t, uint32_t
from libc.string cimport memset

from mcx._native.atomics cimport HAS_GIL
from mcx._native.discrete.shuffle cimport AHEAD, owner_of, swap_steps
from mcx._native.exact.engines cimport fill_halves
from mcx._native.exact.integers cimport mask_for, next_masked
from mcx._native.exact.path cimport BRIEF, ExactPath
from mcx._native.exact.state cimport State, give_back, take
from mcx._native.fill.scalars cimport is_int64, read_integer
from mcx._native.simd.kernels cimport TILE

import numpy as np

cnp.import_array()


cdef enum:
    FEW = 8  # steps below which single draws are quicker than another round over a buffer


cdef void _draw_targets(const State* state, size_t last, size_t steps, int64_t* out) noexcept nogil:
    """Draw the targets of the items last, last - 1 and so on, for up to TILE steps."""
    cdef uint32_t halves[TILE]
    cdef size_t i, count, value, mask, item = last, end = last - steps
    while item > end:
        mask = mask_for(item)
        count = item - max(end, mask >> 1)  # the steps that share this mask, each of which takes an attempt or more
        if count < FEW or item > UINT32_MAX:
            out[last - item] = next_masked(state, item)
            item -= 1
            continue
        fill_halves(state, count, halves)
        for i in range(count):
            value = halves[i] & mask
            out[last - item] = value
            item -= value <= item


cdef void _shuffle(const State* state, char* items, size_t n, Py_ssize_t stride, size_t width) noexcept nogil:
    """Shuffle n > 0 items. `swap_steps` walks upwards, so it is given the items in reverse."""
    cdef int64_t targets[TILE + AHEAD]
    cdef size_t i, steps, done = 0
    while done < n - 1:
        steps = min(n - 1 - done, <size_t>TILE)
        _draw_targets(state, n - 1 - done, steps, targets)
        for i in range(steps):
            targets[i] = n - 1 - targets[i]
        memset(targets + steps, 0, 8 * AHEAD)
        swap_steps(items + <Py_ssize_t>(n - 1) * stride, -stride, width, done, targets, steps)
        done += steps


cdef int _shuffle_rows(Layout layout, object instance, cnp.ndarray x) except -1:
    """Shuffle along the first axis of an array that is not empty, and is one-dimensional or contiguous."""
    cdef size_t n = cnp.PyArray_DIM(x, 0), width = cnp.PyArray_NBYTES(x) // n
    cdef Py_ssize_t stride = cnp.PyArray_STRIDE(x, 0)
    cdef char* items = cnp.PyArray_BYTES(x)
    cdef State state
    take(layout, instance, &state, n <= BRIEF)
    # References move only under the GIL, or in a critical section. A RandomState always keeps the GIL, and a program
    # may rely on that.
    if n <= BRIEF or layout.is_legacy or x.dtype.hasobject:
        if HAS_GIL:
            _shuffle(&state, items, n, stride, width)
        else:
            owner = owner_of(x)
            with cython.critical_section(owner):
                _shuffle(&state, items, n, stride, width)
    else:
        with nogil:
            _shuffle(&state, items, n, stride, width)
    return give_back(&state)


cdef int _shuffle_list(Layout layout, object instance, list x) except -1:
    cdef State state
    take(layout, instance, &state, True)  # which may wait, so the length is read afterwards
    with cython.critical_section(x):
        if x:
            _shuffle(&state, <char*>PySequence_Fast_ITEMS(x), len(x), sizeof(void*), sizeof(void*))
    return give_back(&state)


cdef cnp.ndarray shuffled_range(Layout layout, object instance, Py_ssize_t n, int typenum):
    """Return 0 to n - 1 in a random order, for n > 0."""
    cdef cnp.ndarray order = cnp.PyArray_Arange(0, n, 1, typenum)
    _shuffle_rows(layout, instance, order)
    return order


cdef bint is_first_axis(PyObject** arguments, Py_ssize_t count, Py_ssize_t place) noexcept:
    """Return whether the argument `axis`, at this place, is 0. A RandomState's methods end before it."""
    cdef int64_t axis
    if count <= place:
        return True
    return type(<object>arguments[place]) is int and read_integer(<object>arguments[place], &axis) and axis == 0


@cython.final
cdef class Shuffle(ExactPath):
    """The fast path of `shuffle`, for a list, or for the first axis of a plain array."""

    def __cinit__(self, layout):
        self.arity = 2

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        x = <object>arguments[0]
        if not is_first_axis(arguments, count, 1):
            return NotImplemented
        if type(x) is list:
            _shuffle_list(self.layout, instance, x)
            return None
        if type(x) is not cnp.ndarray or not (cnp.PyArray_NDIM(x) and cnp.PyArray_NBYTES(x)):
            return NotImplemented
        if not cnp.PyArray_ISWRITEABLE(x) or cnp.PyArray_FLAGS(x) < 0:  # the top bit asks for a warning on writing
            return NotImplemented
        if cnp.PyArray_NDIM(x) > 1 and x.dtype.names is not None:  # NumPy then leaves the bytes between the fields
            return NotImplemented
        if not cnp.PyArray_IS_C_CONTIGUOUS(x):
            if cnp.PyArray_NDIM(x) > 1 or abs(cnp.PyArray_STRIDE(x, 0)) < cnp.PyArray_ITEMSIZE(x):  # items overlap
                return NotImplemented
        _shuffle_rows(self.layout, instance, x)
        return None


@cython.final
cdef class Permutation(ExactPath):
    """The fast path of `permutation`, for a number of items, or for the first axis of a sequence or a plain array."""

    def __cinit__(self, layout):
        self.arity, self.is_composite = 2, True

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef int64_t n
        x = <object>arguments[0]
        if not is_first_axis(arguments, count, 1):
            return NotImplemented
        if type(x) is int or is_int64(x):
            if not (read_integer(x, &n) and 0 < n <= INT32_MAX):  # which a long holds on any platform
                return NotImplemented
            is_long = self.layout.is_legacy and type(x) is int
            return shuffled_range(self.layout, instance, n, cnp.NPY_LONG if is_long else cnp.NPY_INT64)
        if type(x) is not cnp.ndarray and type(x) is not list and type(x) is not tuple and type(x) is not range:
            return NotImplemented
        cdef cnp.ndarray items = np.asarray(x)
        if cnp.PyArray_NDIM(items) == 0 or cnp.PyArray_NBYTES(items) == 0:
            return NotImplemented
        if cnp.PyArray_NDIM(items) > 1:
            return items[shuffled_range(self.layout, instance, cnp.PyArray_DIM(items, 0), cnp.NPY_INTP)]
        if items is x:
            items = items.copy()
        _shuffle_rows(self.layout, instance, items)
        return items
