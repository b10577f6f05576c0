"""The list of all the benchmark's rows, and their selection by name."""

from collections.abc import Sequence

from mcx._bench import exact, generators, loops, programs, quasi, tools
from mcx._bench.case import Case, Match

DEFAULT_SIZE = 65536


def _program(name: str) -> Match:
    """Make the row for one whole program, on mcx, on NumPy and with free draws."""
    find = f"from {programs.__name__} import PROGRAMS, run_once; program = PROGRAMS[{name!r}]"
    entries = dict.fromkeys(("mcx", "numpy"), ("run_once(program, random)", find))
    entries["free"] = "replay()", f"{find}; from mcx._bench.free_draws import *; replay = with_free_draws(program)"
    return Match("program", name, "", sized=False, entries=entries)


_PROGRAMS = [*map(_program, programs.PROGRAMS)]
CASES = [*generators.CASES, *loops.CASES, *tools.CASES, *quasi.CASES, *exact.CASES, *_PROGRAMS]
CASES += [exact.on_exact("exact-program", case) for case in _PROGRAMS]
_GROUPS = ["common", *dict.fromkeys(case.group for case in CASES)]


def _matches(case: Case, name: str) -> bool:
    """Whether a name selects this row. The group "method" includes "core", so that it has every sampling method."""
    if name == "common":
        return case.name in generators.COMMON
    return name == case.group or (name, case.group) == ("method", "core") if name in _GROUPS else name in case.name


def matching(names: Sequence[str]) -> list[Case]:
    """Return the rows of each group that is named, and the rows whose names contain any of the other words."""
    for name in names:
        if not any(_matches(case, name) for case in CASES):
            raise ValueError(f"no row's name contains {name!r}, and it is none of the groups {', '.join(_GROUPS)}")
    return [case for case in CASES if not names or any(_matches(case, name) for name in names)]
