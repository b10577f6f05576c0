"""Running means and co-moments of rows of numbers, in one group or several.

A tile is summed about its own first row, and merged by the formulas of Chan, Golub and LeVeque, "Updating
formulae and a pairwise algorithm for computing sample variances" (1979), and Terriberry's for third moments. A mean is
the sum of two doubles, so that it goes on moving however long the run. A column of huge or tiny values is kept in units
of a power of two, so that their squares and cubes neither overflow nor vanish.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt
from libc.stdint cimport int64_t

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.simd.kernels cimport Range, kernels

cnp.import_array()


cdef enum:
    LONG_TILE = 2048  # The rows summed at a time, for a single column that is read in place.
    SHORT_TILE = 256  # The rows summed at a time, for columns that are first copied apart.
    LEEWAY = 300  # Values may differ from their unit by 2^300, whose cube is still within the range of a double.
    UNSET = -100000  # The exponent of a column that has held only zeros.

cpdef enum:
    MOST_COVARIANCE_COLUMNS = 512  # Covariances are kept for no more columns, since their cost grows as the square.


def all_finite(cnp.ndarray values not None):
    cdef cnp.ndarray flat = cnp.PyArray_GETCONTIGUOUS(values)
    return kernels.all_finite(cnp.PyArray_SIZE(flat), doubles_of(flat), 8) != 0


def new_sums(size_t groups, size_t columns):
    return Sums(groups, columns, columns <= <size_t>MOST_COVARIANCE_COLUMNS)


cdef object _zeros(cnp.npy_intp rows, cnp.npy_intp columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, False)


cdef object _empty(cnp.npy_intp size, int kind=cnp.NPY_DOUBLE):
    return cnp.PyArray_EMPTY(1, &size, kind, False)


@cython.final
cdef class Sums:
    """An accumulator of means and central moments, with a group for each stratum or replicate.

    `state` has a row for each group: the count, both parts of each mean, then the co-moments.
    Those are a full matrix or, without `crossed`, its diagonal. Column j is in units of 2^exponents[j].
    `cubes` has each group's sums of cubed deviations, from which the skewness follows.
    """

    cdef readonly object state, exponents, cubes
    cdef readonly size_t groups, columns
    cdef readonly bint crossed
    cdef double* rows
    cdef double* thirds
    cdef int64_t* units
    cdef size_t stride

    def __cinit__(self, size_t groups, size_t columns, bint crossed):
        if groups == 0 or columns == 0:
            raise ValueError("there must be a group and a column")
        self.groups, self.columns, self.crossed = groups, columns, crossed
        self.stride = 1 + 2 * columns + (columns * columns if crossed else columns)
        self.state, self.exponents = _zeros(groups, self.stride), _empty(columns, cnp.NPY_INT64)
        self.rows, self.units = doubles_of(self.state), integers_of(self.exponents)
        self.cubes = _zeros(groups, columns)
        self.thirds = doubles_of(self.cubes)
        cdef size_t j
        for j in range(columns):
            self.units[j] = UNSET

    cdef void _rescale(self, size_t j, int64_t exponent) noexcept nogil:
        cdef size_t g, other, k = self.columns
        cdef int shift = self.units[j] - exponent
        cdef double* row
        cdef bint empty = self.units[j] == UNSET
        self.units[j] = exponent
        for g in range(0 if empty else self.groups):
            row = self.rows + g * self.stride + 1
            row[j], row[k + j] = ldexp(row[j], shift), ldexp(row[k + j], shift)
            self.thirds[g * k + j] = ldexp(self.thirds[g * k + j], 3 * shift)
            row += 2 * k
            if not self.crossed:
                row[j] = ldexp(row[j], 2 * shift)
            for other in range(k if self.crossed else 0):
                row[j * k + other] = ldexp(row[j * k + other], shift)
                row[other * k + j] = ldexp(row[other * k + j], shift)

    cdef void _absorb(self, size_t group, double* part, const double* cubes) noexcept nogil:
        """Merge a row that is in the same units. Its means are overwritten."""
        cdef size_t i, j, square, k = self.columns
        cdef double* row = self.rows + group * self.stride
        cdef double share = part[0] / (row[0] + part[0]), weight = row[0] * share, step, total, taken
        cdef double* gaps = part + 1
        for j in range(k):
            if row[0] == 0:
                row[1 + j], row[1 + k + j] = part[1 + j], part[1 + k + j]
            gaps[j] = (part[1 + j] - row[1 + j]) + (part[1 + k + j] - row[1 + k + j])
            square = 1 + 2 * k + (j * k + j if self.crossed else j)
            self.thirds[group * k + j] += cubes[j] + gaps[j] * (
                gaps[j] * gaps[j] * weight * (1 - 2 * share) + 3 * ((1 - share) * part[square] - share * row[square])
            )
            step = row[1 + k + j] + gaps[j] * share
            total = row[1 + j] + step
            taken = total - row[1 + j]
            row[1 + j], row[1 + k + j] = total, (row[1 + j] - (total - taken)) + (step - taken)
        row[0] += part[0]
        row, part = row + 1 + 2 * k, part + 1 + 2 * k
        for i in range(k):
            if not self.crossed:
                row[i] += part[i] + gaps[i] * gaps[i] * weight
            for j in range(k if self.crossed else 0):
                row[i * k + j] += part[i * k + j] + gaps[i] * gaps[j] * weight

    cdef bint _add_plain(self, size_t group, const double* x, size_t n) noexcept nogil:
        """Add a single column in place. Return False, having added nothing, if it needs scaling or is not finite."""
        cdef double sums[2]
        cdef double part[4]
        if self.units[0] != 0 and self.units[0] != UNSET:
            return False
        kernels.cross_sums(n, x, x[0], x, x[0], sums)
        # The values' size must be within about 2^LEEWAY, or 2e90, of 1. The bounds on sums[1] are the same ones
        # squared.
        if not (sums[1] < 1e180 and fabs(x[0]) < 1e90 and (sums[1] > 1e-170 or fabs(x[0]) > 1e-85)):
            return False
        self.units[0] = 0
        part[0], part[1], part[2], part[3] = n, x[0], sums[0] / n, max(sums[1] - sums[0] * (sums[0] / n), 0)
        cdef double cubes = kernels.sum_of_cubes(n, x, part[1] + part[2])
        self._absorb(group, part, &cubes)
        return True

    cdef bint _add_tile(self, size_t group, const double* x, size_t n, double* work) noexcept nogil:
        """Add a tile of any number of columns, at any scale. Return False if a value is not finite."""
        cdef size_t i, j, k = self.columns
        cdef double* part = work + k * SHORT_TILE
        cdef double* moments = part + 1 + 2 * k
        cdef double* cubes = part + self.stride
        cdef double* column
        cdef double greatest, value
        cdef double sums[2]
        cdef int exponent
        cdef Range ends
        for j in range(k):
            column, ends = work + j * SHORT_TILE, Range(0, 0, 0, 0)
            for i in range(n):
                column[i] = x[i * k + j]
            for i in range(n, (n + 7) // 8 * 8):  # the kernel reads whole vectors
                column[i] = 0
            kernels.scan(n, column, &ends)
            greatest = max(ends.greatest, -ends.least)
            frexp(greatest, &exponent)
            if 0 < greatest < INFINITY and (self.units[j] == UNSET or exponent > self.units[j] + LEEWAY):
                self._rescale(j, 0 if -LEEWAY <= exponent <= LEEWAY else exponent)
            for i in range(n if self.units[j] != 0 and greatest > 0 else 0):
                column[i] = ldexp(column[i], -self.units[j])
            kernels.cross_sums(n, column, column[0], column, column[0], sums)
            if not sums[1] < INFINITY:
                return False
            part[1 + j], part[1 + k + j] = column[0], sums[0] / n
            moments[j * k + j if self.crossed else j] = max(sums[1] - sums[0] * part[1 + k + j], 0)
            cubes[j] = kernels.sum_of_cubes(n, column, part[1 + j] + part[1 + k + j])
            for i in range(j if self.crossed else 0):
                kernels.cross_sums(n, column, column[0], work + i * SHORT_TILE, part[1 + i], sums)
                value = sums[1] - sums[0] * part[1 + k + i]
                moments[i * k + j], moments[j * k + i] = value, value
        part[0] = n
        self._absorb(group, part, cubes)
        return True

    def add(self, values, size_t group=0, counts=None):
        """Add rows to one group or, with `counts`, so many to each group from that one on.

        Returns False, with only some of them added, if a value is not finite.
        """
        cdef size_t left, count, g, n = len(values), k = self.columns, runs = 1 if counts is None else len(counts)
        if values.size != n * k or group + runs > self.groups or (counts is not None and counts.sum() != n):
            raise ValueError("the values do not match the columns or the groups")
        cdef const double* x = doubles_of(values)
        cdef const int64_t* lengths = NULL if counts is None else integers_of(counts)
        memory = _empty(k * SHORT_TILE + self.stride + k)
        cdef double* work = doubles_of(memory)
        cdef bint finite = True
        with nogil:
            for g in range(runs):
                left = n if lengths == NULL else lengths[g]
                while left and finite:
                    count = min(left, <size_t>LONG_TILE)
                    if k > 1 or not self._add_plain(group + g, x, count):
                        count = min(left, <size_t>SHORT_TILE)
                        finite = self._add_tile(group + g, x, count, work)
                    left, x = left - count, x + count * k
        return finite

    def skewness(self):
        """Return the skewness of the sum of the groups' means, for each column.

        It is 0 if the column has not varied, or if its cubes are NaN.
        """
        cdef size_t g, j, k = self.columns
        cdef double count, second, third, ratio
        result = _empty(k)
        cdef double* out = doubles_of(result)
        for j in range(k):
            second = third = 0
            for g in range(self.groups):
                count = max(self.rows[g * self.stride], 1)
                second += self.rows[g * self.stride + 1 + 2 * k + (j * k + j if self.crossed else j)] / count / count
                third += self.thirds[g * k + j] / count / count / count
            ratio = third / second / sqrt(second) if second > 0 else 0
            # No sample has a ratio above 1, so anything well beyond that is rounding.
            out[j] = ratio if fabs(ratio) < 2 else 0
        return result

    def means_with_errors(self):
        """Return the first group's count, and each column's mean and standard error, for independent rows."""
        cdef size_t j, k = self.columns
        cdef double n = self.rows[0]
        means, errors = _empty(k), _empty(k)
        cdef double* mean = doubles_of(means)
        cdef double* error = doubles_of(errors)
        for j in range(k):
            mean[j] = ldexp(self.rows[1 + j] + self.rows[1 + k + j], self.units[j])
            error[j] = self.rows[1 + 2 * k + (j * k + j if self.crossed else j)] / (n * (n - 1))
            error[j] = ldexp(sqrt(error[j]), self.units[j])
        return n, means, errors

    def copy(self):
        cdef Sums twin = Sums(self.groups, self.columns, self.crossed)
        twin.state[...], twin.exponents[...], twin.cubes[...] = self.state, self.exponents, self.cubes
        return twin

    def merge(self, Sums other not None, size_t group=0):
        """Merge the other's groups into these, starting at `group`. The other accumulator is used up."""
        cdef size_t j, g
        if other is self or (other.columns, other.crossed) != (self.columns, self.crossed):
            raise ValueError("the sums do not match")
        if group + other.groups > self.groups:
            raise ValueError("there are too many groups")
        for j in range(self.columns):
            if other.units[j] > self.units[j]:
                self._rescale(j, other.units[j])
            elif other.units[j] < self.units[j]:
                other._rescale(j, self.units[j])
        for g in range(other.groups):
            if other.rows[g * self.stride] > 0:
                self._absorb(group + g, other.rows + g * self.stride, other.thirds + g * self.columns)
