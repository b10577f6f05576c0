"""The C library's mathematical functions, which serve the benchmark and the tests as compiled integrands."""

import ctypes
import ctypes.util
import sys


def c_math_library() -> ctypes.CDLL:
    """Load the library by this system's name for it. Where none is found, the process's own symbols serve."""
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else ctypes.util.find_library("m"))
