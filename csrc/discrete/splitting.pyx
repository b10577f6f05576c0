"""Multinomial and multivariate hypergeometric rows, by recursive binary splitting.

A count is split between the two halves of the categories, then each substream between the halves of
its own, and so on. All the splits of one level are drawn together, so the work is vectorised for
one long row as well as for many short ones. No probability is ever found by subtraction.
Rows of few trials go to tallies.pyx.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport pow
from libc.string cimport memcpy, memset

from mcx._native.discrete.counting cimport count, one_binomial
from mcx._native.discrete.tallies cimport is_tallied, tally
from mcx._native.engines.stream cimport Stream, Value
from mcx._native.fill.arguments cimport allocate_rows
from mcx._native.fill.operand cimport bind_buffer, bind_constant
from mcx._native.fill.recipe cimport Recipe, draw_one
from mcx._native.fill.source cimport Plan, enter, leave, raise_if_fatal, start_plan
from mcx._native.fill.tile cimport Params, Tile
from mcx._native.simd.kernels cimport (
    BINOMIAL, BINOMIAL_N, BINOMIAL_P, BINOMIAL_PARAMETERS, HYPERGEOMETRIC, TILE, URN_BAD, URN_DRAWN, URN_GOOD,
    URN_PARAMETERS
)

cnp.import_array()

# Most splits differ from their neighbours and earn no table, so rejection takes over as soon as it can.
cdef double WIDE_VARIANCE = 64


cdef void _binomial(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    count(tile, substream, BINOMIAL, WIDE_VARIANCE, p, out)


cdef void _hypergeometric(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    count(tile, substream, HYPERGEOMETRIC, WIDE_VARIANCE, p, out)


cdef bint _one_binomial(Stream* stream, const Value* p, Value* out) noexcept nogil:
    return one_binomial(stream, WIDE_VARIANCE, p, out)


cdef Recipe _ONE_SPLIT
_ONE_SPLIT.count, _ONE_SPLIT.itemsize, _ONE_SPLIT.bounded = BINOMIAL_PARAMETERS, 8, True
_ONE_SPLIT.sampler, _ONE_SPLIT.shortcut = _binomial, _one_binomial


cdef size_t rows_together(size_t k) noexcept:
    """Return how many rows are split together, which is as many as stay in the cache. Seeded values depend on it."""
    return max(1, min(<size_t>TILE, 65536 // k))


# Splits that wait to be drawn together.
cdef struct Batch:
    size_t n
    int64_t trials[TILE]
    int64_t lighter[TILE]  # the items in the lighter half of an urn, or else the bits of that half's probability
    int64_t heavier[TILE]  # only for an urn
    int64_t* chosen[TILE]  # the cell that gets the drawn part
    int64_t* other[TILE]
    int64_t drawn[TILE]


@cython.final
cdef class _Tree:
    """For each row of weights and each category j > 0, the weights of the two halves that meet at j."""

    cdef double* lower
    cdef double* upper
    cdef size_t k
    cdef bint urn  # the weights are numbers of items, drawn without replacement

    def __cinit__(self, cnp.ndarray weights, size_t k, bint urn):
        cdef size_t row, j, half, size = cnp.PyArray_SIZE(weights)
        cdef double* sums = <double*>cnp.PyArray_DATA(weights)  # overwritten
        self.lower = <double*>PyMem_Malloc(2 * size * sizeof(double))
        if self.lower == NULL:
            raise MemoryError()
        self.upper, self.k, self.urn = self.lower + size, k, urn
        for row in range(size // k):
            half = 1
            while half < k:
                j = row * k + half
                while j < row * k + k:
                    self.lower[j], self.upper[j] = sums[j - half], sums[j]
                    sums[j - half] += sums[j]
                    j += 2 * half
                half *= 2

    def __dealloc__(self):
        PyMem_Free(self.lower)

    cdef inline void _enter(self, Batch* batch, int64_t* low, int64_t* high, size_t j) noexcept:
        """Queue the split of low[0]. The lighter half is the one drawn: its share is the more precise."""
        cdef size_t i = batch.n
        cdef bint low_is_lighter = self.lower[j] <= self.upper[j]
        cdef double lighter = min(self.lower[j], self.upper[j]), heavier = max(self.lower[j], self.upper[j])
        cdef double share
        batch.chosen[i], batch.other[i] = (low, high) if low_is_lighter else (high, low)
        batch.trials[i] = low[0]
        if self.urn:
            batch.lighter[i], batch.heavier[i] = <int64_t>lighter, <int64_t>heavier
        else:
            share = lighter / (lighter + heavier)
            memcpy(&batch.lighter[i], &share, 8)
        batch.n += 1

    cdef int _draw_singly(self, Source source, Batch* batch) except -1:
        cdef Value p[BINOMIAL_PARAMETERS]
        cdef int status = 0
        cdef size_t i
        cdef bint borrowed = enter(source)
        for i in range(batch.n):
            p[BINOMIAL_N].integer, p[BINOMIAL_P].integer = batch.trials[i], batch.lighter[i]
            status |= draw_one(&source.engine, &_ONE_SPLIT, BINOMIAL_PARAMETERS, p, <Value*>batch.drawn + i)
        leave(source, borrowed)
        return raise_if_fatal(status)

    cdef int _draw_together(self, Source source, Batch* batch) except -1:
        cdef Plan plan
        cdef const int64_t* columns[URN_PARAMETERS]
        cdef const int64_t* column
        cdef size_t i
        cdef int k
        if self.urn:
            start_plan(&plan, _hypergeometric, URN_PARAMETERS)
            columns[URN_GOOD], columns[URN_BAD], columns[URN_DRAWN] = batch.lighter, batch.heavier, batch.trials
        else:
            start_plan(&plan, _binomial, BINOMIAL_PARAMETERS)
            columns[BINOMIAL_N], columns[BINOMIAL_P] = batch.trials, batch.lighter
        for k in range(plan.count):
            column = columns[k]
            i = 1
            while i < batch.n and column[i] == column[0]:
                i += 1
            if i == batch.n:
                bind_constant(&plan.operands[k], column)  # which earns a table
            else:
                bind_buffer(&plan.operands[k], column, batch.n)
        plan.out, plan.n = <char*>batch.drawn, batch.n
        return source.fill(&plan, None, None)

    cdef int _flush(self, Source source, Batch* batch) except -1:
        cdef size_t i
        if batch.n == 0:
            return 0
        # A tile costs as much as about three single draws, which only the default engine can put in its place.
        if batch.n <= 2 and not self.urn and source.engine.stream != NULL:
            self._draw_singly(source, batch)
        else:
            self._draw_together(source, batch)
        for i in range(batch.n):
            batch.chosen[i][0], batch.other[i][0] = batch.drawn[i], batch.trials[i] - batch.drawn[i]
        batch.n = 0
        return PyErr_CheckSignals()

    cdef int split(self, Source source, cnp.ndarray out, const int64_t* weight_rows) except -1:
        """Share out each row's first cell among all its cells, which start at zero."""
        cdef int64_t* cells = <int64_t*>cnp.PyArray_DATA(out)
        cdef size_t k = self.k, rows = cnp.PyArray_SIZE(out) // k, top = 1, first = 0, half, row, j
        cdef size_t block = rows_together(k)
        cdef Batch batch
        batch.n = 0
        while 2 * top < k:
            top *= 2
        while first < rows:
            half = top
            while half:
                for row in range(first, min(first + block, rows)):
                    j = half
                    while j < k:
                        if cells[row * k + j - half]:
                            self._enter(
                                &batch, &cells[row * k + j - half], &cells[row * k + j],
                                j if weight_rows == NULL else weight_rows[row] * k + j,
                            )
                            if batch.n == TILE:
                                self._flush(source, &batch)
                        j += 2 * half
                self._flush(source, &batch)
                half //= 2
            first += block
        return 0


