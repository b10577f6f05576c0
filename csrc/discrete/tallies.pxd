cimport numpy as cnp

from mcx._native.fill.source cimport Source


cdef bint is_tallied(size_t k, size_t trials, bint from_urn) noexcept
cdef bint tally(Source source, cnp.ndarray weights, size_t trials, bint from_urn, cnp.ndarray out) except -1
