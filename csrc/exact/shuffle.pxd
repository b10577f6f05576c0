cimport numpy as cnp
from cpython.object cimport PyObject

from mcx._native.exact.state cimport Layout


cdef bint is_first_axis(PyObject** arguments, Py_ssize_t count, Py_ssize_t place) noexcept
cdef cnp.ndarray shuffled_range(Layout layout, object instance, Py_ssize_t n, int typenum)
