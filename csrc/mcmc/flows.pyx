"""Normalising flows: invertible maps, built from layers, that take a target's draws to nearly standard normals.

A layer maps rows of d numbers in place, and keeps no state, so threads can share it. The result for a row does not
depend on the other rows, which BLAS would not promise. `arrays` holds the arguments that rebuild a layer.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, floor, log
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.simd.kernels cimport PAD, WIDEST_ROW, kernels

import numpy as np

cnp.import_array()

cdef enum:
    ROWS = 32  # that are multiplied by a panel of a matrix at once

# A conditional standard deviation stays within exp(40) of its typical value, so that no product of them overflows.
cdef double MOST_LOG_SCALE = 40


@cython.final
cdef class Matrix:
    """A matrix that multiplies rows from the right. It is held in panels of the width that the vector kernel takes."""

    def __cinit__(self, matrix):
        self.rows, self.columns = matrix.shape
        # The kernel adds a panel's extra row to each product, so that row is 0.
        padded = np.zeros((self.rows + 1, (self.columns + WIDEST_ROW - 1) // WIDEST_ROW * WIDEST_ROW))
        padded[:self.rows, :self.columns] = matrix
        self.panels = np.ascontiguousarray(padded.reshape(self.rows + 1, -1, WIDEST_ROW).swapaxes(0, 1))
        self.entries = doubles_of(self.panels)

    cdef void times(self, size_t n, double* out, const double* x) noexcept nogil:
        """Write the products of n rows to `out`, which is not x."""
        cdef double products[ROWS * WIDEST_ROW + PAD]
        cdef size_t i, count, width, first, column = 0
        while column < self.columns:
            width, first = min(self.columns - column, <size_t>WIDEST_ROW), 0
            while first < n:
                count = min(n - first, <size_t>ROWS)
                kernels.rows_times(
                    count, self.rows, width, products, x + first * self.rows, self.entries + column * (self.rows + 1)
                )
                for i in range(count):
                    memcpy(out + (first + i) * self.columns + column, products + i * width, 8 * width)
                first += count
            column += width


cdef tuple _checked(tuple arrays, tuple shapes):
    """Return the arrays as contiguous floats, after a check of their shapes."""
    arrays = tuple([np.ascontiguousarray(array, np.float64) for array in arrays])
    if tuple([array.shape for array in arrays]) != shapes:
        raise ValueError(f"a layer's arrays must have the shapes {shapes}")
    return arrays


cdef class Layer:
    """An invertible map. Forward is toward the standard normal distribution."""

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        """Map n rows, and add the logarithm of each one's Jacobian to `logs`. `spare` has room for as many rows."""

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        """Undo `forward`."""

    def _copy_of(self, rows):
        result = np.array(rows, np.float64, order="C")
        if result.ndim != 2 or result.shape[1] != self.d:
            raise ValueError(f"the layer takes rows of {self.d} numbers, not the shape {result.shape}")
        return result

    def to_normal(self, x):
        """Return the images of the rows of x, and the logarithm of the Jacobian at each."""
        z = self._copy_of(x)
        logs, spare = np.zeros(len(z)), np.empty_like(z)
        self.forward(len(z), doubles_of(z), doubles_of(logs), doubles_of(spare))
        return z, logs

    def from_normal(self, z):
        """Return the points whose images are the rows of z."""
        x = self._copy_of(z)
        spare = np.empty_like(x)
        self.backward(len(x), doubles_of(x), doubles_of(spare))
        return x

    def __reduce__(self):
        return type(self), self.arrays


