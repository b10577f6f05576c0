"""The elliptical copulas: those of the multivariate normal and Student's t distributions."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mcx import multivariate
from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.checks import rounding_of
from mcx._util.labels import aligned_matrix, names_of
from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.copulas._conditional import TINY, Rest, clip_to_open_interval
from mcx.copulas._copula import Copula, warn_if_inexact
from mcx.copulas._elliptical_rest import EllipticalRest
from mcx.copulas._margins import MAX_T_QUANTILE, t_quantiles
from mcx.multivariate import _factors
from mcx.multivariate._mapped import OfNormals
from mcx.multivariate._normal import fill_normal
from mcx.multivariate._student import student_log_density


def _pairwise_matrix(name: str, given: ArrayLike, d: int | None) -> NDArray[Any]:
    """Check a matrix of correlations or of Kendall's taus. A single number is expanded to apply to every pair."""
    values, count = (
        real_array(name, aligned_matrix(name, given)),
        None if d is None else checks.count("d", d, 2),
    )
    tolerance = 1e-8 + 8 * rounding_of(values)  # The entries of a computed matrix can miss 1 by rounding.
    if values.ndim == 0:
        check_room(4 * (count or 2) ** 2, f"a matrix of order d = {count}", "an Archimedean copula needs none")
        # A float16 one does not widen the type of the values, from which their precision is read later.
        values = np.where(np.eye(count or 2, dtype=bool), np.float16(1), values)
    if values.ndim != 2 or values.shape != (count or len(values),) * 2 or values.size == 0:
        raise ValueError(
            f"{name} must be a number or a square matrix{f' of order {d}' * bool(d)}, not of shape {values.shape}"
        )
    if (np.abs(values.diagonal() - 1.0) > tolerance).any():
        raise ValueError(f"{name} must have ones on its diagonal: divide a covariance by the standard deviations")
    if not (np.abs(values) <= 1 + tolerance).all():
        raise ValueError(f"{name} must be from -1 to 1")
    return values


