"""The two changes of variables from which adaptive integration builds its channels, and their densities.

A *grid* has, for each axis, a density on [0, 1] that is linear between knots. Its three arrays have a row for each
axis: the knots, the density at each, and the cdf at each.

A *Gaussian* draws one axis after another from a normal distribution that is truncated to the axis, and whose centre is
linear in the earlier coordinates, as in the simulator of Geweke, Hajivassiliou and Keane. So no point falls outside,
and the density is exact. Its arrays are each axis' intercept, slopes, standard deviation, and two ends.
"""

cimport numpy as cnp
from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt
from libc.stdint cimport int64_t

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.simd.kernels cimport PAD, kernels

import numpy as np

cnp.import_array()

cdef enum:
    BLOCK = 256  # The points whose columns are worked on together. It is a multiple of PAD.
    AXES_A_PRODUCT = 16  # No factor of a density is beyond 1e16 or its reciprocal, so that many cannot overflow.
    SWEEPS = 3  # of `backfit` over the axes. Each further one fits more noise.

cdef double EDGE = 2.0 ** -53  # Probabilities stay this far from 0 and 1, where their normal quantile is infinite.
cdef double UNTRUNCATED = 8.3  # An end that is so many standard deviations away cuts off less than EDGE.
# A centre is kept within so many standard deviations of its axis, whose probability then stays far above rounding.
cdef double FARTHEST_CENTRE = 3
cdef double FLAT = 3  # A normal density that is so many times as wide as an axis varies by under 2% along it.


cdef struct Grid:
    const double* knots
    const double* densities
    const double* cdf
    size_t d, size


cdef Grid _grid(grid, size_t d) except *:
    knots, densities, cdf = grid
    if not knots.shape == densities.shape == cdf.shape or len(knots) != d or knots.shape[1] < 2:
        raise ValueError("the grid does not match the points")
    return Grid(doubles_of(knots), doubles_of(densities), doubles_of(cdf), d, knots.shape[1])


cdef void _find_cells(const double* ends, size_t size, const double* x, size_t n, int64_t* cells) noexcept nogil:
    """Find the cell that holds each x. The binary searches go in step, so that none waits for its last comparison."""
    cdef size_t i, half, count = size - 1
    for i in range(n):
        cells[i] = 0
    while count > 1:
        half = count >> 1
        for i in range(n):
            cells[i] += half & -<size_t>(ends[cells[i] + half] <= x[i])
        count -= half


cdef void _take_logs(size_t axis, size_t d, double* products, double* logs, size_t n) noexcept nogil:
    """After every few axes and the last, move the products into the logarithms, before they can overflow."""
    cdef size_t i
    for i in range(n if axis % AXES_A_PRODUCT == AXES_A_PRODUCT - 1 or axis == d - 1 else 0):
        logs[i], products[i] = logs[i] + log(products[i]), 1


def warp(grid, uniforms):
    """Return the points that the grid makes of these uniforms by inverse transform, and its log-density there."""
    cdef size_t i, j, at, count, first = 0, n = uniforms.shape[0], d = uniforms.shape[1]
    cdef Grid g = _grid(grid, d)
    points, logs, products = np.empty((n, d)), np.zeros(n), np.ones(n)
    cdef const double* v = doubles_of(uniforms)
    cdef double* t = doubles_of(points)
    cdef double* logarithm = doubles_of(logs)
    cdef double* product = doubles_of(products)
    cdef double column[BLOCK]
    cdef int64_t cells[BLOCK]
    cdef double mass, share, left, right, density
    with nogil:
        while first < n:
            count = min(n - first, <size_t>BLOCK)
            for j in range(d):
                for i in range(count):
                    column[i] = v[(first + i) * d + j]
                _find_cells(g.cdf + j * g.size, g.size, column, count, cells)
                for i in range(count):
                    at = j * g.size + cells[i]
                    mass, left, right = column[i] - g.cdf[at], g.densities[at], g.densities[at + 1]
                    # The square of a linear density is linear in the cdf.
                    share = mass / (g.cdf[at + 1] - g.cdf[at])
                    density = sqrt((1 - share) * left * left + share * right * right)
                    t[(first + i) * d + j] = min(g.knots[at] + 2 * mass / (left + density), 1 - EDGE)
                    product[first + i] *= density
                _take_logs(j, d, product + first, logarithm + first, count)
            first += count
    return points, logs


