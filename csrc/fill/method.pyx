"""Methods whose usual calls run no Python code.

A `FastMethod` stands in a class in place of a Python function, and looks like it. It binds the arguments itself and
offers them to its `FastPath`. Whatever that declines, before it has drawn anything, goes to the function. So the
function alone defines the interface and words the errors, and a fast path need only serve valid, common calls.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport Py_TYPE
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_GET_SIZE

from mcx._native.atomics cimport HAS_GIL
from mcx._native.engines.stream cimport Value
from mcx._native.fill.source cimport Handle
from mcx._native.fill.window cimport read_input
from mcx._native.simd.kernels cimport likely, unlikely

import functools

cnp.import_array()


cdef extern from "Python.h":
    """
    #include "structmember.h"

    #define mcx_slot_offset(descriptor) (((PyMemberDescrObject *)(descriptor))->d_member->offset)
    """
    Py_ssize_t slot_offset "mcx_slot_offset"(object descriptor)
    Py_ssize_t PyVectorcall_NARGS(size_t)


cdef enum:
    MOST_ARGUMENTS = 8  # arguments that a fast path can take; they are bound on the stack
    OWNERS = 2  # classes that have fast methods: Generator and RandomState
    VARIADIC = 4  # the flag of a code object that takes *args


cdef class FastPath:
    """Serves the usual calls of one or more methods."""

    def __cinit__(self):
        self.bare_input = -1
        make_immortal(self)  # which is safe only while no other thread has it

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        """Return the method's result, or NotImplemented without having drawn anything.

        `count` is the lesser of `arity` and the number of arguments that the method has. Defaults are filled in.
        """
        return NotImplemented

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        """Do the same, in place of `call`, for a path that has `takes_instance` set."""
        return NotImplemented


@cython.final
cdef class Direct(FastPath):
    """The fast path of a method that only passes its source and its arguments, in order, to a compiled function."""

    cdef object function

    def __cinit__(self, function):
        self.function, self.arity = function, MOST_ARGUMENTS

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef PyObject* stack[1 + MOST_ARGUMENTS]
        cdef Py_ssize_t k
        stack[0] = <PyObject*>source
        for k in range(count):
            if unlikely(may_hold_mask(<object>arguments[k])):
                return NotImplemented
            stack[1 + k] = arguments[k]
        return PyObject_Vectorcall(self.function, stack, 1 + count, NULL)


cdef inline bint _is_array_subclass(object value) noexcept:
    return type(value) is not float and type(value) is not cnp.ndarray and cnp.PyArray_Check(value)


cdef bint may_hold_mask(object value) noexcept:
    """Return whether the value is an instance of a subclass of ndarray, or a list or tuple that holds one."""
    if type(value) is not list and type(value) is not tuple:
        return _is_array_subclass(value)
    for item in value:
        if _is_array_subclass(item):
            return True
    return False


cdef inline bint _may_hold_labels(object value) noexcept:
    """Return whether the value is of some type other than the plain ones, as a pandas Series is."""
    kind = type(value)
    if value is None or kind is cnp.ndarray or kind is float or kind is int or kind is list or kind is tuple:
        return False
    return not (kind is bool or kind is type or isinstance(value, cnp.generic))


cdef object _reviewer = None


def register_reviewer(function):
    """Register the function that reviews arguments which may have masks or labels.

    It is called as ``function(method_name, arguments)`` before the Python method runs.
    """
    global _reviewer
    _reviewer = function
    return function


# Where the instances of a few classes keep their Source. Reading it there saves a fifth of a scalar call.
cdef PyTypeObject* _owners[OWNERS]
cdef Py_ssize_t _offsets[OWNERS]


def register_owner(type owner not None):
    """Decorate a class that has `_source` among its slots, so that its fast methods can read the slot directly."""
    cdef int k
    for k in range(OWNERS):
        if _owners[k] == NULL:
            Py_INCREF(owner)
            _offsets[k], _owners[k] = slot_offset(vars(owner)["_source"]), <PyTypeObject*>owner
            break
    return owner


cdef void* slot_of(object instance) except NULL:
    """Return the address at which an instance keeps its Source."""
    return <char*><PyObject*>instance + slot_offset(type(instance)._source)


cdef inline PyObject* _source_in_slot(PyObject* instance) noexcept:
    """Return a borrowed reference to the instance's Source, or NULL if that has to be looked up by name."""
    cdef int k
    for k in range(OWNERS if HAS_GIL else 0):  # without the GIL, another thread may be replacing it
        if instance.ob_type == _owners[k]:
            return (<PyObject**>(<char*>instance + _offsets[k]))[0]
    return NULL


cdef bint _bind_keywords(
    FastMethod method, PyObject** given, Py_ssize_t count, PyObject* keywords, PyObject** bound
) noexcept:
    """Bind the keyword arguments, or return False if the fast path does not take one of them.

    Python interns the names in a call, so they are compared by identity.
    """
    cdef Py_ssize_t i, k
    for i in range(PyTuple_GET_SIZE(<object>keywords)):
        k = count
        while k < method.count and method.names[k] != PyTuple_GET_ITEM(<object>keywords, i):
            k += 1
        if k == method.count:
            return False
        bound[k] = given[count + i]
    return True


cdef inline bint _bind(
    FastMethod method, PyObject** given, Py_ssize_t count, PyObject* keywords, PyObject** bound
) noexcept:
    """Put the arguments in their order, with the defaults. False if they are not just those that the path takes."""
    cdef Py_ssize_t k
    if unlikely(count > method.positional):
        return False
    for k in range(method.count):
        bound[k] = given[k] if k < count else method.defaults[k]
    if likely(keywords == NULL):
        return count >= method.required
    if not _bind_keywords(method, given, count, keywords, bound):
        return False
    for k in range(count, method.required):
        if bound[k] == NULL:
            return False
    return True


