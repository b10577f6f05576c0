"""Long fills and chosen words, for the branches that short random sequences of calls would seldom reach."""

import numpy as np
import pytest

import mcx
from mcx import exact
from tests.exact.calls import ENGINES, Call, described, outcome
from tests.support.helpers import ALL_ONES, Cycle

LEGACY = [
    *[("standard_gamma", shape) for shape in (1e-3, 0.3, 0.999, 1.001, 1.5, 40, 1e12)],
    *[("beta", *shapes) for shapes in [(1e-3, 1e-3), (1e-300, 1e-300), (0.5, 1), (1, 1), (0.2, 3), (5, 7)]],
    *[("poisson", rate) for rate in (1e-9, 0.5, 9.99, 10, 12.5, 300, 1e9)],
    *[("binomial", n, p) for n in (0, 1, 60, 61, 250, 5000, 10**6) for p in (0, 1e-5, 0.5, 0.87, 1)],
    *[("standard_t", 0.7), ("chisquare", 2), ("lognormal", 700, 9), ("normal", 3, 0), ("uniform", 5, -2)],
]
RANGES = [2, 3, 129, 255, 256, 40000, 2**31 + 1, 2**32 - 1, 2**32, 2**32 + 1, 2**62 + 1]
sizes = pytest.mark.parametrize("n", [30001, pytest.param(10**7 + 1, marks=pytest.mark.slow)])


def assert_same(name, engine, *calls):
    ours, theirs = (getattr(module, name)(engine(2026)) for module in (exact, np.random))
    for call in calls:
        assert outcome(ours, call) == outcome(theirs, call), call


@sizes
@pytest.mark.parametrize("row", LEGACY, ids=str)
def test_legacy_distributions(row, n):
    assert_same("RandomState", np.random.MT19937, Call(row[0], (*row[1:], n)))


@sizes
def test_legacy_distributions_with_a_parameter_for_each_value(n):
    data = np.random.default_rng(0)
    spread, p = 10 ** data.uniform(-2, 5, n), data.random(n)
    calls = [Call("poisson", (spread,)), Call("binomial", (spread.astype(int), p)), Call("beta", (spread, 3 * p))]
    assert_same("RandomState", np.random.MT19937, *calls, Call("normal", (p, spread)), Call("uniform", (p, spread)))


@pytest.mark.parametrize("engine", [*ENGINES, mcx.engines.PhiloxXoshiro, mcx.engines.MRG32k3a])
@pytest.mark.parametrize(("name", "method"), [("RandomState", "randint"), ("Generator", "integers")])
def test_integers_of_each_width(level, engine, name, method):
    types = [np.uint8, np.uint16, np.uint32, np.uint64]
    calls = [Call(method, (0, k, n, t)) for k in RANGES for t in types if k - 1 <= np.iinfo(t).max for n in (1, 9001)]
    assert_same(name, engine, *calls, Call(method, (0, 2, 9001, bool)), Call("random", (9001,)))


@pytest.mark.parametrize("name", ["RandomState", "Generator"])
@pytest.mark.parametrize("engine", ENGINES[:3])
def test_long_shuffles(name, engine):
    calls = [Call("permutation", (n,)) for n in (2**16 - 1, 2**16, 2**16 + 1, 300000)]
    rows = np.arange(3000 * 7, dtype=np.int16).reshape(-1, 7)
    assert_same(name, engine, *calls, Call("shuffle", (rows,)), Call("shuffle", ([*range(5000)],)))


@pytest.mark.parametrize("name", ["RandomState", "Generator"])
@pytest.mark.parametrize("k", [1, 2, 1000, 100000])
@pytest.mark.parametrize("power", [0, 1, 30, 3000])
def test_weights_of_any_shape(name, k, power):
    weights = np.linspace(1, 0.5, k) ** power
    calls = [Call("choice", (k, n, True, p / p.sum())) for n in (9, 20000) for p in (weights, weights[::-1])]
    assert_same(name, np.random.PCG64, *calls)


@pytest.mark.parametrize("name", ["RandomState", "Generator"])
def test_odd_calls_that_a_fast_path_must_decline(name):
    with np.errstate(all="raise"):
        assert_same(
            name,
            np.random.PCG64,
            Call("choice", (3, 10**14, False)),
            Call("choice", (3,), {"p": [1e-310, 0.3, 0.7 - 1e-12]}),
            Call("normal", (np.ones((1,) * 33),)),
        )


def test_a_shuffle_leaves_the_fields_outside_a_view():
    table = np.zeros((5, 1), "i8,i8,i8")
    table["f1"][:, 0] = range(5)
    exact.RandomState(0).shuffle(table[["f0", "f2"]])
    assert table["f1"].ravel().tolist() == [0, 1, 2, 3, 4]


HALF, QUARTER = 2**63, 2**62
# Uniforms of exactly 0, 1/4, 1/2 and the greatest, which land on the ends of ranges and on the running sums below.
WORDS = (0, 0, HALF, HALF, ALL_ONES, QUARTER, HALF - 1, 0, ALL_ONES, ALL_ONES, 3 * QUARTER, 0x9E3779B97F4A7C15, 1 << 11)
AT_THE_EDGES = [
    *[Call(name, (*parameters, 500)) for name, *parameters in LEGACY if parameters[0] != 1e-300],
    *[Call("choice", (6, n, True, [0, 0.25, 0, 0.25, 0.5, 0])) for n in (None, 7, 500)],
    *[Call("standard_normal", (501,)), Call("exponential", (2, 500)), Call("permutation", (500,))],
]


@pytest.mark.parametrize("call", AT_THE_EDGES, ids=lambda call: f"{call.name}{call.arguments}")
def test_extreme_words(call):
    ordinary = np.random.PCG64(1).random_raw(40).tolist()  # so that every rejection loop ends
    ours, theirs = (module.RandomState(Cycle(*WORDS, *ordinary)) for module in (exact, np.random))
    assert described(getattr(ours, call.name)(*call.arguments)) == described(
        getattr(theirs, call.name)(*call.arguments)
    )
    assert ours.rand() == theirs.rand()


def test_each_position_in_the_twisters_key(level):
    ours, theirs = exact.RandomState(1), np.random.RandomState(1)
    key = theirs.get_state()[1]
    for position in [*range(20), *range(600, 625)]:
        for rng in (ours, theirs):
            rng.set_state(("MT19937", key, position, 0, 7.0))
        for call in (Call("rand", (9,)), Call("randn", (20,)), Call("randint", (9, None, 700))):
            assert outcome(ours, call) == outcome(theirs, call)
