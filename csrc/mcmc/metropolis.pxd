from libc.stdint cimport uint64_t

from mcx._native.engines.stream cimport Stream
from mcx._native.mcmc.transition_kernels cimport TransitionKernel
from mcx._native.simd.kernels cimport GROUP


cdef class MetropolisHastingsKernel(TransitionKernel):
    cdef Stream* streams
    cdef bint barker
    cdef size_t normals  # the number of random inputs that one step needs, beside its threshold
    cdef uint64_t* words
    cdef double* thresholds
    cdef double* proposed
    cdef double* corrections  # log q(x | y) - log q(y | x)
    cdef uint64_t* taken  # the chains that accepted at this step, in order, followed by n as a sentinel

    cdef void refill(self, size_t first, size_t slot, size_t n, uint64_t t) noexcept nogil
    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil
    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil


cdef class DrawingKernel(MetropolisHastingsKernel):
    cdef double* inputs

    cdef int reserve(self, size_t uniforms) except -1

    cdef inline double normal(self, size_t slot, size_t j, uint64_t t) noexcept nogil:
        """Return the normal for coordinate j at step t, for the chain in this place among those that are stepping."""
        return self.inputs[(slot * self.normals + j) * GROUP + t % GROUP]

    cdef inline double uniform(self, size_t slot, size_t j, uint64_t t) noexcept nogil:
        return self.inputs[(slot * self.normals + self.k + j) * GROUP + t % GROUP]
