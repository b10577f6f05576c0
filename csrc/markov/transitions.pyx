"""The rows of a transition matrix, as tables in which one word picks the next state."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

from mcx._native.buffers cimport doubles_of, halves_of, integers_of, words_of
from mcx._native.discrete.alias cimport make_table

import numpy as np

cnp.import_array()


cdef inline int _bits_for(size_t count) noexcept:
    cdef int bits = 1
    while (<size_t>1 << bits) < count:
        bits += 1
    return bits


@cython.final
cdef class Table:
    """The rows of a CSR matrix, ready to draw from. Each holds positive numbers that sum to 1, to rounding."""

    def __cinit__(self, indptr, indices, data, size_t width, bint cumulative):
        indptr, indices = np.array(indptr, np.int64), np.asarray(indices)
        lengths = np.diff(indptr)
        # Successors are stored in 32 bits. The tolerance of 1e-12 forgives only the rounding of a row's sum.
        if not (
            len(lengths) and indptr[0] == 0 and indptr[len(lengths)] == len(indices) == len(data)
            and lengths.min() > 0 and indices.min() >= 0 and int(indices.max()) < width <= 0x7FFFFFFF
            and data.min() > 0 and np.abs(np.add.reduceat(data, indptr[:len(lengths)]) - 1).max() < 1e-12
        ):
            raise ValueError("the rows are not those of a transition matrix")
        self.height, self.width = len(lengths), width
        successors = indices.astype(np.uint32)
        if cumulative:
            self._accumulate(indptr, successors, doubles_of(data))
        # A square table is quicker to walk, but spends memory on zeros, so it may have only four entries for each
        # positive probability. The layouts map words to states differently, so seeded paths depend on this.
        elif self.height << _bits_for(width) <= 4 * <size_t>len(data):
            self._square(integers_of(indptr), halves_of(successors), doubles_of(data))
        else:
            self._ragged(integers_of(indptr), halves_of(successors), doubles_of(data), lengths.max())
        self.nbytes = sum([array.nbytes for array in self.owners])

    cdef int _accumulate(self, indptr, successors, const double* data) except -1:
        cdef const int64_t* edges = integers_of(indptr)
        sums = np.empty(len(successors))
        cdef double* out = doubles_of(sums)
        cdef double total
        cdef size_t i, k
        for i in range(self.height):
            total = 0
            for k in range(edges[i], edges[i + 1]):
                total += data[k]
                out[k] = total
        self.owners = indptr, sums, successors
        self.rows.layout, self.rows.places, self.rows.sums = CUMULATIVE, edges, out
        self.rows.successors = halves_of(successors)
        return 0

    cdef int _square(self, const int64_t* edges, const uint32_t* successors, const double* data) except -1:
        cdef int bits = _bits_for(self.width)
        entries, scratch = np.empty(self.height << bits, np.uint64), np.empty(<size_t>1 << bits)
        cdef uint64_t* out = words_of(entries)
        cdef double* masses = doubles_of(scratch)
        cdef size_t i, k, mode
        for i in range(self.height):
            memset(masses, 0, sizeof(double) << bits)
            mode = edges[i]
            for k in range(edges[i], edges[i + 1]):
                masses[successors[k]] += data[k]
                if data[k] > data[mode]:
                    mode = k
            make_table(masses, 1, bits, successors[mode], out + (i << bits))
            PyErr_CheckSignals()
        self.owners = [entries]
        self.rows.layout, self.rows.bits, self.rows.entries = SQUARE, bits, out
        return 0

    cdef int _ragged(
        self, const int64_t* edges, const uint32_t* successors, const double* data, size_t longest
    ) except -1:
        cdef size_t i, k, mode, count, total = 0
        cdef uint64_t mask
        cdef int bits
        places = np.empty(self.height, np.int64)
        cdef int64_t* place = integers_of(places)
        for i in range(self.height):
            bits = _bits_for(edges[i + 1] - edges[i])
            place[i] = total << 6 | bits
            total += <size_t>1 << bits
        columns = np.empty(2 * total, np.uint64)
        scratch, entries = np.empty(2 * longest), np.empty(2 * longest, np.uint64)
        cdef Column* out = <Column*>words_of(columns)
        cdef double* masses = doubles_of(scratch)
        cdef uint64_t* entry = words_of(entries)
        self.owners = places, columns
        self.rows.layout, self.rows.places, self.rows.columns = RAGGED, place, out
        for i in range(self.height):
            bits, count, mode = place[i] & 63, edges[i + 1] - edges[i], 0
            mask = (1ULL << bits) - 1
            for k in range(mask + 1):
                masses[k] = data[k] if k < count else 0
                if masses[k] > masses[mode]:
                    mode = k
            make_table(masses, 1, bits, mode, entry)
            # A column of padding has no share, so its own successor is never taken.
            for k in range(mask + 1):
                out[k] = Column(entry[k] & ~mask, successors[min(k, count - 1)], successors[entry[k] & mask])
            out, data, successors = out + mask + 1, data + count, successors + count
            PyErr_CheckSignals()
        return 0

    def step(self, size_t row, uint64_t word):
        """Where this word leads from this row."""
        if row >= self.height:
            raise IndexError("no such row")
        return successor(&self.rows, self.rows.layout, row, word)
