"""Rounding, in coordinates or in a user's function, must not change a field."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from mcx.fields import Brownian, Exponential, GaussianField, KarhunenLoeve, LogNormalField, OnGrid, Stationary
from tests.fields.test_fields import mesh, moments


def with_nugget(h):
    r = np.linalg.norm(h.reshape(len(h), -1), axis=1)
    return 0.6 * np.exp(-r / 10) + 0.4 * (r == 0)


def of_pairs(x, y):
    return with_nugget(x - y)


def as_matrix(x, y):
    return with_nugget((x[:, None] - y).reshape(len(x) * len(y), -1)).reshape(len(x), len(y))


NUGGETS = pytest.mark.parametrize("covariance", [Stationary(with_nugget), of_pairs, as_matrix])
EXACT = np.linspace(0.1, 9.3, 24)
AXES = {
    "tenths": np.arange(24) / 10,
    "summed": np.cumsum(np.full(24, 0.1)),
    "through 0": np.arange(24) * 0.1 - 0.3,
    "falling": np.arange(24)[::-1] / 10,
    "six decimals": (EXACT / 7).round(6),
    "float32": EXACT.astype(np.float32),
    "float32 as double": EXACT.astype(np.float32).astype(float),
    "float32 as text": (EXACT / 7).astype(np.float32).astype(str).astype(float),
    "six digits": np.array([float(f"{x:g}") for x in EXACT * 1000 / 7]),
    "map": (5.4e6 + EXACT * 100 / 7).round(2),
    "map in float32": (5.4e6 + EXACT * 170 / 7).astype(np.float32),
    "offset removed": 5.4e6 + EXACT / 7 - 5.4e6,
    "ties": ((np.arange(25) + 0.5) / 8).round(3),
}


@pytest.mark.parametrize("axis", AXES.values(), ids=list(AXES))
def test_a_rounded_axis_is_even(axis):
    length = 3 * abs(float(axis[1] - axis[0]))
    distribution = GaussianField(Exponential(1, length)).on_grid(axis)
    step = abs(float(axis[-1]) - float(axis[0])) / (len(axis) - 1)
    assert distribution.method == "circulant"
    assert_allclose(moments(distribution)[1], linalg.toeplitz(np.exp(-np.arange(len(axis)) * step / length)), atol=1e-8)
    assert (pickle.loads(pickle.dumps(distribution)).sample(rng=1) == distribution.sample(rng=1)).all()


def test_a_large_grid_from_a_file():
    x, field = np.linspace(0, 100, 200), GaussianField(Exponential(1, 10))
    assert (field.sample_grid([x.round(6)] * 2, rng=1) == field.sample_grid([x] * 2, rng=1)).all()


@pytest.mark.parametrize(
    "axis",
    [
        [0, 100, 201],
        np.arange(40) + 0.001 * (np.arange(40) == 7),
        np.arange(40) + 1e-4 * np.sin(np.arange(40)),
        (np.arange(40) + 1e-3 * np.sin(np.arange(40))).round(6),
        np.linspace(0, 400, 40).round(),
        5.4e6 + 100 * np.arange(40) + 0.3 * np.sin(np.arange(40)),
    ],
)
def test_an_axis_that_is_meant_to_be_uneven_stays_so(axis):
    distribution = GaussianField(Exponential(1, 50)).on_grid(axis)
    assert distribution.method == "dense"
    assert_allclose(moments(distribution)[1], np.exp(-abs(np.subtract.outer(axis, axis)) / 50), atol=1e-12)


def test_only_circulant_embedding_moves_rounded_coordinates():
    t = np.linspace(1, 2, 40).round(4)
    for covariance in (Brownian(), np.minimum):
        assert_allclose(moments(GaussianField(covariance).on_grid(t))[1], np.minimum.outer(t, t), atol=1e-12)


def test_a_grid_that_was_pickled_as_uneven_keeps_its_draws():
    field, x, distribution = GaussianField(Exponential()), AXES["six decimals"], OnGrid.__new__(OnGrid)
    distribution.__setstate__({"version": 1, "arguments": {"field": field, "axes": [x]}, "attributes": {}})
    assert_allclose(distribution.sample(rng=1), field.sample(x, rng=1), atol=1e-12)


@NUGGETS
@pytest.mark.parametrize("between", [False, True], ids=["all on nodes", "one between nodes"])
@pytest.mark.parametrize("axis", AXES.values(), ids=list(AXES))
def test_a_grid_passes_through_its_observations(axis, between, covariance):
    seen = [*axis[::3].tolist(), *[(float(axis[0]) + float(axis[1])) / 2] * between]
    values = np.arange(len(seen)) + 1.0
    distribution = GaussianField(covariance, np.sin).condition(seen, values).on_grid(axis)
    assert distribution.method == ("circulant" if isinstance(covariance, Stationary) and not between else "dense")
    for copy in (distribution, pickle.loads(pickle.dumps(distribution))):
        assert_allclose(copy.sample(5, rng=1)[:, ::3] - values[: len(axis[::3])], 0, atol=1e-9)


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("rounded", ["axes", "points"])
def test_the_posterior_on_a_grid_is_that_of_the_true_nodes(rounded, d, noise):
    axes = [np.linspace(0, 100, n) for n in (7, 4, 4)[:d]]
    x, places, values = mesh(axes), [1, 5], np.array([2.0, -1])
    prior = as_matrix(x, x)
    weights = np.linalg.solve(prior[np.ix_(places, places)] + noise * np.eye(2), prior[places]).T
    seen = x[places].round(6) if rounded == "points" else x[places]
    field = GaussianField(Stationary(with_nugget)).condition(seen, values, noise)
    distribution = field.on_grid([axis.round(6) if rounded == "axes" else axis for axis in axes])
    mean, cov = moments(distribution)
    assert distribution.method == "circulant"
    assert_allclose(mean, weights @ values, atol=1e-10)
    assert_allclose(cov, prior - weights @ prior[places], atol=1e-10)


@NUGGETS
@pytest.mark.parametrize("kind", [GaussianField, LogNormalField])
@pytest.mark.parametrize(
    ("seen", "asked"),
    [
        ([0.3, 1], [0.1 * 3, 2]),
        ([0, 1], [0.1 * 3 - 0.3, 2]),
        (np.float32([0.3, 1]), [0.3, 2]),
        ([0.3, 1], np.float32([0.3, 2])),
        ([[5.4e6 + 0.3, 0.7], [5.4e6, 1]], [[5.4e6 + 0.1 + 0.1 + 0.1, 0.1 * 7], [5.4e6, 2]]),
        ([[0.3, 0.6, 0], [1, 1, 0]], [[0.1 * 3, 0.1 * 6, 0], [0.3, 0.6, 1]]),
    ],
)
def test_scattered_points_that_differ_by_rounding_are_one(seen, asked, kind, covariance):
    assert np.any(np.array(seen, float)[0] != np.array(asked, float)[0])
    field = kind(covariance).condition(seen, [2, 1])
    assert_allclose(field.sample(asked, 5, rng=1)[:, 0], 2)
    assert_allclose(kind(covariance).extend(seen, [2, 1], asked, rng=1)[0], 2)
    assert_allclose([field.mean(asked)[0], field.variance(asked)[0]], [2, 0], atol=1e-12)
    assert_allclose(field.covariance(asked[1:], asked)[0, 0], 0, atol=1e-12)
    assert field.variance(asked)[1] > 0.4
    assert_allclose(KarhunenLoeve(field, points=asked, terms=1).sample(5, rng=1)[:, 0], 2)
    expansion = KarhunenLoeve(covariance, points=seen, terms=2)
    assert_allclose(expansion.eigenfunctions(asked)[0], expansion.eigenfunctions()[0])


@pytest.mark.parametrize(("seen", "asked"), [(0.3, 0.3 + 1e-9), (5400001.0, 5400001.1)])
def test_points_that_are_merely_close_keep_their_own_nuggets(seen, asked):
    assert GaussianField(of_pairs).condition([seen], [2]).variance([asked])[0] > 0.63


@NUGGETS
def test_true_coordinates_find_their_rounded_nodes_by_the_dense_method(covariance):
    x = np.linspace(0, 100, 30)
    distribution = GaussianField(covariance).condition([x[3], 1], [2, 0]).on_grid(x.round(6))
    assert distribution.method == "dense"
    assert_allclose(distribution.sample(5, rng=1)[:, 3], 2)


def test_a_grid_that_is_finer_than_float32_has_one_node_for_an_observation():
    x = 20_000 + np.arange(9) / 1024
    field = GaussianField(Stationary(with_nugget)).condition([x[2]], [2])
    for variances in (field.variance(x), moments(field.on_grid(x))[1].diagonal()):
        assert_allclose(variances, 0.64 * (np.arange(9) != 2), atol=1e-3)


def test_a_continuous_covariance_resolves_the_last_bits():
    """Times in seconds since 1970, a microsecond apart."""
    seen, asked = 1.7e9, 1.7e9 + 1e-6
    field = GaussianField(Stationary(lambda h: np.exp(-abs(h) / 1e-5))).condition([seen], [1])
    assert_allclose(field.mean([asked]), np.exp((seen - asked) / 1e-5))


def fractional(k, power=1.8):
    return 0.5 * (abs(k - 1) ** power - 2 * abs(k) ** power + abs(k + 1) ** power)


def test_fractional_gaussian_noise():
    """A sum of m terms has the variance m**1.8. It is the squared norm of its gradient in the normals."""
    distribution = GaussianField(Stationary(fractional)).on_grid(np.arange(2**16))
    assert distribution.method == "circulant"
    # The first normal of each frequency makes one wave, so the covariance is the transform of their squared sizes.
    covariances = np.fft.ifft(distribution._sampler.roots**2).real * distribution.input_dimension
    for m in (1, 2, 100, 2**16):
        assert 2 * (m - np.arange(m)) @ covariances[:m] - m * covariances[0] == pytest.approx(m**1.8, rel=1e-6)
    assert np.diff(distribution.sample(rng=1)).var() == pytest.approx(2 - 2 * (2**0.8 - 1), rel=0.05)


@pytest.mark.parametrize("covariance", [Stationary(fractional), lambda s, t: fractional(s - t)])
def test_fractional_gaussian_noise_at_scattered_points(covariance):
    """The formula is uneven at the lags where its large terms straddle a power of two."""
    x = np.append(997.0 * np.arange(290), np.round(2 ** (np.arange(26, 36) / 1.8)))
    lags = abs(x[:, None] - x)
    assert abs(fractional(x) - fractional(-x)).max() > 1e-7
    exact = np.where(lags > 100, 0.72 * np.maximum(lags, 1) ** -0.2, fractional(lags))
    field = GaussianField(covariance)
    assert_allclose(moments(field.at(x))[1], exact, atol=1e-5)
    assert_allclose(field.condition(x, np.sin(x)).mean(x), np.sin(x), atol=1e-3)
    assert_allclose(KarhunenLoeve(field, points=x, terms=1).eigenvalues, np.linalg.eigvalsh(exact)[-1] / 300, rtol=1e-5)


def test_fractional_gaussian_noise_along_one_axis_of_two():
    covariance = Stationary(lambda h: fractional(h[:, 0]) * np.exp(-abs(h[:, 1])))
    assert GaussianField(covariance).on_grid([np.arange(2**15), np.arange(2)]).method == "circulant"


@pytest.mark.parametrize(
    "function",
    [
        lambda h: np.exp(-abs(h)) * (1 + 1e-6 * np.tanh(h)),
        lambda h: 1.0 * (h == 0) + 1e-4 * (h == 1),
        lambda h: fractional(h) + 1e-3 * np.tanh(h / 1e4),
    ],
)
def test_a_small_odd_part_is_not_mistaken_for_rounding(function):
    field = GaussianField(Stationary(function))
    with pytest.raises(ValueError, match="not symmetric"):
        field.on_grid(np.arange(2**16))
    with pytest.raises(ValueError, match="not symmetric"):
        field.at([0, 1, 60_000])


def test_a_covariance_that_no_padding_can_outrun_is_refused_early(monkeypatch):
    monkeypatch.setattr("mcx.fields._circulant._ALWAYS_TRIED", 2**15)
    lags = []

    def long(h):
        lags.append(len(h))
        return np.exp(-((h / 1e8) ** 2))

    with pytest.raises(ValueError, match="no valid embedding"):
        GaussianField(Stationary(long)).on_grid(np.arange(5000))
    assert sum(lags) < 2**21
    assert (
        GaussianField(Stationary(lambda h: 3 + np.exp(-((h / 2e4) ** 2)))).on_grid(np.arange(5000)).embedding[0] > 2**16
    )


def test_an_indefinite_covariance_is_refused_without_padding():
    lags = []

    def box(h):
        lags.append(len(h))
        return 1.0 * (abs(h) < 30)

    with pytest.raises(ValueError, match="indefinite"):
        GaussianField(Stationary(box)).on_grid(np.arange(5000))
    assert sum(lags) < 10 * 5000
