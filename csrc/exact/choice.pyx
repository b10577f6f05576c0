"""NumPy's `choice`, from a number of items or from a one-dimensional population.

With weights, NumPy divides their running sums by the last, and counts the sums that are at most a uniform. Any search
finds the same count, so a long call uses a guide table (Chen and Asau, 1974) where NumPy bisects.
"""

cimport cython
cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from libc.math cimport fabs
from libc.stdint cimport INT32_MAX, int64_t, uint32_t
from libc.string cimport memcpy

from mcx._native.exact.engines cimport fill_uniforms, next_uniform
from mcx._native.exact.integers cimport fill_integers, mask_for, next_integer, next_lemire
from mcx._native.exact.path cimport BRIEF, ExactPath, output_for
from mcx._native.exact.shuffle cimport is_first_axis, shuffled_range
from mcx._native.exact.state cimport Layout, State, give_back, take
from mcx._native.fill.scalars cimport is_int64, new_int64, read_integer, read_real
from mcx._native.simd.kernels cimport TILE

import numpy as np

cnp.import_array()


cdef enum:
    # Up to this many distinct items, a Generator always uses Floyd's algorithm, and a linear search beats its hashing.
    MOST_DISTINCT = 64
    # A guide of this many cells an item leaves most searches with no step to make. It pays from a draw for every few
    # cells, and is kept within the 256 kB of a small second-level cache unless there are more items than that.
    CELLS_AN_ITEM = 8
    CELLS_A_DRAW = 4
    CACHED_CELLS = 1 << 16


