"""Makes the module functions, and points them at a ``RandomState``: NumPy's global one, unless that is lent out."""

from collections.abc import Callable
from types import MethodType
from typing import Any

from numpy.random import MT19937, BitGenerator, mtrand

from mcx._native.exact.functions import GlobalFunction, redirect
from mcx._parallel import locks
from mcx.exact._classes import RandomState

# The patch imports this module before it changes anything, so these are always NumPy's own.
NUMPYS_GLOBAL: mtrand.RandomState = vars(mtrand)["_rand"]
FUNCTIONS = {name: GlobalFunction(getattr(mtrand, name)) for name in vars(mtrand)["__all__"] if name != "RandomState"}


def use_state(rng: mtrand.RandomState) -> None:
    """Make all the module functions draw from `rng`, also those that a program has already imported."""
    targets: dict[str, Callable[..., Any]] = {}
    for name, function in FUNCTIONS.items():
        method = "random_sample" if name in ("ranf", "sample") else name
        if name != "seed" and hasattr(RandomState, method):
            targets[name] = MethodType(getattr(RandomState, method), rng)
        else:
            targets[name] = function.__wrapped__  # which finds NumPy's global RandomState by its name
    if rng is not NUMPYS_GLOBAL:
        targets["seed"] = MethodType(_seed, rng)
        targets["get_bit_generator"] = MethodType(_get_bit_generator, rng)
        targets["set_bit_generator"] = MethodType(_set_bit_generator, rng)
    locks.guard(rng._bit_generator.lock)
    redirect(rng, [(FUNCTIONS[name], target) for name, target in targets.items()])


def _seed(rng: mtrand.RandomState, seed: Any = None) -> None:
    if isinstance(engine := _get_bit_generator(rng), MT19937):
        rng.seed(seed)
    else:
        engine.state = type(engine)(seed).state


def _get_bit_generator(rng: mtrand.RandomState) -> BitGenerator:
    return rng._bit_generator


def _set_bit_generator(rng: mtrand.RandomState, bitgen: BitGenerator) -> None:
    bitgen.capsule  # noqa: B018  # which refuses a seed, as NumPy's function does
    mtrand.RandomState.__init__(rng, bitgen)


use_state(NUMPYS_GLOBAL)
