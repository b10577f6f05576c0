"""How many CPUs this process may use."""

import functools
import math
import os
import sys
import time

from mcx._util import control_groups

# Reading the quota takes as long as several short threaded fills, and a running container is seldom resized.
_SECONDS_BETWEEN_READINGS = 10


def usable_cpus() -> int:
    """Return the count that Python was given, or else the CPUs of the affinity mask, up to the container's quota."""
    if given := _given_to_python():
        return given
    return math.ceil(min(_in_affinity_mask(), _quota(time.monotonic() // _SECONDS_BETWEEN_READINGS)))


@functools.cache
def _given_to_python() -> int:
    """Return the value of ``-X cpu_count`` or PYTHON_CPU_COUNT, or 0. Python itself reads them only from 3.13 on."""
    variable = "" if sys.flags.ignore_environment else os.environ.get("PYTHON_CPU_COUNT", "")
    setting = str(sys._xoptions.get("cpu_count", variable)).strip()
    return int(setting) if setting.isdecimal() else 0


@functools.lru_cache(maxsize=1)
def _quota(period: float) -> float:
    """Return the CPU quota, which is read once in each period of time."""
    return control_groups.cpu_quota()


if sys.platform == "win32":
    import ctypes

    _kernel = ctypes.WinDLL("kernel32")
    _THIS_PROCESS = ctypes.c_void_p(-1)

    def _in_affinity_mask() -> int:
        own, system = ctypes.c_size_t(), ctypes.c_size_t()
        _kernel.GetProcessAffinityMask(_THIS_PROCESS, ctypes.byref(own), ctypes.byref(system))
        # A mask covers one group of up to 64 processors, so it gives the count only if it has been narrowed.
        return own.value.bit_count() if own.value not in (0, system.value) else os.cpu_count() or 1

else:

    def _in_affinity_mask() -> int:
        try:
            return len(os.sched_getaffinity(0))  # type: ignore[attr-defined, unused-ignore]
        except (AttributeError, OSError):  # macOS has no mask, and a sandbox may refuse the call
            return os.cpu_count() or 1
