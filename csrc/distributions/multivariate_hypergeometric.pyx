"""The multivariate hypergeometric distribution, in two regimes.

- A sample that is small for its number of colours is drawn one item at a time, by discrete/tallies.pyx.
- Otherwise a hypergeometric draw splits the sample between the two halves of the colours, and so on within each half,
  in discrete/splitting.pyx.

`method` changes no value. As in NumPy, "marginals" limits the urn to fewer than 10^9 items.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON

from mcx._native.discrete.splitting cimport draw_rows, pairwise_sum
from mcx._native.fill.source cimport Source

import operator

import numpy as np

cnp.import_array()


def multivariate_hypergeometric(Source source not None, colors, nsample, size, method):
    if not isinstance(method, str) or method not in ("count", "marginals"):
        raise ValueError(f'method must be "count" or "marginals", not {method!r}')
    try:
        nsample = operator.index(nsample)
    except TypeError:
        raise ValueError(f"nsample must be an integer, not {nsample!r}") from None
    if nsample < 0:
        raise ValueError("nsample must be nonnegative")
    try:
        items = np.asarray(colors)
    except ValueError:
        items = np.empty(())
    if items.ndim != 1 or (items.size and (items.dtype.kind not in "iu" or items.min() < 0)):
        raise ValueError("colors must be a one-dimensional sequence of nonnegative integers")

    cdef cnp.ndarray weights = items.astype(np.float64) if items.size else np.empty(0)
    cdef size_t k = cnp.PyArray_SIZE(weights)
    cdef double total = pairwise_sum(<double*>cnp.PyArray_DATA(weights), k)
    # The first limit is NumPy's. The second keeps every sum of colors exact in a double.
    if method == "marginals" and total >= 1e9:
        raise ValueError('When method is "marginals", sum(colors) must be less than 1000000000')
    if total >= 1 / DBL_EPSILON:
        raise ValueError("sum(colors) must be less than 2**52")
    if nsample > total:
        raise ValueError("nsample must not exceed sum(colors)")
    return draw_rows(source, weights, k, nsample, True, size)
