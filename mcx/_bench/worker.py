"""The process that times one library. It reads requests and writes replies as lines of JSON."""

import functools
import importlib.metadata
import json
import os
import signal
import sys
import timeit
import warnings
from typing import Any

import numpy as np

import mcx


def _names(random: Any) -> dict[str, Any]:
    return {"random": random, "default_rng": random.default_rng, "rng": random.default_rng(1)}


def _load(library: str, threads: int) -> tuple[str, dict[str, Any]]:
    """Import a library, and return its version and the names that a row's source text may use."""
    if library == "mcx":
        os.environ["MCX_NUM_THREADS"] = str(threads)
        return mcx.__version__, _names(mcx.random)
    if library == "numpy":
        return np.__version__, _names(np.random)
    if library == "free":
        return mcx.__version__, {}
    if library == "other":
        return importlib.metadata.version("scipy"), {"rng": np.random.default_rng(1)}
    if library == "randompack":
        rng = importlib.import_module("randompack").Rng()
        rng.seed(1)
        return importlib.metadata.version("randompack"), {"rng": rng}
    import mkl_random

    state = getattr(mkl_random, "MKLRandomState", None) or mkl_random.RandomState
    return mkl_random.__version__, {"rng": state(1, brng="SFMT19937")}


def main(library: str, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.filterwarnings("ignore", ".*past its period")
    if threads == 1 and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # the same CPU for every library
    try:
        version, names = _load(library, threads)
    except ImportError:
        return

    @functools.lru_cache(maxsize=1)
    def timer(call: str, setup: str, size: int) -> tuple[timeit.Timer, float]:
        """Return a timer for the call, and the factor by which its time is divided.

        A set-up may give that as `units_per_call`: the number of draws in a loop, or a chain's effective draws a step.
        """
        scope = {**names, "np": np, "n": size, "data": np.random.default_rng(0)}
        exec(setup, scope)
        return timeit.Timer(call, globals=scope), float(scope.get("units_per_call", 1))

    print(json.dumps(version), flush=True)
    for line in sys.stdin:
        call, setup, size, repeats = json.loads(line)
        try:
            clock, units_per_call = timer(call, setup, size)
            seconds = clock.timeit(repeats) / repeats
        except ModuleNotFoundError as error:
            sys.exit(f"{error.name} is not installed, so the next row lacks a figure")
        print(json.dumps([seconds, units_per_call]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
