"""The elementary functions that NumPy calls. They are not correctly rounded, so no others would give its bits."""

from libc cimport math

import ctypes
import sys


cdef size_t _from_ucrt(str name) except 0:
    return ctypes.cast(getattr(ctypes.cdll.ucrtbase, name), ctypes.c_void_p).value


if sys.platform == "win32":  # NumPy's are Microsoft's, and MinGW-w64 would link its own
    exp, log, pow = <Unary>_from_ucrt("exp"), <Unary>_from_ucrt("log"), <Binary>_from_ucrt("pow")
else:
    exp, log, pow = math.exp, math.log, math.pow
