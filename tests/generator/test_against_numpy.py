"""Signatures, types, shapes, warnings and errors are those of the installed NumPy."""

import copy
import inspect
import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from tests.support.catalogue import CASES
from tests.support.helpers import position

ELEMENTWISE = {case.method: case.args for case in reversed(CASES) if hasattr(np.random.Generator, case.method)}
METHODS = [name for name in dir(np.random.Generator) if not name.startswith("_") and name != "bit_generator"]
NUMBERS = [0, 1, 2, 7, -1, 0.0, -0.0, 0.5, 1.0, 2.5, -0.5, np.nan, np.inf, -np.inf, True, 2**63, 10**400]
ODDITIES = [
    *[None, "1", "a", 1j, [], [[]], [[1], [1, 2]], ["1"], [None], (1, 2), range(1, 3), np.float32(0.5), np.int8(3)],
    *[np.array(2.0), np.array([1], object), np.array([1j]), np.zeros(2, "f8,f8"), np.ma.array([1, 2], mask=[0, 1])],
]
numbers = st.sampled_from(NUMBERS)
rows = st.lists(numbers, min_size=1, max_size=3)
values = numbers | rows | rows.map(np.array) | rows.map(lambda row: [[x] for x in row]) | st.sampled_from(ODDITIES)
sizes = st.none() | st.sampled_from([0, 1, 2, 3, (), (2,), (3, 2), [2, 3], (0, 2), np.int8(2), -1, 2.0, "a", (1, -1)])


