"""Lets the libraries take turns, so that a busy machine slows them all alike."""

import contextlib
import json
import math
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any, Self

from mcx._bench.case import Case

_TURN = 0.004  # seconds
_FEWEST_TURNS = 3
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


class _Library:
    """A library in its own process, where a crash costs one cell of the table."""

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
        """The seconds for one call, and what that call is worth."""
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


class Contest:
    """Each of the `guests` gets a process too."""

    def __init__(self, threads: int, seconds: float, guests: Sequence[str] = ()) -> None:
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be finite and not negative, not {seconds}")
        self._seconds = seconds
        self._libraries = {name: _Library(name, threads) for name in ("mcx", "numpy", "mkl", *guests)}
        if threads > 1:
            self._libraries["serial"] = _Library("mcx", 1)
        self.versions = {name: library.version for name, library in self._libraries.items() if library.version}
        self.peers = [name for name in self.versions if name != "mcx"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for library in self._libraries.values():
            library.close()

    def measure(self, case: Case, size: int) -> dict[str, Any]:
        """Each library's best turn, in nanoseconds a value. One that fails or lacks the call is left out."""
        requests = {name: request for name in self.versions if (request := case.request_for(name))}
        best, worths = dict.fromkeys(requests, math.inf), {}
        spent, turns = 0.0, 0
        while best and (turns < _FEWEST_TURNS or spent < self._seconds * len(best)):
            turns += 1
            for name in list(best):
                repeats = max(1, int(_TURN / best[name]))
                timing = self._libraries[name].time(*requests[name], size, repeats)
                if timing is None:
                    del best[name]
                else:
                    seconds, worths[name] = timing
                    best[name] = min(best[name], seconds)
                    spent += seconds * repeats
        best = {name: seconds / worths[name] for name, seconds in best.items()}
        return {
            "name": case.name,
            "group": case.group,
            "size": size,
            "ns": {name: seconds / size * 1e9 for name, seconds in best.items()},
            "speedup": {name: best[name] / best["mcx"] for name in self.peers if name in best and "mcx" in best},
        }
