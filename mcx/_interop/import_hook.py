"""Runs the import of chosen modules inside a context manager.

`python -m mcx run` loads this file before the program starts, so it imports nothing that Python has not loaded already.
"""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from contextlib import AbstractContextManager
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any


class ImportHook:
    """An import hook that runs each module for which ``chosen(name)`` is true inside ``with context(name)``.

    The contexts nest as the imports do. When one is left, its module is in ``sys.modules``, but is not yet an attribute
    of its package. Modules are found and loaded as usual, and keep no trace of the hook.
    """

    def __init__(self, chosen: Callable[[str], bool], context: Callable[[str], AbstractContextManager[object]]) -> None:
        self._chosen, self._context = chosen, context

    def install(self) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def remove(self) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not self._chosen(name):
            return None
        # Only the finders behind this one are asked, so that two hooks can choose the same module.
        finders = [*sys.meta_path]
        for finder in finders[finders.index(self) + 1 :] if self in finders else []:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec, self._context)  # type: ignore[assignment]
                return spec
        return None


def when_imported(name: str, action: Callable[[Any], None]) -> None:
    """Call ``action(module)`` now if the module has been imported, and otherwise as soon as it is."""
    if sys.modules.get(name) is None:
        # The hook stays, since removing it could make an import in another thread skip a finder.
        ImportHook(name.__eq__, lambda _: _Afterwards(name, action)).install()
    else:
        __import__(name)  # This waits if another thread is still importing it.
        action(sys.modules[name])


class _Afterwards:
    """The context of an import, which acts on the module if the import succeeds."""

    def __init__(self, name: str, action: Callable[[Any], None]) -> None:
        self._name, self._action = name, action

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self._action(sys.modules.get(self._name))


class _Loader:
    """Stands for a module's real loader until the module is executed."""

    def __init__(self, spec: ModuleSpec, context: Callable[[str], AbstractContextManager[object]]) -> None:
        self._real: Any = spec.loader
        self._spec, self._context = spec, context

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_real"), name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._spec.loader = self._real
        with self._context(self._spec.name):
            self._real.exec_module(module)
