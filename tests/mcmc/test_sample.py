"""`sample` gets known posteriors right within its targets, and says so when it cannot."""

import pickle

import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mcx
from mcx._bench import posteriors
from mcx.mcmc import ConvergenceWarning, sample
from tests.mcmc import targets
from tests.support.helpers import assert_same_bits, output_of

LIMIT = 4.5  # standard errors, which one of 200 normal errors passes in one run of 700


class Counted:
    def __init__(self, function):
        self.function, self.rows = function, 0

    def __call__(self, x):
        self.rows += len(x)
        return self.function(x)


def worst_score(trace, mean, sd):
    """The greatest error of a mean or a variance, in standard errors."""
    scores = (trace.draws - mean) / sd
    moments = mcx.mcmc.Trace(np.concatenate([scores, scores**2 - 1], axis=2))
    return np.abs(moments.draws.mean(axis=(0, 1)) / moments.mcse).max()


def assert_follows(trace, distribution, index=0):
    """Test the probabilities of lying below a few quantiles."""
    cuts = distribution.ppf([0.02, 0.2, 0.5, 0.8, 0.98])
    estimate = trace.estimate(lambda x: x.reshape(len(x), -1)[:, [index]] <= cuts)
    assert np.abs((estimate.value - distribution.cdf(cuts)) / estimate.stderr).max() < LIMIT


@pytest.mark.parametrize(
    ("name", "uses_gradient", "least"),
    [
        *((name, False, 40) for name in ("eight-schools", "log-gamma-20", "weibull-copula-10", "regression-12")),
        ("student-10", False, 40),
        ("two-modes-4", False, 40),
        ("two-modes-4", True, 40),
        ("eight-schools", True, 10),
        ("diagonal-log-gamma-200", True, 10),
        ("correlated-gaussian-200", True, 10),
    ],
)
def test_the_moments_and_the_effective_draws_for_1000_evaluations(name, uses_gradient, least):
    posterior = posteriors.POSTERIORS[name].make()
    logpdf, gradient = Counted(posterior.logpdf), Counted(posterior.gradient)
    trace = sample(logpdf, posterior.x0, gradient=gradient if uses_gradient else None, rng=1)
    assert trace.converged
    assert trace.ess_bulk.min() >= 4000
    assert trace.rhat.max() <= 1.01
    assert 1000 * trace.ess_bulk.min() / (logpdf.rows + gradient.rows) >= least
    assert worst_score(trace, posterior.mean, posterior.sd) < LIMIT
    assert worst_score(trace, posterior.mean + 0.1 * posterior.sd, posterior.sd) > LIMIT
    np.testing.assert_allclose(trace.log_density[0], posterior.logpdf(trace.draws[0]), rtol=1e-9, atol=1e-9)


def test_the_standard_errors_are_honest_over_many_seeds():
    posterior = posteriors.log_gamma(3, rotated=True)
    traces = [sample(posterior.logpdf, posterior.x0, 800, rng=seed) for seed in range(40)]
    scores = np.array([(trace.draws[..., 0].mean() - posterior.mean[0]) / trace.mcse[0] for trace in traces])
    assert 1e-3 < stats.chi2(len(scores)).cdf(scores @ scores) < 1 - 1e-3


@pytest.mark.filterwarnings("ignore::mcx.mcmc.ConvergenceWarning")
@pytest.mark.parametrize("uses_gradient", [False, True])
@pytest.mark.parametrize("d", [2, 10])
def test_a_funnel_is_right_or_flagged(d, uses_gradient):
    funnel = posteriors.funnel(d)
    trace = sample(funnel.logpdf, funnel.x0, 1000, funnel.gradient if uses_gradient else None, max_n=300_000, rng=1)
    if trace.converged:
        assert_follows(trace, stats.norm(0, 3))
    else:
        assert trace.problems


