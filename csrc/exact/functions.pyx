"""The module functions of mcx.exact, and the one method that needs a stand-in for NumPy's global generator."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject

from mcx._native.atomics cimport HAS_GIL
from mcx._native.engines.lock cimport EngineLock
from mcx._native.exact.path cimport ExactPath
from mcx._native.fill.method cimport (
    PyMethod_New, PyObject_Vectorcall, PyVectorcall_Call, enable_vectorcall, make_immortal
)

import functools


@cython.final
cdef class Gate:
    """Lets one module function run at a time where there is no GIL, since NumPy swaps its bit generator with no lock.

    The gate's lock is the bit generator's own, so a program that holds that lock can still call the functions.
    """

    cdef object rng  # the RandomState that the functions draw from
    cdef object engine, lock  # its bit generator at the last look, and the lock that goes with that

    def __cinit__(self):
        self.lock = EngineLock()
        make_immortal(self)

    cdef object enter(self):
        """Acquire the lock of the present bit generator, and return it."""
        while True:
            with cython.critical_section(self):
                lock = self.lock
            lock.acquire()
            with cython.critical_section(self):
                is_current = lock is self.lock
            if is_current:
                engine = None if self.rng is None else self.rng._bit_generator
                if engine is self.engine:
                    return lock
                # An older NumPy's locks are not re-entrant, and the function will take that one itself.
                is_reentrant = type(engine.lock) is EngineLock or hasattr(engine.lock, "_is_owned")
                successor = engine.lock if is_reentrant else EngineLock()
                with cython.critical_section(self):
                    self.engine, self.lock = engine, successor
            lock.release()


cdef Gate _gate = Gate()


def redirect(rng, targets):
    """Given pairs of a GlobalFunction and a target that draws from `rng`, make each function call its target."""
    cdef GlobalFunction function
    lock = None if HAS_GIL else _gate.enter()
    try:
        _gate.rng = rng
        for function, target in targets:
            function.target = target
    finally:
        if not HAS_GIL:
            lock.release()


cdef object _forward(GlobalFunction function, PyObject** arguments, size_t flagged_count, PyObject* keywords):
    if HAS_GIL:
        target = function.target
        return PyObject_Vectorcall(target, arguments, flagged_count, keywords)
    lock = _gate.enter()
    try:
        target = function.target
        return PyObject_Vectorcall(target, arguments, flagged_count, keywords)
    finally:
        lock.release()


@cython.final
@cython.no_gc_clear
cdef class GlobalFunction:
    """Looks like one of NumPy's module functions, which it keeps as ``__wrapped__``, and calls `target`.

    It is an object of its own so that the target can change after a program has imported the function.
    """

    cdef void* vectorcall
    cdef object numpys
    cdef object target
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