def outcome(rng, method, /, *args, **kwargs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(rng, method)(*args, **kwargs)
        except Exception as error:
            return type(error)
    # mcx adds RuntimeWarnings for NaN and overflow: docs/numpy.md.
    categories = {warning.category for warning in caught} - {RuntimeWarning}
    return type(result), np.shape(result), np.asarray(result).dtype, categories


def compare(method, *args, **kwargs):
    rng = mcx.default_rng(1)
    ours = outcome(rng, method, *args, **kwargs)
    assert isinstance(ours, tuple) or position(rng) == 0
    return ours, outcome(np.random.default_rng(1), method, *args, **kwargs)


def assert_alike(method, *args, size):
    ours, numpys = compare(method, *args, size=size)
    if ours == numpys:
        return
    if method == "negative_binomial" and ours is ValueError and np.isinf(np.array(args[0], float)).any():
        return  # which NumPy takes if p is 1
    if ours is TypeError and any(arg is None or isinstance(arg, str) for arg in args):
        return  # which NumPy at times converts
    if ours is ValueError and any(map(np.ma.is_masked, args)):  # NumPy draws with a masked value, but does not check it
        return assert_alike(method, *(x.data if np.ma.is_masked(x) else x for x in args), size=size)
    # mcx reports the first fault that it meets, which NumPy must raise once the others are mended.
    assert not isinstance(numpys, tuple), ours
    assert not isinstance(ours, tuple), numpys
    choices = [
        (arg, valid, np.full(np.array(arg, object).shape, valid))
        for arg, valid in zip(args, ELEMENTWISE[method], strict=True)
    ]
    mended = itertools.product(*choices, (size, None))
    assert ours in [outcome(np.random.default_rng(1), method, *arguments) for arguments in mended]


@pytest.mark.parametrize("method", METHODS)
def test_method_is_native_and_its_signature_extends_numpys(method):
    ours, numpys = (
        [(p.name, p.kind, p.default) for p in inspect.signature(getattr(owner, method)).parameters.values()]
        for owner in (mcx.Generator, np.random.Generator)
    )
    assert getattr(mcx.Generator, method).__module__.startswith("mcx")
    assert ours[: len(numpys)] == numpys
    assert all(kind is inspect.Parameter.KEYWORD_ONLY for _, kind, _ in ours[len(numpys) :])


@pytest.mark.parametrize("method", sorted(set(ELEMENTWISE) - {"integers"}))
@settings(max_examples=250)
@given(data=st.data(), size=sizes)
def test_any_arguments(method, data, size):
    if method == "zipf" and np.lib.NumpyVersion(np.__version__) < "2.1.0":
        pytest.skip("the zipf of NumPy 2.0 never returns if a is huge")
    assert_alike(method, *(data.draw(values) for _ in ELEMENTWISE[method]), size=size)


@pytest.mark.parametrize("method", ["random", "standard_normal", "standard_exponential", "standard_gamma"])
@given(
    dtype=st.sampled_from([float, None, "f", "d", np.float32, np.float16, int, ">f8", "nonsense"]),
    out=st.sampled_from(
        [None, np.empty(2), np.empty(()), np.empty(2, "f"), np.empty((3, 2), order="F"), np.empty(4)[::2], [0.0]]
    ),
    size=st.sampled_from([None, 2, (3, 2)]),
)
def test_dtype_and_out(method, dtype, out, size):
    ours, numpys = compare(method, *ELEMENTWISE[method], size=size, dtype=dtype, out=out)
    assert ours == numpys


EDGES = [sign * 2**bits + step for sign in (1, -1) for bits in (0, 7, 8, 31, 32, 63, 64) for step in (-1, 0, 1)]
edges = st.sampled_from([*EDGES, 2.7, -1.5])


@settings(max_examples=1500)
@given(
    low=edges | st.lists(st.integers(-3, 3), min_size=2, max_size=2) | edges.map(lambda x: np.array([x, x])),
    high=st.none() | edges | edges.map(lambda x: [x, x]) | edges.map(lambda x: np.array([[x], [x]], object)),
    size=st.sampled_from([None, 0, (2, 2), (3, 2, 2)]),
    dtype=st.sampled_from([int, bool, np.bool_, "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", float, ">i4"]),
    endpoint=st.booleans(),
)
def test_integers(low, high, size, dtype, endpoint):
    ours, numpys = compare("integers", low, high, size, dtype, endpoint)
    low, high = (np.vectorize(int, [object])(np.array(x, object)) for x in ((0, low) if high is None else (low, high)))
    if numpys is OverflowError:
        assert ours is ValueError  # NumPy stumbles while converting some bounds that are out of range
    elif ours is ValueError and isinstance(numpys, tuple):
        # NumPy lets some array bounds wrap around.
        least, greatest = (0, 1) if np.dtype(dtype) == bool else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        assert not np.all((least <= low) & (low < high + endpoint) & (high + endpoint <= greatest + 1))
    else:
        assert ours == numpys
    if isinstance(ours, tuple) and size != 0:
        drawn = np.array(mcx.default_rng(1).integers(low, high, size, dtype, endpoint)).astype(object)
        assert np.all((low <= drawn) & (drawn < high + endpoint))


def arrays(*lists):
    """Each as a list, and as an array."""
    return [form for items in lists for form in (items, np.array(items))]


def _fresh(x):
    return x.copy() if isinstance(x, np.ndarray) and x.flags.writeable else copy.deepcopy(x) if type(x) is list else x


READ_ONLY = np.broadcast_to(1.0, (3,))
SEQUENCES = [
    *arrays([], [5], [1.5, 2, 3], ["a", "b", "c"], [[1, 2], [3, 4], [5, 6]], [None, None, None], [[], [], []]),
    *[0, 3, -1, np.int8(3), np.array(3), 2.0, "abc", None, (1, 2, 3), range(3), {0: 1, 1: 2}, READ_ONLY],
    *[np.ma.array([1, 2, 3], mask=[0, 0, 0]), np.zeros(3, "i2,f8"), np.zeros((3, 2, 3), order="F"), np.arange(6)[::2]],
]
SIZES = [None, 0, 2, (), (2, 1), [2], 5, -1, 2.0]
AXES = [0, 1, -1, 3]
PROBABILITIES = [
    *arrays([0.2, 0.3, 0.5], [1, 0, 0], [1.0], [0.5, 0.6, 0.1], [-0.1, 0.6, 0.5], [np.nan, 0.5, 0.5], [], [0.5, 0.5]),
    *[[[0.2, 0.3, 0.5]] * 2, np.full(3, 1 / 3, np.float32), np.array([0.2, 0.3, 0.5], object), 1.0, [0.1, 0.1, 0.1]],
]
OTHERS = {
    "bytes": {"length": [0, 1, 7, 8, 21, np.int8(3), -7, "a", None, 2**70]},
    "choice": {"a": SEQUENCES, "size": SIZES, "replace": [True, False], "p": [None] * 9 + PROBABILITIES, "axis": AXES},
    "shuffle": {"x": SEQUENCES, "axis": AXES},
    "permutation": {"x": SEQUENCES, "axis": AXES},
    "permuted": {"x": SEQUENCES, "axis": [None, *AXES], "out": [None, None, np.empty(3), np.empty((3, 2), int), [0]]},
    "dirichlet": {"alpha": [*arrays([1, 2], [], [0, 0], [0.01, 0], [1, -1], [[1, 2]], [1j, 1]), 1.0], "size": SIZES},
    "multinomial": {
        "n": [*arrays([1, 2], [[1], [2]], [], [-1, 1], [1.0, 2.0]), 0, 5, 500, -1, 2.5, np.array(3), 2**70, None],
        "pvals": PROBABILITIES,
        "size": SIZES,
    },
    "multivariate_hypergeometric": {
        "colors": [*arrays([2, 3], [], [0], [1, -1], [1.0, 2.0], [[1, 2]], [10**9, 1], [True]), 3, [2**70], [[1], []]],
        "nsample": [0, 2, 6, -1, 2.0, np.int8(1), [1], 2**70],
        "size": SIZES,
        "method": ["marginals", "marginals", "other"],
    },
    "multivariate_normal": {
        "mean": [*arrays([0, 1], [0.5], [[0, 1]], [1j, 0]), 1.0, np.zeros(2, np.float32)],
        "cov": [*arrays([[2, 1], [1, 2]], [[1, 1], [1, 1]], [[1, 2], [2, 1]], [[1]], [1, 1], [[1j]], [[0, 0], [0, 0]])],
        "size": SIZES,
        "check_valid": ["warn", "raise", "ignore"],
        "method": ["svd", "eigh", "cholesky", "other"],
    },
}


@pytest.mark.parametrize("method", OTHERS)
def test_the_other_methods(method):
    """Every combination of the arguments above, or 3,000 of them. A call with two faults may report either."""
    choices = OTHERS[method]
    calls = [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]
    ours, numpys = mcx.default_rng(1), np.random.default_rng(1)

    def result(rng, call):
        return outcome(rng, method, **{name: _fresh(value) for name, value in call.items()})

    for index in np.random.default_rng(0).permutation(len(calls))[:3000]:
        call, before = calls[index], position(ours)
        found, expected = result(ours, call), result(numpys, call)
        assert isinstance(found, tuple) or position(ours) == before, call
        if found != expected:
            assert not isinstance(found, tuple), (call, expected)
            assert not isinstance(expected, tuple), (call, found)
            mended = ({**call, name: value} for name in call for value in choices[name])
            # Either no one change mends the call, or one brings out in mcx the fault that NumPy saw.
            others = [result(ours, other) for other in mended]
            assert expected in others or not any(isinstance(other, tuple) for other in others), (call, found)
