cimport cython

from mcx._native.feed cimport Feed
from mcx._native.kernels cimport Map, u128
from mcx._native.lock cimport EngineLock
from mcx._native.operand cimport Operand
from mcx._native.stream cimport Stream
from mcx._native.tile cimport Sampler, Work


cdef enum:
    MAX_PARAMS = 4


# One call's worth of draws.
cdef struct Plan:
    Sampler sampler
    Map convert  # from the sampler's eight bytes to `itemsize`, or NULL if it writes that width
    bint watch  # for NaN and infinity among the values
    const void* table
    char* out
    size_t itemsize
    size_t n
    u128 start  # set by fill
    int count
    Operand operands[MAX_PARAMS]


cdef inline void start_plan(Plan* plan, Sampler sampler, int count) noexcept nogil:
    plan.sampler, plan.count = sampler, count
    plan.convert, plan.watch, plan.table, plan.itemsize = NULL, False, NULL, 8


cdef void* open_work(Work* work, Stream* stream, Feed* feed, const void* table) except NULL
cdef void close_work(void* arena) noexcept
cdef int fill_held(Work* work, Plan* plan) noexcept nogil


@cython.final
cdef class Source:
    cdef readonly object bit_generator
    cdef readonly object team
    cdef object acquire, release
    cdef Stream* stream  # the default engine's, with its lock; otherwise NULL
    cdef EngineLock lock
    cdef Feed feed

    cdef int fill(self, Plan* plan, object out, object arrays) except -1
    cdef int fill_array(self, Plan* plan, const void* table, object out, object owner) except -1
    cdef int _run(self, Plan* plan, object out, object arrays) except -1
