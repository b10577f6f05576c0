"""The outputs of a linear recurrence modulo m.

A recurrence makes a block of outputs at a time. At first it steps through each. Once it has done
as much work as a table takes, it builds one, and then leaps: see simd/engines/congruential.h.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from mcx._native.buffers cimport words_of
from mcx._native.engines.modular cimport POWER_OF_TWO, divide, leading_zeros, modulus_of, mul_add
from mcx._native.simd.kernels cimport ADDED, MOST_TERMS, PAD, RATIOS, WORDS, WRAPPED, kernels, u128

import math

import numpy as np

cnp.import_array()


cdef double BELOW_ONE = 1 - 2.0 ** -53


cdef inline double _wide_ratio(const Modulus* m, uint64_t x) noexcept nogil:
    """Return x / m, correctly rounded except that it stays below 1. The modulus may not be a power of two."""
    if x == 0:
        return 0
    cdef int zeros = leading_zeros(x)
    cdef uint64_t rest, scale_bits = <uint64_t>(1023 - 63 + 64 - m.bits - zeros) << 52
    cdef uint64_t quotient = divide(m, <u128>(x << zeros) << 63, &rest)
    cdef double scale
    memcpy(&scale, &scale_bits, 8)
    # The quotient has at least 63 bits. Whatever is cut from it only has to break a tie.
    return min(<double><int64_t>(quotient >> 1 | (quotient & 1) | (rest != 0)) * 2 * scale, BELOW_ONE)


@cython.final
cdef class Recurrence(Core):
    """A linear recurrence modulo m: a linear congruential, multiple recursive or matrix generator.

    Each step takes the last `order` outputs, oldest first, to as many new ones as `rows` has: one, or `order`. The last
    `pending` of the numbers in `state` have yet to be given out.
    """

    def __init__(self, rows not None, constant, m, state, size_t pending=0):
        if self.memory is not None:
            raise TypeError("a core is initialised once")
        self.m, self.constant = modulus_of(m), constant
        self.width, self.order = rows.shape
        if self.width not in (1, self.order) or len(state) != self.order or pending >= self.width:
            raise ValueError("the state does not match the rows")
        self.describe(int(self.order == 1 and constant == 0 and m % 2 and m > 2), m, m % 2 == 0)
        # These are the moduli for which `kernels.ratios` rounds correctly.
        self.small = self.m.kind == POWER_OF_TWO or self.m.bits <= 50

        places = np.argwhere(rows).astype(np.uint64).ravel()
        self.terms = len(places) // 2
        # The kernels take four vectors abreast, which is up to 32 outputs. A longer block spreads the cost of each
        # leap, but needs a larger table. Its length changes no output.
        stride = math.lcm(self.width, 32)
        self.block = (max(<size_t>256, self.order) + stride - 1) // stride * stride
        self._choose_method(m)
        cdef size_t span = self.order + self.block
        cdef size_t entries = 0 if self.method == STEPS else (1 + self.order * self.leap.pieces) * self.block
        blank = np.zeros(8 + entries + 2 * span, np.uint64)
        self.memory = np.concatenate([rows[rows != 0], places, blank])
        cdef uint64_t* memory = words_of(self.memory)
        self.factors, self.places = &memory[0], &memory[self.terms]
        self.table = <uint64_t*>((<size_t>&memory[3 * self.terms] + 63) // 64 * 64)
        self.values, self.spare = self.table + entries, self.table + entries + span
        self.leap.table = self.table
        for k, number in enumerate(state):
            self.values[self.block + <size_t>k] = number
        self.next = span - pending

    cdef int _choose_method(self, m) except -1:
        """Choose the fastest `Method` that is exact for this modulus and order."""
        self.leap.block, self.leap.order, self.leap.pieces = self.block, self.order, 1
        self.leap.greatest, self.leap.inverse = self.m.greatest, self.inverse
        # A term of a leap takes about an eighth of the time of a term of a step.
        cdef size_t most = min(<size_t>MOST_TERMS, 8 * self.terms // self.width)
        self.method = WIDE if self.order == 1 else STEPS
        if self.m.kind == POWER_OF_TWO:
            self.method = BINARY if self.order <= most else STEPS
            return 0
        for pieces in range(1, most // self.order + 1):
            bits = (self.m.bits + pieces - 1) // pieces
            # Each term is below 2^bits * m. The kernel adds them in doubles, in which their sum must stay exact.
            if ((<object>(self.order * pieces) << bits) + 2) * m <= 1 << 52:
                self.method, self.leap.pieces, self.leap.limb_bits = NARROW, pieces, bits
                break
        return 0

    def read(self):
        """Return the state, and how many of its numbers are pending."""
        cdef size_t end = self.order + (self.next + self.width - 1 - self.order) // self.width * self.width
        return [self.values[k] for k in range(end - self.order, end)], end - self.next

    cdef void _step_through(self, uint64_t* values, uint64_t constant) noexcept nogil:
        """Fill in the block that follows the first `order` values."""
        cdef Modulus m = self.m
        cdef uint64_t* made
        cdef size_t t, first = 0
        for t in range(self.block):
            values[self.order + t] = constant
        while first < self.block:
            for t in range(self.terms):
                made = values + first + self.order + self.places[2 * t]
                made[0] = mul_add(&m, self.factors[t], values[first + self.places[2 * t + 1]], made[0])
            first += self.width

    cdef void _tabulate(self) noexcept nogil:
        """Build the table for leaps.

        Row 0 is the block that follows a state of zeros. Each other row follows a single limb, with no constant.
        """
        cdef size_t j, row, pieces = self.leap.pieces
        cdef uint64_t* outputs = self.spare + self.order
        cdef double greatest = <double>self.m.greatest, x
        for row in range(1 + self.order * pieces):
            memset(self.spare, 0, 8 * self.order)
            if row:
                self.spare[(row - 1) // pieces] = 1ULL << (row - 1) % pieces * self.leap.limb_bits
                if self.method == NARROW:
                    self.spare[(row - 1) // pieces] %= self.m.greatest + 1
            self._step_through(self.spare, 0 if row else self.constant)
            if self.method != NARROW:
                for j in range(self.block):
                    self.table[row * self.block + j] = outputs[j] << (
                        64 - self.m.bits if row == 0 and self.method == BINARY else 0
                    )
                continue
            for j in range(self.block):
                x = <double><int64_t>outputs[j]
                x -= greatest / 2 if row == 0 else greatest + 1 if 2 * x > greatest else 0
                (<double*>self.table)[row * self.block + j] = x

    cdef bint can_leap(self) noexcept nogil:
        return self.method != STEPS and self.stepped > self.order * self.leap.pieces

    cdef void _leap(self, size_t blocks, void* out, Form form) noexcept nogil:
        cdef size_t k
        if self.method == BINARY:
            kernels.leap_binary(&self.leap, self.values + self.block, blocks, out, form)
        elif self.method == NARROW:
            kernels.leap_narrow(&self.leap, self.values + self.block, blocks, out, form)
        else:
            for k in range(blocks):
                self._leap_wide(<uint64_t*>out + k * self.block if form == WORDS else self.spare)
                if form == RATIOS:
                    self._divide(self.block, <double*>out + k * self.block, self.spare)

    cdef void _leap_wide(self, uint64_t* out) noexcept nogil:
        cdef Modulus m = self.m
        cdef const uint64_t* table = self.table
        cdef size_t j, block = self.block
        cdef uint64_t x = self.values[block]
        for j in range(block):
            out[j] = mul_add(&m, table[block + j], x, table[j])
        self.values[block] = out[block - 1]

    cdef void _refill(self) noexcept nogil:
        memmove(self.values, self.values + self.block, 8 * self.order)
        if self.can_leap():
            self._leap(1, self.spare, WORDS)
            memcpy(self.values + self.order, self.spare, 8 * self.block)
        else:
            self._step_through(self.values, self.constant)
            if self.method != STEPS and self.stepped == self.order * self.leap.pieces:
                self._tabulate()
            self.stepped += 1

    cdef void _divide(self, size_t n, double* out, const uint64_t* x) noexcept nogil:
        cdef Modulus m = self.m
        cdef size_t i, in_vectors = n // PAD * PAD
        if self.small:
            kernels.ratios(n, out, x, self.inverse)
            return
        for i in range(in_vectors if in_vectors and kernels.wide_ratios(in_vectors, out, x, self.inverse) else 0, n):
            out[i] = _wide_ratio(&m, x[i])

    cdef void _give(self, size_t n, uint64_t* out, Form form) noexcept nogil:
        """Write the next n outputs in the given form, leaping over entire blocks where the table allows it."""
        cdef size_t count, next, end = self.order + self.block
        while n:
            next = self.next
            if next >= end and n >= self.block and self.can_leap() and (form < ADDED or self.method == NARROW):
                count = n // self.block * self.block
                self._leap(n // self.block, out, form)
            else:
                if next >= end:
                    self._refill()
                    next = self.order
                count = min(n, end - next)
                self.next = next + count
                if form == WORDS:
                    memcpy(out, self.values + next, 8 * count)
                else:
                    self._divide(count, <double*>(out if form == RATIOS else self.spare), self.values + next)
                if form >= ADDED:
                    kernels.add_ratios(count, <double*>out, <double*>self.spare, form == WRAPPED)
            n, out = n - count, out + count

    cdef void raws(self, size_t n, uint64_t* out) noexcept nogil:
        self._give(n, out, WORDS)

    cdef void uniforms(self, size_t n, double* out) noexcept nogil:
        self._give(n, <uint64_t*>out, RATIOS)

    cdef void add_uniforms(self, size_t n, double* sums, bint wrap) noexcept nogil:
        self._give(n, <uint64_t*>sums, WRAPPED if wrap else ADDED)
