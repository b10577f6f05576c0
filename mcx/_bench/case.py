"""The description of one row of the benchmark."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict

SAME = "same"  # As a case's `mkl`, this means that mkl-random takes the same call as mcx and NumPy.
# The peers that only some rows have: randompack, another package, and the same program with draws that cost nothing.
OPTIONAL_PEERS = ("randompack", "other", "free")
GENERATORS = ("numpy", "mkl", "randompack")  # The fastest of these on a row counts as one more peer, "fastest".


@dataclass(frozen=True)
class Case:
    """A row in which every library runs the same call.

    The call is source text, in which `rng` is the library's generator and `n` is the number of values.
    """

    group: str
    name: str
    call: str
    mkl: str | None = SAME  # mkl-random's spelling, or None if it has no such call
    setup: str = ""  # not timed; `data` is a NumPy generator that gives every library the same inputs
    sized: bool = True  # whether the call uses `n`, and so is timed at each size
    randompack: str | None = None  # randompack's spelling, if it has the call

    def request_for(self, library: str) -> tuple[str, str] | None:
        """Return the call and its set-up for this library, or None if it takes no part in the row."""
        own = {"mkl": self.call if self.mkl == SAME else self.mkl, "randompack": self.randompack}
        call = own.get(library, None if library in OPTIONAL_PEERS else self.call)
        return None if call is None else (call, self.setup)


@dataclass(frozen=True)
class Match(Case):
    """A row in which each library that takes part has a call and a set-up of its own."""

    entries: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def request_for(self, library: str) -> tuple[str, str] | None:
        return self.entries.get("mcx" if library == "serial" else library)


class Row(TypedDict):
    """The timings of one case at one size, as they stand in the JSON output."""

    name: str
    group: str
    size: int
    ns: dict[str, float]  # each library's nanoseconds a value, as the median of the repeats
    speedup: dict[str, float]  # each peer's time divided by mcx's in the same repeat, likewise
    spread: dict[str, tuple[float, float]]  # the least and the greatest of those ratios
