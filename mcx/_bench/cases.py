"""All the rows of the benchmark, and choosing among them."""

from collections.abc import Sequence

from mcx._bench import generators, loops, programs, tools
from mcx._bench.case import Case, Match

USUAL_SIZE = 65536


def _program(name: str) -> Match:
    find = f"from {programs.__name__} import PROGRAMS; program = PROGRAMS[{name!r}]"
    entries = dict.fromkeys(("mcx", "numpy"), ("program(random)", find))
    entries["free"] = "replay()", f"{find}; from mcx._bench.free_draws import *; replay = with_free_draws(program)"
    return Match("program", name, "", sized=False, entries=entries)


CASES = [*generators.CASES, *loops.CASES, *tools.CASES, *map(_program, programs.PROGRAMS)]
_GROUPS = list(dict.fromkeys(case.group for case in CASES))


def _matches(case: Case, name: str) -> bool:
    return name == case.group or (name, case.group) == ("method", "core") if name in _GROUPS else name in case.name


def matching(names: Sequence[str]) -> list[Case]:
    """The rows of each group that is named, and those whose names contain any of the other words."""
    for name in names:
        if not any(_matches(case, name) for case in CASES):
            raise ValueError(f"no row's name contains {name!r}, and it is none of the groups {', '.join(_GROUPS)}")
    return [case for case in CASES if not names or any(_matches(case, name) for name in names)]
