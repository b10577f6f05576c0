"""A draw is linear in its normals, so its exact covariance can be read off the images of the unit vectors."""

import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mcx
from mcx.fields import Brownian, Exponential, Gaussian, GaussianField, LogNormalField, Matern, Stationary
from tests.support import kit
from tests.support.helpers import output_of


def moments(distribution):
    n = distribution.input_dimension
    mean = distribution.from_normals(np.zeros(n)).ravel()
    rows = np.vstack(
        [distribution.from_normals(np.eye(min(500, n - k), n, k)).reshape(-1, len(mean)) for k in range(0, n, 500)]
    )
    return mean, (rows - mean).T @ (rows - mean)


def mesh(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def posterior(covariance, x, seen, gaps, noise):
    weights = np.linalg.solve(covariance(seen) + noise * np.eye(len(seen)), covariance(seen, x)).T
    return weights @ gaps, covariance(x) - weights @ covariance(seen, x)


def covariance_pvalue(draws, mean, cov):
    """The likelihood-ratio test of a normal distribution's mean and covariance."""
    z = np.linalg.solve(np.linalg.cholesky(cov), (draws.reshape(len(draws), -1) - mean).T)
    d, n = z.shape
    ratio = n * (np.square(z).sum() / n - np.linalg.slogdet(np.cov(z, bias=True))[1] - d)
    return stats.chi2.sf(ratio, d * (d + 3) / 2)


def tilted(h):
    return np.exp(-np.hypot(h[:, 0] + h[:, 1], 3 * (h[:, 0] - h[:, 1])) * 3)


GRIDS = {
    "line": (Exponential(2, 0.2), [np.linspace(0, 1, 33)], "circulant"),
    "padded line": (Gaussian(1, 2), [np.linspace(0, 1, 20)], "circulant"),
    "plane": (Exponential(1, 0.7), [np.linspace(0, 1, 7), np.linspace(2, 1, 6)], "circulant"),
    "anisotropic": (Matern(3, [3, 0.2], 1.2), [np.arange(5), np.arange(8, dtype="f4") / 7], "circulant"),
    "tilted": (Stationary(tilted), [np.linspace(0, 1, 6), np.linspace(1, 0, 5)], "circulant"),
    "oscillating": (Stationary(lambda h: np.cos(9 * h) * np.exp(-abs(h))), [np.linspace(0, 1, 17)], "circulant"),
    "cube": (Matern(1, 0.6), [np.arange(3), np.arange(4), np.arange(2)], "circulant"),
    "flat cube": (Exponential(), [np.arange(3), [5], np.arange(4)], "circulant"),
    "one point": (Exponential(4), [[1.0], [2.0]], "circulant"),
    "too long to embed": (Gaussian(1, 1000), [np.arange(4), np.arange(4)], "dense"),
    "uneven": (Exponential(), [[0, 1, 3], [0, 1]], "dense"),
    "motion": (Brownian(3), [[0, 0.5, 2, 2.25]], "increments"),
    "sheet": (Brownian(), [[1, 2, 4], [0, 1, 3]], "increments"),
    "two-sided": (Brownian(), [np.arange(-3, 4)], "dense"),
}


@pytest.mark.parametrize(("covariance", "axes", "method"), GRIDS.values(), ids=list(GRIDS))
def test_a_grid_has_exactly_the_covariance(covariance, axes, method):
    distribution, x = GaussianField(covariance, 2).on_grid(axes), mesh(axes)
    mean, cov = moments(distribution)
    assert (distribution.method, set(mean)) == (method, {2})
    slack = 1e-6 if np.asarray(axes[-1]).dtype == np.float32 else 3e-12
    assert_allclose(cov, covariance(x if len(axes) > 1 else x[:, 0]), atol=slack, rtol=0)
    z = mcx.default_rng(1).standard_normal((3, distribution.input_dimension))
    assert_allclose(distribution.sample(3, rng=1), distribution.from_normals(z), atol=1e-12)


@settings(max_examples=30)
@given(st.lists(st.integers(1, 5), min_size=1, max_size=2), st.floats(0.05, 1.5), st.floats(0.2, 30))
def test_any_small_grid(shape, length, smoothness):
    covariance, axes = Matern(1, length, smoothness), [np.arange(n) for n in shape]
    assert_allclose(moments(GaussianField(covariance).on_grid(axes))[1], covariance(mesh(axes)), atol=1e-12, rtol=0)


@pytest.mark.parametrize("route", ["sample", "sample_grid"])
def test_empirical_covariances_and_that_a_length_3_percent_off_fails(route):
    axes = np.linspace(0, 1, 4), np.linspace(0, 1, 3)
    field, x = GaussianField(Exponential(2, 0.8), lambda x: x[:, 0]), mesh(axes)
    draws = getattr(field, route)(x if route == "sample" else axes, 100_000, rng=1)
    assert covariance_pvalue(draws, x[:, 0], Exponential(2, 0.8)(x)) > kit.FALSE_ALARM
    assert covariance_pvalue(draws, x[:, 0], Exponential(2, 0.824)(x)) < kit.FALSE_ALARM
    assert kit.independence_pvalue(draws[::2].reshape(50_000, -1)[:, 0], draws[1::2].reshape(50_000, -1)[:, 0]) > 1e-6


def test_a_grid_that_is_made_in_blocks():
    """Each lag's mean product over 40 fields, against its own standard error."""
    x = np.linspace(0, 1, 300)
    draws = GaussianField(Exponential(1, [0.02, 0.04])).sample_grid((x, x[:200]), 40, rng=1)
    for i, j in [(0, 0), (1, 0), (0, 1), (7, 9), (150, 100), (299, 0), (0, 199)]:
        products = (draws[:, i:, j:] * draws[:, : 300 - i, : 200 - j]).mean(axis=(1, 2))
        assert stats.ttest_1samp(products, np.exp(-np.hypot(x[i] / 0.02, x[j] / 0.04))).pvalue > kit.FALSE_ALARM


@pytest.mark.parametrize("variance", [1e-200, 1, 1e200])
def test_a_singular_matrix_gets_a_jitter_that_is_reported(variance):
    field, x = GaussianField(Gaussian(variance)), np.linspace(0, 1, 300)
    distribution = field.at(x)
    assert 0 < distribution.jitter < 1e-11
    assert_allclose(
        moments(distribution)[1] / variance, Gaussian()(x) + distribution.jitter * np.eye(300), atol=1e-14, rtol=0
    )
    with pytest.warns(RuntimeWarning, match="jitter of"):
        field.sample(x)


def test_repeated_points_and_points_without_variance_need_no_jitter():
    draws = GaussianField(Brownian()).sample([2, 0, 1, 2], 9, rng=1)
    assert (draws[:, 0] == draws[:, 3]).all()
    assert not draws[:, 1].any()
    assert (draws[:, [0, 2]] == GaussianField(Brownian()).sample([2, 1], 9, rng=1)).all()


@pytest.mark.parametrize("noise", [0, 0.3, np.array([0, 1, 0.1])])
@pytest.mark.parametrize("shift", [0, 0.01], ids=["on nodes", "between nodes"])
def test_conditioning(noise, shift):
    covariance, axes = Matern(2, 0.3), (np.linspace(0, 1, 6), np.linspace(0, 1, 5))
    x, values = mesh(axes), np.array([1.0, -2, 5])
    seen, prior = x[[3, 11, 29]] + shift, GaussianField(covariance, lambda x: x[:, 1])
    mean, cov = posterior(covariance, x, seen, values - seen[:, 1], noise)
    field, each = prior.condition(seen, values, noise), np.broadcast_to(noise, 3)
    in_turn = pickle.loads(
        pickle.dumps(GaussianField(covariance).condition(seen[:1], values[:1] - seen[0, 1], each[0]))
    )
    in_turn = in_turn.condition(seen[1:], values[1:] - seen[1:, 1], each[1:])
    assert field.on_grid(axes).method == ("dense" if shift else "circulant")
    for found in (moments(field.at(x)), moments(field.on_grid(axes)), (field.mean(x), field.covariance(x))):
        assert_allclose(found[0], x[:, 1] + mean, atol=1e-11)
        assert_allclose(found[1], cov, atol=1e-11)
    assert_allclose(in_turn.mean(x), mean, atol=1e-11)
    assert_allclose(field.variance(x), cov.diagonal(), atol=1e-11)
    assert not prior.mean(x[:1]).any()


def test_observations_on_nodes_keep_the_fast_method():
    x = np.linspace(0, 1, 256, dtype=np.float32)
    assert GaussianField(Exponential(1, 0.1)).condition([x[[10, 77]]], [1]).on_grid((x, x)).method == "circulant"
    assert GaussianField(Brownian()).condition([1], [0]).on_grid(np.linspace(0, 1, 11) ** 2).method == "increments"


def test_a_brownian_bridge():
    t = np.linspace(0, 1, 9)
    bridge = GaussianField(Brownian()).condition([0, 1], [0, 2])
    draws = bridge.sample_grid(t, 100_000, rng=1)
    assert_allclose(draws[:, [0, -1]] - [0, 2], 0, atol=1e-14)
    t = t[1:-1]
    assert covariance_pvalue(draws[:, 1:-1], 2 * t, np.minimum.outer(t, t) - np.outer(t, t)) > kit.FALSE_ALARM


def test_a_smooth_field_through_many_exact_observations():
    seen, x = np.linspace(0, 1, 200), np.linspace(-1, 2, 400)
    field = GaussianField(Gaussian(length=0.3)).condition(seen, np.sin(5 * seen))
    assert 0 < field.jitter < 1e-11
    inside = (x > 0) & (x < 1)
    assert np.abs(field.at(x).sample(20, rng=1) - np.sin(5 * x))[:, inside].max() < 1e-4
    with pytest.raises(ValueError, match="too rough"):
        GaussianField(Gaussian(length=0.3)).condition(seen, np.abs(seen - 0.5))


@pytest.mark.parametrize("kind", [GaussianField, LogNormalField])
def test_an_extended_draw_is_a_joint_draw(kind):
    covariance, old, new, rng = Matern(0.5, 0.4), [0.0, 0.3, 1], [0.1, 2, 0.6], mcx.default_rng(1)
    field = kind(covariance, np.sin).condition([0.8], [1.0], 0.1)
    first = field.sample(old, (2, 50_000), rng)
    both = np.dstack([first, field.extend(old, first, new, rng)]).reshape(-1, 6)
    is_log, x = kind is LogNormalField, np.array(old + new)
    mean, cov = posterior(covariance, x, [0.8], [(not is_log) - np.sin(0.8)], 0.1)
    assert covariance_pvalue(np.log(both) if is_log else both, np.sin(x) + mean, cov) > kit.FALSE_ALARM
    assert_allclose(field.extend(old, first[0, 0], [0.3, 0.0], rng), first[0, 0, [1, 0]], atol=1e-12)


def test_a_smooth_draw_is_extended_smoothly():
    field, x = GaussianField(Gaussian(length=0.3)), np.linspace(0, 1, 401)
    values = field.at(x).sample(50, rng=1)
    with pytest.warns(RuntimeWarning, match="jitter"):
        assert_allclose(field.extend(x[::2], values[:, ::2], x[1::2], rng=2), values[:, 1::2], atol=1e-4)


def test_log_normal_moments():
    field, x = LogNormalField(Exponential(0.3), 1), np.array([0, 0.5])
    kit.assert_fits(field.sample_grid(x, 10**6, rng=1)[:, 1], stats.lognorm(0.3**0.5, scale=np.e))
    distribution = stats.lognorm(0.3**0.5, scale=np.e)
    assert_allclose([field.mean(x), field.variance(x)], [[distribution.mean()] * 2, [distribution.var()] * 2])
    product = mcx.expect(lambda y: y.prod(axis=1), field.at(x), 2**16, method="qmc", rng=1)
    assert product.value - distribution.mean() ** 2 == pytest.approx(field.covariance(x)[0, 1], abs=6 * product.stderr)


@pytest.mark.parametrize("method", ["crude", "antithetic", "lhs", "qmc"])
def test_expect_runs_on_a_grid(method):
    distribution = GaussianField(Exponential(2, 0.5), 1).on_grid([np.arange(3), np.arange(4)])
    estimate = mcx.expect(lambda y: y[:, 0, 0] * y[:, 0, 1], distribution, 2**14, method=method, rng=1)
    assert abs(estimate.value - 1 - 2 * np.exp(-2)) < 6 * estimate.stderr < 0.25


PLAIN = GaussianField(Exponential())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda rng: PLAIN.sample(np.arange(10**6), rng=rng), MemoryError, "on_grid, or use a KarhunenLoeve"),
        (lambda rng: PLAIN.sample_grid([np.arange(999) ** 2] * 2, rng=rng), MemoryError, "space the axes evenly"),
        (lambda rng: PLAIN.sample_grid([np.arange(10**5)] * 3, rng=rng), MemoryError, "coarser grid"),
        (lambda rng: PLAIN.sample_grid(np.meshgrid([0, 1], [0, 1]), rng=rng), ValueError, "not a mesh"),
        (lambda rng: PLAIN.sample_grid((64, 32), rng=rng), ValueError, "axes must be a vector"),
        (lambda rng: PLAIN.sample((np.arange(9),) * 2, rng=rng), ValueError, "long vectors"),
        (lambda rng: PLAIN.condition([0, 0, 5], [1, 2, 1e5], [0, 0, 1e12]), ValueError, "differ at one place"),
        (
            lambda rng: mcx.expect(np.sin, PLAIN.on_grid(np.arange(2**15)), method="qmc", rng=rng),
            ValueError,
            "Karhunen",
        ),
        (lambda rng: LogNormalField(Exponential(400)).variance([0]), OverflowError, "logarithm"),
        (lambda rng: PLAIN.sample([], rng=rng), ValueError, "points must have shape"),
        (lambda rng: PLAIN.sample([0], -1, rng=rng), ValueError, "size"),
        (lambda rng: PLAIN.condition([0, 0], [1, 2]), ValueError, "differ at one place"),
        (lambda rng: GaussianField(Brownian()).condition([0], [1]), ValueError, "must miss by 1"),
        (lambda rng: PLAIN.condition([0, 1], [1]), ValueError, "values must have"),
        (lambda rng: PLAIN.condition([0], [np.nan]), ValueError, "values contains NaN"),
        (lambda rng: PLAIN.condition([0], [1], -1), ValueError, "noise must be"),
        (lambda rng: PLAIN.condition([[0, 0]], [1]).sample([1, 2], rng=rng), ValueError, r"shape \(n, 2\)"),
        (lambda rng: PLAIN.extend([0], [1], [[1, 2]], rng), ValueError, "new_points must have"),
        (lambda rng: LogNormalField(Gaussian()).condition([0], [0]), ValueError, "must be positive"),
        (lambda rng: LogNormalField(Gaussian(), 1000).sample([0], rng=rng), OverflowError, "logarithm"),
        (lambda rng: GaussianField(Gaussian()).sample(10, rng=rng), TypeError, r"before size.*\[10\]"),
    ],
)
def test_bad_arguments_leave_the_generator_alone(call, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        call(rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_a_large_grid_without_an_embedding_is_refused(monkeypatch):
    monkeypatch.setattr("mcx.fields._grid_methods._MAX_EMBEDDING_SIZE", 2**20)
    with pytest.raises(ValueError, match="no valid embedding"):
        GaussianField(Gaussian(length=1e4)).on_grid([np.arange(17)] * 3)


@pytest.mark.memory
@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's view of the process")
def test_2048_squared_fits_in_2_gb():
    script = """
        import numpy as np, mcx
        x = np.linspace(0, 1, 2048)
        assert mcx.fields.GaussianField(mcx.fields.Exponential(1, 0.2)).sample_grid((x, x)).shape == (2048, 2048)
        print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
    """
    assert 1024 * int(output_of(script)) < 2e9
