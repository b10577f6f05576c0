"""Copulas against their distribution functions, which mpmath evaluates and differentiates."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx.copulas import Clayton, Frank, Gaussian, Gumbel, Joint, StudentT

N, ALARM = 50_000, 1e-6
CORR = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])
ARCHIMEDEAN = [
    *(Clayton(*given) for given in [(2, 2), (-0.5, 2), (0.3, 4), (-0.3, 4), (40, 3)]),
    *(Gumbel(*given) for given in [(1.05, 2), (2.5, 4), (30, 3)]),
    *(Frank(*given) for given in [(-3, 2), (0.5, 2), (80, 2), (5, 4), (0.01, 3), (80, 3), (-0.69, 3), (-0.2, 4)]),
]
ELLIPTICAL = [Gaussian(CORR), Gaussian(-0.99), StudentT(CORR, 3), StudentT(0.5, 0.2, d=3)]


def exact_cdf(copula, *u):
    theta = mp.mpf(copula.theta)
    if isinstance(copula, Clayton):
        return max(1 + sum(x**-theta - 1 for x in u), 0) ** (-1 / theta)
    if isinstance(copula, Gumbel):
        return mp.exp(-(sum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))
    return -mp.log1p(mp.fprod(mp.expm1(-theta * x) for x in u) / mp.expm1(-theta) ** (len(u) - 1)) / theta


def least_p_value(x, copula):
    """Of the counts below some corners."""
    corners = np.random.default_rng(0).beta(2, 0.7, (12, x.shape[1]))
    with mp.workdps(60):
        probabilities = [
            float(exact_cdf(copula, *map(mp.mpf, c))) for c in [*corners, *np.outer([0.01, 0.5, 0.99], x[0] > 0)]
        ]
    counts = [(x <= c).all(axis=1).sum() for c in [*corners, 0.01, 0.5, 0.99]]
    return (
        2
        * np.minimum(
            stats.binom.cdf(counts, len(x), probabilities),
            stats.binom.sf(np.subtract(counts, 1), len(x), probabilities),
        ).min()
    )


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
def test_the_distribution_function(copula):
    assert least_p_value(copula.sample(N, rng=1), copula) > ALARM


@pytest.mark.parametrize("kind", [Clayton, Gumbel, Frank])
def test_a_slightly_wrong_tau_is_caught(kind):
    assert least_p_value(kind.from_tau(0.44, 3).sample(N, rng=1), kind.from_tau(0.4, 3)) < ALARM


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
def test_the_density(copula):
    for u in copula.sample(1 + (copula.input_dimension < 4), rng=1):
        with mp.workdps(60):
            exact = mp.log(mp.diff(lambda *u: exact_cdf(copula, *u), u.tolist(), [1] * len(u)))
        assert copula.logpdf(u) == pytest.approx(float(exact), abs=1e-10)
    assert copula.pdf(np.full(len(u), 1.5)) == 0


@pytest.mark.parametrize("copula", ARCHIMEDEAN + ELLIPTICAL, ids=repr)
def test_uniform_marginals_and_kendalls_tau(copula):
    x = copula.sample(N, rng=2)
    assert min(stats.chisquare(np.bincount((50 * column).astype(int))).pvalue for column in x.T) > ALARM
    tau = np.broadcast_to(copula.tau, (x.shape[1],) * 2)[0, -1]
    concordant = np.sign(np.diff(x[:, 0]) * np.diff(x[:, -1]))[::2]
    assert stats.binomtest((concordant > 0).sum(), len(concordant), (1 + tau) / 2).pvalue > ALARM


def test_the_elliptical_ones_are_the_marginal_cdfs_of_their_distributions():
    for copula, distribution, marginal in [
        (Gaussian(CORR), stats.multivariate_normal(cov=CORR), stats.norm()),
        (StudentT(CORR, 3), stats.multivariate_t(shape=CORR, df=3), stats.t(3)),
    ]:
        mapped = copula.from_uniforms(np.random.default_rng(1).random((9000, copula.input_dimension)))
        for u in (copula.sample(9000, rng=1), mapped):
            x = marginal.ppf(u)
            squares = (x @ np.linalg.inv(CORR) * x).sum(axis=1) / 3
            radius = stats.chi2(3, scale=1 / 3) if isinstance(copula, Gaussian) else stats.f(3, 3)
            assert stats.kstest(squares, radius.cdf).pvalue > ALARM
            np.testing.assert_allclose(
                copula.logpdf(u), distribution.logpdf(x) - marginal.logpdf(x).sum(axis=1), atol=1e-8
            )


@pytest.mark.parametrize("theta", [-50, -3, 1e-7, 0.5, 1.999, 2, 30, 1e4])
def test_franks_tau(theta):
    with mp.workdps(40):
        debye = mp.quad(lambda t: t / mp.expm1(t), [0, min(theta, 50), theta]) / theta
        assert Frank(theta).tau == pytest.approx(float(1 - 4 / mp.mpf(theta) * (1 - debye)), rel=1e-13)


@pytest.mark.parametrize("kind", [Clayton, Gumbel, Frank])
@settings(max_examples=40)
@given(st.floats(-1, 1, exclude_max=True) | st.floats(-300, -1).map(lambda x: 10**x), st.sampled_from([2, 3, 9]))
def test_every_tau_is_right_or_refused(kind, tau, d):
    if tau < kind._tau_of(kind._min_theta(d)) - 1e-15:
        with pytest.raises(ValueError, match="tau must be at least"):
            kind.from_tau(tau, d)
        return
    copula = kind.from_tau(tau, d)
    assert copula.tau == pytest.approx(tau, abs=1e-12)
    x = copula.sample(2000, rng=1)
    assert stats.kstest(x[:, -1], "uniform").pvalue > ALARM
    assert stats.kendalltau(x[:, 0], x[:, -1]).statistic == pytest.approx(tau, abs=0.08)
    edges = copula.from_uniforms(np.random.default_rng(1).choice([0, 1e-300, 0.5, 1], (200, copula.input_dimension)))
    assert ((edges > 0) & (edges < 1)).all()
    assert tau < 0 or not np.isnan(copula.logpdf(np.concatenate([x[:50], edges]))).any()


def test_the_ends_of_the_ranges():
    u = np.random.default_rng(1).random((5, 4))
    assert (Gumbel(1).from_uniforms(u) == u[:, 2:]).all()
    assert (Clayton(0, 4).from_uniforms(u) == Frank(0, 4).from_uniforms(u)).all()
    assert Clayton(-0.5).tau == pytest.approx(-1 / 3)
    for opposed in (Clayton(-1), Gaussian(-1), Frank.from_tau(-1), StudentT(-1, 2)):
        np.testing.assert_allclose(opposed.sample(99, rng=1).sum(axis=1), 1)
    np.testing.assert_allclose(np.sqrt(Clayton(-0.5, 3).sample(99, rng=1)).sum(axis=1), 2)
    np.testing.assert_allclose(Frank._min_theta(4), -np.log(3 - np.sqrt(3)))
    np.testing.assert_allclose(StudentT.from_tau(CORR / 2 + np.eye(3) / 2, 3).tau, CORR / 2 + np.eye(3) / 2)


def test_any_marginals():
    marginals = [stats.gamma(2), stats.poisson(3), mcx.sampling.Inversion(pdf=lambda x: x, domain=(0, 1))]
    x = Joint(Gumbel(2, 3), marginals).sample(20_000, rng=1)
    assert stats.kstest(x[:, 0], stats.gamma(2).cdf).pvalue > ALARM
    assert stats.kstest(x[:, 2] ** 2, "uniform").pvalue > ALARM
    assert stats.binomtest((x[:, 1] == 2).sum(), len(x), stats.poisson.pmf(2, 3)).pvalue > ALARM
    assert stats.kendalltau(x[:, 0], x[:, 2]).statistic == pytest.approx(0.5, abs=0.02)


def test_normal_marginals_give_the_normal_distribution():
    distribution = Joint(
        Gaussian(CORR), [stats.norm(1, 2), stats.Normal() if hasattr(stats, "Normal") else stats.norm(), stats.norm()]
    )
    x = distribution.sample(50, rng=1)
    np.testing.assert_allclose(
        distribution.logpdf(x), stats.multivariate_normal([1, 0, 0], CORR * np.outer([2, 1, 1], [2, 1, 1])).logpdf(x)
    )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Clayton(-0.6, 3), ValueError, "theta must be at least -0.5 in 3 dimensions"),
        (lambda: Frank(-0.7, 3), ValueError, "theta must be at least -0.693"),
        (lambda: Gumbel(0.9), ValueError, "theta must be at least 1"),
        (lambda: Gumbel(np.inf), ValueError, "theta must"),
        (lambda: Frank(np.nan), ValueError, "theta must"),
        (lambda: Frank(1, 1), ValueError, "d must"),
        (lambda: Clayton.from_tau(1), ValueError, "below 1"),
        (lambda: Clayton(-1).logpdf([0.5, 0.5]), TypeError, "no density"),
        (lambda: Gaussian(1).logpdf([0.5, 0.5]), TypeError, "no density"),
        (lambda: Gaussian(-0.6, 3), ValueError, "corr has a negative eigenvalue"),
        (lambda: Gaussian([[1, 0.2], [0.3, 1]]), ValueError, "corr is not symmetric"),
        (lambda: Gaussian(2 * CORR), ValueError, "ones on its diagonal"),
        (lambda: Gaussian(np.nan), ValueError, "corr must be from"),
        (lambda: Gaussian(CORR, 2), ValueError, "order 2"),
        (lambda: Gaussian.from_tau(-0.4, 3), ValueError, "tau cannot be had"),
        (lambda: Joint(stats.norm(), []), TypeError, "copula must"),
        (lambda: Joint(Gaussian(0), [stats.norm()]), ValueError, "marginals must be 2 distributions"),
        (lambda: Joint(Gaussian(0), [stats.norm(), Gaussian(0)]), TypeError, r"marginals\[1\] needs a quantile"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_density_that_floats_blur_is_reported():
    distribution = mcx.copulas.Joint(mcx.copulas.Gaussian(0.5), [stats.norm()] * 2)
    assert distribution.logpdf([-10, -10]) == pytest.approx(
        stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).logpdf([-10, -10])
    )
    with pytest.warns(RuntimeWarning, match="inexact"):
        distribution.logpdf([10, 10])
    with pytest.warns(RuntimeWarning, match="inexact"):
        mcx.copulas.StudentT(0.5, 0.1).logpdf([1e-20, 1e-20])
    with pytest.warns(RuntimeWarning, match="inexact"):
        mcx.copulas.StudentT(0.5, 3).logpdf([1e-320, 0.5])


@pytest.mark.parametrize(
    ("df", "u"), [(0.1, 1e-12), (0.1, 1 - 1e-12), (2, 1e-200), (2.5, 1e-200), (3, 1e-300), (10, 1e-300), (300, 1e-200)]
)
def test_the_t_density_far_in_a_tail(df, u):
    with mp.workdps(40):
        nu, tail = mp.mpf(df), mp.mpf(min(u, 1 - u))
        # With w = nu / (nu + x**2), the tail is half a regularised incomplete beta function of w.
        log_w = mp.findroot(
            lambda s: mp.log(mp.betainc(nu / 2, 0.5, 0, mp.exp(s), regularized=True) / 2 / tail), 2 * mp.log(tail) / nu
        )
        joint = -mp.log(2 * mp.pi * mp.sqrt(0.75)) - (nu / 2 + 1) * mp.log1p(mp.expm1(-log_w) * 4 / 3)
        marginal = (nu + 1) / 2 * log_w - mp.log(mp.sqrt(nu) * mp.beta(nu / 2, 0.5))
    assert StudentT(0.5, df).logpdf([u, u]) == pytest.approx(float(joint - 2 * marginal), abs=1e-8)


def test_the_least_tau_in_float32():
    assert mcx.copulas.Gaussian.from_tau(np.float32(-1 / 3), 3).input_dimension == 2
