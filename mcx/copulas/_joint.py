"""The joint distribution that a copula makes from a list of marginals."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util.labels import aligned
from mcx._util.types import Floats
from mcx.copulas._copula import Copula, clip_to_open_interval, warn_if_inexact
from mcx.multivariate._mapped import Mapped
from mcx.sampling._composition.product import Product
from mcx.sampling._sampler import LackingError, Transform

_BATCH = 2**17  # Values are drawn so many at a time, which trades the cost of each ppf call against temporary memory.
# Outside these limits a CDF value has lost most of its precision. Above, 1 - u has three digits or fewer. Below, u is
# about to be clipped to the least normal double.
_LEAST_ACCURATE_CDF, _GREATEST_ACCURATE_CDF = 1e-307, 1 - 1e-13


class Joint(Mapped):
    """The multivariate distribution that has the given marginals, and the dependence of the given copula.

    Parameters
    ----------
    copula : Copula
        The dependence between the d components.
    marginals : list of distributions
        One univariate mcx sampler or SciPy distribution for each component. Each needs a quantile function, and may be
        discrete. A pandas Series is matched by label to the copula's correlation matrix.

    Raises
    ------
    TypeError
        If `copula` is not a `Copula`, or a marginal is not a univariate distribution with a quantile function.
    ValueError
        If the number of marginals is not the dimension of the copula, or their labels do not match.

    See Also
    --------
    mcx.sampling.Inversion : Give a quantile function to a marginal of which only the density is known.
    mcx.multivariate.Independent : The same marginals, with no dependence.

    Notes
    -----
    A draw is the inverse transform of a draw u from the copula: component k is the ``u[k]``-quantile of marginal k. The
    draws are floats, even if a marginal is discrete. Continuous marginals keep the copula's Kendall's tau, but the
    Pearson correlations depend on the marginals.

    If every marginal has a density f and a CDF F, and the copula has a density c, then by Sklar's theorem [1]_::

        f(x) = c(F_1(x_1), ..., F_d(x_d)) * f_1(x_1) * ... * f_d(x_d)

    Otherwise `pdf` raises TypeError. It warns at points so far in a tail that a marginal CDF is within 1e-13 of 1 or
    1e-307 of 0, since the result is then inexact.

    References
    ----------
    .. [1] R. B. Nelsen, "An Introduction to Copulas", 2nd edition, Springer, 2006.

    Examples
    --------
    The components keep their marginal means, 1 and 2:

    >>> from scipy import stats
    >>> inputs = mcx.copulas.Joint(mcx.copulas.Gaussian(0.7), [stats.expon(), stats.gamma(2)])
    >>> mcx.expect(lambda x: x, inputs, n=2**12, method="qmc", rng=1).value.round(1)
    array([1., 2.])

    But the dependence raises the mean of their product above 2:

    >>> print(round(mcx.expect(lambda x: x.prod(axis=1), inputs, n=2**16, method="qmc", rng=1).value, 2))
    2.94
    """

    __module__ = "mcx.copulas"

    def __init__(self, copula: Copula, marginals: Iterable[Any]) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be one of mcx.copulas, such as Gaussian(corr), not {copula!r}")
        self._copula = copula
        self._marginals = Product("marginals", aligned("marginals", marginals, "copula", copula._coordinates))
        self._coordinates = copula._coordinates or self._marginals._coordinates
        if len(self._marginals._parts) != copula._event_shape[0]:
            raise ValueError(
                f"marginals must be {copula._event_shape[0]} distributions, one for each component of the copula, "
                f"not {len(self._marginals._parts)}"
            )
        for k, part in enumerate(self._marginals._parts):
            try:
                part.ppf(0.5)
            except LackingError as error:
                raise TypeError(f"marginals[{k}] needs a quantile function, but {error}; Inversion makes one") from None
        self._event_shape, self._arguments = copula._event_shape, {"copula": copula, **self._marginals._arguments}
        self._discrete, self._has_atoms = self._marginals._discrete, self._marginals._has_atoms

    @property
    def _inputs(self) -> int:
        return self._copula._inputs

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._marginals._from_uniforms(self._copula._from_uniforms(u))

    def _transform(self, n: float) -> Transform:
        dependent, marginals = self._copula._transform(n), self._marginals._transform(n)
        return lambda u: marginals(dependent(u))

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        return self._marginals._from_scores(gaussian.quantile(self._copula._from_scores(z)))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._in_batches(n, lambda m: self._marginals._from_uniforms(self._copula._draw(rng, m)), _BATCH)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        parts = self._marginals._parts
        if any(part._discrete for part in parts):
            raise self._lacks("density", "a marginal is discrete")
        u = clip_to_open_interval(np.column_stack([part._cdf(x[:, k]) for k, part in enumerate(parts)]))
        logs = self._marginals._log_density(x)
        within = np.column_stack(
            [(part._bounds[0] < x[:, k]) & (x[:, k] < part._bounds[1]) for k, part in enumerate(parts)]
        )
        warn_if_inexact((within & ((u > _GREATEST_ACCURATE_CDF) | (u < _LEAST_ACCURATE_CDF)))[logs > -np.inf])
        return np.where(logs > -np.inf, logs + self._copula._log_density(u), -np.inf)
