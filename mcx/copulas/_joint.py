"""The joint distribution that a copula makes from a list of marginals."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util import checks
from mcx._util.labels import aligned
from mcx._util.types import Floats
from mcx.copulas._conditional import Conditioned, OnCube, WithCdf, clip_to_open_interval
from mcx.copulas._copula import Copula, warn_if_inexact
from mcx.multivariate._mapped import Mapped
from mcx.multivariate._observed import observed_components
from mcx.sampling._composition.product import Product
from mcx.sampling._sampler import LackingError, Transform

_BATCH = 2**17  # Values are drawn so many at a time, which trades the cost of each ppf call against temporary memory.
# Outside these limits a CDF value has lost most of its precision. Above, 1 - u has three digits or fewer. Below, u is
# about to be clipped to the least normal double.
_LEAST_ACCURATE_CDF, _GREATEST_ACCURATE_CDF = 1e-307, 1 - 1e-13


class _WithMarginals(WithCdf):
    """A distribution on the unit cube, with each component passed through the quantile function of a marginal."""

    def _set_parts(self, copula: OnCube, marginals: Product) -> None:
        self._copula, self._marginals, self._event_shape = copula, marginals, copula._event_shape
        self._discrete, self._has_atoms = marginals._discrete, marginals._has_atoms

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

    def _levels(self, x: Floats) -> Floats:
        return np.column_stack([part._cdf(x[:, k]) for k, part in enumerate(self._marginals._parts)])

    def _joint_cdf(self, x: Floats) -> Floats:
        return self._copula._joint_cdf(self._levels(x))

    def _log_density(self, x: NDArray[Any]) -> Floats:
        parts = self._marginals._parts
        if any(part._discrete for part in parts):
            raise self._lacks("density", "a marginal is discrete")
        u = clip_to_open_interval(self._levels(x))
        logs = self._marginals._log_density(x)
        within = np.column_stack(
            [(part._bounds[0] < x[:, k]) & (x[:, k] < part._bounds[1]) for k, part in enumerate(parts)]
        )
        warn_if_inexact((within & ((u > _GREATEST_ACCURATE_CDF) | (u < _LEAST_ACCURATE_CDF)))[logs > -np.inf])
        return np.where(logs > -np.inf, logs + self._copula._log_density(u), -np.inf)


class Joint(_WithMarginals):
    """The multivariate distribution that has the given marginals, and the dependence of the given copula.

    Parameters
    ----------
    copula : Copula
        The dependence between the d components.
    marginals : list of distributions
        One univariate mcx sampler, SciPy distribution or `Empirical` for each component. Each needs a quantile
        function, and may be discrete. A pandas Series is matched by label to the copula's correlation matrix.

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
        self._set_parts(copula, Product("marginals", aligned("marginals", marginals, "copula", copula._coordinates)))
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
        self._arguments = {"copula": copula, **self._marginals._arguments}

    def condition(self, observed: Mapping[Any, float]) -> Mapped:
        """Return the conditional distribution of the other components, given the values of some.

        Parameters
        ----------
        observed : dict or pandas.Series
            The observed values, in the units of their marginals, keyed by the position or the label of each component.

        Returns
        -------
        Sampler
            The distribution of the other components, in their original order, as `Copula.condition` describes it.

        Raises
        ------
        TypeError
            If `observed` is not a mapping from components to numbers, or an observed marginal has atoms.
        ValueError
            If a key is unknown or repeated, no component is left, or a value is outside its marginal's support, or so
            far in a tail that its CDF rounds to 0 or 1.

        Warns
        -----
        RuntimeWarning
            If a marginal's CDF is within 1e-13 of 1 at its value, which makes the result inexact.

        Examples
        --------
        With normal marginals, a Gaussian copula gives the usual regression: the median is 0.6 times the observed value.

        >>> from scipy import stats
        >>> pair = mcx.copulas.Joint(mcx.copulas.Gaussian(0.6), [stats.norm(), stats.norm()])
        >>> pair.condition({0: 2.0}).ppf(0.5).round(6)
        np.float64(1.2)
        """
        parts, known = self._marginals._parts, observed_components(observed, self._event_shape[0], self._coordinates)
        levels = {}
        for k, value in known.items():
            if parts[k]._discrete or parts[k]._has_atoms:
                raise TypeError(
                    f"observed has component {k}, whose marginal has atoms, so that a value stands for a range of the "
                    "copula: give it a continuous marginal, such as Tabulated.from_histogram, or select among draws"
                )
            levels[k] = float(parts[k].cdf(value))
            if not 0 < levels[k] < 1:
                raise ValueError(f"observed has {value} for component {k}, where its marginal's CDF is {levels[k]:g}")
            with contextlib.suppress(LackingError):
                if parts[k].logpdf(value) == -np.inf:
                    raise ValueError(f"observed has {value} for component {k}, where its marginal has no density")
            if not _LEAST_ACCURATE_CDF < levels[k] < _GREATEST_ACCURATE_CDF:
                checks.warn(
                    f"observed has {value} for component {k}, so far in a tail that floats hardly resolve its CDF"
                )
        return _ConditionalJoint(self, observed, levels) if known else self


class _ConditionalJoint(Conditioned, _WithMarginals):
    """The distribution of the other components of a `Joint`, given the CDFs of the observed ones at their values."""

    def __init__(self, source: Joint, given: Any, levels: dict[int, float]) -> None:
        assert isinstance(source._copula, Copula)
        others = [part for k, part in enumerate(source._marginals._parts) if k not in levels]
        self._set_parts(source._copula._conditional(levels, levels), Product("marginals", others))
        self._set_source(source, given, levels)
        self._bounds = others[0]._bounds if len(others) == 1 else self._bounds

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._marginals._parts[0]._ppf(self._copula._ppf(q))
