"""Whole programs. Each is written once, for whichever `random` it is given: NumPy's or mcx's."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._bench.case import Case, Match


def asian_option(random: Any, paths: int = 20_000, steps: int = 252) -> float:
    """The price of a call on the average of a geometric Brownian motion over one year."""
    rng, spot, strike, rate, volatility, dt = random.default_rng(1), 100, 100, 0.05, 0.2, 1 / steps
    moves = rng.normal((rate - volatility**2 / 2) * dt, volatility * math.sqrt(dt), (paths, steps))
    prices = spot * np.exp(moves.cumsum(axis=1))
    return math.exp(-rate) * float(np.maximum(prices.mean(axis=1) - strike, 0).mean())


def bootstrap(random: Any, size: int = 1000, resamples: int = 2000) -> float:
    """The width of the 95% percentile interval for the mean of skewed data."""
    rng, data = random.default_rng(1), -np.log((np.arange(size) + 0.5) / size)
    means = [rng.choice(data, size).mean() for _ in range(resamples)]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(high - low)


def gibbs(random: Any, sweeps: int = 3000) -> float:
    """The posterior mean of beta in Gelfand and Smith's (1990) model of ten pumps; the data are Gaver and
    O'Muircheartaigh's (1987)."""
    failures = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
    times = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.05, 1.05, 2.1, 10.48])
    rng, alpha, beta, draws = random.default_rng(1), 1.8, 1.0, []
    for _ in range(sweeps):
        rates = rng.gamma(failures + alpha, 1 / (times + beta))
        beta = rng.gamma(0.01 + len(rates) * alpha, 1 / (1 + rates.sum()))
        draws.append(beta)
    return float(np.mean(draws[100:]))


def _row(name: str, program: Callable[[Any], float]) -> Match:
    setup = f"from {__name__} import {program.__name__} as program; from {{}} import random"
    entries = {library: ("program(random)", setup.format(library)) for library in ("mcx", "numpy")}
    return Match("program", name, "", sized=False, entries=entries)


CASES: list[Case] = [
    _row("Asian option, 20,000 paths of 252 steps", asian_option),
    _row("bootstrap, 2,000 resamples of 1,000", bootstrap),
    _row("Gibbs, 3,000 sweeps of 10 + 1", gibbs),
]
