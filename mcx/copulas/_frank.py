"""Frank's copula.

Its generator is ``psi(t) = -log(1 - w) / theta``, with ``w = (1 - exp(-theta)) exp(-t)``. The kth derivative of that is
a multiple of ``w A(w) / (1 - w)**k``, where A is the Eulerian polynomial of order k - 1.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from mcx._util.types import Floats
from mcx.copulas._copula import MAX_THETA, Archimedean, log_one_minus_exp, log_polynomial
from mcx.copulas._derivatives import log_eulerian

# exp(-40) is 4e-18, which vanishes beside 1. So beyond this exponent, first-order expansions are exact to rounding.
_ASYMPTOTIC_EXPONENT = 40


def _log_one_minus_exp_from_log(log_t: Any) -> Floats:
    """Return ``log(1 - exp(-t))`` from ``log(t)``, where t itself may be too small for a float."""
    return np.where(log_t < -_ASYMPTOTIC_EXPONENT, log_t, log_one_minus_exp(np.exp(log_t)))


def _log_minus_log_one_minus_exp(x: Any) -> Floats:
    """Return ``log(-log(1 - exp(-x)))``, where x may be so large that ``exp(-x)`` underflows."""
    return np.where(x > _ASYMPTOTIC_EXPONENT, -x, np.log(-log_one_minus_exp(x)))


def _conditional_quantile(theta: float, u: Floats, v: Floats) -> Floats:
    """Return the v-quantile of one component of the bivariate copula, given that the other is u, for theta > 0."""
    below = np.logaddexp(np.log(v), np.log1p(-v) - theta * u)
    change = np.exp(np.log(v) - below) * math.expm1(-theta)
    above = np.logaddexp(np.log(v) - theta, np.log1p(-v) - theta * u)
    return np.where(change > -0.5, -np.log1p(change), below - above) / theta


class Frank(Archimedean):
    """Frank's Archimedean copula, which has no tail dependence.

    In two dimensions it treats both tails alike, and covers the whole range of negative and positive dependence.

    Parameters
    ----------
    theta : float
        The strength of the dependence, at most 1e17 in size. At 0 the components are independent. It may have either
        sign in two dimensions. In three it must be at least ``-log(2)``, and that limit approaches 0 as `d` grows.
    d : int, optional
        The number of dimensions, at least 2. The default is 2.

    Raises
    ------
    ValueError
        If `theta` is out of range, or `d` is less than 2.
    TypeError
        If `theta` is not a number, or `d` is not an integer.

    See Also
    --------
    Frank.from_tau : Choose `theta` by Kendall's tau.
    Gaussian : No tail dependence either, but a correlation for each pair.

    Notes
    -----
    With ``g(x) = exp(-theta * x) - 1``, the CDF [1]_, and the density in two dimensions, are::

        C(u) = -log(1 + prod(g(u)) / g(1)**(d - 1)) / theta
        c(u) = -theta * g(1) * exp(-theta * sum(u)) / (g(1) + prod(g(u)))**2

    `pdf` works in up to 30,000 dimensions. Kendall's tau is ``1 - 4 * (1 - D) / theta``, where the Debye function D is
    the mean of ``t / (exp(t) - 1)`` for t from 0 to `theta`.

    The sampling algorithm depends on the parameters:

    - In two dimensions it is conditional inversion, in closed form, from 2 uniforms.
    - In more, with a positive `theta`, it is the frailty method of Marshall and Olkin [2]_, from d + 2 uniforms. The
      frailty has a logarithmic series distribution, and is drawn by Kemp's method [3]_.
    - In more, with a negative `theta`, it is conditional inversion by bisection, from d uniforms. This is the slowest.

    References
    ----------
    .. [1] M. J. Frank, "On the simultaneous associativity of F(x, y) and x + y - F(x, y)", Aequationes Mathematicae 19,
           1979.
    .. [2] A. W. Marshall and I. Olkin, "Families of multivariate distributions", Journal of the American Statistical
           Association 83, 1988.
    .. [3] A. W. Kemp, "Efficient generation of logarithmically distributed pseudo-random variables", Applied Statistics
           30, 1981.

    Examples
    --------
    With a negative `theta`, both components are below their medians less often than the 25% of independence:

    >>> copula = mcx.copulas.Frank(-3)
    >>> round(copula.tau, 4)
    -0.3072
    >>> print((copula.sample(100_000, rng=1) < 0.5).all(axis=1).mean().round(2))
    0.16
    """

    __module__ = "mcx.copulas"

    @staticmethod
    def _min_theta(d: int) -> float:
        """Return the theta at which w reaches the first root of the density's polynomial, so the density reaches 0.

        It approaches ``-2**(1 - d)`` as d grows, and that limit is used above 60 dimensions.
        """
        # By then the limit is right to seven digits, and errs towards 0, which is the safe side.
        if d == 2 or d > 60:
            return -MAX_THETA if d == 2 else -(2.0 ** (1 - d))
        terms, root = np.exp(log_eulerian(d - 1))[::-1], 0.0
        # Six steps reach the level of rounding for every d up to 60, so 12 leave a margin.
        for _ in range(12):  # All the roots are real, so Newton's method converges monotonically from 0.
            root -= np.polyval(terms, root) / np.polyval(np.polyder(terms), root)
        return -math.log1p(-root)

    @staticmethod
    def _tau_of(theta: float) -> float:
        """Return ``1 - 4 (1 - D(theta)) / theta``, where D is the Debye function of order 1.

        The closed form, with the dilogarithm, cancels for a small theta. So the power series is used there.
        """
        x = abs(theta)
        if x < 2:
            # Below 2, each term is less than 1 / pi**2 of the last, so the first left out is under 1e-20 of the sum.
            k = np.arange(2, 40, 2)
            terms = special.zeta(k) * (x / (2 * np.pi)) ** (k - 1) / (k + 1)
            return math.copysign(4 / np.pi * math.fsum(terms * (-1.0) ** (k // 2 + 1)), theta)
        integral = np.pi**2 / 6 + x * math.log1p(-math.exp(-x)) - special.spence(-math.expm1(-x))
        return math.copysign(1 - 4 / x * (1 - integral / x), theta)

    @staticmethod
    def _theta_of(tau: float) -> float:
        size = min(abs(tau), 1 - 2.0**-53)
        if not 1e-9 < size < 1 - 1e-9:  # At the two extremes, tau is about theta / 9 and 1 - 4 / theta.
            return 9 * tau if size < 0.5 else math.copysign(4 / (1 - size), tau)
        # Since tau exceeds 1 - 4 / theta, the bracket holds the root. The tiny xtol leaves only the relative test.
        return math.copysign(optimize.brentq(lambda x: Frank._tau_of(x) - size, 0, 9 / (1 - size), xtol=1e-300), tau)

    @property
    def _inputs(self) -> int:
        return self._d + 2 * (self._d > 2 and self._theta > 0)

    def _dependent_from_uniforms(self, u: Floats) -> Floats:
        theta = self._theta
        if self._d == 2:
            return np.column_stack(
                [u[:, 0], _conditional_quantile(abs(theta), u[:, 0] if theta > 0 else 1 - u[:, 0], u[:, 1])]
            )
        return self._sample_by_frailty(u) if theta > 0 else self._sample_by_bisection(u)

    def _sample_by_frailty(self, u: Floats) -> Floats:
        """Sample by the frailty method of Marshall and Olkin (1988), for a positive theta.

        The frailty has a logarithmic series distribution. It is drawn as a geometric variable, from column 1 of u,
        whose success probability is itself random, from column 0 (Kemp, 1981).
        """
        theta, logs = self._theta, np.log(-np.log(u[:, 1:]))
        log_ratio = logs[:, 0] - _log_minus_log_one_minus_exp(theta * u[:, 0])
        log_t = (
            logs[:, 1:]
            - np.where(log_ratio > _ASYMPTOTIC_EXPONENT, log_ratio, np.log1p(np.floor(np.exp(log_ratio))))[:, None]
        )
        w = -math.expm1(-theta) * np.exp(-np.exp(log_t))
        log_rest = np.where(
            w < 0.5, np.log1p(-w), np.logaddexp(_log_one_minus_exp_from_log(log_t), -theta - np.exp(log_t))
        )
        return np.asarray(log_rest / -theta)

    def _sample_by_bisection(self, u: Floats) -> Floats:
        """Sample by conditional inversion, for a negative theta in three or more dimensions.

        Each component multiplies w by a fraction, whose conditional CDF is a ratio of two derivatives of the generator.
        Bisection inverts that CDF, one binary digit at a time, to the 53 digits of a double.
        """
        x, size = u.copy(), math.expm1(-self._theta)
        w = -np.expm1(-self._theta * u[:, 0])
        for k in range(1, self._d):
            terms = np.exp(log_eulerian(k - 1))
            wanted, fractions = u[:, k] * np.polyval(terms, w) / (1 - w) ** k, np.full(len(u), 0.5)
            for digit in range(2, 55):
                found = fractions * np.polyval(terms, w * fractions) / (1 - w * fractions) ** k
                fractions += np.where(found < wanted, 2.0**-digit, -(2.0**-digit))
            x[:, k], w = np.log1p(size * fractions) / -self._theta, w * fractions
        return x

    def _dependent_log_density(self, u: Floats) -> Floats:
        theta, d = self._theta, self._d
        if theta < 0 and d == 2:
            theta, u = -theta, np.column_stack([1 - u[:, 0], u[:, 1]])
        size = abs(theta)
        log_whole, log_parts = (log_one_minus_exp(size * x) + max(-theta, 0) * x for x in (1.0, u))
        log_w = log_whole + (log_parts - log_whole).sum(axis=1)
        if theta > 0:
            # t is the sum of -log(1 - gap), and is kept in logarithms, since w may be 1 to rounding.
            log_gaps = log_one_minus_exp(theta * (1 - u)) - theta * u - log_whole
            log_ts = np.where(log_gaps < -1, _log_minus_log_one_minus_exp(-log_gaps), np.log(log_whole - log_parts))
            log_t = special.logsumexp(log_ts, axis=1)
            log_rest = np.logaddexp(_log_one_minus_exp_from_log(log_t), -theta - np.exp(log_t))
        else:
            log_rest = np.logaddexp(0, log_w)
        polynomial = log_polynomial(log_eulerian(d - 1), log_w, 1 if theta > 0 else -1)
        return np.asarray((d - 1) * (math.log(size) - log_whole) - theta * u.sum(axis=1) + polynomial - d * log_rest)
