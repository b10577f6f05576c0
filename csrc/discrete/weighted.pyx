"""Draws indices by weight, by inverse transform: the first whose cumulative sum exceeds u times the total.

That product is below the total for every u < 1, so an index of weight zero is never drawn. The
guide table (Chen and Asau, 1974) only shortens the search, and is built when it will pay.
"""

cimport cython
from libc.math cimport INFINITY, frexp, ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from mcx._native.engines.stream cimport Value
from mcx._native.fill.arguments cimport allocate, copy_of, lay_out
from mcx._native.fill.recipe cimport draw_one
from mcx._native.fill.source cimport Plan, start_plan
from mcx._native.fill.tile cimport uniforms, words
from mcx._native.fill.window cimport plain_uniform
from mcx._native.simd.kernels cimport PAD, TILE, kernels, unit, unlikely

import numpy as np

cnp.import_array()


cdef inline double _greatest(const double* row, size_t k) noexcept nogil:
    cdef double greatest = -INFINITY
    cdef size_t j
    for j in range(k):
        greatest = row[j] if row[j] > greatest else greatest
    return greatest


cdef void exponentiate_rows(double* values, size_t rows, size_t k, double factor) noexcept nogil:
    """Replace each x by exp(factor * (x - the greatest of its row))."""
    cdef double tail[PAD]
    cdef double greatest
    cdef size_t r, j, done = 0, in_vectors = rows * k // PAD * PAD
    for r in range(rows):
        greatest = _greatest(values + r * k, k)
        for j in range(r * k, r * k + k):
            values[j] = (values[j] - greatest) * factor
    while done < in_vectors:
        kernels.exponentiate(min(in_vectors - done, <size_t>TILE), values + done)
        done += TILE
    for j in range(PAD):
        tail[j] = values[in_vectors + j] if in_vectors + j < rows * k else 0
    kernels.exponentiate(rows * k - in_vectors, tail)
    memcpy(values + in_vectors, tail, 8 * (rows * k - in_vectors))


cdef inline bint _needs_no_scaling(double greatest) noexcept nogil:
    """Return whether the weights' sum is far from overflow, and its product with a uniform far from underflow."""
    return 1e-100 < greatest < 1e100


cdef bint _accumulate(double* row, size_t k, double* true_total) noexcept nogil:
    """Turn weights into running sums. False if they are not finite and non-negative, or are all zero."""
    cdef double total = 0, greatest = _greatest(row, k)
    cdef bint valid = 0 < greatest < INFINITY
    cdef int exponent = 0
    cdef size_t j
    if valid and not _needs_no_scaling(greatest):
        frexp(greatest, &exponent)
        for j in range(k):
            row[j] = ldexp(row[j], -exponent) if row[j] >= 0 else -1
    for j in range(k):
        valid &= row[j] >= 0
        total += row[j]
        row[j] = total
    true_total[0] = ldexp(total, exponent) if exponent else total
    return valid


cdef inline int64_t _search(const double* sums, size_t k, uint64_t word) noexcept nogil:
    """Return the index that a random word selects, by a branchless binary search of the cumulative sums."""
    cdef double target = unit(word) * sums[k - 1]
    cdef size_t half, first = 0
    while k > 1:
        half = k // 2
        first += half & -<size_t>(sums[first + half - 1] <= target)
        k -= half
    return first


