"""Paths of Brownian motion: sums of increments, which are drawn, summed and exponentiated a few paths at a time while
they are in the cache; and the Brownian bridge construction.
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.fill.source cimport Plan, Source, start_plan
from mcx._native.fill.tile cimport Params, Tile, write_normals
from mcx._native.simd.kernels cimport PAD, TILE, kernels

import numpy as np

cnp.import_array()


cdef enum:
    SIDE_BY_SIDE = 4  # paths that are summed together, since each addition waits for the last of its own path
    GROUP_VALUES = 4096  # They fit the first-level cache, and are enough to hide the cost of starting a fill.


cdef void _normals(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    write_normals(tile, substream, <double*>out)


cdef void _accumulate(double* z, size_t paths, size_t steps, const double* scales, const double* mean) noexcept nogil:
    """Replace each row of normals by the mean plus the running sum of the normals times their scales."""
    cdef double sums[SIDE_BY_SIDE]
    cdef double scale, shift, total
    cdef size_t j, k
    while paths >= SIDE_BY_SIDE:
        memset(sums, 0, sizeof(sums))
        for j in range(steps):
            scale, shift = scales[j], mean[j]
            for k in range(SIDE_BY_SIDE):
                sums[k] += z[k * steps + j] * scale
                z[k * steps + j] = sums[k] + shift
        z, paths = z + SIDE_BY_SIDE * steps, paths - SIDE_BY_SIDE
    for k in range(paths):
        total = 0
        for j in range(steps):
            total += z[k * steps + j] * scales[j]
            z[k * steps + j] = total + mean[j]


cdef bint _exponentiate(double* values, size_t n) noexcept nogil:
    """Exponentiate exactly n values in place, and return whether none overflowed."""
    cdef double rest[PAD]
    cdef size_t count, done = 0, whole = n // PAD * PAD
    while done < whole:
        count = min(whole - done, <size_t>TILE)
        kernels.exponentiate(count, values + done)
        done += count
    memset(rest, 0, sizeof(rest))
    memcpy(rest, values + whole, 8 * (n - whole))
    kernels.exponentiate(PAD, rest)
    memcpy(values + whole, rest, 8 * (n - whole))
    return kernels.all_finite(n, values, 8)


cdef size_t _steps_of(rows, scales) except 0:
    if rows.ndim != 2 or rows.shape[1] == 0 or scales.shape != rows.shape[1:]:
        raise ValueError("the paths must be rows, with a number for each step")
    return len(scales)


def draw(Source source not None, out, scales, mean, bint is_log):
    """Fill the rows of `out` with paths, or their exponentials. Return False at once if one of those overflows."""
    cdef size_t count, left = len(out), steps = min(_steps_of(out, scales), _steps_of(out, mean))
    cdef size_t group = max(GROUP_VALUES // (SIDE_BY_SIDE * steps), 1) * SIDE_BY_SIDE
    cdef const double* sizes = doubles_of(scales)
    cdef const double* shifts = doubles_of(mean)
    cdef double* x = doubles_of(out)
    cdef bint is_finite = True
    cdef Plan plan
    if source.engine.stream == NULL:
        group = left  # On another engine the normals depend on how they are split among fills.
    while left and is_finite:
        count = min(left, group)
        start_plan(&plan, _normals, 0)
        plan.out, plan.n = <char*>x, count * steps
        source.fill(&plan, out, None)
        with nogil:
            _accumulate(x, count, steps, sizes, shifts)
            is_finite = not is_log or _exponentiate(x, count * steps)
        x, left = x + count * steps, left - count
        PyErr_CheckSignals()
    return is_finite


def accumulate(z, scales):
    """Replace each row of z by the running sums of its products with the scales."""
    cdef size_t paths = len(z), steps = _steps_of(z, scales)
    zeros = np.zeros(steps)
    cdef const double* mean = doubles_of(zeros)
    cdef const double* sizes = doubles_of(scales)
    cdef double* x = doubles_of(z)
    with nogil:
        _accumulate(x, paths, steps, sizes, mean)


def bridge(z, places, weights):
    """Return the paths that the rows of z make, when each normal sets one point between two that are known.

    Normal j sets the point ``places[j, 0]`` to the sum of ``weights[j]`` times the normal and the points
    ``places[j, 1:]``. A place of -1 is the origin, where the path is 0.
    """
    cdef size_t row, j, paths = len(z), steps = _steps_of(z, places[:, 0])
    if not places.shape == weights.shape == (steps, 3) or places.min() < -1 or places.max() >= steps:
        raise ValueError("places and weights do not fit the paths")
    out, buffer = np.empty(z.shape), np.zeros(steps + 1)
    cdef const double* normals = doubles_of(z)
    cdef const int64_t* at = integers_of(places)
    cdef const double* w = doubles_of(weights)
    cdef double* path = doubles_of(buffer) + 1
    cdef double* x = doubles_of(out)
    with nogil:
        for row in range(paths):
            for j in range(steps):
                path[at[3 * j]] = (
                    w[3 * j] * normals[row * steps + j] + w[3 * j + 1] * path[at[3 * j + 1]]
                    + w[3 * j + 2] * path[at[3 * j + 2]]
                )
            memcpy(x + row * steps, path, 8 * steps)
    return out
