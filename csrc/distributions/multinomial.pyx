"""The multinomial distribution, in two regimes.

- Rows that share their parameters and have few trials for their categories are drawn one trial at a time, by
  discrete/tallies.pyx.
- Otherwise a binomial draw splits the trials between the two halves of the categories, and so on within each half, in
  discrete/splitting.pyx. The cost of that does not grow with the number of trials.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from mcx._native.discrete.splitting cimport draw_rows, pairwise_sum, positions_per_row, rows_together, split_rows
from mcx._native.fill.arguments cimport Count, Parameter, allocate_rows, copy_of
from mcx._native.fill.source cimport Source

import numpy as np

from mcx._native.fill.arguments import probability

cnp.import_array()

cdef Parameter _PVALS = probability("pvals")
cdef Count _TRIALS = Count("n")


cdef cnp.ndarray _completed(pvals):
    """A copy of pvals in which, as in NumPy, the last of a row takes whatever the others leave.

    If the row already sums to 1 within the rounding of its dtype, it stands as it is.
    """
    cdef double scalar, head, tolerance = 1e-12  # NumPy's
    cdef cnp.ndarray array = _PVALS.take(pvals, &scalar)
    if array is None or cnp.PyArray_DIM(array, cnp.PyArray_NDIM(array) - 1) == 0:
        raise ValueError("pvals must have at least 1 dimension, and its last must be greater than 0")
    if array is not pvals and not (type(pvals) is list and type(pvals[0]) is float):
        given = np.asarray(pvals).dtype
        if given.kind == "f" and given.itemsize < 8:
            tolerance = 8 * float(np.finfo(given).eps)
    cdef cnp.ndarray weights = copy_of(array)
    cdef size_t row, k = cnp.PyArray_DIM(weights, cnp.PyArray_NDIM(weights) - 1)
    cdef double* p
    for row in range(cnp.PyArray_SIZE(weights) // k):
        p = <double*>cnp.PyArray_DATA(weights) + row * k
        head = pairwise_sum(p, k - 1)
        if head > 1 + tolerance:
            rows = (<object>array).shape[:cnp.PyArray_NDIM(array) - 1]
            index = "".join([f"{i}," for i in np.unravel_index(row, rows)])
            raise ValueError(f"sum(pvals[{index}:-1]) > 1.0: it is {head}")
        if fabs(head + p[k - 1] - 1) > tolerance:
            p[k - 1] = max(0, 1 - head)
    return weights


def layout(n, pvals):
    """Return the number of rows that are drawn together, and the positions that each row takes, or None if they vary.

    On the default engine, calls for whole groups of rows in turn give the values of one call for them all.
    """
    cdef cnp.ndarray weights = _completed(pvals)
    cdef int ndim = cnp.PyArray_NDIM(weights)
    cdef size_t k = cnp.PyArray_DIM(weights, ndim - 1)
    cdef int64_t trials
    is_shared = _TRIALS.take(n, <double*>&trials) is None and ndim == 1
    return rows_together(k), positions_per_row(weights, k, trials) if is_shared else None


def multinomial(Source source not None, n, pvals, size):
    cdef cnp.ndarray out, weight_rows, weights = _completed(pvals)
    cdef int ndim = cnp.PyArray_NDIM(weights)
    cdef size_t k = cnp.PyArray_DIM(weights, ndim - 1)
    cdef int64_t trials
    counts = _TRIALS.take(n, <double*>&trials)
    if counts is None and ndim == 1:
        return draw_rows(source, weights, k, trials, False, size)

    counts = np.asarray(trials if counts is None else counts)
    indices = np.arange(cnp.PyArray_SIZE(weights) // k, dtype=np.int64).reshape((<object>weights).shape[:ndim - 1])
    try:
        shape = np.broadcast(counts, indices).shape
    except ValueError:
        raise ValueError(f"shape mismatch: n {counts.shape} and the rows of pvals {indices.shape}") from None
    out = allocate_rows(shape if size is None else size, k, cnp.NPY_INT64)
    memset(cnp.PyArray_DATA(out), 0, cnp.PyArray_NBYTES(out))
    firsts = out[..., 0]
    if firsts.ndim < len(shape) or any([a != 1 and a != b for a, b in zip(shape[::-1], firsts.shape[::-1])]):
        raise ValueError(f"Output size {firsts.shape} is not compatible with broadcast dimensions of inputs {shape}")
    firsts[...] = counts
    weight_rows = np.empty(firsts.shape, np.int64)
    weight_rows[...] = indices
    split_rows(source, weights, k, False, out, <const int64_t*>cnp.PyArray_DATA(weight_rows))
    return out
