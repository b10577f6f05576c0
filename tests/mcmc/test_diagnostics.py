"""The diagnostics against ArviZ and closed forms, and the verdict on chains that have gone wrong."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import mcx
from mcx.mcmc import ConvergenceWarning, Trace
from tests.mcmc import targets


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings(action="ignore"):
        import arviz
    return arviz


def autoregression(chains, draws, rho, seed=1):
    noise = np.random.default_rng(seed).normal(size=(chains, draws + 200))
    return signal.lfilter([1], [1, -rho], noise)[:, 200:]


@settings(max_examples=60)
@given(
    st.integers(2, 6),
    st.integers(4, 12) | st.integers(13, 400),
    st.sampled_from([-0.9, -0.3, 0, 0.5, 0.95]),
    st.sampled_from([np.positive, np.exp, np.round, lambda x: x + np.arange(len(x))[:, None]]),
)
def test_agreement_with_arviz(arviz, chains, draws, rho, distort):
    x = distort(3 * autoregression(chains, draws, rho))
    trace = Trace(x)
    theirs = arviz.rhat(x), arviz.ess(x, method="bulk"), arviz.ess(x, method="tail", prob=(0.05, 0.95)), arviz.mcse(x)
    np.testing.assert_allclose(
        np.ravel([trace.rhat, trace.ess_bulk, trace.ess_tail, trace.mcse]), np.hstack(theirs), 1e-8
    )


def test_export(arviz):
    trace = mcx.metropolis(targets.pair, [0, 0], 3000, chains=8, rng=1)
    assert (trace.to_arviz().posterior["x"].values == trace.draws).all()
    named = Trace(trace.draws, ["a", "b"]).to_arviz()
    np.testing.assert_allclose([arviz.rhat(named)[name] for name in "ab"], trace.rhat)
    np.testing.assert_allclose([arviz.ess(named)[name] for name in "ab"], trace.ess_bulk)
    assert Trace(trace.draws[:, :5]).to_arviz().posterior["x"].shape == (8, 5, 2)


@pytest.mark.parametrize("name", ["chain", "draw", "sample", "m/s"])
def test_an_exported_name_is_kept_or_refused(arviz, name):
    trace = Trace(np.arange(40.0).reshape(2, 10, 2), ["a", name])
    if name in ("chain", "draw") or ("/" in name and not arviz.__version__.startswith("0.")):
        with pytest.raises(ValueError, match=f"cannot hold a variable named '{name}'.*rename it"):
            trace.to_arviz()
    else:
        assert (trace.to_arviz().posterior[name].values == trace.draws[..., 1]).all()


@pytest.mark.parametrize(("chains", "rho"), [(1, 0.8), (8, 0), (8, -0.4)])
def test_the_effective_size_of_an_autoregression(chains, rho):
    trace = Trace(autoregression(chains, 80_000 // chains, rho))
    size = 80_000 * (1 - rho) / (1 + rho)
    assert trace.ess_bulk == pytest.approx(size, rel=0.1)
    assert trace.mcse == pytest.approx((size * (1 - rho**2)) ** -0.5, rel=0.06)
    assert trace.estimate().stderr == pytest.approx(trace.mcse[0])
    assert trace.converged


@pytest.mark.parametrize(("shift", "factor"), [(0, 1e300), (0, 1e-300), (1e9, 1)])
def test_scale_and_place_do_not_matter(shift, factor):
    x = autoregression(4, 500, 0.5)
    plain, moved = Trace(x), Trace(shift + factor * x)
    np.testing.assert_allclose(
        [moved.rhat, moved.ess_tail, moved.mcse / factor], [plain.rhat, plain.ess_tail, plain.mcse], 1e-4
    )


def test_one_stuck_chain_among_four():
    def spike(x):
        return np.where(x[:, 0] == 100, 0, targets.normal(x))

    with pytest.warns(ConvergenceWarning, match="chain 2 never moved"):
        trace = mcx.metropolis(spike, [[0, 0], [1, 0], [100, 0], [0, 1]], rng=1)
    assert np.isfinite([trace.rhat, trace.ess_bulk, trace.ess_tail, trace.mcse]).all()
    assert trace.rhat.min() > 1.1
    assert (trace.acceptance_rate > 0.2).tolist() == [True, True, False, True]
    assert "Not mixed: chain 2 never moved" in trace.summary()
    assert "not converged" in repr(trace)
    with pytest.warns(ConvergenceWarning):
        assert not trace.estimate().converged


@pytest.mark.parametrize("kind", [mcx.mcmc.RandomWalk, mcx.mcmc.Slice])
def test_a_density_with_no_integral_does_not_pass(kind):
    with pytest.warns(ConvergenceWarning, match="R-hat"):
        mcx.mcmc.run(kind(lambda x: 0 * x), 0, 100, warmup=20, rng=1)


def test_no_chain_moves():
    with pytest.warns(ConvergenceWarning, match="every chain never moved.*integer=True"):
        trace = mcx.metropolis(lambda k: np.where(k == np.round(k), -abs(k), -np.inf), 3, 50, warmup=0, rng=1)
    assert (trace.rhat[0], trace.ess_bulk[0], trace.mcse[0]) == (np.inf, 1, np.inf)
    assert "nan" not in trace.summary()


@pytest.mark.parametrize(
    ("chains", "spoil", "verdict"),
    [
        (4, lambda x: x + np.array([0, 0, 0, 1.5])[:, None], "R-hat is 1.* for x"),
        (4, lambda x: x * np.array([1, 1, 1, 5])[:, None], "R-hat is 1.* for x"),
        (1, lambda x: x + np.linspace(0, 3, x.shape[1]), "R-hat is 1.* for x"),
        (200, lambda x: x + 50 * (np.arange(200) == 17)[:, None], "chain 17 kept apart"),
        (4, lambda x: np.dstack([x, 0 * x]), r"no chain moved along coordinate x\[1\]"),
        (4, lambda x: x[:, :3], "too few"),
    ],
)
def test_verdicts(chains, spoil, verdict):
    x = autoregression(chains, 2000, 0.5)
    assert Trace(x).problems == []
    (problem,) = Trace(spoil(x)).problems
    assert re.search(verdict, problem)


def test_the_summary_shows_the_spread_of_a_distant_value():
    x = 1e6 + autoregression(4, 1000, 0)
    titles, row = Trace(x, "mu").summary().splitlines()
    cells = dict(zip(titles.split(), map(float, row.removeprefix("mu").split()), strict=True))
    assert cells["mean"] == pytest.approx(x.mean(), abs=0.01)
    assert cells["95%"] == pytest.approx(np.quantile(x, 0.95), abs=0.01)
    assert cells["sd"] == pytest.approx(x.std(), rel=0.01)


def test_a_function_that_is_never_hit_or_not_finite():
    trace = Trace(autoregression(4, 100, 0))
    with pytest.warns(RuntimeWarning, match="changed at only 0 steps"):
        assert trace.estimate(lambda x: x > 100).value == 0
    with pytest.raises(ValueError, match="h is NaN at x = -"):
        trace.estimate(np.log)


@pytest.mark.parametrize("draws", [[1, 2, 3], [[]], [[1, np.nan]], np.ones((1, 1, 1, 1))])
def test_bad_draws(draws):
    with pytest.raises(ValueError, match="draws must"):
        Trace(draws)