cdef void _pick(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    """Draw one index for each position. If there are several rows of weights, the parameter is each draw's row."""
    cdef Lookup table = (<const Lookup*>tile.work.table)[0]
    cdef const uint64_t* bits = words(tile, substream, 0)
    cdef int64_t* picked = <int64_t*>out
    cdef double target, total = table.sums[table.k - 1]
    cdef size_t i, row, j
    if table.guide == NULL:
        for i in range(tile.n):
            row = (<const uint64_t*>p.at[0].at)[i & p.at[0].varies] if p.count else 0
            picked[i] = _search(table.sums + row * table.k, table.k, bits[i])
        return
    for i in range(tile.n):
        target, j = unit(bits[i]) * total, table.guide[bits[i] >> table.shift]
        j += table.sums[j] <= target
        while unlikely(table.sums[j] <= target):
            j += 1
        picked[i] = j


cdef void sample_units(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    """Draw uniforms with 52 random bits, which another bit generator's own doubles need not have."""
    if tile.work.stream != NULL:
        uniforms(tile, <double*>out)
    else:
        kernels.unit(tile.n, out, words(tile, substream, 0), NULL)


UNITS.sampler, UNITS.shortcut, UNITS.itemsize, UNITS.bounded = sample_units, plain_uniform, 8, True


cdef bint weigh(Row* row) noexcept nogil:
    """Find the total. False if the weights are invalid, or of a magnitude that only `Weights` can serve."""
    cdef double weight, total = 0, greatest = 0
    cdef bint valid = True
    cdef size_t j
    for j in range(row.k):
        weight = row.weights[j]
        valid &= weight >= 0
        total, greatest = total + weight, max(weight, greatest)
    row.total = total
    return valid and _needs_no_scaling(greatest)


cdef int pick_one(const Engine* engine, const Row* row, int64_t* out) noexcept nogil:
    """Draw the index that `Weights` would, for a caller that has the engine to itself. Returns the status."""
    cdef Value u
    cdef int status = draw_one(engine, &UNITS, 0, NULL, &u)
    cdef double running = 0, target = u.real * row.total
    cdef size_t j, passed = 0
    # Counting has no branch to mispredict, so it beats a search that stops early in all but long rows.
    for j in range(row.k - 1):
        running += row.weights[j]
        passed += running <= target
    out[0] = passed
    return status


cdef str _fault(row, bint log):
    """Say what is wrong with an invalid row of weights, for an error message."""
    if np.isnan(row).any():
        return "contain NaN"
    if (row == INFINITY).any():
        return "contain infinity"
    return "are all -inf" if log else "are not non-negative" if (row < 0).any() else "are all zero"


@cython.final
cdef class Weights:
    """Rows of weights, or of their logarithms, along the last axis of a float64 array."""

    def __cinit__(self, cnp.ndarray weights not None, bint log=False, str name="weights"):
        if cnp.PyArray_NDIM(weights) == 0 or cnp.PyArray_DIM(weights, cnp.PyArray_NDIM(weights) - 1) == 0:
            raise ValueError(f"{name} must have a last axis that is not empty, not shape {(<object>weights).shape}")
        self.sums = copy_of(weights)
        cdef double* sums = <double*>cnp.PyArray_DATA(self.sums)
        cdef size_t k = cnp.PyArray_DIM(weights, cnp.PyArray_NDIM(weights) - 1)
        cdef size_t row = 0, rows = cnp.PyArray_SIZE(weights) // k
        self.lookup = Lookup(sums, k, NULL, 0)
        if log:
            exponentiate_rows(sums, rows, k, 1)
        while row < rows and _accumulate(sums + row * k, k, &self.total):
            row += 1
        if row < rows:
            index = tuple(map(int, np.unravel_index(row, (<object>weights).shape[:cnp.PyArray_NDIM(weights) - 1])))
            raise ValueError(f"{name}{list(index) if index else ''} {_fault(weights[index], log)}")

    cdef int expect(self, size_t draws) except -1:
        """Build the guide table for a single row, if this many draws repay it.

        The thresholds trade the time to build the table against the time that it saves, and change no value.
        """
        cdef size_t cell, j, k = self.lookup.k
        cdef int bits = 1
        # The table's entries have 32 bits, so k must fit in those.
        if draws < 64 or draws < k // 8 or k >> 32 or self.guide is not None:
            return 0
        # Eight cells a weight make searching rare. Past 256 KiB that would cost cache, so a long row gets only one.
        while <size_t>1 << bits < min(draws, max(k, min(8 * k + 256, <size_t>1 << 16))):
            bits += 1
        self.guide = allocate(<size_t>1 << bits, cnp.NPY_UINT32)
        cdef uint32_t* guide = <uint32_t*>cnp.PyArray_DATA(self.guide)
        cdef size_t cells = <size_t>1 << bits
        cdef double scale = cells / self.lookup.sums[k - 1] * (1 + 1e-15)  # rounding may only lengthen a search
        # A search from a cell can skip every sum that lies in an earlier one.
        memset(guide, 0, 4 * cells)
        for j in range(k):
            cell = <size_t><int64_t>(self.lookup.sums[j] * scale) + 1
            if cell < cells:
                guide[cell] = j + 1
        j = 0
        for cell in range(cells):
            j = max(j, guide[cell])
            guide[cell] = j
        self.lookup.guide, self.lookup.shift = guide, 64 - bits
        return 0

    cdef int fill(self, Source source, int64_t* out, size_t n) except -1:
        cdef Plan plan
        start_plan(&plan, _pick, 0)
        plan.table, plan.out, plan.n = &self.lookup, <char*>out, n
        return source.fill(&plan, None, self)

    cdef int fill_array(self, Source source, cnp.ndarray out) except -1:
        cdef Plan plan
        start_plan(&plan, _pick, 0)
        return source.fill_array(&plan, &self.lookup, out, self)

    def draw(self, Source source not None, size):
        """Draw one index for each row of weights, broadcast to `size`."""
        cdef Plan plan
        cdef int64_t result
        cdef int ndim = cnp.PyArray_NDIM(self.sums)
        cdef list rows = None
        start_plan(&plan, _pick, ndim > 1)
        if ndim > 1:
            shape = (<object>self.sums).shape[:ndim - 1]
            rows = [np.arange(cnp.PyArray_SIZE(self.sums) // self.lookup.k, dtype=np.int64).reshape(shape)]
        plan.table, plan.out = &self.lookup, <char*>&result
        out = lay_out(&plan, ("the rows of weights",), rows, NULL, None, size, cnp.NPY_INT64)
        if ndim == 1:
            self.expect(plan.n)
        source.fill(&plan, out, (self, rows))
        return result if out is None else out
