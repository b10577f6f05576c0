"""The transitions of `sample` and `smc` keep their target, however badly they are tuned.

Many chains start at exact draws, and are tested after a few steps. The tunings are far from what a warm-up would
choose, so that a missing correction could not hide behind a proposal that is nearly the target.
"""

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx._native.mcmc.flows import Affine, Flow, Unbounding
from mcx._parallel.runs import KeyRule, keyed_run
from mcx.mcmc._draws import Draws
from mcx.mcmc._hamiltonian.metric import Metric
from mcx.mcmc._hamiltonian.transition import Hamiltonian
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._learnt.transition import Learnt
from mcx.mcmc._run import Run
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._smc.posterior import Posterior, PosteriorTransition
from mcx.mcmc._smc.prior import Prior
from mcx.mcmc._space import Space
from mcx.mcmc._tuning import HamiltonianTuning, LearntTuning
from tests.mcmc import test_flows
from tests.mcmc.test_invariance import ALARM, CHAINS, GAMMA, NORMAL, POISSON, mixed, mixed_start, p_value

STEPS, BETA = 12, stats.beta(2, 4)


def logpdf(x):
    """A gamma variable, a normal one about it, a beta one, and a negated gamma one."""
    a, b, c, e = x.T
    logs = 1.5 * np.log(-a * e) - a + e - (b - a) ** 2 / 2 + np.log(c) + 3 * np.log1p(-c)
    return np.where((a > 0) & (c > 0) & (c < 1) & (e < 0), logs, -np.inf)


def gradient(x):
    a, b, c, e = x.T
    return np.column_stack([1.5 / a - 1 + b - a, a - b, 1 / c - 3 / (1 - c), 1.5 / e + 1])


def exact(data):
    a, e = data.gamma(2.5, size=(2, CHAINS))
    return np.column_stack([a, data.normal(a), data.beta(2, 4, CHAINS), -e])


def least_p_value(x):
    a, b, c, e = x.T
    return min(
        p_value(*part) for part in [(a, GAMMA), (b - a, NORMAL), (c, BETA), (-e, GAMMA), (a - e, stats.gamma(5))]
    )


def moved(transition, tuning, x0, is_integer=False):
    d = x0.shape[1]
    space = Space(is_scalar=False, is_integer=np.broadcast_to(is_integer, d).copy())
    with keyed_run(mcx.default_rng(2), KeyRule.LOW_WORD_FIRST) as (key, workers), np.errstate(all="ignore"):
        run = Run.started(transition._parts(np.arange(d)), space, "x0", x0.astype(float), key, workers)
        run.state.tunings = [tuning]
        run.fill(out := Draws.empty(len(x0), 1, d), STEPS, workers, range(STEPS))
        np.testing.assert_allclose(out.log_densities[:, 0], transition._density.at(out.rows, space), atol=1e-12)
    assert (out.rows != x0).any(axis=1).mean() > 0.3
    return out.rows


BOUNDS = Bounds(np.array([0, -np.inf, 0, -np.inf]), np.array([np.inf, np.inf, 1, 0]))
MOVES = {
    "independent": [[1, 1, 0]],
    "autoregressive": [[0.5, 0.6, 0], [0.5, 0.2, 0]],
    "random walk": [[1, 0.5, 1]],
    "all": [[0.4, 1, 0], [0.3, 0.45, 0], [0.3, 0.5, 1]],
}


def learnt_tuning(moves):
    """Two flows that overlap. One has every kind of layer, and the other reaches outside the support."""
    data, scales = np.random.default_rng(1), np.array([1.5, 2, 0.2, 1.5])
    curved = Flow(
        BOUNDS.layer(),
        Affine(np.array([0.7, 2, -0.7, 0.7]), np.array([1.5, 0.5, 1, 1.5]), np.array([1 / 1.5, 2, 1, 1 / 1.5])),
        *(make(data, 4) for make in (test_flows.regression, test_flows.marginals)),
    )
    colouring = np.triu(np.full((4, 4), 0.3), 1) * scales + np.diag(scales)
    plain = Flow(Affine(np.array([3, 2, 0.3, -2]), np.linalg.inv(colouring), colouring))
    return LearntTuning(Mixture.with_shares([curved, plain], np.array([0.4, 0.6])), np.array(moves, float))


