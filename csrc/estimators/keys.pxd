# The random words that turn one seed into a scramble or a shift.

from libc.stdint cimport uint64_t


cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(unsigned long long)


cdef inline uint64_t mixed(uint64_t x) noexcept nogil:
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ x >> 27) * 0x94d049bb133111ebULL
    return x ^ x >> 31


cdef inline uint64_t key_of(uint64_t seed, uint64_t number) noexcept nogil:
    """Return one output of SplitMix64 (Steele, Lea and Flood 2014). The seed is mixed first, so any seeds will do."""
    return mixed(mixed(seed) + (number + 1) * 0x9e3779b97f4a7c15ULL)
