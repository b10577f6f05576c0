"""The CDF and the conditional distributions of an Archimedean copula, in terms of its generator psi.

Let t be ``psi^-1(u)`` for each component. Given k components whose t sum to t0, the next one's t exceeds a value with
the probability ``psi_k(t0 + t) / psi_k(t0)``, where psi_k is the kth derivative. For several components, their t are
added. With k = 0 and t0 = 0, that is the copula's own CDF.

Every t is held as its logarithm, since it overflows or underflows when the dependence is strong.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcx._util import checks
from mcx._util.limits import MOST_FLIPPED
from mcx._util.types import Floats
from mcx.copulas._logs import Tails

# A difference that is below this share of its terms is found as the integral of a derivative instead. That derivative
# then varies so little that two Gauss-Legendre nodes give it to rounding.
_CANCELLED = 1e-3
_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_MOST_INTEGRATED = 6  # flipped components. Each multiplies the work by five.
_LOG_SHORT_STEP = -35.0  # A step that is this much shorter than another gives the slope at its start, to rounding.
_ROUNDING, _MOST_ERROR = 1e-15, 1e-6  # relative errors: that of one term, and that beyond which the CDF warns
_MOST_SECANT_STEPS = 100  # About six are needed. The rest allow for falling back on bisection.


class Psi:
    """The generator of an Archimedean family. This base class is that of independence, ``exp(-t)``."""

    def log_inverse(self, x: Tails) -> Floats:
        """Return log(t) for each component."""
        return np.log(-x.logs)

    def log_ratio(self, k: int, log_t0: Floats, log_t: Floats) -> Floats:
        """Return ``log(psi_k(t0 + t) / psi_k(t0))``, with its full relative precision even if t is tiny."""
        return np.asarray(-np.exp(log_t))

    def log_step(self, k: int, log_t0: Floats, fall: Floats) -> Floats:
        """Return the log(t) at which `log_ratio` is ``-fall``, for k of at least 1."""
        return np.log(fall)

    def log_density(self, x: Tails) -> Floats:
        """Return the log-density of the copula that has a component for each column."""
        return np.zeros(len(x.u))

    def _solved_step(self, k: int, log_t0: Floats, fall: Floats) -> Floats:
        """Find `log_step` by the secant method, from that for k = 1. It falls back on bisection."""
        log_t0, target = np.broadcast_to(log_t0, fall.shape), np.log(fall)
        x, slopes = self.log_step(1, log_t0, fall), np.ones(len(fall))
        # More observations shorten the step, unless the dependence is negative, and no ratio of floats exceeds e**1500.
        low, high, todo = x - 1500, x + 50, np.flatnonzero(np.isfinite(x))
        misses = np.log(-self.log_ratio(k, log_t0, x)) - target
        for _ in range(_MOST_SECANT_STEPS):
            now, miss = x[todo], misses[todo]
            low[todo], high[todo] = np.where(miss < 0, now, low[todo]), np.where(miss < 0, high[todo], now)
            new = now - miss / slopes[todo]
            x[todo] = new = np.where((low[todo] <= new) & (new <= high[todo]), new, (low[todo] + high[todo]) / 2)
            # The method gains more than 1.6 times the digits at each step, so a step this short is the last.
            goes_on = np.abs(new - now) > 1e-10
            todo, now, miss, new = todo[goes_on], now[goes_on], miss[goes_on], new[goes_on]
            if not len(todo):
                break
            misses[todo] = np.log(-self.log_ratio(k, log_t0[todo], new)) - target[todo]
            slopes[todo] = (misses[todo] - miss) / (new - now)
            slopes[todo[np.isinf(slopes[todo])]] = np.nan
        return x


def _all_below(psi: Psi, k: int, log_t0: Floats, log_ts: Floats, may_integrate: bool) -> tuple[Floats, Floats]:
    """Return the probability that some components all have their t below these, and a bound on its error.

    That is a repeated difference of psi_k. The columns must rise, since the first difference never cancels.
    """
    log_t, others = log_ts[:, -1], log_ts[:, :-1]
    log_beyond = psi.log_ratio(k, log_t0, log_t)
    if not others.size:
        return -np.expm1(log_beyond), _ROUNDING * -np.expm1(log_beyond)
    whole, error = _all_below(psi, k, log_t0, others, may_integrate)
    beyond = np.exp(log_beyond) * _all_below(psi, k, np.logaddexp(log_t0, log_t), others, may_integrate)
    beyond[:, log_beyond == -np.inf] = 0
    value, error = whole - beyond[0], error + beyond[1]
    if may_integrate and (rows := value < _CANCELLED * whole).any():

        def integrand(node: float) -> Floats:
            log_s = log_t[rows] + math.log(node)
            start = np.logaddexp(log_t0[rows], log_s)
            slope = -psi.log_ratio(k, start, log_t[rows] + _LOG_SHORT_STEP) / math.exp(_LOG_SHORT_STEP)
            inner = _all_below(psi, k + 1, start, others[rows], may_integrate)
            return np.asarray(np.exp(psi.log_ratio(k, log_t0[rows], log_s)) * slope * inner)

        integral, own_error = np.mean([integrand(node) for node in _NODES], axis=0)
        # The error of the two-point rule is about the square of the midpoint rule's, unless there is a pole nearby.
        change = np.abs(integrand(0.5)[0] - integral)
        own_error += np.where(change < _CANCELLED**2 * integral, change * _CANCELLED**2, change)
        # The nodes can all miss the edge of the support, and the difference then shows that.
        is_better = (own_error < error[rows]) & (np.abs(integral - value[rows]) < 1e3 * error[rows])
        value[rows], error[rows] = np.where(is_better, [integral, own_error], [value[rows], error[rows]])
    return value, error


class ArchimedeanRest:
    """The distribution of the components that were not observed. Some of either kind may be flipped."""

    def __init__(self, psi: Psi, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> None:
        self._psi, self._k, self._is_flipped = psi, len(observed), np.delete(is_flipped, [*observed])
        self._observed, self.inputs = (
            Tails.of(np.array([[*observed.values()]]), is_flipped[[*observed]]),
            len(self._is_flipped),
        )
        with np.errstate(all="ignore"):
            self._log_t0 = np.logaddexp.reduce(psi.log_inverse(self._observed), axis=1, initial=-np.inf)
            self._log_observed_density = float(psi.log_density(self._observed)[0]) if self._k > 1 else 0.0
        if self._log_observed_density == -np.inf:
            raise ValueError("observed is impossible: it is outside the support of the copula")

    def cdf(self, u: Floats) -> Floats:
        if (count := int(self._is_flipped.sum())) > MOST_FLIPPED:
            raise ValueError(f"cdf takes at most {MOST_FLIPPED} flipped components, not {count}: each doubles its cost")
        log_ts = self._psi.log_inverse(Tails.of(u, self._is_flipped))
        log_t = np.logaddexp.reduce(log_ts[:, ~self._is_flipped], axis=1, initial=-np.inf)
        values = np.exp(self._psi.log_ratio(self._k, self._log_t0, log_t))
        if count and (rows := values > 0).any():
            # A flipped component is below its value if the original's t is below that of the complement.
            start, limits = np.logaddexp(self._log_t0, log_t[rows]), np.sort(log_ts[rows][:, self._is_flipped])
            shares, errors = _all_below(self._psi, self._k, start, limits, count <= _MOST_INTEGRATED)
            if (errors * values[rows] > np.maximum(_MOST_ERROR * shares * values[rows], 1e-300)).any():
                checks.warn(
                    "some values of the CDF have fewer than six correct digits, since its terms cancel in this corner "
                    f"of the rotated copula. Each is within {errors.max():.0e}"
                )
            values[rows] *= shares
        return np.asarray(values)

    def log_density(self, u: Floats) -> Floats:
        pairs = zip(self._observed, Tails.of(u, self._is_flipped), strict=True)
        whole = Tails(*(np.hstack([known.repeat(len(u), axis=0), rest]) for known, rest in pairs))
        return self._psi.log_density(whole) - self._log_observed_density

    def from_uniforms(self, u: Floats) -> Floats:
        """Sample by conditional inversion. Each component rises with its own uniform, even if it is flipped."""
        x, log_t0, falls = np.empty(u.shape), self._log_t0, -Tails.of(u, self._is_flipped).logs
        for j, is_flipped in enumerate(self._is_flipped):
            log_t = self._psi.log_step(self._k + j, log_t0, np.ascontiguousarray(falls[:, j]))
            logs = self._psi.log_ratio(0, np.full(1, -np.inf), log_t)
            x[:, j], log_t0 = -np.expm1(logs) if is_flipped else np.exp(logs), np.logaddexp(log_t0, log_t)
        return x
