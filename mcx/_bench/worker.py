"""Times one library in a process of its own. Reads requests and writes replies as lines of JSON."""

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
    if library == "mcx":
        os.environ["MCX_NUM_THREADS"] = str(threads)
        return mcx.__version__, _names(mcx.random)
    if library == "numpy":
        return np.__version__, _names(np.random)
    if library == "free":
        return mcx.__version__, {}
    if library == "other":
        return importlib.metadata.version("scipy"), {"rng": np.random.default_rng(1)}
    import mkl_random

    state = getattr(mkl_random, "MKLRandomState", None) or mkl_random.RandomState
    return mkl_random.__version__, {"rng": state(1, brng="SFMT19937")}


def main(library: str, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.filterwarnings("ignore", ".*past its period")
    if threads == 1 and sys.platform == "linux":
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # the same CPU for every library
    try:
        version, names = _load(library, threads)
    except ImportError:
        return

    @functools.lru_cache(maxsize=1)
    def timer(call: str, setup: str, size: int) -> tuple[timeit.Timer, float]:
        """And what a call is worth, which a set-up may say: a loop is many calls, and a chain less than its length."""
        scope = {**names, "np": np, "n": size, "data": np.random.default_rng(0)}
        exec(setup, scope)
        return timeit.Timer(call, globals=scope), float(scope.get("worth", 1))

    print(json.dumps(version), flush=True)
    for line in sys.stdin:
        call, setup, size, repeats = json.loads(line)
        try:
            clock, worth = timer(call, setup, size)
            seconds = clock.timeit(repeats) / repeats
        except ModuleNotFoundError as error:
            sys.exit(f"{error.name} is not installed, so the next row lacks a figure")
        print(json.dumps([seconds, worth]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
