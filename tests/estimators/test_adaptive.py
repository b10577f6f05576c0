"""Adaptive integration: its changes of variables are exact, it finds what is there, and its intervals are honest."""

import math
import pickle
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import mcx
from mcx._bench import integrals
from mcx._bench.integrals import INTEGRALS, Integral
from mcx._native.estimators import channels
from mcx.estimators._adaptive import grid, peaks
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._adaptive.gaussians import Gaussian
from mcx.estimators._adaptive.mixture import Channel, Mixture
from mcx.estimators._adaptive.reflection import Reflection
from mcx.estimators._spaces import Box
from tests.estimators.study import peak

INF = np.inf
CUBE = [0] * 4, [1] * 4


def adaptive(f, a, b, n=2**14, rng=1, **options):
    return mcx.integrate(f, a, b, n, method="adaptive", rng=rng, **options)


def bump(x, centre, width):
    return np.exp(-0.5 * np.square((x - centre) / width).sum(axis=1)) / (width * math.sqrt(2 * math.pi)) ** x.shape[1]


def assert_within(estimate, truth, error):
    """The estimate has at most this relative standard error, and is as near to the truth as that says."""
    assert estimate.converged
    assert np.all(estimate.stderr <= error * np.abs(truth))
    low, high = estimate.interval(0.9999)
    assert np.all((low <= truth) & (truth <= high))


def random_grid(rng, d, cells=9):
    knots = np.column_stack([np.zeros(d), np.sort(rng.random((d, cells - 1))), np.ones(d)])
    return grid.Grid.through(knots, np.exp(rng.normal(0, 2, knots.shape)))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 600))
def test_a_grid_inverts_the_integral_of_its_density(seed, d, n):
    rng = np.random.default_rng(seed)
    mapping, v = random_grid(rng, d), rng.random((n, d))
    t, logs = channels.warp(mapping, v)
    lines = [np.interp(t[:, j], mapping.knots[j], mapping.densities[j]) for j in range(d)]
    np.testing.assert_allclose(logs, np.log(lines).sum(axis=0), atol=1e-8)
    np.testing.assert_allclose(channels.grid_log_density(mapping, t), logs, atol=1e-8)
    places = np.r_[mapping.knots[-1][mapping.knots[-1] < t[-1, -1]], t[-1, -1]]
    mass = integrate.trapezoid(np.interp(places, mapping.knots[-1], mapping.densities[-1]), places)
    assert mass == pytest.approx(v[-1, -1], abs=1e-12)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 300))
def test_a_gaussian_is_a_chain_of_scipys_truncated_normals(seed, d, n):
    rng = np.random.default_rng(seed)
    low, high = rng.choice([0, -INF], d), rng.choice([1, INF], d)
    conditionals = rng.random(d), np.tril(rng.normal(0, 0.5 / d, (d, d)), -1), rng.uniform(0.1, 2, d)
    v, back = rng.random((n, d)), np.empty((n, d))
    x = channels.gaussian_points(conditionals, low, high, v)
    logs = channels.gaussian_log_density(conditionals, low, high, x, back)
    intercepts, slopes, scales = conditionals
    centres = (intercepts + x @ slopes.T).clip(low - 3 * scales, high + 3 * scales)
    reference = stats.truncnorm((low - centres) / scales, (high - centres) / scales, centres, scales)
    np.testing.assert_allclose(reference.cdf(x), v, atol=1e-9)
    np.testing.assert_allclose(back, v, atol=1e-9)
    np.testing.assert_allclose(logs, reference.logpdf(x).sum(axis=1), atol=1e-8)


@pytest.mark.parametrize(("centre", "scale"), [(0.5, 0.05), (0.1, 0.2), (-0.2, 0.15), (0.9, 0.6)])
def test_the_fit_undoes_truncation(centre, scale):
    cut = stats.truncnorm(-centre / scale, (1 - centre) / scale, centre, scale)
    (mean,), (deviation,) = channels.untruncated(np.array([cut.mean()]), np.array([cut.std()]), np.zeros(1), np.ones(1))
    found = stats.truncnorm(-mean / deviation, (1 - mean) / deviation, mean, deviation)
    assert (found.mean(), found.std()) == pytest.approx((cut.mean(), cut.std()), rel=0.02)


