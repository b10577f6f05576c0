"""`mcx.probability` on events with known probabilities, and the parts that it is made of."""

import ctypes
import math
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mcx
from mcx._bench import rare_events as events
from mcx._bench.c_library import c_math_library
from mcx.estimators._rare import design_points, planning, subset
from mcx.estimators._rare.audit import lower_bound
from mcx.estimators._rare.cross_entropy import refitted
from mcx.estimators._rare.design_points import design_point, run_together
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._spaces import distribution_from

NORMAL = stats.norm()


def off_a_sphere(z):
    """No mixture of Gaussians fits a thin spherical shell, so that needs splitting."""
    return np.abs(np.linalg.norm(z, axis=1) - 2)


# One call for each way to draw, with its probability.
WAYS = {
    "plain": ((np.positive, NORMAL, -0.5), special.ndtr(-0.5)),
    "mixture": ((np.positive, NORMAL, -5), special.ndtr(-5)),
    "splitting": ((off_a_sphere, [NORMAL] * 5, 1e-5), 2e-5 * stats.chi.pdf(2, 5)),
}
every_way = pytest.mark.parametrize("way", WAYS)


def _bits(estimate):
    return estimate.value, estimate.stderr, estimate.n, estimate.ess


def _assert_right(estimate, truth):
    assert estimate.converged
    assert abs(estimate.value - truth) < 4 * estimate.stderr


@pytest.mark.parametrize(
    "make",
    [
        events.four_branch,
        events.oscillator,
        events.hyperbolas,
        events.load_and_resistance,
        lambda: events.linear(1, 5),
        lambda: events.linear(100, 6),
        lambda: events.parallel(100, 3, 2.5),
        lambda: events.paraboloid(100, 5, 4, 1),
        lambda: events.paraboloid(50, 3, 6, -0.3),
        lambda: events.outside_a_ball(100, 100, 1e-6),
        lambda: events.exponentials(20, 1e-6, False),
        lambda: events.lognormals(10, 1, 200),
        lambda: events.poissons(10, 2, 46),
        lambda: events.lognormal_product(20, 0.3, 5.5),
        lambda: events.clayton(3, 2, 1e-6, True),
        lambda: events.rounded(events.linear(50, 5)),
    ],
)
def test_a_tenth_is_reached_within_60000_evaluations(make):
    event = make()
    estimate = mcx.probability(event.g, event.distribution, rtol=0.1, rng=1)
    _assert_right(estimate, event.probability)
    assert estimate.n < 60_000
    assert estimate.interval()[1] <= 1.1 * estimate.value


def _himmelblau(z):
    """Four islands, of which three matter. They are so small that g is a quadratic within each."""
    return (z[:, 0] ** 2 + z[:, 1] - 11) ** 2 + (z[:, 0] + z[:, 1] ** 2 - 7) ** 2 - 0.01


def _himmelblau_probability():
    x, y = np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]]).T
    return (0.01 * np.pi / np.abs(4 * x * y - 1) * NORMAL.pdf(x) * NORMAL.pdf(y)).sum()


@pytest.mark.parametrize(
    "make",
    [
        lambda: events.series(2, [5, 5.4], [1, 100]),
        lambda: events.series(100, [6, 6.1, 6.2, 6.3], [1, 100, 0.01]),
        lambda: events.series(30, [5] * 10, [1, 1000]),
        lambda: events.flattened(events.series(10, [4.5, 4.7, 4.9])),
        lambda: events.misleading(100),
        lambda: events.maximum(15, 5),
        lambda: events.RareEvent("islands", _himmelblau, [NORMAL] * 2, _himmelblau_probability()),
    ],
)
def test_no_region_is_lost(make):
    """The least region of each has over 5% of the probability, which is five standard errors."""
    event = make()
    for seed in range(3):
        _assert_right(mcx.probability(event.g, event.distribution, rtol=0.02, rng=seed), event.probability)


