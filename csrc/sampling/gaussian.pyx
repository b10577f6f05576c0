"""The cdf of the standard normal distribution and its inverse, on arrays."""

cimport numpy as cnp
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of
from mcx._native.simd.kernels cimport PAD, TILE, Map, kernels

import numpy as np

cnp.import_array()


cdef object _mapped(Map kernel, values, out):
    """Apply a kernel to every value. The last few go through a padded buffer, since a kernel takes whole vectors."""
    given = np.require(values, np.float64, ["C", "A"])
    result = np.empty(given.shape) if out is None else out
    if result.shape != given.shape:
        raise ValueError("out has the wrong shape")
    cdef const double* x = doubles_of(given)
    cdef double* y = doubles_of(result)
    cdef size_t first = 0, n, count = given.size
    cdef double[PAD] rest
    with nogil:
        while count - first >= PAD:
            n = min(TILE, (count - first) // PAD * PAD)
            kernel(n, y + first, x + first, NULL)
            first += n
        for n in range(PAD):
            rest[n] = x[first + n] if first + n < count else 0.5
        kernel(PAD, rest, rest, NULL)
        memcpy(y + first, rest, 8 * (count - first))
    return result


def cdf(x, out=None):
    """Return the standard normal cdf at each x."""
    return _mapped(kernels.normal_cdf, x, out)


def quantile(u, out=None):
    """Return the standard normal quantile of each probability u."""
    return _mapped(kernels.normal_quantile, u, out)