cdef int split_rows(
    Source source, cnp.ndarray weights, size_t k, bint urn, cnp.ndarray out, const int64_t* weight_rows
) except -1:
    """Share out the first cell of each row of `out` among all its k cells. This overwrites `weights`.

    `weight_rows` says which row of weights each row of `out` uses. It is NULL if there is only one.
    """
    return _Tree(weights, k, urn).split(source, out, weight_rows)


cdef cnp.ndarray draw_rows(Source source, cnp.ndarray weights, size_t k, int64_t trials, bint urn, size):
    """Draw rows that all have the same weights and trials. This may overwrite `weights`."""
    cdef cnp.ndarray out = allocate_rows(size, k, cnp.NPY_INT64)
    cdef int64_t* cells = <int64_t*>cnp.PyArray_DATA(out)
    cdef size_t row
    if k and not tally(source, weights, trials, urn, out):
        memset(cells, 0, cnp.PyArray_NBYTES(out))
        for row in range(cnp.PyArray_SIZE(out) // k):
            cells[row * k] = trials
        split_rows(source, weights, k, urn, out, NULL)
    return out


cdef object positions_per_row(cnp.ndarray weights, size_t k, int64_t trials):
    """Return how many positions each multinomial row of `draw_rows` takes, or None if that depends on its draws.

    A split takes one, unless it has no trials to share. This overwrites `weights`.
    """
    cdef size_t j, splits = 0
    cdef double share, any_empty = 0
    if trials == 0 or is_tallied(k, trials, False):
        return trials
    cdef _Tree tree = _Tree(weights, k, False)
    for j in range(1, k):
        share = (tree.lower[j] + tree.upper[j]) / (<double*>cnp.PyArray_DATA(weights))[0]
        if share > 0:
            splits, any_empty = splits + 1, any_empty + pow(1 - share, <double>trials)
    return splits if any_empty < 1e-40 else None  # That leaves under 1e-20 for more rows than could ever be drawn.


cdef double pairwise_sum(const double* values, size_t n) noexcept:
    """Add by halves, so that the rounding error grows only with the logarithm of n."""
    cdef double total = 0
    cdef size_t j
    # A plain loop over so few values adds little error, and saves most of the calls.
    if n > 16:
        return pairwise_sum(values, n // 2) + pairwise_sum(values + n // 2, n - n // 2)
    for j in range(n):
        total += values[j]
    return total
