cimport numpy as cnp

from mcx._native.exact.state cimport Layout


cdef cnp.ndarray shuffled_range(Layout layout, object instance, Py_ssize_t n, int typenum)
