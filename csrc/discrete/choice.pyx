"""The fast paths of `choice` and `categorical`. mcx/_generator/permutations.py has the general one."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_ITEMS
from libc.stdint cimport int64_t

from mcx._native.discrete.integers cimport draw_integer, fill_integers
from mcx._native.discrete.shuffle cimport sample_distinct
from mcx._native.discrete.weighted cimport Row, Weights, pick_one, sums_to_one, weigh
from mcx._native.fill.method cimport FastPath, may_hold_mask
from mcx._native.fill.scalars cimport array_of_size, new_int64, read_integer, read_real
from mcx._native.fill.source cimport Source, enter, leave, raise_if_fatal

import numpy as np

cnp.import_array()


cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void* data, cnp.dtype dtype, void* base)


cdef enum:
    LONGEST_LIST = 256  # the most weights that are copied to the stack; a longer list takes the general path


# The type of array that NumPy would make of a list, where that is clear without making it.
cdef enum Kind:
    UNKNOWN, INTEGERS, FLOATS, STRINGS, BOOLEANS


cdef object _asarray = np.asarray, _float64 = np.float64, _str = np.str_, _true = np.True_, _false = np.False_
cdef cnp.dtype _FLOAT64 = np.dtype(np.float64)


cdef inline bint _is_list(object value) noexcept:
    return type(value) is list or type(value) is tuple


cdef inline bint _is_moderate(object end) noexcept:
    """Whether an end of a range is so small that the range's length fits an int64 too."""
    cdef int64_t value
    return read_integer(end, &value) and -(1LL << 62) < value < 1LL << 62


cdef Kind _kind_of(tuple items) noexcept:
    cdef Kind found, kind = UNKNOWN
    cdef int64_t unused
    for item in items:
        if type(item) is float or type(item) is _float64:
            found = FLOATS
        elif type(item) is int and read_integer(item, &unused):
            found = INTEGERS
        elif type(item) is str and not (<str>item).endswith("\0"):  # which an array would drop
            found = STRINGS
        elif item is True or item is False:
            found = BOOLEANS
        else:
            return UNKNOWN
        if kind == UNKNOWN or kind == found:
            kind = found
        elif kind in (INTEGERS, FLOATS) and found in (INTEGERS, FLOATS):
            kind = FLOATS
        else:
            return UNKNOWN
    return kind


cdef object _as_element(item, Kind kind):
    """Return the item as it would come out of an array of that kind."""
    cdef int64_t integer
    cdef double real
    if kind == INTEGERS:
        read_integer(item, &integer)
        return new_int64(integer)
    if kind == FLOATS:
        read_real(item, &real)
        return PyArray_Scalar(&real, _FLOAT64, NULL)
    return _str(item) if kind == STRINGS else _true if item is True else _false


cdef bint _read_row(object weights, double* buffer, Row* row) except -1:
    """Read a short list of numbers, or a plain float64 vector. False for anything else, and for odd weights."""
    cdef PyObject** items
    cdef size_t j
    if type(weights) is cnp.ndarray:
        if cnp.PyArray_TYPE(weights) != cnp.NPY_DOUBLE or cnp.PyArray_NDIM(weights) != 1:
            return False
        row.weights, row.k = <const double*>cnp.PyArray_DATA(weights), cnp.PyArray_SIZE(weights)
        return cnp.PyArray_ISCARRAY_RO(weights) and weigh(row)
    if not _is_list(weights) or len(weights) > LONGEST_LIST:
        return False
    cdef tuple held = tuple(weights)  # which no other thread can change
    row.weights, row.k, items = buffer, len(held), PySequence_Fast_ITEMS(held)
    for j in range(row.k):
        if not read_real(<object>items[j], buffer + j):
            return False
    return weigh(row)


cdef int64_t _pick(Source source, const Row* row) except -1:
    cdef int64_t index
    cdef bint borrowed = enter(source)
    cdef int status = pick_one(&source.engine, row, &index)
    leave(source, borrowed)
    raise_if_fatal(status)
    return index