def centred_hierarchy(errors):
    """The eight schools, as (mu, tau, theta), with the exact posterior mean of log(tau) by quadrature."""
    y, tau = np.array([28, 8, -3, 7, -1, 1, 18, 12]), np.arange(0.0005, 200, 0.001)
    errors = errors * np.array([15, 10, 16, 11, 9, 11, 10, 18])
    variances = errors**2 + tau[:, None] ** 2
    precision, weighted = (1 / variances).sum(axis=1) + 1 / 25, (y / variances).sum(axis=1)
    misfits = (np.log(variances) + y * y / variances).sum(axis=1) + np.log(precision) - weighted**2 / precision

    def logpdf(x):
        mu, tau, theta = x[:, 0], x[:, 1], x[:, 2:]
        squares = ((theta - mu[:, None]) ** 2).sum(axis=1) / tau**2 + (((y - theta) / errors) ** 2).sum(axis=1)
        return np.where(tau > 0, -mu * mu / 50 - np.log1p(tau * tau / 25) - 8 * np.log(tau) - squares / 2, -np.inf)

    return logpdf, special.softmax(-misfits / 2 - np.log1p(tau**2 / 25)) @ np.log(tau)


@pytest.mark.parametrize("errors", [1, 0.5])
def test_a_centred_hierarchy_with_mass_in_its_neck_is_flagged(errors):
    """With such seeds as meet R-hat and the effective sample size, the mean of log(tau) is off by many errors."""
    with pytest.warns(ConvergenceWarning):
        traces = [sample(centred_hierarchy(errors)[0], np.ones(10), 500, max_n=100_000, rng=k) for k in range(3)]
    assert not any(trace.converged for trace in traces)
    assert any("neck of a funnel" in problem for trace in traces for problem in trace.problems)


def test_a_centred_hierarchy_whose_data_rule_out_its_neck_is_right():
    logpdf, truth = centred_hierarchy(0.2)
    estimate = sample(logpdf, np.ones(10), 1000, rng=1).estimate(lambda x: np.log(x[:, 1]))
    assert abs(estimate.value - truth) < LIMIT * estimate.stderr


def test_a_pole_without_a_finite_integral_is_flagged():
    with pytest.warns(ConvergenceWarning, match="no finite integral there. More draws will not help"):
        sample(lambda x: np.where(x > 0, -np.log(x) - x, -np.inf), 1, rng=1)


def test_a_support_that_is_tested_for_the_whole_batch_is_refused():
    with pytest.raises(ValueError, match="logpdf mixes its points"):
        sample(lambda x: np.full(len(x), -np.inf) if (x < 0).any() else -x.sum(axis=1), [1, 1], rng=1)


def test_divergences_are_counted_and_reported():
    funnel = posteriors.funnel(5, spread=6)
    with pytest.warns(ConvergenceWarning, match="trajectories diverged.*reparametrise"):
        trace = sample(funnel.logpdf, funnel.x0, 1000, funnel.gradient, max_n=200_000, rng=1)
    assert f"Divergent trajectories: {trace.divergences.sum()}" in trace.summary()
    assert trace.divergences.shape == (len(trace.draws),)


@settings(max_examples=12)
@given(
    exponents=st.lists(st.integers(-8, 8), min_size=1, max_size=4),
    distance=st.sampled_from([0, 30, 1e4]),
    correlation=st.sampled_from([0, 0.9, 0.9999]),
    uses_gradient=st.booleans(),
)
def test_any_scales_and_a_far_start(exponents, distance, correlation, uses_gradient):
    d, scales = len(exponents), 10.0 ** np.array(exponents)
    precision, mean = np.linalg.inv(correlation + (1 - correlation) * np.eye(d)), distance * scales

    def gradient(x):
        return -((x - mean) / scales) @ precision / scales

    def logpdf(x):
        return np.einsum("ij,ij->i", gradient(x), x - mean) / 2

    trace = sample(logpdf, np.zeros(d), 500, gradient if uses_gradient else None, rng=1)
    assert worst_score(trace, mean, scales) < LIMIT + 1  # There are many examples, and each is short.


