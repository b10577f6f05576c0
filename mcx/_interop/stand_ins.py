"""The classes that the patch puts in place of NumPy's.

mcx's own classes would not do: NumPy's objects are not instances of those, so every library would refuse a
``RandomState`` that was made before the patch.
"""

import copyreg
import functools
import pkgutil
from collections.abc import Callable
from typing import Any

from numpy.random import _generator, mtrand

from mcx._generator import NUMPYS_CLASSES
from mcx._generator import Generator as OurGenerator
from mcx._generator.random_state import RandomState as OurRandomState
from mcx._util.stand_in import StandIn, stands_for


class _Maker(StandIn):
    """The type of a stand-in that makes objects of mcx's class. A user's subclass of one is a subclass of that."""

    def __call__(cls, /, *args: Any, **kwargs: Any) -> Any:
        if not (kinds := stands_for(cls)):
            return super().__call__(*args, **kwargs)
        numpys, ours = kinds
        return (numpys if NUMPYS_CLASSES.get() else ours)(*args, **kwargs)


def _reduce_class(cls: _Maker) -> Any:
    """A stand-in is unpickled as whatever has its name in ``numpy.random`` then, with the patch or without."""
    return (pkgutil.resolve_name, (f"numpy.random:{cls.__name__}",)) if stands_for(cls) else cls.__qualname__


copyreg.pickle(_Maker, _reduce_class)


def _either_method(numpys: type, ours: type, name: str) -> Callable[..., Any]:
    """Return a method that calls mcx's or NumPy's, according to the class of its instance.

    A subclass from before the patch may call ``np.random.RandomState.__init__(self)``, and needs NumPy's.
    """

    @functools.wraps(getattr(ours, name))
    def method(self: object, /, *args: Any, **kwargs: Any) -> Any:
        return getattr(ours if isinstance(self, ours) else numpys, name)(self, *args, **kwargs)

    return method


def _stand_in(numpys: type, ours: type) -> type:
    """Make the class that takes the place of NumPy's class `numpys`, as a subclass of mcx's class `ours`."""

    def reduce_to_base(self: Any) -> tuple[Any, ...]:
        """As in NumPy, a pickle forgets the subclass. Without the patch, that would derive from NumPy's class."""
        return ours, (self._bit_generator,), {**ours.__getstate__(self), "attributes": {}}  # type: ignore[call-arg, dict-item]

    public = [name for name in dir(numpys) if not name.startswith("_") and callable(getattr(numpys, name))]
    namespace = {
        **{name: _either_method(numpys, ours, name) for name in ["__init__", *public]},
        "__doc__": ours.__doc__,
        "__module__": "numpy.random",
        "__reduce__": reduce_to_base,
        "__slots__": (),
        "_stands_for": (numpys, ours),
    }
    return _Maker(numpys.__name__, (ours,), namespace)


Generator = _stand_in(_generator.Generator, OurGenerator)
RandomState = _stand_in(mtrand.RandomState, OurRandomState)