cdef cnp.ndarray _running_sums(object p, Py_ssize_t k):
    """Return the running sums of k weights, or None unless NumPy would plainly accept them."""
    if not (type(p) is list or type(p) is tuple or (type(p) is cnp.ndarray and cnp.PyArray_NDIM(p) == 1)):
        return None
    if len(p) != k:
        return None
    cdef cnp.ndarray sums = cnp.PyArray_EMPTY(1, <cnp.npy_intp*>&k, cnp.NPY_DOUBLE, 0), weights = sums
    cdef double* out = <double*>cnp.PyArray_DATA(sums)
    cdef double tolerance = 2.0 ** -26, total = 0  # NumPy allows the square root of the weights' machine epsilon
    cdef bint are_valid = True
    cdef Py_ssize_t i
    if type(p) is cnp.ndarray:
        if not (cnp.PyArray_ISNUMBER(p) and cnp.PyArray_CanCastSafely(cnp.PyArray_TYPE(p), cnp.NPY_DOUBLE)):
            return None
        weights = cnp.PyArray_FROM_OTF(p, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
        if cnp.PyArray_TYPE(p) == cnp.NPY_FLOAT:
            tolerance = 3e-4
    else:
        p = tuple(p)  # which no other thread can change
        for i in range(min(k, len(p))):
            are_valid &= read_real(<object>PySequence_Fast_ITEMS(p)[i], out + i)
    if not are_valid or len(p) != k:
        return None
    for i in range(k):
        are_valid &= (<const double*>cnp.PyArray_DATA(weights))[i] >= 0
        total += (<const double*>cnp.PyArray_DATA(weights))[i]
        out[i] = total
        are_valid &= (total == 0) | (total > 1e-300)  # dividing a smaller sum underflows, which NumPy can report
    # NumPy tests a compensated sum, from which this one may be a rounding error a term away.
    return sums if are_valid and fabs(total - 1) < tolerance - (k + 2) * 2.0 ** -52 else None


cdef inline size_t _bisect(const double* sums, size_t k, double u) noexcept nogil:
    """Return how many of the k normalised sums are at most u. The last is 1, and never is."""
    cdef size_t half, first = 0
    cdef double total = sums[k - 1]
    while k > 1:
        half = k // 2
        first += half * (sums[first + half - 1] / total <= u)
        k -= half
    return first


cdef void _build_guide(double* sums, size_t k, uint32_t* guide, size_t cells) noexcept nogil:
    """Normalise the sums, and give each cell the answer for its least uniform. `cells` is a power of 2."""
    cdef double scaled, total = sums[k - 1]
    cdef size_t i, cell
    cdef uint32_t passed = 0
    for i in range(k):
        sums[i] /= total
    for cell in range(cells + 1):
        guide[cell] = 0
    for i in range(k):
        scaled = sums[i] * <int64_t>cells
        guide[<int64_t>scaled + (<int64_t>scaled < scaled)] += 1
    for cell in range(cells + 1):
        passed += guide[cell]
        guide[cell] = passed


cdef inline size_t _look_up(const double* sums, const uint32_t* guide, double cells, double u) noexcept nogil:
    cdef size_t cell = <int64_t>(u * cells)
    cdef size_t half, first = guide[cell], rest
    first += sums[first] <= u
    if sums[first] > u:
        return first
    rest = guide[cell + 1] - first  # bisection, since many tiny weights may share a cell
    while rest > 1:
        half = rest // 2
        first += half * (sums[first + half] <= u)
        rest -= half
    return first + 1


cdef void _fill_weighted(
    const State* state, double* sums, size_t k, uint32_t* guide, size_t cells, size_t n, int64_t* out
) noexcept nogil:
    cdef double uniforms[TILE]
    cdef size_t i, run
    if guide != NULL:
        _build_guide(sums, k, guide, cells)
    while n:
        run = min(n, <size_t>TILE)
        fill_uniforms(state, run, uniforms)
        if guide != NULL:
            for i in range(run):
                out[i] = _look_up(sums, guide, cells, uniforms[i])
        else:
            for i in range(run):
                out[i] = _bisect(sums, k, uniforms[i])
        n, out = n - run, out + run


cdef int _draw_weighted(Layout layout, object instance, cnp.ndarray sums, size_t n, int64_t* out) except -1:
    cdef size_t k = cnp.PyArray_SIZE(sums)
    cdef size_t wanted = min(max(min(CELLS_AN_ITEM * k, <size_t>CACHED_CELLS), k), CELLS_A_DRAW * n)
    cdef size_t cells = mask_for(wanted - 1) + 1
    cdef double* data = <double*>cnp.PyArray_DATA(sums)
    cdef uint32_t* guide = NULL
    cdef State state
    if 16 * n > k + 128:  # from here on the guide costs less than the bisections; without memory, those serve too
        guide = <uint32_t*>PyMem_Malloc(4 * (cells + 1))
    try:
        take(layout, instance, &state, n <= BRIEF)
        if n <= BRIEF:
            _fill_weighted(&state, data, k, guide, cells, n, out)
        else:
            with nogil:
                _fill_weighted(&state, data, k, guide, cells, n, out)
        return give_back(&state)
    finally:
        PyMem_Free(guide)


cdef void _floyd(const State* state, int64_t population, size_t n, bint shuffle, int64_t* out) noexcept nogil:
    """Draw n distinct items by Floyd's algorithm (Bentley and Floyd, "A sample of brilliance", 1987)."""
    cdef int64_t last, item
    cdef size_t i, j
    cdef bint is_taken
    for i in range(n):
        last = population - n + i
        item, is_taken = next_lemire(state, last), False
        for j in range(i):
            is_taken |= out[j] == item
        out[i] = last if is_taken else item
    for i in reversed(range(1, n if shuffle else 1)):
        j = next_lemire(state, i)
        out[i], out[j] = out[j], out[i]


cdef int64_t _population_size(object a) except -1:
    """Return the number of items, or 0 unless `a` is an integer or looks like a plain one-dimensional sequence."""
    cdef int64_t k
    if type(a) is int or is_int64(a):
        return k if read_integer(a, &k) and k > 0 else 0
    if type(a) is cnp.ndarray:
        return cnp.PyArray_DIM(a, 0) if cnp.PyArray_NDIM(a) == 1 else 0
    if type(a) is range:
        return len(a[:<int64_t>INT32_MAX + 1])
    if (type(a) is list or type(a) is tuple) and a and not isinstance(a[0], (list, tuple, cnp.ndarray)):
        return len(a)
    return 0


cdef bint _is_plain(object items) noexcept:
    """Return whether a tuple holds only floats, or only integers, so that one draw need not convert it all."""
    cdef Py_ssize_t i, n = PySequence_Fast_GET_SIZE(items)
    cdef PyObject** item = PySequence_Fast_ITEMS(items)
    cdef int64_t integer
    for i in range(n):
        if item[i].ob_type != item[0].ob_type:
            return False
        if type(<object>item[i]) is not float and not (
            type(<object>item[i]) is int and read_integer(<object>item[i], &integer)
        ):
            return False
    return True


@cython.final
cdef class Choice(ExactPath):
    """The fast path of `choice`. It leaves to NumPy a weighted sample without replacement, and any other axis."""

    def __cinit__(self, layout):
        self.arity, self.is_composite = 6, True

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef int64_t k
        cdef cnp.ndarray sums = None, indices = None
        a, size, replace, p = <object>arguments[0], <object>arguments[1], <object>arguments[2], <object>arguments[3]
        shuffle = <object>arguments[5] if count > 5 else True
        if not is_first_axis(arguments, count, 4) or (shuffle is not True and shuffle is not False):
            return NotImplemented
        if replace is not True and (replace is not False or p is not None):
            return NotImplemented
        k = _population_size(a)
        if not 0 < k <= INT32_MAX:  # so that an index fits the guide, and a long on any platform
            return NotImplemented
        if size is not None or replace is False:
            indices = output_for(1 if size is None else size, cnp.NPY_INT64)
            if indices is None:
                return NotImplemented
            if replace is False and cnp.PyArray_SIZE(indices) > (k if self.layout.is_legacy else min(k, MOST_DISTINCT)):
                return NotImplemented
        if p is not None:
            sums = _running_sums(p, k)
            if sums is None:
                return NotImplemented

        # Converting a long list is slow, and comes last so that a call which is declined does not do it twice.
        if type(a) is int or is_int64(a):
            a = None
        elif type(a) is not cnp.ndarray:
            if size is None and type(a) is list:
                a = tuple(a)  # which no other thread can change
            if size is not None or type(a) is not tuple or not _is_plain(a):
                a = np.asarray(a)
                if cnp.PyArray_NDIM(a) != 1:
                    return NotImplemented
            if len(a) != k:
                return NotImplemented

        if indices is None:
            return self._item(a, self._one_index(instance, k, sums))
        self._fill_indices(instance, k, sums, replace is True, shuffle is True, indices)
        if size is None:
            return self._item(a, indices.item())
        if a is None:
            return indices.astype("l") if sizeof(long) < 8 and self.layout.is_legacy else indices
        return a.take(indices) if cnp.PyArray_ISCARRAY_RO(a) else a[indices]  # `take` would first copy any other array

    cdef Py_ssize_t _one_index(self, object instance, int64_t k, cnp.ndarray sums) except -1:
        cdef State state
        cdef Py_ssize_t index
        take(self.layout, instance, &state, True)
        if sums is None:
            index = next_integer(self.layout, &state, k - 1)
        else:
            index = _bisect(<const double*>cnp.PyArray_DATA(sums), k, next_uniform(&state))
        give_back(&state)
        return index

    cdef object _item(self, object a, Py_ssize_t index):
        """Return a single item, with the type that NumPy's conversion of the population gives it."""
        if a is None:
            return index
        if type(a) is tuple:
            return new_int64(a[index]) if type(a[index]) is int else np.float64(a[index])
        # Only a structured item shows the difference: a RandomState returns a view of it, and a Generator a copy.
        return a[index] if self.layout.is_legacy or cnp.PyArray_ISNUMBER(a) else a.take(index)

    cdef int _fill_indices(
        self, object instance, int64_t k, cnp.ndarray sums, bint replace, bint shuffle, cnp.ndarray out
    ) except -1:
        cdef Py_ssize_t n = cnp.PyArray_SIZE(out)
        cdef State state
        if sums is not None:
            return _draw_weighted(self.layout, instance, sums, n, <int64_t*>cnp.PyArray_DATA(out))
        if replace:
            return fill_integers(self.layout, instance, 0, k - 1, out)
        if self.layout.is_legacy:
            order = shuffled_range(self.layout, instance, k, cnp.NPY_INT64)
            memcpy(cnp.PyArray_DATA(out), cnp.PyArray_DATA(order), 8 * n)
            return 0
        take(self.layout, instance, &state, True)
        _floyd(&state, k, n, shuffle, <int64_t*>cnp.PyArray_DATA(out))
        return give_back(&state)
