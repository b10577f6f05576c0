"""Which of NumPy's methods have a fast path, and the calls on which each is compared with the installed NumPy."""

import ctypes
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import _generator

from mcx._native.exact.binomial import Binomial
from mcx._native.exact.choice import Choice
from mcx._native.exact.elementwise import NON_NEGATIVE, POSITIVE, PROBABILITY, REAL, ByDimensions, Elementwise
from mcx._native.exact.functions import MultivariateNormal
from mcx._native.exact.gamma import FromGamma
from mcx._native.exact.integers import Integers
from mcx._native.exact.location_scale import Exponential, Normal, Uniform
from mcx._native.exact.numpy_samplers import NumpySampler
from mcx._native.exact.path import Guard
from mcx._native.exact.poisson import Poisson
from mcx._native.exact.shuffle import Permutation, Shuffle
from mcx._native.exact.state import Layout
from mcx._native.fill.method import FastMethod
from mcx.exact._check import Candidate, agrees

Probes = list[tuple[Any, ...]]

# The values in a bulk probe. The number is odd, so that a normal value or half a word is left over, and is more than a
# key of the Mersenne Twister gives. Two C libraries whose logarithms differ at all usually do so within it.
_MANY = 1001

# The Generator methods that only pass their parameters to NumPy's C function random_NAME, with the parameters' domains.
_REAL_VALUED = {
    **dict.fromkeys(["normal", "lognormal", "laplace", "logistic", "gumbel", "vonmises"], (REAL, NON_NEGATIVE)),
    **dict.fromkeys(["exponential", "rayleigh", "standard_gamma", "weibull"], (NON_NEGATIVE,)),
    **dict.fromkeys(["chisquare", "pareto", "power", "standard_t"], (POSITIVE,)),
    **dict.fromkeys(["beta", "f", "wald"], (POSITIVE, POSITIVE)),
    "gamma": (NON_NEGATIVE, NON_NEGATIVE),
    "noncentral_chisquare": (POSITIVE, NON_NEGATIVE),
    "noncentral_f": (POSITIVE, POSITIVE, NON_NEGATIVE),
}
# These domains stop short of where NumPy refuses a parameter, or may come to, so that its own method decides there.
_COUNTS: dict[str, tuple[tuple[float, float], ...]] = {
    "binomial": ((0, 10**15), PROBABILITY),
    "geometric": ((1e-15, 1.0),),
    "logseries": ((0.0, 1 - 1e-15),),
    "poisson": ((0.0, 1e15),),
    "zipf": ((1 + 1e-9, 1e3),),
}
# The legacy methods that run the same C function as a Generator's. They are formulas in one uniform, so that a probe
# would show any difference.
_SHARED = ("gumbel", "laplace", "logistic")


