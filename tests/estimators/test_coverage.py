"""Every method's 95% interval covers the truth about 95% of the time, and its standard error is the real one."""

import math
import zlib

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import qmc

import mcx
from mcx import estimators, sampling

RUNS = 300
NORMAL, WIDE, UNIFORM = stats.norm(), stats.norm(0.5, 1.5), stats.uniform()
TAIL = stats.norm(3)
ON_THE_SQUARE = (math.e - 1) * math.sin(1) + 1 / 4


def _surface(x):
    return np.exp(x[:, 0]) * np.cos(x[:, 1]) + x[:, 0] * x[:, 1]


def _on_the_square(n=1024, **options):
    return lambda rng: mcx.integrate(_surface, [0, 0], [1, 1], n, rng=rng, **options), ON_THE_SQUARE


def _beyond_three(n=1024, **options):
    return lambda rng: mcx.expect(lambda x: x > 3, NORMAL, n, proposal=TAIL, rng=rng, **options), special.ndtr(-3)


def _unnormalised(**options):
    return lambda rng: mcx.expect(
        np.cos, n=1024, logpdf=lambda x: -1e4 - x * x / 2, proposal=WIDE, rng=rng, **options
    ), math.exp(-0.5)


def _growth(level, n, rng):
    u, m = rng.random(n), 4.0**level
    return (1 + u / m) ** m, (1 + 4 * u / m) ** (m / 4)


def _two_moments(rng):
    return mcx.integrate(lambda x: np.column_stack([x, np.sin(5 * x)]), 0, 1, 500, rng=rng)


_LINEAR = {"controls": lambda x: x, "control_means": [0.5, 0.5]}
_SQUARES = {"controls": np.square, "control_means": [1 / 3, 1 / 3]}
CASES = {
    "crude": _on_the_square(),
    "antithetic": _on_the_square(method="antithetic"),
    "stratified": _on_the_square(method="stratified"),
    "optimal strata": _on_the_square(2000, method="stratified", allocation="optimal"),
    "lhs": _on_the_square(method="lhs"),
    "sobol": _on_the_square(256, method="qmc", replicates=4),
    "lattice": _on_the_square(256, method="lattice"),
    "controls with a lattice": _on_the_square(256, method="lattice", **_SQUARES),
    "halton": _on_the_square(256, method="qmc", qmc_engine=qmc.Halton, replicates=4),
    "hit-or-miss": _on_the_square(method="hit-or-miss", height=(0, 3)),
    "signed hit-or-miss": (
        lambda rng: mcx.integrate(np.sin, 0, 5, 1000, method="hit-or-miss", height=(-1, 1), rng=rng),
        1 - math.cos(5),
    ),
    "one-shot controls": _on_the_square(200, **_LINEAR),
    "pilot controls": _on_the_square(300, pilot=100, **_LINEAR),
    "controls with antithetics": _on_the_square(method="antithetic", **_SQUARES),
    "controls with strata": _on_the_square(method="stratified", **_LINEAR),
    "controls with lhs": _on_the_square(method="lhs", **_SQUARES),
    "importance": _beyond_three(),
    "importance with qmc": _beyond_three(512, method="qmc", replicates=4),
    "importance with a lattice": _beyond_three(512, method="lattice"),
    "importance with strata": _beyond_three(method="stratified"),
    "importance with antithetics": _beyond_three(method="antithetic"),
    "self-normalised": _unnormalised(),
    "self-normalised with controls": _unnormalised(controls=np.square, control_means=1),
    "infinite limits": (
        lambda rng: mcx.integrate(lambda x: np.exp(-x * x), -np.inf, np.inf, 1000, rng=rng),
        math.sqrt(math.pi),
    ),
    "tolerance": _on_the_square(100, atol=0.02),
    "extended": (lambda rng: _on_the_square(256, method="stratified")[0](rng).extend(500), ON_THE_SQUARE),
    "delta method": (lambda rng: _two_moments(rng).apply(lambda m: m[1] / m[0]), 2 * (1 - math.cos(5)) / 5),
    "rao-blackwell": (
        lambda rng: estimators.rao_blackwell(special.ndtr, WIDE, 500, rng=rng),
        special.ndtr(0.5 / 3.25**0.5),
    ),
    "own data": (lambda rng: estimators.Moments(rng.normal(3, 2, 5)).estimate(), 3),
    "multi-fidelity with steps": (
        lambda rng: estimators.multifidelity([lambda x: x > 1, lambda x: x > 1.05], NORMAL, [1, 0.05], 10**4, rng=rng),
        special.ndtr(-1),
    ),
    "multi-fidelity": (
        lambda rng: estimators.multifidelity([np.exp, np.sqrt, np.square], UNIFORM, [1, 0.003, 0.02], 300, rng=rng),
        math.e - 1,
    ),
}


