cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t

from mcx._native.fill.source cimport Engine, Source


cdef enum:
    AHEAD = 12  # swaps between fetching an item and needing it


# The progress of one or more Fisher-Yates shuffles. The target of step i is the item that it swaps with item i.
cdef struct Steps:
    size_t done
    size_t period  # steps in one shuffle


cdef int draw_targets(Source source, Steps* steps, size_t n, uint64_t length, int64_t* out) except -1
cdef int targets_held(const Engine* engine, const Steps* steps, size_t n, uint64_t length, int64_t* out) noexcept nogil
cdef int distinct_held(const Engine* engine, int64_t population, size_t count, int64_t* out) noexcept nogil
cdef object owner_of(cnp.ndarray x)
cdef void swap_steps(
    char* items, Py_ssize_t stride, size_t width, Py_ssize_t step, const int64_t* targets, Py_ssize_t n
) noexcept nogil
cpdef shuffle_slices(Source source, cnp.ndarray x, int axis)
cpdef shuffle_list(Source source, list x)
cpdef sample_distinct(Source source, int64_t population, Py_ssize_t count)
