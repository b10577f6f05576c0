cimport numpy as cnp
from libc.stdint cimport int64_t

from mcx._native.fill.source cimport Source


cdef int split_rows(
    Source source, cnp.ndarray weights, size_t k, bint urn, cnp.ndarray out, const int64_t* weight_rows
) except -1
cdef cnp.ndarray draw_rows(Source source, cnp.ndarray weights, size_t k, int64_t trials, bint urn, size)
cdef size_t rows_together(size_t k) noexcept
cdef object positions_per_row(cnp.ndarray weights, size_t k, int64_t trials)
cdef double pairwise_sum(const double* values, size_t n) noexcept
