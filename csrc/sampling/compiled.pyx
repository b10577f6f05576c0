"""Calls a user's compiled function on many points, without the GIL."""

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer

from mcx._native.buffers cimport doubles_of

import numpy as np

cnp.import_array()

# The C signatures that are accepted, which are those of SciPy's `quad`. The last two serve in one dimension only.
SIGNATURES = ("double (int, double *)", "double (int, double *, void *)", "double (double)", "double (double, void *)")


def kind_of(str signature):
    """Return a signature's place in SIGNATURES, or -1. On Windows ctypes has one name for int and long, the latter."""
    if sizeof(long) == sizeof(int):
        signature = signature.replace("(long, ", "(int, ")
    return SIGNATURES.index(signature) if signature in SIGNATURES else -1


cdef Compiled compiled_from(object capsule) except *:
    """Return the function in a LowLevelCallable's capsule, which the caller must keep alive."""
    cdef const char* name = PyCapsule_GetName(capsule)
    return Compiled(PyCapsule_GetPointer(capsule, name), PyCapsule_GetContext(capsule), kind_of(name.decode()))


def call(capsule, points):
    """Return the capsule's function at each row of `points`. The function may write to them."""
    cdef Compiled function = compiled_from(capsule)
    cdef int d = points.shape[1]
    cdef size_t n = len(points)
    values = np.empty(n)
    cdef double* x = doubles_of(points)
    cdef double* out = doubles_of(values)
    with nogil:
        evaluate(function, n, d, x, out)
    return values
