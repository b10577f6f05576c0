cimport cython
from cpython.object cimport PyObject, PyTypeObject
from libc.stdint cimport uint32_t, uint64_t
from numpy.random.bit_generator cimport bitgen_t

from mcx._native.atomics cimport HAS_GIL
from mcx._native.simd.kernels cimport TWISTER_WORDS, likely


# The next three structs describe memory that belongs to NumPy. state.pyx checks each against the installed version.
cdef struct Twister:
    uint32_t key[TWISTER_WORDS]
    int position

cdef struct Pcg:
    uint64_t* words  # the 128-bit state, and then the increment
    int has_half
    uint32_t half  # the upper half of the last word that was split for a 32-bit draw

cdef struct Gaussian:
    int is_cached
    double value


# A NumPy generator's state, while a call has it to itself. With neither `twister` nor `pcg`, use `bits`.
cdef struct State:
    bitgen_t* bits
    Twister* twister
    Pcg* pcg
    int low_word  # which word of PCG64's 128-bit numbers is the less significant; it depends on NumPy's compiler
    Gaussian* gaussian  # a RandomState's cached normal value; a Generator has none
    bint fused  # whether NumPy's compiler turned a * b + c into a fused multiply-add
    PyObject* lock  # NULL if the lock is only borrowed
    PyObject* bit_generator  # kept alive while the lock is held


@cython.final
cdef class Layout:
    cdef readonly type numpys  # NumPy's class
    cdef public object ours  # mcx.exact's subclass of it
    cdef readonly bint is_legacy, fused
    # Offsets in an instance, in bytes.
    cdef Py_ssize_t bit_generator, bits, lock, gaussian
    # The `next_uint32` of the two bit generators whose recurrences mcx runs itself, or NULL.
    cdef void* twister_function
    cdef void* pcg_function
    cdef int low_word
    cdef type lock_type  # None if a lock cannot be borrowed
    cdef Py_ssize_t lock_flag  # the offset of a word that is 0 exactly while such a lock is free


cdef int acquire(Layout layout, PyObject* instance, State* state) except -1
cdef int release(State* state) except -1


cdef inline void* field(PyObject* instance, Py_ssize_t offset) noexcept:
    return <char*>instance + offset


cdef inline void look_at(Layout layout, PyObject* instance, State* state) noexcept:
    cdef bitgen_t* bits = <bitgen_t*>field(instance, layout.bits)
    state.bits, state.twister, state.pcg = bits, NULL, NULL
    state.gaussian, state.fused = <Gaussian*>field(instance, layout.gaussian), layout.fused
    if <void*>bits.next_uint32 == layout.pcg_function:
        state.pcg, state.low_word = <Pcg*>bits.state, layout.low_word
    elif <void*>bits.next_uint32 == layout.twister_function:
        if likely(0 <= (<Twister*>bits.state).position <= TWISTER_WORDS):  # NumPy lets a user set any position
            state.twister = <Twister*>bits.state


cdef inline bint has_other_engine(Layout layout, object instance) noexcept:
    """Return whether mcx would have to call the bit generator for each value, as NumPy does."""
    cdef void* function = <void*>(<bitgen_t*>field(<PyObject*>instance, layout.bits)).next_uint32
    return function != layout.pcg_function and function != layout.twister_function


cdef inline int take(Layout layout, object instance, State* state, bint is_brief) except -1:
    """Take a generator's state until `give_back`.

    A brief draw keeps the GIL and runs no Python code, so if nobody holds the lock it need not acquire it, which would
    cost more than the draw. A bit generator of another kind might call Python, and is always locked.
    """
    cdef PyObject* lock = (<PyObject**>field(<PyObject*>instance, layout.lock))[0]
    if HAS_GIL and is_brief and likely(lock.ob_type == <PyTypeObject*>layout.lock_type):
        look_at(layout, <PyObject*>instance, state)
        if likely((<size_t*>field(lock, layout.lock_flag))[0] == 0 and (state.twister != NULL or state.pcg != NULL)):
            state.lock = NULL
            return 0
    return acquire(layout, <PyObject*>instance, state)


cdef inline int give_back(State* state) except -1:
    return 0 if likely(state.lock == NULL) else release(state)