def _elementwise(path: Elementwise, *regimes: tuple[float, ...]) -> Candidate:
    """Probe a single value and a bulk fill in each regime, and then all the regimes at once, as array parameters."""
    regimes = regimes or ((),)

    def probes() -> Probes:
        calls: Probes = [(*parameters, size) for parameters in regimes for size in (None, _MANY // len(regimes) | 1)]
        return [*calls, (*map(np.array, zip(*regimes, strict=True)), (3, len(regimes)))]

    return Candidate(path, probes)


def _numpys_samplers(layout: Layout) -> Iterator[tuple[str, Candidate]]:
    """Yield the methods that call one of NumPy's C functions directly, as far as this build of NumPy exports them."""
    try:
        library = ctypes.CDLL(_generator.__file__)
    except (OSError, AttributeError):
        return
    for name, domains in {"standard_normal": (), "standard_exponential": (), **_REAL_VALUED, **_COUNTS}.items():
        function = getattr(library, f"random_{name}" if domains else f"random_{name}_fill", None)
        if function is not None and (name in _SHARED or not layout.is_legacy):
            path = NumpySampler(layout, ctypes.cast(function, ctypes.c_void_p).value or 0, domains, name in _COUNTS)
            valid = {"binomial": (40, 0.3), "zipf": (2.5,)}.get(name, (0.4, 2.5, 1.5)[: len(domains)])
            yield name, _elementwise(path, valid)


def _integer_probes(layout: Layout) -> Probes:
    bounds = [(-3, 100, np.int8), (0, 40000, np.uint16), (-5, 3 * 2**29, np.int32), (0, 2, np.bool_), (7, 8, np.int64)]
    bounds += [(-5, high, np.int64) for high in (9, 3 * 2**30, 2**32 - 5, 3 * 2**61)]
    calls: Probes = [(9,), (-4, 9, None, int), (9, None, _MANY)]
    calls += [(low, high, size, dtype) for low, high, dtype in bounds for size in (None, 51)]
    return calls if layout.is_legacy else [*calls, (1, 6, 51, np.int64, True)]


def _choice_probes(layout: Layout) -> Probes:
    items, weights = np.arange(5.0), [0.1, 0.0, 0.3, 0.2, 0.4]
    calls: Probes = [(a, size, True, p) for a in (5, items) for size in (None, 3, 201) for p in (None, weights)]
    calls += [([1, 2, 3],), ((0.5, 1.5),), (["a", "b"],), (9, None, False), (items, 5, False), (300, (8, 8), False)]
    # A Generator changes its method for a large population, but not yet for so few items.
    return calls if layout.is_legacy else [*calls, (10001, 64, False), (10001, 64, False, None, 0, False)]


def _common(layout: Layout) -> dict[str, Candidate]:
    def sequences() -> Probes:
        return [(np.arange(_MANY),), ([*range(9)],), (np.arange(40.0).reshape(20, 2),)]

    return {
        **dict(_numpys_samplers(layout)),
        "choice": Candidate(Choice(layout), lambda: _choice_probes(layout)),
        "permutation": Candidate(Permutation(layout), lambda: [(30,), *sequences()]),
        "shuffle": Candidate(Shuffle(layout), sequences),
        "uniform": _elementwise(Uniform(layout, bounded=True), (-1.3, 2.9)),
    }


def _generator_candidates(layout: Layout) -> dict[str, Candidate]:
    def random_probes() -> Probes:
        return [(size, dtype) for dtype in (np.float32, np.float64) for size in (None, _MANY, _MANY)]

    return {
        **_common(layout),
        "integers": Candidate(Integers(layout), lambda: _integer_probes(layout)),
        "random": Candidate(Uniform(layout), lambda: [*random_probes(), (None, np.float64, np.zeros(9))]),
    }


def _legacy_candidates(layout: Layout) -> dict[str, Candidate]:
    def dimensions() -> Probes:
        return [(), (_MANY,), (), (2, 3)]

    shapes = (0.4,), (1.0,), (2.0,), (7.5,)
    of_one_shape = ("chisquare", "pareto", "standard_gamma", "standard_t", "weibull")
    return {
        **_common(layout),
        **{name: _elementwise(FromGamma(layout, name), *shapes) for name in of_one_shape},
        "beta": _elementwise(FromGamma(layout, "beta"), (0.4, 0.7), (1e-3, 2e-3), (0.4, 2.5)),
        "binomial": _elementwise(Binomial(layout), (40, 0.3), (9, 0.9), (200, 0.6), (10**5, 0.3)),
        "exponential": _elementwise(Exponential(layout, scaled=True), (2.3,)),
        "gamma": _elementwise(FromGamma(layout, "gamma"), (0.4, 2.3), (7.5, 2.3)),
        "lognormal": _elementwise(Normal(layout, scaled=True, exponentiated=True), (-1.3, 2.3)),
        "multivariate_normal": Candidate(MultivariateNormal(layout), lambda: [([1.0], [[2.0]], 3)] * 3),
        "normal": _elementwise(Normal(layout, scaled=True), (-1.3, 2.3)),
        "poisson": _elementwise(Poisson(layout), (0.0,), (3.5,), (10.0,), (500.0,)),
        "rand": Candidate(ByDimensions(layout, Uniform(layout)), dimensions),
        "randint": Candidate(Integers(layout), lambda: _integer_probes(layout)),
        "randn": Candidate(ByDimensions(layout, Normal(layout)), dimensions),
        "random": _elementwise(Uniform(layout, is_composite=True)),
        "random_sample": _elementwise(Uniform(layout)),
        "standard_exponential": _elementwise(Exponential(layout)),
        "standard_normal": _elementwise(Normal(layout)),
    }


GUARDS: dict[str, Guard] = {}  # by the method's name, such as "RandomState.rand"


def install(ours: type, numpys: type) -> None:
    """Give mcx's subclass the faster methods. It inherits the others, and any whose signature cannot be read."""
    layout = Layout(numpys)
    layout.ours = ours
    for name, candidate in (_legacy_candidates if layout.is_legacy else _generator_candidates)(layout).items():
        original: Any = getattr(numpys, name, None)
        if hasattr(original, "__code__"):
            guard = Guard(candidate.path, functools.partial(agrees, layout, original, candidate))
            method = FastMethod(guard, original)
            method.__module__, method.__qualname__ = ours.__module__, f"{ours.__name__}.{name}"
            GUARDS[method.__qualname__] = guard
            setattr(ours, name, method)
