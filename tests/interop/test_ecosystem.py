"""Real calls from the libraries that take a NumPy generator."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.stats import qmc, sampling
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.utils import check_random_state

import mcx
from tests.support import kit
from tests.support.helpers import assert_same_bits, position

either_kind = pytest.mark.parametrize("make", [mcx.default_rng, mcx.random.RandomState])


@either_kind
def test_scipy_rvs_uses_mcx_kernels(make):
    assert_same_bits(stats.gamma(2.5).rvs(9, random_state=make(1)), mcx.default_rng(1).standard_gamma(2.5, 9))
    assert_same_bits(stats.poisson(40).rvs(9, random_state=make(1)), mcx.default_rng(1).poisson(40, 9))
    assert_same_bits(stats.randint(0, 9).rvs(9, random_state=make(1)), mcx.default_rng(1).integers(9, size=9))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy has Normal and the rng arguments from 1.15")
def test_scipy_rng_arguments():
    rng = mcx.default_rng(1)
    interval = stats.bootstrap((np.arange(100.0),), np.mean, n_resamples=500, rng=rng).confidence_interval
    assert interval.low < 49.5 < interval.high
    assert optimize.differential_evolution(lambda x: (x[0] - 1) ** 2, [(-5, 5)], rng=rng).x == pytest.approx(
        1, abs=1e-5
    )
    kit.assert_fits(stats.Normal().sample(10**5, rng=rng), stats.norm())
    assert position(rng) > 10**5


@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton, qmc.LatinHypercube])
def test_scipy_qmc(engine):
    name = "rng" if "rng" in inspect.signature(engine).parameters else "seed"  # as it was called before SciPy 1.15
    first, again, other = (engine(3, **{name: mcx.default_rng(seed)}).random(256) for seed in (1, 1, 2))
    assert_same_bits(first, again)
    assert (first != other).any()
    assert qmc.discrepancy(first) < 2e-3


def test_unuran():
    sampler = sampling.DiscreteAliasUrn([0.2, 0.8], random_state=mcx.default_rng(1))
    kit.assert_fits(sampler.rvs(10**5), stats.bernoulli(0.8))


@either_kind
def test_pandas_sample(make):
    frame = pd.DataFrame({"weight": np.arange(100) % 2})
    assert frame.sample(5, random_state=make(1)).index.tolist() == mcx.default_rng(1).choice(100, 5, False).tolist()
    assert frame.sample(5, weights="weight", random_state=make(1)).weight.all()


def test_scikit_learn():
    rng = mcx.random.RandomState(1)
    assert check_random_state(rng) is rng
    x = rng.randn(300, 2)
    x_train, x_test, y_train, y_test = train_test_split(x, x[:, 0] > 0, random_state=rng)
    forest = RandomForestClassifier(10, random_state=rng)
    twin = clone(forest)
    assert type(twin.random_state) is mcx.random.RandomState
    assert forest.fit(x_train, y_train).score(x_test, y_test) > 0.9
    assert_same_bits(twin.fit(x_train, y_train).predict_proba(x_test), forest.predict_proba(x_test))
