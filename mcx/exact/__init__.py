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

if _TYPE_CHECKING:  # the types are NumPy's, since either kind of generator serves wherever the other does
    from numpy.random import *  # noqa: F403
    from numpy.random.mtrand import get_bit_generator as get_bit_generator
    from numpy.random.mtrand import set_bit_generator as set_bit_generator
else:
    from mcx.exact._classes import Generator, default_rng  # noqa: F401

    __all__ = list(_numpys.__all__)
    globals().update({name: getattr(mtrand, name) for name in mtrand.__all__})
    globals().update({name: getattr(_numpys, name) for name in __all__ if name not in globals()})
    _sys.modules[f"{__name__}.bit_generator"] = bit_generator