def test_a_chart_has_the_coordinates_and_the_jacobian_of_its_box():
    box, chart = Box([0, -INF, 0, -INF], [1, INF, INF, 0]), Chart(["unit", "line", "upward", "downward"])
    u = np.random.default_rng(1).random((99, 4))
    points, x = box.at(u), chart.coordinates(u)
    np.testing.assert_allclose(x, points.x)
    np.testing.assert_allclose(chart.uniforms(x), u)
    np.testing.assert_allclose(np.exp(-chart.log_jacobian(u, x)), points.factor)


@pytest.mark.parametrize("kind", ["unit", "normal", "line", "upward", "downward"])
def test_the_weights_of_any_mixture_make_its_points_uniform(kind):
    rng, chart = np.random.default_rng(1), Chart([kind, "normal", "normal"])
    tilted = Gaussian.with_moments(chart.coordinates(np.array([[0.2, 0.7, 0.5]]))[0], np.tri(3) * 0.2, chart)
    reflection = Reflection.onto(np.array([0, 0.6, 0.8]), 1)
    kinds = [(tilted, None), (tilted, random_grid(rng, 3)), (reflection, random_grid(rng, 3)), (None, None)]
    mixture = Mixture(chart, [Channel(*each, share) for each, share in zip(kinds, [1, 0.5, 0.25, 1], strict=True)])
    placed = pickle.loads(pickle.dumps(Mixture.unpacked(mixture.packed()))).placed([5, 99], 0, 2**14)

    def error(log_density):
        return np.abs((np.exp(-log_density) * np.exp(placed.u).prod(axis=1)).mean() / (math.e - 1) ** 3 - 1)

    assert error(placed.log_density) < 2e-3 < error(1.02 * placed.log_density)


def test_a_valley_separates_peaks_and_a_slope_does_not():
    u, centres = np.random.default_rng(1).random((2048, 6)), np.array([[0.25] * 6, [0.7] * 6, [0.2, 0.8] * 3])

    def log_height(x):
        return (np.array([0, -8, -3]) - 50 * np.square(x[:, None] - centres).sum(axis=2)).max(axis=1)

    tops = np.array([u[members[0]] for members in peaks.peaks(u, log_height(u), log_height, 64)])
    assert set(np.square(tops[:, None] - centres).sum(axis=2).argmin(axis=1)) == {0, 1, 2}
    assert len(peaks.peaks(u, u.sum(axis=1), lambda x: x.sum(axis=1), 64)) == 1


# Each bound is a third of the error of a tuned vegas 6.4 at 2**15 evaluations, or less.
@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("corner peak, 8-d", 1.5e-4),
        ("discontinuous, 6-d", 8e-4),
        ("product peak, 6-d", 3e-4),
        ("one peak, 4-d", 5e-4),
        ("two peaks, 4-d", 1e-3),
        ("one peak, 9-d", 1e-3),
        ("tilted peak, 5-d", 1e-3),
        ("Asian call, 50-d", 1e-3),
    ],
)
def test_reference_integrals(name, error):
    problem = INTEGRALS[name]()
    estimate = problem.estimate(n=2**15, method="adaptive", rng=1)
    assert_within(estimate, problem.value, error)
    assert 0.88 * 2**15 < estimate.n <= 2**15


def _unequal_peaks(x):
    return bump(x, 0.25, 0.03) + 0.02 * bump(x, [0.7, 0.3, 0.7], 0.05) + 0.3 * bump(x, 0.7, 0.015)


def _banana(x):
    return np.exp(-(x[:, 0] ** 2) / 2 - (x[:, 1] - x[:, 0] ** 2) ** 2 / 0.08)


