"""Advances NumPy's MT19937 and PCG64 in place, a tile at a time. Any other bit generator is called value by value.

Nothing is drawn ahead, so after every call the state is the one that NumPy would have left. A rejection sampler that
still owes n values needs at least n more attempts, so it can ask for that many at once.

The recurrences are Matsumoto and Nishimura's (1998) and O'Neill's, "PCG: a family of simple fast space-efficient
statistically good algorithms for random number generation" (2014).
"""

from libc.string cimport memcpy
from numpy.random.bit_generator cimport bitgen_t

from mcx._native.simd.kernels cimport PAD, TILE


cdef enum:
    FEW = 6  # values up to which single draws are quicker than a call of the vector kernels


cdef void _twister_halves(Twister* twister, size_t n, uint32_t* out) noexcept nogil:
    cdef size_t run, position
    while n:
        position = usable_position(twister)
        run = min(n, TWISTER_WORDS - position)
        kernels.temper(run, out, twister.key + position)
        twister.position = position + run
        n, out = n - run, out + run


cdef inline void _put_word(void* out, size_t i, uint64_t word) noexcept nogil:
    """Store a word at an address that may be aligned only for halves."""
    memcpy(<char*>out + 8 * i, &word, 8)


cdef void _pcg_words(const State* state, size_t n, void* out) noexcept nogil:
    """Step the odd and the even states side by side, two steps at a time, so that their multiplications overlap."""
    cdef u128 increment = pcg_number(state, 1), even = pcg_number(state, 0)
    cdef u128 odd = even * PCG_MULTIPLIER + increment
    cdef u128 square = PCG_MULTIPLIER * PCG_MULTIPLIER, leap = increment * PCG_MULTIPLIER + increment
    cdef size_t i
    for i in range(n // 2):
        even = even * square + leap
        _put_word(out, 2 * i, pcg_output(odd))
        _put_word(out, 2 * i + 1, pcg_output(even))
        odd = odd * square + leap
    if n % 2:
        _put_word(out, n - 1, pcg_output(odd))
    pcg_store(state, odd if n % 2 else even)


cdef void fill_halves(const State* state, size_t n, uint32_t* out) noexcept nogil:
    cdef bitgen_t bits = state.bits[0]
    cdef size_t pairs, done = 0
    if state.twister == NULL and state.pcg == NULL:
        for done in range(n):
            out[done] = bits.next_uint32(bits.state)
        return
    if n > FEW and state.twister != NULL:
        _twister_halves(state.twister, n, out)
        return
    if n > FEW and state.pcg != NULL:
        if state.pcg.has_half:
            out[0], done = next_half(state), 1
        pairs = (n - done) // 2
        _pcg_words(state, pairs, out + done)  # the lower half of a word comes first
        done += 2 * pairs
        state.pcg.half = out[done - 1]  # NumPy's `state` still shows a half that has been used
    while done < n:
        out[done] = next_half(state)
        done += 1


cdef void fill_words(const State* state, size_t n, uint64_t* out) noexcept nogil:
    cdef bitgen_t bits = state.bits[0]
    cdef size_t i
    if n > FEW and state.pcg != NULL:
        _pcg_words(state, n, out)
    elif n > FEW and state.twister != NULL:
        _twister_halves(state.twister, 2 * n, <uint32_t*>out)
        for i in range(n):
            out[i] = out[i] << 32 | out[i] >> 32
    else:
        for i in range(n):
            out[i] = bits.next_uint64(bits.state)


cdef void fill_uniforms(const State* state, size_t n, double* out) noexcept nogil:
    cdef uint64_t words[TILE + PAD]
    cdef bitgen_t bits = state.bits[0]
    cdef size_t i
    if n > FEW and state.twister != NULL:
        _twister_halves(state.twister, 2 * n, <uint32_t*>words)
        kernels.twister_uniforms(n, out, <uint32_t*>words)
    elif n > FEW and state.pcg != NULL:
        _pcg_words(state, n, words)
        kernels.top_bits_uniforms(n, out, words)
    else:
        for i in range(n):
            out[i] = bits.next_double(bits.state)
