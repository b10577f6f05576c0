"""A cdf as a Chebyshev series on each of many intervals, or panels, and polynomial pieces that invert it.

A panel's own coordinate s runs from -1 to 1, and its series is the mass to the left of s. The inversion
follows Derflinger, Hörmann and Leydold, "Random variate generation by numerical inversion when only the
density is known" (2010), but tests each piece against the series, so it needs no more calls of the density.
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mcx._native.buffers cimport doubles_of, integers_of

import numpy as np

cnp.import_array()


cdef enum:
    ORDER = 16  # the degree of the interpolant on a panel
    NODES = ORDER + 1
    TERMS = ORDER + 2  # the number of its coefficients once it is integrated
    DEGREE = 5  # the degree of a piece of the inverse, whose row then fills one cache line
    TESTS = 2 * DEGREE  # the points at which a piece is tested, two between each pair of knots


# cos(k pi / ORDER), by square roots alone, so that it has the same bits everywhere.
cdef double _cosines[2 * ORDER]
cdef int _step = ORDER // 2, _k
_cosines[0], _cosines[ORDER // 2], _cosines[ORDER] = 1, 0, -1
while _step > 1:
    _step //= 2
    for _k in range(_step, ORDER // 2 + 1, 2 * _step):
        _cosines[_k] = sqrt((1 + _cosines[2 * _k]) / 2)
        _cosines[ORDER - _k] = -_cosines[_k]
for _k in range(1, ORDER):
    _cosines[2 * ORDER - _k] = _cosines[_k]

# The Chebyshev nodes at which a panel is sampled, as shares of its width.
PLACES = np.array([(1 - _cosines[_k]) / 2 for _k in range(NODES)])
# The knots at which a piece is interpolated: (1 - cos(k pi / 5)) / 2.
cdef double[DEGREE + 1] _KNOTS = [0, 0.0954915028125263, 0.3454915028125263, 0.6545084971874737, 0.9045084971874737, 1]


cdef void _move_to_nodes(const double* x, double* y) noexcept nogil:
    """Correct values that were taken at the doubles nearest the nodes, by barycentric interpolation to the nodes."""
    cdef double places[NODES]
    cdef double weights[NODES]
    cdef double given[NODES]
    cdef double width = x[ORDER] - x[0], gap, above, below
    cdef int j, k
    # In a panel that is not narrow beside its distance from 0, the rounding of the nodes does not matter.
    if width > 0.01 * max(fabs(x[0]), fabs(x[ORDER])):
        return
    for j in range(NODES):
        places[j], weights[j], given[j] = (x[j] - x[0]) / width, 1, y[j]
        if j and x[j] <= x[j - 1]:
            return
    for j in range(NODES):
        for k in range(NODES):
            weights[j] *= places[j] - places[k] if k != j else 1
    for j in range(1, ORDER):
        above = below = 0
        for k in range(NODES):
            gap = (1 - _cosines[j]) / 2 - places[k]
            if gap == 0:
                above, below = given[k] - given[j], 1
                break
            above, below = above + (given[k] - given[j]) / (weights[k] * gap), below + 1 / (weights[k] * gap)
        y[j] = given[j] + above / below


def fit(points, values, bint integrate):
    """Return a Chebyshev series for each panel's row of values, and an estimate of each one's error.

    The values are the mass to the left or, with `integrate`, its derivative in s. `points` are where they were taken,
    or None if that is exactly at the nodes.
    """
    cdef size_t row, rows = len(values)
    if values.shape != (rows, NODES) or (points is not None and points.shape != values.shape):
        raise ValueError("there must be a value for each node")
    result, errors = np.zeros((rows, TERMS)), np.empty(rows)
    cdef const double* x = NULL if points is None else doubles_of(points)
    cdef const double* given = doubles_of(values)
    cdef double* series = doubles_of(result)
    cdef double* error = doubles_of(errors)
    cdef double y[NODES]
    cdef double c[NODES + 2]
    cdef int j, k
    for row in range(rows):
        memcpy(y, given + row * NODES, sizeof(y))
        if x != NULL:
            _move_to_nodes(x + row * NODES, y)
        y[0], y[ORDER] = y[0] / 2, y[ORDER] / 2
        memset(c, 0, sizeof(c))
        for j in range(NODES):
            for k in range(NODES):
                c[k] += y[ORDER - j] * _cosines[j * k % (2 * ORDER)] * (2.0 / ORDER)
        c[ORDER] /= 2
        # The last coefficients estimate the error. Several are used, since symmetry can make every other one 0.
        error[row] = 2 * (fabs(c[ORDER]) + fabs(c[ORDER - 1]) + fabs(c[ORDER - 2]))
        for k in range(1, TERMS):
            series[k] = (c[k - 1] - c[k + 1]) / (2 * k) if integrate else c[k]
            series[0] += series[k] if k % 2 else -series[k]
        series += TERMS
    return result, errors


cdef inline void _sum_series(const double* series, int n, const double* s, double* out) noexcept nogil:
    """Evaluate a series by Clenshaw's recurrence, at n places, which are at most TESTS."""
    cdef double near[TESTS]
    cdef double far[TESTS]
    cdef int j, k
    for j in range(n):
        near[j] = far[j] = 0
    for k in range(TERMS - 1, 0, -1):
        for j in range(n):
            near[j], far[j] = 2 * s[j] * near[j] + (series[k] - far[j]), near[j]
    for j in range(n):
        out[j] = s[j] * near[j] + (series[0] - far[j])


