"""Calls the C samplers of the installed NumPy directly, which saves its handling of arguments.

These are the functions of ``numpy/random/distributions.h``, which NumPy exports for extensions. They are the very code
that its `Generator` runs, so they follow any change of its streams, and the ziggurat methods stay NumPy's own.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset
from numpy.random.bit_generator cimport bitgen_t

from mcx._native.engines.stream cimport Value
from mcx._native.exact.elementwise cimport Elementwise, value_at
from mcx._native.exact.state cimport State
from mcx._native.simd.kernels cimport Column

ctypedef void (*Fill)(bitgen_t*, cnp.npy_intp, double*) noexcept nogil
ctypedef double (*Real1)(bitgen_t*, double) noexcept nogil
ctypedef double (*Real2)(bitgen_t*, double, double) noexcept nogil
ctypedef double (*Real3)(bitgen_t*, double, double, double) noexcept nogil
ctypedef int64_t (*Count1)(bitgen_t*, double) noexcept nogil
ctypedef int64_t (*Binomial)(bitgen_t*, double, int64_t, void*) noexcept nogil


cdef enum:
    BINOMIAL_CACHE = 32  # words for NumPy's struct of constants, which has 17; a later version may add some


@cython.final
cdef class NumpySampler(Elementwise):
    """The fast path of a method that passes its parameters, in order, to the C function at `address`.

    With no parameters, the function must fill an array. With `counts` set, it must return an int64, and take either
    one parameter or those of ``random_binomial``.
    """

    cdef void* function

    def __cinit__(self, layout, size_t address, tuple domains, bint counts=False):
        self.function, self.is_numpys = <void*>address, True
        self.declare(domains, cnp.NPY_INT64 if counts else cnp.NPY_DOUBLE)

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef Column columns[3]
        cdef Value value
        cdef int k
        for k in range(self.count):
            columns[k] = Column(&p[k].real, 0)
        self.tile(state, 1, &value, columns)
        return value

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef uint64_t cache[BINOMIAL_CACHE]
        cdef bitgen_t* bits = state.bits
        cdef void* function = self.function
        cdef Value* values = <Value*>out
        cdef size_t i
        if self.count == 0:
            (<Fill>function)(bits, n, <double*>out)
            return
        cdef Column a = p[0], b = p[self.count // 2], c = p[self.count - 1]  # those that do not exist repeat another
        if self.typenum == cnp.NPY_INT64 and self.count == 1:
            for i in range(n):
                values[i].integer = (<Count1>function)(bits, value_at(a, i).real)
        elif self.typenum == cnp.NPY_INT64:
            memset(cache, 0, sizeof(cache))
            for i in range(n):
                values[i].integer = (<Binomial>function)(bits, value_at(b, i).real, value_at(a, i).integer, cache)
        elif self.count == 1:
            for i in range(n):
                values[i].real = (<Real1>function)(bits, value_at(a, i).real)
        elif self.count == 2:
            for i in range(n):
                values[i].real = (<Real2>function)(bits, value_at(a, i).real, value_at(b, i).real)
        else:
            for i in range(n):
                values[i].real = (<Real3>function)(bits, value_at(a, i).real, value_at(b, i).real, value_at(c, i).real)
