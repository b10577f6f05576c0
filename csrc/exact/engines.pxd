from libc.stdint cimport int64_t, uint32_t, uint64_t

from mcx._native.exact.state cimport State, Twister
from mcx._native.simd.kernels cimport TWISTER_WORDS, kernels, u128, unlikely


cdef extern from * nogil:
    """
    #define MCX_PCG_MULTIPLIER ((mcx_u128)0x2360ed051fc65da4u << 64 | 0x4385df649fccf645u)
    """
    const u128 PCG_MULTIPLIER "MCX_PCG_MULTIPLIER"


# Each of these writes exactly the n values that as many single draws would give. n is at most TILE.
cdef void fill_halves(const State* state, size_t n, uint32_t* out) noexcept nogil
cdef void fill_words(const State* state, size_t n, uint64_t* out) noexcept nogil
cdef void fill_uniforms(const State* state, size_t n, double* out) noexcept nogil


cdef inline size_t usable_position(Twister* twister) noexcept nogil:
    """Return the place of the next word, after a twist if the key is used up.

    Callers keep this value, and do not read the position again: NumPy lets another thread set it without the lock.
    """
    cdef size_t position = twister.position
    if unlikely(position >= TWISTER_WORDS):
        kernels.twist(twister.key)
        return 0
    return position


cdef inline uint32_t twister_next(Twister* twister) noexcept nogil:
    cdef size_t position = usable_position(twister)
    cdef uint32_t y = twister.key[position]
    twister.position = position + 1
    y ^= y >> 11
    y ^= y << 7 & 0x9D2C5680U
    y ^= y << 15 & 0xEFC60000U
    return y ^ y >> 18


cdef inline u128 pcg_number(const State* state, int which) noexcept nogil:
    """Return PCG64's state, for which = 0, or its increment."""
    cdef const uint64_t* words = state.pcg.words + 2 * which
    return <u128>words[1 - state.low_word] << 64 | words[state.low_word]


cdef inline void pcg_store(const State* state, u128 value) noexcept nogil:
    state.pcg.words[state.low_word], state.pcg.words[1 - state.low_word] = <uint64_t>value, <uint64_t>(value >> 64)


cdef inline uint64_t pcg_output(u128 value) noexcept nogil:
    """XSL RR: fold the state's halves together, and rotate them by its top six bits."""
    cdef uint64_t folded = <uint64_t>(value >> 64) ^ <uint64_t>value
    cdef unsigned int turn = <unsigned int>(value >> 122)
    return folded >> turn | folded << (-turn & 63)


cdef inline uint64_t pcg_next(const State* state) noexcept nogil:
    cdef u128 value = pcg_number(state, 0) * PCG_MULTIPLIER + pcg_number(state, 1)
    pcg_store(state, value)
    return pcg_output(value)


cdef inline uint32_t next_half(const State* state) noexcept nogil:
    """Draw 32 bits."""
    cdef uint64_t word
    if state.twister != NULL:
        return twister_next(state.twister)
    if state.pcg == NULL:
        return state.bits.next_uint32(state.bits.state)
    if state.pcg.has_half:
        state.pcg.has_half = 0
        return state.pcg.half
    word = pcg_next(state)
    state.pcg.has_half, state.pcg.half = 1, word >> 32
    return <uint32_t>word


cdef inline uint64_t next_word(const State* state) noexcept nogil:
    """Draw 64 bits."""
    cdef uint64_t high
    if state.twister != NULL:
        high = twister_next(state.twister)
        return high << 32 | twister_next(state.twister)
    return pcg_next(state) if state.pcg != NULL else state.bits.next_uint64(state.bits.state)


cdef inline double next_uniform(const State* state) noexcept nogil:
    """Draw a multiple of 2^-53 in [0, 1)."""
    cdef uint64_t bits
    if state.twister != NULL:
        bits = <uint64_t>(twister_next(state.twister) >> 5) << 26
        bits |= twister_next(state.twister) >> 6
    elif state.pcg != NULL:
        bits = pcg_next(state) >> 11
    else:
        return state.bits.next_double(state.bits.state)
    return <double><int64_t>bits * (1.0 / 9007199254740992.0)
