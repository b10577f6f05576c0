cimport cython
from libc.stdint cimport uint64_t

from mcx._native.atomics cimport HAS_GIL, add_ordered, raise_flag


cdef class Meter:
    cdef public uint64_t drawn, allowed


# The parts of a lock's `users`.
cdef enum:
    BORROWED = 1
    CLAIM = 2  # for each acquisition that holds or awaits the lock


@cython.final
cdef class EngineLock:
    cdef object inner
    cdef int users
    cdef Meter meter  # or None

    cpdef bint acquire(self, blocking=*, timeout=*) except -1
    cpdef release(self)
    cdef int _withdraw(self) except -1


cdef inline bint borrow(EngineLock lock) noexcept:
    """Take the engine if nobody holds or awaits it. Until `give_back`, run no Python code and keep the GIL."""
    return lock.users == 0 if HAS_GIL else raise_flag(&lock.users)


cdef inline void give_back(EngineLock lock) noexcept:
    if not HAS_GIL:
        add_ordered(&lock.users, -BORROWED)
