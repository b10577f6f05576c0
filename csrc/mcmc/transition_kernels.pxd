cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from mcx._native.sampling.compiled cimport Compiled


cdef enum:
    ABREAST = 8  # A compiled loop takes this many chains together, so that their steps overlap in the processor.
    CHUNK = 64  # Those chains make this many steps before the next ones have their turn.


# Where some chains store their next draws and log-densities. Each chain has room for `length` of them.
cdef struct Output:
    double* points
    double* logs
    size_t length


@cython.final
cdef class Target:
    cdef Compiled compiled
    cdef bint is_compiled, has_unchecked_rows
    cdef double least_safe, greatest_safe  # Integers between these are known not to overflow in the function.
    cdef int ndim, typenum  # the number of axes and the type of the arrays that a Python function gets
    cdef object callback, function, checked

    cdef int values(self, size_t n, int d, double* points, double* out) except -1 nogil
    cdef int _call(self, size_t n, int d, const double* points, double* out) except -1


@cython.final
cdef class Chains:
    cdef readonly object states, logs
    cdef double* x
    cdef double* logp
    cdef size_t n, width  # the number of chains here, and the most that one call of `step` moves
    cdef int d
    cdef uint64_t number  # the index of the first of these chains among all those of the run
    cdef uint64_t key[2]
    # Each has space for `width` rows. They last only for one step, so all the kernels of a sweep share them.
    cdef double* points
    cdef double* proposed
    cdef list owned


cdef class TransitionKernel:
    cdef Chains chains
    cdef Target target
    cdef list owned
    cdef const int64_t* block  # the coordinates that it moves
    cdef const int64_t* is_integer  # whether each of those is an integer
    cdef int k  # the number of those coordinates
    cdef uint64_t number  # the kernel's position in the sweep, which selects its random streams
    cdef bint is_stale, has_integers, moves_all
    cdef int64_t* accepted  # for each chain, the number of accepted proposals: row 0 of `counts`
    cdef int64_t* nan_counts  # for each chain, the number of proposals at which a log-density was NaN: row 1
    cdef int64_t* divergences  # for each chain, the number of Hamiltonian trajectories that diverged: row 2
    cdef double* points  # space for the `width` points at which the target is to be evaluated
    cdef double* found  # the log-density at each of those points
    cdef readonly object counts

    cdef void* allocate(self, size_t count) except NULL
    cdef int refresh(self, size_t first, size_t n) except -1 nogil
    cdef int refuse(self, const double* x, double value, bint is_state) except -1 nogil
    cdef int prepare(self, uint64_t t) except -1 nogil
    cdef int step(self, size_t first, size_t n, uint64_t t, bint resuming) except -1 nogil
    cdef int fast_path(self, size_t first, size_t n, uint64_t t, uint64_t end, Output out) except -1 nogil


cdef inline void copy_row(double* to, const double* row, size_t d) noexcept nogil:
    """Copy d numbers. Rows are usually short, and then a call of memcpy or a loop costs several times as much."""
    if d > 8:
        memcpy(to, row, 8 * d)
    elif d >= 4:
        memcpy(to, row, 32)
        memcpy(to + d - 4, row + d - 4, 32)
    elif d >= 2:
        memcpy(to, row, 16)
        to[d - 1] = row[d - 1]
    else:
        to[0] = row[0]


cdef inline double nearest_integer(double x) noexcept nogil:
    """Round x, for |x| < 2**51, by adding 1.5 * 2**52. Ties go to even, so a symmetric proposal stays symmetric."""
    return (x + 6755399441055744.0) - 6755399441055744.0
