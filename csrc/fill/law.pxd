cimport cython

from mcx._native.arguments cimport Check
from mcx._native.tile cimport Sampler


@cython.final
cdef class Law:
    cdef str name
    cdef tuple parameters, names
    cdef int typenum  # of the values, or -1 for the float type that the caller asks for
    cdef Sampler sampler
    cdef Sampler sampler32  # writes floats; if NULL, the doubles are rounded
    cdef Check check, check32
    cdef bint any_order  # whether `out` may be Fortran-ordered, and is then filled in memory order
    # Values are watched for NaN and overflow unless one of these rules them out.
    cdef bint bounded  # always finite
    cdef bint light_tailed  # finite, even as floats, while the parameters are below MODERATE
    cdef bint passes_infinity  # from a parameter to the value, which is then no overflow

    cdef int _warn(self, int trouble, list arrays, const double* scalars, values) except -1


cdef Law define(str name, Sampler sampler, tuple parameters, bint light_tailed=*)
cdef Law define_discrete(str name, Sampler sampler, tuple parameters, Check check=*)
