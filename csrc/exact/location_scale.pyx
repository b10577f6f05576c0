"""NumPy's uniform distribution, and its legacy normal, log-normal and exponential ones, a tile at a time.

The normal values come in pairs from the polar method of Marsaglia and Bray, "A convenient method for generating normal
variables" (1964). Its rejection step and its square roots run over a whole tile, and the logarithms are the C
library's.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport uint32_t

from mcx._native.engines.stream cimport Value
from mcx._native.exact.elementwise cimport Elementwise
from mcx._native.exact.engines cimport fill_halves, fill_uniforms, next_half
from mcx._native.exact.libm cimport exp
from mcx._native.simd.kernels cimport TILE, Column, kernels

from mcx._native.exact.elementwise import NON_NEGATIVE, REAL


cdef enum:
    FEW_PAIRS = 4  # pairs of normal values below which single draws are quicker than another round of attempts


cdef void _shift_and_scale(const State* state, size_t n, void* values, const Column* p) noexcept nogil:
    if state.fused:
        kernels.affine(n, values, values, p)
    else:
        kernels.unfused_affine(n, values, values, p)


cdef inline size_t _keep_inside(
    bint fused, size_t n, const double* uniforms, double* xs, double* ys, double* squares
) noexcept nogil:
    """Make n points of a square, keep those inside the unit circle without a branch, and return their number."""
    cdef size_t i, kept = 0
    cdef double x, y, square
    for i in range(n):
        x, y = 2 * uniforms[2 * i] - 1, 2 * uniforms[2 * i + 1] - 1
        square = multiply_add(fused, x, x, y * y)
        xs[kept], ys[kept], squares[kept] = x, y, square
        kept += (square < 1) & (square > 0)
    return kept


cdef void _fill_normals(const State* state, size_t n, double* out) noexcept nogil:
    cdef double uniforms[TILE]
    cdef double xs[TILE >> 1]
    cdef double ys[TILE >> 1]
    cdef double squares[TILE >> 1]
    cdef double* logs = uniforms
    cdef size_t i, attempts, kept = 0, done = 0
    if state.gaussian.is_cached:
        out[0], done = next_normal(state), 1
    while (n - done) // 2 - kept >= FEW_PAIRS:
        attempts = (n - done) // 2 - kept
        fill_uniforms(state, 2 * attempts, uniforms)
        if state.fused:
            kept += _keep_inside(True, attempts, uniforms, xs + kept, ys + kept, squares + kept)
        else:
            kept += _keep_inside(False, attempts, uniforms, xs + kept, ys + kept, squares + kept)
    if kept:
        for i in range(kept):
            logs[i] = log(squares[i])
        kernels.polar_normals(kept, out + done, xs, ys, squares, logs)
        state.gaussian.value = 0  # as it is after the second value of a pair has been taken
    for i in range(done + 2 * kept, n):
        out[i] = next_normal(state)


@cython.final
cdef class _Uniform32(Elementwise):
    """Multiples of 2^-24 in [0, 1), from the top of 32 bits."""

    def __cinit__(self, layout):
        self.declare((), cnp.NPY_FLOAT)
        self.is_bare = True

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        return Value(real=(next_half(state) >> 8) / 16777216.0)

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef uint32_t halves[TILE]
        cdef size_t i
        fill_halves(state, n, halves)
        for i in range(n):
            (<float*>out)[i] = <float><int>(halves[i] >> 8) * <float>(1 / 16777216.0)


@cython.final
cdef class Uniform(Elementwise):
    """`random`, or with `bounded` set, `uniform`."""

    def __cinit__(self, layout, bint bounded=False, bint is_composite=False):
        self.declare((REAL, REAL) if bounded else (), cnp.NPY_DOUBLE)
        self.takes_bounds, self.is_bare, self.is_composite = bounded, not bounded, is_composite
        if not bounded:
            self.arity, self.float32 = self.arity + 1, _Uniform32(layout)  # a Generator's also has dtype and out

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef double u = next_uniform(state)
        return Value(real=multiply_add(state.fused, p[1].real, u, p[0].real) if self.count else u)

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        fill_uniforms(state, n, <double*>out)
        if self.count:
            _shift_and_scale(state, n, out, p)


@cython.final
cdef class Normal(Elementwise):
    """The legacy `standard_normal`; with `scaled` set, `normal`; and with `exponentiated` too, `lognormal`."""

    cdef bint exponentiated

    def __cinit__(self, layout, bint scaled=False, bint exponentiated=False):
        self.declare((REAL, NON_NEGATIVE) if scaled else (), cnp.NPY_DOUBLE)
        self.exponentiated = exponentiated

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef double x = next_normal(state)
        if self.count:
            x = multiply_add(state.fused, p[1].real, x, p[0].real)
        return Value(real=exp(x) if self.exponentiated else x)

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef double* values = <double*>out
        cdef size_t i
        _fill_normals(state, n, values)
        if self.count:
            _shift_and_scale(state, n, values, p)
        for i in range(n if self.exponentiated else 0):
            values[i] = exp(values[i])


@cython.final
cdef class Exponential(Elementwise):
    """The legacy `standard_exponential`, by inverse transform, or with `scaled` set, `exponential`."""

    def __cinit__(self, layout, bint scaled=False):
        self.declare((NON_NEGATIVE,) if scaled else (), cnp.NPY_DOUBLE)

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        cdef double x = next_exponential(state)
        return Value(real=p[0].real * x if self.count else x)

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        cdef double* values = <double*>out
        cdef size_t i
        fill_uniforms(state, n, values)
        for i in range(n):
            values[i] = -log(1 - values[i])
        if self.count:
            kernels.scale(n, values, values, p)
