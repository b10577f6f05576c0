import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats

import mcx
from mcx._markov import evolution
from tests.markov import chains

FORMS = st.sampled_from([np.array, sparse.csr_array])
LOPSIDED = (0, 0, 1, 3, Fraction(1, 10**15), Fraction(1, 10**40))


def built(P, form):
    return mcx.MarkovChain(form(np.array(P, float)))


@given(chains.small(most=8, weights=(0, 0, 0, 0, 1)), FORMS)
def test_classes_and_period_against_matrix_powers(P, form):
    chain, leads, n = built(P, form), chains.leads(P), len(P)
    classes = sorted({tuple(np.flatnonzero(row)) for row in leads & leads.T})
    closed = [members for members in classes if leads[members[0]].sum() == len(members)]
    assert [tuple(c) for c in chain.communicating_classes] == classes
    assert [tuple(c) for c in chain.recurrent_classes] == closed
    assert chain.is_irreducible == leads.all()
    powers = {k: np.linalg.matrix_power(np.array(P, float), k) for k in range(1, 3 * n + 1)}
    periods = [math.gcd(*(k for k in powers if powers[k][c[0], c[0]])) for c in closed]
    assert chain.period == math.lcm(*periods)


@settings(max_examples=200)
@given(chains.small(LOPSIDED), FORMS)
def test_limits_are_accurate_in_every_entry(P, form):
    chain, n = built(P, form), len(P)
    closed = [members.tolist() for members in chain.recurrent_classes]
    passing = [i for i in range(n) if not any(i in members for members in closed)]
    ends, distributions = np.zeros((n, len(closed))), np.zeros((len(closed), n))
    for k, members in enumerate(closed):
        ends[members, k], distributions[k, members] = 1, chains.stationary(P, members)
        ends[passing, k] = chains.collected(P, passing, [sum(P[i][j] for j in members) for i in passing])
    assert_allclose(chain.absorption_probabilities(), ends, rtol=1e-13)
    for start in range(n):
        assert_allclose(chain.stationary(start), ends[start] @ distributions, rtol=1e-13)


@given(chains.small(LOPSIDED), FORMS)
def test_hitting_the_first_state(P, form):
    chain, n = built(P, form), len(P)
    leads = chains.leads([[Fraction(j == 0) for j in range(n)], *P[1:]])
    hopeful = [i for i in range(1, n) if leads[i, 0]]
    probabilities = dict(zip(hopeful, chains.collected(P, hopeful, [P[i][0] for i in hopeful]), strict=True))
    sure = [i for i in hopeful if probabilities[i] == 1]
    times = dict(zip(sure, chains.collected(P, sure, [1] * len(sure)), strict=True))
    assert_allclose(
        chain.hitting_probabilities(0), [1, *(float(probabilities.get(i, 0)) for i in range(1, n))], rtol=1e-13
    )
    assert_allclose(chain.hitting_times(0), [0, *(float(times.get(i, np.inf)) for i in range(1, n))], rtol=1e-13)


@given(chains.small((0, 1, 1, 2), most=4), FORMS)
def test_reversibility(P, form):
    chain, balanced = built(P, form), True
    for members in chain.recurrent_classes:
        pi = dict(zip(members, chains.stationary(P, members.tolist()), strict=True))
        balanced &= all(pi[i] * P[i][j] == pi[j] * P[j][i] for i in pi for j in pi)
    assert chain.is_reversible == balanced


def test_a_labelled_reducible_chain():
    chain = mcx.MarkovChain([[0.3, 0.7], [0, 1]], states=["ill", "well"])
    assert [c.tolist() for c in chain.communicating_classes] == [["ill"], ["well"]]
    assert (chain.period, chain.stationary().tolist()) == (1, [0, 1])
    assert chain.hitting_times("well") == pytest.approx([1 / 0.7, 0])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_large_blocks_coupled_by_1e_15(form):
    """Scaling the rows of a doubly stochastic generator by r gives the stationary distribution 1 / r."""
    rng, n = np.random.default_rng(0), 300
    moves = sum(np.eye(n)[np.r_[rng.permutation(100), 100 + rng.permutation(200)]] for _ in range(5)) / 6
    rates = 10 ** rng.uniform(-30, 0, n)
    moves = (moves + 1e-15 * np.roll(np.eye(n), 1, 1)) * (1 - np.eye(n)) * rates[:, None]
    pi = mcx.MarkovChain(form(moves + np.diag(1 - moves.sum(axis=1)))).stationary()
    assert_allclose(pi, 1 / rates / (1 / rates).sum(), rtol=1e-12)


