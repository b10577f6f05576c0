"""The lock of mcx's engines, and a critical section for Python code."""

cimport cython
from cpython.object cimport PyObject

from mcx._native.atomics cimport load_acquire

import os
from _thread import RLock
from time import sleep


cdef extern from "Python.h":
    PyObject** items_of "PySequence_Fast_ITEMS"(object)


cdef enum:
    # Without the GIL, threads that append to one list queue up. Among 2^8 lists, two busy locks seldom share one.
    LIST_BITS = 8

# These lists hold each lock once for each claim on it, so that a forked child can find those that need freeing.
cdef tuple _claimed = tuple([[] for _ in range(1 if HAS_GIL else 1 << LIST_BITS)])
cdef PyObject** _lists = items_of(_claimed)  # through which threads need not count references to the one tuple


cdef inline list _list_for(EngineLock lock):
    cdef uint64_t digest = <size_t><void*>lock * 0x9E3779B97F4A7C15ULL  # Fibonacci hashing
    return <list>_lists[0 if HAS_GIL else digest >> (64 - LIST_BITS)]


cdef class Meter:
    """Counts an engine's outputs. A subclass has a method `overrun`, called once they exceed those allowed.

    The call waits for the release of the engine's lock: draws are made without the GIL, by code that
    cannot raise, but every NumPy or mcx generator releases the lock afterwards, and can.
    """


@cython.final
cdef class EngineLock:
    """A re-entrant lock that counts its claims, and that a forked child can still take.

    Acquiring it costs more than a scalar draw, so a short draw borrows it instead (see lock.pxd). With the GIL,
    borrowing is only a check that there is no claim. Without it, borrowing sets a bit that claimants wait for.
    """

    def __cinit__(self):
        self.inner = RLock()

    cpdef bint acquire(self, blocking=True, timeout=-1) except -1:
        cdef bint acquired = False
        cdef list claims = _list_for(self)
        claims.append(self)
        add_ordered(&self.users, CLAIM)
        try:
            while load_acquire(&self.users) & BORROWED:
                sleep(0)  # the borrower needs microseconds at most, and the claim keeps new ones out
            if blocking is True and timeout == -1:  # parsing the arguments would take longer than the rest
                acquired = self.inner.acquire()
            else:
                acquired = self.inner.acquire(blocking, timeout)
        finally:
            if not acquired:
                self._withdraw()
        return acquired

    cpdef release(self):
        try:
            # This comes first, since the next holder may count further outputs, or replace the meter.
            if self.meter is not None and self.meter.drawn > self.meter.allowed:
                self.meter.overrun()
        finally:
            self.inner.release()
            self._withdraw()

    cdef int _withdraw(self) except -1:
        cdef list claims = _list_for(self)
        add_ordered(&self.users, -CLAIM)
        claims.remove(self)
        return 0

    def __enter__(self):
        return self.acquire()

    def __exit__(self, kind, error, traceback):
        self.release()


def in_critical_section(owner, function, *arguments):
    """Call a compiled function that reads or replaces references in `owner`, as safely as if it held the GIL.

    A critical section is given up whenever its thread waits, so unlike a lock it cannot cause a deadlock.
    """
    with cython.critical_section(owner):
        return function(*arguments)


def _free_orphaned_locks():
    """In a forked child, reset the locks that other threads held or awaited, since those threads no longer exist."""
    cdef EngineLock lock
    for lock in [claim for claims in _claimed for claim in claims]:
        if not lock.inner._is_owned():
            lock.inner, lock.users = RLock(), 0
            _list_for(lock).remove(lock)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_orphaned_locks)
