"""``numpy.random`` with NumPy's own seeded values, bit for bit, but faster: write ``from mcx import exact as random``.

Every public name of ``numpy.random`` is here, and gives the values, types and errors of the installed NumPy.

- The module functions, such as `seed` and `rand`, use NumPy's own global state. So they mix freely with calls of
  ``numpy.random``, and `seed` also seeds what SciPy and scikit-learn draw by default.
- `RandomState` and `Generator` are subclasses of NumPy's, and `default_rng` makes the latter.
- The bit generators and `SeedSequence` are NumPy's own.

The docstrings of the functions and methods are NumPy's too. `mcx.random` is faster still, but has other values.
"""

import sys as _sys
from typing import TYPE_CHECKING as _TYPE_CHECKING

import numpy.random as _numpys
from numpy.random import bit_generator as bit_generator

from mcx.exact import mtrand as mtrand
from mcx.exact._classes import Generator as Generator
from mcx.exact._classes import RandomState as RandomState
from mcx.exact._classes import default_rng as default_rng

if _TYPE_CHECKING:
    from numpy.random import *  # type: ignore[assignment]  # noqa: F403
else:
    __all__ = list(_numpys.__all__)
    globals().update({name: getattr(mtrand, name) for name in mtrand.__all__})
    globals().update({name: getattr(_numpys, name) for name in __all__ if name not in globals()})
    _sys.modules[f"{__name__}.bit_generator"] = bit_generator
