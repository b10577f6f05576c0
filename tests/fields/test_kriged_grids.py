"""Conditional simulation on large grids, against kriging that is written out in NumPy."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from mcx.fields import Brownian, Exponential, Gaussian, GaussianField, LogNormalField, Matern, Nugget, Stationary
from mcx.fields import _grid_methods as grid_methods
from mcx.fields import _kriged as kriged
from tests.support.helpers import assert_same_bits

X, Y = np.linspace(0, 10, 26), np.linspace(0, 8, 21)


@pytest.fixture(autouse=True)
def _small_grids_count_as_large(monkeypatch):
    """A draw's whole covariance matrix can then be found, from a draw for each input."""
    monkeypatch.setattr(grid_methods, "_SMALL_GRID", 0)
    monkeypatch.setattr(grid_methods, "_MOST_DENSE_NODES", 0)


def spherical_with_nugget(h):
    r = np.minimum(np.hypot(*h.T) / 4, 1)
    return 0.8 * (1 - 1.5 * r + 0.5 * r**3) + 0.2 * (r == 0)


def tilted(h):
    return np.exp(-np.hypot(h[:, 0] + h[:, 1], 3 * (h[:, 0] - h[:, 1])) / 3)


def nodes_of(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def kriging(covariance, points, values, noise, x):
    across = covariance(points, x)
    weights = np.linalg.solve(covariance(points) + np.diag(noise * np.ones(len(points))), across)
    return values @ weights, covariance(x) - across.T @ weights


def moments(grid):
    mean, total = grid.from_normals(np.zeros(grid.input_dimension)).ravel(), 0
    for first in range(0, grid.input_dimension, 1000):
        z = np.eye(min(1000, grid.input_dimension - first), grid.input_dimension, first)
        columns = grid.from_normals(z).reshape(len(z), -1) - mean
        total += columns.T @ columns
    return mean, total


def scattered(low, high, n=25):
    return np.random.default_rng(1).uniform(low, high, (n, len(low)))


INSIDE = scattered([0, 0], [10, 8])
SOME_ON_NODES = np.concatenate([INSIDE[:15], nodes_of([X, Y])[::97]])
CASES = {
    "rough": (Exponential(2, 2), [X, Y], INSIDE, 0),
    "smooth, with noise": (Gaussian(1, 1), [X, Y], INSIDE, 0.01),
    "close pairs": (Matern(1, 1.5), [X, Y], np.concatenate([INSIDE, INSIDE + 0.003]), 0),
    "a nugget": (Exponential(0.8, 2) + Nugget(0.2), [X, Y], SOME_ON_NODES, 0),
    "a nugget of the user's": (Stationary(spherical_with_nugget), [X, Y], SOME_ON_NODES, 0),
    "repeated points": (Exponential(0.8, 2) + Nugget(0.2), [X, Y], INSIDE[[0, 1, 0, 2]], 0.1),
    "anisotropic": (Exponential(1, [3, 0.2]), [X, Y], INSIDE, 0),
    "tilted, on a falling axis": (Stationary(tilted), [X[::-1], Y], INSIDE, 0),
    "outside": (Exponential(1, 2), [X, Y], scattered([-2, -1], [11, 9]), 0),
    "far outside": (Exponential(1, 2), [X, Y], np.concatenate([INSIDE, [[1e9, 3]]]), 0),
    "a section": (Exponential(1, 2), [X, Y, [1.0]], scattered([0, 0, 0], [10, 8, 2]), 0),
    "a line": (Matern(1, 1, 1), [np.linspace(0, 10, 400)], scattered([-1], [11]), 0),
    "Brownian terms": (Brownian(0.1) + 0.5 * Exponential(1, 1) + Nugget(0.1), [X, Y], INSIDE, 0),
}


@pytest.mark.parametrize("has_exact_mean", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_the_draws_have_the_kriging_mean_and_covariance(name, has_exact_mean, monkeypatch):
    covariance, axes, points, noise = CASES[name]
    if not has_exact_mean:
        monkeypatch.setattr(kriged, "_MOST_PAIRS", 0)
    field = GaussianField(covariance)
    values = field.sample(points, rng=1)
    grid = field.condition(points, values, noise).on_grid(axes)
    assert grid.method == "circulant"
    assert 0 <= grid.kriging_error < 3e-3
    mean, cov = kriging(covariance, points, values, noise, nodes_of(axes))
    deviations = np.sqrt(np.maximum(cov.diagonal(), 1e-6))
    if has_exact_mean:
        found, found_cov = moments(grid)
        assert (np.abs(found_cov - cov) / np.outer(deviations, deviations)).max() < 5e-3
    else:
        found = grid.from_normals(np.zeros(grid.input_dimension)).ravel()
    assert (np.abs(found - mean) / deviations).max() < (1e-7 if has_exact_mean else 1e-2)


def test_the_stated_error_is_near_the_true_one_and_windows_that_are_too_small_warn(monkeypatch):
    monkeypatch.setattr(kriged, "_WIDTHS", {2: (2,)})
    covariance = Matern(1, 1.5)
    with pytest.warns(RuntimeWarning, match="kriging_error of"):
        grid = GaussianField(covariance).condition(INSIDE, np.zeros(25)).on_grid([X, Y])
    exact = kriging(covariance, INSIDE, np.zeros(25), 0, nodes_of([X, Y]))[1].diagonal()
    assert 0.2 < grid.kriging_error / np.abs(moments(grid)[1].diagonal() / exact - 1).max() < 5
    monkeypatch.setattr(grid_methods, "_MOST_DENSE_NODES", 1000)
    assert GaussianField(covariance).condition(INSIDE, np.zeros(25)).on_grid([X, Y]).method == "dense"


@pytest.mark.parametrize(
    ("covariance", "points"),
    [
        (Stationary(tilted), nodes_of([X, Y])[30::41]),
        (Brownian() + Matern(1, 1) + Nugget(0.3), nodes_of([X, Y])[30::41]),
        (2 * Brownian() + Nugget(0.3), SOME_ON_NODES[:-6]),
        (Nugget(0.3), SOME_ON_NODES),
    ],
)
def test_observations_on_nodes_and_brownian_fields_are_exact_without_a_matrix(covariance, points, monkeypatch):
    monkeypatch.setattr(kriged, "_MOST_PAIRS", 0)
    values = np.cos(np.arange(len(points)))
    grid = GaussianField(covariance).condition(points, values, 0.05).on_grid([X, Y])
    assert (grid.kriging_error, grid.method != "dense") == (0, True)
    for found, wanted in zip(moments(grid), kriging(covariance, points, values, 0.05, nodes_of([X, Y])), strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-9)


def test_draws_pass_through_observations_on_nodes_and_survive_a_pickle():
    values = np.exp(np.cos(np.arange(len(SOME_ON_NODES))))
    grid = (
        LogNormalField(Exponential(0.8, 2) + Nugget(0.2), mean=np.float64(0.3))
        .condition(SOME_ON_NODES, values)
        .on_grid([X, Y])
    )
    draws = grid.sample(3, rng=1)
    np.testing.assert_allclose(draws.reshape(3, -1)[:, ::97], [values[15:]] * 3, rtol=1e-12)
    assert_same_bits(pickle.loads(pickle.dumps(grid)).sample(3, rng=1), draws)
    np.testing.assert_allclose(grid.sample(rng=1), draws[0], rtol=1e-12)


def test_a_grid_that_the_first_release_pickled_keeps_the_dense_method():
    grid = GaussianField(Exponential(1, 2)).condition(INSIDE, np.zeros(25)).on_grid([X, Y])
    stored, old = grid.__getstate__(), type(grid).__new__(type(grid))
    del stored["is_from_first_release"]
    old.__setstate__({**stored, "version": 1, "attributes": {}})
    assert (grid.method, old.method, pickle.loads(pickle.dumps(old)).method) == ("circulant", "dense", "dense")


def test_a_thousand_observations_on_a_million_nodes():
    x, points = np.linspace(0, 100, 1000), scattered([0, 0], [100, 100], 1000)
    field = GaussianField(Exponential(0.8, 5) + Nugget(0.2))
    field = field.condition(points, field.sample(points, rng=1))
    tracemalloc.start()
    try:
        draw = field.sample_grid((x, x), rng=2)
        field.mean(nodes_of([x[::10], x]))
        assert tracemalloc.get_traced_memory()[1] < 0.5e9
    finally:
        tracemalloc.stop()
    some = nodes_of([x[::25], x[::25]])
    scores = np.linalg.solve(np.linalg.cholesky(field.covariance(some)), draw[::25, ::25].ravel() - field.mean(some))
    assert stats.kstest(scores, "norm").pvalue > 1e-4
    assert stats.kstest(1.25 * scores, "norm").pvalue < 1e-3
