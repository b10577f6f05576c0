import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import mcx
from mcx.fields import Brownian, Exponential, Gaussian, GaussianField, KarhunenLoeve, LogNormalField
from tests.support.helpers import output_of


def exponential_eigenvalues(length, count):
    """On [0, 1] (Ghanem and Spanos, 1991)."""
    roots = [
        optimize.brentq(lambda w, k: w + 2 * np.arctan(length * w) - k * np.pi, 0, k * np.pi, (k,))
        for k in range(1, count + 1)
    ]
    return 2 * length / (1 + (length * np.array(roots)) ** 2)


def test_the_closed_form():
    assert exponential_eigenvalues(0.2, 3) == pytest.approx([0.33092060, 0.20977610, 0.12390582])


@pytest.mark.parametrize(("length", "terms"), [(0.02, 10), (0.2, 20), (0.2, None), (1, 10), (100, 40)])
def test_exponential_eigenvalues_by_default(length, terms):
    kl = KarhunenLoeve(Exponential(3, 2 * length), (5, 7), terms)
    exact = 6 * exponential_eigenvalues(length, kl.terms)
    assert_allclose(kl.eigenvalues[:10], exact[:10], rtol=1e-3)
    assert_allclose(kl.eigenvalues, exact, rtol=3e-2)
    assert kl.explained == pytest.approx(exact.sum() / 6, abs=1e-3)


def test_brownian_eigenfunctions_at_any_point():
    kl, t, rates = KarhunenLoeve(Brownian(), (0, 1), 10), np.linspace(0, 1, 77), np.pi * (np.arange(10) + 0.5)
    assert_allclose(kl.eigenvalues, rates**-2, rtol=1e-3)
    assert_allclose(kl.eigenfunctions(t), np.sqrt(2) * np.sin(np.outer(t, rates)), atol=5e-3)
    assert_allclose(kl.eigenfunctions(kl.nodes), kl.eigenfunctions(), atol=1e-8)


@pytest.mark.parametrize("widths", [(1, 2), (1, 1), (1, 1, 1)])
def test_a_separable_covariance_on_a_box_has_products_for_eigenvalues(widths):
    lines = [KarhunenLoeve(Gaussian(1, 0.5), (0, width), 12).eigenvalues for width in widths]
    products = np.sort(np.prod(np.meshgrid(*lines), axis=0), axis=None)[::-1]
    kl = KarhunenLoeve(Gaussian(1, 0.5), [(0, width) for width in widths], 12)
    assert_allclose(kl.eigenvalues, products[:12], rtol=1e-4)
    assert_allclose(kl.eigenfunctions().T * kl.weights @ kl.eigenfunctions(), np.eye(12), atol=1e-12)


def test_a_function_that_is_much_shorter_along_one_axis():
    lines = KarhunenLoeve(Gaussian(1, 30), (0, 100), 5), KarhunenLoeve(Gaussian(1, 0.1), (0, 1), 5)
    kl = KarhunenLoeve(lambda x, y: np.exp(-(((x - y) / [30, 0.1]) ** 2).sum(axis=1) / 2), [(0, 100), (0, 1)], 5)
    assert_allclose(kl.eigenvalues, np.sort(np.outer(*(k.eigenvalues for k in lines)), None)[:-6:-1], rtol=1e-3)


def test_a_weighted_mesh():
    edges = np.linspace(0, 1, 601) ** 1.5
    kl = KarhunenLoeve(Exponential(1, 0.2), points=(edges[1:] + edges[:-1]) / 2, weights=np.diff(edges), terms=5)
    assert_allclose(kl.eigenvalues, exponential_eigenvalues(0.2, 5), rtol=1e-3)


@pytest.mark.parametrize("share", [0.3, 0.9, 0.99])
def test_explained_variance_takes_the_fewest_terms(share):
    kl = KarhunenLoeve(Exponential(1, 0.2), (0, 1), explained=share, nodes=800)
    assert kl.eigenvalues[:-1].sum() < share <= kl.eigenvalues.sum()


def test_all_the_terms_give_the_whole_field():
    x = np.random.default_rng(0).random((30, 2))
    field = GaussianField(Exponential(), lambda x: x[:, 0]).condition([[0.5, 0.5]], [3], 0.1)
    kl = KarhunenLoeve(field, points=x, explained=1)
    rows = kl.from_normals(np.eye(30)) - field.mean(x)
    assert_allclose(rows.T @ rows, field.covariance(x), atol=1e-13)
    values = field.sample(x, 4, rng=1)
    assert_allclose(kl.at(x).from_normals(kl.coefficients(values)), values, atol=1e-10)


def test_a_log_normal_expansion_and_its_pickle():
    kl = KarhunenLoeve(LogNormalField(Exponential(), 2), (0, 1), 5)
    z = mcx.default_rng(1).standard_normal((3, 5))
    draws = pickle.loads(pickle.dumps(kl)).sample(3, rng=1)
    assert_allclose(np.log(draws), 2 + z * kl.eigenvalues**0.5 @ kl.eigenfunctions().T)
    assert_allclose(kl.coefficients(draws), z)


def test_terms_beyond_rounding_are_zero():
    kl, x = KarhunenLoeve(Gaussian(), (0, 1), 30), np.linspace(0, 1, 50)
    rows = kl.at(x).from_normals(np.eye(30))
    assert (kl.terms, kl.eigenvalues[-1]) == (30, 0)
    assert_allclose(rows.T @ rows, Gaussian()(x), atol=1e-10)


