"""Sobol's sequence, with a nested uniform scramble (Owen 1995) that a hash stands in for (Burley 2020).

The direction numbers are those of Joe and Kuo (2008), whose licence is in LICENSE. write_sobol_table.py describes the
file that holds them. The points come in Gray code order, so every aligned block of 2^m of them is a net.

A linear scramble gives a mean the same variance, but from rare large errors: for exp(x) on 1,024 points, the 95%
interval from 16 replicates then covers half of the time. With this scramble, in simd/sobol.h, it covers 95%.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mcx._native.buffers cimport doubles_of, halves_of
from mcx._native.estimators.keys cimport key_of, trailing_zeros
from mcx._native.simd.kernels cimport PAD, TILE, kernels

import functools
import os

import numpy as np

cnp.import_array()

cdef enum:
    DIGITS = 52  # So many digits and a final 1 fill a double.
    LEADING = 32  # The digits that the hash scrambles. The others are 0 in the first 2^32 points, before scrambling.
    LONGEST_ENTRY = 22  # The most bytes that one dimension takes in the file.
    SPAN = 512  # The coordinates that are scrambled at a time, which with their keys stay in the first cache.

MOST_DIMENSIONS = 21201
MOST_POINTS = 2**52


cdef uint64_t read_bits(const uint8_t* data, size_t* position, int width) noexcept:
    cdef uint64_t value = 0
    cdef int k
    for k in range(width):
        value |= <uint64_t>(data[position[0] >> 3] >> (position[0] & 7) & 1) << k
        position[0] += 1
    return value


@functools.lru_cache(maxsize=4)
def directions(size_t d):
    """Return the direction numbers, of shape (2, 52, d): their leading digits in reverse, then the others in order."""
    with open(os.path.join(os.path.dirname(__file__), "sobol.bin"), "rb") as file:
        data = file.read(LONGEST_ENTRY * d).ljust(LONGEST_ENTRY * d, b"\0")
    table = np.empty((2, DIGITS, d), np.uint32)
    cdef uint32_t* out = halves_of(table)
    cdef uint64_t v[DIGITS]
    cdef uint64_t inner = 0
    cdef size_t j, position = 0
    cdef int i, k, degree
    for j in range(d):
        degree = DIGITS
        if j:
            degree = read_bits(data, &position, 5)
            inner = read_bits(data, &position, degree - 1)
        for k in range(degree):
            v[k] = (2 * read_bits(data, &position, k if j else 0) + 1) << (DIGITS - 1 - k)
        for k in range(degree, DIGITS):
            v[k] = v[k - degree] ^ v[k - degree] >> degree
            for i in range(1, degree):
                v[k] ^= v[k - i] * (inner >> (degree - 1 - i) & 1)
        for k in range(DIGITS):
            out[k * d + j] = 0
            for i in range(LEADING):
                out[k * d + j] |= (v[k] >> (DIGITS - 1 - i) & 1) << i
            out[(DIGITS + k) * d + j] = v[k] & ((1 << (DIGITS - LEADING)) - 1)
    table.flags.writeable = False
    return table


cdef void start_at(uint64_t index, uint32_t* state, const uint32_t* columns, size_t d) noexcept nogil:
    cdef uint64_t code = index ^ index >> 1
    cdef size_t j
    for j in range(d):
        state[j] = 0
    while code:
        for j in range(d):
            state[j] ^= columns[trailing_zeros(code) * d + j]
        code &= code - 1


cdef void step_on(uint64_t index, size_t rows, uint32_t* state, const uint32_t* columns, size_t d) noexcept nogil:
    """Given the digits of point `index` in the first row of `state`, write those of the following rows."""
    cdef const uint32_t* column
    cdef uint32_t digits
    cdef size_t i, j
    if d < 8:  # A row is too short for the compiler's vectors, so each coordinate stays in a register instead.
        for j in range(d):
            digits = state[j]
            for i in range(1, rows):
                digits ^= columns[trailing_zeros(index + i) * d + j]
                state[i * d + j] = digits
        return
    for i in range(1, rows):
        column = columns + trailing_zeros(index + i) * d
        for j in range(d):
            state[i * d + j] = state[(i - 1) * d + j] ^ column[j]


@cython.final
cdef class Sobol:
    """One scrambled sequence in d dimensions. It has no state, so threads may share it."""

    cdef readonly size_t d
    cdef readonly uint64_t seed
    cdef object table

    def __init__(self, d, uint64_t seed):
        if not 1 <= d <= MOST_DIMENSIONS:
            raise ValueError(f"d must be from 1 to {MOST_DIMENSIONS}, not {d}")
        self.d, self.seed, self.table = d, seed, directions(d)

    def __reduce__(self):
        return Sobol, (self.d, self.seed)

    def points(self, first, count):
        """Return `count` points from number `first` on, as rows. Each coordinate is (k + 1/2) / 2^52 for some k."""
        if not 0 <= first <= first + count <= MOST_POINTS:
            raise ValueError(f"a Sobol sequence has 2**52 points, so not {count} from number {first} on")
        cdef const uint32_t* columns = halves_of(self.table)
        cdef size_t d = self.d, n = count, rows = max(min(SPAN // d, n), 1), span = rows * d, i, j, k, size
        points, scratch = np.empty((n, d)), np.empty(4 * span + PAD, np.uint32)
        cdef double* out = doubles_of(points)
        cdef uint32_t* state = halves_of(scratch)
        cdef uint32_t* keys = state + span
        cdef uint64_t start = first, word
        with nogil:
            for j in range(d):
                word = key_of(self.seed, 2 * j)
                keys[j], keys[span + j] = <uint32_t>word, word >> 32 | 1
                keys[2 * span + j] = <uint32_t>key_of(self.seed, 2 * j + 1)
            for k in range(3):
                for j in range(d, span):
                    keys[k * span + j] = keys[k * span + j - d]
            start_at(start, state, columns, d)
            i = 0
            while i < n:
                size = min(rows, n - i)
                step_on(start + i, size, state, columns, d)
                j = 0
                while j < size * d:
                    kernels.sobol_scramble(min(size * d - j, <size_t>TILE), out + i * d + j, state + j, keys + j, span)
                    j += TILE
                i += size
                if i < n:
                    for j in range(d):
                        state[j] = state[span - d + j] ^ columns[trailing_zeros(start + i) * d + j]
            if (start + n) > (<uint64_t>1) << LEADING:
                for i in range(n):
                    start_at(start + i, state, columns + DIGITS * d, d)
                    for j in range(d):
                        word = <uint64_t>(out[i * d + j] * 2.0**52) ^ state[j]
                        out[i * d + j] = (word + 0.5) * 2.0**-52
        return points
