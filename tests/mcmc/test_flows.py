"""Each layer of a flow is invertible, and reports the Jacobian that finite differences find."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import mcx
from mcx._native.mcmc.flows import Affine, Flow, Marginals, Regression, Unbounding
from mcx.mcmc._learnt.mixture import Mixture
from tests.support.helpers import assert_same_bits


def unbounding(data, d):
    kinds, low = data.integers(4, size=d), data.normal(size=d)
    return Unbounding(np.where(kinds & 1, low, -np.inf), np.where(kinds & 2, low + data.uniform(1, 9, d), np.inf))


def affine(data, d):
    colouring = np.linalg.qr(data.normal(size=(d, d)))[0] * data.uniform(0.5, 2, d)
    return Affine(data.normal(size=d), np.linalg.inv(colouring), colouring)


def diagonal(data, d):
    return Affine(data.normal(size=d), 1 / (scales := data.uniform(0.5, 2, d)), scales)


def marginals(data, d):
    return Marginals(np.linspace(-2, 2, 7), data.uniform(0.3, 1, (d, 7)).cumsum(axis=1) - 2)


def regression(data, d):
    targets = data.permutation(d)[: max(d // 2, 1)]
    coefficients = data.normal(0, 0.2 / d, (len(targets), 3, d))
    for m in range(len(targets)):
        coefficients[m][:, targets[m:]] = 0
    return Regression(targets, coefficients, data.normal(0, 0.3, (len(targets), 2)))


def flow(data, d):
    return Flow(*(make(data, d) for make in (unbounding, diagonal, regression, affine, marginals)))


every_layer = pytest.mark.parametrize("make", [unbounding, affine, diagonal, marginals, regression, flow])


@every_layer
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), d=st.integers(1, 19))
def test_the_inverse_and_the_jacobian(make, seed, d):
    data = np.random.default_rng(seed)
    layer, z = make(data, d), data.normal(size=(1, d))
    back, log_jacobian = layer.to_normal(x := layer.from_normal(z))
    np.testing.assert_allclose(back, z, atol=1e-9)
    steps = 1e-7 * np.eye(d)
    slopes = (layer.from_normal(z + steps) - layer.from_normal(z - steps)) / 2e-7
    assert -np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian[0], abs=1e-4)
    assert_same_bits(pickle.loads(pickle.dumps(layer)).from_normal(z), x)


@every_layer
def test_a_row_does_not_depend_on_the_others(make, level):
    data = np.random.default_rng(1)
    layer, z = make(data, 21), data.normal(size=(70, 21))
    x = layer.from_normal(z)
    assert_same_bits(np.concatenate([layer.from_normal(row[None]) for row in z]), x)
    assert_same_bits(np.concatenate([layer.to_normal(row[None])[0] for row in x]), layer.to_normal(x)[0])


def test_a_gradient_is_pulled_through_the_bounds():
    layer = Unbounding(np.array([-np.inf, 1, -np.inf, -2]), np.array([np.inf, np.inf, 3, 5]))

    def log_density(y):
        x = layer.from_normal(y)
        return np.sin(x).sum(axis=1) - layer.to_normal(x)[1]

    y, steps = np.array([[0.3, -0.7, 1.1, 0.4]]), 1e-6 * np.eye(4)
    x = layer.from_normal(y)
    differences = (log_density(y + steps) - log_density(y - steps)) / 2e-6
    np.testing.assert_allclose(layer.pulled(x, np.cos(x))[0], differences, atol=1e-7)


def test_a_point_on_or_beyond_a_bound_has_no_density():
    layer = Unbounding(np.zeros(1), np.ones(1))
    assert (layer.to_normal(np.array([[-1], [0], [1], [2], [np.nan]]))[1] == -np.inf).all()


def test_a_mixture_is_normalised_and_draws_from_its_density():
    data = np.random.default_rng(1)
    flows = [Flow(diagonal(data, 1), marginals(data, 1)), Flow(diagonal(data, 1))]
    mixture, grid = Mixture.with_shares(flows, np.array([0.7, 0.3])), np.sinh(np.linspace(-7, 7, 200_001))
    cdf = integrate.cumulative_trapezoid(np.exp(mixture.log_density(grid[:, None])), grid, initial=0)
    assert cdf[-1] == pytest.approx(1, abs=1e-4)
    x = mixture.draw(mcx.default_rng(1), 100_000)[:, 0]
    assert stats.kstest(np.interp(x, grid, cdf), "uniform").pvalue > 1e-3
    assert stats.kstest(np.interp(1.05 * x, grid, cdf), "uniform").pvalue < 1e-3


@pytest.mark.parametrize(
    "build",
    [
        lambda: Affine(np.zeros(2), np.eye(3), np.eye(3)),
        lambda: Unbounding(np.zeros(2), np.ones(3)),
        lambda: Marginals(np.arange(3.0), np.array([[0.0, 1, 1]])),
        lambda: Regression([2], np.zeros((1, 3, 2)), np.zeros((1, 2))),
        lambda: Flow(Unbounding(np.zeros(2), np.ones(2)), Unbounding(np.zeros(3), np.ones(3))),
        lambda: Unbounding(np.zeros(2), np.ones(2)).from_normal(np.zeros((4, 3))),
    ],
)
def test_arrays_that_do_not_match_are_refused(build):
    with pytest.raises(ValueError, match=r"must|takes"):
        build()
