from cpython.object cimport PyObject, PyTypeObject

from mcx._native.fill.source cimport Source


cdef extern from "Python.h":
    """
    /* Cython gives its classes no vectorcall slot. With the second flag, Python calls a method without binding it. */
    static inline void mcx_enable_vectorcall(PyTypeObject *type, Py_ssize_t offset, int is_method)
    {
        type->tp_vectorcall_offset = offset;
        type->tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL | (is_method ? Py_TPFLAGS_METHOD_DESCRIPTOR : 0);
    }

    /* Without the GIL, threads would queue up to count their references to a shared object. This count ends that. */
    #ifdef Py_GIL_DISABLED
    #define mcx_make_immortal(object) Py_SET_REFCNT(object, (Py_ssize_t)UINT32_MAX + 1)
    #else
    #define mcx_make_immortal(object)
    #endif
    """
    void enable_vectorcall "mcx_enable_vectorcall"(PyTypeObject* type, Py_ssize_t offset, bint is_method)
    void make_immortal "mcx_make_immortal"(object)
    object PyObject_Vectorcall(object function, PyObject** arguments, size_t flagged_count, PyObject* names)
    object PyVectorcall_Call(object function, object arguments, PyObject* keywords)
    object PyMethod_New(object function, object instance)


cdef class FastPath:
    cdef int arity  # how many of a method's leading arguments the fast path takes
    cdef int bare_input  # the `Input` that a call without arguments returns unchanged, or -1
    cdef bint takes_instance  # whether it works on one of NumPy's own generators, which has no Source

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count)
    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count)


cdef void* slot_of(object instance) except NULL
cdef bint may_hold_mask(object value) noexcept
