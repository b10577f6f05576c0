"""The fast paths of `shuffle` and `permutation`. mcx/_generator/permutations.py has the general ones."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from mcx._native.discrete.shuffle cimport sample_distinct, shuffle_list, shuffle_slices
from mcx._native.fill.method cimport FastPath
from mcx._native.fill.scalars cimport read_integer
from mcx._native.fill.source cimport Source

cnp.import_array()


@cython.final
cdef class _Shuffle(FastPath):
    """The fast path of `shuffle`, for a list or a plain array. It takes x."""

    def __cinit__(self):
        self.arity = 1

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        x = <object>arguments[0]
        if type(x) is list:
            return shuffle_list(source, x)
        if type(x) is cnp.ndarray and cnp.PyArray_NDIM(x) and cnp.PyArray_ISWRITEABLE(x):
            return shuffle_slices(source, x, 0)
        return NotImplemented


@cython.final
cdef class _Permutation(FastPath):
    """The fast path of `permutation`, for an integer or a plain vector. It takes x."""

    def __cinit__(self):
        self.arity = 1

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef int64_t length
        x = <object>arguments[0]
        if type(x) is int and read_integer(x, &length) and 0 <= length < 1LL << 60:  # NumPy refuses a longer array
            return sample_distinct(source, length, length)
        if type(x) is cnp.ndarray and cnp.PyArray_NDIM(x) == 1:
            x = cnp.PyArray_NewCopy(x, cnp.NPY_CORDER)
            shuffle_slices(source, x, 0)
            return x
        return NotImplemented


SHUFFLE, PERMUTATION = _Shuffle(), _Permutation()
