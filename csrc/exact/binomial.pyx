"""NumPy's legacy binomial distribution.

It counts the rarer of the two outcomes. Up to a mean of 30 that is a sequential search, and beyond it BTPE:
Kachitvichyanukul and Schmeiser, "Binomial random variate generation" (1988). NumPy's legacy stream is frozen with the
paper's last test as it was first coded, which adds all four of Stirling's corrections, and so is this.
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
from mcx._native.simd.kernels cimport PAD, TILE, Column, kernels

from mcx._native.exact.elementwise import PROBABILITY


cdef enum:
    LONGEST_SEARCH = 86  # probabilities; a mean of up to 30 ends the search by 30 + 10 sqrt(31)


# What n and p determine.
cdef struct Constants:
    int64_t n
    double given  # the probability as it was given
    double p, q  # the smaller of that and its complement, and 1 - p
    bint searches
    double first  # the probability of 0
    int64_t last  # the search starts again if it passes this
    # BTPE's hat is a triangle about the mode, two parallelograms beside it, and an exponential tail on either side.
    int64_t mode
    double middle, left, right, height, left_rate, right_rate
    double triangle, parallelograms, left_tail, total  # the area up to the end of each part


cdef void _set_up(Constants* c, int64_t n, double given) noexcept nogil:
    cdef double peak, slope
    c.n, c.given, c.p = n, given, given if given <= 0.5 else 1 - given
    c.q, c.searches = 1 - c.p, n * c.p <= 30
    if c.searches:
        c.first, c.last = exp(n * log(c.q)), <int64_t>min(<double>n, n * c.p + 10 * sqrt(n * c.p * c.q + 1))
        return
    peak = n * c.p + c.p
    c.mode, c.triangle = <int64_t>peak, floor(2.195 * sqrt(n * c.p * c.q) - 4.6 * c.q) + 0.5
    c.middle, c.height = c.mode + 0.5, 0.134 + 20.5 / (15.3 + c.mode)
    c.left, c.right = c.middle - c.triangle, c.middle + c.triangle
    slope = (peak - c.left) / (peak - c.left * c.p)
    c.left_rate = slope * (1 + slope / 2)
    slope = (c.right - peak) / (c.right * c.q)
    c.right_rate = slope * (1 + slope / 2)
    c.parallelograms = c.triangle * (1 + 2 * c.height)
    c.left_tail = c.parallelograms + c.height / c.left_rate
    c.total = c.left_tail + c.height / c.right_rate


cdef inline double _next_mass(const Constants* c, int64_t k, double mass) noexcept nogil:
    """Return the probability of k + 1, given that of k."""
    return (c.n - k) * c.p * mass / ((k + 1) * c.q)


cdef int64_t _sequential_search(const State* state, const Constants* c) noexcept nogil:
    cdef double rest, mass
    cdef int64_t k
    while True:
        rest, mass = next_uniform(state), c.first
        for k in range(c.last + 1):
            if rest <= mass:
                return k
            rest -= mass
            mass = _next_mass(c, k, mass)


cdef size_t _search_in_bulk(const State* state, const Constants* c, size_t n, int64_t* out) noexcept nogil:
    """Make n searches at once, for a multiple of PAD, and return the number of values that they give."""
    cdef double masses[LONGEST_SEARCH]
    cdef double uniforms[TILE]
    cdef int64_t k
    cdef size_t i, done = 0
    masses[0] = c.first
    for k in range(c.last):
        masses[k + 1] = _next_mass(c, k, masses[k])
    fill_uniforms(state, n, uniforms)
    kernels.subtracting_search(n, out, uniforms, masses, c.last + 1)
    for i in range(n):
        k = out[i]
        out[done] = k if c.given <= 0.5 else c.n - k
        done += k <= c.last
    return done


cdef inline double _stirling_correction(double x) noexcept nogil:
    cdef double square = x * x
    return (13680 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / x / 166320


cdef bint _is_under_pmf(const Constants* c, int64_t k, double v) noexcept nogil:
    """Return whether v is at most the probability of k over that of the mode."""
    cdef int64_t i, distance = k - c.mode if k > c.mode else c.mode - k
    cdef double variance = c.n * c.p * c.q, odds = c.p / c.q, ratio = 1
    if distance <= 20 or distance >= variance / 2 - 1:  # the paper's rule for multiplying out the ratio
        for i in range(c.mode + 1, k + 1):
            ratio *= odds * (c.n + 1) / i - odds
        for i in range(k + 1, c.mode + 1):
            ratio /= odds * (c.n + 1) / i - odds
        return not v > ratio

    cdef double log_v = log(v), normal = -distance * distance / (2 * variance)
    cdef double error = (distance / variance) * ((distance * (distance / 3.0 + 0.625) + 1 / 6.0) / variance + 0.5)
    if log_v < normal - error or log_v > normal + error:
        return log_v < normal - error
    cdef double hits = k + 1, misses = c.n - k + 1, mode_hits = c.mode + 1, mode_misses = c.n - c.mode + 1
    return not log_v > (
        c.middle * log(mode_hits / hits)
        + (c.n - c.mode + 0.5) * log(mode_misses / misses)
        + (k - c.mode) * log(misses * c.p / (hits * c.q))
        + _stirling_correction(mode_hits)
        + _stirling_correction(mode_misses)
        + _stirling_correction(hits)
        + _stirling_correction(misses)
    )


cdef int64_t _btpe(const State* state, const Constants* c) noexcept nogil:
    cdef double u, v, x
    cdef bint is_possible
    while True:
        u = next_uniform(state) * c.total
        v = next_uniform(state)
        if u <= c.triangle:
            return <int64_t>floor(c.middle - c.triangle * v + u)
        if u <= c.parallelograms:
            x = c.left + (u - c.triangle) / c.height
            v = v * c.height + 1 - fabs(c.mode - x + 0.5) / c.triangle
            is_possible = v <= 1
        elif u <= c.left_tail:
            x = c.left + log(v) / c.left_rate
            v, is_possible = v * (u - c.parallelograms) * c.left_rate, x >= 0
        else:
            x = c.right - log(v) / c.right_rate
            v, is_possible = v * (u - c.left_tail) * c.right_rate, x < c.n + 1
        if is_possible and _is_under_pmf(c, <int64_t>floor(x), v):
            return <int64_t>floor(x)


cdef inline int64_t _draw(const State* state, const Constants* c) noexcept nogil:
    cdef int64_t k = _sequential_search(state, c) if c.searches else _btpe(state, c)
    return k if c.given <= 0.5 else c.n - k


@cython.final
cdef class Binomial(Elementwise):
    """The legacy `binomial`."""

    def __cinit__(self, layout):
        # With more trials than this, NumPy's own rounding and overflow depend on its version and platform.
        self.declare(((0, 10 ** 6), PROBABILITY), cnp.NPY_LONG)
        self.needs_unfused = True

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef Constants constants
        _set_up(&constants, p[0].integer, p[1].real)
        return Value(integer=_draw(state, &constants))

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef Constants constants
        cdef size_t i, done = 0
        _set_up(&constants, value_at(p[0], 0).integer, value_at(p[1], 0).real)
        if constants.searches and n >= PAD and not (p[0].varies or p[1].varies):
            done = _search_in_bulk(state, &constants, n // PAD * PAD, <int64_t*>out)
        for i in range(done, n):
            if value_at(p[0], i).integer != constants.n or value_at(p[1], i).real != constants.given:
                _set_up(&constants, value_at(p[0], i).integer, value_at(p[1], i).real)
            (<int64_t*>out)[i] = _draw(state, &constants)
