"""The classic engines: a sequence of integer outputs behind NumPy's BitGenerator interface."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint16_t, uint32_t
from libc.string cimport memmove

from mcx._native.buffers cimport words_of
from mcx._native.engines.lock cimport EngineLock
from mcx._native.simd.kernels cimport PAD, kernels

import numpy as np

cnp.import_array()


cdef enum:
    MOST_SKIPS = 64  # skipped outputs in a row; fewer than one in three is skipped, unless the engine is stuck
    BETWEEN_SIGNAL_CHECKS = 1 << 18  # outputs between checks for Ctrl-C


cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(unsigned long long)


cdef inline void _join(size_t n, uint64_t* out, const uint64_t* digits, size_t count, int bits) noexcept nogil:
    """Join digits into n words of `count` digits each, the first highest. The last loses the bits that do not fit."""
    cdef int last_bits = 64 - (count - 1) * bits
    cdef uint64_t word
    cdef size_t i, k
    for i in range(n):
        word = 0
        for k in range(count - 1):
            word = word << bits | digits[i * count + k]
        out[i] = word << last_bits | digits[i * count + count - 1] >> (bits - last_bits)


cdef class Core:
    """A recurrence and its state. A subclass gives the outputs, and describes their range.

    By default a uniform is one output over the end of that range, and a 64-bit word is made of the
    leading digits of several. An output past the last whole digit is skipped, so words are unbiased.
    """

    cdef int describe(self, object least, object end, bint weak_low_bits) except -1:
        """Declare that the outputs are uniform on [least, end), and choose how many bits to take from each."""
        count = end - least
        cdef int bits = count.bit_length() - 1
        # With an even modulus the low bits have short periods, so only the top half is used.
        if weak_low_bits:
            bits = (bits + 1) // 2
        elif count & (count - 1):
            bits -= 4  # so that few are skipped
        bits = min(max(bits, 1), 32)
        self.digits = (64 + bits - 1) // bits
        self.digit_bits = (64 + self.digits - 1) // self.digits
        self.least, self.divisor = least, max(count >> self.digit_bits, 1)
        numerator, denominator = (1 / end).as_integer_ratio()
        self.inverse = Inverse(1 / end, (denominator - numerator * end) / (denominator * end))
        return 0

    def next_outputs(self, size_t count):
        """Return the next outputs of a core that belongs to no engine. This takes no lock."""
        outputs = np.empty(count, np.uint64)
        self.raws(count, words_of(outputs))
        return outputs

    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil:
        """Write the next n integer outputs. Every subclass overrides this."""
        cdef size_t i
        for i in range(n):
            out[i] = 0

    cdef void uniforms(self, size_t n, double* out) noexcept nogil:
        """Write the next n outputs as uniforms in [0, 1)."""
        self.raws(n, <uint64_t*>out)
        kernels.ratios(n, out, <uint64_t*>out, self.inverse)

    cdef void add_uniforms(self, size_t n, double* sums, bint wrap) noexcept nogil:
        """Add at most CHUNK uniforms to the sums, modulo 1 if `wrap` is set."""
        cdef double terms[CHUNK]
        self.uniforms(n, terms)
        kernels.add_ratios(n, sums, terms, wrap)

    cdef size_t _to_digits(self, size_t n, uint64_t* outputs, int* skips) noexcept nogil:
        """Replace padded outputs by their digits, and return how many digits there are.

        `skips` carries the number of consecutive skipped outputs from one call to the next.
        """
        cdef uint16_t excessive[CHUNK + PAD]
        cdef uint64_t least = self.least, divisor = self.divisor, base = 1ULL << self.digit_bits
        cdef size_t i, j, kept = 0, first = 0
        cdef int shift = 0
        # `leading_digits` needs outputs below 2^51, and their range is less than twice divisor * base.
        if divisor * (base / 2) >> 49:  # too wide for doubles
            if least == 0 and divisor & (divisor - 1) == 0:
                shift = trailing_zeros(divisor)
            else:
                for i in range(n):
                    outputs[i] = (outputs[i] - least) // divisor
            least, divisor = 0, 1
        cdef size_t count = kernels.leading_digits(n, outputs, shift, least, divisor, base, excessive)
        for j in range(count + 1):
            i = excessive[j] if j < count else n
            if i > first:
                if kept < first:
                    memmove(outputs + kept, outputs + first, 8 * (i - first))
                kept, skips[0] = kept + i - first, 0
            if j < count:
                first, skips[0] = i + 1, skips[0] + 1
                if skips[0] == MOST_SKIPS:
                    outputs[kept], kept, skips[0] = base - 1, kept + 1, 0
        return kept

    cdef size_t words(self, size_t n, uint64_t* out) noexcept nogil:
        """Write n uniform 64-bit words, and return the number of outputs that they consumed."""
        # Fewer than 64 digits of an incomplete word are carried over from one chunk to the next.
        cdef uint64_t staged[CHUNK + 64 + PAD]
        cdef size_t count, complete, have = 0, taken = 0, digits = self.digits
        cdef int skips = 0
        while n:
            count = min(<size_t>CHUNK, n * digits - have)
            self.raws(count, staged + have)
            have, taken = have + self._to_digits(count, staged + have, &skips), taken + count
            complete = have // digits
            if digits == 2:
                _join(complete, out, staged, 2, 32)
            elif digits == 3:
                _join(complete, out, staged, 3, 22)
            else:
                _join(complete, out, staged, digits, self.digit_bits)
            n, out, have = n - complete, out + complete, have - complete * digits
            memmove(staged, staged + complete * digits, 8 * have)
        return taken

    cdef unsigned int half(self, uint64_t* drawn) noexcept nogil:
        """Return 32 uniform bits, and add the number of outputs that they consumed to `drawn`."""
        cdef uint64_t word
        drawn[0] += self.words(1, &word)
        return word >> 32


cdef inline void _count(void* state, size_t n) noexcept nogil:
    cdef uint64_t* drawn = (<ClassicEngine>state).drawn
    drawn[0] += n


cdef inline void _raws(void* state, size_t n, uint64_t* out) noexcept nogil:
    (<ClassicEngine>state)._core.raws(n, out)
    _count(state, n)


cdef inline void _words(void* state, size_t n, uint64_t* out) noexcept nogil:
    _count(state, (<ClassicEngine>state)._core.words(n, out))


cdef inline void _uniforms(void* state, size_t n, double* out) noexcept nogil:
    (<ClassicEngine>state)._core.uniforms(n, out)
    _count(state, n)


cdef void draw_words(const bitgen_t* engine, size_t n, uint64_t* out) noexcept nogil:
    _words(engine.state, n, out)


cdef void draw_uniforms(const bitgen_t* engine, size_t n, double* out) noexcept nogil:
    _uniforms(engine.state, n, out)


cdef uint64_t _next_raw(void* state) noexcept nogil:
    cdef uint64_t value
    _raws(state, 1, &value)
    return value


cdef uint64_t _next_word(void* state) noexcept nogil:
    cdef uint64_t value
    _words(state, 1, &value)
    return value


cdef uint32_t _next_half(void* state) noexcept nogil:
    return (<ClassicEngine>state)._core.half((<ClassicEngine>state).drawn)


cdef double _next_uniform(void* state) noexcept nogil:
    cdef double value
    _uniforms(state, 1, &value)
    return value


@cython.no_gc_clear
cdef class ClassicEngine(BitGenerator):
    """The compiled part of every engine in mcx.engines but the default one."""

    def _install(self, Core core not None, Meter meter not None, seed_seq):
        """Start again from a core. Generators keep the lock and the pointers, so those are set once."""
        if self.lock is None or self._core is None:
            BitGenerator.__init__(self, seed_seq)
            self.lock, self._core, self.meter, self.drawn = EngineLock(), core, meter, &meter.drawn
            self._bitgen.state = <void*>self
            self._bitgen.next_uint64 = _next_word
            self._bitgen.next_uint32 = _next_half
            self._bitgen.next_double = _next_uniform
            self._bitgen.next_raw = _next_raw
        cdef EngineLock lock = <EngineLock?>self.lock
        with lock:
            self._core, self.meter, lock.meter, self.drawn = core, meter, meter, &meter.drawn
            with cython.critical_section(self):
                self._seed_seq = seed_seq

    def _sequence(self):
        """Return the seed sequence, which another thread may be replacing."""
        with cython.critical_section(self):
            return self._seed_seq

    def _fill(self, values):
        """Write the next outputs."""
        cdef uint64_t* out = words_of(values)
        cdef size_t done = 0, count, n = values.size
        with self.lock:
            while done < n:
                count = min(n - done, <size_t>BETWEEN_SIGNAL_CHECKS)
                with nogil:
                    _raws(<void*>self, count, out + done)
                done += count
                PyErr_CheckSignals()
