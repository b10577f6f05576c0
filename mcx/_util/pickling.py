"""Pickles that carry a format version, and name only a public class."""

import contextvars
import copyreg
import pickle
import re
from typing import Any, ClassVar

from mcx._util import checks
from mcx._util.limits import MOST_NESTING
from mcx._util.nesting import Nesting, nested_in, nesting_over

_LEVELS_AT_ONCE = 16  # Pickling takes about ten of Python's 1,000 frames for each level.


class Pickled:
    """A subclass packs its fields into a dict, and unpacks that of any version up to its own."""

    __slots__ = ()
    _PICKLE_VERSION: ClassVar[int]

    def _pack(self) -> dict[str, Any]:
        raise NotImplementedError

    def _unpack(self, stored: dict[str, Any]) -> None:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), self.__getstate__()  # type: ignore[attr-defined]

    def __getstate__(self) -> Any:
        return {"version": self._PICKLE_VERSION, **self._pack(), "attributes": getattr(self, "__dict__", {})}

    def __setstate__(self, stored: Any) -> None:
        checks.stored_version(f"a pickled {type(self).__name__}", stored, self._PICKLE_VERSION)
        self._unpack(stored)
        for name, value in stored["attributes"].items():
            setattr(self, name, value)


class WithAttributes(Pickled):
    """An object whose public attributes are pickled as they are, and whose private ones only through `_pack`."""

    def __getstate__(self) -> Any:
        # The copy is made at once, whereas another thread may cache a property during a loop.
        public = {name: value for name, value in vars(self).copy().items() if not name.startswith("_")}
        return {**super().__getstate__(), "attributes": public}


class Rebuilt(WithAttributes):
    """An object that is unpickled by calling the constructor of its nearest public class."""

    _CALLS_ITS_PARTS: ClassVar[bool] = True
    _nesting = Nesting(1, 1, 1)

    @property
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments. Setting them also measures, and limits, the nesting of objects in others."""
        return self._kept_arguments

    @_arguments.setter
    def _arguments(self, arguments: dict[str, Any]) -> None:
        self._kept_arguments = arguments
        if inner := [part._nesting for part in nested_in(arguments.values())]:
            self._nesting = nesting_over(inner, self._CALLS_ITS_PARTS)
        if self._nesting.calls > MOST_NESTING:
            name = next(name for name, value in arguments.items() if any(True for _ in nested_in([value])))
            raise ValueError(
                f"{name} is nested too deeply: this {type(self).__name__} would have more than {MOST_NESTING} levels. "
                "Put the parts side by side instead, as one Mixture of many components does"
            )

    def __getstate__(self) -> Any:
        """Pickling recurses into each part that it has not met, so some of the deep parts go first, innermost first."""
        if self._nesting.depth <= _LEVELS_AT_ONCE:
            return super().__getstate__()
        found, waiting = dict[int, Rebuilt](), [self]
        while waiting:
            for part in nested_in(waiting.pop()._arguments.values()):
                if id(part) not in found and part._nesting.depth >= _LEVELS_AT_ONCE:
                    waiting.append(found.setdefault(id(part), part))
        deep = sorted(found.values(), key=lambda part: part._nesting.depth)
        return {"parts": [p for p in deep if p._nesting.depth % _LEVELS_AT_ONCE == 0], **super().__getstate__()}

    def __repr__(self) -> str:
        simple = {name: value for name, value in self._arguments.items() if isinstance(value, int | float | str)}
        shown = [f"{name}={value!r}" for name, value in simple.items()]
        others = any(value is not None for name, value in self._arguments.items() if name not in simple)
        return f"<{type(self).__name__}({', '.join(shown + ['...'] * others)})>"

    def _pack(self) -> dict[str, Any]:
        return {"arguments": self._arguments}

    def _unpack(self, stored: dict[str, Any]) -> None:
        own = next(kind for kind in type(self).__mro__ if re.fullmatch(r"mcx(\.[a-z]+)?", kind.__module__))
        own.__init__(self, **stored["arguments"])  # type: ignore[misc]


# This is set while a problem is pickled for a worker, which needs all of it: what cannot be pickled is then an error.
FOR_A_WORKER = contextvars.ContextVar("FOR_A_WORKER", default=False)


def can_pickle(thing: object) -> bool:
    if FOR_A_WORKER.get():
        return True
    try:
        pickle.dumps(thing)
    except Exception:
        return False
    return True
