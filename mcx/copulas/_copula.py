"""The base class of all copulas, and that of the Archimedean families."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mcx._util import checks
from mcx._util.types import Floats
from mcx.copulas._archimedean import ArchimedeanRest, Psi
from mcx.copulas._conditional import ConditionalCopula, OnCube, Rest, clip_to_open_interval
from mcx.multivariate._mapped import Mapped
from mcx.multivariate._observed import observed_components

MAX_THETA = 1e17  # Beyond this theta, the components of a draw are equal to within rounding.
# A theta this close to that of independence is treated as independence, so that nothing is divided by it.
_INDEPENDENCE_TOLERANCE = 1e-30


def warn_if_inexact(is_inexact: NDArray[np.bool_]) -> None:
    """Warn if any point is too far in a tail for the copula's density to be evaluated accurately."""
    if np.any(is_inexact):
        checks.warn("some points are so far in a tail that floats cannot resolve their CDF: their density is inexact")


class Copula(OnCube):
    """The base class of all copulas, which are distributions on the unit cube with uniform marginals.

    Use it for `isinstance` and annotations. It is not meant to be constructed or subclassed.

    See Also
    --------
    Gaussian : A correlation for each pair, and no tail dependence.
    StudentT : A correlation for each pair, and dependence in both tails.
    Clayton : One parameter, and dependence in the lower tail.
    Gumbel : One parameter, and dependence in the upper tail.
    Frank : One parameter, and no tail dependence.
    Rotated : Any of those, with negative dependence or that of the other tail.
    Joint : A copula combined with marginal distributions.

    Notes
    -----
    By Sklar's theorem, every joint CDF can be written as ``C(F_1(x_1), ..., F_d(x_d))``, where the F are its marginal
    CDFs and C is the CDF of a copula [1]_.

    No component of a draw is ever exactly 0 or 1, and `pdf` is zero on the boundary of the cube and outside it.

    References
    ----------
    .. [1] R. B. Nelsen, "An Introduction to Copulas", 2nd edition, Springer, 2006.

    Examples
    --------
    However strong the dependence is, each component is uniform, with a mean of 0.5:

    >>> copula = mcx.copulas.Clayton.from_tau(0.5, d=3)
    >>> isinstance(copula, mcx.copulas.Copula)
    True
    >>> copula.sample(10_000, rng=1).mean(axis=0).round(1)
    array([0.5, 0.5, 0.5])
    """

    __module__ = "mcx.copulas"

    def _given(self, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> Rest:
        """Return the distribution of the other components, for this copula with some components u replaced by 1 - u."""
        raise NotImplementedError

    @functools.cached_property
    def _rest(self) -> Rest:
        return self._given({}, np.zeros(self._event_shape, bool))

    def _joint_cdf(self, x: Floats) -> Floats:
        least: Floats = np.maximum(x.min(axis=1), 0)
        return np.minimum(super()._joint_cdf(x), least)  # Rounding must not pass a marginal.

    def _conditional(self, given: Any, observed: dict[int, float]) -> OnCube:
        if not observed:
            return self
        return ConditionalCopula(self, given, observed, self._given(observed, np.zeros(self._event_shape, bool)))

    def condition(self, observed: Mapping[Any, float]) -> Mapped:
        """Return the conditional distribution of the other components, given the values of some.

        Parameters
        ----------
        observed : dict or pandas.Series
            The observed values, strictly between 0 and 1, keyed by the position or the label of each component. A
            negative position counts from the end.

        Returns
        -------
        Sampler
            The distribution of the other components, in their original order, with `sample`, `pdf`, `cdf` and
            `from_uniforms`. Its marginals are no longer uniform. If one component is left, a draw has shape (1,), `cdf`
            and `pdf` also take plain numbers, and there is a `ppf`.

        Raises
        ------
        TypeError
            If `observed` is not a mapping from components to numbers.
        ValueError
            If a key is unknown or repeated, a value is not between 0 and 1, no component is left, or the values are
            outside the copula's support.

        Warns
        -----
        RuntimeWarning
            If an integer key is the position of one component and the label of another. It is read as a position.

        See Also
        --------
        Joint.condition : The same, in the units of the marginals.

        Notes
        -----
        For two components, the result's `cdf` is the *h-function* of vine copulas, the derivative of the copula's CDF
        by the observed component, and its `ppf` is the inverse h-function. Sampling is by conditional inversion, with
        one uniform for each component.

        Examples
        --------
        Given that the first component is at its 1% quantile, the median of the second is almost as low:

        >>> second = mcx.copulas.Clayton(2).condition({0: 0.01})
        >>> second.ppf(0.5).round(4), second.cdf([0.01, 0.05]).round(3)
        (np.float64(0.013), array([0.354, 0.943]))
        >>> second.sample(1000, rng=1).shape
        (1000, 1)
        """
        known = observed_components(observed, self._event_shape[0], self._coordinates)
        for position, value in known.items():
            if not 0 < value < 1:
                raise ValueError(
                    f"observed must be strictly between 0 and 1, but component {position} is {value}: for a value in "
                    "the units of a marginal, condition a Joint"
                )
        return self._conditional(observed, known)


class Archimedean(Copula):
    """A copula whose CDF is ``psi(psi^-1(u_1) + ... + psi^-1(u_d))``, for a generator psi with one parameter, theta.

    This class handles independence, so a subclass need not. A subclass works in logarithms throughout, because the
    generator overflows or underflows when the dependence is strong.
    """

    _INDEPENDENT_THETA = 0.0  # the theta at which the components are independent

    def __init__(self, theta: float, d: int = 2) -> None:
        self._d = checks.count("d", d, 2)
        self._theta, least = checks.real("theta", theta, greatest=MAX_THETA), self._min_theta(self._d)
        if self._theta < least:
            raise ValueError(f"theta must be at least {least:.6g} in {d} dimensions, not {theta}")
        self._event_shape, self._arguments = (self._d,), {"theta": self._theta, "d": self._d}
        self._is_independent = abs(self._theta - self._INDEPENDENT_THETA) < _INDEPENDENCE_TOLERANCE

    @staticmethod
    def _min_theta(d: int) -> float:
        """Return the least theta for which the family is a copula in d dimensions."""
        raise NotImplementedError

    @staticmethod
    def _tau_of(theta: float) -> float:
        """Return Kendall's tau for this theta."""
        raise NotImplementedError

    @staticmethod
    def _theta_of(tau: float) -> float:
        """Return the theta that has this Kendall's tau."""
        raise NotImplementedError

    @classmethod
    def from_tau(cls, tau: float, d: int = 2) -> Self:
        """Return the copula of this family in which every pair of components has the given Kendall's tau.

        Kendall's tau does not depend on the marginals. So passing the value that `scipy.stats.kendalltau` finds in your
        data is a simple way to fit the copula.

        Parameters
        ----------
        tau : float
            Kendall's rank correlation, which must be below 1. `Gumbel` needs at least 0. `Clayton` and `Frank` allow
            negative values: down to -1 in two dimensions, and ever closer to 0 in more.
        d : int, optional
            The number of dimensions, at least 2. The default is 2.

        Returns
        -------
        Copula
            An instance of the class on which the method was called.

        Raises
        ------
        ValueError
            If the family cannot reach `tau` in `d` dimensions, or `d` is less than 2.
        TypeError
            If `tau` is not a number, or `d` is not an integer.

        Examples
        --------
        >>> copula = mcx.copulas.Clayton.from_tau(0.5, d=3)
        >>> copula.theta, copula.tau
        (2.0, 0.5)

        The draws have that rank correlation:

        >>> from scipy import stats
        >>> u = copula.sample(5000, rng=1)
        >>> print(stats.kendalltau(u[:, 0], u[:, 2]).statistic.round(1))
        0.5
        """
        wanted, least = checks.real("tau", tau), cls._min_theta(checks.count("d", d, 2))
        if not cls._tau_of(least) - 1e-15 <= wanted < 1:  # The margin admits the least tau itself, however rounded.
            raise ValueError(f"tau must be at least {cls._tau_of(least):.6g} and below 1 in {d} dimensions, not {tau}")
        return cls(max(cls._theta_of(wanted), least), d)

    @property
    def theta(self) -> float:
        """The parameter of the family. A greater theta gives a greater Kendall's tau."""
        return self._theta

    @property
    def tau(self) -> float:
        """Kendall's rank correlation, which is the same for every pair of components."""
        return self._tau_of(self._theta)

    def _dependent_from_uniforms(self, u: Floats) -> Floats:
        """Transform rows of independent uniforms into draws, for a theta other than that of independence."""
        raise NotImplementedError

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            return clip_to_open_interval(
                u[:, -self._d :].copy() if self._is_independent else self._dependent_from_uniforms(u)
            )

    def _psi(self) -> Psi:
        """Return the generator, for a theta other than that of independence."""
        raise NotImplementedError

    def _given(self, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> Rest:
        return ArchimedeanRest(Psi() if self._is_independent else self._psi(), observed, is_flipped)
