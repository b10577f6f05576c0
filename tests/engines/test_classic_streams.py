"""The classic engines' outputs, against published values and exact integer arithmetic."""

import ctypes
import ctypes.util
import functools
import math
import random
import sys

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx.engines import LCG, LFSR, MCG, MRG, MT19937, MRG32k3a, Philox, WichmannHill
from tests.engines import classic_models as models
from tests.engines.classic_models import ROWS, take
from tests.support import kit

# Long enough for every recurrence to build its table, and to meet its block boundaries at many offsets.
_CUTS = [1, 1, 2, 7, 130, 1000, 3, 4097, 256, 1, 2500, 1024]
_PAST_PERIOD = pytest.mark.filterwarnings("ignore:.*past its period")


@functools.cache
def _expected(row):
    return take(row.outputs(), sum(_CUTS)), take(row.uniforms(), sum(_CUTS))


@pytest.mark.parametrize("row", ROWS, ids=repr)
def test_outputs_and_uniforms_are_the_models(row, level):
    outputs, uniforms = _expected(row)
    engine, rng = row.engine(), mcx.Generator(row.engine())
    assert np.concatenate([engine.random_raw(count) for count in _CUTS]).tolist() == outputs
    assert np.concatenate([rng.random(count) for count in _CUTS]).tolist() == uniforms
    assert np.random.Generator(row.engine()).random(len(uniforms)).tolist() == uniforms


@pytest.mark.parametrize("row", ROWS, ids=repr)
def test_words_are_the_same_in_bulk_and_one_by_one(row, level):
    ours, numpys = mcx.Generator(row.engine()), np.random.Generator(row.engine())
    for count in (1, 3000, 5):
        expected = numpys.integers(0, 2**64, count, np.uint64)
        np.testing.assert_array_equal(ours.integers(0, 2**64, count, np.uint64), expected)
    assert ours.bit_generator.state == numpys.bit_generator.state


@pytest.mark.parametrize("row", ROWS, ids=repr)
def test_advance_equals_drawing_and_can_be_undone(row):
    drawn, total = row.engine(), 0
    for count in _CUTS:
        drawn.random_raw(count)
        total += count
        assert row.engine().advance(total).state == drawn.state
    far = row.engine().advance(3).advance(10**30 + 7)
    assert far.advance(total - 10**30 - 10).random_raw(700).tolist() == drawn.random_raw(700).tolist()


def test_a_long_jump_of_the_twister_equals_drawing():
    drawn, reference = MT19937(3), np.random.MT19937(3)
    for _ in range(64):
        reference.random_raw(10**6, output=False)
    jumped = drawn.advance(64 * 10**6).state["state"]
    assert jumped == {"key": reference.state["state"]["key"].tolist(), "pos": reference.state["state"]["pos"]}


_moduli = st.one_of(
    st.integers(2, 2**64),
    st.integers(1, 64).map(lambda bits: 2**bits),
    st.tuples(st.integers(3, 64), st.integers(1, 3)).map(lambda pair: 2 ** pair[0] - pair[1]),
)
_numbers = st.one_of(st.integers(-3, 3), st.integers(0, 2**64).map(lambda x: x * 0x9E3779B97F4A7C15))


def _built(kind, *arguments):
    try:
        return kind.from_state(*arguments)
    except ValueError:
        assume(False)


@_PAST_PERIOD
@given(_moduli, _numbers, _numbers, _numbers, st.integers(0, 2**200))
def test_any_lcg(m, a, c, x, leap):
    arguments = x % m, a % m, c % m, m
    expected = take(models.lcg(*arguments), 1500)
    assert _built(LCG, *arguments).random_raw(1500).tolist() == expected
    assert mcx.Generator(LCG.from_state(*arguments)).random(1500).tolist() == list(models.over(expected, m))
    engine = LCG.from_state(*arguments).advance(100)
    assert engine.advance(leap * engine.period).random_raw() == expected[100]