def test_draws_are_the_same_under_other_blas_kernels():
    """Repeated eigenvalues leave the basis open, here also at the cut."""
    script = """
        import numpy as np, mcx
        from mcx.fields import *
        kl = KarhunenLoeve(Exponential(1, 0.5), [(0, 1)] * 2, 7, nodes=400)
        print(*kl.at([[0.1, 0.7]]).sample(4, rng=1).ravel())
        print(*GaussianField(Gaussian()).at(np.arange(99) / 50).sample(rng=1))
    """
    ours, theirs = (output_of(script, **env).split() for env in ({}, {"OPENBLAS_CORETYPE": "Nehalem"}))
    assert_allclose(np.array(ours[:4], float), np.array(theirs[:4], float), atol=1e-8)
    assert_allclose(np.array(ours[4:], float), np.array(theirs[4:], float), atol=1e-5)


@pytest.mark.parametrize(
    "covariance",
    [Exponential(1, 0.002), lambda s, t: 0.5 + 0.5 * (s == t), lambda s, t: 1.0 * (s == t)],
    ids=["short", "constant and nugget", "white"],
)
def test_close_eigenvalues_need_no_large_decomposition(covariance, monkeypatch):
    orders, eigh = [], linalg.eigh
    monkeypatch.setattr(linalg, "eigh", lambda a, **options: orders.append(len(a)) or eigh(a, **options))
    kl = KarhunenLoeve(covariance, (0, 1), 3, nodes=1000)
    assert max(orders) < 300
    matrix, functions = GaussianField(covariance).covariance(kl.nodes), kl.eigenfunctions()
    roots = np.sqrt(kl.weights)
    assert_allclose(kl.eigenvalues, np.linalg.eigvalsh(matrix * roots * roots[:, None])[:-4:-1], rtol=1e-10)
    assert_allclose(matrix * kl.weights @ functions / kl.eigenvalues, functions, atol=1e-6)


def test_eigenvalues_that_have_not_settled_are_reported(monkeypatch):
    monkeypatch.setattr("mcx.fields._karhunen_loeve._MAX_NODES", 512)
    with pytest.warns(RuntimeWarning, match="may be off by"):
        KarhunenLoeve(Exponential(1, 0.002), (0, 1), 10)
    with pytest.warns(RuntimeWarning, match="may be off by"):
        KarhunenLoeve(Gaussian(1, 0.1), [(0, 1)] * 5, 3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"domain": (1, 0)}, ValueError, "domain must have"),
        ({"domain": (0, 1, 2)}, ValueError, "domain must be"),
        ({"terms": 3, "explained": 0.9}, TypeError, "only one of"),
        ({"explained": 95}, ValueError, "explained must be"),
        ({"terms": 0}, ValueError, "terms must be"),
        ({"terms": 11, "nodes": 10}, ValueError, "at most the number of nodes"),
        ({"nodes": [3, 3]}, ValueError, "nodes must be"),
        ({"nodes": 10**6}, MemoryError, "eigenproblem"),
        ({"points": [0, 1]}, TypeError, "either domain"),
        ({"domain": None, "points": [0, 1], "weights": [1, -1]}, ValueError, "weights must be positive"),
        ({"covariance": lambda x, y: 1.0 * (abs(x - y) < 0.3)}, ValueError, "indefinite"),
        ({"covariance": lambda x, y: 1.0 * (x == y), "terms": 3}, ValueError, "white noise"),
        ({"covariance": lambda x, y: 1.0 * (x == y).all(1), "domain": [(0, 1)] * 2}, ValueError, "white noise"),
        ({"domain": [(0, 1)] * 1000}, ValueError, "at most 32 axes"),
        ({"terms": 2001}, ValueError, "terms must be at most 2,000"),
        ({"covariance": lambda x, y: 0 * x}, ValueError, "positive integral"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        KarhunenLoeve(**{"covariance": Exponential(), "domain": (0, 1), **options})


def test_plots():
    kl, x, y = KarhunenLoeve(Brownian(), (0, 1), 5), np.arange(4), np.arange(3)
    assert (mcx.plot.eigenvalues(kl, ax=Figure().add_subplot()).lines[0].get_ydata() == kl.eigenvalues).all()
    values = np.add.outer(10.0 * x, y)
    assert (mcx.plot.field(values, (x, y), ax=Figure().add_subplot()).collections[0].get_array() == values.T).all()
    assert mcx.plot.field(values, [2, 0, 1], ax=Figure().add_subplot()).lines[3].get_ydata().tolist() == [31, 32, 30]
    corners = mcx.plot.field([1, 2, 3], [[0, 0], [0, 1], [1, 0]], ax=Figure().add_subplot()).collections[0]
    assert corners.get_array().tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="values must have shape"):
        mcx.plot.field(values, (y, x))
    with pytest.raises(ValueError, match="points lie on one line"):
        mcx.plot.field([1, 2, 3], [[0, 5], [1, 6], [2, 7]])


def test_the_example():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "random_inputs.py"))
    exact = example["decay_by_quadrature"]()
    for estimate in example["decay"](mcx.default_rng(1)).values():
        assert abs(estimate.value - exact) < 6 * estimate.stderr
    crude, qmc, multilevel = example["diffusion"](mcx.default_rng(1)).values()
    assert abs(crude.value - qmc.value) < 5 * crude.stderr
    assert abs(multilevel.value - qmc.value) < 5 * multilevel.rmse
    assert qmc.stderr < crude.stderr / 5
