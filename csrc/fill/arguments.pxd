cimport numpy as cnp

from mcx._native.kernels cimport Column, Range
from mcx._native.source cimport Plan


# Looks at n sets of parameters together, and raises if one is refused.
ctypedef int (*Check)(size_t n, const Column* p) except -1


cdef class Parameter:
    cdef readonly str name
    cdef double least, greatest
    cdef bint refuse_nan, refuse_minus_zero, unconstrained
    cdef str message

    cdef object take(self, object value, double* scalar)
    cdef int _judge(self, Range found) except -1


cdef class Count(Parameter):
    pass


cdef Range scan_array(cnp.ndarray array) noexcept
cdef cnp.ndarray copy_of(cnp.ndarray array)
cdef int float_type(object dtype, str name) except -1
cdef cnp.ndarray allocate(object size, int typenum)
cdef cnp.ndarray allocate_rows(object size, Py_ssize_t length, int typenum)
cdef cnp.ndarray checked_out(object out, object size, int typenum, bint any_order)
cpdef cnp.ndarray rows_output(object size, Py_ssize_t length, object dtype, object out, str name)
cdef cnp.ndarray lay_out(Plan* plan, tuple names, list arrays, Check check, cnp.ndarray out, object size, int typenum)
