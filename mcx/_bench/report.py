"""The benchmark's results as text tables, and the description of the machine."""

import platform
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

import mcx
from mcx._bench.case import GENERATORS, Row

_LABELS = {
    "mcx": "mcx",
    "numpy": "NumPy",
    "mkl": "MKL",
    "randompack": "rpack",
    "other": "other",
    "serial": "serial",
    "fastest": "fastest",
}


class Machine(TypedDict):
    """The description of the machine, as it stands in the JSON output."""

    cpu: str
    system: str
    simd: str
    threads: int
    versions: dict[str, str]


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    if "model name" not in fields:
        return platform.processor() or platform.machine()
    family = f" (family {fields['cpu family']}, model {fields.get('model')})" if "cpu family" in fields else ""
    return fields["model name"] + family


def machine(threads: int) -> Machine:
    return {
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "simd": mcx.simd_level(),
        "threads": threads,
        "versions": {"python": platform.python_version()},
    }


def heading(facts: Machine) -> str:
    names = {
        "python": "Python",
        "numpy": "NumPy (PCG64)",
        "mkl": "mkl-random (SFMT19937)",
        "randompack": "randompack (rpack)",
        "other": "SciPy",
        "serial": "serial is one thread of mcx",
    }
    versions = [f"{names.get(name, name)} {version}" for name, version in facts["versions"].items() if name != "free"]
    machine = f"{facts['cpu']}, {facts['system']}, SIMD level {facts['simd']}, threads {facts['threads']}"
    return f"{machine}\n{', '.join(versions)}"


def _cells(values: Sequence[float | None]) -> str:
    return "".join(f"{'-':>10}" if x is None else f"{x:10.2{'f' if x < 1e5 else 'e'}}" for x in values)


def _labels(labels: Sequence[str]) -> str:
    return "".join(f"{label:>10}" for label in labels)


def _spread(row: Row, peers: Sequence[str]) -> str:
    """Return the range, over the repeats, of the ratio to the first of these peers that the row has."""
    low, high = next((row["spread"][name] for name in peers if name in row["spread"]), (0, 0))
    return f"  {low:.2f} to {high:.2f}" * (low < high)


class CallTable:
    """The table of single calls: the time for each value, and how many times as fast mcx is as each peer."""

    def __init__(self, peers: Sequence[str]) -> None:
        self._timed = ["mcx", *(name for name in peers if name != "free")]
        self._compared = self._timed[1:] + ["fastest"] * (len({*peers} & {*GENERATORS}) > 1)

    def header(self) -> str:
        labels = [_LABELS[name] for name in self._timed] + [f"x {_LABELS[name]}" for name in self._compared]
        note = "The other peer is named after the bar in a row's name.\n" * ("other" in self._timed)
        return f"\n{note}{'ns per value':50}{_labels(['size', *labels])}"

    def line(self, row: Row) -> str:
        cells = _cells([*map(row["ns"].get, self._timed), *map(row["speedup"].get, self._compared)])
        return f"{row['name']:50}{row['size']:>10}{cells}{_spread(row, self._compared[::-1])}"

    def footer(self, rows: Sequence[Row]) -> str:
        means = {}
        for name in self._compared:
            if ratios := [row["speedup"][name] for row in rows if name in row["speedup"]]:
                means[name] = statistics.geometric_mean(ratios)
        return f"{'geometric mean':60}{_cells([*[None] * len(self._timed), *map(means.get, self._compared)])}"


class ProgramTable:
    """The table of whole programs: mcx's speed-up over NumPy, and its limit, the speed-up if draws cost nothing."""

    _MOSTLY_DRAWS = 2  # With a limit of at least this, drawing takes at least half of the program's time on NumPy.

    @staticmethod
    def _gains(row: Row) -> list[float | None]:
        times = row["ns"]
        return [row["speedup"].get("numpy"), times["numpy"] / times["free"] if {"numpy", "free"} <= {*times} else None]

    def header(self) -> str:
        return f"\n{'ms per program':44}{_labels(['mcx', 'NumPy', 'free', 'x NumPy', 'limit'])}"

    def line(self, row: Row) -> str:
        times = [row["ns"][name] / 1e6 if name in row["ns"] else None for name in ("mcx", "numpy", "free")]
        return f"{row['name']:44}{_cells([*times, *self._gains(row)])}{_spread(row, ['numpy'])}"

    def footer(self, rows: Sequence[Row]) -> str:
        gains = [(gain, limit) for gain, limit in map(self._gains, rows) if gain and limit]
        if not gains:  # the rows of mcx.exact have no limit
            alone = [gain for gain, _ in map(self._gains, rows) if gain]
            return f"{'geometric mean':74}{_cells([statistics.geometric_mean(alone) if alone else None])}"
        drawing = [pair for pair in gains if pair[1] >= self._MOSTLY_DRAWS]
        lines = [
            f"{label:74}{_cells([*map(statistics.geometric_mean, zip(*pairs, strict=True))])}"
            for label, pairs in [("geometric mean", gains), (f"that of the {len(drawing)} that mostly draw", drawing)]
            if pairs
        ]
        return "\n".join(
            [*lines, "free is the same program with draws that cost nothing, and limit is its gain on NumPy."]
        )