def evaluate(series, panels, places):
    """Return the series of row ``panels[i]`` at ``s = places[i]``, for each i."""
    if series.shape[1:] != (TERMS,) or panels.shape != places.shape:
        raise ValueError("each place needs a panel")
    result = np.empty(places.shape)
    cdef const double* terms = doubles_of(series)
    cdef const int64_t* rows = integers_of(panels)
    cdef const double* s = doubles_of(places)
    cdef double* out = doubles_of(result)
    cdef size_t run, i = 0, n = places.size, count = len(series)
    while i < n:
        if <size_t>rows[i] >= count:
            raise IndexError("there is no such panel")
        run = 1
        while run < TESTS and i + run < n and rows[i + run] == rows[i]:
            run += 1
        if run == TESTS:  # a constant count, which the compiler unrolls
            _sum_series(terms + rows[i] * TERMS, TESTS, s + i, out + i)
        else:
            _sum_series(terms + rows[i] * TERMS, run, s + i, out + i)
        i += run
    return result


def differentiated(series):
    """Return the series of the derivatives with respect to s."""
    result = np.empty((len(series), TERMS))
    if series.shape != result.shape:
        raise ValueError("there must be a series for each panel")
    cdef const double* given = doubles_of(series)
    cdef double* out = doubles_of(result)
    cdef int k
    for _ in range(len(series)):
        out[TERMS - 1] = 0
        for k in range(TERMS - 1, 0, -1):
            out[k - 1] = 2 * k * given[k] + (out[k + 1] if k + 1 < TERMS else 0)
        out[0] /= 2
        given, out = given + TERMS, out + TERMS
    return result


cdef bint _rises(const double* c) noexcept nogil:
    """Return whether a quintic surely rises on [0, 1]: no Bernstein coefficient of its derivative is negative."""
    return (
        c[1] >= 0
        and c[1] + c[2] / 2 >= 0
        and c[1] + c[2] + c[3] / 2 >= 0
        and c[1] + 1.5 * c[2] + 1.5 * c[3] + c[4] >= 0
        and c[1] + 2 * c[2] + 3 * c[3] + 4 * c[4] + 5 * c[5] >= 0
    )


