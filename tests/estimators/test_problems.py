"""Classic problems with known answers and variances, and hard cases."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx import estimators

INF = np.inf
every_method = pytest.mark.parametrize(
    "method", ["crude", "antithetic", "stratified", "lhs", "qmc", "lattice", "adaptive"]
)


def double_exponential(x):
    return np.exp(np.exp(x))


def _tail(x):
    return x**2 * np.exp(-x)


def _assert_near(estimate, truth, slack=0):
    assert np.all(np.abs(estimate.value - np.asarray(truth)) <= 5 * estimate.stderr + slack)


@pytest.mark.parametrize(
    ("arguments", "options", "truth", "variance"),
    [
        ((double_exponential, 0, 1), {}, 6.316563839, 10.862),
        ((double_exponential, 0, 1), {"method": "hit-or-miss", "height": math.exp(math.e)}, 6.316563839, 55.824),
        ((double_exponential, 0, 1), {"method": "hit-or-miss"}, 6.316563839, 55.824),
        ((lambda x: (1 - x * x) ** 1.5, 0, 1), {}, 3 * math.pi / 16, 16 / 35 - (3 * math.pi / 16) ** 2),
        ((_tail, 5, INF), {"proposal": stats.expon()}, 37 * math.exp(-5), 10.5097),
        ((_tail, 5, INF), {"proposal": stats.expon(5)}, 37 * math.exp(-5), 0.0090800),
        ((np.sin, 0, 1.5 * math.pi), {"method": "hit-or-miss", "height": 1}, 1, 9 * math.pi - 1),
        ((np.exp, 0, 1), {"method": "antithetic"}, math.e - 1, 0.0078250),
        ((np.exp, 0, 1), {"controls": np.positive, "control_means": 0.5}, math.e - 1, 0.0039402),
        ((np.positive, 0, 1), {"method": "stratified", "strata": 10}, 0.5, 1 / 1200),
    ],
    ids=range(10),
)
def test_values_and_variances(arguments, options, truth, variance):
    estimate = mcx.integrate(*arguments, n=4 * 10**6, rng=1, **options)
    _assert_near(estimate, truth)
    assert (estimate.n, estimate.variance_per_draw) == (4 * 10**6, pytest.approx(variance, rel=0.03))


def test_a_rare_event():
    estimate = mcx.expect(lambda x: x > 6, stats.norm(), proposal=stats.norm(6), rtol=3e-3, rng=1)
    _assert_near(estimate, 9.865876e-10)
    assert estimate.tail_index < 0.5
    assert 0.9 * 3e-3 < 1.96 * estimate.stderr / estimate.value <= 3e-3


def test_an_event_whose_variance_would_underflow():
    estimate = mcx.expect(lambda x: x > 35, stats.norm(), proposal=stats.expon(35, 1 / 35), rng=1)
    _assert_near(estimate, stats.norm.sf(35))
    assert 0 < estimate.stderr < 1e-4 * estimate.value


def test_a_marginal_density():
    def conditional(x, y):
        return stats.gamma.pdf(x, np.exp(y))

    estimate = estimators.marginal_density(conditional, stats.expon(scale=0.5), [0.5, 1, 3], rng=1)
    _assert_near(estimate, [0.424187, 0.345915, 0.104821], 1e-6)
    assert estimators.marginal_density(conditional, stats.expon(), np.ones((30, 20)), 300).stderr.shape == (30, 20)


def test_the_european_call(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "european_call.py"), run_name="__main__")
    assert -2.5 < float(capsys.readouterr().out.rpartition("^")[2]) < -1.9
    price = estimators.multilevel(example["both_paths"], rmse=0.01, rng=1)
    assert abs(price.value - 10.450584) < 3 * price.rmse <= 0.03
    assert (price.beta, price.gamma) == pytest.approx((1, 1), abs=0.2)
    assert (np.diff(price.levels["n"]) < 0).all()
    assert len(price.table().splitlines()) == len(price.levels) + 2


@every_method
def test_a_constant_is_exact(method):
    estimate = mcx.integrate(lambda x: np.tile([1, 1e60, 0.1, 1e-310], (len(x), 1)), 0, 1, 50_000, method=method)
    assert (estimate.value.tolist(), estimate.stderr.tolist()) == ([1, 1e60, 0.1, 1e-310], [0] * 4)


@every_method
def test_zero_warns_that_nothing_was_hit(method):
    with pytest.warns(RuntimeWarning, match="nothing was hit") as caught:
        estimate = mcx.integrate(np.zeros_like, 0, 1, 1000, method=method)
    assert (estimate.value, estimate.stderr, caught[0].filename) == (0, 0, __file__)


def test_cancelling_pairs_are_not_taken_for_misses():
    assert mcx.integrate(np.positive, -1, 1, method="antithetic").value == 0


@every_method
@pytest.mark.parametrize(("bad", "word"), [(np.nan, "NaN"), (-INF, "infinite")])
def test_a_value_that_is_not_finite_is_an_error_that_gives_the_point(method, bad, word):
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match=rf"f is {word} at x = \[0\.999\d*, 0\.\d+\]"):
        mcx.integrate(lambda x: np.where(x[:, 0] > 0.999, bad, 1), [0, 0], [1, 1], method=method, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()


@every_method
@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_any_scale(method, scale):
    plain, scaled = (mcx.integrate(lambda x, s=s: s * np.exp(x), 0, 1, 4096, method=method, rng=1) for s in (1, scale))
    assert (scaled.value / scale, scaled.stderr / scale) == pytest.approx((plain.value, plain.stderr), rel=1e-6)


def test_a_large_offset():
    assert mcx.expect(lambda x: 1e9 + x, stats.norm(), 10**6, rng=1).variance_per_draw == pytest.approx(1, abs=0.01)


@every_method
@pytest.mark.parametrize(
    ("f", "a", "b", "truth"),
    [
        (lambda x: 1 / (1 + x * x), -INF, INF, math.pi),
        (np.exp, -INF, 2, math.exp(2)),
        (lambda x: x**-2, INF, 3, -1 / 3),
        (lambda x: x[:, 0] * np.exp(-x[:, 1] - x[:, 2] ** 2), [3, 0, -INF], [1, INF, INF], -4 * math.sqrt(math.pi)),
        (lambda x: x.sum(axis=1), np.zeros(100), 1, 50),
    ],
    ids=range(5),
)
def test_limits(method, f, a, b, truth):
    _assert_near(mcx.integrate(f, a, b, 20_000, method=method, rng=1), truth, 1e-12)


def test_an_empty_box():
    assert repr(mcx.integrate(np.exp, 2, 2)) == "Estimate(0 \N{PLUS-MINUS SIGN} 0, n=0)"


@every_method
@pytest.mark.parametrize(
    ("h", "distribution", "truth"),
    [
        (np.square, stats.poisson(3), 12),
        (np.square, mcx.sampling.Mixture([0, stats.norm(0, 2)]), 2),
        (np.square, mcx.sampling.Box(np.square, (0, 1)), 3 / 5),
        (lambda x: x.prod(axis=1), [stats.expon(), stats.binom(10, 0.3)], 3),
        (lambda x: x.prod(axis=1), stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 1]]), 2.5),
    ],
    ids=range(5),
)
def test_distributions(method, h, distribution, truth):
    _assert_near(mcx.expect(h, distribution, 4096, method=method, rng=1), truth)


@settings(max_examples=25)
@given(st.lists(st.floats(-5, 5), min_size=4, max_size=4), st.floats(-3, 3), st.floats(0.1, 3))
def test_controls_that_span_the_function_leave_no_error(terms, a, width):
    f, b = np.polynomial.Polynomial([*terms[:3], 6 + terms[3]]), a + width
    powers = [1, 2, 2, 3, 0, 1]  # with repeats, and a constant
    means = [(b ** (k + 1) - a ** (k + 1)) / (k + 1) for k in powers]
    estimate = mcx.integrate(f, a, b, 500, controls=lambda x: x[:, None] ** powers, control_means=means, rng=1)
    assert estimate.value == pytest.approx(f.integ()(b) - f.integ()(a), abs=1e-6)
    assert estimate.stderr < 1e-6


def test_control_coefficients_and_a_wrong_mean():
    estimate = mcx.integrate(np.exp, 0, 1, controls=[np.positive], control_means=[0.5], pilot=50_000, rng=1)
    assert (estimate.n, estimate.control_coefficients) == (100_000, pytest.approx([-1.6903], abs=0.01))
    with pytest.warns(RuntimeWarning, match=r"control_means\[0\] is 0.52"):
        mcx.integrate(np.exp, 0, 1, controls=np.positive, control_means=0.52, rng=1)


def test_a_control_that_antithetic_pairs_make_constant_drops_out():
    options = {"method": "antithetic", "rng": 1}
    controlled = mcx.integrate(np.exp, 0, 0.7, controls=lambda x: x - 0.35, control_means=0, **options)
    assert controlled.value == mcx.integrate(np.exp, 0, 0.7, **options).value


def test_optimal_allocation_reaches_neymans_variance():
    """Within strata of x^2 the spread grows as x, so the gain over proportional allocation tends to 4/3."""
    plain, best = (
        mcx.integrate(np.square, 0, 1, 10**6, method="stratified", strata=50, rng=1, **options)
        for options in ({}, {"allocation": "optimal", "pilot": 5000})
    )
    assert plain.variance_per_draw / best.variance_per_draw == pytest.approx(4 / 3, rel=0.04)


@pytest.mark.parametrize("normalised", [False, True])
def test_weights_of_infinite_variance_give_a_warning(normalised):
    with pytest.warns(RuntimeWarning, match="infinite variance"):
        estimate = mcx.expect(np.tanh, stats.expon(), proposal=stats.expon(0, 0.2), self_normalized=normalised, rng=1)
    assert estimate.tail_index == pytest.approx(0.8, abs=0.2)


def test_the_effective_sample_size():
    estimate = mcx.expect(np.cos, stats.norm(), proposal=stats.norm(0, 2), rng=1)
    assert estimate.ess / estimate.n == pytest.approx(math.sqrt(7) / 4, rel=0.01)
    assert mcx.expect(np.cos, stats.norm(), 999, proposal=stats.norm()).ess == pytest.approx(999)


def test_h_is_called_only_where_the_target_has_mass():
    _assert_near(mcx.expect(np.log, stats.expon(), proposal=stats.cauchy(), rng=1), -np.euler_gamma)


def test_multifidelity_has_the_optimal_allocation_and_keeps_to_its_budget():
    """With correlations 0.99 and 0.9, after Peherstorfer, Willcox and Gunzburger's theorem 3.4."""
    models = [
        lambda x: x[:, 0],
        lambda x: x[:, 0] + 0.484322 * x[:, 2],
        lambda x: x[:, 1],
        lambda x: 3 * x[:, 0] + 0.427477 * x[:, 1],
    ]
    costs, budget = np.array([1, 1e-3, 1e-3, 0.05]), 10**5
    estimate = estimators.multifidelity(models, [stats.norm()] * 3, costs, budget, pilot=5000, rng=1)
    exact, rough, useless, good = estimate.evaluations - 5000
    assert (good / exact, rough / exact) == pytest.approx((13.07, 201.8), rel=0.1)
    assert useless == 0 or useless > rough
    assert 0.999 * budget < estimate.cost <= budget
    assert estimate.stderr == pytest.approx(0.2617 / math.sqrt(budget - 5000 * costs.sum()), rel=0.1)
    _assert_near(estimate, 0)


@pytest.mark.parametrize("others", [[], [np.exp], [np.ones_like], [np.square] * 2])
@pytest.mark.filterwarnings("ignore:nothing was hit")
def test_multifidelity_with_models_that_add_nothing_or_everything(others):
    estimate = estimators.multifidelity([np.exp, *others], stats.uniform(), [1] + [0.1] * len(others), 1000, rng=1)
    _assert_near(estimate, math.e - 1)
    assert 0 < estimate.stderr < 0.02
    assert estimate.cost <= 1000
