"""Integrals with known values, on which the benchmark and the tests compare estimators.

Each is the mean of a function of points in rows, under independent uniform or standard normal inputs.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

import mcx
from mcx._util.types import Floats


class Integral(NamedTuple):
    f: Callable[[Floats], Floats]
    d: int
    value: float
    is_normal: bool = False  # Whether the inputs are standard normal, rather than uniform on [0, 1].

    def estimate(self, **options: Any) -> mcx.Estimate:
        if self.is_normal:
            return mcx.expect(self.f, _normals(self.d), **options)
        return mcx.integrate(self.f, np.zeros(self.d), np.ones(self.d), **options)

    def on_the_cube(self, u: Floats) -> Floats:
        return self.f(special.ndtri(u) if self.is_normal else u)


@functools.cache
def _normals(d: int) -> list[Any]:
    return [stats.norm()] * d


def _squared_norms(x: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", x, x))


def keister(d: int) -> Integral:
    """The integral of cos|x| exp(-|x|**2) over the whole space, from Keister (1996)."""
    volume = math.pi ** (d / 2)
    value = volume * float(special.hyp1f1(d / 2, 0.5, -0.25))
    return Integral(lambda z: volume * np.cos(np.sqrt(0.5 * _squared_norms(z))), d, value, is_normal=True)


def _genz(d: int, total: float) -> tuple[Floats, Floats]:
    """Return uneven rates with this total, and places in the cube, for one of Genz's (1984) families."""
    axes = np.arange(1, d + 1)
    rates = 0.2 + axes * math.sqrt(2) % 1
    return rates * total / rates.sum(), 0.1 + 0.8 * (axes * (math.sqrt(5) - 1) / 2 % 1)


def oscillatory(d: int, total: float = 9.0) -> Integral:
    rates, places = _genz(d, total)
    phase = 2 * math.pi * places[0]
    value = math.cos(phase + total / 2) * math.prod(np.sinc(rates / (2 * math.pi)))
    return Integral(lambda x: np.cos(x @ rates + phase), d, value)


def corner_peak(d: int, total: float = 1.85) -> Integral:
    rates, _ = _genz(d, total)

    def given(t: float) -> float:
        """The power is the mean of exp(-t x.rates) over a gamma variable t, and that factorises."""
        return float(stats.gamma.pdf(t, d + 1) * math.prod(special.exprel(-t * rates)))

    value = integrate.quad(given, 0, 150, epsabs=0, epsrel=1e-13, limit=200)[0]
    return Integral(lambda x: (x @ rates + 1) ** (-1.0 - d), d, value)


def discontinuous(d: int, total: float = 4.3) -> Integral:
    rates, places = _genz(d, total)
    ends = np.where(np.arange(d) < 2, places, 1)
    value = math.prod(np.expm1(rates * ends) / rates)
    return Integral(lambda x: np.where((x[:, :2] <= ends[:2]).all(axis=1), np.exp(x @ rates), 0), d, value)


def product_peak(d: int, total: float) -> Integral:
    rates, places = _genz(d, total)
    value = math.prod((np.arctan(rates * (1 - places)) + np.arctan(rates * places)) / rates)
    return Integral(lambda x: 1 / (1 + np.square(rates * (x - places))).prod(axis=1), d, value)


def lepage(d: int, centres: Sequence[float] = (0.5,), width: float = 0.1) -> Integral:
    """Gaussian peaks along the diagonal of the cube, from Lepage (1978)."""
    height = 1 / len(centres) / (width * math.sqrt(math.pi)) ** d
    value = sum((0.5 * math.erf(c / width) + 0.5 * math.erf((1 - c) / width)) ** d for c in centres) / len(centres)
    return Integral(
        lambda x: height * np.sum([np.exp(-_squared_norms(x - c) / width**2) for c in centres], 0), d, value
    )


def tilted_peak(d: int, widest: float = 0.07, narrowest: float = 0.007) -> Integral:
    """A normal density whose principal axes are none of the cube's. Under 1e-11 of it lies outside."""
    axes = np.linalg.qr(np.cos(np.arange(d * d).reshape(d, d) ** 2.0))[0]
    deviations = np.geomspace(widest, narrowest, d)
    height = 1 / math.prod(deviations * math.sqrt(2 * math.pi))
    return Integral(lambda x: height * np.exp(-0.5 * _squared_norms((x - 0.5) @ axes / deviations)), d, 1.0)


def asian_call() -> Integral:
    """Fusai and Meucci's (2008) call on the mean of the spot and 50 prices. Its value is from a quadrature."""
    d, spot, strike, rate, volatility = 50, 100.0, 100.0, 0.0367, 0.17801
    drift = (rate - volatility**2 / 2) * np.arange(1, d + 1) / d

    def payoff(z: Floats) -> Floats:
        prices = np.exp(drift + volatility / math.sqrt(d) * z.cumsum(axis=1))
        return np.asarray(math.exp(-rate) * np.maximum(spot * (1 + prices.sum(axis=1)) / (d + 1) - strike, 0))

    return Integral(payoff, d, 4.937202814482, is_normal=True)


INTEGRALS: dict[str, Callable[[], Integral]] = {
    "Keister, 5-d": lambda: keister(5),
    "Keister, 25-d": lambda: keister(25),
    "oscillatory, 10-d": lambda: oscillatory(10),
    "corner peak, 8-d": lambda: corner_peak(8),
    "discontinuous, 6-d": lambda: discontinuous(6),
    "product peak, 6-d": lambda: product_peak(6, 120),
    "one peak, 4-d": lambda: lepage(4),
    "two peaks, 4-d": lambda: lepage(4, (1 / 3, 2 / 3)),
    "one peak, 9-d": lambda: lepage(9),
    "tilted peak, 5-d": lambda: tilted_peak(5),
    "Asian call, 50-d": asian_call,
}
