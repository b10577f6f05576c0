"""NumPy's legacy Poisson distribution. A tile computes the constants of a rate once, where NumPy does for each value.

Below a rate of 10, the value is the number of uniforms whose running product stays above exp(-rate). From 10 on it
comes from PTRS: Hörmann, "The transformed rejection method for generating Poisson random variables" (1993).
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int64_t

from mcx._native.engines.stream cimport Value
from mcx._native.exact.elementwise cimport Elementwise, value_at
from mcx._native.exact.engines cimport fill_uniforms, next_uniform
from mcx._native.exact.libm cimport exp, log
from mcx._native.exact.state cimport State
from mcx._native.simd.kernels cimport TILE, Column, kernels


cdef enum:
    PTRS_FROM = 10  # NumPy's boundary between the two methods
    FEW = 16  # values below which single draws are quicker than another round over a buffer of uniforms

# The terms of Stirling's series for log gamma in 1 / x^2, highest first, to the digits that NumPy keeps.
cdef double[10] _STIRLING = [
    -1.39243221690590, 1.796443723688307e-01, -2.955065359477124e-02, 6.410256410256410e-03, -1.917526917526918e-03,
    8.417508417508418e-04, -5.952380952380952e-04, 7.936507936507937e-04, -2.777777777777778e-03, 8.333333333333333e-02,
]


cdef double _log_factorial(int64_t k) noexcept nogil:
    """Sum Stirling's series at k + 1, or at 7 for a smaller argument, and come down by the recurrence."""
    if k < 2:
        return 0
    cdef double x = max(k + 1, 7)
    cdef double total = _STIRLING[0], inverse_square = (1 / x) * (1 / x)
    cdef int i
    for i in range(1, 10):
        total = total * inverse_square + _STIRLING[i]
    total = total / x + 0.5 * 1.8378770664093453 + (x - 0.5) * log(x) - x  # the constant is log(2 pi)
    while x > k + 1:
        x -= 1
        total -= log(x)
    return total


# What a rate determines. The names a, b, v_r and alpha are those of the paper.
cdef struct Constants:
    double rate
    double limit  # exp(-rate), for the product method
    double a, b, v_r
    bint has_logs  # the next two are computed when the squeeze first fails
    double log_rate, log_inverse_alpha


cdef inline void _set_up(Constants* c, double rate) noexcept nogil:
    c.rate = rate
    if rate < PTRS_FROM:
        c.limit = exp(-rate)
    else:
        c.b = 0.931 + 2.53 * sqrt(rate)
        c.a, c.v_r, c.has_logs = -0.059 + 0.02483 * c.b, 0.9277 - 3.6224 / (c.b - 2), False


cdef int64_t _transformed_rejection(const State* state, Constants* c) noexcept nogil:
    cdef double u, v, margin, k, log_height
    while True:
        u = next_uniform(state) - 0.5
        v = next_uniform(state)
        margin = 0.5 - fabs(u)
        k = floor((2 * c.a / margin + c.b) * u + c.rate + 0.43)
        if margin >= 0.07 and v <= c.v_r:
            return <int64_t>k
        if k >= 0 and (margin >= 0.013 or v <= margin):
            if not c.has_logs:
                c.log_rate, c.log_inverse_alpha, c.has_logs = log(c.rate), log(1.1239 + 1.1328 / (c.b - 3.4)), True
            log_height = log(v) + c.log_inverse_alpha - log(c.a / (margin * margin) + c.b)
            if log_height <= -c.rate + k * c.log_rate - _log_factorial(<int64_t>min(k, 9e18)):  # which an int64 holds
                return <int64_t>k


cdef inline int64_t _go_on_multiplying(const State* state, double limit, double product, int64_t count) noexcept nogil:
    while True:
        product *= next_uniform(state)
        if product <= limit:
            return count
        count += 1


cdef inline int64_t _draw(const State* state, Constants* c) noexcept nogil:
    if c.rate >= PTRS_FROM:
        return _transformed_rejection(state, c)
    return _go_on_multiplying(state, c.limit, 1, 0) if c.rate else 0


cdef size_t _multiply_in_bulk(const State* state, double limit, size_t n, int64_t* out) noexcept nogil:
    """Draw most of n values by the product method, and return how many. Each value takes at least one uniform."""
    cdef double uniforms[TILE]
    cdef double product = 1
    cdef int64_t count = 0
    cdef size_t wanted, done = 0
    while n - done >= FEW:
        wanted = n - done - 1  # so that the value which is under way at the end has a place
        fill_uniforms(state, wanted, uniforms)
        done += kernels.count_products(wanted, out + done, uniforms, limit, &product, &count)
    out[done] = _go_on_multiplying(state, limit, product, count)
    return done + 1


@cython.final
cdef class Poisson(Elementwise):
    """The legacy `poisson`."""

    def __cinit__(self, layout):
        self.declare(((0.0, 1e9),), cnp.NPY_LONG)  # a larger rate might not fit a long of 32 bits
        self.needs_unfused = True

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef Constants constants
        _set_up(&constants, p[0].real)
        return Value(integer=_draw(state, &constants))

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef Constants constants
        cdef size_t i, done = 0
        _set_up(&constants, p[0].at[0])
        if not p[0].varies and 0 < constants.rate < PTRS_FROM:
            done = _multiply_in_bulk(state, constants.limit, n, <int64_t*>out)
        for i in range(done, n):
            if value_at(p[0], i).real != constants.rate:
                _set_up(&constants, value_at(p[0], i).real)
            (<int64_t*>out)[i] = _draw(state, &constants)
