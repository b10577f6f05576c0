# The key that numpy.random.SeedSequence gives an engine, without the several microseconds that it takes.
#
# The hash is O'Neill's seed_seq_fe (2015), with the constants and the pool of four words that NumPy uses.
# NumPy promises never to change it, and tests/engines/test_interface.py compares the two.

from libc.stdint cimport uint32_t

from mcx._native.kernels cimport u128


cdef inline uint32_t _scramble(uint32_t word, uint32_t* multiplier, uint32_t step) noexcept nogil:
    """One use of a hash whose multiplier changes each time."""
    word ^= multiplier[0]
    multiplier[0] *= step
    word *= multiplier[0]
    return word ^ word >> 16


cdef inline void fill_pool(u128 seed, uint32_t* pool) noexcept nogil:
    """Hash each 32 bits of the seed into a word of the pool, then mix every word into every other."""
    cdef uint32_t blend, multiplier = 0x43B0D7E5U, step = 0x931E8875U
    cdef int giver, taker
    for giver in range(4):
        pool[giver] = _scramble(<uint32_t>(seed >> 32 * giver), &multiplier, step)
    for giver in range(4):
        for taker in range(4):
            if taker != giver:
                blend = 0xCA01F9DDU * pool[taker] - 0x4973F715U * _scramble(pool[giver], &multiplier, step)
                pool[taker] = blend ^ blend >> 16


cdef inline u128 key_of_pool(const uint32_t* pool) noexcept nogil:
    """The first 128 bits of `generate_state`."""
    cdef uint32_t multiplier = 0x8B51F9DDU
    cdef u128 key = 0
    cdef int k
    for k in range(4):
        key |= <u128>_scramble(pool[k], &multiplier, 0x58F38DEDU) << 32 * k
    return key