cdef double _try_piece(
    const double* series, double first, double last, double tolerance, double* c, double* reached
) noexcept nogil:
    """Fit the inverse cdf on [first, last], and return its error in mass, or infinity if it is not monotone.

    `c` receives the polynomial that maps a share of the piece's mass to a share of its width. `reached` receives the
    panel's mass up to `last`.
    """
    cdef double s[TESTS]
    cdef double t[TESTS]
    cdef double wanted[TESTS]
    cdef double found[TESTS]
    cdef double error = 0
    cdef int j, k
    for j in range(DEGREE + 1):
        s[j], c[j] = first + (last - first) * _KNOTS[j], j == 1
    _sum_series(series, DEGREE + 1, s, found)
    cdef double start = found[0], mass = found[DEGREE] - start
    reached[0] = found[DEGREE]
    if mass <= tolerance:
        return fabs(mass) if mass > 0 else 0
    for j in range(DEGREE + 1):
        t[j] = (found[j] - start) / mass
        if j and not t[j] > t[j - 1]:
            return INFINITY

    # Take divided differences, and then multiply Newton's form out into powers.
    memcpy(c, _KNOTS, sizeof(_KNOTS))
    for k in range(1, DEGREE + 1):
        for j in range(DEGREE, k - 1, -1):
            c[j] = (c[j] - c[j - 1]) / (t[j] - t[j - k])
    for k in range(DEGREE - 1, 0, -1):
        for j in range(k, DEGREE):
            c[j] -= t[k] * c[j + 1]
    if not _rises(c):
        return INFINITY

    # The error is 0 at the knots and peaks between them, so each gap is tested on both sides of its middle.
    for j in range(TESTS):
        wanted[j], s[j] = t[j // 2] + (t[j // 2 + 1] - t[j // 2]) * (0.63 if j % 2 else 0.37), 0
        for k in range(DEGREE, 0, -1):
            s[j] = (s[j] + c[k]) * wanted[j]
        s[j] = first + (last - first) * s[j]
    _sum_series(series, TESTS, s, found)
    for j in range(TESTS):
        error = max(error, fabs(found[j] - start - mass * wanted[j]))
    return 1.25 * error  # a safety factor, since the worst point may lie between the tests


def invert(lows, highs, series, sums, tolerances):
    """Return the rows of pieces for PiecewiseQuantiles, and the greatest error, in units of its panel's tolerance.

    `sums` has the mass to the left of each panel, and then 1. A panel of no width is an atom.
    """
    cdef size_t panel, made = 0, room = 0, panels = len(series)
    if not lows.shape == highs.shape == tolerances.shape == (len(sums) - 1,) or series.shape != (len(lows), TERMS):
        raise ValueError("the panels' arrays do not match")
    cdef const double* a = doubles_of(lows)
    cdef const double* b = doubles_of(highs)
    cdef const double* terms = doubles_of(series)
    cdef const double* before = doubles_of(sums)
    cdef const double* allowed = doubles_of(tolerances)
    cdef double* row = NULL
    cdef double c[DEGREE + 1]
    cdef double first, last, step, error, reached, end, u = 0, worst = 0, half
    cdef int k
    rows = np.empty((0, 8))
    for panel in range(panels):
        PyErr_CheckSignals()
        first, step, half = -1, 2, b[panel] / 2 - a[panel] / 2
        while first < 1:
            # Stretch a step by up to 5% to finish the panel, or share what is left between two, to avoid a sliver.
            last = 1 if first + 1.05 * step >= 1 else first + min(step, (1 - first) / 2)
            error = _try_piece(terms + panel * TERMS, first, last, allowed[panel], c, &reached) / allowed[panel]
            # An atom, or a piece that cannot usefully shrink any more, is a straight line.
            if half == 0 or (error > 1 and last - first < 1e-12):
                memset(c, 0, sizeof(c))
                c[1], error = 1, 0
            # The error goes as the sixth power of the step. The eighth root stands in for the sixth, since square roots
            # have the same bits everywhere. The next step aims 10% short, and is from 1/4 to 3 times this one.
            step = (last - first) * min(max(0.9 / sqrt(sqrt(sqrt(error + 1e-300))), 0.25), 3)
            if error > 1:
                continue
            worst = max(worst, error)
            end = before[panel + 1] if last == 1 else min(before[panel] + reached, before[panel + 1])
            # A piece with less mass is left out, since the reciprocal of its mass could overflow.
            if end - u > 1e-300:
                if made == room:
                    room = 2 * room + 512
                    rows = np.concatenate([rows, np.empty((room - made, 8))])
                    row = doubles_of(rows) + 8 * made
                # A row holds the piece's first u, the reciprocal of its mass, and its six coefficients.
                row[0], row[1], row[2] = u, 1 / (end - u), a[panel] + half * (first + 1) if half else b[panel]
                for k in range(1, DEGREE + 1):
                    row[2 + k] = c[k] * ((last - first) * half)
                row, made, u = row + 8, made + 1, end
            first = last
    return rows[:made].copy(), worst
