"""The base class of all copulas, and that of the Archimedean families."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mcx._util import checks
from mcx._util.types import Floats
from mcx.multivariate._mapped import BELOW_ONE, Mapped

TINY = float(np.finfo(np.float64).tiny)
MAX_THETA = 1e17  # Beyond this theta, the components of a draw are equal to within rounding.
# A theta this close to that of independence is treated as independence, so that nothing is divided by it.
_INDEPENDENCE_TOLERANCE = 1e-30


def clip_to_open_interval(u: Floats) -> Floats:
    """Clip u, in place, to the open interval (0, 1). A marginal's quantile function may be infinite at its ends."""
    return np.clip(u, TINY, BELOW_ONE, out=u)


def warn_if_inexact(is_inexact: NDArray[np.bool_]) -> None:
    """Warn if any point is too far in a tail for the copula's density to be evaluated accurately."""
    if np.any(is_inexact):
        checks.warn("some points are so far in a tail that floats cannot resolve their CDF: their density is inexact")


class Copula(Mapped):
    """The base class of all copulas, which are distributions on the unit cube with uniform marginals.

    Use it for `isinstance` and annotations. It is not meant to be constructed or subclassed.

    See Also
    --------
    Gaussian : A correlation for each pair, and no tail dependence.
    StudentT : A correlation for each pair, and dependence in both tails.
    Clayton : One parameter, and dependence in the lower tail.
    Gumbel : One parameter, and dependence in the upper tail.
    Frank : One parameter, and no tail dependence.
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
    _bounds = (0.0, 1.0)

    def _interior_log_density(self, u: Floats) -> Floats:
        """Return the log-density at rows of u that lie strictly inside the unit cube."""
        raise NotImplementedError

    def _log_density(self, x: NDArray[Any]) -> Floats:
        within, logs = ((x > 0) & (x < 1)).all(axis=1), np.full(len(x), -np.inf)
        with np.errstate(all="ignore"):
            logs[within] = self._interior_log_density(x[within])
        return logs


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

    def _dependent_log_density(self, u: Floats) -> Floats:
        """Return the log-density inside the unit cube, for a theta other than that of independence."""
        raise NotImplementedError

    def _interior_log_density(self, u: Floats) -> Floats:
        return np.zeros(len(u)) if self._is_independent or not len(u) else self._dependent_log_density(u)


def log_one_minus_exp(x: Any) -> Floats:
    """Return ``log(1 - exp(-x))`` for x >= 0, accurately at both ends, by the two formulas of Maechler (2012)."""
    return np.asarray(np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x))))


def log_polynomial(log_terms: Floats, log_x: Floats, sign: int = 1) -> Floats:
    """Return the logarithm of a polynomial at ``sign * exp(log_x)``, or -inf where the polynomial is not positive.

    `log_terms` holds the logarithms of its coefficients, which are positive, starting with the constant term.
    """
    powers = np.arange(len(log_terms))
    logs, signs = special.logsumexp(log_terms + powers * log_x[:, None], 1, float(sign) ** powers, return_sign=True)
    return np.where(signs > 0, logs, -np.inf)
