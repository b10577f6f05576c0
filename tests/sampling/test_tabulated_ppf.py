"""The tables that stand in for a slow ppf in an estimator."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mcx
from mcx import sampling
from mcx._parallel.resuming import RunArguments
from mcx.estimators._spaces import Drawn, distribution_from
from mcx.sampling._inversion.from_ppf import TabulatedPpf

_RANDOM = np.random.default_rng(0)
_TAILS = np.append(1 - (1 - 2 ** -_RANDOM.uniform(1, 53, 400)), 2.0 ** -np.arange(1, 54))
LEVELS = np.concatenate([_RANDOM.random(1500), _TAILS, 1 - _TAILS])
CONTINUOUS = {
    "gamma": stats.gamma(2.5),
    "a steep pole": stats.gamma(0.05),
    "two poles": stats.beta(0.1, 0.2),
    "t": stats.t(5),
    "no mean": stats.pareto(0.5),
    "far from 0": stats.gamma(3, 1e9),
    "a kink": stats.triang(0.3),
    "a gap": stats.rv_histogram(([1, 0, 2], [0, 1, 5, 6]), density=False)(),
    "truncated": sampling.Truncated(stats.gamma(2), 1, 4),
    "mirrored": sampling.LocationScale(stats.gamma(2), 1, -2),
}


class Counted:
    def __init__(self, function):
        self.function, self.count = function, 0

    def __call__(self, u):
        self.count += len(u)
        return self.function(u)


def _assert_quantiles_of_nearby_levels(x, u, ppf, tolerances=3):
    tail = np.minimum(u, 1 - u)
    slack = tolerances * np.minimum(2.0**-37 * np.sqrt(tail), 2.0**-30 * tail)
    # The levels themselves are rounded, so the slope comes from a wider interval.
    wide = np.minimum(np.maximum(slack, 2.0**-50), tail / 2)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        exact, rise = ppf(u), np.abs(ppf(u + wide) - ppf(u - wide))
        is_close = np.abs(x - exact) <= rise * slack / (2 * wide) + 16 * np.spacing(np.abs(exact))
    assert (is_close | (x == exact)).all(), u[~is_close & (x != exact)]


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_table_agrees_with_the_ppf_out_to_the_last_float(name):
    sampler = distribution_from("distribution", CONTINUOUS[name])
    ppf = Counted(sampler._ppf)
    table = TabulatedPpf(ppf, sampler._bounds)
    with warnings.catch_warnings(action="ignore"):
        _assert_quantiles_of_nearby_levels(table(LEVELS), LEVELS, sampler._ppf)
    built = ppf.count
    table(LEVELS[:1500])
    assert built < 20_000
    assert ppf.count - built < 50


@settings(max_examples=15, deadline=None)
@given(st.floats(0.02, 300), st.floats(0.01, 0.99), st.floats(-9, 1))
def test_a_jump_is_found_wherever_it_lies(shape, place, log_size):
    def ppf(u):
        return special.gammaincinv(shape, u) + 10**log_size * (u > place)

    u = np.concatenate([LEVELS[::10], place + np.linspace(-0.009, 0.009, 200)])
    # A jump of a few times the tolerance can hide between the checks.
    _assert_quantiles_of_nearby_levels(TabulatedPpf(ppf, (0, np.inf))(u), u, ppf, tolerances=50)


def test_the_errors_cancel_in_a_mean():
    u = (np.arange(2**16) + 0.5) / 2**16
    errors = TabulatedPpf(lambda u: -np.log1p(-u), (0, np.inf))(u) + np.log1p(-u)
    assert abs(errors.mean()) < 0.05 * np.abs(errors).mean() < 1e-12


def test_a_value_does_not_depend_on_the_others():
    one, other = (TabulatedPpf(stats.t(3).ppf, (-np.inf, np.inf)) for _ in range(2))
    assert [one(u)[0] for u in LEVELS[::20, None]] == other(LEVELS[::20]).tolist()
    assert one(LEVELS[:0]).shape == (0,)


def test_a_noisy_ppf_is_used_as_it_is():
    ppf = Counted(lambda u: u * (1 + 1e-6 * np.sin(1e13 * u)))
    x = TabulatedPpf(ppf, (0, 2))(LEVELS[:1500])
    assert ppf.count < 11_000
    np.testing.assert_allclose(x, ppf(LEVELS[:1500]), rtol=1e-11)


def test_a_ppf_that_fails_far_out_fails_only_for_a_point_there():
    def ppf(u):
        if u.min() < 1e-5:
            warnings.warn("far out", stacklevel=1)
            raise ValueError("too far")
        return np.sqrt(u)

    table = TabulatedPpf(ppf, (0, 1))
    assert table(np.array([0.25])) == 0.5
    with pytest.raises(ValueError, match="too far"), pytest.warns(UserWarning, match="far out"):
        table(np.array([1e-6]))


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3),
        stats.binom(2, 0.5),
        stats.binom(20, 0.3, 0.1),
        stats.randint(-1500, 1500),
        stats.randint(0, 10**6),
        stats.geom(0.01),
        sampling.Binomial(9, 0.4),
        sampling.LocationScale(stats.poisson(4), 0, 0.3),
    ],
)
def test_a_discrete_distribution_keeps_exactly_its_values(distribution):
    sampler = distribution_from("distribution", distribution)
    u = np.append(LEVELS[:1500], [2.0**-53, 1e-9, 0.25, 0.5, 0.75, 1 - 1e-9])[:, None]
    np.testing.assert_array_equal(Drawn("", sampler).at(u).x, sampler._from_uniforms(u), strict=True)


@pytest.mark.parametrize("planned_n", [0, np.inf])
def test_each_component_of_a_list_keeps_its_own_column(planned_n):
    pair, t = stats.multivariate_normal([1, 2]), stats.t(4)
    normals = stats.norm(), stats.norm(3, 2), stats.norm(-1)
    listed = [normals[0], t, pair, pair, stats.gamma(2), stats.gamma(2), stats.gamma(2, 1), normals[1], t, normals[2]]
    for chosen in (listed, normals, [t, t], [pair], [stats.poisson(2)] * 2, [stats.uniform(), stats.expon(1)]):
        space = Drawn("", distribution_from("distribution", chosen))
        space.planned_n, u = planned_n, _RANDOM.random((50, space.dimension))
        parts, columns = [distribution_from("", each) for each in chosen], iter(u.T)
        own = [part._from_uniforms(np.column_stack([next(columns) for _ in range(part._inputs)])) for part in parts]
        expected = np.column_stack(own).astype(float)
        np.testing.assert_allclose(space.at(u).x, expected, rtol=0, atol=1e-8 * bool(planned_n), strict=True)


class Gamma(type(stats.gamma)):
    count = 0

    def _ppf(self, q, a):
        Gamma.count += np.size(q)
        return super()._ppf(q, a)


SLOW = Gamma(a=0, name="counted")(2.5)


def _total(x):
    return x.reshape(len(x), -1).sum(axis=1)


def _quantiles_in(run):
    before = Gamma.count
    return run(), Gamma.count - before


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"distribution": SLOW}, 2.5),
        ({"distribution": [SLOW, stats.norm(), SLOW], "method": "lattice"}, 5),
        ({"distribution": mcx.copulas.Joint(mcx.copulas.Clayton(2), [SLOW, SLOW])}, 5),
        ({"distribution": stats.gamma(3, scale=0.5), "proposal": SLOW, "method": "lhs"}, 1.5),
    ],
)
def test_a_long_run_asks_for_few_quantiles(options, truth):
    estimate, count = _quantiles_in(lambda: mcx.expect(_total, n=2**16, rng=1, **{"method": "qmc", **options}))
    assert count < 2500
    assert abs(estimate.value - truth) < 5 * estimate.stderr < 0.01


def test_a_short_run_builds_no_table_even_when_it_goes_on():
    estimate, count = _quantiles_in(lambda: mcx.expect(_total, SLOW, 256, method="qmc", rng=1))
    assert count < 400
    assert _quantiles_in(lambda: pickle.loads(pickle.dumps(estimate)).extend(2**14 - 256))[1] >= 2**14 - 256


def test_a_run_from_before_there_were_tables_goes_on_without():
    estimate = mcx.expect(_total, SLOW, 2**13, method="qmc", rng=1)
    assert _quantiles_in(lambda: estimate.extend(2**13))[1] < 2500
    stored = estimate._source._stored()
    older = {key: value for key, value in estimate._source._arguments.packed().items() if key != "planned_n"}
    assert _quantiles_in(lambda: replace(stored, arguments=RunArguments(older)).extended(2**13, {}))[1] >= 2**13


@pytest.mark.parametrize(
    ("sampler", "reference"),
    [
        (lambda: mcx.sampling.DiscreteInversion(stats.binom.pmf(np.arange(31), 30, 0.3)), stats.binom(30, 0.3)),
        (lambda: mcx.sampling.Inversion(pdf=lambda x: x * np.exp(-x), domain=(0, np.inf)), stats.gamma(2)),
        (lambda: [stats.gamma(2), stats.expon(1, 2), stats.norm(1, 2), stats.gamma(2)], None),
    ],
)
def test_normal_scores_map_to_quantiles(sampler, reference):
    references = [reference] if reference else sampler()
    z = np.random.default_rng(1).uniform(-4, 4, (999, len(references)))
    expected = np.column_stack([each.ppf(stats.norm.cdf(own)) for each, own in zip(references, z.T, strict=True)])
    found = distribution_from("distribution", sampler())._from_scores(z)
    np.testing.assert_allclose(found.reshape(z.shape), expected, rtol=1e-5)
