"""Leaving a generator as it was when a call fails part-way."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcx._native.engines.block_engine import BlockEngine
from mcx._native.engines.lock import EngineLock

_WORDS_A_KEY = 2


def is_counter_based(rng: np.random.Generator) -> bool:
    """Whether it is on the default engine, in whose stream every value has a fixed position."""
    return isinstance(rng.bit_generator, BlockEngine)


@contextlib.contextmanager
def all_or_nothing(rng: np.random.Generator) -> Iterator[None]:
    """Put the engine back if the block fails. Other threads wait, so that none of their draws is undone."""
    engine = rng.bit_generator
    # The locks of older NumPy engines are not re-entrant.
    is_reentrant = isinstance(engine.lock, EngineLock) or hasattr(engine.lock, "_is_owned")
    with engine.lock if is_reentrant else contextlib.nullcontext():
        saved = getattr(engine, "state", None)
        try:
            yield
        except BaseException:
            if saved is not None:
                engine.state = saved
            raise


class _WithoutTheLock:
    def __init__(self, rng: np.random.Generator, keys: int) -> None:
        self._rng, self._keys = rng, keys

    def __enter__(self) -> None:
        self._saved = getattr(self._rng.bit_generator, "state", None)

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None or self._saved is None:
            return
        engine: Any = self._rng.bit_generator
        if not is_counter_based(self._rng):
            engine.state = self._saved
            return
        with engine.lock:
            now, then = engine.state["state"], self._saved["state"]
            # Another thread may have seeded the engine, or set its state.
            if now["key"] == then["key"] and 0 <= now["position"] - then["position"] <= _WORDS_A_KEY * self._keys:
                engine.state = self._saved


def keys_or_nothing(rng: np.random.Generator, executor: Any, keys: int = 1) -> contextlib.AbstractContextManager[None]:
    """The same for runs that draw only their keys from the default engine.

    It does not hold the lock, since a run may wait for threads that want it: an executor's, or those of a user's
    function. So the default engine is put back only if nothing else has been drawn from it.
    """
    return _WithoutTheLock(rng, keys) if executor is not None or is_counter_based(rng) else all_or_nothing(rng)