cdef object _draw_indices(Source source, int64_t population, size, bint replace, p):
    """Return an array of sampled indices, or NotImplemented. The caller has checked the weights."""
    cdef int64_t count
    if not replace:
        if not (read_integer(size, &count) and 0 < count <= population):
            return NotImplemented
        return sample_distinct(source, population, count)
    cdef cnp.ndarray out = array_of_size(size, cnp.NPY_INT64)
    cdef Weights table
    if out is None:
        return NotImplemented
    if p is None:
        fill_integers(source, 0, population - 1, out)
    else:
        table = Weights(_asarray(p, _FLOAT64))
        table.expect(cnp.PyArray_SIZE(out))
        table.fill_array(source, out)
    return out


cdef object _gather(cnp.ndarray items, cnp.ndarray indices):
    """Return items.take(indices, 0), skipping the bounds check, since the indices were just drawn."""
    cdef int typenum = cnp.PyArray_TYPE(items)
    cdef bint plain = typenum == cnp.NPY_DOUBLE or typenum == cnp.NPY_INT64
    if not (plain and cnp.PyArray_NDIM(items) == 1 and cnp.PyArray_ISCARRAY_RO(items)):
        return items.take(indices, 0)
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(cnp.PyArray_NDIM(indices), cnp.PyArray_DIMS(indices), typenum, 0)
    cdef const int64_t* values = <const int64_t*>cnp.PyArray_DATA(items)
    cdef const int64_t* places = <const int64_t*>cnp.PyArray_DATA(indices)
    cdef int64_t* taken = <int64_t*>cnp.PyArray_DATA(out)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(indices)):
        taken[i] = values[places[i]]
    return out


@cython.final
cdef class _Choice(FastPath):
    """The fast path of `choice`. It takes a, size, replace and p."""

    def __cinit__(self):
        self.arity = 4

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef double buffer[LONGEST_LIST]
        cdef Row row
        cdef Kind kind = UNKNOWN
        cdef int64_t index, population
        cdef bint replace = <object>arguments[2] is True
        items, size, p = <object>arguments[0], <object>arguments[1], <object>arguments[3]
        if not replace and (<object>arguments[2] is not False or p is not None or size is None):
            return NotImplemented
        if p is not None and not (_read_row(p, buffer, &row) and sums_to_one(&row)):
            return NotImplemented

        if size is None and _is_list(items):
            items = tuple(items)
            kind = _kind_of(items)
        elif size is None and type(items) is range:
            kind = INTEGERS if _is_moderate(items.start) and _is_moderate(items.stop) else UNKNOWN
        if kind != UNKNOWN:
            population = len(items)
        elif read_integer(items, &population):
            items = None
        elif may_hold_mask(items):
            return NotImplemented
        else:
            try:
                items = _asarray(items)
            except ValueError:
                return NotImplemented
            population = len(items) if cnp.PyArray_NDIM(items) else 0
        if population <= 0 or (p is not None and row.k != population):
            return NotImplemented

        if size is not None:
            indices = _draw_indices(source, population, size, replace, p)
            return indices if items is None or indices is NotImplemented else _gather(items, indices)
        if p is None:
            draw_integer(source, 0, population - 1, &index)
        else:
            index = _pick(source, &row)
        if kind != UNKNOWN:
            return _as_element(items[index], kind)
        if items is None:
            return index
        if cnp.PyArray_NDIM(items) == 1 and cnp.PyArray_TYPE(items) < cnp.NPY_OBJECT:
            return items[index]
        return items.take(index, 0)  # a copy, where indexing could give a view


@cython.final
cdef class _Categorical(FastPath):
    """The fast path of `categorical`. It takes weights and size, and serves only a single draw."""

    def __cinit__(self):
        self.arity = 2

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef double buffer[LONGEST_LIST]
        cdef Row row
        if arguments[1] != <PyObject*>None or not _read_row(<object>arguments[0], buffer, &row):
            return NotImplemented
        return _pick(source, &row)


CHOICE, CATEGORICAL = _Choice(), _Categorical()
