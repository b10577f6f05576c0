"""The normal and Student's t distributions, against SciPy, closed forms and exact arithmetic."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

import mcx
from mcx.multivariate import Normal, StudentT
from tests.support import references
from tests.support.helpers import assert_same_bits, output_of

N, ALARM = 200_000, 1e-6
MEAN = np.array([1.0, -2, 30, 0])
COV = np.array([[4, 1.2, -0.5, 0.3], [1.2, 1, 0.1, 0], [-0.5, 0.1, 2, 0.9], [0.3, 0, 0.9, 1.5]])
THIN = np.array([[1, 0], [2, 1], [0, 0], [1, -3.0]])
FORMS = {
    "cholesky": {"cov": COV},
    "spectral": {"cov": COV, "method": "spectral"},
    "precision": {"precision": np.linalg.inv(COV)},
    "sparse precision": {"precision": sparse.csr_array(np.linalg.inv(COV)), "method": "spectral"},
    "wide factor": {"factor": np.tile(np.linalg.cholesky(COV), 4) / 2},
    "frame": {"cov": pd.DataFrame(COV)},
}


def worst_score(x, mean, cov):
    """The greatest error of a sample's means and covariances, in the standard errors of a normal distribution."""
    variances = cov.diagonal()
    products = ((x - mean).T @ (x - mean) / len(x) - cov) / np.sqrt(np.outer(variances, variances) + cov**2)
    return np.sqrt(len(x)) * max(np.abs(products).max(), np.abs((x - mean).mean(axis=0) / np.sqrt(variances)).max())


@pytest.mark.parametrize("form", FORMS)
def test_the_normal_distribution(form):
    distribution = Normal(MEAN, **FORMS[form])
    x = distribution.sample(N, rng=1)
    assert worst_score(x, MEAN, COV) < 5 < worst_score(x, MEAN, 1.03 * COV)
    assert stats.kstest(np.square(distribution.whiten(x[:20_000])).sum(axis=1), stats.chi2(4).cdf).pvalue > ALARM
    np.testing.assert_allclose(distribution.logpdf(x[:9]), stats.multivariate_normal(MEAN, COV).logpdf(x[:9]))
    np.testing.assert_allclose(distribution.from_normals(mcx.default_rng(1).standard_normal((9, 4))), x[:9])


def test_the_factors():
    np.testing.assert_allclose(Normal(0, **FORMS["precision"]).factor, np.linalg.cholesky(COV), atol=1e-14)
    axes = Normal(0, COV, method="spectral").factor
    np.testing.assert_allclose(axes.T @ axes, np.diag(np.linalg.eigvalsh(COV)[::-1]), atol=1e-14)
    assert_same_bits(Normal(0, factor=THIN).factor, THIN)


@pytest.mark.parametrize("method", ["cholesky", "spectral"])
@settings(max_examples=40)
@given(st.integers(1, 12), st.integers(0, 12), st.integers(-120, 120), st.integers(0, 20), st.integers(0, 99))
def test_any_rank_at_any_scale(method, d, k, size, spread, seed):
    data = np.random.default_rng(seed)
    scales = 10.0 ** (size + data.uniform(-spread, spread, d))
    root = data.normal(size=(d, k))
    distribution = Normal(3 * scales, root @ root.T * np.outer(scales, scales), method=method)
    assert distribution.rank == distribution.input_dimension == min(d, k)
    np.testing.assert_allclose(distribution.cov / np.outer(scales, scales), root @ root.T, atol=1e-12)
    x = distribution.sample((2, 3), rng=1)
    np.testing.assert_allclose(distribution.from_normals(distribution.whiten(x)) / scales, x / scales, atol=1e-11)
    assert np.isfinite(distribution.logpdf(x)).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int64])
def test_a_singular_distribution(dtype):
    cov = THIN @ THIN.T / (1 if dtype is np.int64 else 7)
    distribution = Normal(MEAN, cov.astype(dtype))
    x = distribution.sample(N, rng=1)
    assert distribution.rank == 2
    assert (x[:, 2] == 30).all()
    assert worst_score(x[:, [0, 1, 3]], MEAN[[0, 1, 3]], cov[np.ix_([0, 1, 3], [0, 1, 3])]) < 5
    near = Normal(MEAN, cov).sample(5, rng=1)
    np.testing.assert_allclose(distribution.logpdf(near), stats.multivariate_normal(MEAN, cov, True).logpdf(near), 1e-5)
    assert (distribution.logpdf(near[0] + 1e-3 * np.eye(4)) == -np.inf).all()


