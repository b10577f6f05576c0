"""The reference posteriors and models of ``python -m mcx accuracy``, and its tables of them."""

import functools
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, special, stats

import mcx
from mcx._bench import accuracy, chains, posteriors
from mcx._bench.chain_peers import PEERS
from mcx._bench.evidence import MODELS, mixture
from mcx._bench.posteriors import POSTERIORS
from tests.support.helpers import python

# The tests compare some 3,000 means with their expectations. Each errs by this many standard errors once in 2e6.
LIMIT = 5


def assert_means(values, expected):
    errors = values.std(axis=0) / math.sqrt(len(values))
    assert (np.abs(values.mean(axis=0) - expected) < LIMIT * errors).all()


@functools.cache
def made(name):
    return POSTERIORS[name].make()


@pytest.mark.parametrize("name", POSTERIORS)
def test_the_gradient_agrees_with_finite_differences(name):
    posterior = made(name)
    steps = np.diag(1e-6 * posterior.sd)
    points = np.vstack([posterior.x0, posterior.draw(np.random.default_rng(0), 3)])
    for x, level, slope in zip(points, posterior.logpdf(points), posterior.gradient(points), strict=True):
        assert np.isfinite(level)
        differences = (posterior.logpdf(x + steps) - posterior.logpdf(x - steps)) / 2e-6
        # Rounding adds about 1e-10 of the log-density to a difference.
        np.testing.assert_allclose(slope * posterior.sd, differences, rtol=1e-5, atol=1e-7 * (10 + abs(level)))


@pytest.mark.parametrize("name", POSTERIORS)
def test_exact_draws_have_the_reference_moments_and_follow_the_density(name):
    # The tails of the full funnel are too heavy for a standard error, so a milder one stands in. See the next test.
    posterior = posteriors.funnel(10, spread=1) if name == "funnel-10" else made(name)
    x = posterior.draw(np.random.default_rng(1), 10_000 if len(posterior.x0) > 20 else 40_000)
    z = (x - posterior.mean) / posterior.sd
    assert_means(z, 0)
    assert_means(z**2, 1)
    # Stein's identities, from integration by parts, tie the draws to the gradient and so to the log-density.
    slopes = posterior.gradient(x) * posterior.sd
    assert_means(slopes, 0)
    assert_means(slopes * z, -1)


def test_the_moments_of_the_funnel_agree_with_quadrature():
    funnel = posteriors.funnel(2)
    v, u = (axis.ravel() for axis in np.meshgrid(np.linspace(-30, 40, 141), np.linspace(-8, 8, 33)))
    points = np.column_stack([v, u * np.exp(v / 2)])  # The grid widens with the funnel.
    weights = special.softmax(funnel.logpdf(points) + v / 2)
    np.testing.assert_allclose(np.sqrt(weights @ points**2), made("funnel-10").sd[:2], rtol=1e-9)


def test_the_density_of_two_modes_has_their_weights():
    """Stein's identities hold for any weights of modes that are so far apart."""
    heavy, light = made("two-modes-4").logpdf(np.array([[0.5] * 4, [-0.5] * 4]))
    assert heavy - light == pytest.approx(math.log(9))


def test_eight_schools_agrees_with_posteriordb():
    """Its reference run gives mu a mean of 4.4105, with a standard error of 0.033."""
    assert made("eight-schools").mean[8] == pytest.approx(4.4105, abs=3 * 0.033)


def test_the_copula_has_no_mass_outside_its_support():
    x = np.ones((3, 10))
    x[0, 0], x[1, 9] = 0, -1
    assert (made("weibull-copula-10").logpdf(x) == -np.inf).tolist() == [True, True, False]


def log_joint(model, x):
    return model.loglikelihood(x) + sum(each.logpdf(column) for each, column in zip(model.prior, x.T, strict=True))


def climbed(model, x):
    """Return the peak above x, and the inverse curvature there. One Newton step is exact for a Gaussian mode."""
    steps = 1e-3 * np.eye(len(x))

    def slope(at):
        return (log_joint(model, at + steps) - log_joint(model, at - steps)) / 2e-3

    cov = np.linalg.inv([(slope(x - step) - slope(x + step)) / 2e-3 for step in steps])
    return x + cov @ slope(x), (cov + cov.T) / 2


@pytest.mark.parametrize("name", MODELS)
def test_the_evidence_and_the_weights_agree_with_laplaces_method(name):
    """Every mode is Gaussian, so that method is exact. It finds the modes from draws of the prior."""
    model, rng = MODELS[name](), np.random.default_rng(2)
    starts = np.column_stack([each.rvs(2000, random_state=rng) for each in model.prior])
    masses = []
    for mode in range(len(model.weights)):
        own = starts[model.mode_of(starts) == mode]
        peak, cov = climbed(model, own[model.loglikelihood(own).argmax()])
        peak, cov = climbed(model, peak)  # The second step removes the rounding errors of the first.
        masses.append(log_joint(model, peak[None])[0] - stats.multivariate_normal(peak, cov).logpdf(peak))
    assert special.logsumexp(masses) == pytest.approx(model.log_evidence, abs=1e-5)
    np.testing.assert_allclose(special.softmax(masses), model.weights, atol=1e-5)


