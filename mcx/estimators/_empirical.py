"""The empirical distribution function and the quantiles of a sample, with distribution-free intervals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._util import lazy_scipy as scipy
from mcx._util.arrays import real_array, sorted_sample
from mcx._util.pickling import Pickled
from mcx._util.types import Floats
from mcx.estimators._summary import checked_level
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._sampler import Sampler


class Empirical(Pickled):
    """The empirical distribution of a sample: its cdf and quantiles, with distribution-free intervals.

    The intervals assume only that the values are independent draws of one distribution. Each covers the truth at
    least as often as its level says.

    It also serves wherever mcx takes a distribution, such as a copula's marginal. Its draws are then the sample's own
    values, as in a bootstrap. For values between those, use `mcx.sampling.Tabulated.from_histogram`.

    Parameters
    ----------
    sample : array_like
        The values, in an array of any shape. Masked values are left out.

    Raises
    ------
    TypeError
        If the values are not real numbers.
    ValueError
        If the sample is empty, or has NaN or infinity.

    Examples
    --------
    For the numbers 1 to 100, these are the cdf at 30, the median, and a 95% interval for the true median:

    >>> sample = mcx.estimators.Empirical(np.arange(1, 101))
    >>> float(sample.cdf(30)), float(sample.quantile(0.5)), np.array(sample.quantile_interval(0.5))
    (0.3, 50.0, array([40., 61.]))
    """

    __module__ = "mcx.estimators"  # the name that pickles hold
    _PICKLE_VERSION = 1
    __slots__ = ("_ordered",)

    def __init__(self, sample: ArrayLike) -> None:
        self._ordered = sorted_sample(sample)

    @property
    def n(self) -> int:
        """The size of the sample."""
        return len(self._ordered)

    def _counts(self, x: ArrayLike) -> Any:
        points = real_array("x", x).astype(np.float64)
        if np.isnan(points).any():
            raise ValueError("x contains NaN")
        return np.searchsorted(self._ordered, points, "right")

    def cdf(self, x: ArrayLike) -> Any:
        """Evaluate the empirical distribution function (ECDF).

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate.

        Returns
        -------
        float or ndarray
            The share of the values that are at most each x.

        Raises
        ------
        ValueError
            If `x` has a NaN.

        Examples
        --------
        Two of these four values are at most 1, and three are at most 3.5:

        >>> sample = mcx.estimators.Empirical([3, 1, 4, 1])
        >>> sample.cdf([1, 3.5]), sample.n
        (array([0.5 , 0.75]), 4)
        """
        return self._counts(x) / self.n

    def cdf_interval(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Return the Clopper-Pearson confidence interval for the true cdf at each point alone.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate.
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The lower end of the interval, in the shape of `x`.
        high : float or ndarray
            The upper end of the interval, in the shape of `x`.

        Raises
        ------
        ValueError
            If `x` has a NaN, or `level` is not strictly between 0 and 1.

        See Also
        --------
        cdf_band : A band that holds at all points at once.

        References
        ----------
        .. [1] C. J. Clopper and E. S. Pearson, "The use of confidence or fiducial limits illustrated in the case of the
               binomial", Biometrika 26, 1934.

        Examples
        --------
        If 50 of 100 values are at most x, the true probability is known to about 0.1:

        >>> np.round(mcx.estimators.Empirical(np.arange(100)).cdf_interval(49), 3)
        array([0.398, 0.602])
        """
        k, tail = self._counts(x), (1 - checked_level(level)) / 2
        low = np.where(k > 0, scipy.stats.beta.ppf(tail, np.maximum(k, 1), self.n - k + 1), 0)
        return low[()], np.where(k < self.n, scipy.stats.beta.isf(tail, k + 1, np.maximum(self.n - k, 1)), 1)[()]

    def cdf_band(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Return the Dvoretzky-Kiefer-Wolfowitz confidence band, which holds the whole true cdf at once.

        Its half-width is ``sqrt(log(2 / (1 - level)) / (2 * n))``, and it is clipped to [0, 1].

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate.
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The lower edge of the band, in the shape of `x`.
        high : float or ndarray
            The upper edge of the band, in the shape of `x`.

        Raises
        ------
        ValueError
            If `x` has a NaN, or `level` is not strictly between 0 and 1.

        See Also
        --------
        cdf_interval : A narrower interval for one point alone.

        References
        ----------
        .. [1] P. Massart, "The tight constant in the Dvoretzky-Kiefer-Wolfowitz inequality", Annals of Probability
               18, 1990.

        Examples
        --------
        With 100 values, the whole cdf is known to about 0.14:

        >>> np.round(mcx.estimators.Empirical(np.arange(100)).cdf_band(49), 3)
        array([0.364, 0.636])
        """
        half_width = math.sqrt(math.log(2 / (1 - checked_level(level))) / (2 * self.n))
        return np.maximum(self.cdf(x) - half_width, 0), np.minimum(self.cdf(x) + half_width, 1)

    @staticmethod
    def _probabilities(q: ArrayLike) -> Floats:
        probabilities = real_array("q", q).astype(np.float64)
        if not ((probabilities >= 0) & (probabilities <= 1)).all():
            raise ValueError("q must be from 0 to 1")
        return probabilities

    def quantile(self, q: ArrayLike) -> Any:
        """Return the sample quantile: the least value of the sample at which `cdf` is at least q.

        It does not interpolate, so it matches ``numpy.quantile(sample, q, method="inverted_cdf")``.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The quantiles, in the shape of `q`.

        Raises
        ------
        ValueError
            If `q` is not from 0 to 1.

        Examples
        --------
        Half of these values are 1, so the quantile jumps just above q = 0.5:

        >>> mcx.estimators.Empirical([3, 1, 4, 1]).quantile([0.5, 0.51])
        array([1., 3.])
        """
        # The last factor keeps a product such as 0.07 * 100 from rounding up past a whole rank.
        ranks = np.ceil(self._probabilities(q) * self.n * (1 - 2.0**-52)).astype(np.intp)
        return self._ordered[np.maximum(ranks - 1, 0)]

    def quantile_interval(self, q: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Return a distribution-free confidence interval for a true quantile.

        Its ends are two order statistics, whose ranks come from the binomial distribution.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The lower end of the interval, shaped like `q`. It is -inf if the sample is too small to bound it.
        high : float or ndarray
            The upper end of the interval, shaped like `q`. It is inf if the sample is too small to bound it.

        Raises
        ------
        ValueError
            If `q` is not from 0 to 1, or `level` is not strictly between 0 and 1.

        Examples
        --------
        A hundred values bound the median on both sides, but the 99th percentile only from below:

        >>> sample = mcx.estimators.Empirical(np.arange(100))
        >>> np.array(sample.quantile_interval(0.5)), float(sample.quantile_interval(0.99)[1])
        (array([39., 60.]), inf)
        """
        below, tail = scipy.stats.binom(self.n, self._probabilities(q)), (1 - checked_level(level)) / 2
        low, high = below.ppf(tail).astype(np.intp) - 1, below.isf(tail).astype(np.intp)
        lows, highs = (self._ordered.take(rank, mode="clip") for rank in (low, high))
        return np.where(low < 0, -np.inf, lows)[()], np.where(high >= self.n, np.inf, highs)[()]

    def _as_sampler(self) -> Sampler:
        values, counts = np.unique(self._ordered, return_counts=True)
        return DiscreteInversion(counts, values)

    def _pack(self) -> dict[str, Any]:
        return {"ordered": self._ordered}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._ordered = stored["ordered"]