def _assert_about_95_percent(covered):
    assert stats.binomtest(int(np.sum(covered)), len(covered), 0.95).pvalue > 1e-4


def _covers(interval, truth):
    return (interval[0] <= truth) & (truth <= interval[1])


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_and_errors_are_real(name):
    (run, truth), rng = CASES[name], mcx.default_rng(zlib.crc32(name.encode()))
    found = [run(rng) for _ in range(RUNS)]
    _assert_about_95_percent([_covers(estimate.interval(), truth) for estimate in found])
    real, stated = np.mean([[(e.value - truth) ** 2, e.stderr**2] for e in found], axis=0)
    assert 0.65 < real / stated < 1.5


def test_the_check_fails_errors_that_are_a_third_too_small():
    rng = mcx.default_rng(1)
    found = [CASES["crude"][0](rng) for _ in range(RUNS)]
    with pytest.raises(AssertionError):
        _assert_about_95_percent([abs(e.value - ON_THE_SQUARE) <= 1.96 * e.stderr * 2 / 3 for e in found])


def test_multilevel_reaches_its_rmse_and_its_interval_covers():
    rng = mcx.default_rng(1)
    found = [estimators.multilevel(_growth, 0.01, cost=lambda level: 4**level, pilot=100, rng=rng) for _ in range(RUNS)]
    assert 0.005 < math.sqrt(np.mean([(estimate.value - math.e + 1) ** 2 for estimate in found])) < 0.011
    assert 0.93 < np.mean([_covers(estimate.interval(), math.e - 1) for estimate in found]) < 0.997


@pytest.mark.parametrize("n", [8, 500])
def test_ellipsoids_cover(n):
    rng, distribution = mcx.default_rng(n), stats.multivariate_normal([1, 2, 3], np.eye(3) + 5)
    found = [mcx.expect(lambda x: x, distribution, n, rng=rng).ellipsoid().contains([1, 2, 3]) for _ in range(RUNS)]
    _assert_about_95_percent(found)


def test_marginal_densities_cover():
    rng, grid = mcx.default_rng(1), np.array([-1, 0.3])
    found = [
        estimators.marginal_density(lambda x, y: np.exp(-((x - y) ** 2) / 2), NORMAL, grid, 300, rng=rng)
        for _ in range(RUNS)
    ]
    for covered in np.transpose([_covers(e.interval(), np.exp(-(grid**2) / 4) / 2**0.5) for e in found]):
        _assert_about_95_percent(covered)


def test_empirical_intervals_cover():
    distribution = stats.gamma(2)
    grid, found = distribution.ppf(np.arange(1, 2000) / 2000), []
    for sample in sampling.Inversion(distribution).sample((RUNS, 2000), rng=1):
        empirical = estimators.Empirical(sample)
        found.append(
            [
                _covers(empirical.quantile_interval(0.9), distribution.ppf(0.9)),
                _covers(empirical.cdf_interval(1), distribution.cdf(1)),
                _covers(empirical.cdf_band(grid), np.arange(1, 2000) / 2000).all(),
            ]
        )
    for covered in np.transpose(found):
        _assert_about_95_percent(covered)
