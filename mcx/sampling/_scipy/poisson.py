"""The adapter for SciPy's Poisson distribution, whose cdf and ppf need correcting in far tails and at huge rates."""

import math

import numpy as np

from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.sampling._inversion.floats import first_where
from mcx.sampling._scipy.discrete import Lattice
from mcx.sampling._scipy.frozen import parameters_of

# From 4.5 standard deviations above the mean, SciPy's cdf sums a series, and cuts it off at 2,000 terms. Above this
# rate that is too soon: at a rate of 1e10, nine tenths of the tail are lost.
_SERIES_SCORE, _GREATEST_SUMMED_RATE = 4.5, 3e5
_ROUNDING = 1e-15  # the share by which a probability may miss a value of the cdf and still count as equal to it
_LEAST_CHECKED = 2.0**-1022  # Below the least normal float the cdf underflows, and so cannot confirm a quantile.


def _far_upper_tail(k: Floats, rate: float) -> Floats:
    """Return P(X > k) by the first term of Temme's (1979) uniform expansion of the incomplete gamma function.

    At the least rate for which it is used, the next term is below 1e-15.
    """
    shape = k + 1
    excess = (rate - shape) / shape
    eta = -np.sqrt(2 * (excess - np.log1p(excess)))
    score = eta * np.sqrt(shape)
    correction = np.exp(-score * score / 2) / np.sqrt(2 * np.pi * shape) * (1 / excess - 1 / eta)
    return np.asarray(scipy.special.ndtr(score) - correction)


class CorrectedPoisson(Lattice):
    """SciPy's Poisson distribution. Its values are kept wherever they are right."""

    def _up_to(self, k: Floats) -> Floats:
        values, rate = super()._up_to(k), float(parameters_of(self._source)["mu"])
        if rate > _GREATEST_SUMMED_RATE:
            # Beyond twice the rate the cdf is 1, which SciPy gets right.
            far = (k + 1 - rate > _SERIES_SCORE * math.sqrt(rate)) & (k < 2 * rate)
            with np.errstate(under="ignore"):
                values[far] = 1 - _far_upper_tail(k[far], rate)
        return values

    def _quantiles(self, q: Floats) -> Floats:
        """Check SciPy's quantiles by the cdf. Version 1.13 is wrong below 1e-150, and 1.17 is NaN at a rate of 1e11."""
        k = self._call(("ppf",), q)
        is_right = (self._up_to(k - 1) <= q * (1 + _ROUNDING)) & (q * (1 - _ROUNDING) <= self._up_to(k))
        wrong = np.isnan(k) | (~is_right & (q >= _LEAST_CHECKED) & (q < 1))
        levels = q[wrong]
        k[wrong] = first_where(lambda x: self._up_to(np.floor(x)) >= levels, 0, math.inf, len(levels))
        return k
