from libc.math cimport sqrt

from mcx._native.exact.engines cimport next_uniform
from mcx._native.exact.libm cimport log
from mcx._native.exact.state cimport State
from mcx._native.simd.kernels cimport kernels


cdef inline double multiply_add(bint fused, double a, double b, double c) noexcept nogil:
    return kernels.single.multiply_add(a, b, c) if fused else a * b + c


cdef inline double next_normal(const State* state) noexcept nogil:
    cdef double x, y, factor, square = 0
    if state.gaussian.is_cached:
        x = state.gaussian.value
        state.gaussian.is_cached, state.gaussian.value = False, 0
        return x
    while not 0 < square < 1:
        x = 2 * next_uniform(state) - 1
        y = 2 * next_uniform(state) - 1
        square = multiply_add(state.fused, x, x, y * y)
    factor = sqrt(-2 * log(square) / square)
    state.gaussian.is_cached, state.gaussian.value = True, factor * x
    return factor * y


cdef inline double next_exponential(const State* state) noexcept nogil:
    return -log(1 - next_uniform(state))
