"""The limits on size and nesting, each with its reason. docs/limits.md lists them for users.

A request that is past a limit is refused before any long computation or large allocation.
"""

import contextlib
import ctypes
import os
import sys

from mcx._util import checks, control_groups

# Each level takes up to four of the 1,000 frames that Python allows by default.
MOST_NESTING = 200
# A part that is used twice is evaluated twice by `pdf`, `cdf` and `ppf`, at about 10 microseconds each time.
MOST_PARTS = 10**6
# A child takes about 20 microseconds and a kilobyte, so this many take minutes and 10 GB.
MOST_CHILDREN = 10**7
# One machine makes about 1e9 of the cheapest steps or evaluations a second, so this many take more than a day.
MOST_STEPS = 10**14
# A path costs tens of steps to start.
MOST_PATHS = 10**11
# A run on an executor may have a thousand times one machine's processors.
CLUSTER_FACTOR = 1000
# The stream of each MCMC chain has places for this many steps.
MOST_CHAIN_STEPS = 2**46
# Fitting a dense Markov chain to so many states takes 7 GB for each copy of its matrix.
MOST_DENSE_STATES = 30_000
# One attempt of `GeneralRejection` holds all its terms, and so many take a gigabyte.
MOST_REJECTION_TERMS = 2**27
# matplotlib takes seconds for so many bins, which are far finer than any screen.
MOST_BINS = 10**6

# The classic bit generators. Their work is counted in modular multiplications, each of about 3 nanoseconds.
# The longest published recurrences have an order of about 50,000. A million numbers take seconds to check and seed.
MOST_ENGINE_NUMBERS = 10**6
# An engine fills its whole state before the first output. This much takes about six seconds.
MOST_START = 2 * 10**9
# This much takes about twenty seconds, and allows a jump of 2**1000 at an order of 1,597.
MOST_JUMP = 6 * 10**9
# Checking so many rows of entries takes seconds. The largest matrices in use, those of MIXMAX, have a few hundred.
MOST_MATRIX_ROWS = 2048
# Each combination tries all the engines under it for cancellation, at 0.1 ms each. Published ones have a few parts.
MOST_COMBINED = 50_000
MOST_COMBINED_NESTING = 100  # levels, each of which takes several of Python's 1,000 frames
MOST_OUTPUT_WORK = 300  # multiplications for each of a classic engine's uniforms, at which the battery takes a minute

# The terms and the domain of a Karhunen-Loeve expansion, the axes of a grid, and copulas.
# The nodes start at three a term and are doubled at least once. An eigenproblem of 12,000 takes minutes.
MOST_TERMS = 2000
MOST_DOMAIN_AXES = 32  # as many axes as NumPy can broadcast
MOST_AXES = 16  # each of which at least doubles the size of a circulant embedding
MOST_FLIPPED = 16  # components in the CDF of a rotated Archimedean copula, whose 2**16 terms take seconds
MOST_INTEGRATED_COMPONENTS = 1000  # in the CDF of a Gaussian or t copula, at which one point takes seconds
MOST_COPULA_DIMENSIONS = 30_000  # at which a density's coefficients take about fifteen seconds

# An array of fewer floats (128 MB) is not worth the reading of the memory's size.
_ALWAYS_ROOM = 2**24
# The rest of the memory is left to the interpreter and to the user's own data.
_USABLE_SHARE = 0.8


def check_count(name: str, count: int, most: int, advice: str = "") -> None:
    if count > most:
        raise ValueError(f"{name} must be at most {most:,}, not {count:,}" + (f": {advice}" if advice else ""))


def checked_children(n_children: object) -> int:
    count = checks.integer("n_children", n_children, least=0)
    check_count("n_children", count, MOST_CHILDREN, "spawn them as they are needed, or use jumped")
    return count


def check_run(name: str, count: int, executor: object, most: int = MOST_STEPS) -> None:
    """Refuse a run that would not end in any useful time."""
    if executor is None:
        check_count(name, count, most, "one machine would take too long. A longer run needs an executor")
    else:
        check_count(name, count, most * CLUSTER_FACTOR, "even a cluster would take too long")


def _capacity() -> float:
    """The bytes of memory that this process could have."""
    limits = [control_groups.memory_limit()]
    if sys.platform == "win32":
        # This is the struct MEMORYSTATUSEX, which starts with its own size, and whose second word is the total memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(status):
            limits.append(status[1])
    else:
        with contextlib.suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def check_room(floats: float, what: str, advice: str) -> None:
    """Refuse a problem that would exhaust the memory, since Linux grants allocations that it cannot honour."""
    if floats > _ALWAYS_ROOM and 8 * floats > _USABLE_SHARE * (capacity := _capacity()):
        raise MemoryError(f"{what} would take {8e-9 * floats:,.1f} GB, and there are {capacity / 1e9:,.1f}: {advice}")
