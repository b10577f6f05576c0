"""The CDF and the conditional distributions of a Gaussian or t copula, through its latent vector."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcx import multivariate
from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.copulas._margins import scaled_cdf, scaled_quantiles
from mcx.copulas._orthants import elliptical_cdf
from mcx.multivariate import _factors


class EllipticalRest:
    """The distribution of the components that were not observed. The latent vector is `factor` times a spherical one.

    `df` is infinite for a Gaussian copula. `log_density_of` gives the log-density of the copula of some components.
    """

    def __init__(
        self,
        factor: Floats,
        df: float,
        observed: dict[int, float],
        log_density_of: Callable[[NDArray[np.intp] | None, Floats], Floats],
    ) -> None:
        self._df, self._observed, self._log_density_of = df, observed, log_density_of
        # The others are the scale times ``_centre + _factor @ w``, for a spherical w with `_own_df` degrees of freedom.
        self._centre, self._factor, self._own_df, self._log_scale = np.zeros(len(factor)), factor, df, 0.0
        if observed:
            with np.errstate(all="ignore"):
                (x,), ((self._log_scale,),) = scaled_quantiles(df, np.array([[*observed.values()]]))
            found = multivariate.Normal(0, factor=factor)._condition_on(dict(zip(observed, x, strict=True)))
            self._centre, self._factor, self._own_df = found.centre, found.factor, df + found.rank
            if df < math.inf:
                spread = (df * math.exp(-2 * self._log_scale) + found.squared_distance) / self._own_df
                self._factor = self._factor * math.sqrt(spread)
        self.inputs = self._factor.shape[1]

    def cdf(self, u: Floats) -> Floats:
        x, log_scales = scaled_quantiles(self._df, u)
        common = np.maximum(log_scales, self._log_scale)
        centre = self._centre * np.exp(self._log_scale - common)
        gaps, deviations = (
            np.where(u < 1, x * np.exp(log_scales - common) - centre, np.inf),
            _factors.row_norms(self._factor),
        )
        # A component that the observed ones determine is at its centre, up to rounding.
        steps = np.where(gaps >= -1e-12 * np.abs(centre), np.inf, -np.inf)
        limits = np.where(self._factor.any(axis=1), gaps / deviations, steps)
        return elliptical_cdf(limits, common - self._log_scale, self._factor / deviations[:, None], self._own_df)

    def log_density(self, u: Floats) -> Floats:
        if not self._observed:
            return self._log_density_of(None, u)
        positions, values = np.array([*self._observed]), np.array([*self._observed.values()])
        whole = np.insert(u, positions - np.arange(len(positions)), values, axis=1)
        return self._log_density_of(None, whole) - self._log_density_of(positions, values[None])

    def from_uniforms(self, u: Floats) -> Floats:
        """Make each spherical coordinate from one uniform, given the earlier ones. A lone one is then a quantile."""
        w = gaussian.quantile(u)
        if (df := self._own_df) < math.inf:
            squares = np.full(len(u), df)
            for j in range(self.inputs):
                quantiles, log_scales = scaled_quantiles(df + j, u[:, [j]])
                w[:, j] = (quantiles * np.exp(np.minimum(log_scales, 100)))[:, 0] * np.sqrt(squares / (df + j))
                squares += w[:, j] ** 2
        # Conditioning may have given the factor either sign, but a lone component must rise with its uniform.
        factor = np.abs(self._factor) if len(self._factor) == 1 else self._factor
        return scaled_cdf(self._df, self._centre + w @ factor.T, np.array(self._log_scale))
