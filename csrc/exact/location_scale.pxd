from mcx._native.exact.engines cimport next_uniform
from mcx._native.exact.libm cimport log
from mcx._native.exact.state cimport State


cdef double next_normal(const State* state) noexcept nogil


cdef inline double next_exponential(const State* state) noexcept nogil:
    return -log(1 - next_uniform(state))
