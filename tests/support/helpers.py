"""Test helpers: bit generators that give chosen words, exact comparisons, and fresh interpreters."""

import contextlib
import ctypes
import itertools
import os
import signal
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import numpy as np
import pytest

import mcx

ALL_ONES = 2**64 - 1
_Word = ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_void_p)
_Half = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p)
_Double = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


class _Bitgen(ctypes.Structure):
    _fields_ = (("state", ctypes.c_void_p), ("word", _Word), ("half", _Half), ("double", _Double), ("raw", _Word))


class Cycle:
    """A bit generator that repeats the given words for ever."""

    _NAME = b"BitGenerator"

    def __init__(self, *words):
        stream = itertools.cycle(words)
        word = _Word(lambda _: next(stream))
        half, double = _Half(lambda _: next(stream) >> 32), _Double(lambda _: (next(stream) >> 11) / 2**53)
        self._bitgen = _Bitgen(None, word, half, double, word)
        self.capsule = _new_capsule(ctypes.addressof(self._bitgen), self._NAME, None)
        self.lock = threading.Lock()


def position(rng):
    return rng.bit_generator.state["state"]["position"]


def rng_at(start, seed=1, threads=1):
    return mcx.Generator(mcx.engines.PhiloxXoshiro(seed).advance(start), threads=threads)


def assert_same_bits(actual, expected):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    np.testing.assert_array_equal(actual, expected)
    assert actual.tobytes() == expected.tobytes()


@contextlib.contextmanager
def ctrl_c_soon():
    """Interrupt the block after a tenth of a second, and require that it ends in KeyboardInterrupt."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def python(*arguments, cwd=None, **environment):
    """Run a fresh interpreter that imports the mcx under test, with none of mcx's variables set."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("MCX_", "OMP_"))}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd or Path(mcx.__file__).parent.parent,
        env={**inherited, **environment},
        capture_output=True,
        text=True,
        timeout=120,
    )


def output_of(script, **environment):
    result = python("-c", textwrap.dedent(script), **environment)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()
