"""The uniform, normal, exponential and gamma laws."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mcx._methods import Methods
from mcx._methods.docs import documented
from mcx._native import exponential, gamma, normal, uniform
from mcx._typing import Out, Size


class Core(Methods):
    __slots__ = ()

    @documented
    def random(self, size: Size = None, dtype: DTypeLike | None = np.float64, out: Out = None) -> Any:
        """Uniform values between 0 and 1.

        On the default engine they are never 0 or 1, and have 52 random bits (24 in float32). On any other,
        float64 values are the engine's own doubles.

        Parameters
        ----------
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).random(size=10**6).mean().round(1)
        np.float64(0.5)
        """
        return uniform.random(self._source, size, dtype, out)

    @documented
    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike | None = np.float64,
        out: Out = None,
    ) -> Any:
        """Uniform values in ``[low, high)``.

        Parameters
        ----------
        low : float or array_like, optional
            Lower bound.
        high : float or array_like, optional
            Upper bound, at least `low`. It is never drawn unless it equals `low`.
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).uniform(2, 5, size=10**6).mean().round(1)
        np.float64(3.5)
        """
        return uniform.uniform(self._source, size, dtype, out, low, high)

    @documented
    def standard_normal(self, size: Size = None, dtype: DTypeLike | None = np.float64, out: Out = None) -> Any:
        """Normal values of mean 0 and variance 1, by the Box-Muller method.

        Parameters
        ----------
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).standard_normal(10**6).std().round(2)
        np.float64(1.0)
        """
        return normal.standard_normal(self._source, size, dtype, out)

    @documented
    def normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike | None = np.float64,
        out: Out = None,
    ) -> Any:
        """Normal values.

        Parameters
        ----------
        loc : float or array_like, optional
            Mean.
        scale : float or array_like, optional
            Standard deviation, not negative.
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).normal(3, 2, size=10**6).mean().round(1)
        np.float64(3.0)
        """
        return normal.normal(self._source, size, dtype, out, loc, scale)

    @documented
    def standard_exponential(
        self, size: Size = None, dtype: DTypeLike | None = np.float64, method: str = "zig", out: Out = None
    ) -> Any:
        """Exponential values of mean 1, by inversion.

        Parameters
        ----------
        {size}
        {dtype}
        method : str, optional
            Accepted for NumPy's sake. It changes nothing.
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).standard_exponential(size=10**6).mean().round(1)
        np.float64(1.0)
        """
        return exponential.standard_exponential(self._source, size, dtype, out)

    @documented
    def exponential(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = np.float64, out: Out = None
    ) -> Any:
        """Exponential values.

        Parameters
        ----------
        scale : float or array_like, optional
            Mean, not negative.
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).exponential(3, size=10**6).mean().round(1)
        np.float64(3.0)
        """
        return exponential.exponential(self._source, size, dtype, out, scale)

    @documented
    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DTypeLike | None = np.float64, out: Out = None
    ) -> Any:
        """Gamma values of scale 1, by the method of Marsaglia and Tsang.

        Parameters
        ----------
        shape : float or array_like
            Shape, not negative.
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).standard_gamma(2.5, size=10**6).mean().round(1)
        np.float64(2.5)
        """
        return gamma.standard_gamma(self._source, size, dtype, out, shape)

    @documented
    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike | None = np.float64,
        out: Out = None,
    ) -> Any:
        """Gamma values, with density proportional to ``x**(shape - 1) * exp(-x / scale)``.

        Parameters
        ----------
        shape : float or array_like
            Shape, not negative.
        scale : float or array_like, optional
            Scale, not negative.
        {size}
        {dtype}
        {out}

        Examples
        --------
        >>> mcx.default_rng(1).gamma(2.5, 2, size=10**6).mean().round(1)
        np.float64(5.0)
        """
        return gamma.gamma(self._source, size, dtype, out, shape, scale)
