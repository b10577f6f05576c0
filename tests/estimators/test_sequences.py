"""The scrambled Sobol and shifted lattice sequences, and the designs that use them."""

import ctypes
import math
import pickle
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

import mcx
from mcx._bench.c_library import c_math_library
from mcx._native.estimators.lattice import Lattice, generating_vector
from mcx._native.estimators.sobol import MOST_DIMENSIONS, Sobol, directions
from mcx._native.simd import kernels

both_sequences = pytest.mark.parametrize("kind", [Sobol, Lattice])
both_methods = pytest.mark.parametrize("method", ["qmc", "lattice"])


def _integers(x):
    return (x * 2**52).astype(np.uint64)


def _shared_digits(a, b):
    """The number of leading binary digits, of 52, on which two arrays of integers agree."""
    return 52 - np.frexp((a ^ b).astype(float))[1]


def test_the_direction_numbers_are_scipys():
    leading, trailing = directions(MOST_DIMENSIONS).astype(np.uint64)
    ours = trailing + sum((leading >> k & 1) << 51 - k for k in range(32))
    np.testing.assert_array_equal(ours.T, qmc.Sobol(MOST_DIMENSIONS, scramble=False, bits=52)._sv)


@pytest.mark.parametrize("d", [1, 7, 8, 1100])
def test_the_scramble_is_nested(d):
    """Two points then share exactly as many leading digits as they did before, which keeps every net a net."""
    plain, ours = _integers(qmc.Sobol(d, scramble=False).random(512)), _integers(Sobol(d, 5).points(0, 512))
    for step in (1, 2, 5, 64, 255):
        np.testing.assert_array_equal(*(_shared_digits(x[step:], x[:-step]) for x in (ours, plain)))


def test_points_beyond_2_to_the_32_differ_in_their_later_digits():
    """Their Gray codes differ in bit k alone, so their first coordinates differ first in digit k + 1."""
    sequence = Sobol(2, 1)
    for k in (20, 31, 32, 33, 51):
        before, after = _integers(sequence.points(2**k - 1, 2))
        assert _shared_digits(before, after)[0] == k


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 2**64 - 1), st.integers(0, 2**42 - 1), st.integers(0, 10), st.integers(0, 10))
def test_every_aligned_block_is_a_net(seed, block, m, k):
    k, x = min(k, m), Sobol(2, seed).points(block << m, 2**m)
    cells = (x[:, 0] * 2**k).astype(int) * 2 ** (m - k) + (x[:, 1] * 2 ** (m - k)).astype(int)
    assert sorted(cells) == list(range(2**m))


@settings(max_examples=60, deadline=None)
@given(
    st.sampled_from([Sobol, Lattice]),
    st.sampled_from([1, 3, 9, 513, 1030]),
    st.integers(0, 2**64 - 1),
    st.integers(0, 2**52 - 700) | st.integers(2**32 - 700, 2**32),
    st.integers(0, 600),
    st.integers(0, 100),
)
def test_a_point_depends_only_on_its_number(kind, d, seed, first, count, more):
    sequence = kind(d, seed)
    whole, twin = sequence.points(first, count + more), pickle.loads(pickle.dumps(sequence))
    np.testing.assert_array_equal(whole, np.vstack([twin.points(first, count), twin.points(first + count, more)]))
    assert ((whole > 0) & (whole < 1)).all()


def test_every_simd_level_gives_the_same_points():
    before, found = kernels.current(), set()
    try:
        for level in kernels.supported():
            kernels.use(level)
            found.add(Sobol(7, 1).points(3, 301).tobytes())
    finally:
        kernels.use(before)
    assert len(found) == 1


@pytest.mark.parametrize(
    ("kind", "row"),
    [
        (Sobol, [1544165984870316, 2690877008761702, 4059418122867496]),
        (Lattice, [3725451814116786, 2815761020789479, 439825104079255]),
    ],
)
def test_the_points_never_change(kind, row):
    """A stored estimate goes on with the same sequences."""
    assert _integers(kind(1100, 2026).points(2**21 + 5, 1)[0, [1, 1023, 1099]]).tolist() == row


@both_sequences
def test_each_point_is_uniform_in_all_its_digits(kind):
    x = np.array([kind(3, seed).points(5, 1)[0] for seed in range(4000)])
    for values in (*x.T, x.sum(axis=1) % 1, x[:, 1] * 2**20 % 1, x[:, 2] * 2**36 % 1):
        assert stats.kstest(values, "uniform").pvalue > 1e-4


def test_sobol_means_are_normal_with_the_variance_of_a_full_scramble():
    """That of stratified sampling, in one dimension. A linear scramble has it too, with a kurtosis over 100."""
    n, runs = 256, 8000
    errors = np.array([Sobol(2, seed).points(0, n).mean(axis=0) - 0.5 for seed in range(runs)]) * math.sqrt(12 * n**3)
    assert errors.var(axis=0) == pytest.approx(1, abs=4 * math.sqrt(2 / runs))
    assert stats.kurtosis(errors) == pytest.approx(0, abs=4 * math.sqrt(24 / runs))


