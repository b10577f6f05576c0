"""What the fast paths of mcx.exact share.

Each stands in front of one of NumPy's own methods, in a `FastMethod`. It serves only calls that are plainly valid, and
declines the rest before it has drawn anything. So every error and warning, and every rare case, is NumPy's own.
"""

cimport cython
from cpython.object cimport Py_TYPE, PyObject_TypeCheck, PyTypeObject

from mcx._native.atomics cimport HAS_GIL, load_acquire, raise_flag
from mcx._native.exact.state cimport field
from mcx._native.fill.scalars cimport array_of_size
from mcx._native.simd.kernels cimport likely, unlikely

cnp.import_array()


cdef class ExactPath(FastPath):
    """A faster way to the values of one of NumPy's methods. It may be called only through a `Guard` or its check."""

    def __cinit__(self, Layout layout not None, *arguments, **keywords):
        self.layout, self.takes_instance = layout, True


@cython.final
cdef class Guard(FastPath):
    """Lets a fast path serve a method once ``check()`` has found, at the first call, that it agrees with NumPy."""

    cdef ExactPath path
    cdef object check
    cdef int passed, failed  # flags, of which neither is raised before the check

    def __cinit__(self, ExactPath path not None, check):
        self.path, self.check, self.arity, self.takes_instance = path, check, path.arity, True

    cpdef bint agrees(self) except -1:
        """Return the check's verdict. Threads that come at once may each run the check."""
        if not (load_acquire(&self.passed) or load_acquire(&self.failed)):
            raise_flag(&self.passed if self.check() else &self.failed)
        return load_acquire(&self.passed)

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef PyTypeObject* kind = Py_TYPE(instance)
        if unlikely(not (self.passed if HAS_GIL else load_acquire(&self.passed))) and not self.agrees():
            return NotImplemented
        if not likely(kind == <PyTypeObject*>self.path.layout.numpys or kind == <PyTypeObject*>self.path.layout.ours):
            if self.path.is_composite or not PyObject_TypeCheck(instance, <PyTypeObject*>self.path.layout.numpys):
                return NotImplemented
        if unlikely((<void**>field(<PyObject*>instance, self.path.layout.bits))[0] == NULL):  # before __init__
            return NotImplemented
        return self.path.call_on(instance, arguments, count)


cdef cnp.ndarray output_for(object size, int typenum):
    """Allocate the array for a `size` that is not None, or return None if the size is empty, unusual or too large."""
    try:
        return array_of_size(tuple(size) if type(size) is list else size, typenum)
    except MemoryError:
        return None  # NumPy may find another fault first