@pytest.mark.parametrize(
    ("f", "a", "b", "truth"),
    [
        (_unequal_peaks, [0] * 3, [1] * 3, 1.32),
        (lambda x: bump(x, 0.4, 0.03) + x.sum(axis=1), *CUBE, 3),
        (lambda x: bump(x, [0, 1], 0.01), [0, 1], [1, 0], -0.25),
        (lambda x: bump(x, [30, 8, -5], 0.7), [-INF, 0, -INF], [INF, INF, 2], 1),
        (_banana, [-INF] * 2, [INF] * 2, 0.4 * math.pi),
        (lambda x: (x[:, 0] * (1 - x[:, 1])) ** -0.5, [0, 0], [1, 1], 4),
        (lambda x: (x < 0.1).all(axis=1), [0] * 3, [1] * 3, 1e-3),
        (lambda x: 1 + bump(x, 0.6, 0.015), *CUBE, 2),
        (lambda x: 1 / ((x - 91) ** 2 + 1e-6), 0, 1000, 1e3 * (math.atan(909e3) + math.atan(91e3))),
        (lambda x: 1e300 * peak(x), *CUBE, 1e300),
        (lambda x: -1e-300 * peak(x), *CUBE, -1e-300),
    ],
    ids="unequal slope corner infinite banana poles indicator foot resonance huge tiny".split(),  # noqa: SIM905
)
def test_hard_shapes(f, a, b, truth):
    assert_within(adaptive(f, a, b, 2**16), truth, 1e-3)


def test_every_value_of_a_vector_gets_its_own_relative_accuracy():
    def f(x):
        return np.column_stack([bump(x, 0.2, 0.02), 1e-9 * bump(x, 0.7, 0.03), x[:, 0], 0 * x[:, 0]])

    assert_within(adaptive(f, [0] * 3, [1] * 3, 2**16), np.array([1, 1e-9, 0.5, 0]), 2e-3)


def test_no_value_of_a_long_vector_is_neglected():
    heights = np.r_[np.ones(39), 1e-3]

    def f(x):
        return heights * stats.norm.pdf(x[:, None], np.r_[np.linspace(0.1, 0.2, 39), 0.9], 0.01)

    assert_within(adaptive(f, 0, 1), heights, 0.02)


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"h": lambda z: z > 2.5, "distribution": stats.norm()}, special.ndtr(-2.5)),
        ({"h": lambda x: x.prod(axis=1) ** 3, "distribution": [stats.gamma(2), stats.beta(1, 5)]}, 24 / 56),
        ({"h": lambda k: k**4, "distribution": stats.poisson(3)}, 309),
        ({"h": lambda x: x, "logpdf": lambda x: -50 * (x - 3) ** 2, "proposal": stats.norm(0, 3)}, 3),
    ],
)
def test_expectations(options, truth):
    assert_within(mcx.expect(n=2**15, method="adaptive", rng=1, **options), truth, 1e-3)


@pytest.mark.parametrize("problem", [integrals.oscillatory(3, 5), integrals.keister(5), integrals.oscillatory(10)])
def test_a_smooth_integrand_is_little_worse_than_with_qmc(problem):
    def error(method):
        return np.mean([problem.estimate(n=2**14, method=method, rng=seed).stderr for seed in range(8)])

    assert error("adaptive") < 1.5 * error("qmc")


@pytest.mark.filterwarnings("ignore:. has a heavy tail")
@pytest.mark.parametrize(
    "problem",
    [integrals.lepage(3, (0.3, 0.7)), integrals.corner_peak(4), Integral(lambda x: x[:, 0] ** -0.5, 1, 2)],
    ids=["peaks", "corner", "pole"],
)
def test_the_estimate_is_unbiased_and_its_interval_covers(problem, request):
    rng = mcx.default_rng(zlib.crc32(request.node.name.encode()))
    found = [problem.estimate(n=4096, method="adaptive", rng=rng) for _ in range(100)]
    errors, intervals = np.array([e.value - problem.value for e in found]), np.array([e.interval() for e in found])

    def looks_right(bias):
        low, high = intervals.T + bias
        covered = np.count_nonzero((low <= problem.value) & (problem.value <= high))
        return stats.binom.cdf(covered, 100, 0.95) > 1e-4 and stats.ttest_1samp(errors + bias, 0).pvalue > 1e-4

    assert looks_right(0)
    assert not looks_right(errors.std())


