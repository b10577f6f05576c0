"""The most extreme values of each column of rows of numbers, and the loops that diagnose tails and jumps."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log, nextafter, sqrt
from libc.stdint cimport int64_t, uint16_t

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.simd.kernels cimport Range, kernels

import numpy as np

cnp.import_array()

cdef enum:
    SUBSAMPLE = 128  # So many values of a batch give its standard deviation to about a tenth.
    TILE = 1024  # the most values that the kernel `list_side` takes
    WIDEST = 8  # The lanes of the widest vector. The kernels read whole vectors.
    NEIGHBOURS = 4  # A jump is compared with so many steps on each side of it.
    MOST_WATCHED = 64  # The most columns whose tails are kept, since each takes 32 kB and a search of its own.

cpdef enum:
    DEPTH = 1000  # The number of values that an estimator keeps of each tail. They give Pareto k-hat to about 0.05.


cdef size_t _to_front(double* x, size_t n, double pivot, bint or_equal) noexcept nogil:
    """Move the values above the pivot to the front, with no branch that depends on them, and count them."""
    cdef size_t i, count = 0
    cdef double value
    for i in range(n):
        value = x[i]
        x[i] = x[count]
        x[count] = value
        count += (value >= pivot) if or_equal else (value > pivot)
    return count


cdef double _select(double* x, size_t n, size_t wanted) noexcept nogil:
    """Hoare's selection: move so many of the largest values to the front, and return the least of those."""
    cdef double pivot, a, b
    cdef size_t above
    while True:
        a, b = x[n // 4], x[n // 2]
        pivot = max(min(a, b), min(max(a, b), x[3 * n // 4]))
        above = _to_front(x, n, pivot, False)
        if above >= wanted:
            n = above
            continue
        above += _to_front(x + above, n - above, pivot, True)
        if above >= wanted:
            return pivot
        x, n, wanted = x + above, n - above, wanted - above


cdef double _limit(double level, double sign) noexcept nogil:
    """Sign times a value exceeds the level if the value is below this, for sign -1; or is not below it, for sign 1."""
    return nextafter(level, INFINITY) if sign > 0 else -level


cdef Range _range_of(const double* x, size_t n) noexcept nogil:
    cdef Range ends = Range(x[0], x[0], 0, 0)
    cdef size_t i, whole = n // WIDEST * WIDEST
    kernels.scan(whole, x, &ends)
    for i in range(whole, n):
        ends.least, ends.greatest = min(ends.least, x[i]), max(ends.greatest, x[i])
    return ends


@cython.final
cdef class Extremes:
    """The largest and the smallest values of each column, from which its tails are fitted.

    Tail 2 j has the negatives of the lowest values of column j, and tail 2 j + 1 has its highest values.
    Each keeps up to `depth` of them. `n` counts the rows that were seen.
    """

    cdef public size_t n
    cdef readonly size_t columns, depth
    cdef object memory, counts
    cdef double* floors  # A value at or below its tail's floor cannot be among the largest.
    cdef double* limits  # Below its tail's limit, values may have been skipped.
    cdef double* kept  # Each tail has room for twice the depth, so that it is seldom cut back.
    cdef int64_t* held  # The number of values that each tail now holds.

    def __cinit__(self, size_t columns, size_t depth):
        if columns == 0 or depth == 0:
            raise ValueError("there must be a column and a depth")
        self.columns, self.depth = columns, depth
        cdef cnp.npy_intp tails = 2 * columns, size = tails * (2 + 2 * depth)
        self.counts = cnp.PyArray_ZEROS(1, &tails, cnp.NPY_INT64, False)
        self.memory = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, False)
        self.held, self.floors = integers_of(self.counts), doubles_of(self.memory)
        self.limits, self.kept = self.floors + 2 * columns, self.floors + 4 * columns
        cdef size_t tail
        for tail in range(2 * columns):
            self.floors[tail] = self.limits[tail] = -INFINITY

    cdef void _offer(self, size_t tail, const double* x, const uint16_t* places, size_t n, double sign) noexcept nogil:
        """Add to one tail the n values of x at those places, or the first n if `places` is NULL."""
        cdef double* kept = self.kept + 2 * self.depth * tail
        cdef size_t i, count = self.held[tail], room = 2 * self.depth
        cdef double value, floor = self.floors[tail]
        for i in range(n):
            value = sign * x[places[i] if places else i]
            kept[count] = value
            count += value > floor
            if count == room:
                floor, count = _select(kept, count, self.depth), self.depth
        self.held[tail], self.floors[tail] = count, floor

    cdef void _search(self, size_t tail, const double* x, size_t n, double sign, double least) noexcept nogil:
        """Add every value that can be among the largest, given that `depth` of them lie beyond `least`."""
        cdef uint16_t places[TILE + 64]
        cdef size_t count
        while n >= WIDEST:
            count = min(n // WIDEST * WIDEST, <size_t>TILE)
            least = max(least, self.floors[tail])
            self._offer(tail, x, places, kernels.list_side(count, x, _limit(least, sign), sign < 0, places), sign)
            x, n = x + count, n - count
        self._offer(tail, x, NULL, n, sign)

    cdef double _guess(self, const double* x, size_t n, double sign) noexcept nogil:
        """Return a level beyond which lie `depth` values and not many more, or -inf. It saves most of a search."""
        cdef double some[SUBSAMPLE]
        cdef size_t i, below, rank = 3 * SUBSAMPLE * self.depth // (2 * n) + 2
        if rank > SUBSAMPLE // 2 or n < SUBSAMPLE:
            return -INFINITY
        for i in range(SUBSAMPLE):
            some[i] = sign * x[i * (n - 1) // SUBSAMPLE]
        cdef double level = _select(some, SUBSAMPLE, rank)
        below = kernels.count_below(n, x, _limit(level, sign))
        return level if (below if sign < 0 else n - below) >= self.depth else -INFINITY

    cdef void _add_column(self, size_t j, const double* x, size_t n, bint thorough) noexcept nogil:
        cdef Range ends = _range_of(x, n)
        cdef size_t i, side, tail
        cdef double sign, end, place, mean = 0, square = 0, normal_extreme = 0
        # In units of the range, no square overflows. Halves keep the range itself finite.
        cdef double half = ends.greatest / 2 - ends.least / 2
        cdef double scale = 1 / max(half, 1e-300)
        thorough = thorough or n < SUBSAMPLE
        if not thorough:
            for i in range(SUBSAMPLE):
                place = (x[i * (n - 1) // SUBSAMPLE] / 2 - ends.least / 2) * scale
                mean, square = mean + place, square + place * place
            mean /= SUBSAMPLE
            normal_extreme = sqrt(2 * log(n) * max(square / SUBSAMPLE - mean * mean, 0))
        for side in range(2):
            tail, sign, end = 2 * j + side, 2.0 * side - 1, ends.greatest if side else ends.least
            if sign * end <= self.floors[tail]:
                continue
            if half == 0:
                self._offer(tail, x, NULL, min(n, 2 * self.depth), sign)
            elif thorough or fabs(side - mean) > normal_extreme:
                self._search(tail, x, n, sign, -INFINITY if self.floors[tail] > -INFINITY else self._guess(x, n, sign))
            else:
                self._offer(tail, &end, NULL, 1, sign)
                self.limits[tail] = max(self.limits[tail], sign * end)

    def add(self, rows, bint thorough):
        """Add rows of finite numbers.

        A search can cost as much as a cheap function does. So unless it is `thorough`, a tail is searched only if its
        extreme lies further out than that of as many normal draws would. Otherwise only that extreme is kept.
        """
        cdef const double* x = doubles_of(rows)
        cdef size_t i, j, k = self.columns, size = cnp.PyArray_SIZE(rows), n = size // k
        if size != n * k:
            raise ValueError("the values do not match the columns")
        memory = np.empty(n) if k > 1 else rows
        cdef double* column = doubles_of(memory)
        with nogil:
            for j in range(k if n else 0):
                for i in range(n if k > 1 else 0):
                    column[i] = x[i * k + j]
                self._add_column(j, column, n, thorough)
        self.n += n

    cdef double* _tail(self, size_t tail) except NULL:
        if tail >= 2 * self.columns:
            raise IndexError("there is no such tail")
        return self.kept + 2 * self.depth * tail

    def limit(self, size_t tail):
        """Return the level below which values of this tail may have been skipped."""
        self._tail(tail)
        return self.limits[tail]

    def extend(self, size_t tail, values, double limit):
        """Add the values of one tail, in the form that `largest` and `limit` give."""
        self._tail(tail)
        self.limits[tail] = max(self.limits[tail], limit)
        self._offer(tail, doubles_of(values), NULL, values.size, 1)

    def merge(self, Extremes other not None):
        if other is self or (other.columns, other.depth) != (self.columns, self.depth):
            raise ValueError("the extremes do not match")
        cdef size_t tail
        for tail in range(2 * self.columns):
            self._offer(tail, other._tail(tail), NULL, other.held[tail], 1)
            self.limits[tail] = max(self.limits[tail], other.limits[tail])
        self.n += other.n

    cpdef double greatest(self, size_t tail) except? -1:
        """Return the greatest value of one tail, or -inf if it is empty."""
        cdef const double* kept = self._tail(tail)
        return _range_of(kept, self.held[tail]).greatest if self.held[tail] else -INFINITY

    def influential(self, means, errors):
        """Return each tail, with its column, whose most extreme draw moves the mean by a tenth of a standard error.

        With an infinite variance one does so in nearly every run, however long. With a finite one, that soon stops.
        """
        cdef size_t tail, count = len(means)
        cdef double mean, error
        found = []
        for tail in range(2 * self.columns):
            column = _watched_column(tail >> 1, count)
            mean, error = means[column], errors[column]
            if (self.greatest(tail) - (mean if tail & 1 else -mean)) / self.n > 0.1 * error > 0:
                found.append((tail, column))
        return found

    def largest(self, size_t tail):
        """Return the values of one tail, greatest first, down to its limit."""
        cdef double* kept = self._tail(tail)
        values = self.memory[kept - self.floors : kept - self.floors + self.held[tail]].copy()
        values = values[: _to_front(doubles_of(values), self.held[tail], self.limits[tail], True)]
        values.sort()
        return values[::-1][: self.depth].copy()


cdef size_t _watched_column(size_t place, size_t count) noexcept:
    return place if count <= MOST_WATCHED else place * (count - 1) // (MOST_WATCHED - 1)


def watched_columns(size_t count):
    """Return the columns whose tails are kept: all, or an evenly spaced choice with the first and the last."""
    return [_watched_column(place, count) for place in range(min(count, <size_t>MOST_WATCHED))]


def with_rows(Extremes extremes, cnp.ndarray rows not None, bint thorough=False):
    """Add rows to the extremes so far, if there are any, and return the extremes."""
    if cnp.PyArray_NDIM(rows) != 2:
        raise ValueError("there must be rows and columns")
    if cnp.PyArray_DIM(rows, 1) > MOST_WATCHED:
        rows = rows[:, watched_columns(cnp.PyArray_DIM(rows, 1))]
    if extremes is None:
        extremes = Extremes(cnp.PyArray_DIM(rows, 1), <size_t>DEPTH)
    extremes.add(cnp.PyArray_GETCONTIGUOUS(rows), thorough)
    return extremes


def merged(Extremes extremes, Extremes other not None):
    if extremes is None:
        return other
    extremes.merge(other)
    return extremes


cdef double _mean_log(double rate, const double* x, size_t n) noexcept nogil:
    """Return the mean of log(1 - rate x), from the logarithms of a few long products."""
    cdef double total = 0, product = 1
    cdef double factors[8]
    cdef size_t j, i = 0
    while i < n:
        if i + 8 <= n and rate > -1e20:  # Then eight factors cannot overflow.
            for j in range(8):
                factors[j] = 1 - rate * x[i + j]
            for j in range(4):
                factors[j] *= factors[j + 4]
            product, i = product * ((factors[0] * factors[2]) * (factors[1] * factors[3])), i + 8
        else:
            product, i = product * (1 - rate * x[i]), i + 1
        # These bounds leave room for the next factors, which come to about 1e160 at most.
        if not 1e-100 < product < 1e100:
            total, product = total + log(product), 1
    return (total + log(product)) / n


def pareto_shape(excess):
    """Fit Pareto k-hat, the shape of a generalised Pareto distribution, to at least 4 excesses that fall from 1.

    Their lower quartile must be above 1e-150. The estimator is from Zhang and Stephens, "A new and efficient estimation
    method for the generalized Pareto distribution" (2009): a mean over a grid of rates, weighted by the likelihood.
    """
    cdef const double* x = doubles_of(excess)
    # A finer grid would cost a pass over the values for each further point.
    cdef size_t j, n = excess.size, grid = 30 + <size_t>sqrt(n)
    if n < 4:
        raise ValueError("there must be at least 4 excesses")
    cdef double quartile = x[n - <size_t>(n / 4.0 + 0.5)]
    cdef double rate, shape, likelihood, weight, best = -INFINITY, total = 0, rates = 0
    for j in range(grid):
        rate = 1 + (1 - sqrt(grid / (j + 0.5))) / (3 * quartile)
        shape = _mean_log(rate, x, n)
        if shape == 0 or not -rate / shape > 0:
            continue
        likelihood = n * (log(-rate / shape) - shape - 1)
        if likelihood > best:
            weight, best = exp(best - likelihood), likelihood
            total, rates = total * weight, rates * weight
        weight = exp(likelihood - best)
        total, rates = total + weight, rates + weight * rate
    return _mean_log(rates / total, x, n)


def residuals(rows, slopes, size_t kept):
    """Return the first columns less the later ones times their rows of `slopes`, then the last `kept` columns."""
    cdef size_t i, j, other, n = rows.shape[0], k = rows.shape[1], size = slopes.shape[1], width = size + kept
    if slopes.shape[0] + size != k or width > k:
        raise ValueError("the slopes do not match the columns")
    result = np.empty((n, width))
    cdef const double* x = doubles_of(rows)
    cdef const double* multiples = doubles_of(slopes)
    cdef double* out = doubles_of(result)
    cdef double left
    with nogil:
        for j in range(width):
            for i in range(n):
                left = x[i * k + (j if j < size else k - width + j)]
                for other in range(k - size if j < size else 0):
                    left -= x[i * k + size + other] * multiples[other * size + j]
                out[i * width + j] = left
    return result


def largest_jumps(rows, double ratio):
    """Return each column's largest jump between consecutive rows, or 0 if it has none.

    A jump is a step that departs from the mean of the steps around it `ratio` times as far as they all do together.
    """
    cdef const double* x = doubles_of(rows)
    cdef Py_ssize_t i, j, other, first, end, n = rows.shape[0], k = rows.shape[1]
    cdef double step, usual, around
    result = np.zeros(k)
    cdef double* jumps = doubles_of(result)
    for i in range(n - 1 if n > NEIGHBOURS + 1 else 0):
        first, end = max(i - NEIGHBOURS, 0), min(i + NEIGHBOURS + 1, n - 1)
        for j in range(k):
            step = x[(i + 1) * k + j] - x[i * k + j]
            usual = (x[end * k + j] - x[first * k + j] - step) / (end - first - 1)
            step, around = fabs(step - usual), 0
            if not jumps[j] < step < INFINITY:
                continue
            for other in range(first, end):
                if other != i:
                    around += fabs(x[(other + 1) * k + j] - x[other * k + j] - usual)
                if ratio * around >= step:
                    break
            else:
                jumps[j] = step
    return result
