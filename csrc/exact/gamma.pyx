"""NumPy's legacy gamma distribution, and those that it makes from gamma or exponential values.

Each attempt takes a number of words that depends on its outcome, so these samplers draw one value at a time. They save
NumPy's handling of arguments, and its call through a pointer for each word. Every expression keeps NumPy's order of
operations, since that decides the last bit.

Shapes above 1 use Marsaglia and Tsang, "A simple method for generating gamma variables" (2000), and shapes below 1 a
rejection sampler for a power of the value. The beta distribution with both shapes up to 1 uses Jöhnk's method (1964).
"""

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt

from mcx._native.engines.stream cimport Value
from mcx._native.exact.elementwise cimport Elementwise
from mcx._native.exact.engines cimport next_uniform
from mcx._native.exact.libm cimport exp, log, pow
from mcx._native.exact.location_scale cimport next_exponential, next_normal
from mcx._native.exact.state cimport State

from mcx._native.exact.elementwise import NON_NEGATIVE, POSITIVE

ctypedef double (*Sampler)(const State* state, const Value* p) noexcept nogil


cdef double _marsaglia_tsang(const State* state, double shape) noexcept nogil:
    cdef double d = shape - 1.0 / 3.0
    cdef double z, u, cube, spread = 1 / sqrt(9 * d)
    while True:
        z = next_normal(state)
        cube = 1 + spread * z
        if cube > 0:
            cube, u = cube * cube * cube, next_uniform(state)
            if u < 1 - 0.0331 * (z * z) * (z * z) or log(u) < 0.5 * z * z + d * (1 - cube + log(cube)):
                return d * cube


cdef double _shape_below_one(const State* state, double shape) noexcept nogil:
    """Propose the power `shape` of the value, from a flat part with an exponential tail."""
    cdef double u, allowance, excess, value
    while True:
        u = next_uniform(state)
        allowance = next_exponential(state)
        if u > 1 - shape:
            excess = -log((1 - u) / shape)
            u, allowance = 1 - shape + shape * excess, allowance + excess
        value = pow(u, 1 / shape)
        if value <= allowance:
            return value


cdef inline double _next_gamma(const State* state, double shape) noexcept nogil:
    if shape > 1:
        return _marsaglia_tsang(state, shape)
    return next_exponential(state) if shape == 1 else _shape_below_one(state, shape)


cdef double _johnk(const State* state, double a, double b) noexcept nogil:
    cdef double u, v, larger, x = 1, y = 1
    while x + y > 1:
        u = next_uniform(state)
        v = next_uniform(state)
        x, y = pow(u, 1 / a), pow(v, 1 / b)
    if x + y > 0:
        return x / (x + y)
    x, y = log(u) / a, log(v) / b  # both powers have underflowed
    larger = x if x > y else y
    return exp(x - larger - log(exp(x - larger) + exp(y - larger)))


cdef double _standard_gamma(const State* state, const Value* p) noexcept nogil:
    return _next_gamma(state, p[0].real)


cdef double _gamma(const State* state, const Value* p) noexcept nogil:
    return p[1].real * _next_gamma(state, p[0].real)


cdef double _chisquare(const State* state, const Value* p) noexcept nogil:
    return 2 * _next_gamma(state, p[0].real / 2)


cdef double _beta(const State* state, const Value* p) noexcept nogil:
    if p[0].real <= 1 and p[1].real <= 1:
        return _johnk(state, p[0].real, p[1].real)
    cdef double first = _next_gamma(state, p[0].real)
    return first / (first + _next_gamma(state, p[1].real))


cdef double _standard_t(const State* state, const Value* p) noexcept nogil:
    cdef double z = next_normal(state)
    return sqrt(p[0].real / 2) * z / sqrt(_next_gamma(state, p[0].real / 2))


cdef double _weibull(const State* state, const Value* p) noexcept nogil:
    return pow(next_exponential(state), 1 / p[0].real)


cdef double _pareto(const State* state, const Value* p) noexcept nogil:
    return exp(next_exponential(state) / p[0].real) - 1


cdef dict _SAMPLERS = {
    "beta": (<size_t>_beta, (POSITIVE, POSITIVE)),
    "chisquare": (<size_t>_chisquare, (POSITIVE,)),
    "gamma": (<size_t>_gamma, (POSITIVE, NON_NEGATIVE)),
    "pareto": (<size_t>_pareto, (POSITIVE,)),
    "standard_gamma": (<size_t>_standard_gamma, (POSITIVE,)),
    "standard_t": (<size_t>_standard_t, (POSITIVE,)),
    "weibull": (<size_t>_weibull, (POSITIVE,)),
}


@cython.final
cdef class FromGamma(Elementwise):
    """The legacy method of the given name."""

    cdef Sampler sampler

    def __cinit__(self, layout, str name):
        address, domains = _SAMPLERS[name]
        self.sampler, self.needs_unfused = <Sampler><size_t>address, True
        self.declare(domains, cnp.NPY_DOUBLE)

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        return Value(real=self.sampler(state, p))
