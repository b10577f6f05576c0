"""The cores whose outputs are plain bits: a shift register, the Mersenne Twister and Philox."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memmove

from mcx._native.buffers cimport halves_of, integers_of, words_of
from mcx._native.engines.classic_engine cimport CHUNK, Core
from mcx._native.engines.stream cimport philox4x64
from mcx._native.simd.kernels cimport PAD, TWISTER_WORDS, kernels

import numpy as np

cnp.import_array()


cdef inline void _flip(size_t n, uint64_t* words, const uint64_t* others) noexcept nogil:
    cdef size_t i
    for i in range(n):
        words[i] ^= others[i]


cdef inline uint64_t _bits_from(const uint64_t* run, size_t first) noexcept nogil:
    return run[first // 64] << first % 64 | run[first // 64 + 1] >> 1 >> (63 - first % 64)


cdef inline void _halves(size_t n, uint64_t* out, const uint64_t* run, size_t first) noexcept nogil:
    """Extract n outputs of 32 bits. The loop's shifts are constant, so that it vectorises."""
    cdef const uint64_t* words = run + first // 64
    cdef uint64_t word
    cdef size_t i
    for i in range(n // 2):
        word = words[i] << first % 64 | words[i + 1] >> 1 >> (63 - first % 64)
        out[2 * i], out[2 * i + 1] = word >> 32, <uint32_t>word
    out[n - 1] = _bits_from(run, first + 32 * (n - 1)) >> 32


@cython.final
cdef class ShiftRegister(Core):
    """A linear feedback shift register (Tausworthe generator).

    Each bit is the exclusive or of the bits `taps` places before it, and an output is `width` consecutive bits.

    Squaring a polynomial modulo 2 squares each of its terms. So runs of 2, 4, ... 64 bits follow the same recurrence as
    single bits do, and a word holds 64 lanes that each leap 64 steps.
    """

    cdef object lags, stream  # the arrays that own the memory of `taps` and `run`
    cdef const int64_t* taps
    cdef uint64_t* run  # a run of the bit stream, first bit highest, and then one word of padding
    cdef size_t count, degree, length, width
    cdef size_t next  # the index in `run` of the next bit to give out

    def __cinit__(self, taps, size_t width, bits):
        """Start from `bits`, the most recent bits of the stream, oldest first."""
        self.width, self.degree, self.count = width, len(bits), len(taps)
        if not (1 <= width <= 64 and 1 <= min(taps) and max(taps) == self.degree):
            raise ValueError("the bits do not match the taps")
        self.describe(0, <object>1 << width, False)
        # The doublings below need 2 * degree words. The other 256 spread the cost of a refill when the degree is small.
        self.length, self.next = 2 * self.degree + 256, self.degree
        self.lags, self.stream = np.array(sorted(taps), np.int64), np.zeros(self.length + 1, np.uint64)
        self.taps, self.run = integers_of(self.lags), words_of(self.stream)
        self.stream[:self.degree] = bits
        cdef size_t i
        cdef int doubling
        for doubling in range(6):
            self._extend(self.degree, 2 * self.degree)
            for i in range(self.degree):
                self.run[i] = self.run[2 * i] << (1 << doubling) | self.run[2 * i + 1]
        self._extend(self.degree, self.length)

    def read(self):
        """Return the most recent bits, as an int whose lowest bit is the newest."""
        end = self.next // 64 + 1
        packed = int.from_bytes(self.stream[(self.next - self.degree) // 64:end].astype(">u8").tobytes(), "big")
        return packed >> 64 * end - self.next & (<object>1 << self.degree) - 1

    cdef void _extend(self, size_t first, size_t end) noexcept nogil:
        cdef uint64_t* run = self.run
        cdef const int64_t* taps = self.taps
        cdef size_t i, t, count = self.count
        cdef size_t stretch = taps[0]  # words that do not depend on each other
        cdef uint64_t word
        # A pass for each tap vectorises, but a short stretch does not repay the calls. Both loops give the same words.
        while stretch >= 16 and first < end:
            stretch = min(stretch, end - first)
            memmove(run + first, run + first - taps[0], 8 * stretch)
            for t in range(1, count):
                _flip(stretch, run + first, run + first - taps[t])
            first += stretch
        for i in range(first, end):
            word = 0
            for t in range(count):
                word ^= run[i - taps[t]]
            run[i] = word

    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil:
        cdef uint64_t* run = self.run
        cdef size_t i, count, next = self.next, width = self.width, length = self.length, kept = self.degree + 1
        while n:
            if next + width > 64 * length:
                memmove(run, run + length - kept, 8 * kept)
                self._extend(kept, length)
                next -= 64 * (length - kept)
            count = min(n, (64 * length - next) // width)
            # A few outputs do not repay starting the vector loop. Both branches give the same outputs.
            if width == 32 and count > 16:
                _halves(count, out, run, next)
            else:
                for i in range(count):
                    out[i] = _bits_from(run, next + i * width) >> (64 - width)
            n, out, next = n - count, out + count, next + count * width
        self.next = next


@cython.final
cdef class Twister(Core):
    """MT19937. Its words, halves and uniforms are made as NumPy makes them."""

    cdef uint32_t key[TWISTER_WORDS]
    cdef size_t next

    def __cinit__(self, key, size_t next):
        if key.size != TWISTER_WORDS or next > TWISTER_WORDS:
            raise ValueError("the key or the position is out of range")
        memmove(self.key, halves_of(key), 4 * TWISTER_WORDS)
        self.next = next

    def read(self):
        """Return the state vector, which NumPy calls the key, and the position in it."""
        key = np.empty(TWISTER_WORDS, np.uint32)
        memmove(halves_of(key), self.key, 4 * TWISTER_WORDS)
        return key, self.next

    def twist(self, size_t times):
        """Replace the key, and keep the position."""
        for _ in range(times):
            kernels.twist(self.key)

    cdef void _tempered(self, size_t n, uint32_t* out) noexcept nogil:
        """Write the next n tempered outputs."""
        cdef size_t count, next = self.next
        while n:
            if next >= TWISTER_WORDS:
                kernels.twist(self.key)
                next = 0
            count = min(n, TWISTER_WORDS - next)
            kernels.temper(count, out, self.key + next)
            n, out, next = n - count, out + count, next + count
        self.next = next

    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil:
        cdef uint32_t halves[CHUNK + PAD]
        cdef size_t i, count
        while n:
            count = min(n, <size_t>CHUNK)
            self._tempered(count, halves)
            for i in range(count):
                out[i] = halves[i]
            n, out = n - count, out + count

    cdef inline void _pairs(self, size_t n, uint64_t* out, bint as_uniforms) noexcept nogil:
        cdef uint32_t halves[2 * CHUNK + PAD]
        cdef size_t i, count
        while n:
            count = min(n, <size_t>CHUNK)
            self._tempered(2 * count, halves)
            if as_uniforms:
                kernels.twister_uniforms(count, <double*>out, halves)
            else:
                for i in range(count):
                    out[i] = (<uint64_t*>halves)[i] << 32 | (<uint64_t*>halves)[i] >> 32
            n, out = n - count, out + count

    cdef void uniforms(self, size_t n, double* out) noexcept nogil:
        self._pairs(n, <uint64_t*>out, True)

    cdef size_t words(self, size_t n, uint64_t* out) noexcept nogil:
        self._pairs(n, out, False)
        return 2 * n

    cdef unsigned int half(self, uint64_t* drawn) noexcept nogil:
        cdef uint32_t half
        self._tempered(1, &half)
        return half


@cython.final
cdef class Counter(Core):
    """The counter-based generator Philox4x64-10. As in NumPy, the counter goes up by 1 before each four words."""

    cdef uint64_t key[2]
    cdef uint64_t counter[4]
    cdef uint64_t made[4]
    cdef size_t next

    def __cinit__(self, key, position):
        """Start at `position`, which counts the words since the counter was 0."""
        for k in range(2):
            self.key[k] = key >> 64 * k & 0xFFFFFFFFFFFFFFFF
        for k in range(4):
            self.counter[k] = position >> 2 >> 64 * k & 0xFFFFFFFFFFFFFFFF
        cdef uint64_t skipped[4]
        self.next = 4
        self.raws(position % 4, skipped)

    def read(self):
        """Return the key and the position."""
        counter = sum([<object>self.counter[k] << 64 * k for k in range(4)])
        return <object>self.key[1] << 64 | <object>self.key[0], (4 * counter - 4 + self.next) % (<object>1 << 258)

    cdef inline void _next_four(self, uint64_t* out) noexcept nogil:
        cdef int k
        for k in range(4):
            self.counter[k] += 1
            if self.counter[k]:
                break
        for k in range(4):
            out[k] = self.counter[k]
        philox4x64(out, self.key)

    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil:
        cdef size_t i = 0, next = self.next
        while i < n:
            if next >= 4 and n - i >= 4:
                self._next_four(out + i)
                i += 4
                continue
            if next >= 4:
                self._next_four(self.made)
                next = 0
            out[i] = self.made[next]
            i, next = i + 1, next + 1
        self.next = next

    cdef void uniforms(self, size_t n, double* out) noexcept nogil:
        cdef size_t i
        self.raws(n, <uint64_t*>out)
        for i in range(n):
            out[i] = <long long>((<uint64_t*>out)[i] >> 11) * 2.0 ** -53

    cdef size_t words(self, size_t n, uint64_t* out) noexcept nogil:
        self.raws(n, out)
        return n
