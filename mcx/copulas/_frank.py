"""Frank's copula.

Its generator is ``psi(t) = -log(1 - w) / theta``, with ``w = (1 - exp(-theta)) exp(-t)``. The kth derivative of that is
a multiple of ``w A(w) / (1 - w)**k``, where A is the Eulerian polynomial of order k - 1.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from mcx._util.types import Floats
from mcx.copulas._archimedean import Psi
from mcx.copulas._conditional import Rest
from mcx.copulas._copula import MAX_THETA, Archimedean
from mcx.copulas._derivatives import log_eulerian
from mcx.copulas._logs import (
    ASYMPTOTIC_EXPONENT,
    Tails,
    log_exp_minus_one,
    log_mean_decay,
    log_one_minus_exp,
    log_one_plus_exp,
    log_polynomial,
)


def _log_one_minus_exp_from_log(log_t: Any) -> Floats:
    """Return ``log(1 - exp(-t))`` from ``log(t)``, where t itself may be too small for a float."""
    return np.where(log_t < -ASYMPTOTIC_EXPONENT, log_t, log_one_minus_exp(np.exp(log_t)))


def _log_minus_log_one_minus_exp(x: Any) -> Floats:
    """Return ``log(-log(1 - exp(-x)))``, where x may be so large that ``exp(-x)`` underflows."""
    return np.where(x > ASYMPTOTIC_EXPONENT, -x, np.log(-log_one_minus_exp(x)))


def _log_log_one_plus_exp(x: Any) -> Floats:
    return np.where(x < -ASYMPTOTIC_EXPONENT, x, np.log(log_one_plus_exp(x)))


class _FrankPsi(Psi):
    """The generator, for a positive theta or for one that is at least -log(2). Its w has the sign of theta."""

    def __init__(self, theta: float) -> None:
        self._theta, self._sign = theta, 1 if theta > 0 else -1
        self._log_whole = self._log_part(np.ones(1))[0]  # the logarithm of the size of w at t = 0

    def _log_part(self, x: Floats) -> Floats:
        """Return ``log(abs(exp(-theta x) - 1))``, even where the product of theta and x would underflow."""
        size = abs(self._theta)
        tiny = np.log(x) + math.log(size)
        return np.where(tiny < -ASYMPTOTIC_EXPONENT, tiny, log_one_minus_exp(size * x) + max(-self._theta, 0) * x)

    def log_inverse(self, x: Tails) -> Floats:
        # t is -log(1 - gap), and the gap is found from 1 - u wherever it is small.
        log_gaps = self._log_part(x.v) - self._theta * x.u - self._log_whole
        return np.where(
            log_gaps < -1, _log_minus_log_one_minus_exp(-log_gaps), np.log(self._log_whole - self._log_part(x.u))
        )

    def log_rest(self, log_t: Floats) -> Floats:
        """Return ``log(1 - w)``, which is ``-theta psi(t)``."""
        t = np.exp(log_t)
        w = -math.expm1(-self._theta) * np.exp(-t)
        return np.where(w < 0.5, np.log1p(-w), np.logaddexp(_log_one_minus_exp_from_log(log_t), -self._theta - t))

    def _log_size_of_rest(self, log_t: Floats) -> Floats:
        log_w = self._log_whole - np.exp(log_t)
        return np.where(log_w < -ASYMPTOTIC_EXPONENT, log_w, np.log(np.abs(self.log_rest(log_t))))

    def log_ratio(self, k: int, log_t0: Floats, log_t: Floats) -> Floats:
        log_w0 = self._log_whole - np.exp(log_t0)
        # The step multiplies 1 - w by 1 + r, where r has the sign of theta.
        log_r = log_w0 + _log_one_minus_exp_from_log(log_t) - self.log_rest(log_t0)
        if k == 0:
            log_change = _log_log_one_plus_exp(log_r) if self._theta > 0 else _log_minus_log_one_minus_exp(-log_r)
            before, after = self._log_size_of_rest(log_t0), self._log_size_of_rest(np.logaddexp(log_t0, log_t))
            return np.where(log_change - before < -1, log_one_minus_exp(before - log_change), after - before)
        t, change = np.exp(log_t), log_one_plus_exp(log_r) if self._theta > 0 else log_one_minus_exp(-log_r)
        if k < 3:  # The Eulerian polynomial is then 1.
            return np.asarray(-t - k * change)
        powers = np.arange(k - 1.0)
        decay = log_mean_decay(log_eulerian(k - 1) + powers * log_w0[:, None], powers, t, self._sign)
        return np.asarray(decay - t - k * change)

    def log_step(self, k: int, log_t0: Floats, fall: Floats) -> Floats:
        if k > 1:
            return self._solved_step(k, log_t0, fall)
        return _log_log_one_plus_exp(log_exp_minus_one(fall) + self.log_rest(log_t0))

    def log_density(self, x: Tails) -> Floats:
        theta, d, log_t = self._theta, x.u.shape[1], special.logsumexp(self.log_inverse(x), axis=1)
        polynomial = log_polynomial(log_eulerian(d - 1), self._log_whole - np.exp(log_t), self._sign)
        constant = (d - 1) * (math.log(abs(theta)) - self._log_whole)
        return np.asarray(constant - theta * x.u.sum(axis=1) + polynomial - d * self.log_rest(log_t))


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
            - np.where(log_ratio > ASYMPTOTIC_EXPONENT, log_ratio, np.log1p(np.floor(np.exp(log_ratio))))[:, None]
        )
        return _FrankPsi(theta).log_rest(log_t) / -theta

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

    def _psi(self) -> Psi:
        with np.errstate(all="ignore"):
            return _FrankPsi(abs(self._theta) if self._d == 2 else self._theta)

    def _given(self, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> Rest:
        if self._d == 2:
            # Flipping one component changes the sign of theta, and flipping both changes nothing.
            is_flipped = np.array([False, is_flipped[0] ^ is_flipped[1] ^ (self._theta < 0)])
        return super()._given(observed, is_flipped)