class _Elliptical(Copula):
    """A copula whose draws are the marginal CDFs of draws from a latent elliptical distribution."""

    _latent: multivariate.Normal | multivariate.StudentT

    def _factor_from(self, corr: ArrayLike, d: int | None) -> Floats:
        """Check and record the correlations, and return a factor of them whose rows have norm 1."""
        matrix = np.array(_pairwise_matrix("corr", corr, d))
        factor = _factors.factor_covariance("corr", matrix)[1]
        self._event_shape, self._arguments = (len(matrix),), {"corr": matrix}
        self._coordinates = names_of(aligned_matrix("corr", corr))
        return factor / _factors.row_norms(factor)[:, None]

    @classmethod
    def _from_tau(cls, tau: ArrayLike, d: int | None, **others: float) -> Self:
        corr = np.sin(np.pi / 2 * _pairwise_matrix("tau", tau, d))
        _factors.factor_covariance("tau cannot be had in this family: sin(pi * tau / 2)", corr)
        copula = cls(corr, **others)  # type: ignore[call-arg]
        copula._coordinates = names_of(aligned_matrix("tau", tau))
        return copula

    @property
    def corr(self) -> Floats:
        """The correlation matrix of the underlying normal or t distribution, of shape (d, d).

        It is not the Pearson correlation of the copula's own draws, nor that of a `Joint` distribution made from them.
        """
        return np.array(self._arguments["corr"], np.float64)

    @property
    def tau(self) -> Floats:
        """The matrix of Kendall's rank correlations, ``2 / pi * arcsin(corr)``, of shape (d, d)."""
        return np.asarray(2 / np.pi * np.arcsin(self.corr.clip(-1, 1)))

    @property
    def _inputs(self) -> int:
        return self._latent._inputs

    def _interior_log_density(self, u: Floats) -> Floats:
        """Return the log-density at rows of u that lie strictly inside the unit cube."""
        raise NotImplementedError

    def _with(self, corr: Floats) -> Self:
        return type(self)(**{**self._arguments, "corr": corr})

    def _log_density_of(self, components: NDArray[np.intp] | None, u: Floats) -> Floats:
        """Return the log-density of the copula of some components, or of all."""
        copula = self if components is None else self._with(self._arguments["corr"][np.ix_(components, components)])
        return copula._interior_log_density(u)

    def _given(self, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> Rest:
        copula = self
        if np.ptp(signs := np.where(is_flipped, np.int8(-1), np.int8(1))):  # The margins are symmetric about 0.
            copula = self._with(self._arguments["corr"] * np.outer(signs, signs))
        return EllipticalRest(
            copula._latent.factor, self._arguments.get("df", math.inf), observed, copula._log_density_of
        )

    def _check_density(self) -> None:
        if self._latent.rank < self._event_shape[0]:
            raise self._lacks("density", "corr is singular")


class Gaussian(_Elliptical, OfNormals):
    """The Gaussian copula, which is the dependence structure of a multivariate normal distribution.

    Parameters
    ----------
    corr : float or array_like of shape (d, d)
        The correlation matrix of the underlying normal distribution, which may be singular. A single number applies to
        every pair. The labels of a pandas DataFrame name the components.
    d : int, optional
        The number of dimensions. By default it is the order of the matrix, or 2 if `corr` is a number.

    Raises
    ------
    ValueError
        If `corr` is not a symmetric, positive semi-definite matrix with ones on its diagonal, or disagrees with `d`.
    TypeError
        If `corr` does not hold real numbers, or `d` is not an integer.

    See Also
    --------
    Gaussian.from_tau : Choose the correlations by Kendall's tau.
    StudentT : The same rank correlations, with tail dependence.

    Notes
    -----
    With z the vector of the standard normal quantiles of u, the density [1]_ is::

        c(u) = exp(-(z @ inv(corr) @ z - z @ z) / 2) / sqrt(det(corr))

    If `corr` is singular there is no density, and `pdf` raises TypeError. Kendall's tau is ``2 / pi * arcsin(corr)``.
    There is no tail dependence between components whose correlation is below 1.

    A draw is the standard normal CDF of each component of a normal vector whose covariance is `corr`. It takes as many
    inputs as the rank of `corr`. With `Joint`, this is known as the Nataf or NORTA transform.

    References
    ----------
    .. [1] A. J. McNeil, R. Frey and P. Embrechts, "Quantitative Risk Management", Princeton University Press, 2005,
           chapter 5.

    Examples
    --------
    With a correlation of 0.5, both components are below their medians a third of the time:

    >>> u = mcx.copulas.Gaussian(0.5).sample(100_000, rng=1)
    >>> print((u < 0.5).all(axis=1).mean().round(2))
    0.33
    """

    __module__ = "mcx.copulas"

    def __init__(self, corr: ArrayLike, d: int | None = None) -> None:
        self._latent = multivariate.Normal(0, factor=self._factor_from(corr, d))

    @classmethod
    def from_tau(cls, tau: ArrayLike, d: int | None = None) -> Self:
        """Return the Gaussian copula that has the given Kendall's rank correlations.

        Parameters
        ----------
        tau : float or array_like of shape (d, d)
            The matrix of Kendall's taus, with ones on its diagonal. A single number applies to every pair.
        d : int, optional
            The number of dimensions. By default it is the order of the matrix, or 2 if `tau` is a number.

        Returns
        -------
        Gaussian
            The copula whose correlation matrix is ``sin(pi * tau / 2)``.

        Raises
        ------
        ValueError
            If `tau` has the wrong shape or values outside [-1, 1], or ``sin(pi * tau / 2)`` is not a correlation
            matrix. That can happen even to a matrix of taus that was estimated from data.
        TypeError
            If `tau` does not hold real numbers, or `d` is not an integer.

        Examples
        --------
        A Kendall's tau of 1/3 needs a correlation of 0.5:

        >>> copula = mcx.copulas.Gaussian.from_tau(1 / 3, d=2)
        >>> copula.corr[0].round(9), copula.tau[0].round(3)
        (array([1. , 0.5]), array([1.   , 0.333]))
        """
        return cls._from_tau(tau, d)

    def _from_normals(self, z: Floats) -> Floats:
        return clip_to_open_interval(gaussian.cdf(z @ self._latent.factor.T))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return fill_normal(
            self._empty(n),
            rng,
            self._latent.factor,
            self._latent._centre,
            lambda x: clip_to_open_interval(gaussian.cdf(x, x)),
        )

    def _interior_log_density(self, u: Floats) -> Floats:
        self._check_density()
        z = gaussian.quantile(u)
        return np.asarray(self._latent._log_density(z) + (z * z + np.log(2 * np.pi)).sum(axis=1) / 2)


class StudentT(_Elliptical):
    """The t copula, in which extreme values tend to occur together, in both tails.

    Parameters
    ----------
    corr : float or array_like of shape (d, d)
        The correlation matrix of the underlying t distribution, which may be singular. A single number applies to every
        pair. The labels of a pandas DataFrame name the components.
    df : float
        The degrees of freedom, at least 0.1. The smaller it is, the stronger the tail dependence.
    d : int, optional
        The number of dimensions. By default it is the order of the matrix, or 2 if `corr` is a number.

    Raises
    ------
    ValueError
        If `corr` is not a symmetric, positive semi-definite matrix with ones on its diagonal, if it disagrees with `d`,
        or if `df` is below 0.1.
    TypeError
        If `corr` or `df` is not numeric, or `d` is not an integer.

    See Also
    --------
    StudentT.from_tau : Choose the correlations by Kendall's tau.
    Gaussian : The limit as `df` grows.

    Notes
    -----
    Let f be the density of `mcx.multivariate.StudentT` with the shape matrix `corr`, and let g be the univariate t
    density. With x the vector of the t quantiles of u, the density [1]_ is::

        c(u) = f(x) / prod(g(x))

    If `corr` is singular there is no density, and `pdf` raises TypeError. It warns that it is inexact where a quantile
    exceeds 1e140 in size, or a component of u is below 2.2e-308.

    Kendall's tau is ``2 / pi * arcsin(corr)``, whatever `df` is. For a pair with the correlation r, the coefficient of
    dependence in each tail is ``2 * T(-sqrt((df + 1) * (1 - r) / (1 + r)))``, where T is the t CDF with ``df + 1``
    degrees of freedom. So even uncorrelated components are dependent.

    A draw is the t CDF of each component of a multivariate t vector. It takes one more input than the rank of `corr`.

    References
    ----------
    .. [1] S. Demarta and A. J. McNeil, "The t copula and related copulas", International Statistical Review 73, 2005.

    Examples
    --------
    Both components are in their lowest 1% more often than under a Gaussian copula with the same correlation:

    >>> t = mcx.copulas.StudentT(0.5, df=3).sample(50_000, rng=1)
    >>> gaussian = mcx.copulas.Gaussian(0.5).sample(50_000, rng=1)
    >>> print((t < 0.01).all(axis=1).sum(), (gaussian < 0.01).all(axis=1).sum())
    143 65
    """

    __module__ = "mcx.copulas"
    _latent: multivariate.StudentT

    def __init__(self, corr: ArrayLike, df: float, d: int | None = None) -> None:
        self._latent = multivariate.StudentT(0, df=df, factor=self._factor_from(corr, d))
        self._arguments["df"] = self.df

    @classmethod
    def from_tau(cls, tau: ArrayLike, df: float, d: int | None = None) -> Self:
        """Return the t copula that has the given Kendall's rank correlations.

        Parameters
        ----------
        tau : float or array_like of shape (d, d)
            The matrix of Kendall's taus, with ones on its diagonal. A single number applies to every pair.
        df : float
            The degrees of freedom, at least 0.1. It sets the tail dependence, and has no effect on Kendall's tau.
        d : int, optional
            The number of dimensions. By default it is the order of the matrix, or 2 if `tau` is a number.

        Returns
        -------
        StudentT
            The copula whose correlation matrix is ``sin(pi * tau / 2)``.

        Raises
        ------
        ValueError
            If `tau` has the wrong shape or values outside [-1, 1], ``sin(pi * tau / 2)`` is not a correlation matrix,
            or `df` is below 0.1.
        TypeError
            If `tau` or `df` is not numeric, or `d` is not an integer.

        Examples
        --------
        A Kendall's tau of 0.5 between each pair of three components needs correlations of ``sin(pi / 4)``:

        >>> copula = mcx.copulas.StudentT.from_tau(0.5, df=4, d=3)
        >>> copula.corr[0].round(3), copula.df
        (array([1.   , 0.707, 0.707]), 4.0)
        """
        return cls._from_tau(tau, d, df=df)

    @property
    def df(self) -> float:
        """The degrees of freedom of the underlying t distribution. A smaller value gives more tail dependence."""
        return self._latent.df

    def _to_uniform_marginals(self, x: Floats) -> Floats:
        """Replace each value of x by its univariate t CDF, in place."""
        return clip_to_open_interval(special.stdtr(self.df, x, out=x))

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._to_uniform_marginals(self._latent._from_uniforms(u))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._in_batches(n, lambda m: self._to_uniform_marginals(self._latent._draw(rng, m)))

    def _interior_log_density(self, u: Floats) -> Floats:
        self._check_density()
        x = t_quantiles(self.df, u)
        warn_if_inexact((np.abs(x) == MAX_T_QUANTILE) | (u < TINY))
        return np.asarray(self._latent._log_density(x) - student_log_density(x * x, self.df, 1).sum(axis=1))