cdef inline object _try_fast(FastMethod method, PyObject** arguments, Py_ssize_t count, PyObject* keywords):
    """Offer a call to the fast path. `count` positional arguments follow the instance in `arguments`."""
    cdef PyObject* bound[MOST_ARGUMENTS]
    cdef PyObject** given = arguments + 1
    if unlikely(count < 0 or (method.variadic and keywords != NULL)):
        return NotImplemented
    if not method.variadic:
        if unlikely(not _bind(method, given, count, keywords, bound)):
            return NotImplemented
        given, count = bound, method.count
    if unlikely(method.path.takes_instance):
        return method.path.call_on(<object>arguments[0], given, count)
    cdef PyObject* found = _source_in_slot(arguments[0])
    source = <object>found if likely(found != NULL) else getattr(<object>arguments[0], "_source", None)
    if unlikely(Py_TYPE(source) != <PyTypeObject*>Source):
        return NotImplemented
    return method.path.call(<Source>source, given, count)


cdef inline bint _read_bare(PyObject* source, int which, Value* out) noexcept:
    """Take the next value straight from a window, or return False. This saves a fifth of a call such as rand()."""
    if source == NULL or source.ob_type != <PyTypeObject*>Source:
        return False
    cdef const Handle* handle = &(<Source>source).handle
    if handle.engine.stream == NULL or handle.users[0] or not read_input(handle.engine.stream, which, out):
        return False
    handle.engine.stream.position += 1
    return True


cdef int _review(FastMethod method, PyObject** given, Py_ssize_t count, PyObject* keywords) except -1:
    """Call the registered reviewer if any argument may have a mask or labels."""
    cdef Py_ssize_t k, total = count + (0 if keywords == NULL else PyTuple_GET_SIZE(<object>keywords))
    for k in range(total):
        if may_hold_mask(<object>given[k]) or _may_hold_labels(<object>given[k]):
            break
    else:
        return 0
    code = method.function.__code__
    if count < code.co_argcount:  # otherwise the function takes only dimensions, or will refuse the call
        names = code.co_varnames[1:1 + count] + (() if keywords == NULL else <tuple>keywords)
        _reviewer(code.co_name, {names[k]: <object>given[k] for k in range(total)})
    return 0


cdef object _vectorcall(FastMethod method, PyObject** arguments, size_t flagged_count, PyObject* keywords):
    """Call a FastMethod: try a window, then the fast path, and then the Python function."""
    cdef Py_ssize_t count = PyVectorcall_NARGS(flagged_count) - 1
    cdef Value value
    if HAS_GIL and count == 0 and keywords == NULL and method.path.bare_input >= 0:
        if _read_bare(_source_in_slot(arguments[0]), method.path.bare_input, &value):
            return value.real
    result = _try_fast(method, arguments, count, keywords)
    if unlikely(result is NotImplemented):
        if count >= 0 and _reviewer is not None and not method.path.takes_instance:
            _review(method, arguments + 1, count, keywords)
        return PyObject_Vectorcall(method.function, arguments, flagged_count, keywords)
    return result


@cython.final
@cython.no_gc_clear
cdef class FastMethod:
    """A method with the signature and the docstring of `function`, which gets what the path declines.

    Only a test of the path gives a `fallback`, which then gets those calls instead.
    """

    # The function that Python calls. `enable_vectorcall`, below, tells the type where this field is.
    cdef void* vectorcall
    cdef readonly FastPath path
    cdef object function
    cdef bint variadic
    # The next three count the arguments that the fast path takes.
    cdef Py_ssize_t count  # all of them
    cdef Py_ssize_t positional, required  # those that may be given by position, and those that must be given
    cdef PyObject* names[MOST_ARGUMENTS]
    cdef PyObject* defaults[MOST_ARGUMENTS]  # NULL for a required argument
    cdef object keep_alive
    cdef dict __dict__
    cdef object __weakref__

    def __cinit__(self, FastPath path not None, function, fallback=None):
        code, plain = function.__code__, function.__defaults__ or ()
        names = code.co_varnames[1:code.co_argcount + code.co_kwonlyargcount][:min(path.arity, MOST_ARGUMENTS)]
        defaults = dict(zip(code.co_varnames[code.co_argcount - len(plain):code.co_argcount], plain))
        defaults.update(function.__kwdefaults__ or {})
        self.path, self.function, self.keep_alive = path, fallback or function, (names, defaults)
        self.variadic, self.count = code.co_flags & VARIADIC, len(names)
        self.positional = min(self.count, code.co_argcount - 1)
        for k, name in enumerate(names):
            self.names[k] = <PyObject*>name
            if name in defaults:
                default = defaults[name]
                self.defaults[k] = <PyObject*>default
            else:
                self.required = k + 1
        self.vectorcall = <void*>_vectorcall
        make_immortal(self)

    def __init__(self, path, function, fallback=None):
        functools.update_wrapper(self, function)

    def __call__(self, *arguments, **keywords):
        return PyVectorcall_Call(self, arguments, <PyObject*>keywords)

    def __get__(self, instance, owner):
        return self if instance is None else PyMethod_New(self, instance)

    def __reduce__(self):
        return self.__qualname__  # by name, as a function is

    def __repr__(self):
        return f"<method {self.__qualname__}>"


cdef FastMethod _specimen = FastMethod(FastPath(), lambda self: None)
enable_vectorcall(<PyTypeObject*>FastMethod, <char*>&_specimen.vectorcall - <char*><PyObject*>_specimen, True)


def fast(FastPath path not None):
    """Return a decorator that puts `path` in front of a method. The method's class must have a `_source`."""
    return functools.partial(FastMethod, path)