def _beside_a_plane(beta, margin, d, probability):
    """Return the union of the half-space z[0] >= beta and an event of the other inputs, after a rotation of all."""
    rotation = stats.ortho_group.rvs(d, random_state=d)

    def g(z):
        y = z @ rotation
        return np.minimum(beta - y[:, 0], margin(y[:, 1:]))

    return g, d, special.ndtr(-beta) + probability


def _tube(k, probability, scale, d):
    radius = stats.chi.ppf(probability, k)
    return _beside_a_plane(5, lambda y: scale * (np.linalg.norm(y[:, :k], axis=1) - radius), d, probability)


HARD_UNIONS = {
    "a tube that pierces a plane": _tube(2, 3e-7, 1, 3),
    "a hidden tube": _tube(3, 1e-5, 100, 4),
    "a hidden tube in many dimensions": _tube(3, 1e-5, 100, 40),
    "a hidden corner": _beside_a_plane(5.5, lambda y: 100 * (1.3 - y[:, :6].min(axis=1)), 20, NORMAL.sf(1.3) ** 6),
    "a hidden slab": _beside_a_plane(4, lambda y: 30 * (np.abs(y[:, 0] - 2.5) - 0.002), 3, 0.004 * NORMAL.pdf(2.5)),
    "three out of ten": (lambda z: 3 - np.sort(z)[:, -3], 10, stats.binom.sf(2, 10, NORMAL.sf(3))),
}


@pytest.mark.parametrize("name", HARD_UNIONS)
def test_narrow_regions_and_corners_are_neither_lost_nor_dear(name):
    g, d, truth = HARD_UNIONS[name]
    for seed in range(20 if d == 3 else 3):  # The small ones are quick, and a weaker search loses them only at times.
        _assert_right(mcx.probability(g, [NORMAL] * d, rtol=0.1, max_n=150_000, rng=seed), truth)


def test_a_region_that_the_fit_drops_is_restored(monkeypatch):
    def forgetful(trials, active):
        refit = refitted(trials[-1:], active)
        kept = [k for k, each in enumerate(refit.components) if each.mean[0] > 0]
        return refit._replace(components=[refit.components[k] for k in kept], shares=refit.shares[kept])

    monkeypatch.setattr(planning, "refitted", forgetful)
    for seed in range(3):
        estimate = mcx.probability(lambda z: np.minimum(5 - z[:, 0], 100 * (5 + z[:, 0])), [NORMAL] * 3, rng=seed)
        _assert_right(estimate, 2 * special.ndtr(-5))


def test_splitting_is_not_chosen_at_levels_that_lost_a_region(monkeypatch):
    g, d, truth = HARD_UNIONS["a hidden corner"]
    monkeypatch.setattr(planning, "_UNFIT_VARIANCE", 0)
    monkeypatch.setattr(design_points, "_is_corner", lambda normals: False)  # This makes the weights heavy.
    # From such weights, the lower bound that shows the loss is too low in a fifth of the runs, depending on rounding.
    monkeypatch.setattr(planning, "lower_bound", lambda weights, draws: truth)
    with pytest.warns(RuntimeWarning) as caught:
        estimates = [mcx.probability(g, [NORMAL] * d, n=250_000, rng=seed) for seed in range(4)]
    assert any("no proposal was found" in str(each.message) for each in caught)
    assert min(estimate.value for estimate in estimates) > 0.2 * truth


def test_the_lower_bound_holds_and_survives_heavy_weights():
    """A fifth of the draws hit, with weights of mean 3 and infinite variance."""
    rng = np.random.default_rng(1)
    bounds = [lower_bound(1 + rng.pareto(1.5, rng.binomial(5000, 0.2)), 5000) for _ in range(200)]
    assert 0.35 < min(bounds) <= max(bounds) < 0.6


def test_a_search_that_gets_stuck_explains_no_other_region():
    """The start is so near a face of the corner that the search cannot get round it."""
    start, elsewhere = np.array([3.0, 3.01, 0]), np.array([4.0, 0, 4])
    search = design_point(start, np.empty((0, 3)), mcx.default_rng(1))
    (found,) = run_together(lambda z: 3 - np.sort(z)[:, -2], [search])
    assert found.polyhedra
    assert not any((faces[:, :-1] @ elsewhere >= faces[:, -1]).all() for faces in found.polyhedra)


