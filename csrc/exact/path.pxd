cimport numpy as cnp
from cpython.object cimport PyObject

from mcx._native.exact.state cimport Layout
from mcx._native.fill.method cimport FastPath


cdef enum:
    # A call of up to this many values takes microseconds, and keeps the GIL. A longer one lets other threads run.
    BRIEF = 1024


cdef class ExactPath(FastPath):
    cdef Layout layout
    cdef bint is_composite  # whether NumPy's method draws through others, which a user's subclass may override
    # Whether it is right only if NumPy was compiled without fused multiply-adds. They would change a rare outcome.
    cdef readonly bint needs_unfused


cdef cnp.ndarray output_for(object size, int typenum)