def test_draws_do_not_depend_on_blas():
    script = """
        import mcx, numpy as np
        equal, two = np.eye(12) * 0.7 + 0.3, np.kron(np.eye(3), np.ones((4, 4)))
        normals = [mcx.multivariate.Normal(0, c, method=m) for c in (equal, two) for m in ("cholesky", "spectral")]
        print(*np.ravel([normal.sample(rng=1) for normal in normals]))
    """
    first, second = (
        np.array(output_of(script, **kernel).split(), float) for kernel in ({}, {"OPENBLAS_CORETYPE": "Nehalem"})
    )
    np.testing.assert_allclose(first, second, atol=1e-12)


@pytest.mark.parametrize("observed", [{2: 31.5}, {-1: 2, 0: 0}, pd.Series({1: -1.0})])
def test_conditioning(observed):
    z = [key % 4 for key in dict(observed)]
    y = [j for j in range(4) if j not in z]
    gain = COV[np.ix_(y, z)] @ np.linalg.inv(COV[np.ix_(z, z)])
    mean = MEAN[y] + gain @ ([*dict(observed).values()] - MEAN[z])
    cov = COV[np.ix_(y, y)] - gain @ COV[np.ix_(z, y)]
    joint = Normal(MEAN, COV)
    distribution = joint.condition(observed)
    np.testing.assert_allclose(distribution.mean, mean, atol=1e-14)
    np.testing.assert_allclose(distribution.cov, cov, atol=1e-14)
    assert (distribution.indices.tolist(), distribution.input_dimension) == (y, len(y))
    assert worst_score(distribution.sample(N, rng=1), mean, cov) < 5
    assert worst_score(distribution.correct(joint.sample(N, rng=2)), mean, cov) < 5
    np.testing.assert_allclose(distribution.logpdf(mean + 1), stats.multivariate_normal(mean, cov).logpdf(mean + 1))
    np.testing.assert_allclose(
        distribution.condition({0: 5}).mean, joint.condition({**observed, y[0]: 5}).mean, atol=1e-14
    )
    np.testing.assert_allclose(joint.condition({}).cov, COV, atol=1e-14)


def test_conditioning_a_singular_or_narrow_distribution():
    distribution = Normal(MEAN, THIN @ THIN.T)
    fixed = distribution.condition({0: 2, 1: 1, 2: 30})
    assert fixed.rank == 0
    np.testing.assert_allclose(fixed.sample(3, rng=1), [[-2]] * 3)
    assert mcx.expect(lambda x: x[:, 0], fixed, 64, method="qmc", rng=1).value == pytest.approx(-2)
    for impossible in ({2: 30.001}, {0: 2, 1: 1, 3: 0}):
        with pytest.raises(ValueError, match="observed is impossible"):
            distribution.condition(impossible)
    rho = 1 - 2.0**-30
    narrow = Normal(0, [[1e-200, rho], [rho, 1e200]]).condition({0: 1e-100})
    assert [narrow.mean[0], narrow.cov[0, 0]] == pytest.approx([1e100 * rho, 1e200 * (1 - rho) * (1 + rho)], rel=1e-5)


@pytest.mark.parametrize("df", [0.1, 1, 4.5, 1e30])
def test_students_t(df):
    distribution = StudentT(MEAN, COV, df)
    radius = references.f(4, df) if df < 100 else stats.chi2(4, scale=1 / 4)
    for x in (
        distribution.sample(40_000, rng=1),
        distribution.from_uniforms(np.random.default_rng(1).random((10_000, 5))),
    ):
        squares = np.square(distribution.whiten(x)).mean(axis=1)
        assert stats.kstest(squares, radius.cdf).pvalue > ALARM
        assert stats.kstest((x[:, 0] - 1) / 2, stats.t(min(df, 1e9)).cdf).pvalue > ALARM
    assert df < 1 or stats.kstest(squares * 1.3, radius.cdf).pvalue < ALARM
    with mp.workdps(60):
        nu, square = mp.mpf(df), mp.mpf((x[0] - MEAN) @ np.linalg.solve(COV, x[0] - MEAN))
        exact = mp.log((nu / 2 + 1) * nu / 2 / (mp.pi * nu) ** 2) - (nu / 2 + 2) * mp.log1p(square / nu)
    assert distribution.logpdf(x[0]) == pytest.approx(float(exact) - np.linalg.slogdet(COV)[1] / 2)