def test_n_counts_every_evaluation_and_progress_follows_them():
    calls, shown = [], []
    estimate = adaptive(lambda x: calls.append(len(x)) or peak(x), *CUBE, progress=lambda *pair: shown.append(pair))
    assert 0 <= sum(calls) - estimate.n < 20  # A few points test that the function treats each row alone.
    assert shown == sorted(shown)
    assert shown[-1] == (estimate.n, estimate.n)


def test_a_tight_tolerance_learns_again_at_a_larger_size():
    estimate = adaptive(peak, *CUBE, 2048, rtol=1e-4)
    assert_within(estimate, 1, 1e-4 / 2)
    assert estimate._source._state.design.stage >= 4 * 2048
    assert estimate.n < 600_000


def test_a_pickled_estimate_goes_on_with_its_change_of_variables():
    estimate = adaptive(peak, *CUBE)
    stored = pickle.dumps(estimate)
    assert b"_adaptive" not in stored
    for options in {"n": 1}, {"rtol": 5e-5}:
        ours, theirs = estimate.extend(**options), pickle.loads(stored).extend(**options)
        assert (ours.value, ours.n) == (theirs.value, theirs.n)
        assert_within(ours, 1, estimate.stderr)


@pytest.mark.parametrize("n", [8, 9, 100, 1023, 1024, 1500])
def test_a_short_run_keeps_to_its_n(n):
    estimate = adaptive(np.exp, 0, 1, n)
    assert 0.88 * n <= estimate.n <= n
    assert abs(estimate.value - (math.e - 1)) < 6 * estimate.stderr


@pytest.mark.memory
def test_memory_stops_growing_with_n():
    def most_bytes(n):
        tracemalloc.start()
        try:
            adaptive(np.exp, 0, 1, n)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert most_bytes(2**24) < 1.3 * most_bytes(2**21) < 4e7


def test_replicates_is_the_least_number_of_them():
    assert 39 <= adaptive(peak, *CUBE, replicates=40).df < 80


@pytest.mark.parametrize("power", [0.9, 1, 1.5])
def test_mass_that_floats_cannot_reach_is_not_dropped_in_silence(power):
    with pytest.warns(RuntimeWarning, match="within 1e-15 of an end|heavy tail|a few of"):
        assert not adaptive(lambda x: x**-power, 0, 1, 2**17).converged


@pytest.mark.filterwarnings("ignore:only .* of the uniform points", "ignore:nothing was hit", "ignore:h has a heavy")
@pytest.mark.parametrize("size", [{"n": 2**15}, {"rtol": 0.02}])
def test_one_of_two_tails_is_not_lost_in_silence(size):
    truth = 2 * (stats.norm.pdf(3.3) - 3.3 * special.ndtr(-3.3))
    found = [
        mcx.expect(lambda x: np.maximum(abs(x) - 3.3, 0), stats.norm(), method="adaptive", rng=seed, **size)
        for seed in range(12)
    ]
    trusted = [each for each in found if each.converged]
    assert trusted
    assert all(abs(each.value - truth) < 6 * each.stderr for each in trusted)


def test_a_peak_that_is_never_seen_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="nothing was hit"):
        adaptive(lambda x: bump(x, 0.3, 1e-6), *CUBE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 7}, "n must be at least the number of replicates, 8"),
        ({"strata": 4}, "strata is for method 'stratified'"),
        (
            {"n": 500, "pilot": 500, "controls": np.sin, "control_means": [0.46] * 4},
            "n must be at least the number of replicates",
        ),
        ({"f": lambda x: np.where(np.abs(x - 0.5).max(axis=1) < 0.03, np.nan, peak(x))}, "f is NaN at x"),
    ],
)
def test_bad_input_leaves_the_generator_as_it_was(options, message):
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match=message):
        adaptive(**{"f": peak, "a": CUBE[0], "b": CUBE[1], "rng": rng, **options})
    assert rng.random() == mcx.default_rng(1).random()
