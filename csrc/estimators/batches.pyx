"""The batch loop of `integrate` and `expect`: from uniforms to points, to checked and weighted rows, to sums."""

cimport numpy as cnp

from mcx._native.buffers cimport doubles_of
from mcx._native.simd.kernels cimport kernels

import numpy as np

from mcx._native.estimators.accumulator import Accumulator

cnp.import_array()


def run_batches(units, long long count, long long step, model, rng):
    """Make `count` units of a design, `step` at a time, and return their accumulator. `units` makes one batch."""
    cdef long long first = 0
    accumulator = Accumulator()
    while first < count:
        rows = units(model, min(step, count - first), rng, accumulator)
        if model.keeps_rows:
            accumulator.units.append(rows.copy())
        first += step
    return accumulator


def points_in_box(uniforms, starts, widths):
    """Return ``starts + widths * uniforms``, which NumPy is slow to broadcast over short rows."""
    cdef cnp.ndarray given = cnp.PyArray_GETCONTIGUOUS(<cnp.ndarray?>uniforms)
    cdef size_t i, j, d = len(starts), n = cnp.PyArray_SIZE(given) // max(d, <size_t>1)
    if cnp.PyArray_NDIM(given) != 2 or <size_t>cnp.PyArray_DIM(given, 1) != d or len(widths) != len(starts):
        raise ValueError("the uniforms do not match the box")
    points = cnp.PyArray_EMPTY(2, cnp.PyArray_DIMS(given), cnp.NPY_DOUBLE, False)
    cdef const double* u = doubles_of(given)
    cdef const double* start = doubles_of(starts)
    cdef const double* width = doubles_of(widths)
    cdef double* x = doubles_of(points)
    with nogil:
        if d == 1:
            for i in range(n):
                x[i] = start[0] + width[0] * u[i]
        else:
            for i in range(n):
                for j in range(d):
                    x[i * d + j] = start[j] + width[j] * u[i * d + j]
    return points


cdef inline bint _is_finite(cnp.ndarray rows) except -1:
    return kernels.all_finite(cnp.PyArray_SIZE(rows), doubles_of(rows), 8) != 0


cdef bint _has_nonzero(cnp.ndarray rows) except -1:
    cdef const double* x = doubles_of(rows)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(rows)):
        if x[i] != 0:
            return True
    return False


cdef cnp.ndarray _scaled(cnp.ndarray rows, factor):
    """Multiply the rows by one factor, or each by its own. A value of 0 stays 0, even if its factor has overflowed."""
    cdef size_t i, j, n = cnp.PyArray_DIM(rows, 0), k = cnp.PyArray_DIM(rows, 1)
    result = cnp.PyArray_EMPTY(2, cnp.PyArray_DIMS(rows), cnp.NPY_DOUBLE, False)
    cdef const double* x = doubles_of(rows)
    cdef double* out = doubles_of(result)
    cdef const double* factors = NULL
    cdef double shared = 0
    if isinstance(factor, float):
        shared = factor
    elif <size_t>factor.size == n:
        factors = doubles_of(factor)
    else:
        raise ValueError("the factors do not match the rows")
    with nogil:
        for i in range(n * k if factors == NULL else 0):
            out[i] = x[i] * shared
        for i in range(0 if factors == NULL else n):
            for j in range(k):
                out[i * k + j] = x[i * k + j] * factors[i] if x[i * k + j] != 0 else 0
    return result


cdef class BatchModel:
    """The part of `Model` that every batch passes through. It leaves errors and importance weights to that class."""

    cdef public object space, function, calibration
    cdef public list controls
    cdef public bint self_normalized

    cdef cnp.ndarray _values(self, function, returned, x, log_weights):
        """Return what a function gave as rows of finite floats."""
        cdef cnp.ndarray values = returned
        if not (cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(values)):
            values = np.require(function.real(values), requirements="A")
        values = values.reshape(len(x), -1)
        return values if _is_finite(values) else self._mended(function, values, returned.shape[1:], x, log_weights)

    cpdef cnp.ndarray _unweighted(self, x, accumulator, log_weights=None):
        """Return the values of the function and of its controls at the points x."""
        calibration = self.calibration
        returned = self._returned(self.function, x, calibration.shape)
        cdef cnp.ndarray rows = self._values(self.function, returned, x, log_weights)
        if calibration.shape is None:
            # A boolean function is known to be an indicator, even if it is never seen to change.
            if cnp.PyArray_TYPE(returned) == cnp.NPY_BOOL:
                calibration.indicator_step = self.space.even_weight
            calibration.shape = returned.shape[1:]
        accumulator.hit = accumulator.hit or _has_nonzero(rows)
        if not self.controls:
            return rows
        controls = np.hstack([self._values(f, self._returned(f, x, None), x, log_weights) for f in self.controls])
        if calibration.control_sizes is None:
            calibration.control_sizes = np.abs(controls).max(axis=0)
        count = len(calibration.control_sizes)
        if count != controls.shape[1]:
            raise ValueError(f"controls must give {count} values a point, as before, not {controls.shape[1]}")
        return np.hstack([rows, controls])

    def _rows(self, points, accumulator):
        x, factor, log_weights = points
        accumulator.n += len(x)
        cdef cnp.ndarray rows = (
            self._unweighted(x, accumulator) if log_weights is None else self._weighted(x, log_weights, accumulator)
        )
        if isinstance(factor, float) and factor == 1:
            return rows
        rows = _scaled(cnp.PyArray_GETCONTIGUOUS(rows), factor)
        if not _is_finite(rows):
            self._check_finite(f"{self.function.name} times the volume", rows, x)
        return rows

    def record(self, accumulator, rows, *, group=0, counts=None, draws=None):
        """Add a batch's rows to one group of the accumulator, or `counts` of them to each of several groups.

        If each row is the mean of many values, `draws` holds those values, for the tail diagnostics.
        """
        values, accumulator.group = rows if draws is None else draws, group
        accumulator.add(rows, values, counts)
        if self.controls or self.self_normalized:
            remainder = self.residuals(values)
            accumulator.add_residuals(remainder if draws is None else self.residuals(rows), remainder, counts)
        return accumulator
