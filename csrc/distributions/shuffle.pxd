from libc.stdint cimport int64_t, uint64_t

from mcx._native.source cimport Source


cdef struct Steps:
    size_t done
    size_t period  # steps in one shuffle


cdef int draw_targets(Source source, Steps* steps, size_t n, uint64_t length, int64_t* out) except -1