def test_it_is_unbiased_and_its_standard_error_is_right():
    """This sees a bias of 1.5%, or a standard error that is off by a third."""
    event = events.series(3, [4, 4.3], [1, 50])
    estimates = [mcx.probability(event.g, event.distribution, n=10_000, rng=seed) for seed in range(100)]
    errors, stated = np.array([(each.value - event.probability, each.stderr) for each in estimates]).T
    assert abs(errors.mean()) < 4 * errors.std() / 10 < 0.015 * event.probability
    assert 0.75 < (errors / stated).std() < 1.25


def test_a_noisy_function():
    noise = np.random.default_rng(1)
    estimate = mcx.probability(lambda z: 5 - z + 0.2 * noise.standard_normal(len(z)), NORMAL, rng=1)
    _assert_right(estimate, special.ndtr(-5 / math.hypot(1, 0.2)))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 12), st.floats(-2, 7), st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_any_half_space_at_any_threshold_and_scale(d, beta, threshold, scale):
    estimate = mcx.probability(
        lambda z: threshold + scale * (beta - z.sum(axis=1) / math.sqrt(d)), [NORMAL] * d, threshold, rng=d
    )
    _assert_right(estimate, special.ndtr(-beta))


def test_the_threshold_belongs_to_the_event():
    _assert_right(mcx.probability(np.positive, stats.binom(30, 0.5), 1, rng=1), 31 / 2**30)
    assert mcx.probability(np.zeros_like, NORMAL, rng=1).value == 1


@every_way
def test_an_estimate_goes_on_alike_before_and_after_a_pickle(way):
    arguments, truth = WAYS[way]
    estimate = mcx.probability(*arguments, rtol=0.3, running=True, rng=1)
    plan, stored = estimate._source._state.design._plan, pickle.dumps(estimate)
    assert (plan.mixture is not None, plan.levels is not None) == (way == "mixture", way == "splitting")
    assert b"mcx._" not in stored
    assert b"estimators._" not in stored
    longer = estimate.extend(estimate.n)
    assert _bits(pickle.loads(stored).extend(estimate.n)) == _bits(longer)
    assert longer.stderr < 0.9 * estimate.stderr
    assert (longer.running.n[-1], longer.running.value[-1]) == (longer.n, longer.value)
    _assert_right(longer, truth)


def test_a_lambda_is_given_again_as_g():
    estimate = mcx.probability(lambda z: -z, NORMAL, -4, rtol=0.2, rng=1)
    twin = pickle.loads(pickle.dumps(estimate))
    with pytest.raises(TypeError, match=r"pass it again, as g=\.\.\."):
        twin.extend(1000)
    assert _bits(twin.extend(rtol=0.01, g=np.negative)) == _bits(estimate.extend(rtol=0.01))


@pytest.mark.parametrize("n", [2, 500, 1000, 3000, 30_000])
def test_a_fixed_n_counts_every_evaluation_and_reports_progress(n):
    points, reports = [], []
    counted = np.vectorize(lambda z: points.append(z) or z)
    with warnings.catch_warnings(action="ignore"):
        estimate = mcx.probability(counted, NORMAL, -4, n=n, progress=lambda *pair: reports.append(pair), rng=1)
    assert estimate.n == len(points) == n
    assert reports == sorted(reports)
    assert reports[-1] == (n, n)


def test_tolerances():
    truth = special.ndtr(-5)
    for options, allowed in ({}, 0.05), ({"rtol": 0.01}, 0.01), ({"atol": 0.02 * truth}, 0.02):
        estimate = mcx.probability(np.positive, NORMAL, -5, rng=1, **options)
        assert 0.5 * allowed < (estimate.interval()[1] - estimate.value) / truth < 1.06 * allowed
    with pytest.warns(RuntimeWarning, match="not reached within max_n=30000"):
        assert mcx.probability(np.positive, NORMAL, -5, rtol=1e-300, max_n=30_000, rng=1).n == 30_000
    with pytest.warns(RuntimeWarning, match="had to stop before it had found all the regions"):
        mcx.probability(events.maximum(100, 5).g, [NORMAL] * 100, n=20_000, rng=1)