cdef void _locate(const Grid* g, size_t j, const double* t, size_t n, int64_t* cells, double* shares) noexcept nogil:
    """Find the cell of each point along axis j, and how far along that cell it lies."""
    cdef const double* knots = g.knots + j * g.size
    cdef size_t i
    for i in range(n):
        shares[i] = t[i * g.d + j]
    _find_cells(knots, g.size, shares, n, cells)
    for i in range(n):
        shares[i] = (shares[i] - knots[cells[i]]) / (knots[cells[i] + 1] - knots[cells[i]])


def grid_log_density(grid, points):
    cdef size_t i, j, at, count, first = 0, n = points.shape[0], d = points.shape[1]
    cdef Grid g = _grid(grid, d)
    logs, products = np.zeros(n), np.ones(n)
    cdef const double* t = doubles_of(points)
    cdef double* logarithm = doubles_of(logs)
    cdef double* product = doubles_of(products)
    cdef double shares[BLOCK]
    cdef int64_t cells[BLOCK]
    with nogil:
        while first < n:
            count = min(n - first, <size_t>BLOCK)
            for j in range(d):
                _locate(&g, j, t + first * d, count, cells, shares)
                for i in range(count):
                    at = j * g.size + cells[i]
                    product[first + i] *= (1 - shares[i]) * g.densities[at] + shares[i] * g.densities[at + 1]
                _take_logs(j, d, product + first, logarithm + first, count)
            first += count
    return logs


cdef void _scale_axis(
    const int64_t* cells, const double* shares, size_t n, const double* weights, double* change, double* ratios,
    size_t size, double* work
) noexcept nogil:
    """Take one step of `backfit` on one axis. `work` has room for 2 size + n numbers."""
    cdef double* wanted = work
    cdef double* present = work + size
    cdef double* steps = work + 2 * size
    cdef double share, moment, total = 0, squares = 0, mass = 0
    cdef size_t i, at
    for i in range(2 * size):
        work[i] = 0
    for i in range(n):
        at, share = cells[i], shares[i]
        moment = weights[i] * weights[i] / change[i]
        total, squares, mass = total + moment, squares + moment * moment, mass + change[i]
        wanted[at] += (1 - share) * moment
        wanted[at + 1] += share * moment
        present[at] += (1 - share) * change[i]
        present[at + 1] += share * change[i]
        steps[i] = (1 - share) * ratios[at] + share * ratios[at + 1]
    # Each knot gets one effective point's worth of doubt, so that a knot which few points speak for stays put.
    # No step changes a knot more than fivefold, since the other axes may yet explain what it has seen.
    cdef double prior = max(squares / total / total - 1.0 / n, 1e-3 / n)
    for i in range(size):
        ratios[i] *= min(max(sqrt((wanted[i] / total + prior) / (present[i] / mass + prior)), 0.2), 5)
    for i in range(n):
        change[i] *= ((1 - shares[i]) * ratios[cells[i]] + shares[i] * ratios[cells[i] + 1]) / steps[i] * n / mass


def backfit(grid, points, weights):
    """Find the ratios by which to change the grid's densities, so that the weights at its own points vary least.

    The rule for one axis is that of VEGAS. But the axes take turns, each on what the others have left, which removes
    their noise: a product is fitted from few points. The weights must be at most 1, and not all 0.

    Return the ratio at each knot, the number of points that speak for each knot, and the change at each point.
    """
    cdef size_t i, j, at, n = points.shape[0], d = points.shape[1]
    cdef Grid g = _grid(grid, d)
    if weights.shape != (n,):
        raise ValueError("the weights do not match the points")
    ratios, counts, changes = np.ones((d, g.size)), np.zeros((d, g.size)), np.ones(n)
    cells, shares, memory = np.empty((d, n), np.int64), np.empty((d, n)), np.empty(2 * g.size + n)
    cdef const double* t = doubles_of(points)
    cdef const double* weight = doubles_of(weights)
    cdef int64_t* cell = integers_of(cells)
    cdef double* share = doubles_of(shares)
    cdef double* ratio = doubles_of(ratios)
    cdef double* count = doubles_of(counts)
    cdef double* change = doubles_of(changes)
    cdef double* work = doubles_of(memory)
    with nogil:
        for j in range(d):
            _locate(&g, j, t, n, cell + j * n, share + j * n)
            for i in range(n):
                at = j * g.size + cell[j * n + i]
                count[at] += 1 - share[j * n + i]
                count[at + 1] += share[j * n + i]
        for i in range(SWEEPS * d):
            j = i % d
            _scale_axis(cell + j * n, share + j * n, n, weight, change, ratio + j * g.size, g.size, work)
    return ratios, counts, changes


