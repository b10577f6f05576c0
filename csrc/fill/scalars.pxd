cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from mcx._native.simd.kernels cimport likely


cdef extern from "Python.h":
    long long PyLong_AsLongLongAndOverflow(object, int*) noexcept  # which cannot fail for an int


cdef extern from *:
    """
    #include "numpy/arrayscalars.h"

    static inline PyObject *mcx_new_int64(int64_t value)
    {
        PyObject *scalar = PyArrayScalar_New(Int64);
        if (scalar)
            PyArrayScalar_ASSIGN(scalar, Int64, value);
        return scalar;
    }
    #define mcx_is_int64(object) Py_IS_TYPE(object, &PyInt64ArrType_Type)
    #define mcx_int64_of(object) PyArrayScalar_VAL(object, Int64)
    """
    # These need NumPy's C API, so a module that uses them, or the functions below, calls import_array.
    object new_int64 "mcx_new_int64"(int64_t value)
    bint is_int64 "mcx_is_int64"(object)
    int64_t int64_of "mcx_int64_of"(object)


cdef enum:
    MOST_AXES = 8  # axes of an array that a fast path allocates; its shape is kept on the stack


cdef bint read_other_integer(object value, int64_t* out) noexcept
cdef bint read_other_truncated(object value, int64_t* out) noexcept
cdef bint read_other_real(object value, double* out) noexcept
cdef cnp.ndarray array_of_shape(PyObject** lengths, Py_ssize_t ndim, int typenum)
cdef cnp.ndarray array_of_size(object size, int typenum)


cdef inline bint read_integer(object value, int64_t* out) noexcept:
    """Read a Python or NumPy integer that fits an int64. False for anything else."""
    cdef int overflow
    if type(value) is not int:
        return read_other_integer(value, out)
    out[0] = PyLong_AsLongLongAndOverflow(value, &overflow)
    return not overflow


cdef inline bint read_truncated(object value, int64_t* out) noexcept:
    """Read a count or a bound. Beyond integers, this accepts a bool, or a float whose fraction it cuts off."""
    return read_integer(value, out) or read_other_truncated(value, out)


cdef inline bint read_real(object value, double* out) noexcept:
    """Read a Python or NumPy float or integer. False for anything else."""
    cdef int64_t integer
    if likely(type(value) is float):
        out[0] = PyFloat_AS_DOUBLE(value)
    elif type(value) is int and read_integer(value, &integer):
        out[0] = <double>integer
    else:
        return read_other_real(value, out)
    return True