@pytest.mark.parametrize(
    ("distribution", "x0"),
    [
        (stats.expon(5, 1e-3), 6),
        (stats.expon(), 0),
        (stats.uniform(-3, 1e4), 0),
        (stats.beta(0.3, 0.3), 0.5),
        (stats.gamma(0.2), 1),
        (stats.truncnorm(4, 5), 4.5),
        (stats.cauchy(), 1e3),
        (stats.lognorm(3), 1),
        (stats.laplace(), 9),
        (stats.poisson(3), 40),
        (stats.binom(10**6, 0.3), 0),
    ],
    ids=lambda each: getattr(getattr(each, "dist", None), "name", each),
)
def test_bounds_poles_heavy_tails_and_integers(distribution, x0):
    trace = sample(distribution, x0, 2000, rng=1)
    assert trace.draws.dtype.kind == ("i" if hasattr(distribution, "pmf") else "f")
    assert_follows(trace, distribution)


@pytest.mark.parametrize("uses_gradient", [False, True])
def test_a_support_with_a_sloping_face(uses_gradient):
    def logpdf(x):
        shares = np.column_stack([x, 1 - x.sum(axis=1)])
        return np.where((shares > 0).all(axis=1), np.log(shares) @ [1, 2, 3], -np.inf)

    def gradient(x):
        return [1, 2] / x - 3 / (1 - x.sum(axis=1, keepdims=True))

    assert_follows(sample(logpdf, [0.01, 0.9], 2000, gradient if uses_gradient else None, rng=1), stats.beta(2, 7))


def test_an_integer_beside_a_real_number():
    def logpdf(x):
        return stats.poisson.logpmf(x[:, 0], 4) - (x[:, 1] - x[:, 0]) ** 2 / 2

    trace = sample(logpdf, [20, 0], 2000, integer=[True, False], rng=1)
    assert_follows(trace, stats.poisson(4))


def test_rows_of_x0_find_modes_that_the_search_would_not():
    centres, weights = np.array([[0, 0], [3000, 1], [-7, 9000]]), np.array([0.2, 0.5, 0.3])

    def logpdf(x):
        squares = np.square(x[:, None] - centres).sum(axis=2)
        return special.logsumexp(np.where(squares < 100, -squares / 2, -np.inf), b=weights, axis=1)

    trace = sample(logpdf, np.repeat(centres, 3, axis=0), 2000, rng=1)
    shares = trace.estimate(lambda x: np.square(x[:, None] - centres).sum(axis=2) < 100)
    assert len(trace.draws) == 9
    assert np.abs((shares.value - weights) / shares.stderr).max() < LIMIT


def test_a_budget_that_ends_is_explained_and_kept():
    logpdf = Counted(posteriors.log_gamma(30, rotated=True).logpdf)
    with pytest.warns(ConvergenceWarning, match="budget of max_n=20,000 .*short of 4,000.*Raise max_n.*gradient="):
        trace = sample(logpdf, np.ones(30), max_n=20_000, rng=1)
    assert not trace.converged
    assert 15_000 < logpdf.rows < 21_000


def test_a_run_that_fell_short_converges_once_extended():
    with pytest.warns(ConvergenceWarning, match="budget"):
        trace = sample(targets.pair, [0, 0], max_n=5000, rng=1)
    assert trace.extend(1000).converged


def test_a_logpdf_that_is_nan_within_the_typical_set_is_reported():
    with pytest.warns(RuntimeWarning, match="was NaN at"):
        trace = sample(lambda x: np.where(np.abs(x - 1) < 0.05, np.nan, -x * x / 2), 0, 1000, rng=1)
    assert trace.nan_count.sum() > 0


@pytest.mark.parametrize("uses_gradient", [False, True])
def test_threads_pickles_and_extensions_keep_the_bits(uses_gradient):
    options = {"gradient": np.negative if uses_gradient else None}
    one, many = (
        sample(targets.compiled_normal(), [5, 0, 1], 4000, **options, rng=mcx.default_rng(1, threads=threads))
        for threads in (1, 3)
    )
    assert_same_bits(many.draws, one.draws)
    longer = pickle.loads(pickle.dumps(many)).extend(30, logpdf=targets.compiled_normal()).extend(70)
    assert_same_bits(longer.draws, one.extend(100).draws)
    assert_same_bits(longer.draws[:, :-100], one.draws)
    np.testing.assert_allclose(longer.log_density, np.square(longer.draws).sum(axis=2) / -2)