@cython.final
cdef class Unbounding(Layer):
    """The logarithm of a coordinate that has one bound, and the logit of one that has two.

    A bound that is absent is infinite. A point that is not strictly inside the bounds has the log-Jacobian -inf.
    """

    def __cinit__(self, low, high):
        self.d = len(low)
        low, high = self.arrays = _checked((low, high), ((self.d,), (self.d,)))
        self.low, self.high = doubles_of(low), doubles_of(high)
        self.bounded = np.flatnonzero(np.isfinite(low) | np.isfinite(high)).astype(np.int64)
        self.columns, self.count = integers_of(self.bounded), len(self.bounded)

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        cdef size_t i
        cdef int64_t j
        cdef double above, below
        for i in range(n):
            for j in self.columns[:self.count]:
                above, below = x[j] - self.low[j], self.high[j] - x[j]
                if not (above > 0 and below > 0):
                    x[j], logs[i] = 0, -INFINITY
                    continue
                above = log(above) if self.low[j] > -INFINITY else 0
                below = log(below) if self.high[j] < INFINITY else 0
                x[j] = above - below
                logs[i] -= above + below
                if self.high[j] - self.low[j] < INFINITY:
                    logs[i] += log(self.high[j] - self.low[j])
            x += self.d

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        cdef int64_t j
        cdef double low, high
        for _ in range(n):
            for j in self.columns[:self.count]:
                low, high = self.low[j], self.high[j]
                if high == INFINITY:
                    z[j] = low + exp(z[j])
                elif low == -INFINITY:
                    z[j] = high - exp(-z[j])
                elif z[j] < 0:  # Measuring from the nearer bound keeps the digits of a point that is close to it.
                    z[j] = low + (high - low) / (1 + exp(-z[j]))
                else:
                    z[j] = high - (high - low) / (1 + exp(z[j]))
            z += self.d

    cdef void pull(self, size_t n, const double* x, double* gradients) noexcept nogil:
        """Turn the gradients of a log-density at x into those of the log-density of the images, by the chain rule."""
        cdef int64_t j
        cdef double above, below
        for _ in range(n):
            for j in self.columns[:self.count]:
                above, below = x[j] - self.low[j], self.high[j] - x[j]
                if self.high[j] == INFINITY:
                    gradients[j] = gradients[j] * above + 1
                elif self.low[j] == -INFINITY:
                    gradients[j] = gradients[j] * below - 1
                else:
                    gradients[j] = (gradients[j] * above * below + (below - above)) / (self.high[j] - self.low[j])
            x, gradients = x + self.d, gradients + self.d

    def pulled(self, x, gradients):
        """Return the gradients of the images' log-density, from those of the log-density at the rows of x."""
        x, result = self._copy_of(x), self._copy_of(gradients)
        if len(x) != len(result):
            raise ValueError("there must be one gradient for each point")
        self.pull(len(x), doubles_of(x), doubles_of(result))
        return result


@cython.final
cdef class Affine(Layer):
    """The map ``z = (x - centre) @ whitening``, whose inverse is ``x = centre + z @ colouring``.

    The two matrices must be inverses. Diagonal ones are given as vectors.
    """

    cdef const double* centre
    cdef const double* shrinks
    cdef const double* stretches
    cdef Matrix whitening, colouring  # None if they are diagonal
    cdef double log_jacobian

    def __cinit__(self, centre, whitening, colouring):
        self.d = len(centre)
        shape = (self.d,) * np.ndim(whitening)
        centre, whitening, colouring = self.arrays = _checked((centre, whitening, colouring), ((self.d,), shape, shape))
        self.centre, self.shrinks, self.stretches = doubles_of(centre), doubles_of(whitening), doubles_of(colouring)
        if whitening.ndim == 1:
            self.log_jacobian = np.log(np.abs(whitening)).sum()
        else:
            self.whitening, self.colouring = Matrix(whitening), Matrix(colouring)
            self.log_jacobian = np.linalg.slogdet(whitening)[1]

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        cdef size_t i, j, d = self.d
        for i in range(n):
            logs[i] += self.log_jacobian
            for j in range(d):
                spare[i * d + j] = x[i * d + j] - self.centre[j]
        if self.whitening is not None:
            self.whitening.times(n, x, spare)
            return
        for i in range(n):
            for j in range(d):
                x[i * d + j] = spare[i * d + j] * self.shrinks[j]

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        cdef size_t i, j, d = self.d
        if self.colouring is not None:
            self.colouring.times(n, spare, z)
        else:
            for i in range(n):
                for j in range(d):
                    spare[i * d + j] = z[i * d + j] * self.stretches[j]
        for i in range(n):
            for j in range(d):
                z[i * d + j] = spare[i * d + j] + self.centre[j]


