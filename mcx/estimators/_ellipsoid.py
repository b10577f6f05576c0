"""The confidence region of a vector of estimates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._util import lazy_scipy as scipy
from mcx._util.arrays import real_array
from mcx._util.types import Floats
from mcx.estimators._summary import Summary, checked_level
from mcx.sampling._inversion.floats import corrected_quantiles


def _upper_f_quantile(tail: float, numerator_df: float, denominator_df: float) -> float:
    """Return the F quantile that has this probability above it. SciPy 1.13's can be far off below a tail of 1e-7."""
    guess = scipy.stats.f.isf([tail], numerator_df, denominator_df)
    negated = corrected_quantiles(
        lambda x: scipy.special.fdtrc(numerator_df, denominator_df, -x), np.array([tail]), -guess, -math.inf, 0
    )
    return -float(negated[0])


class Ellipsoid:
    """The joint confidence region of a vector of estimates, as `Estimate.ellipsoid` returns it.

    It holds the points y with ``(y - center)' inv(cov) (y - center) <= radius**2``, where cov is the covariance of the
    estimate. If that is singular, the ellipsoid is flat.

    Parameters
    ----------
    summary : object
        The estimate's internal record of the means and their errors.
    level : float
        The confidence level, between 0 and 1.

    Attributes
    ----------
    center : ndarray
        The flattened value of the estimate.
    radius : float
        The Mahalanobis distance from the centre to the surface.
    axes : ndarray
        The principal semi-axes, as columns, longest first.

    Raises
    ------
    ValueError
        If `level` is not strictly between 0 and 1, or the degrees of freedom are too few for so many values.

    Notes
    -----
    The squared radius is a quantile of Hotelling's T-squared distribution, which tends to the chi-square one as the
    draws grow. Unlike `Estimate.interval`, the region is not widened for skewness.

    Examples
    --------
    The estimates of these two moments are strongly correlated, so the region excludes a nearby point at which one is
    too high and the other too low:

    >>> region = mcx.integrate(lambda x: np.column_stack([x, x * x]), 0, 1, rng=1).ellipsoid(0.999)
    >>> region.contains([[1 / 2, 1 / 3], [0.502, 0.331]])
    array([ True, False])
    """

    __module__ = "mcx.estimators"

    def __init__(self, summary: Summary, level: float) -> None:
        self._stderr, self._varies, self.center = summary.stderr, summary.stderr > 0, summary.value.copy()
        variances, self._directions = np.linalg.eigh(summary.correlations() * np.outer(self._varies, self._varies))
        # A variance this far below the largest is rounding, so the ellipsoid is flat in that direction.
        self._spreads = np.sqrt(np.where(variances > 1e-12 * variances[-1], variances, 0))
        rank, df, tail = int(np.count_nonzero(self._spreads)), summary.df, 1 - checked_level(level)
        if df - rank + 1 <= 0 or (rank >= df and rank < self._varies.sum()):
            raise ValueError(f"{df:g} degrees of freedom are too few for an ellipsoid of {self._varies.sum()} values")
        if df > 1e8 or rank == 0:  # With so many degrees of freedom, Hotelling's quantile is the chi-square one.
            self.radius = math.sqrt(scipy.stats.chi2.isf(tail, rank)) if rank else 0.0
        else:
            self.radius = math.sqrt(_upper_f_quantile(tail, rank, df - rank + 1) * rank * df / (df - rank + 1))
        turned, lengths, _ = np.linalg.svd(self._stderr[:, None] * self._directions * self._spreads)
        self.axes: Floats = turned * lengths * self.radius

    def contains(self, points: ArrayLike) -> Any:
        """Test whether points lie inside the region.

        Parameters
        ----------
        points : array_like
            One point or many, with the coordinates along the last axis.

        Returns
        -------
        bool or ndarray of bool
            Whether each point is inside.

        Raises
        ------
        ValueError
            If the last axis does not have the length of `center`, or a coordinate is NaN.

        Examples
        --------
        The first point is the true pair of moments, and the second is not:

        >>> region = mcx.integrate(lambda x: np.column_stack([x, x * x]), 0, 1, rng=1).ellipsoid(0.999)
        >>> region.contains([[1 / 2, 1 / 3], [1 / 2, 0.34]])
        array([ True, False])
        """
        y = real_array("points", points).astype(np.float64)
        if y.shape[-1:] != self.center.shape or np.isnan(y).any():
            raise ValueError(f"points must have a last axis of {len(self.center)} numbers, and no NaN")
        gaps = y - self.center
        # A value that never varied must match the centre, to within rounding.
        fixed = (np.abs(gaps) <= 1e-14 * np.abs(self.center))[..., ~self._varies].all(axis=-1)
        turned = (gaps * self._varies / np.where(self._varies, self._stderr, 1)) @ self._directions
        # A flat direction gets a thickness of 1e-6, the root of the relative variance that counts as rounding.
        return fixed & (((turned / np.maximum(self._spreads, 1e-6)) ** 2).sum(axis=-1) <= self.radius**2)
