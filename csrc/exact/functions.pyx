"""The module functions of mcx.exact, and the one method that needs a stand-in for NumPy's global generator."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject

from mcx._native.exact.path cimport ExactPath
from mcx._native.fill.method cimport (
    PyMethod_New, PyObject_Vectorcall, PyVectorcall_Call, enable_vectorcall, make_immortal
)

import functools


cdef object _forward(GlobalFunction function, PyObject** arguments, size_t flagged_count, PyObject* keywords):
    target = function.target
    return PyObject_Vectorcall(target, arguments, flagged_count, keywords)


@cython.final
@cython.no_gc_clear
cdef class GlobalFunction:
    """Looks like one of NumPy's module functions, which it keeps as ``__wrapped__``, and calls `target`.

    It is an object of its own so that the target can change after a program has imported the function.
    """

    cdef void* vectorcall
    cdef object numpys
    cdef public object target
    cdef dict __dict__
    cdef object __weakref__

    def __cinit__(self, numpys):
        self.vectorcall, self.numpys, self.target = <void*>_forward, numpys, numpys
        make_immortal(self)

    def __init__(self, numpys):
        functools.update_wrapper(self, numpys)
        self.__module__ = "mcx.exact"

    def __call__(self, *arguments, **keywords):
        return PyVectorcall_Call(self, arguments, <PyObject*>keywords)

    # With the next two, `inspect` and `unittest.mock` see the signature of a bound method.

    @property
    def __class__(self):
        return type(self.numpys)

    def __getattr__(self, name):
        return getattr(self.numpys, name)

    # numba finds its own version of a function by equality, so compiled code keeps the values that it had.

    def __eq__(self, other):
        return self.numpys == ((<GlobalFunction>other).numpys if type(other) is GlobalFunction else other)

    def __hash__(self):
        return hash(self.numpys)

    def __reduce_ex__(self, protocol):
        """As in NumPy, a method is pickled with a copy of the global state, and a plain function by its name."""
        return (getattr, (self.__self__, self.__name__)) if hasattr(self, "__self__") else self.__name__

    def __repr__(self):
        return f"<function mcx.exact.{self.__name__}>"


cdef GlobalFunction _specimen = GlobalFunction(len)
enable_vectorcall(<PyTypeObject*>GlobalFunction, <char*>&_specimen.vectorcall - <char*><PyObject*>_specimen, False)


@cython.final
cdef class MultivariateNormal(ExactPath):
    """Gives the legacy `multivariate_normal` faster normal values when it is called on an instance of NumPy's class.

    NumPy's method draws through ``self.standard_normal``. It is therefore run on a stand-in that has the instance's bit
    generator, and whose `standard_normal` is the fast one of the instance itself. mcx's subclass needs none of this.
    """

    cdef type stand_in

    def __cinit__(self, layout):
        self.arity, self.is_composite = 5, True
        self.stand_in = type("RandomState", (self.layout.numpys,), {})

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef Py_ssize_t k
        if type(instance) is not self.layout.numpys or arguments[2] == <PyObject*>None:  # one row would not repay it
            return NotImplemented
        stand_in = self.stand_in(instance._bit_generator)
        stand_in.standard_normal = PyMethod_New(self.layout.ours.standard_normal, instance)
        return stand_in.multivariate_normal(*[<object>arguments[k] for k in range(count)])
