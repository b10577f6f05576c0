"""Reads the scalar arguments of a fast path, and allocates the array that its `size` asks for.

Nothing here raises for a bad argument. It declines, and the Python method then words the error.
"""

from cpython.sequence cimport PySequence_Fast_ITEMS
from cpython.tuple cimport PyTuple_GET_SIZE

cnp.import_array()


cdef bint read_other_integer(object value, int64_t* out) noexcept:
    if is_int64(value):
        out[0] = int64_of(value)
        return True
    if isinstance(value, cnp.integer) and not cnp.is_timedelta64_object(value):
        return read_integer(int(value), out)
    return False


cdef bint read_other_truncated(object value, int64_t* out) noexcept:
    if value is True or value is False:
        out[0] = value is True
    elif isinstance(value, float) and -9e18 < PyFloat_AS_DOUBLE(value) < 9e18:  # which an int64 holds
        out[0] = <int64_t>PyFloat_AS_DOUBLE(value)
    else:
        return False
    return True


cdef object _FLOAT32 = cnp.PyArray_TypeObjectFromType(cnp.NPY_FLOAT)


cdef bint read_other_real(object value, double* out) noexcept:
    cdef int64_t integer
    if isinstance(value, float):  # as np.float64 is
        out[0] = PyFloat_AS_DOUBLE(value)
    elif type(value) is _FLOAT32:
        out[0] = value
    elif read_other_integer(value, &integer):
        out[0] = <double>integer
    else:
        return False
    return True


cdef cnp.ndarray array_of_shape(PyObject** lengths, Py_ssize_t ndim, int typenum):
    """Allocate an array, or return None unless the lengths are positive integers with a plausible product.

    The limit of 1e15 elements keeps the number of bytes far from overflow. The Python method handles the rest.
    """
    cdef cnp.npy_intp dims[MOST_AXES]
    cdef double total = 1
    cdef int64_t length
    cdef Py_ssize_t axis
    if not 0 < ndim <= MOST_AXES:
        return None
    for axis in range(ndim):
        if not read_integer(<object>lengths[axis], &length) or length <= 0:
            return None
        dims[axis], total = length, total * length
    return cnp.PyArray_EMPTY(ndim, dims, typenum, 0) if total < 1e15 else None


cdef cnp.ndarray array_of_size(object size, int typenum):
    """Allocate an array for a `size` argument, or return None where `array_of_shape` would."""
    cdef PyObject* length = <PyObject*>size
    if type(size) is tuple:
        return array_of_shape(PySequence_Fast_ITEMS(size), PyTuple_GET_SIZE(size), typenum)
    return array_of_shape(&length, 1, typenum)