@pytest.mark.parametrize("form", [sparse.csr_array.toarray, sparse.csr_array])
def test_a_distribution_that_spans_more_than_the_floats(form):
    pi = mcx.MarkovChain(form(chains.walk(500, 0.9, 0.1))).stationary()
    assert_allclose(pi[::-1], stats.geom.pmf(np.arange(1, 501), 8 / 9), rtol=1e-11, atol=1e-300)


def test_large_sparse_chains():
    n = 50_000
    P = chains.scattered(n)
    pi = mcx.MarkovChain(P).stationary()
    assert np.abs(pi @ P - pi).sum() < 1e-10
    # Kac's formula for the mean time to return.
    assert (1 + P[[0]] @ mcx.MarkovChain(P).hitting_times(0)) * pi[0] == pytest.approx(1, rel=1e-6)
    k = np.arange(n)
    assert_allclose(mcx.MarkovChain(chains.walk(n, 0.5, 0.5)).hitting_times([0, n - 1]), k * (n - 1 - k), rtol=1e-11)


@pytest.mark.parametrize("n", [2, 40, 700])
@pytest.mark.parametrize("form", [sparse.csr_array.toarray, sparse.csr_array])
def test_the_gap_of_a_lazy_walk(n, form):
    gap = mcx.MarkovChain(form(chains.walk(n, 0.25, 0.25))).spectral_gap()
    assert gap == pytest.approx(math.sin(math.pi / (2 * n)) ** 2, rel=1e-8)


def jumping(n, jumps):
    P, states = np.zeros((n, n)), np.arange(n)
    for jump, probability in jumps.items():
        np.add.at(P, (states, (states + jump).clip(0, n - 1)), probability)
    return P


def test_gaps_of_chains_that_are_far_from_normal():
    """The first tends to 1 - min(0.8 / z + 0.15 + 0.05 z**2). The others have only 1 and one other eigenvalue."""
    assert mcx.MarkovChain(jumping(300, {-1: 0.8, 0: 0.15, 2: 0.05})).spectral_gap() == pytest.approx(0.25, abs=2e-4)
    assert mcx.MarkovChain(jumping(99, {0: 0.25, 1: 0.5, 2: 0.25})).spectral_gap() == 0.75
    with pytest.warns(RuntimeWarning, match="sensitive to rounding"):
        mcx.MarkovChain(jumping(100, {-100: 0.5, 1: 0.5})).spectral_gap()


def test_other_gaps():
    P = chains.scattered(600)
    assert mcx.MarkovChain(P).spectral_gap() == pytest.approx(1 - np.sort(abs(np.linalg.eigvals(P.toarray())))[-2])
    assert mcx.MarkovChain([[1 - 1e-15, 1e-15], [3e-15, 1 - 3e-15]]).spectral_gap() == pytest.approx(4e-15, abs=1e-25)
    assert mcx.MarkovChain([[0, 1], [1, 0]]).spectral_gap() == mcx.MarkovChain(np.eye(2)).spectral_gap() == 0


@pytest.mark.parametrize(
    "P",
    [chains.full(5) / 9 + np.eye(5) * 8 / 9, chains.walk(12, 0.3, 0.2), chains.scattered(520)],
    ids=lambda P: P.size,
)
def test_distributions_by_step(P):
    chain, array = mcx.MarkovChain(P), sparse.csr_array(P).toarray()
    limit, power, worst, own = np.linalg.matrix_power(array, 4096)[0], np.eye(len(array)), [], []
    for step in range(41):
        if step in (0, 1, 40):
            assert_allclose(chain.distribution(step, 1), power[1], atol=1e-14)
        distances = np.abs(power - limit).sum(axis=1) / 2
        worst, own, power = [*worst, distances.max()], [*own, distances[1]], power @ array
    assert_allclose(chain.tv_distance(40), worst, atol=1e-11)
    assert_allclose(chain.tv_distance(40, 1), own, atol=1e-11)
    assert chain.mixing_time(0.6) == np.argmax(np.array(worst) <= 0.6) > 0
    assert chain.mixing_time(0.6, start=1) == np.argmax(np.array(own) <= 0.6)


def test_very_many_steps():
    chain = mcx.MarkovChain([[1 - 1e-12, 1e-12], [1e-12, 1 - 1e-12]])
    assert chain.distribution(10**12, 0)[0] == pytest.approx((1 + math.exp(-2)) / 2, rel=1e-9)
    assert chain.mixing_time() == pytest.approx(math.log(2) / 2e-12, rel=1e-9)


