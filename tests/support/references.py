"""Reference distributions, built on SciPy's functions, for cases where SciPy's own are missing, slow or imprecise."""

import numpy as np
from scipy import integrate, special, stats


class BySurvival:
    """A distribution defined by its survival function. Its quantiles only place bins, so a grid is precise enough."""

    def __init__(self, sf, grid, support, discrete=False):
        self._sf, self._grid, self._support, self._discrete = sf, np.asarray(grid, float), support, discrete
        self._heights = self.sf(self._grid)

    def support(self):
        return self._support

    def sf(self, x):
        x = np.floor(np.asarray(x, float)) if self._discrete else np.asarray(x, float)
        low, high = self._support
        return np.where(x < low, 1.0, self._sf(np.clip(x, low, float(high))))

    def cdf(self, x):
        return 1 - self.sf(x)

    def isf(self, q):
        return self._grid[np.minimum(np.searchsorted(-self._heights, -q), len(self._grid) - 1)]

    def ppf(self, q):
        return self.isf(1 - q)


def _from_masses(k, masses, support):
    above = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
    return BySurvival(lambda x: np.interp(x, k, above), k, support, discrete=True)


def _likely_values(distribution):
    low, high = distribution.support()
    return np.arange(
        max(low, np.floor(distribution.mean() - 12 * distribution.std() - 20)),
        min(high, distribution.mean() + 40 * distribution.std() + 40) + 1,
    )


def tabulated(distribution):
    """Rebuild a discrete distribution from its probability mass function alone."""
    k = _likely_values(distribution)
    masses = distribution.pmf(k)
    # In SciPy 1.13 the masses of a billion trials sum to a little over 1, which would make the cdf start below 0.
    return _from_masses(k, masses / max(masses.sum(), 1), distribution.support())


def f(dfnum, dfden):
    """The F distribution. The cdf of `stats.f` in SciPy 1.13 jumps to 1 too soon if the upper tail is heavy."""
    return stats.betaprime(dfnum / 2, dfden / 2, scale=dfden / dfnum)


def zipf(a):
    """The Zipf distribution, truncated at the largest int64 as in NumPy."""
    cut = special.zeta(a, 2.0**63)
    grid = np.unique(np.floor(2 ** np.arange(0, 63, 0.01)))
    return BySurvival(lambda k: (special.zeta(a, k + 1) - cut) / (special.zeta(a) - cut), grid, (1, 2**63 - 1), True)


def logseries(p):
    """P(X > k) is the integral of t^k / (1 - t) over [0, p], here with t = 1 - exp(-y)."""
    y = np.linspace(0, -np.log1p(-p), 20_001)[1:]

    def sf(k):
        return integrate.simpson(np.append(0, np.exp(k * np.log1p(-np.exp(-y)))), dx=y[0]) / y[-1]

    return BySurvival(np.vectorize(sf), np.unique(np.floor(2 ** np.arange(0, 60, 0.1))), (1, np.inf), discrete=True)


def geometric(p):
    grid = np.unique(np.floor(np.geomspace(1, 30 / p, 4000)))
    return BySurvival(lambda k: np.exp(k * np.log1p(-p)), grid, (1, np.inf), discrete=True)


def vonmises(mu, kappa):
    """The von Mises distribution, wrapped into [-pi, pi] and integrated numerically."""
    centre, reach = np.angle(np.exp(1j * mu)), 12 / np.sqrt(kappa + 1e-9)
    x = np.linspace(*((centre - reach, centre + reach) if abs(centre) + reach < np.pi else (-np.pi, np.pi)), 400_001)
    mass = integrate.cumulative_trapezoid(np.exp(-2 * kappa * np.sin((x - centre) / 2) ** 2), x, initial=0)
    return BySurvival(lambda t: 1 - np.interp(t, x, mass) / mass[-1], x, (-np.pi, np.pi))


def truncated_normal(low, high, loc, scale):
    return stats.truncnorm((low - loc) / scale, (high - loc) / scale, loc, scale)


def triangular(left, mode, right):
    return stats.triang((mode - left) / (right - left), left, right - left)


def hypergeometric(good, bad, drawn):
    """SciPy's probabilities take minutes for a large urn, so these come from the ratios of neighbours."""
    distribution = stats.hypergeom(float(good + bad), float(good), float(drawn))
    if good + bad < 10**5:
        return tabulated(distribution)
    k = _likely_values(distribution)[:-1]
    logs = np.cumsum(np.log((good - k) * (drawn - k) / ((k + 1) * (bad - drawn + k + 1))))
    return _from_masses(_likely_values(distribution), special.softmax(np.append(0, logs)), distribution.support())
