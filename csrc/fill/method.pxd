from cpython.object cimport PyObject

from mcx._native.fill.source cimport Source


cdef class FastPath:
    cdef int arity  # how many of a method's leading arguments the fast path takes
    cdef int bare_input  # the `Input` that a call without arguments returns unchanged, or -1

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count)


cdef void* slot_of(object instance) except NULL
cdef bint may_hold_mask(object value) noexcept
