"""Which methods and module functions compiled code can call, and the rule for each."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types

from mcx._generator import Generator
from mcx._interop.numba import integers, native, primitives, sequences, vectors
from mcx._interop.numba.calls import Call, Lowering, Rule, jitable, register_function, register_method
from mcx._interop.numba.elementwise import Elementwise
from mcx._native import jit
from mcx._native.distributions import normal, uniform
from mcx._native.fill.distribution import Distribution
from mcx.random import mtrand


@jitable
def _seed(handle: Any, seed: Any) -> None:
    if seed < 0:
        raise ValueError("seed must not be negative")
    primitives.seed(handle, (np.uint64(seed),))


def _seed_rule(call: Call) -> Lowering:
    call.require("seed", "an integer", types.Integer)
    return call.delegate(_seed, "seed")


_SHARED: dict[str, Rule] = {
    "choice": sequences.choice,
    "dirichlet": vectors.dirichlet,
    "multinomial": vectors.multinomial,
    "permutation": sequences.permutation,
    "shuffle": sequences.shuffle,
}


def _elementwise(owner: Any, names: list[str]) -> dict[str, Rule]:
    """Return a rule for each named method whose fast path is a distribution. A new one thus needs no entry here."""
    paths = {name: getattr(getattr(owner, name), "path", None) for name in names}
    return {name: Elementwise(path) for name, path in paths.items() if isinstance(path, Distribution)}


def register() -> None:
    for name, address in jit.ADDRESSES.items():
        native.publish(name, address)

    methods = {**_elementwise(Generator, dir(Generator)), **_SHARED, "integers": integers.integers}
    for name, rule in methods.items():
        register_method(name, getattr(Generator, name), rule)

    functions: dict[str, Rule] = {
        **_elementwise(mtrand, mtrand.__all__),
        **_SHARED,
        "rand": Elementwise(uniform.random),
        "randint": integers.integers,
        "randn": Elementwise(normal.standard_normal),
        "ranf": Elementwise(uniform.random),
        "sample": Elementwise(uniform.random),
        "seed": _seed_rule,
        "uniform": Elementwise(uniform.uniform, either_order=True),
    }
    for name, rule in functions.items():
        register_function(name, getattr(mtrand, name), rule)
