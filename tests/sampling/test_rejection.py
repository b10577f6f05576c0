"""Rejection: the classic problems, bounds that are found or broken, and rates that are hopeless."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx import sampling as s
from tests.sampling.catalogue import bell, first, in_disc, log_bell, parabola, table, tabulated, wavy
from tests.support import kit
from tests.support.helpers import ALL_ONES, Cycle

PI = np.pi


def _wavy_on_its_interval(x):
    return np.where(np.abs(x) <= PI, wavy(x), 0)


def _between_exponentials(x):
    return (1 - np.exp(-3 * x)) * np.exp(-2 * x)


@pytest.mark.parametrize(
    ("build", "reference", "rate"),
    [
        (lambda: s.Box(stats.beta(3, 1.2).pdf, (0, 1), stats.beta(3, 1.2).pdf(2 / 2.2)), stats.beta(3, 1.2), 0.462743),
        (lambda: s.Box(stats.beta(3, 1.2).pdf, (0, 1)), stats.beta(3, 1.2), 0.462743),
        (
            lambda: s.AcceptReject(stats.halfnorm.pdf, stats.expon(), math.sqrt(2 * math.e / PI)),
            stats.halfnorm(),
            0.760173,
        ),
        (lambda: s.Normal("rejection"), stats.norm(), 0.760173),
        (lambda: s.Normal("polar"), stats.norm(), PI / 4),
        (lambda: s.AcceptReject(_wavy_on_its_interval, stats.norm(), 12), tabulated(wavy, -PI, PI), 5.883594391 / 12),
        (
            lambda: s.SecondRejection(stats.expon(scale=1 / 2), stats.expon(scale=1 / 3)),
            tabulated(_between_exponentials, 0, 20),
            3 / 5,
        ),
        (lambda: s.DescendingRun(stats.uniform()), stats.truncexpon(1), 1 - 1 / math.e),
        (lambda: s.Exponential("descending-run"), stats.expon(), 1 - 1 / math.e),
        (lambda: s.RatioOfUniforms(bell), stats.norm(), math.sqrt(PI * math.e) / 4),
        (lambda: s.RatioOfUniforms(stats.cauchy.pdf), stats.cauchy(), PI / 4),
        (
            lambda: s.RatioOfUniforms(stats.expon.pdf, (0, np.inf), rectangle=(1, 0, 2 / math.e)),
            stats.expon(),
            math.e / 4,
        ),
    ],
    ids=range(12),
)
def test_classic_problems_have_their_distributions_and_rates(build, reference, rate):
    sampler = build()
    assert (sampler.proposed, sampler.acceptance_rate) == (0, pytest.approx(rate, abs=0.01))
    kit.assert_fits(sampler.sample(10**6, rng=1), reference)
    assert sampler.acceptance_rate == sampler.accepted / sampler.proposed
    assert abs(sampler.acceptance_rate - rate) < 5 * math.sqrt(rate * (1 - rate) / sampler.proposed)
    if hasattr(sampler, "variates_per_draw") and rate < 0.7:
        assert sampler.variates_per_draw == pytest.approx(4.30026, abs=0.02)


def test_the_constant_follows_from_the_rate():
    for sampler, constant in [
        (s.AcceptReject(_wavy_on_its_interval, stats.norm(), 12), 5.883594391),
        (s.Box(wavy, (-PI, PI)), 5.883594391),
        (s.RatioOfUniforms(wavy, (-PI, PI)), 5.883594391),
    ]:
        sampler.sample(200_000, rng=1)
        assert sampler.normalizing_constant == pytest.approx(constant, rel=0.01)
        assert pickle.loads(pickle.dumps(sampler)).normalizing_constant == sampler.normalizing_constant
    tiny = s.AcceptReject(logpdf=lambda x: log_bell(x) - 1e5, proposal=stats.laplace())
    assert tiny.log_normalizing_constant == pytest.approx(math.log(2 * PI) / 2 - 1e5, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "least", "margin"),
    [
        ({"pdf": _wavy_on_its_interval, "proposal": stats.norm()}, 10.9403, 1e-5),
        ({"pdf": stats.halfnorm.pdf, "proposal": stats.expon()}, math.sqrt(2 * math.e / PI), 1e-6),
        ({"pdf": stats.norm(1e3, 0.1).pdf, "proposal": stats.cauchy(1e3, 0.1)}, math.sqrt(2 * PI / math.e), 1e-6),
        ({"pdf": lambda x: -np.expm1(-x) * np.exp(-x), "proposal": stats.expon()}, 1, 1e-6),
        ({"pdf": lambda x: x**-0.5 * np.exp(-x), "proposal": stats.weibull_min(0.5)}, 2 * math.exp(0.25), 1e-6),
        ({"pmf": stats.binom(10, 0.3).pmf, "proposal": stats.randint(0, 11)}, 11 * stats.binom(10, 0.3).pmf(3), 1e-6),
        ({"pmf": stats.poisson(2).pmf, "proposal": stats.geom(0.5, loc=-1)}, 64 / 3 * math.exp(-2), 1e-6),
        (
            {"pdf": lambda x: bell(x - 0.5).prod(axis=1), "proposal": stats.multivariate_normal(np.zeros(4), 2)},
            (4 * PI) ** 2 * math.exp(0.5),
            0.02,
        ),
    ],
    ids=["wavy", "half-normal", "far", "supremum at infinity", "shared pole", "finite", "unbounded", "four dimensions"],
)
def test_the_bound_that_is_found_is_the_least(arguments, least, margin):
    sampler = s.AcceptReject(**arguments)
    assert least * (1 - 1e-5) <= sampler.bound <= least * (1 + margin)
    assert len(sampler.sample(50_000, rng=1)) == 50_000


@settings(max_examples=25)
@given(st.floats(1, 30), st.floats(1, 30))
def test_a_box_finds_the_mode_of_any_beta(a, b):
    reference = stats.beta(a, b)
    highest = reference.pdf((a - 1) / (a + b - 2)) if a + b > 2 else 1
    assert highest <= s.Box(reference.pdf, (0, 1)).height <= highest * (1 + 1e-6)


@pytest.mark.parametrize("size", [1, 10**4])
@pytest.mark.parametrize("engine", [mcx.engines.PhiloxXoshiro, np.random.PCG64])
def test_a_violated_bound_gives_the_point_and_the_ratio_and_no_sample(size, engine):
    source = engine(1)
    with pytest.raises(ValueError, match="bound=10 is violated") as caught:
        s.AcceptReject(_wavy_on_its_interval, stats.norm(), 10).sample(size, source)
    x, ratio = map(float, re.search(r"x = (\S+), .* is (\S+):", str(caught.value)).groups())
    assert ratio == pytest.approx(wavy(x) / stats.norm.pdf(x)) == pytest.approx(10.9403, abs=1e-4)
    assert source.state == engine(1).state


@pytest.mark.parametrize("squeeze", [None, lambda x: parabola(x) / 2])
def test_a_violation_that_the_search_misses_is_caught_in_drawing(squeeze):
    sampler = s.Box(lambda x: bell(x) + 5 * (np.abs(x - 0.123456) < 2e-6), (0, 1), 1, squeeze=squeeze)
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match=r"height=1 is violated at x = 0.12345.*ratio of 5.99"):
        sampler.sample(10**8, rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_a_squeeze_saves_calls_and_changes_no_value():
    points = []
    sampler = s.Box(lambda x: points.append(len(x)) or bell(x), (-1, 1), 1, squeeze=parabola)
    sampler.sample(rng=1)
    points.clear()
    np.testing.assert_array_equal(sampler.sample(10**5, rng=1), s.Box(bell, (-1, 1), 1).sample(10**5, rng=1))
    assert sum(points) == pytest.approx(sampler.proposed / 6, rel=0.05)


def test_several_dimensions():
    inner = s.AcceptReject(lambda x: bell(x @ [[1, -1], [0, 2]]).prod(axis=1), stats.multivariate_normal([0, 0], 3))
    x = inner.sample((500, 400), rng=1)
    assert x.shape == (500, 400, 2)
    for z in (x.reshape(-1, 2) @ [[1, -1], [0, 2]]).T:
        kit.assert_fits(z, stats.norm())
    ball = s.Box(in_disc, [(-1, 1)] * 3, 1)
    kit.assert_fits(np.linalg.norm(ball.sample(200_000, rng=1), axis=1) ** 3, stats.uniform())
    assert ball.normalizing_constant == pytest.approx(4 * PI / 3, rel=0.01)
    assert ball.sample().shape == (3,)
    simplex = s.AcceptReject(first, stats.dirichlet([1, 1, 1]), 0.5)
    kit.assert_fits(simplex.sample(100_000, rng=1)[:, 0], stats.beta(2, 2))


def test_a_domain_has_a_pair_for_each_side_as_that_of_an_expansion_does():
    domain = [(0, 1), (2, 5)]
    box = pickle.loads(pickle.dumps(s.Box(first, domain, 1)))
    for points in box.sample(10**4, rng=1), mcx.fields.KarhunenLoeve(mcx.fields.Gaussian(), domain, 2).nodes:
        np.testing.assert_allclose(np.column_stack([points.min(axis=0), points.max(axis=0)]), domain, atol=0.05)
    with pytest.raises(TypeError, match="a pair for each axis"):
        s.Box(first, ([0, 0, 0], [1, 1, 1]))


def test_labels_as_a_proposal():
    sampler = s.AcceptReject(pmf=np.char.str_len, proposal=s.Alias([1, 1], ["a", "bbb"]))
    assert (sampler.bound, sampler.pmf("a")) == pytest.approx((6, 0.25))
    assert (sampler.sample(10**5, rng=1) == "a").mean() == pytest.approx(0.25, abs=0.007)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy has no new-style distributions yet")
def test_a_new_style_proposal():
    kit.assert_fits(s.AcceptReject(bell, stats.Normal(mu=0.5, sigma=2)).sample(10**5, rng=1), stats.norm())


def test_the_dual_counts_a_tie_as_its_theorem_does():
    coin = s.Alias([1, 1])
    for dual, probability in ((False, 2 / 3), (True, 1 / 3)):
        sampler = s.SecondRejection(coin, coin, dual=dual)
        assert sampler.pmf(1) == pytest.approx(probability)
        kit.assert_fits(sampler.sample(10**5, rng=1), stats.bernoulli(probability))


def test_the_general_scheme_with_a_random_count():
    """N - 1 is Poisson(1), and S_1 is kept if it is the least: that has the probability exp(-S_1)."""
    least = s.GeneralRejection(stats.poisson(1, loc=1), stats.uniform(), lambda t: t[:, 0] <= t.min(axis=1), first)
    kit.assert_conforms(least.sample(2**19, rng=1), stats.truncexpon(1))
    assert least.variates_per_draw == pytest.approx(2 / (1 - 1 / math.e), rel=0.01)
    with pytest.raises(TypeError, match="give it pdf="):
        least.pdf(0.5)


def test_the_general_scheme_with_several_distributions_and_a_vector_result():
    distributions = [stats.expon(), stats.uniform()]
    pairs = s.GeneralRejection(3, distributions, lambda t: t[:, 1] < bell(t[:, 0] - 1), lambda t: t[:, ::2]).sample(
        10**5, 1
    )
    kit.assert_fits(pairs[:, 0], stats.halfnorm())
    kit.assert_fits(pairs[:, 1], stats.uniform())
    lengths = s.GeneralRejection(
        stats.poisson(2), distributions, lambda t: (t < 9e9).all(axis=1), lambda t: (t > -1).sum(axis=1)
    )
    kit.assert_fits(lengths.sample(10**5, rng=1).astype(int), stats.poisson(2))


@pytest.mark.parametrize(
    "build",
    [
        lambda: s.AcceptReject(bell, stats.norm(), 1e12),
        lambda: s.Box(np.zeros_like, (0, 1), 1),
        lambda: s.SecondRejection(stats.uniform(), stats.uniform(2)),
        lambda: s.RatioOfUniforms(bell, rectangle=(1e6, -1e6, 1e6)),
        lambda: s.GeneralRejection(2, stats.uniform(5), in_disc, first),
    ],
    ids=range(5),
)
def test_a_hopeless_rate_raises(build):
    rng = mcx.default_rng(1)
    with pytest.raises(RuntimeError, match="acceptance rate below min_rate=1e-05"):
        build().sample(10, rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_a_low_rate_can_be_asked_for():
    assert abs(s.Box(bell, (-4e5, 4e5), 1, min_rate=1e-7).sample(rng=1)) < 6


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (s.Normal("polar"), [ALL_ONES]),
        (s.Normal("rejection"), [2**20, ALL_ONES]),
        (s.Exponential("descending-run"), [2**63, 2**62, ALL_ONES]),
        (s.DescendingRun(stats.uniform()), [0]),
        (s.Box(bell, (0, 9), min_rate=1e-3), [ALL_ONES]),
    ],
    ids=repr,
)
def test_a_stuck_engine_raises_rather_than_spins(sampler, words):
    with pytest.raises(RuntimeError):
        sampler.sample(1, mcx.Generator(Cycle(*words)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: s.AcceptReject(proposal=stats.norm()), TypeError, "exactly one of pdf"),
        (lambda: s.AcceptReject(bell), TypeError, "proposal must be"),
        (lambda: s.AcceptReject(bell, stats.norm(), 0), ValueError, "bound must be positive"),
        (lambda: s.AcceptReject(bell, stats.norm(), np.inf), ValueError, "bound"),
        (lambda: s.AcceptReject(bell, stats.norm(), 3, log_bound=1), TypeError, "at most one"),
        (lambda: s.AcceptReject(bell, stats.norm(), min_rate=0), ValueError, "min_rate"),
        (lambda: s.AcceptReject(pmf=bell, proposal=stats.norm()), ValueError, "discrete"),
        (lambda: s.AcceptReject(bell, s.Mixture([0, stats.norm()])), TypeError, "proposal must have a density"),
        (lambda: s.AcceptReject(stats.cauchy.pdf, stats.norm()), ValueError, "no bound holds.*heavier tails"),
        (lambda: s.AcceptReject(stats.expon.pdf, stats.expon(0, 0.99)), ValueError, "no bound holds"),
        (lambda: s.AcceptReject(stats.expon.pdf, stats.expon(0, 0.99), 2).sample(), ValueError, "violated"),
        (lambda: s.AcceptReject(stats.geom(0.1).pmf, stats.poisson(10)), ValueError, "no bound holds"),
        (
            lambda: s.AcceptReject(lambda x: 1 / (1 + x * x).prod(axis=1), stats.multivariate_normal([0, 0])),
            ValueError,
            "no bound",
        ),
        (lambda: s.AcceptReject(lambda x: x < 0, stats.expon()), ValueError, "no mass"),
        (lambda: s.AcceptReject(np.sin, stats.norm(), 99).sample(), ValueError, "negative"),
        (
            lambda: s.AcceptReject(lambda x: bell(x) * np.sqrt(x < 3) / (x < 3), stats.norm(), 3).sample(10**5),
            ValueError,
            r"NaN at x = [3-9]\.",  # at whichever proposal is the first beyond 3
        ),
        (lambda: s.Box(lambda x: x**-0.5, (0, 1)), ValueError, "no height holds.*infinite at x = 0"),
        (lambda: s.Box(bell, (0, np.inf)), ValueError, "domain must be finite"),
        (lambda: s.Box(bell), TypeError, "domain"),
        (lambda: s.Box(bell, (0, 1), 1, squeeze=lambda x: 1 - x * x / 3).sample(), ValueError, "squeeze is above pdf"),
        (lambda: s.RatioOfUniforms(stats.t(0.5).pdf), ValueError, "heavier than the Cauchy"),
        (lambda: s.RatioOfUniforms(stats.gamma(0.5).pdf, (0, np.inf)), ValueError, "unbounded"),
        (lambda: s.RatioOfUniforms(bell, rectangle=(1, -1, 0.8)), ValueError, r"violated at x = 1.41.*ratio of 1.07"),
        (lambda: s.RatioOfUniforms(bell, rectangle=(1, 1)), TypeError, "rectangle"),
        (lambda: s.SecondRejection(stats.norm(), stats.multivariate_normal([0, 0])), ValueError, "z must"),
        (lambda: s.SecondRejection(stats.norm(), stats.norm(), np.log), ValueError, "phi is NaN"),
        (lambda: s.GeneralRejection(stats.norm(), stats.norm(), in_disc, first), ValueError, "count must"),
        (lambda: s.GeneralRejection(2, stats.norm(), in_disc, np.sum), ValueError, "result must return"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_ratio_that_peaks_beyond_the_draws_is_still_bounded():
    assert s.AcceptReject(stats.norm.pdf, stats.norm(0.3, 1.01)).bound == pytest.approx(9.476, rel=1e-3)


def test_counts_keep_their_type():
    sampler = s.AcceptReject(pmf=lambda k: (k + 1) ** -2, proposal=stats.randint(0, 5))
    assert sampler.sample(3).dtype == np.int64
    kit.assert_fits(sampler.sample(10**5, rng=1), table(range(5), np.arange(1.0, 6) ** -2))
