"""Brownian and lognormal paths: the fused draws, and the constructions for quasi-Monte Carlo."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from mcx.fields import Brownian, Exponential, GaussianField, LogNormalField
from tests.support.helpers import assert_same_bits, position, rng_at

TIMES = np.arange(1, 51) / 50


def drift(t):
    return np.log(100) + (0.0367 - 0.17801**2 / 2) * t


PRICES = LogNormalField(Brownian(0.17801**2), drift)


def asian_call(prices):
    """The contract of Fusai and Meucci (2008), which they value at 4.9374."""
    return np.exp(-0.0367) * np.maximum((100 + prices.sum(axis=1)) / 51 - 100, 0)


@settings(max_examples=40)
@given(steps=st.sampled_from([1, 2, 7, 200, 1025, 5000]), paths=st.integers(0, 45), start=st.integers(0, 2000))
def test_a_path_is_the_running_sum_of_the_generators_normals(steps, paths, start):
    times, rng = np.cumsum(np.arange(steps) % 3 + 0.5) / steps, rng_at(start)
    sums = (rng_at(start).standard_normal((paths, steps)) * (np.sqrt(np.diff(times, prepend=0)) * 2)).cumsum(axis=1)
    assert_same_bits(GaussianField(Brownian(4), np.sqrt).sample_grid(times, paths, rng), sums + np.sqrt(times))
    assert position(rng) == start + paths * steps
    np.testing.assert_allclose(
        LogNormalField(Brownian(4)).sample(times, paths, rng_at(start)), np.exp(sums), rtol=1e-15
    )


AT_THE_BEST_LEVEL = LogNormalField(Brownian()).sample_grid(TIMES, 99, rng=1)


def test_lognormal_paths_are_the_same_at_every_level(level):
    assert_same_bits(LogNormalField(Brownian()).sample_grid(TIMES, 99, rng=1), AT_THE_BEST_LEVEL)


@pytest.mark.parametrize("times", [TIMES, np.append(0, TIMES), TIMES[:, None]])
@pytest.mark.parametrize("engine", [mcx.engines.PhiloxXoshiro, mcx.engines.MRG32k3a, np.random.PCG64])
def test_points_keep_the_draws_of_the_cholesky_factor(times, engine):
    z = mcx.Generator(engine(1)).standard_normal((300, 50))
    wanted = z @ np.linalg.cholesky(np.minimum.outer(TIMES, TIMES)).T
    at = GaussianField(Brownian(), 3.0).at(times)
    np.testing.assert_allclose(
        draws := at.sample(300, engine(1)), 3 + np.pad(wanted, [(0, 0), (len(times) - 50, 0)]), atol=1e-12
    )
    np.testing.assert_allclose(at.from_normals(z), draws, atol=1e-14)


def test_an_overflow_is_an_error_that_leaves_the_generator_alone():
    rng = mcx.default_rng(1)
    with pytest.raises(OverflowError, match="logarithm"):
        LogNormalField(Brownian(1e5)).sample_grid(TIMES, 1000, rng)
    assert position(rng) == 0


@pytest.mark.parametrize(
    "sampler",
    [
        GaussianField(Brownian(2)).on_grid([0, 0, 0.1, 0.1, 0.5, 3, 3.001, 9]),
        GaussianField(Brownian()).on_grid(np.linspace(0, 1, 100) ** 3),
        GaussianField(Brownian()).at([0, 2.0]),
        GaussianField(Brownian()).at([2.0, 1, -1]),
        GaussianField(Brownian()).condition([1], [0]).on_grid(TIMES),
        GaussianField(Exponential(1, 0.3)).on_grid(TIMES),
        GaussianField(Exponential(1, 0.3) + Brownian()).on_grid(TIMES),
        GaussianField(Exponential()).on_grid(TIMES**2),
    ],
)
def test_the_construction_for_qmc_has_the_same_covariance_and_more_of_it_first(sampler):
    z = np.eye(sampler.input_dimension)
    plain, ordered = sampler.from_normals(z), sampler._by_variance().from_normals(z)
    np.testing.assert_allclose(ordered.T @ ordered, plain.T @ plain, atol=1e-13)
    assert np.square(ordered[:4]).sum() >= np.square(plain[:4]).sum() - 1e-12


def test_the_first_inputs_of_a_path_are_nearly_its_principal_components():
    times = np.arange(1, 201) / 200
    factor = GaussianField(Brownian()).on_grid(times)._by_variance().from_normals(np.eye(200))
    eigenvalues = np.linalg.eigvalsh(np.minimum.outer(times, times))[::-1]
    np.testing.assert_allclose(np.square(factor[:4]).sum(axis=1), eigenvalues[:4], rtol=0.01)


@pytest.mark.parametrize("method", ["qmc", "lattice"])
@pytest.mark.parametrize("paths", [PRICES.on_grid(TIMES), PRICES.at(TIMES), [PRICES.on_grid(TIMES)]])
def test_qmc_prices_an_asian_call_far_better_than_crude_monte_carlo(paths, method):
    estimate = mcx.expect(asian_call, paths, 2**15, method=method, rng=1)
    assert abs(estimate.value - 4.937202814482) < 4 * estimate.stderr
    assert estimate.stderr < mcx.expect(asian_call, paths, 2**15, rng=1).stderr / 40
    assert pickle.loads(pickle.dumps(estimate)).extend(2**15).stderr < 1.2 * estimate.stderr


def test_a_path_that_the_first_release_pickled_keeps_its_order_under_qmc():
    paths = PRICES.on_grid(TIMES)
    stored, old = paths.__getstate__(), type(paths).__new__(type(paths))
    del stored["is_from_first_release"]
    old.__setstate__({**stored, "version": 1})
    by_hand = mcx.integrate(lambda u: asian_call(paths.from_uniforms(u)), [0] * 50, 1, 2**10, method="qmc", rng=1)
    assert mcx.expect(asian_call, old, 2**10, method="qmc", rng=1).value == pytest.approx(by_hand.value, rel=1e-12)
