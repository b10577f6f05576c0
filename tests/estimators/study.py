"""How often intervals cover and warnings are given, for every method on problems with known answers.

`python -m tests.estimators.study [runs] [word ...]` prints the rates of the cases whose names have all those words.
"""

import functools
import math
import sys
import warnings
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import mcx
from mcx import estimators


class Problem(NamedTuple):
    f: Callable  # on the unit cube
    d: int
    truth: float
    rtol: float  # which takes the plain method some 10,000 to 100,000 draws, if the variance is finite
    height: float | None = None


def four_branch(z):
    """The series system of Waarts (2000), which fails with probability 2.22279506619e-3."""
    along, across = (z[:, 0] + z[:, 1]) / math.sqrt(2), z[:, 0] - z[:, 1]
    return np.minimum(3 + 0.1 * across**2 - np.abs(along), 7 / math.sqrt(2) - np.abs(across)) <= 0


FOUR_BRANCH = 2.22279506619444e-3


def peak(x):
    """Lepage's (1978) Gaussian of width 0.1. Its integral over the unit cube is 1 to eleven digits."""
    return np.exp(-100 * np.square(x - 0.5).sum(axis=1)) / (0.1 * math.sqrt(math.pi)) ** x.shape[1]


def _call(strike):
    return stats.norm.pdf(strike) - strike * special.ndtr(-strike)


FINITE = {
    "smooth": Problem(lambda x: np.exp(x[:, 0] * x[:, 1]), 2, special.expi(1) - np.euler_gamma, 3e-3, math.e),
    # The step lies just beyond a cell's edge, so that evenly spread points often all agree.
    "step": Problem(lambda x: x[:, 0] < 0.50003, 1, 0.50003, 1e-2, 1),
    "step on a slope": Problem(lambda x: x[:, 0] + (x[:, 0] < 0.2502), 1, 0.7502, 5e-3, 1.26),
    "disc": Problem(lambda x: np.square(x).sum(axis=1) < 1, 2, math.pi / 4, 5e-3, 1),
    "rare event": Problem(lambda x: four_branch(special.ndtri(x)), 2, FOUR_BRANCH, 0.2, 1),
    "rare payoff": Problem(lambda x: np.maximum(special.ndtri(x).sum(axis=1) / 3**0.5 - 2.7, 0), 3, _call(2.7), 0.2),
    "peak in 4-d": Problem(peak, 4, 1, 0.15, 1014),
    "exponential": Problem(lambda x: -np.log(x[:, 0]), 1, 1, 1e-2),
    "lognormal": Problem(lambda x: np.exp(special.ndtri(x[:, 0])), 1, math.exp(0.5), 2e-2),
    "lognormal in 4-d": Problem(lambda x: np.exp(special.ndtri(x).sum(axis=1) / 2), 4, math.exp(0.5), 2e-2),
}
HEAVY = {
    "x**-0.5": Problem(lambda x: x[:, 0] ** -0.5, 1, 2, 1e-2),
    "x**-0.75": Problem(lambda x: x[:, 0] ** -0.75, 1, 4, 0.1),
    "peak in 9-d": Problem(peak, 9, 1, 1),
}


def _plain(**fixed):
    return lambda p, rng, **size: mcx.integrate(p.f, [0] * p.d, [1] * p.d, rng=rng, **fixed, **size)


def _controlled(**fixed):
    return lambda p, rng, **size: _plain(controls=np.square, control_means=[1 / 3] * p.d, **fixed)(p, rng, **size)


def _proposal(d):
    """It leans to 0 on the first axis, and is uniform on the others."""
    return [stats.powerlaw(0.8), *[stats.uniform()] * (d - 1)]


def _self_normalised(p, rng, **size):
    return mcx.expect(p.f, logpdf=lambda x: np.zeros(len(x)), proposal=_proposal(p.d), rng=rng, **size)


def _vector(p, rng, **size):
    return _plain()(p._replace(f=lambda x: np.column_stack([1 + x[:, 0], p.f(x)])), rng, **size)


def _extended(p, rng, n=None, **size):
    with warnings.catch_warnings(action="ignore"):
        return _plain(method="stratified")(p, rng, n=1000).extend(n and n - 1000, **size)


def _multifidelity(p, rng, n):
    models = [p.f, lambda x: p.f(0.0005 + 0.999 * x)]
    return estimators.multifidelity(models, [stats.uniform()] * p.d, [1, 0.1], n, rng=rng)


METHODS = {
    **{method: _plain(method=method) for method in ("crude", "antithetic", "stratified", "lhs", "qmc", "lattice")},
    "adaptive": _plain(method="adaptive"),
    "optimal": _plain(method="stratified", allocation="optimal"),
    "hit-or-miss": lambda p, rng, **size: _plain(method="hit-or-miss", height=(0, p.height))(p, rng, **size),
    "importance": lambda p, rng, **size: _plain(proposal=_proposal(p.d))(p, rng, **size),
    "self-normalised": _self_normalised,
    "controls": _controlled(),
    "controls and qmc": _controlled(method="qmc"),
    "controls and lattice": _controlled(method="lattice"),
    "vector": _vector,
    "extend": _extended,
    "multifidelity": _multifidelity,
}