@cython.final
cdef class Marginals(Layer):
    """An increasing, piecewise linear map of each coordinate.

    Row j of `knots` holds the values of coordinate j that go to the evenly spaced `scores`. The first and the last
    piece go on without end.
    """

    cdef const double* knots
    cdef const double* slopes
    cdef const double* log_slopes
    cdef object tables
    cdef size_t pieces
    cdef double least, spacing

    def __cinit__(self, scores, knots):
        self.d, self.pieces = len(knots), len(scores) - 1
        scores, knots = self.arrays = _checked((scores, knots), ((self.pieces + 1,), (self.d, self.pieces + 1)))
        if self.pieces < 1 or not (np.diff(knots) > 0).all():
            raise ValueError("the knots must increase")
        self.least, self.spacing = scores[0], (scores[self.pieces] - scores[0]) / self.pieces
        slopes = self.spacing / np.diff(knots)
        self.tables = slopes, np.log(slopes)
        self.knots, self.slopes, self.log_slopes = doubles_of(knots), doubles_of(slopes), doubles_of(self.tables[1])

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        # The binary searches of a row go in step, so that none waits for its last comparison.
        cdef size_t* places = <size_t*>spare
        cdef size_t i, j, half, count, at, d = self.d, pieces = self.pieces
        cdef double total
        for i in range(n):
            for j in range(d):
                places[j] = j * (pieces + 1)
            count, total = pieces, 0
            while count > 1:
                half = count >> 1
                for j in range(d):
                    places[j] += half & -<size_t>(self.knots[places[j] + half] <= x[j])
                count -= half
            for j in range(d):
                at = places[j] - j
                total += self.log_slopes[at]
                x[j] = (x[j] - self.knots[places[j]]) * self.slopes[at] + (
                    self.least + <int64_t>(at - j * pieces) * self.spacing
                )
            logs[i] += total
            x += d

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        cdef size_t j
        cdef int64_t piece, last = self.pieces - 1
        cdef double place
        cdef const double* ends
        for _ in range(n):
            for j in range(self.d):
                place = (z[j] - self.least) / self.spacing
                piece = 0 if not place > 0 else last if place > last else <int64_t>floor(place)
                ends = self.knots + j * (self.pieces + 1) + piece
                z[j] = ends[0] + (place - piece) * (ends[1] - ends[0])
            z += self.d


@cython.final
cdef class Regression(Layer):
    """Replace some coordinates with their standardised residuals, under a curved mean and a varying spread.

    Coordinate ``targets[m]`` has the mean ``a @ x + b @ x**2 + u`` and the standard deviation ``exp(c @ x + v)``.
    `coefficients[m]` holds a, b and c, and `constants[m]` holds u and v. A target's coefficients must be 0 for itself
    and for the later targets, so that the map is triangular.
    """

    cdef const double* targets
    cdef const double* coefficients
    cdef const double* constants
    cdef size_t count

    def __cinit__(self, targets, coefficients, constants):
        self.count, _, self.d = np.shape(coefficients)
        shapes = (self.count,), (self.count, 3, self.d), (self.count, 2)
        targets, coefficients, constants = self.arrays = _checked((targets, coefficients, constants), shapes)
        if not ((targets >= 0) & (targets < self.d)).all():
            raise ValueError("the targets must be coordinates")
        self.targets, self.coefficients = doubles_of(targets), doubles_of(coefficients)
        self.constants = doubles_of(constants)

    cdef inline double _conditional(self, size_t m, const double* x, double* mean) noexcept nogil:
        """Return the logarithm of a target's standard deviation, and write its mean."""
        cdef size_t j, d = self.d
        cdef const double* a = self.coefficients + 3 * m * d
        cdef double centre = self.constants[2 * m], log_scale = self.constants[2 * m + 1]
        for j in range(d):
            centre += (a[j] + a[d + j] * x[j]) * x[j]
            log_scale += a[2 * d + j] * x[j]
        mean[0] = centre
        return min(max(log_scale, -MOST_LOG_SCALE), MOST_LOG_SCALE)

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        cdef size_t i, j, m
        cdef double log_scale, mean = 0
        for i in range(n):
            for m in reversed(range(self.count)):
                j, log_scale = <size_t>self.targets[m], self._conditional(m, x, &mean)
                x[j] = (x[j] - mean) * exp(-log_scale)
                logs[i] -= log_scale
            x += self.d

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        cdef size_t j, m
        cdef double log_scale, mean = 0
        for _ in range(n):
            for m in range(self.count):
                j, log_scale = <size_t>self.targets[m], self._conditional(m, z, &mean)
                z[j] = mean + z[j] * exp(log_scale)
            z += self.d


@cython.final
cdef class Flow(Layer):
    """Layers that are applied one after another, from the target's side."""

    def __cinit__(self, *layers):
        self.layers = self.arrays = layers
        self.d, self.count = (<Layer?>layers[0]).d, len(layers)
        if {(<Layer?>layer).d for layer in layers} != {self.d}:
            raise ValueError("the layers must have the same number of coordinates")
        self.addresses = np.array([id(layer) for layer in layers], np.int64)
        self.parts = <void**>integers_of(self.addresses)

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil:
        cdef size_t m
        for m in range(self.count):
            (<Layer>self.parts[m]).forward(n, x, logs, spare)

    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil:
        cdef size_t m
        for m in reversed(range(self.count)):
            (<Layer>self.parts[m]).backward(n, z, spare)
