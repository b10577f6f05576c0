"""An extensible rank-1 lattice, with a random shift (Cranley and Patterson 1976) and the tent map (Hickernell 2002).

Point i is the fractional part of the shift plus the generating vector times the radical inverse of i in base 2. Every
aligned block of 2^m points is therefore a shifted lattice rule. The arithmetic is exact, on fractions of 64 bits.

write_lattice_table.py constructs the generating vector, for 1,024 dimensions and up to 2^20 points. Its further
components and bits are pseudo-random. Means stay unbiased there, doubling the points never raises their variance, and
on average over such choices it halves the variance.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint32_t, uint64_t

from mcx._native.buffers cimport doubles_of, halves_of, words_of
from mcx._native.estimators.keys cimport key_of, trailing_zeros
from mcx._native.simd.kernels cimport unit

import functools
import os

import numpy as np

cnp.import_array()

cdef enum:
    TABLED_BITS = 20

MOST_POINTS = 2**52


@functools.lru_cache(maxsize=4)
def generating_vector(size_t d):
    with open(os.path.join(os.path.dirname(__file__), "lattice.bin"), "rb") as file:
        table = np.frombuffer(file.read(4 * d), np.uint32).copy()
    vector = np.empty(d, np.uint64)
    cdef const uint32_t* tabled = halves_of(table)
    cdef uint64_t* z = words_of(vector)
    cdef size_t j, known = len(table)
    for j in range(d):
        z[j] = key_of(0, j) << TABLED_BITS | tabled[j] if j < known else key_of(0, j) | 1
    vector.flags.writeable = False
    return vector


cdef uint64_t radical_inverse(uint64_t index) noexcept nogil:
    cdef uint64_t fraction = 0
    while index:
        fraction |= 0x8000000000000000ULL >> trailing_zeros(index)
        index &= index - 1
    return fraction


cdef inline double coordinate(uint64_t x, uint64_t folds) noexcept nogil:
    """Return x as a uniform, after the tent map 1 - |2 x - 1| if `folds` is 1."""
    return unit(x << folds ^ -(x >> 63 & folds))


@cython.final
cdef class Lattice:
    """One shifted lattice sequence in d dimensions. It has no state, so threads may share it.

    The tent map makes a function periodic, as a lattice needs. It is left out on the axes listed in `periodic`.
    """

    cdef readonly size_t d
    cdef readonly uint64_t seed
    cdef readonly tuple periodic
    cdef object vector

    def __init__(self, d, uint64_t seed, tuple periodic not None = ()):
        if d < 1 or (periodic and not 0 <= min(periodic) <= max(periodic) < d):
            raise ValueError(f"d must be at least 1, and above each of the periodic axes, not {d}")
        self.d, self.seed, self.periodic, self.vector = d, seed, periodic, generating_vector(d)

    def __reduce__(self):
        return Lattice, (self.d, self.seed, self.periodic)

    def points(self, first, count):
        """Return `count` points from number `first` on, as rows. Each coordinate is (k + 1/2) / 2^52 for some k."""
        if not 0 <= first <= first + count <= MOST_POINTS:
            raise ValueError(f"a lattice sequence has 2**52 points, so not {count} from number {first} on")
        cdef size_t d = self.d, n = count, i, j
        points, scratch = np.empty((n, d)), np.empty(2 * d, np.uint64)
        cdef double* out = doubles_of(points)
        cdef const uint64_t* z = words_of(self.vector)
        cdef uint64_t* shifts = words_of(scratch)
        cdef uint64_t* folds = shifts + d
        cdef uint64_t start = first, fraction = radical_inverse(start)
        for j in range(d):
            shifts[j], folds[j] = key_of(self.seed, j), 1
        for j in self.periodic:
            folds[j] = 0
        with nogil:
            for i in range(n):
                for j in range(d):
                    out[i * d + j] = coordinate(fraction * z[j] + shifts[j], folds[j])
                # Adding 1 to the index flips its trailing ones and the zero above them.
                fraction ^= <uint64_t>(<int64_t>0x8000000000000000ULL >> trailing_zeros(start + i + 1))
        return points
