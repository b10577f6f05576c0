"""The vector functions against mpmath and exact arithmetic."""

import functools
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from mcx._native.probes import evaluate
from tests.support.helpers import assert_same_bits

N = 4000
_rng = np.random.default_rng(0)


def spread(low, high):
    return np.exp2(_rng.uniform(low, high, N))


def even(low, high):
    return _rng.uniform(low, high, N)


def signed(x):
    return x * _rng.choice([-1, 1], len(x))


QUARTER = np.concatenate([even(-0.5, 0.5), signed(even(0.45, 0.5)), signed(spread(-60, -1)), [-0.5, 0.5]])
FUNCTIONS = {
    "log": (mp.log, [spread(-1074, 1023.9), even(0.5, 2), even(1.4, 1.45), 1 + signed(spread(-52, -2))]),
    "log1p": (mp.log1p, [spread(-1074, 1023.9), even(-1, 1), signed(spread(-60, 0)), spread(-52, -1) - 1]),
    "exp": (mp.exp, [even(-745, 709.7), even(-1, 1), signed(spread(-60, 0)), even(-746, -700)]),
    "expm1": (mp.expm1, [even(-50, 709.7), even(-1.1, 1.1), even(0.34, 0.41), signed(spread(-1074, 0))]),
    "atan": (mp.atan, [signed(spread(-1074, 1023.9)), even(-3, 3), even(0.45, 0.55)]),
    "sin": (lambda x: mp.sinpi(x / 2), [QUARTER]),
    "cos": (lambda x: mp.cospi(x / 2), [QUARTER]),
    "rsqrt": (lambda x: 1 / mp.sqrt(x), [spread(-1022, 1023.99), even(1, 4)]),
    "sin32": (lambda x: mp.sinpi(x / 2), [QUARTER.astype(np.float32)]),
    "cos32": (lambda x: mp.cospi(x / 2), [QUARTER.astype(np.float32)]),
}


def worst_ulp(computed, exact):
    units = np.spacing(np.abs(np.array([float(value) for value in exact], computed.dtype)))
    with mp.workprec(120):
        return max(abs(x - y) / unit for x, y, unit in zip(computed.tolist(), exact, units.tolist(), strict=True))


@functools.cache
def reference(name):
    function, pieces = FUNCTIONS[name]
    x = np.concatenate(pieces)
    with mp.workprec(120):
        return x, [function(mp.mpf(value)) for value in x.tolist()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_within_two_ulp(name, level):
    x, exact = reference(name)
    assert worst_ulp(evaluate(name, x), exact) < 2


def test_log32_within_two_ulp(level):
    rng = np.random.default_rng(1)
    top = np.floor(np.exp2(rng.uniform(-1, 24, N)))
    high = (np.concatenate([top, 2**24 - 1 - top, rng.integers(0, 2**24, N)]) / 2**24).astype(np.float32)
    low = ((rng.integers(0, 2**24, 3 * N) | 1) / 2**48).astype(np.float32)
    with mp.workprec(120):
        exact = [mp.log(mp.mpf(a) + b) for a, b in zip(high.tolist(), low.tolist(), strict=True)]
    assert worst_ulp(evaluate("log32", high, low), exact) < 2


@pytest.mark.parametrize(
    ("name", "function"),
    [("log", np.log), ("log1p", np.log1p), ("exp", np.exp), ("expm1", np.expm1), ("atan", np.arctan)],
)
def test_special_values(name, function, level):
    x = np.array([0.0, np.inf, -np.inf, np.nan, -1e300, -800.0, 5e-324, -1.0, 1e300])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(name, x), function(x), rtol=5e-16)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_lane_ignores_its_neighbours(name, level):
    """Some functions take a slow path for the whole vector when one lane needs it."""
    x = reference(name)[0]
    crowded = np.stack([x, np.full_like(x, np.inf)], axis=1).ravel()
    assert_same_bits(evaluate(name, crowded)[::2], evaluate(name, x))


def _nearest(exact, dtype):
    guess = dtype(float(exact))
    neighbours = [np.nextafter(guess, dtype(-np.inf)), guess, np.nextafter(guess, dtype(np.inf))]
    return min(neighbours, key=lambda x: (abs(Fraction(float(x)) - exact), x.tobytes()[0] & 1))


@pytest.mark.parametrize(("name", "dtype", "reach"), [("fma", np.float64, 500), ("fma32", np.float32, 50)])
def test_fused_multiply_add_rounds_once(name, dtype, reach, level):
    rng = np.random.default_rng(2)
    eps = np.finfo(dtype).eps
    a, b = (rng.standard_normal((2, N)) * np.exp2(rng.integers(-reach, reach, (2, N)))).astype(dtype)
    c = (-a * b * rng.choice([1, 1 + eps, 0, 3, 1e-7, -1e5], N)).astype(dtype)
    # Sums a hair to either side of a tie, where rounding twice goes wrong.
    k = rng.integers(1, 100, 400)
    a[:400], b[:400], c[:400] = 1 + k * eps, (1 - k * eps) * rng.choice([-eps, eps], 400) / 2, 1 + k[::-1] * eps
    exact = [Fraction(x) * Fraction(y) + Fraction(z) for x, y, z in zip(*np.array([a, b, c]).tolist(), strict=True)]
    np.testing.assert_array_equal(evaluate(name, a, b, c), [_nearest(value, dtype) for value in exact])


def _rounded(value):
    try:
        return float(value)  # which Python rounds correctly, subnormal numbers included
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def test_fused_multiply_add_near_overflow_and_underflow(level):
    """Without the instruction, these take a path of their own. Short significands make exact ties common."""
    rng, n = np.random.default_rng(3), 20000
    bits = rng.choice([2, 27, 53], (3, n))
    a, b, c = rng.choice([-1, 1], (3, n)) * np.ldexp(rng.integers(2 ** (bits - 1), 2**bits), -bits)
    power = rng.choice([-2000, -1130, -1075, -1022, -950, 1000, 1024], n) + rng.integers(-3, 4, n)
    a, b = np.ldexp(a, power // 2), np.ldexp(b, power - power // 2)
    with np.errstate(all="ignore"):
        c = np.ldexp(c, np.minimum(power + rng.choice([-200, -106, -54, -53, -1, 0, 1, 53, 54, 200], n), 1024))
        c[::3] = np.nan_to_num(-a * b)[::3]
    exact = [Fraction(x) * Fraction(y) + Fraction(z) for x, y, z in zip(*np.array([a, b, c]).tolist(), strict=True)]
    assert evaluate("fma", a, b, c).tobytes() == np.array([*map(_rounded, exact)]).tobytes()

    a, b, c = np.array([(1e300, 1e300, -np.inf), (np.inf, 0, 1), (np.inf, -2, 1), (1e308, 2, -1e308)]).T.copy()
    np.testing.assert_array_equal(evaluate("fma", a, b, c), [-np.inf, np.nan, -np.inf, 1e308])
