"""Clayton's copula, which is sampled by conditional inversion."""

import numpy as np
from scipy import special

from mcx._util.types import Floats
from mcx.copulas._archimedean import Psi
from mcx.copulas._copula import Archimedean
from mcx.copulas._logs import Tails, log_exp_minus_one, log_one_minus_exp, log_one_plus_exp
from mcx.sampling._sampler import LackingError


class _ClaytonPsi(Psi):
    """The generator ``(1 + t)**(-1 / theta)``, or ``(1 - t)**(-1 / theta)`` up to t = 1 for a negative theta."""

    def __init__(self, theta: float) -> None:
        self._theta = theta

    def log_inverse(self, x: Tails) -> Floats:
        powers = -abs(self._theta) * x.logs
        return log_exp_minus_one(powers) if self._theta > 0 else log_one_minus_exp(powers)

    def _power(self, k: int) -> float:
        """Return the size of the exponent in the kth derivative."""
        return 1 / self._theta + k if self._theta > 0 else max(-1 / self._theta - k, 0.0)

    def log_ratio(self, k: int, log_t0: Floats, log_t: Floats) -> Floats:
        if self._theta > 0:
            return -self._power(k) * log_one_plus_exp(log_t - log_one_plus_exp(log_t0))
        room = log_one_minus_exp(-log_t0) - log_t
        return np.where(room > 0, self._power(k) * log_one_minus_exp(room), -np.inf)

    def log_step(self, k: int, log_t0: Floats, fall: Floats) -> Floats:
        if self._theta > 0:
            return log_one_plus_exp(log_t0) + log_exp_minus_one(fall / self._power(k))
        return log_one_minus_exp(np.maximum(-log_t0, 0)) + log_one_minus_exp(fall / self._power(k))

    def log_density(self, x: Tails) -> Floats:
        theta, d, logs = self._theta, x.u.shape[1], x.logs
        if theta == -1 / (d - 1):
            raise LackingError("this Clayton has no density: at its least theta, its draws lie on a surface")
        log_t = special.logsumexp(self.log_inverse(x), axis=1)
        log_s = log_one_plus_exp(log_t) if theta > 0 else log_one_minus_exp(-log_t)
        densities = np.log1p(theta * np.arange(d)).sum() - (1 + theta) * logs.sum(axis=1) - (d + 1 / theta) * log_s
        return np.where(log_s > -np.inf, densities, -np.inf)


class Clayton(Archimedean):
    """Clayton's Archimedean copula, in which small values tend to occur together.

    Parameters
    ----------
    theta : float
        The strength of the dependence, from ``-1 / (d - 1)`` to 1e17. At 0 the components are independent, and below 0
        they are negatively dependent.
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
    Clayton.from_tau : Choose `theta` by Kendall's tau.
    Gumbel : Dependence in the upper tail instead.

    Notes
    -----
    With ``s = sum(u**-theta) - d + 1``, the CDF [1]_ and the density are zero unless s is positive, and are then::

        C(u) = s**(-1 / theta)
        c(u) = prod(1 + k * theta for k in range(d)) * prod(u)**(-1 - theta) * s**(-d - 1 / theta)

    Kendall's tau is ``theta / (theta + 2)``. For a positive `theta`, the coefficient of lower tail dependence is
    ``2**(-1 / theta)``. At the least `theta` [2]_, the draws lie on a surface, and `pdf` raises TypeError.

    Sampling is by conditional inversion: each component is the inverse transform of one uniform under its distribution
    given the earlier components, which has a closed form. So a draw takes d uniforms.

    References
    ----------
    .. [1] D. G. Clayton, "A model for association in bivariate life tables and its application in epidemiological
           studies of familial tendency in chronic disease incidence", Biometrika 65, 1978.
    .. [2] A. J. McNeil and J. Nešlehová, "Multivariate Archimedean copulas, d-monotone functions and l1-norm symmetric
           distributions", Annals of Statistics 37, 2009.

    Examples
    --------
    When one component is in its lowest 1%, the other usually is too. That is not so in the highest 1%:

    >>> u, v = mcx.copulas.Clayton(2).sample(100_000, rng=1).T
    >>> print(np.mean(v[u < 0.01] < 0.01).round(1), np.mean(v[u > 0.99] > 0.99).round(1))
    0.7 0.0
    """

    __module__ = "mcx.copulas"

    @staticmethod
    def _min_theta(d: int) -> float:
        return -1 / (d - 1)

    @staticmethod
    def _tau_of(theta: float) -> float:
        return theta / (theta + 2)

    @staticmethod
    def _theta_of(tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _dependent_from_uniforms(self, u: Floats) -> Floats:
        """Sample by conditional inversion.

        Let s be 1 plus the sum of ``x**-theta - 1`` over the components x so far. Each new component multiplies s by a
        power of its uniform, whose logarithm is in `log_ratios`. The component is recovered from the change in s.
        """
        theta = self._theta
        log_ratios = -theta * np.log(u) / np.maximum(1 + theta * np.arange(self._d), 0)
        log_s_before = np.zeros_like(log_ratios)
        np.cumsum(log_ratios[:, :-1], axis=1, out=log_s_before[:, 1:])
        if theta > 0:
            logs = np.logaddexp(0, log_s_before + log_ratios + log_one_minus_exp(log_ratios))
        else:
            change = np.exp(log_s_before) * np.expm1(log_ratios)
            # log1p is accurate for a small change, but 1 + change cancels as the change approaches -1.
            logs = np.where(
                change > -0.5, np.log1p(change), np.log(np.exp(log_s_before + log_ratios) - np.expm1(log_s_before))
            )
        return np.asarray(np.exp(logs / -theta))

    def _psi(self) -> Psi:
        return _ClaytonPsi(self._theta)
