"""A stationary covariance at every lag of a regular grid: a table for pairs of nodes, and for convolution."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._points import spacing


class Lags:
    """Each node has a *code*. The difference of two, plus the code of the lag 0, is a place in the table."""

    def __init__(self, covariance: Covariance, axes: Sequence[Floats]) -> None:
        self.shape, is_even = tuple(map(len, axes)), covariance._is_even
        table = covariance._on_many_lags(
            [spacing(axis) * np.arange(0 if is_even else 1 - len(axis), len(axis), dtype=np.float64) for axis in axes]
        )
        self._table = np.pad(table, [(n - 1, 0) for n in self.shape], "reflect") if is_even else table
        self._strides = np.array([math.prod(self._table.shape[k + 1 :]) for k in range(len(axes))])
        # With this period, no lag wraps around onto another.
        self._periods = [fft.next_fast_len(2 * n - 1, real=True) for n in self.shape]

    def codes(self, indices: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return the code of each node, whose indices along the axes are a row."""
        return np.asarray(indices @ self._strides)

    def between(self, codes: NDArray[np.intp], others: NDArray[np.intp]) -> Floats:
        """Return the matrix of covariances between two sets of nodes."""
        return np.asarray(self._table.take(np.subtract.outer(codes + self._table.size // 2, others)))

    @functools.cached_property
    def _spectrum(self) -> Floats:
        wrapped = np.zeros(self._periods)
        wrapped[np.ix_(*(np.arange(1 - n, n) for n in self.shape))] = self._table
        return np.ascontiguousarray(fft.rfftn(wrapped).real)

    def times_covariance(self, values: Floats) -> Floats:
        """Multiply each array in `values` by the covariance matrix of the nodes.

        The axes are transformed one at a time, which skips the lines that are all padding.
        """
        *outer, last = self._periods
        spectrum = fft.rfft(values, last)
        for axis, period in enumerate(outer, 1):
            spectrum = fft.fft(spectrum, period, axis, overwrite_x=True)
        spectrum *= self._spectrum
        for axis, n in enumerate(self.shape[:-1], 1):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(n),)]
        return np.asarray(fft.irfft(spectrum, last)[..., : self.shape[-1]])