def test_questions_without_an_answer():
    with pytest.raises(ValueError, match="2 recurrent classes"):
        mcx.MarkovChain(np.eye(2)).stationary()
    with pytest.raises(ValueError, match="period 2"):
        mcx.MarkovChain([[0, 1], [1, 0]]).mixing_time()
    with pytest.raises(OverflowError, match="beyond the range"):
        mcx.MarkovChain(chains.walk(500, 0.9, 0.1)).hitting_times(0)
    with pytest.raises(ValueError, match="give start or initial"):
        mcx.MarkovChain(chains.walk(10**5, 0.25, 0.25)).tv_distance(100)


def test_the_probability_of_a_path():
    chain = mcx.MarkovChain(chains.WEATHER, "scr")
    assert chain.path_probability("sscr") == pytest.approx(0.7 * 0.2 * 0.3)
    both = chain.path_probability([["r", "s"], ["c"], ["c", "r"]], initial={"c": 0.25, "r": 0.75})
    assert both == pytest.approx([0, 0.25, 0.25 * 0.3])
    assert chain.path_probability("s" * 10_001, log=True) == pytest.approx(10_000 * math.log(0.7))


def lazy_walk_distribution(n, steps):
    """From the state 0, by the cosines that are the walk's eigenvectors."""
    k = np.arange(1, n)
    weights = np.cos(np.pi * k / (2 * n)) ** (2.0 * steps + 1)
    return (1 + 2 * weights @ np.cos(np.pi * np.outer(k, np.arange(n) + 0.5) / n)) / n


@pytest.mark.parametrize("n", [512, 513])
@pytest.mark.parametrize("start", [0, None])
def test_a_slow_walk_takes_few_products_on_either_side_of_the_size_for_square_arrays(n, start, monkeypatch):
    products, rescaled = [], evolution._rescaled
    monkeypatch.setattr(evolution, "_rescaled", lambda distributions: products.append(1) or rescaled(distributions))
    chain = mcx.MarkovChain(chains.walk(n, 0.25, 0.25))
    steps = chain.mixing_time(start=start)
    before, after = (np.abs(lazy_walk_distribution(n, t) - 1 / n).sum() / 2 for t in (steps - 1, steps))
    assert before > 0.25 >= after
    assert_allclose(chain.distribution(10**5, 0), lazy_walk_distribution(n, 10**5), rtol=1e-9)
    assert len(products) < 1000


def test_a_sparse_chain_that_mixes_fast_is_never_squared(monkeypatch):
    monkeypatch.setattr(evolution, "_as_array", None)
    chain = mcx.MarkovChain(chains.scattered(2000))
    assert chain.mixing_time(start=0) == np.argmax(chain.tv_distance(100, 0) <= 0.25)
    assert_allclose(chain.distribution(1000, 0), chain.stationary(), atol=1e-12)


def test_gaps_that_iteration_cannot_find_just_above_the_size_for_square_arrays():
    n = 513
    ring = sparse.eye_array(n).tocsr()[np.roll(np.arange(n), -1)]
    gap = mcx.MarkovChain((ring + sparse.eye_array(n)) / 2).spectral_gap()
    assert gap == pytest.approx(1 - math.cos(math.pi / n), rel=1e-8)
    gap = mcx.MarkovChain(chains.walk(n, 1e-12, 1e-12)).spectral_gap()
    assert gap == pytest.approx(4e-12 * math.sin(math.pi / (2 * n)) ** 2, rel=1e-8, abs=0)


def test_more_distances_than_could_be_found():
    with pytest.raises(ValueError, match="steps is too large"):
        mcx.MarkovChain(chains.WEATHER).tv_distance(10**9, 0)


def test_the_spectral_gap_takes_no_entropy_from_the_system(monkeypatch):
    seeds, default_rng, states = [], np.random.default_rng, np.arange(1024)
    monkeypatch.setattr(np.random, "default_rng", lambda seed=None: seeds.append(seed) or default_rng(seed))
    # The matrix has rank 2, so ARPACK's basis soon stops growing, and it asks for random vectors.
    places = np.tile(states, 2), np.append(states % 2, 0 * states)
    chain = mcx.MarkovChain(sparse.csr_array((np.full(2048, 0.5), places), shape=(1024, 1024)))
    assert chain.spectral_gap() == pytest.approx(0.5)
    assert None not in seeds
