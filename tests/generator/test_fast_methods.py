"""A method's fast path runs no Python code, and cannot be told from the Python function that it stands for."""

import collections
import copy
import functools
import inspect
import pickle
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from mcx._native.fill.distribution import Distribution
from mcx._native.fill.method import FastMethod
from tests.support.catalogue import CASES

OWNERS = [mcx.Generator, mcx.random.RandomState]
FAST = [(owner, name) for owner in OWNERS for name in dir(owner) if isinstance(getattr(owner, name), FastMethod)]
ENGINES = [mcx.engines.PhiloxXoshiro, mcx.engines.PhiloxXoshiro, np.random.PCG64, mcx.engines.MT19937]


def python_calls(call):
    """The names of the Python functions that `call` itself runs."""
    names = []
    sys.setprofile(lambda frame, event, _: names.append(frame.f_code.co_name) if event == "call" else None)
    try:
        call()
    finally:
        sys.setprofile(None)
    return [name for name in names if name != "<lambda>"]


@pytest.mark.parametrize("case", {case.method: case for case in CASES if case.dtype is None}.values(), ids=str)
@pytest.mark.parametrize("engine", [mcx.engines.PhiloxXoshiro, np.random.PCG64])
def test_an_elementwise_call_runs_no_python(case, engine):
    methods = [getattr(mcx.Generator(engine(1)), case.method), getattr(mcx.random, case.method, None)]
    for method in filter(None, methods):
        keywords = dict(zip(inspect.signature(method).parameters, case.args, strict=False))
        for args, more in [(case.args, {}), (np.array(case.args, object), {"size": 5}), ((), keywords)]:
            assert python_calls(functools.partial(method, *args, **more)) == []
        scalars = [np.array(x)[()] for x in case.args]
        assert python_calls(functools.partial(method, *scalars, size=(2, np.int64(3)))) == []


RNG, CARDS, WEIGHTS = mcx.default_rng(1), np.arange(3.0), np.array([0.2, 0.3, 0.5])


@pytest.mark.parametrize(
    "call",
    [
        lambda: (mcx.random.rand(), mcx.random.randn(2, 3), mcx.random.random_sample(), mcx.random.ranf(4)),
        lambda: (mcx.random.randint(5), mcx.random.randint(1, 5, 3), RNG.integers(1, 6, endpoint=True, dtype=np.int8)),
        lambda: [RNG.choice(a) for a in (5, (-1, 1), [0.5, 1], ["a", "b"], range(9), CARDS, [(0, 1), (1, 0)])],
        lambda: (RNG.choice(3, p=[0.2, 0.3, 0.5]), RNG.choice(CARDS, 4, p=WEIGHTS), RNG.choice(9, 2, replace=False)),
        lambda: (RNG.shuffle([1, 2, 3]), RNG.shuffle(CARDS), RNG.permutation(5), RNG.permutation(CARDS)),
        lambda: (RNG.categorical([1, 2]), RNG.complex_normal(1j, 2), RNG.random(dtype=np.float32), RNG.bytes(3)),
        lambda: (RNG.dirichlet([1, 2]), RNG.multinomial(50, WEIGHTS)),
    ],
)
def test_the_other_usual_calls_run_no_python(call):
    assert set(python_calls(call)) <= {"<listcomp>"}


def test_the_general_path_is_seen_to_run_python():
    assert python_calls(lambda: RNG.normal([1, 2])) == ["normal"]


def _described(value):
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return type(value), value.dtype, value.shape, value.tobytes()
    return type(value), repr(value)


def _outcome(function, rng, args, kwargs):
    # The deepcopy of NumPy 2.0 and 2.1 crashes on variable-width strings, so their copy is put in the memo first.
    memo = {id(x): x.copy() for x in (*args, *kwargs.values()) if isinstance(x, np.ndarray) and x.dtype.kind == "T"}
    args, kwargs = copy.deepcopy((args, kwargs), memo)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            result = _described(function(rng, *args, **kwargs))
        except Exception as error:
            result = type(error), str(error)
    warned = [(warning.category, str(warning.message), warning.filename) for warning in seen]
    return result, warned, [_described(argument) for argument in args], rng.bytes(8)


def assert_paths_agree(owner, name, engine, args, kwargs):
    method = getattr(owner, name)
    fast, general = (_outcome(function, owner(engine(1)), args, kwargs) for function in (method, method.__wrapped__))
    assert fast == general


