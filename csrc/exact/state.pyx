"""Finds and locks the state inside NumPy's own generators, so that mcx.exact can advance it in place.

mcx.exact keeps no state of its own. That is why its calls and NumPy's can follow each other in any order.

NumPy does not publish where that state lies, so nothing here assumes an offset. `Layout.discover` searches a specimen
for values that it knows, and never reads outside the specimen. What it cannot confirm is left to NumPy.
"""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport Py_DECREF, Py_INCREF

from mcx._native.fill.method cimport make_immortal

import struct

from numpy.random import MT19937, PCG64


cdef extern from "Python.h":
    void Py_SET_TYPE(object instance, PyTypeObject* kind)
    const unsigned long Py_TPFLAGS_HAVE_GC


cdef bytes _memory_of(object instance):
    return (<char*><PyObject*>instance)[:type(instance).__basicsize__]


cdef Py_ssize_t _offset_of(bytes wanted, object instance) except -1:
    """Return the one place at which these bytes stand in an object, or raise LookupError."""
    memory = _memory_of(instance)
    if memory.count(wanted) != 1:
        raise LookupError
    return memory.index(wanted)


cdef bitgen_t* _bits_of(object bit_generator) except NULL:
    return <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


cdef bint _holds(object instance, const void* address, bytes wanted) except -1:
    """Return whether the address lies inside the object, and has these bytes."""
    cdef Py_ssize_t offset = <const char*>address - <const char*><PyObject*>instance
    return offset >= 0 and _memory_of(instance).startswith(wanted, offset)


cdef void* _find_twister() except? NULL:
    specimen = MT19937(0)
    state, bits = specimen.state["state"], _bits_of(specimen)
    expected = state["key"].tobytes() + struct.pack("i", state["pos"])
    return <void*>bits.next_uint32 if _holds(specimen, bits.state, expected) else NULL


cdef void* _find_pcg(int* low_word) except? NULL:
    specimen = PCG64(0)
    specimen.state = state = {**specimen.state, "has_uint32": 1, "uinteger": 0x12345678}
    bits = _bits_of(specimen)
    cdef const Pcg* pcg = <const Pcg*>bits.state
    if not _holds(specimen, &pcg.has_half, struct.pack("iI", 1, 0x12345678)):
        return NULL
    for low, order in enumerate([(0, 64), (64, 0)]):
        words = [state["state"][name] >> shift & 0xFFFFFFFFFFFFFFFF for name in ("state", "inc") for shift in order]
        if _holds(specimen, pcg.words, struct.pack("4Q", *words)):
            low_word[0] = low
            return <void*>bits.next_uint32
    return NULL


cdef Py_ssize_t _find_lock_flag(object lock) except -1:
    """Return the offset of a word that is 0 before and after a free lock is held, but not meanwhile; or else 0."""
    before = _memory_of(lock)
    with lock:
        held = _memory_of(lock)
    after, zero = _memory_of(lock), bytes(8)
    for offset in range(sizeof(PyObject), len(held) - 7, 8):
        if before.startswith(zero, offset) and after.startswith(zero, offset) and not held.startswith(zero, offset):
            return offset
    return 0


cdef bint _fuses(type numpys) except -1:
    """Return whether NumPy rounds low + range * u once. About a third of these values would show it."""
    units, values = numpys(PCG64(0)).random(100), numpys(PCG64(0)).uniform(-1, 2, 100)
    return (values != -1 + 3 * units).any()


@cython.final
cdef class Layout:
    """Where the instances of NumPy's RandomState, or those of its Generator, keep their state."""

    def __cinit__(self, type numpys not None):
        self.numpys, self.is_legacy = numpys, hasattr(numpys, "set_state")
        make_immortal(self)

    def discover(self):
        """Search the installed NumPy, and return whether all that is needed was found. Call this before any draw."""
        engine = PCG64(0)
        specimen = self.numpys(engine)
        try:
            self.bit_generator = _offset_of(struct.pack("P", <size_t><PyObject*>engine), specimen)
            lock = engine.lock
            self.lock = _offset_of(struct.pack("P", <size_t><PyObject*>lock), specimen)
            self.bits = _offset_of((<char*>_bits_of(engine))[:sizeof(bitgen_t)], specimen)
            if self.is_legacy:
                specimen.set_state({**engine.state, "has_gauss": 1, "gauss": 0.1})
                self.gaussian = _offset_of(struct.pack("id", 1, 0.1), specimen)
        except LookupError:
            return False
        self.twister_function, self.pcg_function = _find_twister(), _find_pcg(&self.low_word)
        self.lock_flag, self.fused = _find_lock_flag(lock), _fuses(self.numpys)
        self.lock_type = type(lock) if self.lock_flag else None
        return True


cdef int acquire(Layout layout, PyObject* instance, State* state) except -1:
    """Take the lock that NumPy's own methods take. While this waits, the bit generator may be replaced."""
    cdef PyObject** place = <PyObject**>field(instance, layout.lock)
    lock = <object>place[0]
    lock.acquire()
    while place[0] != <PyObject*>lock:
        lock.release()
        lock = <object>place[0]
        lock.acquire()
    look_at(layout, instance, state)
    state.lock, state.bit_generator = <PyObject*>lock, (<PyObject**>field(instance, layout.bit_generator))[0]
    Py_INCREF(lock)
    Py_INCREF(<object>state.bit_generator)
    return 0


cdef int release(State* state) except -1:
    lock, bit_generator = <object>state.lock, <object>state.bit_generator
    Py_DECREF(lock)
    Py_DECREF(bit_generator)
    lock.release()
    return 0


def set_class(instance, kind):
    """Do ``instance.__class__ = kind``, which Python refuses for a compiled class, if the two classes store the same.

    Both classes stay alive for good, since another thread may be using either.
    """
    old = type(instance)
    if not (issubclass(kind, old) or issubclass(old, kind)) or any(
        getattr(old, name) != getattr(kind, name) for name in ("__basicsize__", "__dictoffset__", "__weakrefoffset__")
    ) or (old.__flags__ ^ kind.__flags__) & Py_TPFLAGS_HAVE_GC:
        raise TypeError(f"an instance of {old} cannot become one of {kind}")
    Py_INCREF(kind)
    Py_SET_TYPE(instance, <PyTypeObject*>kind)