@_PAST_PERIOD
@given(_moduli, st.integers(1, 4).flatmap(lambda k: st.lists(_numbers, min_size=k * k + k, max_size=k * k + k)))
def test_any_matrix(m, numbers):
    order = math.isqrt(len(numbers))
    x, *matrix = (numbers[k : k + order] for k in range(0, len(numbers), order))
    x = [number % m for number in x]
    engine = _built(MCG, x, matrix, m)
    expected = take(models.mcg(x, matrix, m), 6000)
    assert engine.random_raw(6000).tolist() == expected
    assert engine.advance(-5999).random_raw() == expected[1]


@_PAST_PERIOD
@given(_moduli, st.lists(st.tuples(_numbers, _numbers), min_size=1, max_size=6))
def test_any_mrg_is_the_mcg_of_its_companion_matrix(m, pairs):
    x, coefficients = [pair[0] % m for pair in pairs], [pair[1] for pair in pairs]
    engine, order = _built(MRG, x, coefficients, m), len(x)
    companion = [[int(j == i + 1) for j in range(order)] for i in range(order - 1)] + [coefficients[::-1]]
    outputs = engine.random_raw(4000).tolist()
    assert outputs == take(models.mrg(x, coefficients, m), 4000)
    assert outputs == MCG.from_state(x, companion, m).random_raw(4000 * order)[order - 1 :: order].tolist()
    assert engine.advance(-4000).state["state"]["x"] == x


@_PAST_PERIOD
@given(st.sets(st.integers(1, 24) | st.integers(65, 200), min_size=1, max_size=5), st.integers(1, 64), _numbers)
def test_any_shift_register(taps, width, register):
    bits = [register >> place & 1 for place in range(max(taps))]
    engine = _built(LFSR, bits, taps, width)
    assert engine.random_raw(300).tolist() == take(models.lfsr(bits, taps, width), 300)
    assert engine.advance(-300).state == LFSR.from_state(int("".join(map(str, bits)), 2), taps, width).state


@pytest.mark.parametrize(("preset", "expected"), [("minstd", 1043618065), ("minstd48271", 399268537)])
def test_minstd(preset, expected):
    assert LCG.from_state(1, preset=preset).random_raw(10_000)[-1] == expected


@pytest.mark.parametrize(("preset", "row"), [("RANDU", 1), ("drand48", 2), ("mmix", 3)])
def test_presets(preset, row):
    assert LCG(preset=preset).state["parameters"] == models.LCGS[row].engine().state["parameters"]


@pytest.mark.skipif(sys.platform == "win32", reason="drand48 is POSIX's")
def test_drand48_is_the_c_librarys():
    library = ctypes.CDLL(ctypes.util.find_library("c"))
    library.drand48.restype = ctypes.c_double
    library.srand48(2026)
    rng = mcx.Generator(LCG.from_state(2026 << 16 | 0x330E, preset="drand48"))
    assert rng.random(2000).tolist() == [library.drand48() for _ in range(2000)]


def test_wichmann_hill():
    engine = WichmannHill.from_state((1, 2, 3))
    assert mcx.Generator(engine).random(3).tolist() == [0.03381877363047378, 0.7775418875596665, 0.05273524613909042]
    assert engine.period == 6_953_607_871_644


def test_wichmann_hills_outputs_are_those_of_one_lcg():
    """Zeisel's remark on AS 183 (1986)."""
    first, *rest = WichmannHill(1).random_raw(3000).tolist()
    assert rest == take(models.lcg(first, 16555425264690, 0, 27817185604309), 2999)


def test_mrg32k3a_streams_and_substreams():
    """The figures are from the output of RngStreams' test program."""
    engine = MRG32k3a.from_state([12345] * 6)
    for stream, expected in [
        (engine.stream(0), [0.127011122046577, 0.318527565396795, 0.309186015583270]),
        (engine.jumped(2), [0.7285097861965, 0.9655872822837, 0.9961841304801]),
        (engine.stream(2, substream=4), [0.1734545396358, 0.03286351608942, 0.2643169129682]),
    ]:
        assert mcx.Generator(stream).random(3) == pytest.approx(expected, abs=1e-13, rel=0)
    assert engine.period == (4294967087**3 - 1) * (4294944443**3 - 1) // 2


