from libc.stdint cimport uint64_t
from numpy.random.bit_generator cimport BitGenerator, bitgen_t

from mcx._native.engines.lock cimport Meter
from mcx._native.simd.kernels cimport Inverse


cdef enum:
    # A longer chunk needs fewer calls, but more stack and cache.
    CHUNK = 1024  # outputs that a core stages at a time


cdef class Core:
    cdef Inverse inverse  # the reciprocal of the number that outputs are divided by
    # A digit is (output - least) // divisor, if that has no more than digit_bits bits.
    cdef uint64_t least, divisor
    cdef int digit_bits, digits

    cdef int describe(self, object least, object end, bint weak_low_bits) except -1
    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil
    cdef void uniforms(self, size_t n, double* out) noexcept nogil
    cdef void add_uniforms(self, size_t n, double* sums, bint wrap) noexcept nogil
    cdef size_t _to_digits(self, size_t n, uint64_t* outputs, int* skips) noexcept nogil
    cdef size_t words(self, size_t n, uint64_t* out) noexcept nogil
    cdef unsigned int half(self, uint64_t* drawn) noexcept nogil


cdef class ClassicEngine(BitGenerator):
    cdef readonly Core _core
    cdef Meter meter
    cdef uint64_t* drawn  # points to the meter's count of outputs


cdef void draw_words(const bitgen_t* engine, size_t n, uint64_t* out) noexcept nogil
cdef void draw_uniforms(const bitgen_t* engine, size_t n, double* out) noexcept nogil