def _levels(payoff, truth, rmse):
    """A payoff of a normal, whose approximation at each level halves both its bias and its noise."""

    def sampler(level, n, rng):
        z, noise = rng.standard_normal((2, n))
        return payoff(z + (noise + 0.3) / 2 ** (level + 3)), payoff(z + (noise + 0.3) / 2 ** (level + 2))

    return lambda rng: estimators.multilevel(sampler, rmse, max_n=2**21, rng=rng), truth


def _two_states(rate, length, **options):
    chain = mcx.MarkovChain([[1 - rate, rate], [0.3, 0.7]])
    return lambda rng: chain.average([0, 1], length, start=0, warmup=50, rng=rng, **options), rate / (rate + 0.3)


def _of_a_trace(h, truth):
    def run(rng):
        """Four autoregressive chains with a standard normal stationary distribution."""
        x = rng.standard_normal((1000, 4))
        for t in range(1, len(x)):
            x[t] = 0.6 * x[t - 1] + 0.8 * x[t]
        return mcx.mcmc.Trace(x.T).estimate(h)

    return run, truth


def _of_data(h, n, truth):
    return lambda rng: estimators.Moments(h(rng.standard_normal(n))).estimate(), truth


def _cases(problems):
    return {
        f"{method}, {name}, {label}": (functools.partial(run, p, **size), p.truth)
        for name, p in problems.items()
        for label, size in {
            "n=4096": {"n": 4096},
            "n=100000": {"n": 100_000},
            "tolerance": {"rtol": p.rtol, "max_n": 2**20},
        }.items()
        for method, run in METHODS.items()
        if (method != "hit-or-miss" or p.height) and (method != "multifidelity" or "n" in size)
    }


# Each case is a function of a generator that gives an estimate, and the truth for its last value.
FINITE_CASES = {
    **_cases(FINITE),
    "multilevel, smooth": _levels(np.cos, math.exp(-0.5), 5e-3),
    "multilevel, step": _levels(lambda z: 1.0 * (z > 1), special.ndtr(-1), 5e-3),
    "multilevel, rare event": _levels(lambda z: 1.0 * (z > 2.7), special.ndtr(-2.7), 5e-4),
    "multilevel, rare payoff": _levels(lambda z: np.maximum(z - 2.5, 0), _call(2.5), 3e-4),
    "multilevel, lognormal": _levels(np.exp, math.exp(0.5), 2e-2),
    "Moments, lognormal, n=100": _of_data(np.exp, 100, math.exp(0.5)),
    "Moments, lognormal, n=4096": _of_data(np.exp, 4096, math.exp(0.5)),
    "Moments, rare event, n=4096": _of_data(lambda z: z > 3, 4096, special.ndtr(-3)),
    "chain.average, one path": _two_states(0.1, 10_000),
    "chain.average, one path, rare event": _two_states(1e-3, 10_000),
    "chain.average, 100 paths, rare event": _two_states(1e-3, 100, paths=100),
    "Trace.estimate, smooth": _of_a_trace(np.cos, math.exp(-0.5)),
    "Trace.estimate, lognormal": _of_a_trace(np.exp, math.exp(0.5)),
    "Trace.estimate, rare event": _of_a_trace(lambda z: z > 2.6, special.ndtr(-2.6)),
}
HEAVY_CASES = {
    **_cases(HEAVY),
    "multilevel, x**-0.75": _levels(lambda z: special.ndtr(z) ** -0.75, 4, 0.1),
}


class Rates(NamedTuple):
    covered: float  # of all the runs
    warned: float
    silent_misses: float  # runs whose 95% interval missed, and which gave no warning


def rates(name, runs):
    run, truth = {**FINITE_CASES, **HEAVY_CASES}[name]
    rng, outcomes = mcx.default_rng(zlib.crc32(name.encode())), []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for _ in range(runs):
            estimate = run(rng)
            low, high = (np.ravel(end)[-1] for end in estimate.interval())
            covered = low <= truth <= high
            outcomes.append((covered, not estimate.converged, estimate.converged and not covered))
    return Rates(*np.mean(outcomes, axis=0).tolist())


def assert_honest(name, runs, allowed=0.06):
    """No more than about that share of the runs may miss the truth without a warning."""
    found = rates(name, runs)
    assert stats.binom.sf(round(found.silent_misses * runs) - 1, runs, allowed) > 1e-4, found
    return found


def _print(name, found):
    print(f"{name:50} {found[0]:7.1%} {found[1]:7.1%} {found[2]:7.1%}", flush=True)


if __name__ == "__main__":
    print(f"{'':50} covered  warned  silent misses")
    runs, by_method = int(sys.argv[1]) if sys.argv[1:] else 200, {}
    for name in [*FINITE_CASES, *HEAVY_CASES]:
        if all(word in name for word in sys.argv[2:]):
            _print(name, found := rates(name, runs))
            if name in FINITE_CASES:
                by_method.setdefault(name.partition(",")[0], []).append(found)
    for method, found in by_method.items():
        _print(f"{method}, over all with a finite variance", np.mean(found, axis=0))