@pytest.mark.parametrize(
    ("kind", "state", "last"),
    [
        (WichmannHill, [5781, 10437, 18793], 0.4010359801877992),
        (MRG32k3a, [2161575609, 507561766, 1260545903, 1362917092, 2522400917, 2950508626], 0.6992321993318148),
    ],
)
def test_uniforms_are_rs(kind, state, last):
    """R 4.2's state after set.seed(42), and the last of runif(3000)."""
    assert mcx.Generator(kind.from_state(state)).random(3000)[-1] == last


def test_the_twisters_reference_seeding_and_foreign_states():
    assert MT19937.from_state(5489).random_raw(10_000)[-1] == 4123659995
    assert mcx.Generator(MT19937.from_state(42)).random(5).tolist() == np.random.RandomState(42).rand(5).tolist()
    pythons = random.Random(42)
    *key, pos = pythons.getstate()[1]
    assert mcx.Generator(MT19937.from_state(key, pos)).random() == pythons.random()
    ours, numpys = MT19937(), np.random.MT19937(5)
    ours.state = numpys.state
    assert ours.random_raw(3).tolist() == numpys.random_raw(3).tolist()
    numpys.state = ours.advance(1000).state
    assert ours.random_raw(3).tolist() == numpys.random_raw(3).tolist()


def test_numpys_generator_cannot_tell_the_twisters_apart():
    def draws(engine):
        rng = np.random.Generator(engine)
        return [*rng.integers(0, 100, 7), *rng.normal(size=700), *rng.random(3, np.float32), *rng.permutation(50)]

    assert draws(MT19937(1)) == draws(np.random.MT19937(1))


@pytest.mark.parametrize("counter", [0, 2**64 - 2, 2**192 - 1, 2**256 - 2])
def test_philox_carries_as_numpys_does(counter):
    ours, numpys = Philox.from_state(3**80, counter), np.random.Philox(key=3**80, counter=counter)
    assert ours.jumped(3).random_raw(5).tolist() == numpys.jumped(3).random_raw(5).tolist()
    assert ours.random_raw(21).tolist() == numpys.random_raw(21).tolist()
    assert ours.jumped().random_raw() == numpys.jumped().random_raw()
    other = Philox.from_state([5, 6], [1, 2, 3, 4])
    other.state = numpys.state
    assert other.state == ours.state


def test_philox_known_answer():
    """From Random123's kat_vectors: a key and a counter of zeros."""
    assert Philox.from_state(0, 2**256 - 1).random_raw(2).tolist() == [0x16554D9ECA36314C, 0xDB20FE9D672D0FDC]


@pytest.mark.parametrize("row", [row for row in ROWS if row.name not in ("prime of 22 bits", "mcg 2")], ids=repr)
def test_other_distributions_get_full_unbiased_words(row):
    rng = mcx.Generator(row.engine().advance(10**6))
    words = rng.integers(0, 2**64, 200_000, np.uint64)
    ones = np.unpackbits(words.view(np.uint8)).reshape(-1, 64).sum(axis=0, dtype=int)
    assert np.abs(ones - 100_000).max() < 5.5 * math.sqrt(50_000)
    kit.assert_fits(rng.standard_normal(200_000), stats.norm())


@_PAST_PERIOD
def test_digits_of_an_odd_modulus_are_exactly_uniform():
    """Over a whole period, modulo 1019, every five-bit digit comes up 31 times and 26 outputs are skipped."""
    words = np.random.Generator(LCG.from_state(1, a=2, m=1019)).integers(0, 2**64, 992, np.uint64)
    digits = np.concatenate([words >> np.uint64(shift) & np.uint64(31) for shift in range(59, 0, -5)])
    assert np.bincount(digits.astype(int)).tolist() == [12 * 31] * 32
