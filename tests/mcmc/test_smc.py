"""`smc` gets the weights of modes and the evidence right, from every kind of prior."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import mcx
from mcx import copulas, multivariate, sampling
from mcx._bench import evidence
from mcx.mcmc import ConvergenceWarning, smc
from tests.mcmc import targets
from tests.mcmc.test_sample import LIMIT, Counted, assert_follows
from tests.support.helpers import assert_same_bits


def assert_evidence(trace, truth, error=0):
    estimate = trace.log_evidence
    assert estimate.converged
    assert estimate.stderr < 0.03
    assert abs(estimate.value - truth) < LIMIT * math.hypot(estimate.stderr, error)


@pytest.mark.parametrize("name", evidence.MODELS)
def test_the_weights_of_the_modes_and_the_evidence(name):
    model = evidence.MODELS[name]()
    loglikelihood = Counted(model.loglikelihood)
    trace = smc(loglikelihood, model.prior, rng=1)
    modes = model.mode_of(trace.draws.reshape(-1, len(model.prior)))
    np.testing.assert_allclose(np.bincount(modes) / len(modes), model.weights, atol=0.03)
    assert_evidence(trace, model.log_evidence)
    assert trace.log_evidence.n == pytest.approx(loglikelihood.rows, rel=0.05)
    x = trace.draws[0]
    priors = sum(prior.logpdf(column) for prior, column in zip(model.prior, x.T, strict=True))
    np.testing.assert_allclose(trace.log_density[0], model.loglikelihood(x) + priors, atol=1e-8)


def test_the_error_of_the_evidence_is_honest_over_many_seeds():
    model = evidence.mixture("normal", 3, [0.8, 0.2], [[2, 2], [-3, 1]], [0.05, 0.2])
    estimates = [smc(model.loglikelihood, model.prior, 800, rng=seed).log_evidence for seed in range(40)]
    squares = sum(((each.value - model.log_evidence) / each.stderr) ** 2 for each in estimates)
    assert 1e-3 < stats.chi2(40).cdf(squares) < 1 - 1e-3
    assert stats.chi2(40).sf(4 * squares) < 1e-3  # Errors of half the size would be caught.


def test_a_heavy_mode_that_holds_no_mass_while_the_likelihood_is_tempered_is_not_lost():
    """At low powers, the narrow mode has a share of only (1/3)**8."""
    model = evidence.mixture("normal", 3, [0.7, 0.3], [[1.5] * 8, [-1.5] * 8], [0.05, 0.15])
    trace = smc(model.loglikelihood, model.prior, rng=1)
    assert np.mean(trace.draws[..., 0] > 0) == pytest.approx(model.weights[0], abs=0.03)


def test_a_conjugate_model_with_one_parameter():
    trace = smc(lambda p: 7 * np.log(p) + 93 * np.log1p(-p), stats.beta(0.5, 0.5), rng=1)
    assert_follows(trace, stats.beta(7.5, 93.5))
    assert_evidence(trace, special.betaln(7.5, 93.5) - special.betaln(0.5, 0.5))


def test_a_posterior_far_in_the_tail_of_its_prior():
    trace = smc(lambda x: stats.norm.logpdf(12, x, 0.1), stats.norm(), rng=1)
    assert_follows(trace, stats.norm(12 / 1.01, math.sqrt(0.01 / 1.01)))
    assert_evidence(trace, stats.norm.logpdf(12, 0, math.sqrt(1.01)))


def test_a_likelihood_that_is_a_hard_constraint():
    trace = smc(lambda x: np.where(x.sum(axis=1) > 4, 0, -np.inf), [stats.norm()] * 3, rng=1)
    assert trace.draws.sum(axis=2).min() > 4
    assert_evidence(trace, stats.norm.logsf(4 / math.sqrt(3)))


PRIORS = {
    "discrete": lambda: stats.poisson(2),
    "mixed list": lambda: [stats.poisson(2), stats.expon(), sampling.Normal()],
    "new-style SciPy": lambda: stats.Uniform(a=-1, b=4),
    "SciPy's multivariate normal": lambda: stats.multivariate_normal([0, 1], [[1, 0.9], [0.9, 1]]),
    "SciPy's multivariate t": lambda: stats.multivariate_t([0, 1], df=3),
    "Dirichlet": lambda: stats.dirichlet([2, 0.7, 3]),
    "multinomial": lambda: stats.multinomial(6, [0.2, 0.3, 0.5]),
    "Wishart": lambda: stats.wishart(4, np.eye(2) / 4),
    "singular normal": lambda: multivariate.Normal(0, np.ones((2, 2))),
    "copula": lambda: copulas.Joint(copulas.Clayton(2), [stats.expon(), stats.norm()]),
    "table": lambda: sampling.Alias(np.arange(1, 51), np.linspace(-3, 3, 50) ** 3 / 9),
    "mixture": lambda: sampling.Mixture([stats.norm(-3), stats.expon(1)], [0.6, 0.4]),
    "truncated": lambda: sampling.Truncated(stats.norm(), 0.5, 3),
    "density": lambda: sampling.Inversion(pdf=lambda x: np.exp(-(x**4))),
}


@pytest.mark.parametrize("name", PRIORS)
def test_every_kind_of_prior_agrees_with_weighted_draws_of_it(name):
    def first(x):
        return x.reshape(len(x), -1)[:, 0]

    def loglikelihood(x):
        return -2 * (first(x) - 1.5) ** 2

    prior = PRIORS[name]()
    plain = mcx.expect(lambda x: np.exp(loglikelihood(x))[:, None] * first(x)[:, None] ** [0, 1], prior, 10**6, rng=2)
    trace = smc(loglikelihood, prior, 2000, rng=1)
    assert_evidence(trace, math.log(plain.value[0]), plain.stderr[0] / plain.value[0])
    assert abs(trace.draws[..., 0].mean() - plain.value[1] / plain.value[0]) < LIMIT * trace.mcse[0]


def test_threads_pickles_and_extensions_keep_the_bits():
    prior = multivariate.Normal(pd.Series({"a": 1.0, "b": 2.0}), np.eye(2))
    one, many = (smc(targets.compiled_normal(), prior, rng=mcx.default_rng(1, threads=n)) for n in (1, 3))
    assert_same_bits(many.draws, one.draws)
    longer = pickle.loads(pickle.dumps(many)).extend(30, loglikelihood=targets.compiled_normal()).extend(70)
    assert_same_bits(longer.draws, one.extend(100).draws)
    assert_same_bits(longer.log_density, one.extend(100).log_density)
    assert (longer.log_evidence.value, longer.names) == (one.log_evidence.value, ("a", "b"))
    assert "Log evidence" in longer.summary()


def test_a_budget_that_ends_flags_the_evidence_too():
    model = evidence.conjugate_regression(10)
    with pytest.warns(ConvergenceWarning, match="tempering used its half of max_n=20,000"):
        trace = smc(model.loglikelihood, model.prior, max_n=20_000, rng=1)
    assert not trace.log_evidence.converged


def test_only_smc_gives_an_evidence():
    assert not hasattr(mcx.mcmc.sample(targets.normal, 0, 100, rng=1), "log_evidence")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"loglikelihood": lambda x: np.full(len(x), -np.inf)}, ValueError, "loglikelihood is NaN or -inf at all"),
        ({"loglikelihood": lambda x: np.where(x[:, 0] > 2, np.inf, 0)}, ValueError, "loglikelihood is inf at"),
        ({"loglikelihood": lambda x: x}, ValueError, "loglikelihood must return"),
        ({"loglikelihood": None}, TypeError, "loglikelihood must be"),
        ({"prior": targets.normal}, TypeError, "prior must be"),
        ({"prior": sampling.Alias([1, 2], ["a", "b"])}, TypeError, "prior must be a distribution of real"),
        ({"loglikelihood": lambda x: 5 * (x * x).sum(axis=1), "prior": [stats.norm()] * 2}, ValueError, "sign right"),
        ({"prior": stats.vonmises_fisher([0, 1], 1)}, TypeError, "prior must have a density.*sphere"),
        ({"ess": -1}, ValueError, "ess must be"),
        ({"names": ["a"]}, ValueError, "names must be 2 distinct strings"),
    ],
)
def test_bad_input_is_named_and_leaves_the_generator_as_it_was(options, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        smc(**{"loglikelihood": targets.normal, "prior": [stats.norm()] * 2, **options}, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()
