"""Gumbel's copula, which is sampled by the Marshall-Olkin frailty method."""

import numpy as np
from scipy import special

from mcx._util.types import Floats
from mcx.copulas._archimedean import Psi
from mcx.copulas._copula import Archimedean
from mcx.copulas._derivatives import log_gumbel
from mcx.copulas._logs import Tails, log_exp_minus_one, log_mean_decay, log_one_plus_exp, log_polynomial

_NEWTON_STEPS = 8  # They reach rounding from the worst start, which is too large by a factor of two.


class _GumbelPsi(Psi):
    """The generator ``exp(-s)``, with ``s = t**(1 / theta)``."""

    def __init__(self, theta: float) -> None:
        self._theta = theta

    def log_inverse(self, x: Tails) -> Floats:
        return self._theta * np.log(-x.logs)

    def log_ratio(self, k: int, log_t0: Floats, log_t: Floats) -> Floats:
        theta, growth = self._theta, np.where(log_t > -np.inf, log_one_plus_exp(log_t - log_t0), 0)  # that of log(t)
        logs = np.exp(np.logaddexp(log_t0, log_t) / theta) * np.expm1(-growth / theta)
        if k == 0:
            return np.asarray(logs)
        powers = np.arange(1.0, k + 1)
        log_terms = log_gumbel(theta, k)[1:] + powers * log_t0[:, None] / theta
        return np.asarray(logs + log_mean_decay(log_terms, k - powers + powers * (theta - 1) / theta, growth))

    def log_step(self, k: int, log_t0: Floats, fall: Floats) -> Floats:
        """For k = 1, s grows by the factor exp(x) at which ``s0 (exp(x) - 1) + (theta - 1) x`` is the fall."""
        if k > 1:
            return self._solved_step(k, log_t0, fall)
        start, excess = np.exp(log_t0 / self._theta), self._theta - 1
        x = np.minimum(fall / (start + excess), log_one_plus_exp(np.log(fall) - log_t0 / self._theta))
        for _ in range(_NEWTON_STEPS):  # The function is convex, so they converge from above.
            rise = start * np.expm1(np.minimum(x, 709))
            x = x - (rise + excess * x - fall) / (rise + start + excess)
        return log_t0 + log_exp_minus_one(self._theta * x)

    def log_density(self, x: Tails) -> Floats:
        theta, t = self._theta, -x.logs
        terms, logs = log_gumbel(theta, t.shape[1]), np.log(t)
        greatest = logs.max(axis=1)
        powers = theta * (logs - greatest[:, None])
        total = special.logsumexp(powers, axis=1)
        log_s = greatest + total / theta
        log_jacobian = (np.log(theta) + powers - total[:, None] - logs + t).sum(axis=1)
        return np.asarray(log_jacobian - np.exp(log_s) + log_polynomial(terms, log_s))


def _log_sine(fraction: float, u: Floats) -> Floats:
    """Return ``log(sin(pi * fraction * u))``. An angle near pi is reflected first, so that it keeps its precision."""
    return np.asarray(np.log(np.sin(np.pi * np.minimum(fraction * u, (1 - fraction) + fraction * (1 - u)))))


class Gumbel(Archimedean):
    """Gumbel's Archimedean copula, in which large values tend to occur together.

    It is also called the Gumbel-Hougaard copula, and is an extreme-value copula.

    Parameters
    ----------
    theta : float
        The strength of the dependence, from 1 to 1e17. At 1 the components are independent.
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
    Gumbel.from_tau : Choose `theta` by Kendall's tau.
    Clayton : Dependence in the lower tail instead.

    Notes
    -----
    With ``t = -log(u)`` and ``s = sum(t**theta)**(1 / theta)``, the CDF, and the density in two dimensions, are::

        C(u) = exp(-s)
        c(u) = exp(-s) * prod(t)**(theta - 1) * s**(1 - 2 * theta) * (s + theta - 1) / prod(u)

    `pdf` works in up to 30,000 dimensions. Kendall's tau is ``1 - 1 / theta``, and the coefficient of upper tail
    dependence is ``2 - 2**(1 / theta)``.

    Sampling is by the frailty method of Marshall and Olkin [1]_. Each component is ``exp(-(E / V)**(1 / theta))``, for
    its own standard exponential E and a shared positive stable variable V of index ``1 / theta``. Kanter's formula [2]_
    makes V from the first two uniforms, so a draw takes d + 2.

    References
    ----------
    .. [1] A. W. Marshall and I. Olkin, "Families of multivariate distributions", Journal of the American Statistical
           Association 83, 1988.
    .. [2] M. Kanter, "Stable densities under change of scale and total variation inequalities", Annals of Probability
           3, 1975.

    Examples
    --------
    When one component is in its highest 1%, the other usually is too. That is much rarer in the lowest 1%:

    >>> u, v = mcx.copulas.Gumbel(2).sample(100_000, rng=1).T
    >>> print(np.mean(v[u > 0.99] > 0.99).round(2), np.mean(v[u < 0.01] < 0.01).round(2))
    0.58 0.15
    """

    __module__ = "mcx.copulas"
    _INDEPENDENT_THETA = 1.0

    @staticmethod
    def _min_theta(d: int) -> float:
        return 1.0

    @staticmethod
    def _tau_of(theta: float) -> float:
        return 1 - 1 / theta

    @staticmethod
    def _theta_of(tau: float) -> float:
        return 1 / (1 - tau)

    @property
    def _inputs(self) -> int:
        return self._d + 2

    def _dependent_from_uniforms(self, u: Floats) -> Floats:
        """Sample by the frailty method. Columns 0 and 1 of u make the stable variable V, by Kanter's formula."""
        alpha, complement, angle = 1 / self._theta, (self._theta - 1) / self._theta, u[:, 1]
        logs = np.log(-np.log(u))
        # This is log(V**alpha), which stays in range when V itself would not.
        log_frailty = (
            alpha * _log_sine(alpha, angle)
            - _log_sine(1, angle)
            + complement * (_log_sine(complement, angle) - logs[:, 0])
        )
        return np.asarray(np.exp(-np.exp(alpha * logs[:, 2:] - log_frailty[:, None])))

    def _psi(self) -> Psi:
        return _GumbelPsi(self._theta)
