"""Random calls of NumPy's sampling methods, valid or not, and a description of all that a call does."""

import copy
import warnings
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

ENGINES = [np.random.MT19937, np.random.PCG64, np.random.PCG64DXSM, np.random.SFC64, np.random.Philox]


class Call(NamedTuple):
    name: str
    arguments: tuple[Any, ...] = ()
    keywords: dict[str, Any] = {}  # noqa: RUF012


def described(value):
    """Something that is equal for two values only if their types, layouts and bits are."""
    if isinstance(value, np.ndarray | np.generic):
        is_plain = not value.dtype.hasobject and value.dtype.kind != "T"
        content = value.tobytes() if is_plain else described(value.tolist())
        return type(value), value.dtype.str, value.dtype.num, value.shape, value.flags.c_contiguous, content
    if isinstance(value, dict):
        return {key: described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [*map(described, value)]
    return type(value), value.hex() if isinstance(value, float) else value


def state_of(rng):
    if isinstance(rng, np.random.Generator):
        return described(rng.bit_generator.state)
    return described(rng.get_state(legacy=False))


def _copied(value):
    """A copy with the same strides, since a fast path may turn on those."""
    if type(value) is np.ndarray and value.ndim == 1 and not value.flags.c_contiguous:
        return np.repeat(value[::-1], 2)[::-2]
    return value.copy("K") if isinstance(value, np.ndarray) else copy.copy(value)


def outcome(rng, call):
    """The result or the error, the warnings, the arguments afterwards and the state that is left."""
    arguments, keywords = [*map(_copied, call.arguments)], {k: _copied(x) for k, x in call.keywords.items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = described(getattr(rng, call.name)(*arguments, **keywords))
        except Exception as error:
            result = type(error), str(error)
    warned = [(warning.category, str(warning.message), warning.filename) for warning in caught]
    return result, warned, described([arguments, keywords]), state_of(rng)


def _mostly(usual, odd):
    return st.integers(0, 11).flatmap(lambda k: odd if k == 11 else usual)


# Around a vector, a key of the Mersenne Twister and a tile, and the lengths at which a sampler changes its method.
_LENGTHS = st.integers(1, 20) | st.sampled_from(
    [31, 64, 65, 311, 312, 313, 623, 624, 625, 1023, 1024, 1025, 2049, 5000]
)
SIZES = _mostly(
    st.none() | _LENGTHS | st.sampled_from([(3,), (2, 3), (400, 3), (3, 1, 3), [5, 3], np.int64(3), (np.int32(3), 3)]),
    st.sampled_from([0, (), (0, 3), -1, 2.0, True, "3", (2, -1), (2.0,), np.array(3), np.array([2, 3]), np.uint8(3)]),
)
_ODD_NUMBERS = st.sampled_from(
    [0, 0.0, -0.0, -1, 1, True, np.nan, None, "1", 1j, [], [[1.0]], [1, "a"], np.array(0.5), np.float16(0.5)]
)


def _parameters(numbers, odd=_ODD_NUMBERS):
    """Scalars of several types, and sequences and arrays that broadcast in several ways."""
    triples = st.lists(numbers, min_size=3, max_size=3)
    forms = [list, tuple, np.array, lambda x: np.array(x)[:, None], lambda x: np.array(x)[::-1], lambda x: x[:1]]
    forms += [lambda x: np.array([x, x, x]).T, lambda x: np.array(x).astype(">f8"), np.ma.array]
    arrays = st.builds(lambda form, x: form(x), st.sampled_from(forms), triples)
    scalars = numbers.map(lambda x: np.array(x)[()])
    return _mostly(st.one_of(numbers, numbers, numbers, scalars, arrays), odd | triples.map(lambda x: [*x[:2], -1]))


_MODERATE = st.floats(0.01, 50) | st.sampled_from([0.5, 1.0, 2.0, 10.0, 1, 3, 2**-20, 1e6, np.float32(0.3)])
_REAL = _parameters(st.floats(-1e3, 1e3) | st.integers(-9, 9), _ODD_NUMBERS | st.floats())
_SCALE = _parameters(_MODERATE, _ODD_NUMBERS | st.floats())
_SHAPE = _parameters(_MODERATE, _ODD_NUMBERS.filter(lambda x: x is not np.nan and x is not None))  # NaN may hang NumPy
_PROBABILITY = _parameters(st.floats(0.001, 1) | st.sampled_from([0.5, 1 / 3, 0.25]))
_TRIALS = _parameters(st.integers(0, 300) | st.sampled_from([10**4, 10**6, 10**6 + 1, 2**31 - 1]))
_ELEMENTWISE = {
    **{name: {} for name in ("standard_normal", "standard_exponential", "standard_cauchy", "random")},
    **{name: {"loc": _REAL, "scale": _SCALE} for name in ("normal", "laplace", "logistic", "gumbel")},
    **{name: {"a": _SHAPE} for name in ("pareto", "power", "weibull")},
    **{name: {"df": _SHAPE} for name in ("chisquare", "standard_t")},
    **{name: {"scale": _SCALE} for name in ("exponential", "rayleigh")},
    **{name: {"p": _PROBABILITY} for name in ("geometric", "logseries")},
    "beta": {"a": _SHAPE, "b": _SHAPE},
    "binomial": {"n": _TRIALS, "p": _PROBABILITY},
    "f": {"dfnum": _SHAPE, "dfden": _SHAPE},
    "gamma": {"shape": _SHAPE, "scale": _SCALE},
    "lognormal": {"mean": _REAL, "sigma": _SCALE},
    "negative_binomial": {"n": st.integers(1, 9), "p": st.floats(0.1, 1)},
    "noncentral_chisquare": {"df": _SHAPE, "nonc": _SHAPE},
    "noncentral_f": {"dfnum": _SHAPE, "dfden": _SHAPE, "nonc": _SHAPE},
    "poisson": {"lam": _SCALE},
    "standard_gamma": {"shape": _SHAPE},
    "uniform": {"low": _REAL, "high": _REAL},
    "vonmises": {"mu": _REAL, "kappa": _SHAPE},
    "wald": {"mean": _SHAPE, "scale": _SHAPE},
    "zipf": {"a": _parameters(st.floats(1.1, 9))},
}


@st.composite
def _call(draw, name, **parameters):
    """Pass some arguments by position and the rest by name, and now and then leave one out."""
    values = {key: draw(strategy) for key, strategy in parameters.items()}
    keys, by_position = [*values], draw(st.integers(0, len(values)))
    keywords = {key: values[key] for key in keys[by_position:] if draw(st.integers(0, 7)) < 7}
    return Call(name, tuple(values[key] for key in keys[:by_position]), keywords)


_INTEGER_TYPES = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64, np.bool_]


@st.composite
def _integers(draw, name):
    """Bounds that mostly fit the dtype, and often span a power of 2, one more, or the whole type."""
    kind = draw(st.sampled_from([np.int64] * 5 + _INTEGER_TYPES))
    least, greatest = (0, 1) if kind is np.bool_ else (np.iinfo(kind).min, np.iinfo(kind).max)
    low = draw(st.sampled_from([0, least, least - 1]) | st.integers(max(least, -9), 1) | st.integers(least, greatest))
    powers = st.builds(lambda k, more: 2**k + more, st.integers(0, 64), st.integers(-1, 1))
    high = min(low + draw(powers | st.integers(0, 1000) | st.integers(1, 2**64)), greatest + draw(st.integers(0, 2)))
    spellings = [kind, np.dtype(kind), np.dtype(kind).name, {np.int64: int, np.bool_: bool}.get(kind, kind)]
    odd_types = [float, "q", ">i4", np.dtype(">i4"), np.longlong, np.intc, None, []]
    bounds = [_mostly(st.just(x), _ODD_NUMBERS | st.sampled_from([np.array(x)[()], [x, x], 7.5])) for x in (low, high)]
    return draw(
        _call(
            name,
            low=bounds[0],
            high=bounds[1],
            size=SIZES,
            dtype=_mostly(st.sampled_from(spellings), st.sampled_from(odd_types)),
            **({"endpoint": st.sampled_from([False, True, 1, None])} if name == "integers" else {}),
        )
    )


_POPULATIONS = [
    *(list, tuple, np.array, lambda x: range(len(x)), lambda x: [k / 2 for k in x], lambda x: [*map(str, x)]),
    *(lambda x: [*x[:-1], 0.5], lambda x: [2**63 + k for k in x], lambda x: [k > 2 for k in x]),
    *(lambda x: np.array(x, np.int8), lambda x: np.array(x, object), lambda x: np.array(x, ">f4")),
    *(lambda x: np.array(x)[::-1], lambda x: np.array([*map(str, x)], "T"), lambda x: np.array(x, "i2,f8")),
    *(lambda x: np.array([x, x, x]).T, lambda x: np.outer(x, [1.0, 2.0, 3.0]), lambda x: [[k, -k] for k in x]),
    *(len, len, lambda x: np.int64(len(x)), lambda x: np.uint8(len(x) % 256), np.ma.array, lambda x: "a" * len(x)),
]


@st.composite
def _items(draw, count):
    return draw(st.sampled_from(_POPULATIONS))([k % 100 for k in range(count)])


@st.composite
def _weights(draw, count):
    """Even, uneven or nearly all in one place, with zeros, and sometimes off by about NumPy's tolerance."""
    weights = np.random.default_rng(draw(st.integers(0, 9))).random(count) ** draw(st.sampled_from([0, 1, 99]))
    weights[1 :: draw(st.sampled_from([2, 7, 10**6]))] = 0
    weights /= weights.sum()
    off = draw(_mostly(st.just(1), st.sampled_from([1 + 1.48e-8, 1 - 1.5e-8, 1 + 2e-4, 1.001, -1, np.nan])))
    forms = [np.array, np.array, np.ndarray.tolist, tuple, np.float32, np.float16, lambda p: p[1:], lambda p: p[None]]
    return draw(st.sampled_from(forms))(weights * off)


_AXES = _mostly(st.just(0), st.sampled_from([1, -1, None, 0.0]))


@st.composite
def _choice(draw, is_legacy):
    count = draw(_LENGTHS)
    more = {} if is_legacy else {"axis": _AXES, "shuffle": st.sampled_from([True, False, 0])}
    a = _mostly(_items(count), _ODD_NUMBERS)
    replace = _mostly(st.booleans(), st.sampled_from([0, 1, None]))
    return draw(_call("choice", a=a, size=SIZES, replace=replace, p=st.none() | _weights(count), **more))


def _shuffles(is_legacy):
    x = _mostly(_LENGTHS.flatmap(_items), _ODD_NUMBERS | st.just(np.zeros((3, 0))))
    return [_call(name, x=x, **({} if is_legacy else {"axis": _AXES})) for name in ("shuffle", "permutation")]


def calls(is_legacy):
    """Any call of a RandomState, or of a Generator. The most used methods come up most often."""
    elementwise = {name: _call(name, **given, size=SIZES) for name, given in _ELEMENTWISE.items()}
    usual = [elementwise[name] for name in ("normal", "uniform", "binomial", "poisson")]
    usual += [_integers("randint" if is_legacy else "integers"), _choice(is_legacy), *_shuffles(is_legacy)]
    rare = [
        _call("bytes", length=_LENGTHS),
        _call("dirichlet", alpha=st.just([0.5, 2]), size=SIZES),
        _call("multinomial", n=st.just(40), pvals=st.just([0.3, 0.7]), size=SIZES),
        _call("multivariate_normal", mean=st.just([0]), cov=st.sampled_from([[[2]], [[-1]], [1]]), size=SIZES),
    ]
    if is_legacy:
        dimensions = _mostly(st.lists(st.integers(1, 12), max_size=3) | st.tuples(_LENGTHS), st.tuples(SIZES))
        usual.append(st.builds(Call, st.sampled_from(["rand", "randn"]), dimensions.map(tuple), st.just({})))
        rare += [_call("random_sample", size=SIZES), _call("random_integers", low=st.just(6), high=st.none())]
    else:
        dtypes = st.sampled_from([np.float64, np.float32, "f4", float, int])
        outs = [np.zeros(9), np.zeros(9, "f4"), np.zeros((3, 3), order="F"), np.zeros(9, ">f8"), np.zeros(0), [0.0]]
        out = st.none() | st.sampled_from(outs)
        usual += [_call(name, size=SIZES, dtype=dtypes, out=out) for name in ("random", "standard_normal")]
        rare += [_call("permuted", x=_items(9)), _call("standard_gamma", shape=_SHAPE, size=SIZES, dtype=dtypes)]
    families = [*usual, *usual, *elementwise.values(), *rare]
    return st.sampled_from(range(len(families))).flatmap(families.__getitem__)
