"""The functions of `mcx.random`, which are the methods of one global `RandomState`."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numpy.random import BitGenerator

from mcx._generator.random_state import RandomState
from mcx._util.types import LegacySeed
from mcx.engines import PhiloxXoshiro

__all__ = [
    "RandomState",
    "beta",
    "binomial",
    "bytes",
    "chisquare",
    "choice",
    "dirichlet",
    "exponential",
    "f",
    "gamma",
    "geometric",
    "get_bit_generator",
    "get_state",
    "gumbel",
    "hypergeometric",
    "laplace",
    "logistic",
    "lognormal",
    "logseries",
    "multinomial",
    "multivariate_normal",
    "negative_binomial",
    "noncentral_chisquare",
    "noncentral_f",
    "normal",
    "pareto",
    "permutation",
    "poisson",
    "power",
    "rand",
    "randint",
    "randn",
    "random",
    "random_integers",
    "random_sample",
    "ranf",
    "rayleigh",
    "sample",
    "seed",
    "set_bit_generator",
    "set_state",
    "shuffle",
    "standard_cauchy",
    "standard_exponential",
    "standard_gamma",
    "standard_normal",
    "standard_t",
    "triangular",
    "uniform",
    "vonmises",
    "wald",
    "weibull",
    "zipf",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_rand = RandomState()
# The bit generator's key if it came from the operating system, and None after an explicit seed. A forked child
# reseeds itself only while this is still the key in use.
_unchosen_key: int | None


def _key() -> Any:
    """Return the key of the global bit generator, or None if it is not of the default kind."""
    return _rand._bit_generator.state["state"].get("key") if isinstance(_rand._bit_generator, PhiloxXoshiro) else None


def seed(seed: LegacySeed = None) -> None:
    """Seed the global generator behind the functions of `mcx.random`.

    This does not seed ``numpy.random``, which has a separate state, or any `mcx.Generator`.

    Parameters
    ----------
    seed : None, int or sequence of ints, optional
        A non-negative integer or a sequence of them. None, the default, takes a seed from the operating
        system.

    Raises
    ------
    TypeError
        If `seed` is of another type, such as a float or a string.
    ValueError
        If `seed` is negative.

    See Also
    --------
    mcx.default_rng : A generator of your own, which other code cannot disturb.

    Notes
    -----
    After an explicit seed, a forked child process repeats its parent's next values. Without one, each
    forked child takes a fresh seed from the operating system, which it does not in NumPy.

    Examples
    --------
    Seed once at the start of a script, to make its results repeatable:

    >>> mcx.random.seed(42)
    >>> mcx.random.rand(3).round(3)
    array([0.321, 0.748, 0.941])
    >>> mcx.random.seed(42)
    >>> mcx.random.rand(3).round(3)
    array([0.321, 0.748, 0.941])
    """
    global _unchosen_key
    _rand.seed(seed)
    _unchosen_key = _key() if seed is None else None


def get_bit_generator() -> BitGenerator:
    """Return the bit generator behind the functions of `mcx.random`.

    Returns
    -------
    numpy.random.BitGenerator
        The bit generator itself, and not a copy. It is a `mcx.engines.PhiloxXoshiro`, unless
        `set_bit_generator` or `set_state` has replaced it.

    See Also
    --------
    set_bit_generator : Replace the bit generator.

    Examples
    --------
    Wrap it in a `mcx.Generator`, to use the newer methods on the global stream:

    >>> mcx.random.seed(42)
    >>> rng = mcx.Generator(mcx.random.get_bit_generator())
    >>> rng.random() == mcx.default_rng(42).random()
    True
    """
    return _rand._bit_generator


def set_bit_generator(bitgen: BitGenerator) -> None:
    """Replace the bit generator behind the functions of `mcx.random`.

    Parameters
    ----------
    bitgen : numpy.random.BitGenerator
        The new bit generator, from `mcx.engines` or from NumPy. It is used as it is, and not copied. Later
        calls of `seed` reseed it.

    Raises
    ------
    TypeError
        If `bitgen` is not a bit generator.
    ValueError
        If `bitgen` is a class and not an instance.

    See Also
    --------
    get_bit_generator : Return the current bit generator.

    Examples
    --------
    Draw from the Mersenne Twister for a while, and then put the previous bit generator back:

    >>> before = mcx.random.get_bit_generator()
    >>> mcx.random.set_bit_generator(mcx.engines.MT19937(1))
    >>> mcx.random.rand() == np.random.Generator(np.random.MT19937(1)).random()
    True
    >>> mcx.random.set_bit_generator(before)
    """
    _rand._use(bitgen, bitgen)


def _is_unseeded() -> bool:
    return _unchosen_key is not None and _unchosen_key == _key()


def _reseed_after_fork() -> None:
    """Give a forked child a stream of its own, unless the user chose the seed."""
    if _is_unseeded():
        seed()


class _Alias(functools.partial[Any]):
    """Another name for a method of the global state, which is pickled by that name, as a plain function is.

    Each worker that is sent one draws from its own global state. A method takes a copy of the state along, as in NumPy.
    """

    __name__: str

    def __reduce__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return f"<function mcx.random.{self.__name__}>"


def _alias(name: str, method: _Function) -> _Function:
    alias = _Alias(method)
    vars(alias).update(__name__=name, __qualname__=name, __module__="mcx.random", __doc__=method.__doc__)
    return cast(_Function, alias)


_unchosen_key = _key()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reseed_after_fork)

beta = _rand.beta
binomial = _rand.binomial
bytes = _rand.bytes
chisquare = _rand.chisquare
choice = _rand.choice
dirichlet = _rand.dirichlet
exponential = _rand.exponential
f = _rand.f
gamma = _rand.gamma
geometric = _rand.geometric
get_state = _rand.get_state
gumbel = _rand.gumbel
hypergeometric = _rand.hypergeometric
laplace = _rand.laplace
logistic = _rand.logistic
lognormal = _rand.lognormal
logseries = _rand.logseries
multinomial = _rand.multinomial
multivariate_normal = _rand.multivariate_normal
negative_binomial = _rand.negative_binomial
noncentral_chisquare = _rand.noncentral_chisquare
noncentral_f = _rand.noncentral_f
normal = _rand.normal
pareto = _rand.pareto
permutation = _rand.permutation
poisson = _rand.poisson
power = _rand.power
rand = _rand.rand
randint = _rand.randint
randn = _rand.randn
random = _rand.random
random_integers = _rand.random_integers
random_sample = _rand.random_sample
rayleigh = _rand.rayleigh
set_state = _rand.set_state
shuffle = _rand.shuffle
standard_cauchy = _rand.standard_cauchy
standard_exponential = _rand.standard_exponential
standard_gamma = _rand.standard_gamma
standard_normal = _rand.standard_normal
standard_t = _rand.standard_t
triangular = _rand.triangular
uniform = _rand.uniform
vonmises = _rand.vonmises
wald = _rand.wald
weibull = _rand.weibull
zipf = _rand.zipf
ranf = _alias("ranf", random_sample)
sample = _alias("sample", random_sample)