def test_the_threads_of_blas_do_not_change_the_bits():
    script = """
        import zlib
        import numpy as np
        import mcx

        def logpdf(x):
            y = np.diff(x, prepend=0)
            return (3 * y - np.exp(y)).sum(axis=1)

        def gradient(x):
            return -np.diff(3 - np.exp(np.diff(x, prepend=0)), append=0)

        for d, slopes in [(20, None), (150, gradient)]:
            print(zlib.crc32(mcx.mcmc.sample(logpdf, np.zeros(d), 1000, slopes, rng=1).draws))
    """
    assert output_of(script, OPENBLAS_NUM_THREADS="1") == output_of(script, OPENBLAS_NUM_THREADS="2")


@pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing:FutureWarning")
def test_labels_names_progress_and_arviz():
    shown = []
    x0, logpdf = pd.Series({"b": 9, "a": 0}), Counted(lambda x: targets.normal(x - [0, 10]))
    trace = sample(logpdf, x0, 500, names=["a", "b"], progress=lambda *both: shown.append(both), rng=1)
    np.testing.assert_allclose(trace.estimate().value, [0, 10], atol=0.2)
    done = [count for count, _ in shown]
    assert done == sorted(done)
    assert done[-1] == pytest.approx(logpdf.rows, rel=0.01)
    data = trace.to_arviz()
    assert list(data.posterior.data_vars) == ["a", "b"]
    np.testing.assert_array_equal(data.sample_stats["lp"], trace.log_density)


def test_the_users_function_keeps_the_threads_of_blas():
    libraries, seen = threadpoolctl.ThreadpoolController().select(user_api="blas"), []

    def counts():
        return {library.num_threads for library in libraries.lib_controllers}

    def logpdf(x):
        seen.append(counts())
        return targets.normal(x)

    with libraries.limit(limits=2):
        before = counts()
        sample(logpdf, 0, 100, rng=1)
        with pytest.raises(ValueError, match="finite integral"):
            sample(np.abs, 1, rng=1)
        assert counts() == before
    assert seen.count(before) > 0.9 * len(seen)  # The starts are checked with one thread.


def wrong_in_one_term(x):
    return -x * [1, 1.2]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"gradient": lambda x: x}, ValueError, "gradient disagrees with logpdf .*wrong sign"),
        ({"gradient": wrong_in_one_term}, ValueError, "gradient disagrees with logpdf along coordinate 1"),
        ({"gradient": lambda x: np.full(x.shape, np.nan)}, ValueError, "gradient disagrees"),
        ({"gradient": lambda x: -x.sum(axis=1)}, ValueError, "gradient must return the derivatives for each point"),
        ({"gradient": lambda x: -x.T}, ValueError, "transpose it"),
        ({"gradient": 3}, TypeError, "gradient must be"),
        ({"gradient": np.negative, "integer": True}, TypeError, "gradient is for continuous coordinates"),
        ({"ess": 0}, ValueError, "ess must be at least 1"),
        ({"ess": np.nan}, ValueError, "ess must be"),
        ({"ess": 1e15}, MemoryError, "ess is too large"),
        ({"max_n": 10}, ValueError, "max_n must be at least 1000"),
        ({"chains": 0}, ValueError, "chains must be at least 1"),
        ({"x0": [np.nan, 0]}, ValueError, "x0"),
        ({"names": ["a"]}, ValueError, "names must be 2 distinct strings"),
        ({"logpdf": lambda x: np.where(x[:, 0] > 1, 0, -np.inf)}, ValueError, "x0"),
        ({"logpdf": lambda x: np.zeros(len(x))}, ValueError, "finite integral"),
        ({"logpdf": lambda x: -(x[:, 0] ** 2)}, ValueError, "finite integral"),
        ({"logpdf": lambda x: x[:, 0] - x[:, 1] ** 2}, ValueError, "finite integral"),
        ({"logpdf": lambda x: np.square(x).sum(axis=1)}, ValueError, "finite integral"),
    ],
)
def test_bad_input_is_named_and_leaves_the_generator_as_it_was(options, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        sample(**{"logpdf": targets.normal, "x0": [0, 0], **options}, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()
