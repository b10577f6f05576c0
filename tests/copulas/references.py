"""Copulas' CDFs in mpmath, straight from their textbook forms. Everything else follows by differences."""

import itertools

import mpmath as mp

from mcx import copulas

DIGITS = 1200  # enough for three differences, and for a cancellation down to the least float


def archimedean_cdf(copula, u):
    theta, d = mp.mpf(copula.theta), len(u)
    if min(u) == 0:
        return mp.mpf(0)
    if isinstance(copula, copulas.Clayton):
        total = mp.fsum(x**-theta for x in u) - d + 1
        return total ** (-1 / theta) if total > 0 else mp.mpf(0)
    if isinstance(copula, copulas.Gumbel):
        return mp.exp(-(mp.fsum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))
    return -mp.log1p(mp.fprod(mp.expm1(-theta * x) for x in u) / mp.expm1(-theta) ** (d - 1)) / theta


def _mass(copula, sides):
    """The probability of a box, by inclusion and exclusion."""
    corners = itertools.product(*([(1, high)] + [(-1, low)] * (low > 0) for low, high in sides))
    return mp.fsum(
        mp.fprod(sign for sign, _ in each) * archimedean_cdf(copula, [x for _, x in each]) for each in corners
    )


def _sides(u, flip, narrow):
    for k, x in enumerate(map(mp.mpf, u)):
        low = x * (1 - mp.mpf(10) ** -60) if k in narrow else 0
        yield (1 - x, 1 - low) if k in flip else (low, x)


@mp.workdps(DIGITS)
def conditional_cdf(copula, u, flip=(), observed=()):
    """The CDF of the rotated copula at u, given the components in `observed`."""
    free = [x if k in observed else 1 for k, x in enumerate(u)]
    return float(_mass(copula, _sides(u, flip, observed)) / _mass(copula, _sides(free, flip, observed)))


@mp.workdps(DIGITS)
def log_density(copula, u, flip=()):
    sides = list(_sides(u, flip, range(len(u))))
    return float(mp.log(_mass(copula, sides) / mp.fprod(high - low for low, high in sides)))


def t_cdf(df, x):
    if df == mp.inf:
        return mp.ncdf(x)
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def t_quantile(df, u):
    if u >= 0.5:
        return mp.mpf(0) if u == 0.5 else -t_quantile(df, 1 - u)
    low, high = mp.mpf(-60), mp.mpf(4 if df == mp.inf else 8000 / df + 4)
    for _ in range(90):
        middle = (low + high) / 2
        low, high = (middle, high) if t_cdf(df, -mp.exp(middle)) > u else (low, middle)
    return -mp.exp(low)


def _given_first(df, rho, x, k):
    spread = 1 if df == mp.inf else (df + x * x) / (df + 1)
    return t_cdf(df + 1, (k - rho * x) / mp.sqrt(spread * (1 - rho * rho)))


@mp.workdps(30)
def elliptical_h_function(df, rho, u, v):
    df = mp.mpf(df)
    return float(_given_first(df, mp.mpf(rho), t_quantile(df, mp.mpf(u)), t_quantile(df, mp.mpf(v))))


@mp.workdps(25)
def elliptical_cdf(df, rho, u, v):
    """The integral of the h-function over the first component, which is not the formula that mcx uses."""
    if min(u, v) > 0.5:
        return u + v - 1 + elliptical_cdf(df, rho, 1 - u, 1 - v)
    df, rho = mp.mpf(df), mp.mpf(rho)
    h, k = sorted(t_quantile(df, mp.mpf(x)) for x in (u, v))

    def integrand(y):
        x = mp.sinh(y)
        density = (
            mp.npdf(x) if df == mp.inf else (1 + x * x / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(df / 2, 0.5)
        )
        return density * mp.cosh(y) * _given_first(df, rho, x, k)

    end, step = mp.asinh(h), mp.asinh(k / rho) if rho else 0
    cuts = {end - 4.0**j for j in range(-7, 2 if df == mp.inf else 6)}
    cuts |= {step + sign * 4.0**j for j in range(-7, 1) for sign in (-1, 1)}
    cuts = sorted({end, *(y for y in cuts if y < end)})
    scale = max(map(integrand, cuts))  # The quadrature's tolerance is absolute.
    return float(scale * mp.quad(lambda y: integrand(y) / scale, cuts, method="gauss-legendre", maxdegree=4))
