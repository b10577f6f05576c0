"""A user's function: compiled, vectorised, or wrong."""

import ctypes
import math
import tracemalloc

import numba
import numpy as np
import pytest
import scipy
from scipy import stats

from mcx import sampling as s
from mcx._bench.c_library import c_math_library
from tests.sampling.catalogue import bell
from tests.support import kit
from tests.support.helpers import assert_same_bits

_OF_POINT = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
_WITH_DATA = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
BUILDERS = [
    lambda pdf: s.Inversion(pdf=pdf, domain=(0, 1)),
    lambda pdf: s.AcceptReject(pdf, stats.uniform(), 9),
    lambda pdf: s.Box(pdf, (0, 1)),
    lambda pdf: s.RatioOfUniforms(pdf, (0, 1)),
]
every_builder = pytest.mark.parametrize("build", BUILDERS, ids=["inversion", "rejection", "box", "ratio"])


@pytest.fixture(scope="module")
def squares():
    @numba.cfunc("float64(int32, CPointer(float64))")
    def total(d, x):
        result = 0.0
        for k in range(d):
            result += x[k] * x[k]
            x[k] = -1  # which must not reach the draws
        return result

    return total


@every_builder
def test_compiled_functions_give_what_python_does(build, squares):
    expected = build(np.square).sample(500, rng=1)
    power = ctypes.c_double(2)
    with_data = _WITH_DATA(lambda x, data: x * x * (ctypes.c_double.from_address(data).value - 1))
    for pdf in (
        squares,
        scipy.LowLevelCallable(squares.ctypes),
        _OF_POINT(lambda d, x: x[0] * x[0]),
        scipy.LowLevelCallable(with_data, ctypes.cast(ctypes.pointer(power), ctypes.c_void_p)),
    ):
        assert_same_bits(build(pdf).sample(500, rng=1), expected)


def test_a_compiled_function_of_several_variables(squares):
    domain = [(0, 1)] * 3
    expected = s.Box(lambda x: np.square(x).sum(axis=1), domain, 3).sample(500, rng=1)
    assert_same_bits(s.Box(squares, domain, 3).sample(500, rng=1), expected)


def test_a_function_of_the_c_library():
    cosine = c_math_library().cos
    with pytest.raises(TypeError, match="argtypes"):
        s.Box(cosine, (0, 1))
    cosine.argtypes, cosine.restype = [ctypes.c_double], ctypes.c_double
    assert s.Inversion(pdf=cosine, domain=(0, 1)).normalizing_constant == pytest.approx(math.sin(1))
    with pytest.raises(TypeError, match="takes one number"):
        s.Box(cosine, [(0, 1)] * 2)


@every_builder
@pytest.mark.parametrize(
    ("pdf", "error", "message"),
    [
        (math.exp, TypeError, "pdf works on one point but not on an array.*np.vectorize"),
        (lambda x: x if x > 0.5 else 0.5, TypeError, "np.where for if"),
        (lambda x: 1.0, ValueError, r"one value for each point.*np.full"),
        (lambda x: x[:, None], ValueError, r"shape \(\d+, 1\)"),
        (lambda x: x[1:], ValueError, "one value for each point"),
        (lambda x: x + 0j, TypeError, "real numbers"),
        (lambda x: x - 0.5, ValueError, "pdf is negative.*logpdf"),
        (lambda x: np.sqrt(x - 0.5), ValueError, "pdf is NaN at x = .*make it 0"),
        (lambda x: np.ma.sqrt(x - 0.5), ValueError, "pdf is NaN"),
        (lambda x: x.nonesuch, AttributeError, "nonesuch"),
        (lambda x: int("a"), ValueError, "invalid literal"),
        ("x**2", TypeError, "pdf must be a function"),
        (ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_float)(abs), TypeError, "C signature"),
    ],
    ids=range(13),
)
def test_a_wrong_function_is_told_what_to_change(build, pdf, error, message):
    with pytest.raises(error, match=message):
        build(pdf).sample(100, rng=1)


@every_builder
def test_a_function_may_change_its_argument_or_return_a_list(build):
    def careless(x):
        x *= x
        return x.tolist()

    assert_same_bits(build(careless).sample(500, rng=1), build(np.square).sample(500, rng=1))


def test_batches_are_small_and_memory_grows_only_with_the_output():
    sizes = []
    sampler = s.AcceptReject(lambda x: sizes.append(len(x)) or bell(x), stats.norm(), 25)
    sampler.sample(rng=1)
    sizes.clear()
    tracemalloc.start()
    sampler.sample(10**6, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(sizes) <= 2**14
    assert peak < 8e6 + 2e6


@pytest.mark.parametrize(
    ("scalar", "domain", "distribution"),
    [
        (lambda x: 0 if x < 0 else math.exp(-x), None, stats.expon()),
        (lambda x: math.exp(x) / (1 + math.exp(x)) ** 2, None, stats.logistic()),
        (lambda x: 1 / math.sqrt(x), (0, 1), stats.beta(0.5, 1)),
        (lambda x: math.exp(-(math.log(x) ** 2) / 2) / x, (0, np.inf), stats.lognorm(1)),
    ],
    ids=["a leading integer", "overflow", "division by zero", "outside the domain"],
)
def test_np_vectorize_works_as_the_errors_advise(scalar, domain, distribution):
    x = distribution.ppf([0.1, 0.9])
    assert s.Inversion(pdf=np.vectorize(scalar), domain=domain).cdf(x) == pytest.approx([0.1, 0.9], abs=1e-10)


def test_rejection_bears_an_overflow_far_beyond_the_mass():
    sampler = s.AcceptReject(lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, stats.cauchy())
    kit.assert_fits(sampler.sample(10**5, rng=1), stats.logistic())
