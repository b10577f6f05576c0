cimport numpy as cnp
from libc.stdint cimport UINT32_MAX, UINT64_MAX, uint32_t, uint64_t

from mcx._native.exact.engines cimport next_half, next_word
from mcx._native.exact.state cimport Layout, State
from mcx._native.simd.kernels cimport u128, unlikely


cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(unsigned long long)


cdef int fill_integers(Layout layout, object instance, uint64_t low, uint64_t span, cnp.ndarray out) except -1


cdef inline uint64_t mask_for(uint64_t span) noexcept nogil:
    """Return the least 2^k - 1 that is at least `span`, which must not be 0."""
    return UINT64_MAX >> leading_zeros(span)


cdef inline uint64_t next_masked(const State* state, uint64_t span) noexcept nogil:
    """Draw an integer from 0 to `span`, both included, by masking and rejection."""
    cdef uint64_t value, mask = mask_for(span | 1)
    while span:
        value = (next_half(state) if span <= UINT32_MAX else next_word(state)) & mask
        if value <= span:
            return value
    return 0


cdef inline uint64_t next_lemire(const State* state, uint64_t span) noexcept nogil:
    """Draw the same range by Lemire's multiplication. The division is needed only for a small remainder."""
    cdef uint64_t product, count = span + 1
    cdef u128 wide
    if unlikely(span == 0 or span == UINT64_MAX):
        return next_masked(state, span)
    while span <= UINT32_MAX:
        product = next_half(state) * count
        if <uint32_t>product >= count or <uint32_t>product >= (UINT32_MAX - span) % count:
            return product >> 32
    while True:
        wide = <u128>next_word(state) * count
        if <uint64_t>wide >= count or <uint64_t>wide >= (UINT64_MAX - span) % count:
            return <uint64_t>(wide >> 64)


cdef inline uint64_t next_integer(Layout layout, const State* state, uint64_t span) noexcept nogil:
    """Draw from 0 to `span` as a RandomState's `randint` or a Generator's `integers` does, for 32 bits or more."""
    return next_masked(state, span) if layout.is_legacy else next_lemire(state, span)