cdef (double, double) _untruncated(double low, double high) noexcept nogil:
    """Return the centre and scale of a normal that has about mean 0 and variance 1 once it is cut to these ends."""
    cdef double centre = 0, scale = 1, left, right, mass, below, above
    cdef double mean, variance, precision, pull, least, nearest, step
    cdef int _
    if min(-low, high) > 4:  # Truncation then changes a moment by under 0.1%.
        return centre, scale
    # Each step adds to the natural parameters half of what they lack, as in damped expectation propagation.
    for _ in range(40):
        left, right = (low - centre) / scale, (high - centre) / scale
        mass = (erfc(-right * M_SQRT1_2) - erfc(-left * M_SQRT1_2)) / 2 * sqrt(2 * M_PI)
        below, above = exp(-0.5 * left * left) / mass, exp(-0.5 * right * right) / mass
        variance = scale * scale * (1 + left * below - right * above - (below - above) * (below - above))
        if not variance > 0:
            break
        mean, precision = centre + scale * (below - above), 1 / scale / scale
        pull = centre * precision - mean / variance
        # A steep slope at an end is the far tail of a normal, whose centre may not lie too far outside.
        nearest = -low if pull < 0 else high
        least = 2 * fabs(pull) / (FARTHEST_CENTRE + sqrt(FARTHEST_CENTRE**2 + 4 * nearest * fabs(pull)))
        least = max(least, 1 / (FLAT * (high - low)))
        step = max(0.5 * (1 - 1 / variance), least * least - precision)
        scale = 1 / sqrt(precision + step)
        centre = (centre * precision + (step - 0.5) * mean) * scale * scale
    return centre, scale


def untruncated(means, deviations, low, high):
    """Return the normal distributions that have about these moments once they are truncated to the axes."""
    centres, scales = means.copy(), deviations.copy()
    cdef double mean, deviation, centre, scale
    for j in range(len(means)):
        mean, deviation = means[j], deviations[j]
        # An end that is 1,000 standard deviations away is as good as none.
        centre, scale = _untruncated(max((low[j] - mean) / deviation, -1e3), min((high[j] - mean) / deviation, 1e3))
        centres[j], scales[j] = mean + deviation * centre, deviation * scale
    return centres, scales


cdef struct Gaussian:
    const double* intercepts
    const double* slopes
    const double* deviations
    const double* low
    const double* high
    size_t d


cdef Gaussian _gaussian(gaussian, low, high, size_t d) except *:
    intercepts, slopes, deviations = gaussian
    if slopes.shape != (d, d) or not intercepts.shape == deviations.shape == low.shape == high.shape == (d,):
        raise ValueError("the Gaussian does not match the points")
    return Gaussian(
        doubles_of(intercepts), doubles_of(slopes), doubles_of(deviations), doubles_of(low), doubles_of(high), d
    )


cdef struct Conditional:  # The distribution of one axis, given the earlier ones, at each point of a block.
    double centres[BLOCK]
    double below[BLOCK]  # The probability that truncation removes below the axis.
    double masses[BLOCK]  # The probability that it leaves.


cdef void _tail_beyond(double end, double scale, const double* centres, size_t n, double* out) noexcept nogil:
    cdef size_t i
    cdef bint matters = False
    for i in range(n):
        out[i] = (end - centres[i]) * scale
        matters |= out[i] > -UNTRUNCATED
    if matters:
        kernels.normal_cdf(n, out, out, NULL)
    for i in range(0 if matters else n):
        out[i] = 0