@pytest.mark.parametrize("moves", MOVES)
def test_each_learnt_move_keeps_the_target(moves):
    x = moved(Learnt(logpdf), learnt_tuning(MOVES[moves]), exact(np.random.default_rng(1)))
    assert least_p_value(x) > ALARM


@pytest.mark.parametrize("moves", MOVES)
def test_each_learnt_move_keeps_a_target_with_an_integer(moves):
    colouring = np.array([[1.5, 1], [0, 1.5]])
    mixture = Mixture.with_shares([Flow(Affine(np.full(2, 3.3), np.linalg.inv(colouring), colouring))], np.ones(1))
    tuning, x0 = LearntTuning(mixture, np.array(MOVES[moves], float)), mixed_start(np.random.default_rng(1))
    count, normal = moved(Learnt(mixed), tuning, x0, [True, False]).T
    assert (count == count.round()).all()
    assert min(p_value(count, POISSON), p_value(normal - count, NORMAL)) > ALARM


def test_chains_reach_the_mass_that_the_proposal_cannot():
    half = Flow(Unbounding(np.zeros(1), np.full(1, np.inf)), Affine(np.zeros(1), np.ones(1), np.ones(1)))
    tuning = LearntTuning(Mixture.with_shares([half], np.ones(1)), np.array([[0.3, 1, 0], [0.7, 1.5, 1]]))
    x0 = np.random.default_rng(1).normal(size=(CHAINS, 1))
    x = moved(Learnt(NORMAL), tuning, x0)
    assert p_value(x[:, 0], NORMAL) > ALARM
    assert (x * x0 < 0).mean() > 0.3


def hamiltonian_tuning(bounds, axes, step_size):
    directions = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0][:axes]
    scales = np.array([0.7, 1, 1, 0.7]) if bounds.number else np.array([1, 1, 0.2, 1])
    return HamiltonianTuning(bounds, Metric(scales, directions, np.linspace(1.4, 0.7, axes)), step_size, 5)


@pytest.mark.parametrize(
    ("bounds", "axes", "step_size"),
    [(BOUNDS, 0, 0.5), (BOUNDS, 1, 0.4), (BOUNDS, 4, 0.4), (BOUNDS, 2, 0.9), (Bounds.none(4), 2, 0.6)],
    ids=["diagonal", "low rank", "dense", "often divergent", "often outside the support"],
)
def test_trajectories_keep_the_target(bounds, axes, step_size):
    tuning = hamiltonian_tuning(bounds, axes, step_size)
    assert least_p_value(moved(Hamiltonian(logpdf, gradient), tuning, exact(np.random.default_rng(1)))) > ALARM


def test_a_wrong_gradient_costs_only_time():
    transition = Hamiltonian(logpdf, lambda x: 0.7 * gradient(x) + 0.2)
    x = moved(transition, hamiltonian_tuning(BOUNDS, 1, 0.3), exact(np.random.default_rng(1)))
    assert least_p_value(x) > ALARM


@pytest.mark.parametrize(
    ("transition", "tuning"),
    [
        *((Learnt(lambda x: 1.12 * logpdf(x)), learnt_tuning(MOVES[name])) for name in ("autoregressive", "all")),
        (Hamiltonian(lambda x: 1.12 * logpdf(x), gradient), hamiltonian_tuning(BOUNDS, 1, 0.4)),
    ],
)
def test_a_slightly_wrong_target_is_caught(transition, tuning):
    assert least_p_value(moved(transition, tuning, exact(np.random.default_rng(1)))) < ALARM


@pytest.mark.parametrize(("power", "is_kept"), [(0.5, True), (0.6, False)])
def test_a_stage_of_smc_keeps_the_tempered_posterior(power, is_kept):
    """Eight events in a time of 4, to the power 1/2, turn the gamma prior with shape 2 into one with shape 6."""
    prior, tempered = stats.gamma(2), stats.gamma(6, scale=1 / 3)
    posterior = Posterior(lambda rate: 8 * np.log(rate) - 4 * rate, Prior(prior), power)
    transition, scores = PosteriorTransition(posterior), NORMAL.ppf(prior.cdf(tempered.rvs((CHAINS, 1), 1)))
    tuning = transition._initial_tuning(Space(is_scalar=False, is_integer=np.zeros(1, bool)), np.arange(1))
    rates = prior.ppf(NORMAL.cdf(moved(transition, tuning, scores)[:, 0]))
    assert (p_value(rates, tempered) > ALARM) == is_kept