@pytest.mark.parametrize("index", [1, 6, 1023, 2**20 + 3, 2**51 + 12345])
def test_lattice_points_follow_their_definition(index):
    d = 1030
    unfolded, inverse = Lattice(d, 3, tuple(range(d))), Fraction(int(f"{index:064b}"[::-1], 2), 2**64)
    steps = np.array([float(z * inverse % 1) for z in generating_vector(d).tolist()])
    x = unfolded.points(index, 1)[0]
    assert np.abs((x - unfolded.points(0, 1)[0] - steps + 0.5) % 1 - 0.5).max() < 1e-15
    np.testing.assert_allclose(Lattice(d, 3).points(index, 1)[0], 1 - np.abs(2 * x - 1), rtol=0, atol=1e-15)
    assert (generating_vector(d) % 2 == 1).all()


def _worst_case_error(vector, n):
    x = np.arange(n)[:, None] * (vector % n).astype(int) % n / n
    return (1 + 0.2 / np.arange(1, len(vector) + 1) * 2 * math.pi**2 * (x * x - x + 1 / 6)).prod(axis=1).mean() - 1


@pytest.mark.parametrize("n", [2**8, 2**11, 2**14])
def test_the_generating_vector_beats_random_ones(n):
    rng = np.random.default_rng(n)
    others = [_worst_case_error(2 * rng.integers(0, n // 2, 20) + 1, n) for _ in range(20)]
    assert _worst_case_error(generating_vector(20), n) < min(others)


def test_the_script_constructs_the_generating_vector():
    script = Path(__file__).parents[2] / "csrc" / "estimators" / "write_lattice_table.py"
    if not script.exists():
        pytest.skip("the sources are not here")
    assert runpy.run_path(str(script))["constructed"](5).tolist() == (generating_vector(5) % 2**20).tolist()


@both_sequences
@pytest.mark.parametrize(("d", "first", "count"), [(0, 0, 1), (-1, 0, 1), (1, -1, 1), (1, 1, -1), (1, 2**52, 1)])
def test_impossible_points_are_refused(kind, d, first, count):
    with pytest.raises(ValueError, match=r"d must be|2\*\*52 points"):
        kind(d, 1).points(first, count)


@both_methods
@pytest.mark.parametrize("batch", [1, 7, 100, 300, 5000])
def test_the_estimate_is_the_mean_of_its_replicates_whatever_the_batch(method, batch):
    sizes = []

    def f(x):
        sizes.append(len(x))
        return np.exp(x[:, 0] * x[:, 1])

    estimate = mcx.integrate(f, [0, 0], [1, 1], 5 * 32, method=method, replicates=5, batch=batch, rng=1).extend(5 * 224)
    assert max(sizes) <= max(batch, 3)  # The first call is checked on a few points.
    seeds = estimate._source._state.design.seeds
    means = [f((Sobol if method == "qmc" else Lattice)(2, seed).points(0, 256)).mean() for seed in seeds]
    assert (estimate.n, estimate.df) == (5 * 256, 4)
    assert (estimate.value, estimate.stderr) == pytest.approx((np.mean(means), stats.sem(means)), rel=1e-9)


@both_methods
def test_the_interval_covers_where_a_linear_scramble_fails(method):
    rng, runs = mcx.default_rng(1), 300
    ends = np.array([mcx.integrate(np.exp, 0, 1, 2**14, method=method, rng=rng).interval() for _ in range(runs)])
    covered = int(((ends[:, 0] <= math.e - 1) & (math.e - 1 <= ends[:, 1])).sum())
    assert stats.binomtest(covered, runs, 0.95).pvalue > 1e-4


def test_the_tent_map_gives_a_smooth_integrand_second_order():
    short, long = (mcx.integrate(np.exp, 0, 1, n, method="lattice", replicates=64, rng=1) for n in (2**12, 2**16))
    assert short.stderr / long.stderr == pytest.approx(16**2, rel=0.4)


def test_a_lattice_needs_no_tent_on_the_whole_line():
    def f(x):
        return np.exp(-np.square(x - 0.3).sum(axis=1))

    estimate = mcx.integrate(f, [-np.inf] * 2, [np.inf] * 2, 2**16, method="lattice", rng=1)
    assert estimate.value == pytest.approx(math.pi, rel=1e-7)


def test_a_lattice_goes_on_beyond_its_tables_length():
    exp = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("exp", c_math_library()))
    estimate = mcx.integrate(exp, 0, 1, 2**23, method="lattice", replicates=2, rng=1)
    assert abs(estimate.value - math.e + 1) < 1e-13


def test_only_a_lattice_goes_beyond_sobols_dimensions():
    a, b = np.zeros(MOST_DIMENSIONS + 1), np.ones(MOST_DIMENSIONS + 1)
    estimate = mcx.integrate(lambda x: x[:, -1] * x[:, -2], a, b, 512, method="lattice", rng=1)
    assert abs(estimate.value - 0.25) < 5 * estimate.stderr < 0.1
    with pytest.raises(ValueError, match="use method 'lattice'"):
        mcx.integrate(lambda x: x[:, 0], a, b, method="qmc")