def test_memory_does_not_grow_with_n():
    def peak(n):
        tracemalloc.start()
        estimate.extend(n)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    estimate = mcx.probability(np.positive, NORMAL, -5, rng=1)
    assert peak(10**6) < 1.5 * peak(10**5)


def test_the_same_bits_on_any_number_of_threads():
    cosine = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("cos", c_math_library()))
    one, three = (
        mcx.probability(cosine, stats.norm(0, 0.3), batch=100, rng=mcx.default_rng(1, threads=k)) for k in (1, 3)
    )
    assert _bits(one) == _bits(three)
    _assert_right(one, 2 * special.ndtr(-math.pi / 0.6))


def test_the_convergence_plot():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    estimate = mcx.probability(np.positive, NORMAL, -5, running=True, rng=1)
    axes = mcx.plot.convergence(estimate, truth=special.ndtr(-5))
    assert any(np.array_equal(line.get_ydata(), estimate.running.value) for line in axes.lines)
    pyplot.close(axes.figure)


@pytest.mark.parametrize(
    ("g", "distribution", "truth", "most"),
    [
        (np.exp, NORMAL, 0, 1e-13),
        (np.ones_like, NORMAL, 0, 1e-3),
        (lambda x: 40 - x, stats.expon(), math.exp(-40), 1e-13),
        (lambda z: np.abs(z - 3) > 1e-6, NORMAL, 2e-6 * NORMAL.pdf(3), 1e-3),
        (lambda z: np.where(z > -10, 1, np.nan), NORMAL, 0, 1e-3),
    ],
)
def test_an_event_that_is_never_reached_gives_a_bound(g, distribution, truth, most):
    with pytest.warns(RuntimeWarning, match="never reached, so there is only a bound"):
        estimate = mcx.probability(lambda x: 1.0 * g(x), distribution, rng=1)
    assert (estimate.value, estimate.converged, len(estimate.problems)) == (0, False, 1)
    assert truth < estimate.interval()[1] < most
    assert f"{estimate.interval()[1]:.2g}" in estimate.problems[0]
    assert estimate.interval()[0] == 0
    assert estimate.n < 40_000


def test_an_interval_lies_between_0_and_1():
    for threshold in -9, 9:
        with warnings.catch_warnings(action="ignore"):
            estimate = mcx.probability(np.positive, NORMAL, threshold, n=2, rng=1)
            for each in estimate, pickle.loads(pickle.dumps(estimate)), estimate.extend(2):
                low, high = each.interval(0.999)
                assert 0 <= low < high <= 1


def test_nan_is_an_error_only_where_it_could_matter():
    def g(depth):
        return lambda z: 5 - z[:, 0] + 0 * np.sqrt(depth + z[:, 1])

    _assert_right(mcx.probability(g(7.5), [NORMAL] * 2, rng=1), special.ndtr(-5))
    for depth in 1, 4, 5.5:
        rng = mcx.default_rng(1)
        with pytest.raises(ValueError, match=r"g is NaN at x = \[.*not negligible"):
            mcx.probability(g(depth), [NORMAL] * 2, rng=rng)
        assert rng.random() == mcx.default_rng(1).random()


