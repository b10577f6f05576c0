"""Widened intervals, heavy tails, misplaced arguments, and NaN far from the mass."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx import estimators
from mcx._native.estimators.extremes import Extremes, largest_jumps, pareto_shape
from mcx._native.estimators.sums import Sums
from mcx.estimators._tails import DEPTH
from tests.estimators import study

INF, NORMAL = np.inf, stats.norm()
every_method = pytest.mark.parametrize("method", ["crude", "antithetic", "stratified", "lhs", "qmc", "lattice"])


@pytest.mark.parametrize(
    "name",
    [
        "crude, rare event, n=4096",
        "optimal, rare event, n=4096",
        "stratified, step on a slope, n=4096",
        "lhs, step, n=4096",
        "lhs, lognormal, n=4096",
        "controls, rare payoff, n=4096",
        "multifidelity, rare event, n=4096",
        "multilevel, rare event",
        "Moments, lognormal, n=100",
        "chain.average, one path, rare event",
    ],
)
def test_an_interval_covers_or_warns(name):
    study.assert_honest(name, 300)


def test_optimal_allocation_finds_what_its_pilot_missed():
    rng, options = mcx.default_rng(1), {"method": "stratified", "allocation": "optimal", "rtol": 0.2}
    found = [mcx.expect(study.four_branch, [NORMAL] * 2, rng=rng, **options) for _ in range(150)]
    assert np.mean([low <= study.FOUR_BRANCH <= high for low, high in (e.interval() for e in found)]) > 0.88
    assert np.mean([e.value for e in found]) == pytest.approx(study.FOUR_BRANCH, rel=0.05)


@pytest.mark.parametrize("hits", [1, 2, 5, 20])
def test_an_interval_from_few_hits_is_about_as_wide_as_the_exact_one(hits):
    high = estimators.Moments(np.arange(10**4) < hits).estimate().interval()[1]
    assert high == pytest.approx(stats.binomtest(hits, 10**4).proportion_ci().high, rel=0.1)


def test_a_harmless_skewness_leaves_students_interval():
    data = mcx.default_rng(1).exponential(size=2000)
    assert estimators.Moments(data).estimate().interval() == pytest.approx(
        stats.ttest_1samp(data, 0).confidence_interval(), rel=1e-12
    )


def test_an_indicator_that_never_changed_gets_the_rule_of_three():
    estimate = mcx.expect(lambda x: np.column_stack([x < 9, x > 9]), NORMAL, 1000, rng=1)
    np.testing.assert_allclose(estimate.interval()[1], [1.003, 0.003], rtol=2e-3)


@every_method
@pytest.mark.parametrize(
    ("h", "distribution", "shape"),
    [(np.positive, stats.burr(0.95, 4.4), 1 / 0.95), (lambda x: -(x**-0.7), stats.uniform(), 0.7)],
    ids=["burr", "singular"],
)
def test_a_heavy_tail_is_on_the_estimate(method, h, distribution, shape):
    with pytest.warns(RuntimeWarning, match="h has a heavy tail") as caught:
        estimate = mcx.expect(h, distribution, method=method, rng=1)
    assert (estimate.tail_index, caught[0].filename) == (pytest.approx(shape, abs=0.2), __file__)
    for each in estimate, estimate.apply(np.abs), pickle.loads(pickle.dumps(estimate)):
        assert (each.converged, each.problems) == (False, [str(caught[0].message)])
        assert "not converged" in repr(each)


def test_the_warning_catches_the_borderline_and_spares_exp_of_a_normal():
    assert study.rates("crude, x**-0.5, n=100000", 60).warned > 0.85
    assert study.rates("crude, peak in 9-d, n=4096", 60).warned > 0.9
    assert study.rates("crude, lognormal, n=4096", 400).warned < 0.04


def test_the_warning_names_the_value_or_the_model():
    with pytest.warns(RuntimeWarning, match=r"value \[99\] of f has a heavy tail"):
        mcx.integrate(lambda x: x[:, None] ** np.append(np.ones(99), -0.8), 0, 1, 10**4, rng=1)
    with pytest.warns(RuntimeWarning, match=r"models\[0\] has a heavy tail"):
        estimators.multifidelity([np.positive, np.log], stats.pareto(1.2), [1, 0.1], 10**5, rng=1)
    with pytest.warns(RuntimeWarning, match="a few of the 200 draws of f give most of its mean"):
        mcx.integrate(lambda x: 1 + 1e4 * (x == x.max()), 0, 1, 200, rng=1)


def test_a_tail_that_cancels_or_a_peak_that_is_resolved_gives_no_warning():
    inputs, rng = [stats.pareto(1.5), NORMAL], mcx.default_rng(1)
    options = {"controls": lambda x: x[:, 0], "control_means": 3, "rng": rng}
    assert mcx.expect(lambda x: x.sum(axis=1), inputs, **options).converged
    assert mcx.expect(lambda x: 2 * x[:, 0], inputs, **options).converged
    assert mcx.integrate(study.peak, [0] * 4, 1, 10**6, rng=1).converged
    assert mcx.integrate(lambda x: np.exp(100 * x), 0, 1, 2 * 10**6, method="stratified", rng=1).converged


def test_a_tolerance_that_a_heavy_tail_puts_out_of_reach_is_given_up():
    with pytest.warns(RuntimeWarning, match="heavy tail|so the run stopped at"):
        estimate = mcx.integrate(lambda x: x**-0.9, 0, 1, rtol=1e-3, rng=1)
    assert (estimate.n < 10**8 // 2, estimate.converged, len(estimate.problems)) == (True, False, 2)
    with pytest.warns(RuntimeWarning, match="heavy tail|so the run stopped at"):
        levels = estimators.multilevel(lambda level, n, rng: rng.random(n) ** -0.9 / 9**level, 1e-3, rng=1)
    assert (levels.n < 10**8 // 2, levels.converged) == (True, False)


def test_a_tolerance_is_not_met_by_missing_a_peak():
    with pytest.warns(RuntimeWarning, match="a peak that few draws have reached"):
        assert not mcx.integrate(study.peak, [0] * 9, 1, atol=2, rng=1).converged


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "lhs", "controls": np.sqrt, "control_means": 2 / 3},
        {"method": "qmc", "proposal": stats.beta(1, 0.9), "controls": np.sqrt, "control_means": 2 / 3},
    ],
    ids=range(3),
)
@pytest.mark.filterwarnings("ignore:.*has a heavy tail")
def test_the_diagnostics_are_the_same_on_an_executor(options):
    with ThreadPoolExecutor(3) as pool:
        here, there = (
            mcx.integrate(lambda x: x**-0.7, 0, 1, 30_000, batch=500, executor=executor, rng=1, **options)
            for executor in (None, pool)
        )
    assert here.problems
    assert (here.interval(), here.tail_index, here.problems) == (there.interval(), there.tail_index, there.problems)


@given(st.integers(1, 30_000), st.integers(1, 3), st.integers(0, 30_000), st.sampled_from([0, 1, 9]), st.booleans())
def test_the_extremes_are_the_largest_values_in_order(n, k, cut, digits, thorough):
    rows = mcx.default_rng(n).standard_t(4, (n, k)).round(digits)
    extremes, other = Extremes(k, DEPTH), Extremes(k, DEPTH)
    extremes.add(rows[:cut], thorough)
    other.add(rows[cut:], thorough)
    extremes.merge(pickle.loads(pickle.dumps(other)))
    for tail in range(2 * k):
        found, expected = extremes.largest(tail), np.sort(rows[:, tail // 2] * (tail % 2 * 2 - 1))[::-1]
        assert found.tolist() == expected[: min(n, DEPTH) if thorough else max(len(found), 1)].tolist()


@pytest.mark.parametrize("shape", [-0.5, 0.1, 0.5, 3])
def test_the_pareto_fit_is_near_scipys(shape):
    excess = np.sort(stats.genpareto(shape).rvs(1000, random_state=1))[::-1]
    assert pareto_shape(excess / excess[0]) == pytest.approx(stats.genpareto.fit(excess, floc=0)[0], abs=0.03)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_skewness_is_scipys_however_the_rows_are_split(scale):
    rows = mcx.default_rng(1).lognormal(size=(5000, 2)) * [1, -1] + 1e6
    for k in 1, 2:
        whole, rest = Sums(1, k, True), Sums(1, k, True)
        whole.add(rows[:77, :k] * scale)
        rest.add(rows[77:, :k] * scale)
        whole.merge(rest)
        np.testing.assert_allclose(whole.skewness() * math.sqrt(5000), stats.skew(rows[:, :k]), rtol=1e-7)


def test_a_jump_is_told_from_a_slope_and_a_kink():
    x = np.linspace(0, 1, 40)
    rows = np.column_stack([9 * x + (x > 0.3), np.exp(5 * x), np.abs(x - 0.4), -2.0 * (x == 1)])
    np.testing.assert_allclose(largest_jumps(rows, 8), [1, 0, 0, 2], atol=1e-12)


@every_method
@pytest.mark.parametrize(
    ("f", "a", "b", "truth"),
    [
        (lambda x: np.exp(x) * NORMAL.pdf(x), -INF, INF, math.exp(0.5)),
        (lambda x: np.exp(-x) / (1 + np.exp(-x)) ** 2, -INF, 0, 0.5),
        (lambda x: np.exp(x) * NORMAL.pdf(x), -900, 900, math.exp(0.5)),
        (lambda x: np.exp(x[:, 0] * x[:, 1]) * NORMAL.pdf(x[:, 1]), [0, -INF], [1, INF], 1.194957661910228),
        (lambda x: np.column_stack([np.cosh(x) * NORMAL.pdf(x), stats.cauchy.pdf(x)]), -INF, INF, [math.exp(0.5), 1]),
    ],
    ids=range(5),
)
def test_inf_times_0_far_from_the_mass_counts_as_0(method, f, a, b, truth):
    estimate = mcx.integrate(f, a, b, 2**17, method=method, rng=1)
    assert np.all(np.abs(estimate.value - np.asarray(truth)) <= 5 * estimate.stderr + 1e-12)


def test_an_overflow_where_the_weight_vanishes_counts_as_0():
    estimate = mcx.expect(np.exp, NORMAL, proposal=stats.cauchy(), rng=1)
    assert estimate.value == pytest.approx(math.exp(0.5), abs=5 * estimate.stderr)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sqrt(x) * NORMAL.pdf(x),
        lambda x: np.sqrt(30 - x) * NORMAL.pdf(x - 30),
        lambda x: np.where(np.abs(x - 50) < 1, np.nan, NORMAL.pdf(x) + NORMAL.pdf(x - 50)),
        lambda x: np.where(x > 100, np.nan, stats.cauchy.pdf(x)),
        lambda x: np.column_stack([np.exp(x) * NORMAL.pdf(x), np.sqrt(900 - x) / (1 + x * x)]),
    ],
    ids=range(5),
)
def test_a_nan_where_the_mass_is_stays_an_error(f):
    with pytest.raises(ValueError, match="f is NaN at"):
        mcx.integrate(f, -INF, INF, rng=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: mcx.integrate(f, (0, 1), (0, 1)), r"a holds all the lower limits.* a=\[0, 0\], b=\[1, 1\]"),
        (lambda f: mcx.integrate(f, (0, 5), (1, 2)), "a holds all the lower limits.*reversed"),
        (lambda f: mcx.integrate(f, (0, 1), 10_000), r"write integrate\(f, 0, 1, n=10000\)"),
        (lambda f: mcx.compare(f, [0, 1], [0, 2], methods=["crude"])["crude"], "a holds all the lower limits"),
        (lambda f: estimators.multilevel(lambda level, n, rng: rng.random(n) / 2**level, 10**4), "not a number of"),
        (lambda f: estimators.multifidelity([np.sin, np.tanh], NORMAL, [0.1, 1], 999), "high-fidelity model first"),
    ],
    ids=range(6),
)
def test_an_unlikely_call_runs_with_a_warning(call, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert not call(lambda x: x.sum(axis=1)).converged


@pytest.mark.parametrize(("a", "b"), [([0, 0], [0, 0]), ([0, 1], [2, 3]), ([0, 1], 5), ([0, 1], [500, 500])])
def test_a_likely_box_gives_no_warning(a, b):
    assert mcx.integrate(lambda x: x.sum(axis=1), a, b, rng=1).converged


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mcx.integrate, (np.exp, [(0, 1), (0, 1)], 1000), "a holds all the lower limits"),
        (mcx.integrate, (np.exp, (0, 1), (0, 1), (0, 1)), "a holds all the lower limits"),
        (mcx.integrate, (0, 1, np.exp), "the function comes first"),
        (mcx.integrate, (np.exp, NORMAL, 1000), "use expect"),
        (mcx.integrate, (np.exp, 0, np.sqrt), "0 outside the region"),
        (mcx.integrate, (np.exp, 0, 1, 1e-3), "rtol=0.001"),
        (mcx.integrate, (np.exp, 0, 1, "qmc"), "method='qmc'"),
        (mcx.integrate, (np.exp, 0, 1, np.random.default_rng(1)), "rng="),
        (mcx.expect, (NORMAL, np.exp), "before the distribution"),
        (mcx.expect, (np.exp, 0, 1), "use integrate"),
        (mcx.expect, (np.exp, NORMAL.pdf), "Inversion"),
        (mcx.expect, (np.exp, NORMAL, NORMAL), "in one list"),
        (mcx.compare, (np.exp, (0, 1)), "two arguments"),
        (mcx.compare, (np.exp, [NORMAL] * 2, 1000), "give n by name"),
        (estimators.multilevel, (lambda n, level, rng: rng.random(n), 0.1), r"sampler\(level, n, rng\)"),
        (estimators.multifidelity, ([np.exp], [1], NORMAL, 99), "the order is"),
    ],
    ids=range(16),
)
def test_an_argument_in_the_wrong_slot_is_refused(function, arguments, message):
    rng = mcx.default_rng(1)
    with pytest.raises((TypeError, ValueError), match=message):
        function(*arguments, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()
