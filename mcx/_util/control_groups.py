"""The limits that Linux's control groups (cgroups), and so containers and batch systems, put on this process.

A group is also bound by the limits of the groups above it. Where there are no control groups, each limit is infinite.
"""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def memory_limit() -> float:
    """Return the bytes of memory that this process's groups allow."""
    return _least(
        "memory",
        version_1=lambda group: int((group / "memory.limit_in_bytes").read_bytes()),
        version_2=lambda group: int((group / "memory.max").read_bytes()),
    )


def cpu_quota() -> float:
    """Return the CPU time that this process's groups allow, as a number of CPUs, which may be a fraction."""
    return _least(
        "cpu",
        version_1=lambda group: _ratio(*((group / f"cpu.cfs_{part}_us").read_bytes() for part in ("quota", "period"))),
        version_2=lambda group: _ratio(*(group / "cpu.max").read_bytes().split()),
    )


def _ratio(*fields: bytes) -> float:
    quota, period = map(int, fields)
    return quota / period


def _least(controller: str, version_1: Callable[[Path], float], version_2: Callable[[Path], float]) -> float:
    """Return the tightest limit. A group that sets none lacks the file, or has "max" or -1 in it."""
    limits = [math.inf]
    for name, read in ((controller, version_1), ("", version_2)):
        for group in _groups(name):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                limits.append(read(group))
    return min(limit for limit in limits if limit > 0)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of those above it. In version 2 the controller has no name."""
    for fields in (line.split(":", 2) for line in _lines("proc/self/cgroup")):
        if len(fields) == 3 and controller in fields[1].split(",") and ".." not in fields[2].split("/"):
            own = PurePosixPath(fields[2])
            for top, folder in _mounts(controller):
                # A container may see only its own part of the tree, under a name that is not the group's.
                below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
                yield from (folder / group for group in (below, *below.parents))


def _mounts(controller: str) -> Iterator[tuple[str, Path]]:
    """Yield each mount of a controller's tree: the group at its top, and its folder. proc(5) gives the format."""
    for line in _lines("proc/self/mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if len(mount) > 4 and (kind == "cgroup" and controller in options if controller else kind == "cgroup2"):
            top, folder = (re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path) for path in mount[3:5])
            yield top, _ROOT / folder.lstrip("/")


def _lines(path: str) -> list[str]:
    try:
        return os.fsdecode((_ROOT / path).read_bytes()).split("\n")
    except OSError:
        return []
