"""One row of the benchmark."""

from collections.abc import Mapping
from dataclasses import dataclass, field

SAME = "same"
# The contenders that only some rows have: another package, and a program whose draws cost nothing.
GUESTS = ("other", "free")


@dataclass(frozen=True)
class Case:
    """A call as source text, in which `rng` is the library's generator and `n` the number of values."""

    group: str
    name: str
    call: str
    mkl: str | None = SAME  # mkl-random's spelling, or None if it has no such call
    setup: str = ""  # not timed; `data` is a NumPy generator that gives every library the same inputs
    sized: bool = True

    def request_for(self, library: str) -> tuple[str, str] | None:
        """The call and its set-up, unless the library sits this row out."""
        call = self.mkl if library == "mkl" and self.mkl != SAME else None if library in GUESTS else self.call
        return None if call is None else (call, self.setup)


@dataclass(frozen=True)
class Match(Case):
    """A row in which each library that takes part has a call and a set-up of its own."""

    entries: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def request_for(self, library: str) -> tuple[str, str] | None:
        return self.entries.get("mcx" if library == "serial" else library)