cdef void _condition(const Gaussian* g, size_t j, const double* columns, size_t n, Conditional* out) noexcept nogil:
    cdef size_t i, earlier
    cdef double slope, deviation = g.deviations[j]
    cdef double least = g.low[j] - FARTHEST_CENTRE * deviation
    cdef double greatest = g.high[j] + FARTHEST_CENTRE * deviation
    for i in range(n):
        out.centres[i] = g.intercepts[j]
    for earlier in range(j):
        slope = g.slopes[j * g.d + earlier]
        for i in range(n if slope != 0 else 0):
            out.centres[i] += slope * columns[earlier * BLOCK + i]
    for i in range(n):
        out.centres[i] = min(max(out.centres[i], least), greatest)
    _tail_beyond(g.low[j], 1 / deviation, out.centres, n, out.below)
    _tail_beyond(g.high[j], -1 / deviation, out.centres, n, out.masses)
    for i in range(n):
        out.masses[i] = 1 - out.below[i] - out.masses[i]


cdef size_t _load(const double* rows, size_t count, size_t d, double* columns) noexcept nogil:
    """Copy rows into columns, and return their padded length. The last row fills the padding."""
    cdef size_t i, j, padded = (count + PAD - 1) // PAD * PAD
    for i in range(padded):
        for j in range(d):
            columns[j * BLOCK + i] = rows[min(i, count - 1) * d + j]
    return padded


def gaussian_points(gaussian, low, high, uniforms):
    """Return the points that the Gaussian makes of these uniforms by inverse transform."""
    cdef size_t i, j, count, padded, first = 0, n = uniforms.shape[0], d = uniforms.shape[1]
    cdef Gaussian g = _gaussian(gaussian, low, high, d)
    points, memory = np.empty((n, d)), np.empty(d * BLOCK)
    cdef const double* t = doubles_of(uniforms)
    cdef double* x = doubles_of(points)
    cdef double* columns = doubles_of(memory)
    cdef double* column
    cdef Conditional given
    with nogil:
        while first < n:
            count = min(n - first, <size_t>BLOCK)
            padded = _load(t + first * d, count, d, columns)
            for j in range(d):
                column = columns + j * BLOCK
                _condition(&g, j, columns, padded, &given)
                for i in range(padded):
                    column[i] = min(max(given.below[i] + column[i] * given.masses[i], EDGE), 1 - EDGE)
                kernels.normal_quantile(padded, column, column, NULL)
                for i in range(padded):
                    column[i] = min(max(given.centres[i] + g.deviations[j] * column[i], g.low[j]), g.high[j])
                for i in range(count):
                    x[(first + i) * d + j] = column[i]
            first += count
    return points


def gaussian_log_density(gaussian, low, high, points, uniforms=None):
    """Return the Gaussian's log-density at each point. `uniforms` is filled with those that give the points."""
    cdef size_t i, j, count, padded, first = 0, n = points.shape[0], d = points.shape[1]
    cdef Gaussian g = _gaussian(gaussian, low, high, d)
    if uniforms is not None and uniforms.shape != points.shape:
        raise ValueError("the uniforms do not match the points")
    logs, products, memory = np.zeros(n), np.ones(n), np.empty(d * BLOCK)
    cdef const double* x = doubles_of(points)
    cdef double* t = NULL if uniforms is None else doubles_of(uniforms)
    cdef double* logarithm = doubles_of(logs)
    cdef double* product = doubles_of(products)
    cdef double* columns = doubles_of(memory)
    cdef double scores[BLOCK]
    cdef double scale, constant = 0
    cdef Conditional given
    with nogil:
        for j in range(d):
            constant += log(g.deviations[j] * sqrt(2 * M_PI))
        while first < n:
            count = min(n - first, <size_t>BLOCK)
            padded = _load(x + first * d, count, d, columns)
            for j in range(d):
                _condition(&g, j, columns, padded, &given)
                scale = 1 / g.deviations[j]
                for i in range(padded):
                    scores[i] = (columns[j * BLOCK + i] - given.centres[i]) * scale
                for i in range(count):
                    logarithm[first + i] += 0.5 * scores[i] * scores[i]
                    product[first + i] *= given.masses[i]
                _take_logs(j, d, product + first, logarithm + first, count)
                if t != NULL:
                    kernels.normal_cdf(padded, scores, scores, NULL)
                    for i in range(count):
                        t[(first + i) * d + j] = min(max((scores[i] - given.below[i]) / given.masses[i], 0), 1)
            first += count
    return -constant - logs