def test_the_evidence_leaves_out_what_a_uniform_prior_cuts_off():
    model = mixture("uniform", 1, [0.6, 0.4], [[0.95], [-0.5]], [0.1, 0.05])
    evidence = integrate.quad(lambda x: math.exp(model.loglikelihood(np.array([[x]]))[0]) / 2, -1, 1)[0]
    assert math.log(evidence) == pytest.approx(model.log_evidence)


@pytest.mark.parametrize(("is_peer", "evaluations"), [(False, 1000), (True, 500)])
def test_a_score_counts_rows_and_reports_the_worst_coordinate_and_run(is_peer, evaluations, monkeypatch):
    def method(posterior, seed):
        x = posterior.draw(np.random.default_rng(seed), 8000)
        posterior.logpdf(x[:500]), posterior.gradient(x[:500])
        z = stats.zscore(x)
        z[:, 0] = stats.zscore(np.repeat(z[:800, 0], 10))  # This coordinate has an ESS of about 800.
        if seed == 1:
            z[:, 1], z[:, 2] = z[:, 1] - 0.5, 0.75 * z[:, 2]
        return (posterior.mean + posterior.sd * z).reshape(4, 2000, -1), seed == 0

    monkeypatch.setattr(chains, "_PEER_SECONDS_PER_RUN", math.inf)
    score = chains.score(method, made("log-gamma-10"), 4, is_peer=is_peer)
    assert (score["evaluations"], score["warned"], score["runs"]) == (evaluations, 0.25, 4)
    assert (score["mean_error"], score["sd_error"]) == pytest.approx((0.5, 0.25))
    assert score["ess_per_1000"] == pytest.approx(800_000 / evaluations, rel=0.3)


def test_only_a_peer_is_cut_short(monkeypatch):
    monkeypatch.setattr(chains, "_PEER_SECONDS_PER_RUN", -1)
    method, posterior = chains.our_methods("two-modes-4")["metropolis"], made("two-modes-4")
    assert [chains.score(method, posterior, 2, is_peer=each)["runs"] for each in (False, True)] == [2, 1]


def test_the_row_of_a_posterior_has_a_line_for_each_method_and_none_for_a_missing_peer(monkeypatch):
    monkeypatch.setattr(chains, "is_installed", lambda package: False)
    (row,) = accuracy.rows(["log-gamma-10"], [], 1)
    assert list(row["scores"]) == ["sample", "sample, gradient", "metropolis"]
    name, *lines = accuracy.line(json.loads(json.dumps(row))).splitlines()
    assert name == "log-gamma-10"
    for line, (label, score) in zip(lines, row["scores"].items(), strict=True):
        assert (line[:32].strip(), line[32:44].strip()) == (label, f"{score['ess_per_1000']:.1f}")
        assert len(line) == len(accuracy.header(row).splitlines()[-1])
    # At an ESS of 4,000, this is six standard errors.
    assert max(row["scores"][label]["mean_error"] for label in ("sample", "sample, gradient")) < 0.1


def test_the_row_of_a_model_compares_the_weights_and_the_evidence(monkeypatch):
    truth = MODELS["equal-widths-uniform-4"]().log_evidence

    def smc(loglikelihood, prior, rng):
        """The first run is right. The second finds only the heavier mode, and is too high by 0.2 +- 0.1."""
        x, value = np.repeat([[0.5] * 4, [-0.5] * 4], [90 + 10 * rng, 10 - 10 * rng], axis=0), truth + 0.2 * rng
        loglikelihood(x)
        estimate = SimpleNamespace(value=value, interval=lambda: (value - 0.1, value + 0.1))
        return SimpleNamespace(draws=x[None], log_evidence=estimate, converged=True)

    monkeypatch.setattr(mcx.mcmc, "smc", smc)
    (row,) = accuracy.rows(["equal-widths-uniform-4"], [], 2)
    assert accuracy.line(row).split()[:-1] == ["equal-widths-uniform-4", "0.100", "0.141", "50%", "0%", "100"]


def test_the_command_line_prints_the_evidence():
    *_, labels, line = python("-m", "mcx", "accuracy", "equal-widths-uniform-4", "--runs", "1").stdout.splitlines()
    cells = dict(zip(labels.split(), line.split()[1:], strict=True))
    assert float(cells["weights"]) < 0.06
    assert float(cells["evidence"]) < 0.3


@pytest.mark.parametrize(("group", "names"), [("posteriors", POSTERIORS), ("evidence", MODELS)])
def test_a_group_selects_all_of_its_problems_and_no_others(group, names, monkeypatch):
    for function in ("posterior_row", "evidence_row"):
        monkeypatch.setattr(chains, function, lambda name, *options: name)
    assert list(accuracy.rows([group], [64], 1)) == list(names)


@pytest.mark.parametrize("package", PEERS)
@pytest.mark.filterwarnings("ignore")  # A peer's imports give warnings of their own.
def test_a_peer_samples_an_easy_posterior(package):
    peer = PEERS[package]
    assert set(peer.best) <= set(POSTERIORS)
    assert set().union(*peer.best.values()) <= set(peer.settings)
    pytest.importorskip(package)
    method = functools.partial(peer.draws, peer.settings[0])
    score = chains.score(method, posteriors.rotated_gaussian(2), 1, is_peer=True)
    assert max(score["mean_error"], score["sd_error"]) < 0.15  # That is five standard errors at an ESS of 1,100.
    assert score["ess_per_1000"] > 20