def test_a_conditional_t_is_the_ratio_of_densities():
    x = np.array([0.5, 1, 28, 3])
    ratio = stats.multivariate_t(MEAN, COV, 3).logpdf(x) - stats.multivariate_t(MEAN[2:], COV[2:, 2:], 3).logpdf(x[2:])
    assert StudentT(MEAN, COV, 3).condition({2: 28, 3: 3}).logpdf(x[:2]) == pytest.approx(ratio)


@pytest.mark.parametrize("scale", [1e-250, 1e-12, 1, 1e12, 1e250])
@pytest.mark.parametrize("name", ["cov", "precision"])
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.5], [0.499, 1]], "is not symmetric"),
        ([[1, 1.001], [1.001, 1]], "has a negative eigenvalue"),
        ([[1, 0], [0, -1e-3]], "has a negative eigenvalue"),
        ([[1e-12, 2e-6], [2e-6, 1]], "has a negative eigenvalue"),
        ([[1e12, 0, 0], [0, 1, 2], [0, 2, 1]], "has a negative eigenvalue"),
        ([[1e12, 0, 0], [0, 1, 0.5], [0, -0.5, 1]], "is not symmetric"),
    ],
)
def test_what_is_no_covariance_is_refused_at_any_scale(scale, name, matrix, cause):
    with pytest.raises(ValueError, match=f"{name} {cause}"):
        Normal(0, **{name: scale * np.array(matrix)})


def test_float32_hides_no_negative_variance():
    with pytest.raises(ValueError, match="negative eigenvalue"):
        Normal(0, np.array([[1e7, 0], [0, -1]], np.float32))


def test_a_covariance_that_is_left_from_a_subtraction_is_accepted():
    t = np.linspace(0, 1, 60)
    prior = np.exp(-(np.subtract.outer(t, t) ** 2) / 0.02)
    posterior = prior - prior[:, ::10] @ np.linalg.solve(prior[::10, ::10], prior[::10])
    np.testing.assert_allclose(Normal(0, posterior).cov, posterior, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Normal(0), TypeError, "exactly one of cov"),
        (lambda: Normal([0, 0], COV), ValueError, "mean must"),
        (lambda: Normal(np.nan, COV), ValueError, "mean contains NaN"),
        (lambda: Normal(0, [1, 2]), ValueError, "cov must be a square"),
        (lambda: Normal(0, [[np.inf]]), ValueError, "cov contains"),
        (lambda: Normal(0, COV * 1j), TypeError, "cov must hold real"),
        (lambda: Normal(0, COV, method="svd"), ValueError, "method must"),
        (lambda: Normal(0, factor=[1, 2]), ValueError, "factor must"),
        (lambda: Normal(0, precision=np.ones((2, 2))), ValueError, "precision is singular"),
        (lambda: Normal(0, COV).condition([1, 2]), TypeError, "observed must be a dict"),
        (lambda: Normal(0, COV).condition({4: 1}), ValueError, "index 4"),
        (lambda: Normal(0, COV).condition({3: 1, -1: 1}), ValueError, "twice"),
        (lambda: Normal(0, COV).condition({0: np.nan}), ValueError, r"observed\[0\] must"),
        (lambda: Normal(0, 1).condition({0: 1}), ValueError, "leave at least one"),
        (lambda: Normal(0, COV).whiten([1, 2]), ValueError, "x must have a last axis of length 4"),
        (lambda: Normal(0, COV).from_uniforms([0, 0, 0, 2]), ValueError, "u must be from 0 to 1"),
        (lambda: StudentT(0, COV), TypeError, "df must"),
        (lambda: StudentT(0, COV, 0.01), ValueError, "df must"),
        (lambda: StudentT(0, factor=[[1e299]], df=0.1).sample(99, rng=1), OverflowError, "df is too small"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
