"""Monte Carlo on vector kernels, behind the interface of ``numpy.random``.

Seeded values differ from NumPy's, but are the same on every CPU and for every thread count. `mcx.exact` keeps NumPy's.
"""

from mcx._simd import simd_level  # isort: split

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from mcx._include import get_include
from mcx._interop.early_numba import register as _register_with_numba
from mcx._interop.late_scipy import allow as _allow_late_scipy
from mcx._interop.thread_limits import register as _register_with_threadpoolctl
from mcx._moved import register as _register_former_modules
from mcx._version import __version__

__all__ = [
    "Estimate",
    "Generator",
    "MarkovChain",
    "__version__",
    "capi",
    "compare",
    "copulas",
    "default_rng",
    "engines",
    "estimators",
    "exact",
    "expect",
    "fields",
    "get_include",
    "integrate",
    "lazy",
    "mcmc",
    "metropolis",
    "multivariate",
    "patch_numpy",
    "plot",
    "probability",
    "quality",
    "random",
    "sampling",
    "simd_level",
    "unpatch_numpy",
]

_register_former_modules()
_register_with_threadpoolctl()
_register_with_numba()
_allow_late_scipy()

if _TYPE_CHECKING:
    from mcx import (
        capi,
        copulas,
        engines,
        estimators,
        exact,
        fields,
        mcmc,
        multivariate,
        plot,
        quality,
        random,
        sampling,
    )
    from mcx._generator import Generator, default_rng
    from mcx._interop.dask_arrays import lazy
    from mcx._interop.patch import patch_numpy, unpatch_numpy
    from mcx._markov import MarkovChain
    from mcx.estimators import Estimate, compare, expect, integrate, probability
    from mcx.mcmc import metropolis
else:
    _HOMES = {
        **dict.fromkeys(("Estimate", "compare", "expect", "integrate", "probability"), "mcx.estimators"),
        **dict.fromkeys(("Generator", "default_rng"), "mcx._generator"),
        **dict.fromkeys(("patch_numpy", "unpatch_numpy"), "mcx._interop.patch"),
        "MarkovChain": "mcx._markov",
        "lazy": "mcx._interop.dask_arrays",
        "metropolis": "mcx.mcmc",
    }
    # Dask takes the package of a bit generator for an array library.
    _ADVICE = {
        "arange": ", which Dask's Generator.permutation needs: write x[mcx.default_rng(engine).permutation(len(x))]"
    }

    def __getattr__(name: str) -> object:
        """Whatever needs NumPy or SciPy is imported on first use."""
        if name in _HOMES:
            globals()[name] = getattr(_import_module(_HOMES[name]), name)
            return globals()[name]
        if name in __all__:
            return _import_module(f"mcx.{name}")
        raise AttributeError(f"module 'mcx' has no attribute {name!r}{_ADVICE.get(name, '')}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
