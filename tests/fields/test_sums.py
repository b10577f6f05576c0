"""`Nugget`, and sums and multiples of covariances."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

from mcx.fields import Brownian, Exponential, Gaussian, GaussianField, KarhunenLoeve, Matern, Nugget, Stationary

POINTS = np.array([0.0, 0.5, 0.5, 2])
DISTANCES = np.abs(POINTS[:, None] - POINTS)


def cauchy(h):
    return 1 / (1 + h * h)


def linear(x, y):
    return x * y


SUMS = {
    "nugget": (Exponential(0.8, 15) + Nugget(0.2), 0.8 * np.exp(-DISTANCES / 15) + 0.2 * (DISTANCES == 0), "circulant"),
    "white": (Nugget(2) / 4, 0.5 * (DISTANCES == 0), "increments"),
    "nested": (
        np.float64(3) * sum([Gaussian(), Stationary(cauchy) * 2]),
        3 * np.exp(-(DISTANCES**2) / 2) + 6 * cauchy(DISTANCES),
        "circulant",
    ),
    "scaled twice": (2 * (3 * Stationary(cauchy)), 6 * cauchy(DISTANCES), "circulant"),
    "Brownian": (
        Brownian() + 2 * Brownian() + Nugget(),
        3 * np.minimum.outer(POINTS, POINTS) + (DISTANCES == 0),
        "increments",
    ),
    "both kinds": (Brownian() + Exponential(), np.minimum.outer(POINTS, POINTS) + np.exp(-DISTANCES), "circulant"),
    "a plain function": ((linear + Exponential()) / 2, (np.outer(POINTS, POINTS) + np.exp(-DISTANCES)) / 2, "dense"),
}


@pytest.mark.parametrize("name", SUMS)
def test_values_methods_and_pickles(name):
    covariance, matrix, method = SUMS[name]
    stored = pickle.dumps(covariance)
    assert not re.search(rb"mcx[.a-z]*\._", stored)
    np.testing.assert_allclose([covariance(POINTS), pickle.loads(stored)(POINTS)], [matrix] * 2, rtol=1e-15)
    axis = np.linspace(0, 9, 19)
    grid = GaussianField(covariance).on_grid(axis)
    factor = grid.from_normals(np.eye(grid.input_dimension))
    assert grid.method == method
    np.testing.assert_allclose(factor.T @ factor, covariance(axis), atol=1e-10)


def test_a_multiple_of_a_model_is_that_model():
    assert repr(2 * Matern(1.5, 3, 2.5)) == repr(Matern(3, 3, 2.5))


def test_a_nugget_is_shared_by_a_point_that_differs_by_rounding():
    field = GaussianField(Exponential(0.8, 15) + Nugget(0.2)).condition([0.3], [2])
    assert field.mean([0.1 * 3, 0.3001]) == pytest.approx([2, 1.6], abs=1e-4)
    assert field.sample_grid(np.arange(10) * 0.1, rng=1)[3] == pytest.approx(2)


@pytest.mark.parametrize(("of_axes", "of_wells"), [(np.float32, np.float64), (np.float64, np.float32)])
def test_map_coordinates_in_two_precisions_share_a_nugget(of_axes, of_wells):
    axes = [512_000.1 + 10 * np.arange(20), 5_412_000.1 + 10 * np.arange(20)]
    node = np.array([[axes[0][5], axes[1][7]]])
    field = GaussianField(Exponential(1, 100) + Nugget(0.3)).condition(node.astype(of_wells), [2])
    assert field.sample_grid([axis.astype(of_axes) for axis in axes], rng=1)[5, 7] == pytest.approx(2)
    assert field.mean(node.astype(of_axes)) == pytest.approx([2])


def test_the_labels_of_a_term_order_the_points():
    covariance = Exponential(1, pd.Series({"x": 1, "z": 9})) + Nugget()
    assert covariance(pd.DataFrame({"z": [0, 9], "x": [0, 0]}))[0, 1] == pytest.approx(np.exp(-1))
    with pytest.raises(ValueError, match="same labels in the same order"):
        covariance + Gaussian(1, pd.Series({"z": 1, "x": 9}))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Exponential() + 0.2, TypeError, r"add Nugget\(variance\)"),
        (lambda: Exponential() + Nugget, TypeError, "only a covariance can be added"),
        (lambda: Exponential() + cauchy, TypeError, "Stationary"),
        (lambda: Exponential() * Gaussian(), TypeError, "only by a number"),
        (lambda: -1 * Exponential(), ValueError, "the factor of a covariance"),
        (lambda: Exponential() / 0, ValueError, "the divisor of a covariance"),
        (lambda: 1e200 * Exponential(1e200), ValueError, "variance"),
        (lambda: Nugget(0), ValueError, "variance"),
        (lambda: KarhunenLoeve(Exponential() + Nugget(), (0, 1)), ValueError, "has a Nugget"),
    ],
)
def test_bad_arithmetic_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
