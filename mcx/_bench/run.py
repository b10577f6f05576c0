"""Timing the rows. The libraries take short turns, so that a busy machine slows them all alike."""

import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self

from mcx._bench.case import GENERATORS, Case, Row

_TURN = 0.004  # Seconds. Shorter turns share out a machine's noise more evenly, but spend more on switching.
_FEWEST_TURNS = 3  # A library's first turn is a single cold call, which only sets the number of repeats.
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


class _Worker:
    """The process of one library. If it crashes it is restarted, so that only one cell of the table is lost."""

    def __init__(self, name: str, threads: int) -> None:
        self._command = [sys.executable, "-m", "mcx._bench.worker", name, str(threads)]
        self.version = self._start()

    def _start(self) -> Any:
        self._process = subprocess.Popen(
            self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env={**os.environ, **_ONE_THREAD}
        )
        return self._reply()

    def _reply(self) -> Any:
        assert self._process.stdout is not None
        return json.loads(self._process.stdout.readline() or "null")

    def time(self, call: str, setup: str, size: int, repeats: int) -> list[float] | None:
        """Return the seconds for one call and its `units_per_call`, or None if the process died."""
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps([call, setup, size, repeats]), file=self._process.stdin, flush=True)
        timing: list[float] | None = self._reply()
        if timing is None:
            self.close()
            self._start()
        return timing

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(BrokenPipeError):
            self._process.__exit__(None, None, None)


class Benchmark:
    """A worker process for each of mcx, NumPy, mkl-random and the `optional_peers`, as a context manager.

    With several threads, mcx on one thread joins the peers as "serial". A library that is not installed is left out.
    """

    def __init__(self, threads: int, seconds: float, optional_peers: Sequence[str] = ()) -> None:
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be finite and not negative, not {seconds}")
        self._seconds = seconds
        self._workers = {name: _Worker(name, threads) for name in ("mcx", "numpy", "mkl", *optional_peers)}
        if threads > 1:
            self._workers["serial"] = _Worker("mcx", 1)
        self.versions = {name: library.version for name, library in self._workers.items() if library.version}
        self.peers = [name for name in self.versions if name != "mcx"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for library in self._workers.values():
            library.close()

    def times(self, case: Case, size: int) -> dict[str, float]:
        """Return the nanoseconds a value in each library's best turn. One that fails or lacks the call is left out."""
        requests = {name: request for name in self.versions if (request := case.request_for(name))}
        best, units_per_call = dict.fromkeys(requests, math.inf), {}
        spent, turns = 0.0, 0
        while best and (turns < _FEWEST_TURNS or spent < self._seconds * len(best)):
            turns += 1
            for name in list(best):
                repeats = max(1, int(_TURN / best[name]))
                timing = self._workers[name].time(*requests[name], size, repeats)
                if timing is None:
                    del best[name]
                else:
                    seconds, units_per_call[name] = timing
                    best[name] = min(best[name], seconds)
                    spent += seconds * repeats
        return {name: seconds / units_per_call[name] / size * 1e9 for name, seconds in best.items()}


def row_of(case: Case, size: int, repeats: Sequence[dict[str, float]]) -> Row:
    """Sum up the repeats of one row. A ratio is always of two times from one repeat, in which they took turns."""
    times, ratios = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
    for repeat in repeats:
        for name, ns in repeat.items():
            times[name].append(ns)
        peers = {name: ns for name, ns in repeat.items() if name != "mcx" and "mcx" in repeat}
        if generators := [peers[name] for name in GENERATORS if name in peers]:
            peers["fastest"] = min(generators)
        for name, ns in peers.items():
            ratios[name].append(ns / repeat["mcx"])
    return {
        "name": case.name,
        "group": case.group,
        "size": size,
        "ns": {name: statistics.median(each) for name, each in times.items()},
        "speedup": {name: statistics.median(each) for name, each in ratios.items()},
        "spread": {name: (min(each), max(each)) for name, each in ratios.items()},
    }
