"""Tabulated quantile functions, found through guide tables (Chen and Asau, 1974).

Each does inverse transform sampling on the bit generator's own uniforms, so `draw` gives exactly `at` of them.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy, memset

from mcx._native.buffers cimport doubles_of, halves_of, integers_of
from mcx._native.fill.arguments cimport allocate
from mcx._native.fill.source cimport Plan, Source, start_plan
from mcx._native.fill.tile cimport Params, Tile, scratch, uniforms
from mcx._native.simd.kernels cimport PAD, TILE, Pieces, kernels, unlikely

import numpy as np

cnp.import_array()


cdef object _guide(ends, size_t cells, size_t stride):
    """Return the guide table: for each u = k / cells, the index of the first end that is not below u.

    The indices are multiplied by `stride`. There is one entry past u = 1, so that every cell has a next one.
    """
    cdef const double* at = doubles_of(ends)
    cdef size_t cell, j = 0, last = len(ends) - 1
    if len(ends) == 0 or len(ends) * stride >> 32:
        raise ValueError("the table is empty, or too long")
    result = np.empty(cells + 2, np.uint32)
    cdef uint32_t* guide = halves_of(result)
    for cell in range(cells + 2):
        while j < last and at[j] * cells < cell:
            j += 1
        guide[cell] = j * stride
    return result


cdef size_t _power_of_two(size_t least):
    return <size_t>1 << (<object>least - 1).bit_length()


cdef struct PieceTable:
    Pieces pieces
    bint are_trapezoids


cdef inline void _piece_quantiles(const PieceTable* table, size_t n, void* out, const double* u) noexcept nogil:
    if table.are_trapezoids:
        kernels.trapezoids(n, out, u, &table.pieces)
    else:
        kernels.piecewise(n, out, u, &table.pieces)


cdef void _draw_pieces(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    cdef double* u = <double*>scratch(tile)
    uniforms(tile, u)
    _piece_quantiles(<const PieceTable*>tile.work.table, tile.n, out, u)


@cython.final
cdef class PiecewiseQuantiles:
    """A quantile function in pieces, laid out as in `mcx_pieces`, whose values lie in [least, greatest].

    The pieces are polynomials, or else the exact quantiles of trapezoids.
    """

    cdef PieceTable table
    cdef object memory, guide

    def __cinit__(self, rows, double least, double greatest, bint are_trapezoids=False):
        if rows.shape[1:] != (8,):
            raise ValueError("a piece has eight numbers")
        # With eight cells a piece, most cells lie within one piece. The cap keeps the guide table to 1 MiB.
        # The floor costs only 16 KiB, and makes searching rarer still where the pieces are few.
        cdef size_t cells = _power_of_two(min(max(4096, 8 * len(rows)), 1 << 18))
        self.guide, self.memory = _guide(np.append(rows[1:, 0], 1.0), cells, 8), np.empty(rows.size + 8)
        cdef double* aligned = <double*>((<size_t>doubles_of(self.memory) + 63) // 64 * 64)  # a row is a cache line
        memcpy(aligned, doubles_of(rows), 8 * rows.size)
        self.table = PieceTable(Pieces(aligned, halves_of(self.guide), cells, least, greatest), are_trapezoids)

    def draw(self, Source source not None, size):
        out = allocate(size, cnp.NPY_DOUBLE)
        cdef Plan plan
        start_plan(&plan, _draw_pieces, 0)
        source.fill_array(&plan, &self.table, out, self)
        return out

    def at(self, probabilities):
        cdef double u[TILE + PAD]
        cdef double x[TILE + PAD]
        result = np.empty(probabilities.shape)
        cdef const double* given = doubles_of(probabilities)
        cdef double* out = doubles_of(result)
        cdef size_t count, n = probabilities.size
        with nogil:
            while n:
                count = min(n, <size_t>TILE)
                memcpy(u, given, 8 * count)
                memset(u + count, 0, 8 * PAD)
                _piece_quantiles(&self.table, count, x, u)
                memcpy(out, x, 8 * count)
                n, given, out = n - count, given + count, out + count
        return result


cdef struct Steps:
    const double* ends
    const uint32_t* guide
    double cells


cdef void _search(const Steps* given, size_t n, const double* probabilities, int64_t* out) noexcept nogil:
    """Find the step of each probability, from its cell in the guide table. `out` may be the memory of the input."""
    cdef Steps table = given[0]
    cdef size_t i, j, cell, left, half
    cdef double u
    for i in range(n):
        u = probabilities[i] if 0 <= probabilities[i] <= 1 else 0
        cell = <int64_t>(u * table.cells)
        j = table.guide[cell]
        j += table.ends[j] < u
        if unlikely(table.ends[j] < u):  # bisect, since a cell of a long tail can hold millions of steps
            left = table.guide[cell + 1] - j + 1
            while left > 1:
                half = left // 2
                j, left = j + (half if table.ends[j + half - 1] < u else 0), left - half
        out[i] = j


cdef void _draw_steps(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    uniforms(tile, <double*>out)
    _search(<const Steps*>tile.work.table, tile.n, <const double*>out, <int64_t*>out)


@cython.final
cdef class StepQuantiles:
    """A discrete quantile function: the index of the first cumulative sum that is not below u. The last must be 1."""

    cdef Steps table
    cdef object ends, guide

    def __cinit__(self, ends):
        if ends[len(ends) - 1] != 1:
            raise ValueError("the last sum must be 1")
        # Eight cells a step make searching rare. Past 256 KiB that would cost cache, so a long table gets only one.
        cdef size_t cells = _power_of_two(max(len(ends), min(8 * len(ends) + 256, 1 << 16)))
        self.ends, self.guide = ends, _guide(ends, cells, 1)
        self.table = Steps(doubles_of(ends), halves_of(self.guide), cells)

    def draw(self, Source source not None, size):
        out = allocate(size, cnp.NPY_INT64)
        cdef Plan plan
        start_plan(&plan, _draw_steps, 0)
        source.fill_array(&plan, &self.table, out, self)
        return out

    def at(self, probabilities):
        out = np.empty(probabilities.shape, np.int64)
        _search(&self.table, probabilities.size, doubles_of(probabilities), integers_of(out))
        return out
