"""Compares a fast path with the installed NumPy, before its first use in a process.

The comparison notices a stream or a signature that a later NumPy has changed, another C library, and a compiler that
rounds in another way. The method then stays NumPy's own.
"""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import MT19937, PCG64

from mcx._native.engines.lock import EngineLock
from mcx._native.exact.path import ExactPath
from mcx._native.exact.state import Layout
from mcx._native.fill.method import FastMethod


class Candidate(NamedTuple):
    """A fast path, and calls that lead through each of its branches, each given by its positional arguments."""

    path: ExactPath
    probes: Callable[[], Sequence[tuple[Any, ...]]]


_discovering = EngineLock()  # so that no thread writes to a layout while another draws through it


@functools.cache
def _discover(layout: Layout) -> bool:
    return layout.discover()


def _is_understood(layout: Layout) -> bool:
    with _discovering:
        return _discover(layout)


def _describe(value: object) -> object:
    """Return something that is equal for two results only if their types and all their bits are."""
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return {key: _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [*map(_describe, value)]
    return type(value), value.hex() if isinstance(value, float) else value


def _transcript(layout: Layout, method: Callable[..., object], probes: Sequence[tuple[Any, ...]]) -> object:
    """Run the probes on each bit generator that mcx advances itself, and describe all that they return or change."""
    seen: list[object] = []
    for engine in (MT19937(1), PCG64(1)):
        rng = layout.numpys(engine)
        for probe in probes:
            arguments = [*map(copy.copy, probe)]
            seen.append((method(rng, *arguments), arguments))
        seen.append(rng.get_state(legacy=False) if layout.is_legacy else engine.state)
    return _describe(seen)


def _declined(*arguments: object) -> None:
    raise NotImplementedError


def agrees(layout: Layout, numpys: Callable[..., object], candidate: Candidate) -> bool:
    """Return whether the fast path serves every probe, and does just what NumPy's method does."""
    try:
        if not _is_understood(layout) or (candidate.path.needs_unfused and layout.fused):
            return False
        ours, probes = FastMethod(candidate.path, numpys, _declined), candidate.probes()
        return _transcript(layout, ours, probes) == _transcript(layout, numpys, probes)
    except (RecursionError, MemoryError):
        raise  # which says nothing about NumPy, so the next call checks again
    except Exception:
        return False
