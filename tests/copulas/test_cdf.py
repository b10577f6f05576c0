"""`cdf`, `condition` and `Rotated`, against mpmath, closed forms, SciPy and statsmodels."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mcx
from mcx.copulas import Clayton, Frank, Gaussian, Gumbel, Joint, Rotated, StudentT
from tests.copulas import references
from tests.support.helpers import assert_same_bits

LEVELS = [1e-300, 1e-100, 1e-17, 1e-9, 1e-4, 0.01, 0.3, 0.5, 0.77, 0.99, 1 - 1e-5, 1 - 1e-10]
CORR = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
ARCHIMEDEAN = [
    *(Clayton(1e-12), Clayton(2, 3), Clayton(1e4), Clayton(-0.999), Clayton(-0.3, 3), Clayton(1, 4)),
    *(Gumbel(1 + 1e-9), Gumbel(2), Gumbel(100, 3), Gumbel(1.5, 4)),
    *(Frank(1e-10), Frank(500), Frank(-500), Frank(5, 4), Frank(-0.6, 3)),
]
ORDINARY = [
    *(Clayton(2, 3), Clayton(-0.3, 3), Gumbel(2, 3), Gumbel(1, 3), Frank(6, 3), Frank(-0.6, 3)),
    *(Gaussian(CORR), StudentT(CORR, 3), Rotated(Gumbel(3, 3), flip=[0, 2]), Rotated(StudentT(CORR, 1), flip=1)),
]


def elliptical(df, corr, d=None):
    return Gaussian(corr, d) if df == math.inf else StudentT(corr, df, d)


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
def test_archimedean_copulas_agree_with_mpmath_in_every_corner(copula):
    rng, d, compared = np.random.default_rng(1), len(copula.sample()), 0
    for trial in range(10):
        near = np.clip(rng.choice(LEVELS) * (1 + rng.normal(size=d) / max(abs(copula.theta), 10)), 0, 1 - 1e-12)
        u, flip = rng.choice(LEVELS, d) if trial % 2 else near, np.flatnonzero(rng.random(d) < 0.5).tolist()
        rotated = Rotated(copula, flip=flip)
        assert rotated.cdf(u) == pytest.approx(references.conditional_cdf(copula, u, flip), rel=1e-8, abs=1e-290)
        if (log_density := rotated.logpdf(u)) > -300:
            observed = rng.permutation(d)[: rng.integers(1, d)].tolist()
            found = rotated.condition({k: u[k] for k in observed}).cdf(np.delete(u, observed))
            assert found == pytest.approx(references.conditional_cdf(copula, u, flip, observed), rel=1e-8, abs=1e-290)
            assert log_density == pytest.approx(references.log_density(copula, u, flip), abs=1e-8)
            compared += 1
    assert compared


@pytest.mark.parametrize("df", [math.inf, 0.1, 1, 4.5, 30])
@pytest.mark.parametrize(
    ("rho", "u", "v"),
    [(0.5, 1e-250, 1e-250), (-0.7, 1e-9, 0.3), (0.99999, 1e-20, 2e-20), (-0.999, 1e-6, 1 - 1e-6), (0.2, 0.5, 0.6)],
)
def test_bivariate_elliptical_copulas_agree_with_mpmath(df, rho, u, v):
    copula = elliptical(df, rho)
    assert copula.cdf([u, v]) == pytest.approx(references.elliptical_cdf(df, rho, u, v), rel=1e-8, abs=0)
    h = references.elliptical_h_function(df, rho, u, v)
    assert copula.condition({0: u}).cdf(v) == pytest.approx(h, rel=1e-8, abs=0)


@pytest.mark.parametrize(("d", "tolerance"), [(3, 2e-5), (8, 2e-3), (30, 5e-3)])
@pytest.mark.parametrize(("rho", "level"), [(0.3, 0.9), (0.5, 1e-3), (0.1, 1e-12), (0.9, 1e-50)])
def test_the_gaussian_cdf_keeps_its_digits_in_the_tails(d, tolerance, rho, level):
    """With equal correlations, the components are independent given one common normal."""
    u, z = level * np.linspace(0.7, 1.1, d), np.arange(-45, 45, 0.01)
    given_z = special.log_ndtr((special.ndtri(u)[:, None] - rho**0.5 * z) / (1 - rho) ** 0.5).sum(axis=0)
    exact = 0.01 * np.exp(special.logsumexp(stats.norm.logpdf(z) + given_z))
    assert Gaussian(rho, d).cdf(u) == pytest.approx(exact, rel=tolerance, abs=0)


@pytest.mark.parametrize("df", [math.inf, 0.1, 3, 1e200])
def test_the_orthant_of_three_components_has_a_closed_form(df):
    exact = 1 / 8 + np.arcsin(CORR[np.triu_indices(3, 1)]).sum() / (4 * np.pi)
    assert elliptical(df, CORR).cdf([0.5] * 3) == pytest.approx(exact, rel=2e-5)


@pytest.mark.parametrize(("df", "level"), [(0.1, 1e-200), (3, 1e-100), (30, 1e-30), (4, 0.2)])
def test_the_t_cdf_of_three_components_agrees_with_that_of_two_if_the_third_repeats_one(df, level):
    corr = np.array([[1, 0.4, 0.4], [0.4, 1, 1], [0.4, 1, 1]])
    exact = references.elliptical_cdf(df, 0.4, level, 2 * level)
    assert StudentT(corr, df).cdf([level, 3 * level, 2 * level]) == pytest.approx(exact, rel=1e-3, abs=0)


def test_scipy_agrees():
    u = np.array([0.3, 0.6, 0.8])
    normal, t = stats.multivariate_normal(cov=CORR, seed=1), stats.multivariate_t(shape=CORR, df=4, seed=1)
    assert Gaussian(CORR).cdf(u) == pytest.approx(normal.cdf(special.ndtri(u)), abs=1e-4)
    assert StudentT(CORR, 4).cdf(u) == pytest.approx(t.cdf(special.stdtrit(4, u), maxpts=10**5), abs=1e-4)


@pytest.mark.parametrize("family", [Clayton, Gumbel, Frank])
@pytest.mark.parametrize("d", [2, 4])
def test_statsmodels_agrees(family, d):
    theirs = getattr(pytest.importorskip("statsmodels.distributions.copula.api"), f"{family.__name__}Copula")(3.0, d)
    u = np.random.default_rng(1).random((50, d))
    np.testing.assert_allclose(family(3, d).cdf(u), theirs.cdf(u), rtol=1e-10)
    if d == 2:
        slopes = (theirs.cdf(u + np.array([1e-6, 0])) - theirs.cdf(u - np.array([1e-6, 0]))) / 2e-6
        np.testing.assert_allclose([family(3).condition({0: a}).cdf(b) for a, b in u], slopes, atol=1e-7)


@pytest.mark.parametrize(
    ("copula", "bound"),
    [
        *((copula, np.minimum) for copula in (Clayton(1e17), Gumbel(1e17), Frank(1e17), Gaussian(1), StudentT(1, 2))),
        *((copula, lambda u, v: np.maximum(u + v - 1, 0)) for copula in (Clayton(-1), Frank(-1e17), Gaussian(-1))),
        (Rotated(Gumbel(1e17), 90), lambda u, v: np.maximum(u + v - 1, 0)),
        (Rotated(Clayton(-1)), lambda u, v: np.maximum(u + v - 1, 0)),
        *((copula, np.multiply) for copula in (Clayton(0), Gumbel(1), Frank(0), Gaussian(0), Rotated(Frank(1e-29)))),
    ],
)
def test_the_extreme_parameters_give_the_frechet_bounds_and_independence(copula, bound):
    u = np.random.default_rng(1).random((200, 2))
    np.testing.assert_allclose(copula.cdf(u), bound(*u.T), atol=1e-13)
    if bound is not np.multiply:
        wanted = 0.3 if bound is np.minimum else 0.7
        np.testing.assert_allclose(copula.condition({0: 0.3}).sample(5, rng=1), wanted, rtol=1e-12)
        assert copula.condition({0: 0.3}).cdf([wanted - 0.01, wanted + 0.01]).tolist() == [0, 1]


@pytest.mark.parametrize("copula", ORDINARY, ids=repr)
def test_margins_shapes_and_draws_agree_with_the_cdf(copula):
    assert copula.cdf([[0, 0.5, 0.5], [-1, 2, 2], [1, 1, np.inf]]).tolist() == [0, 0, 1]
    # SciPy 1.13's t quantile at df = 3 is itself off by up to 1.3e-10 in probability.
    tolerance = 2e-10 if isinstance(copula, StudentT) else 1e-11
    np.testing.assert_allclose(copula.cdf(np.where(np.eye(3), 1e-20, 1)), 1e-20, rtol=tolerance)
    assert copula.cdf(np.empty((2, 0, 3))).shape == (2, 0)
    corner, draws = np.array([0.4, 0.7, 0.55]), copula.sample(200_000, rng=1)
    hits = int((draws <= corner).all(axis=1).sum())
    assert stats.binomtest(hits, len(draws), copula.cdf(corner)).pvalue > 1e-5
    assert stats.binomtest(hits, len(draws), 1.1 * copula.cdf(corner)).pvalue < 1e-5


@pytest.mark.parametrize("copula", ORDINARY, ids=repr)
def test_conditional_draws_follow_the_conditional_cdf_and_density(copula):
    rest, corner = copula.condition({1: 0.2}), np.array([0.45, 0.6])
    draws = rest.sample(50_000, rng=1)
    hits = int((draws <= corner).all(axis=1).sum())
    assert stats.binomtest(hits, len(draws), rest.cdf(corner)).pvalue > 1e-5
    assert (
        stats.binomtest(hits, len(draws), copula.condition({1: 0.3}).cdf(corner)).pvalue < 1e-3 or copula is ORDINARY[3]
    )
    corners = corner + 1e-3 * np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])
    assert rest.cdf(corners) @ [1, 1, -1, -1] / 4e-6 == pytest.approx(rest.pdf(corner), rel=1e-3)
    assert rest.pdf(corner) == pytest.approx(copula.pdf([0.45, 0.2, 0.6]))

    last, q = copula.condition({-1: 0.35, 0: 0.6}), np.array([1e-12, 0.01, 0.5, 0.99])
    np.testing.assert_allclose(last.cdf(last.ppf(q)), q, rtol=1e-6)
    assert np.diff(last.cdf([0.399, 0.401]))[0] / 0.002 == pytest.approx(last.pdf(0.4), rel=1e-3)
    assert mcx.expect(lambda x: last.cdf(x), last, 2**12, method="qmc", rng=1).value == pytest.approx(0.5, abs=1e-4)


@settings(max_examples=60)
@given(
    family=st.sampled_from([Clayton, Gumbel, Frank, Gaussian]),
    tau=st.floats(0.001, 0.999),
    degrees=st.sampled_from([0, 90, 180, 270]),
    u=st.floats(1e-200, 1 - 1e-12),
    q=st.floats(1e-50, 1 - 1e-9),
)
def test_the_inverse_h_function_inverts_the_h_function(family, tau, degrees, u, q):
    second = Rotated(family.from_tau(tau), degrees).condition({0: u})
    v = second.ppf(q)
    below, above = second.cdf([v * (1 - 1e-10), v * (1 + 1e-10)])
    assert below <= q * (1 + 1e-8) or v < 1e-300
    assert above >= q * (1 - 1e-8)


@pytest.mark.parametrize(("degrees", "flipped"), [(0, [0, 0]), (90, [1, 0]), (180, [1, 1]), (270, [0, 1])])
def test_a_rotation_reflects_the_draws_and_the_density(degrees, flipped):
    plain, rotated = Clayton(3), Rotated(Clayton(3), degrees)
    u, reflected = plain.sample(1000, rng=1), rotated.sample(1000, rng=1)
    assert_same_bits(reflected, np.where(flipped, 1 - u, u))
    np.testing.assert_allclose(rotated.logpdf(reflected), plain.logpdf(u), atol=1e-9)
    assert rotated.tau == pytest.approx(stats.kendalltau(*reflected.T).statistic, abs=0.05)
    assert Rotated(rotated, degrees).cdf([0.2, 0.6]) == plain.cdf([0.2, 0.6])


def test_labels_and_pickles():
    pd = pytest.importorskip("pandas")
    copula = StudentT(pd.DataFrame(CORR, [*"abc"], [*"abc"]), 5)
    rotated = Rotated(copula, flip="b")
    np.testing.assert_allclose(rotated.tau[1], [-1, 1, -1] * copula.tau[1])
    assert rotated.cdf(pd.Series({"c": 1, "b": 0.2, "a": 0.3})) == pytest.approx(0.3 - copula.cdf([0.3, 0.8, 1]))
    joint = Joint(rotated, [stats.norm()] * 3)
    for thing in (rotated, rotated.condition({"a": 0.3}), joint.condition(pd.Series({"c": 1.5}))):
        stored = pickle.dumps(thing)
        assert not re.search(rb"mcx[.a-z]*\._", stored)
        assert_same_bits(pickle.loads(stored).sample(3, rng=1), thing.sample(3, rng=1))
    assert rotated.condition({"a": 0.3}).cdf(pd.Series({"c": 1, "b": 0.2})) == rotated.condition({0: 0.3}).cdf([0.2, 1])
    assert copula.cdf(np.ma.masked_equal([[0.5, 0.5, 0], [1, 1, 1]], 0)).tolist() == [None, 1]


def test_a_joint_of_normals_is_conditioned_as_a_multivariate_normal():
    joint, x = Joint(Gaussian(CORR), [stats.norm(1, 2), stats.norm(), stats.norm()]), np.array([[0.3, -4], [2, 1]])
    same = mcx.multivariate.Normal([1, 0, 0], CORR * np.outer([2, 1, 1], [2, 1, 1])).condition({1: -3.0})
    rest = joint.condition({1: -3.0})
    np.testing.assert_allclose(rest.logpdf(x), same.logpdf(x), rtol=1e-10)
    np.testing.assert_allclose(rest.cdf(x), stats.multivariate_normal(same.mean, same.cov).cdf(x), atol=1e-5)
    assert stats.kstest(same.whiten(rest.sample(20_000, rng=1)).ravel(), "norm").pvalue > 1e-5
    counts = Joint(Clayton(2), [stats.poisson(3), stats.expon()])
    assert counts.cdf([2.5, 1]) == Clayton(2).cdf([stats.poisson(3).cdf(2), stats.expon.cdf(1)])


def test_a_cdf_whose_terms_cancel_says_so():
    with pytest.warns(RuntimeWarning, match="fewer than six correct digits"):
        assert Rotated(Frank(1, 8)).cdf([1e-4] * 8) < 1e-15


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Clayton(2).cdf([0.5, np.nan]), ValueError, "x contains NaN"),
        (lambda: Clayton(2).cdf([0.5] * 3), ValueError, r"x must end with the shape of one draw, \(2,\)"),
        (lambda: Clayton(2).condition({0: 0}), ValueError, "strictly between 0 and 1, but component 0 is 0"),
        (lambda: Clayton(2).condition({0: np.nan}), ValueError, r"observed\[0\]"),
        (lambda: Clayton(2).condition({2: 0.5}), ValueError, "index 2"),
        (lambda: Clayton(2).condition({0: 0.5, 1: 0.5}), ValueError, "leave at least one"),
        (lambda: Clayton(2).condition([0.5]), TypeError, "observed must be a dict"),
        (lambda: Clayton(-0.4, 3).condition({0: 0.01, 1: 0.01}), ValueError, "impossible"),
        (lambda: Gaussian(1, 3).condition({0: 0.1, 1: 0.2}), ValueError, "impossible"),
        (lambda: Clayton(2, 3).condition({0: 0.5}).ppf(0.5), TypeError, "no ppf"),
        (lambda: Rotated(Clayton(2, 17)).cdf([0.5] * 17), ValueError, "at most 16 flipped"),
        (lambda: Rotated(Clayton(2), 45), ValueError, "degrees must be"),
        (lambda: Rotated(Clayton(2, 3), 90), ValueError, "flip="),
        (lambda: Rotated(Clayton(2), 90, flip=0), TypeError, "only one of"),
        (lambda: Rotated(Clayton(2), flip=[True, False]), TypeError, "not booleans"),
        (lambda: Rotated(Clayton(2), flip=[0, -2]), ValueError, "twice"),
        (lambda: Rotated(Clayton), TypeError, "copula must be"),
        (lambda: Joint(Clayton(2), [stats.expon()] * 2).condition({0: -1}), ValueError, "CDF is 0"),
        (
            lambda: Joint(Clayton(2), [mcx.sampling.Tabulated(range(4), [1, 0, 0, 1])] * 2).condition({0: 1.5}),
            ValueError,
            "no density",
        ),
        (lambda: Joint(Clayton(2), [stats.poisson(2)] * 2).condition({0: 1}), TypeError, "has atoms"),
    ],
)
def test_bad_calls_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
