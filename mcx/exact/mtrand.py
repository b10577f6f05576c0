"""The names of ``numpy.random.mtrand``: the module functions, on NumPy's global ``RandomState``."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from mcx.exact import _functions

_rand = _functions.NUMPYS_GLOBAL

if _TYPE_CHECKING:
    from numpy.random.mtrand import *  # noqa: F403
else:
    from mcx.exact._classes import RandomState

    __all__ = ["RandomState", *_functions.FUNCTIONS]
    globals().update(_functions.FUNCTIONS)