def test_booleans_are_numbers_but_get_a_warning():
    with pytest.warns(RuntimeWarning, match="g returns booleans"):
        assert mcx.probability(lambda z: z > 6, NORMAL, rng=1).value == 1


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"g": NORMAL}, TypeError, "g must be a function"),
        ({"g": lambda z: np.column_stack([z, z])}, ValueError, "g must return one value for each point"),
        ({"distribution": None}, TypeError, "distribution must be"),
        ({"distribution": stats.wishart(3, np.eye(2))}, TypeError, "a function of uniforms"),
        ({"threshold": math.nan}, ValueError, "threshold must be finite"),
        ({"threshold": [1, 2]}, TypeError, "threshold must be a number"),
        ({"rtol": 10_000}, ValueError, "by name, as n="),
        ({"rtol": 0}, ValueError, "rtol must be positive"),
        ({"n": 1}, ValueError, "n must be at least 2"),
        ({"batch": 0}, ValueError, "batch must be"),
    ],
)
def test_bad_input(changes, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        mcx.probability(**{"g": np.positive, "distribution": NORMAL, **changes}, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_a_mixture_has_the_density_and_the_moments_of_its_gaussians():
    rng, components, covariances = mcx.default_rng(1), [], []
    for rank in 2, 0, 4:
        axes, spreads = np.linalg.qr(rng.standard_normal((4, 4)))[0][:rank], rng.uniform(0.2, 3, rank)
        components.append(Component(rng.standard_normal(4), rng.uniform(0.5, 2, 4), axes, spreads))
        factor = np.diag(components[-1].scales) @ (np.eye(4) + axes.T * (spreads - 1) @ axes)
        covariances.append(factor @ factor.T)
    mixture = Mixture(components, np.array([1.0, 2, 5]))
    z = mixture.draw(rng, chosen := mixture.choose(rng, 200_000))
    assert np.bincount(chosen) / len(z) == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.005)
    density = 0
    for k, (component, covariance) in enumerate(zip(components, covariances, strict=True)):
        white = np.linalg.solve(np.linalg.cholesky(covariance), (z[chosen == k] - component.mean).T)
        assert white @ white.T / white.shape[1] == pytest.approx(np.eye(4), abs=0.04)
        density += mixture.shares[k] / 8 * stats.multivariate_normal(component.mean, covariance).pdf(z[:99])
    for is_exact in False, True:
        assert mixture.weights(z[:99], is_exact) == pytest.approx(NORMAL.pdf(z[:99]).prod(axis=1) / density, 1e-9, 0)


def test_splitting_is_unbiased_even_if_its_levels_are_poor():
    """Many runs die out at the second level. This sees a bias of 15%."""
    points = []

    def margins_at(z):
        points.append(len(z))
        return 4 - z[:, 0]

    estimates = subset.split(margins_at, mcx.default_rng(1), [subset.Level(3, 0.5), subset.Level(0.7, 0.5)], 3000, 1)
    assert sum(points) == 3000 * subset.splitting_cost(2)
    assert (estimates == 0).mean() > 0.2
    assert abs(estimates.mean() - special.ndtr(-4)) < 4 * stats.sem(estimates) < 0.15 * special.ndtr(-4)


def test_the_design_point_of_a_corner_whatever_the_scale_of_g():
    rng, corner = mcx.default_rng(1), np.r_[2, 3, 1.5, np.zeros(47)]
    starts = corner + np.abs(rng.standard_normal((5, 50)))
    searches = [design_point(start, np.empty((0, 50)), rng) for start in starts]
    for found in run_together(lambda z: np.sinh(([1, 5, 0.3] * (corner - z)[:, :3]).max(axis=1)), searches):
        assert np.linalg.norm(found.centre - corner) < 0.4


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(3, 2),
        stats.gamma(0.3),
        stats.beta(3, 4),
        stats.cauchy(),
        stats.triang(0.3),
        stats.poisson(3),
        stats.geom(1e-3),
        stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]))(),
    ],
)
def test_normal_scores_give_scipys_quantiles(distribution):
    """They must lie between the quantiles of scores that differ by a millionth."""
    z = mcx.default_rng(1).uniform(-6, 6, (2000, 3))
    x = distribution_from("distribution", [distribution, NORMAL, distribution])._from_scores(z)
    low, high = (distribution.ppf(special.ndtr(z[:, ::2] + shift)) for shift in (-1e-6, 1e-6))
    assert ((low - 1e-15 * abs(low) <= x[:, ::2]) & (x[:, ::2] <= high + 1e-15 * abs(high))).all()
    assert np.array_equal(x[:, 1], z[:, 1])