NUMBERS = st.sampled_from(
    [0, 1, 2, 3, 7, 40, -1, 0.25, 0.5, 1.0, 2.5, 0.0, -0.0, -2.5, 1e-320, 1e20, 1e308, np.inf, -np.inf, np.nan]
    + [2**53 + 1, 2**63 - 1, 2**63, -(2**63), 2**64, 10**400, True, None, "1", 1j, np.array(2), [1, 2], np.True_]
    + [kind(3) for kind in (np.int8, np.int32, np.int64, np.uint8, np.uint64, np.float16, np.float32, np.longdouble)]
    + [np.float64(0.5), np.float64(7.9), -0.5, 8.9e18, False, np.float32(0.1), np.uint64(2**63), np.timedelta64(3, "D")]
)
USUAL = st.sampled_from([1, 2, 3, 40, 0.25, 0.5, 2.5])
SIZES = st.sampled_from([None] * 9 + [1, 3, 0, -1, (), (2, 3), (2, 0), (2, -1), [2], 2.0, True, np.int32(2), (1,) * 9])
DTYPES = st.sampled_from(
    [np.float64, np.float32, "f4", None, int, bool, np.int64, np.int8, np.uint8, np.uint64, np.bool_]
)
ITEMS = st.sampled_from(
    [3, 1, 0, -1, np.int16(3), np.array(3), 2**63 - 1, 2**63, True, 3.0, "abc", {1, 2, 3}, [], (), range(0)]
    + [(1, 2, 3), [1, 2.5, 2**53 + 1], [1, 2, 2**63], [True, False, True], [True, 2, 3], ["a", "bc", ""], ["a", 1, 2]]
    + [("a\0", "b\0", "c\0"), [None, 1, 2], [(1, 2), (3, 4), (5, 6)], [[1], [2, 3], 4], [np.float64(1), 2, 3]]
    + [[np.float32(1)] * 3, [b"a", b"b", b"c"], range(3), range(9, 0, -3), range(2**63, 2**63 + 3), list(range(40))]
    + [np.arange(3).astype(dtype) for dtype in ("i8", "f8", ">f8", "i1", "U2", "O", "M8[D]", "i4,f4", "T")]
    + [np.arange(6.0)[::2], np.eye(3), np.broadcast_to(1, 3), np.ma.array([1, 2, 3], mask=[0, 1, 0])]
    + [collections.deque([1, 2, 3])]
)
PROBABILITIES = st.sampled_from(
    [None] * 6
    + [[0.2, 0.3, 0.5], (0, 1, 0), np.array([0.5, 0, 0.5]), np.float32([0.1, 0.2, 0.7]), np.full(6, 1 / 3)[::2], [1]]
    + [[0.2, 0.3, 0.5 + 1e-8], [0.2, 0.3, 0.5 + 2e-8], [1, 1, -1], [np.nan, 0, 1], [0, 0, 0], [], 1.0, [1e-200] * 3]
    + [[1, 2, 3], [np.inf, 1, 1], [[0.2, 0.3, 0.5]], ["0.5", 0, 0.5], [np.float32(0.25), 0.25, 0.5]]
)
BY_NAME = {
    "size": SIZES,
    "dtype": DTYPES,
    "out": st.none(),
    "x": ITEMS.filter(lambda x: not (isinstance(x, int) and x > 99)),
    "axis": st.sampled_from([0, 1]),
    "method": st.sampled_from(["inv", "count"]),
    "length": st.integers(-1, 9),
    **dict.fromkeys(["replace", "endpoint", "shuffle", "log"], st.sampled_from([True, True, False, 0, [0.5, 0.5]])),
    **dict.fromkeys(["weights", "alpha", "pvals", "colors"], PROBABILITIES),
}


@pytest.mark.parametrize(("owner", "name"), FAST, ids=lambda x: getattr(x, "__name__", x))
def test_both_paths_give_the_same_values_errors_and_warnings(owner, name):
    parameters = [*inspect.signature(getattr(owner, name)).parameters.values()][1:]
    strategies = {**BY_NAME, "a": ITEMS, "p": PROBABILITIES} if name == "choice" else BY_NAME

    @settings(
        max_examples=60 if isinstance(getattr(owner, name).path, Distribution) else 1200 if name == "choice" else 150
    )
    @given(st.data(), st.sampled_from(ENGINES), st.integers(0, len(parameters)))
    def check(data, engine, by_position):
        args, kwargs = [], {}
        for k, parameter in enumerate(parameters):
            if parameter.kind is parameter.VAR_POSITIONAL:
                args = data.draw(st.lists(SIZES, max_size=3))
            elif k < by_position:
                args.append(data.draw(strategies.get(parameter.name, USUAL | NUMBERS)))
            elif parameter.default is parameter.empty or data.draw(st.booleans()):
                kwargs[parameter.name] = data.draw(strategies.get(parameter.name, USUAL | NUMBERS))
        assert_paths_agree(owner, name, engine, args, kwargs)

    check()


@pytest.mark.parametrize(
    ("args", "kwargs"),
    [((), {}), ((), {"scale": 2}), ((1,), {"shape": 2}), ((1,), {"scal": 2}), ((1, 2, 3, 4), {}), ((1,), {"self": 2})],
)
def test_a_call_that_does_not_fit_the_signature(args, kwargs):
    assert_paths_agree(mcx.Generator, "gamma", mcx.engines.PhiloxXoshiro, args, kwargs)
    with pytest.raises(TypeError, match="gamma"):
        mcx.default_rng(1).gamma(*args, **kwargs)


def test_a_keyword_that_was_built_at_run_time():
    assert mcx.default_rng(1).normal(**{"".join(["lo", "c"]): 5}) == mcx.default_rng(1).normal(5)


def test_a_method_without_a_working_instance():
    with pytest.raises(TypeError, match="self"):
        mcx.Generator.random()
    for instance in (object(), np.random.default_rng(1), mcx.Generator.__new__(mcx.Generator)):
        with pytest.raises(AttributeError, match="_source"):
            mcx.Generator.random(instance)
    assert mcx.Generator.random(self=mcx.default_rng(1)) == mcx.default_rng(1).random()


def test_a_subclass_can_override_and_call_up():
    class Doubled(mcx.Generator):
        def normal(self, *args, **kwargs):
            return 2 * super().normal(*args, **kwargs)

    rng, plain = Doubled(mcx.engines.PhiloxXoshiro(1)), mcx.default_rng(1)
    assert (rng.normal(3), rng.random()) == (2 * plain.normal(3), plain.random())


def test_a_method_looks_like_a_function():
    method = mcx.default_rng(1).gamma
    assert (method.__name__, [*inspect.signature(method).parameters][:2]) == ("gamma", ["shape", "scale"])
    assert inspect.isroutine(mcx.Generator.gamma)
    assert pickle.loads(pickle.dumps(mcx.Generator.gamma)) is copy.deepcopy(mcx.Generator.gamma) is mcx.Generator.gamma
    assert pickle.loads(pickle.dumps(method))(2.5) == method(2.5)
