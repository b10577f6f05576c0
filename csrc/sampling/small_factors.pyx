"""Find and apply the Cholesky factor of a small covariance, where calling LAPACK or BLAS costs more than the work."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from mcx._native.buffers cimport doubles_of
from mcx._native.simd.kernels cimport PAD, TILE, WIDEST_ROW, kernels

import numpy as np

cnp.import_array()


cdef enum:
    LARGEST = 40  # the most rows to factor here: the work grows as their cube, while LAPACK's overhead is fixed


cdef bint _factor(const double* cov, int d, double tol, double least, double* lower) noexcept:
    """Factor the correlation matrix, scale the factor back, and return whether it is safely positive definite."""
    cdef double scales[LARGEST]
    cdef double column[LARGEST]
    cdef double entry, mirrored, inverse_trace = 0
    cdef int i, j, k
    for i in range(d):
        if not 0 < cov[i * d + i] < INFINITY:
            return False
        scales[i] = sqrt(cov[i * d + i])
        for j in range(i + 1):
            entry, mirrored = cov[i * d + j] / scales[i] / scales[j], cov[j * d + i] / scales[i] / scales[j]
            if not fabs(entry - mirrored) <= tol:
                return False
            entry = (entry + mirrored) / 2
            for k in range(j):
                entry -= lower[i * d + k] * lower[j * d + k]
            if j == i and not entry > least:
                return False
            lower[i * d + j] = sqrt(entry) if j == i else entry / lower[j * d + j]

    # The least eigenvalue is at least 1 / trace of the inverse, which is the sum of the squares in lower's inverse.
    for j in range(d):
        for i in range(j, d):
            entry = i == j
            for k in range(j, i):
                entry -= lower[i * d + k] * column[k]
            column[i] = entry / lower[i * d + i]
            inverse_trace += column[i] * column[i]
    for i in range(d):
        for j in range(i + 1):
            lower[i * d + j] *= scales[i]
    return inverse_trace * least < 1


def small_cholesky(cov, double tol, double least):
    """Return the lower Cholesky factor of a covariance, or None if it is large or needs a closer check.

    Its correlations must be symmetric within `tol`, and their eigenvalues surely above `least`.
    """
    cdef int d = min(len(cov), LARGEST + 1)
    if d > LARGEST or cov.shape != (d, d):
        return None
    cdef cnp.ndarray matrix = cnp.PyArray_FROM_OTF(cov, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef cnp.ndarray lower = np.zeros((d, d))
    if _factor(<double*>cnp.PyArray_DATA(matrix), d, tol, least, <double*>cnp.PyArray_DATA(lower)):
        return lower
    return None


def small_transform(cnp.ndarray out not None, cnp.ndarray z not None, cnp.ndarray factor not None, centre):
    """Set each row of `out`, which may be z, to ``centre + factor @ z``.

    Does nothing and returns False if the factor is large, the rows are not doubles, or a sum might overflow.
    """
    cdef size_t d = cnp.PyArray_DIM(factor, 0), k = cnp.PyArray_DIM(factor, 1), i, j, n, rows = len(out)
    if not 0 < d <= WIDEST_ROW or k > WIDEST_ROW or cnp.PyArray_TYPE(out) != cnp.NPY_DOUBLE:
        return False
    if cnp.PyArray_SIZE(out) != rows * d or cnp.PyArray_SIZE(z) != rows * k or len(centre) != d:
        raise ValueError("out, z, factor and centre do not fit together")
    cdef double matrix[WIDEST_ROW + 1][WIDEST_ROW]
    cdef double block[TILE + PAD]
    cdef const double* shifts = doubles_of(centre)
    cdef const double* x = doubles_of(z)
    cdef double* y = doubles_of(out)
    factor = cnp.PyArray_FROM_OTF(factor, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    memset(matrix, 0, (k + 1) * sizeof(matrix[0]))
    for i in range(d):
        # A centre that is within a factor of 18 of the largest double leaves too little room for the sum.
        if not fabs(shifts[i]) < 1e307:
            return False
        matrix[k][i] = shifts[i]
        for j in range(k):
            matrix[j][i] = (<double*>cnp.PyArray_DATA(factor))[i * k + j]
    with nogil:
        while rows:
            n = min(rows, TILE // d)
            kernels.rows_times(n, k, d, block, x, matrix[0])
            memcpy(y, block, 8 * n * d)
            rows, x, y = rows - n, x + n * k, y + n * d
    return True
