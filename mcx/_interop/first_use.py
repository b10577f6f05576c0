"""Under `python -m mcx run`, patches NumPy when the program first imports ``numpy.random``.

Importing NumPy any sooner would change the program: it may set ``OMP_NUM_THREADS`` first, or never need NumPy.
For the same reason ``startup/sitecustomize.py`` loads this module outside the package mcx, hence the relative import.
"""

from __future__ import annotations

import os
import sys

from .import_hook import ImportHook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec


def arrange() -> None:
    """Install the import hooks that will patch NumPy, or patch it now if ``numpy.random`` is already loaded."""
    sys.meta_path.insert(0, _ThisMcx())
    trigger = _Trigger()
    ImportHook(trigger.watches, trigger.importing).install()
    if "numpy.random" in sys.modules:  # a .pth file was quicker
        trigger.patch()


class _ThisMcx:
    """Finds the mcx that started the run. It may have been in the working folder, which a script's path lacks."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "mcx":
            return None
        from importlib.machinery import PathFinder

        return PathFinder.find_spec(name, [os.path.dirname(os.path.dirname(os.path.dirname(__file__)))])


class _Trigger:
    """Patches once ``numpy.random`` is loaded and no module of mcx is half imported, since the patch needs those.

    Nor may numba be half imported: it must see NumPy's own names.
    """

    def __init__(self) -> None:
        self._under_way: list[object] = []
        self._done = False
        self._exact = os.environ.get("MCX_RUN_EXACT") == "1"

    def watches(self, name: str) -> bool:
        return not self._done and (name in ("numpy.random", "numba") or name.startswith("mcx."))

    def importing(self, name: str) -> _Import:
        return _Import(self, name)

    def begin(self, work: object) -> None:
        self._under_way.append(work)

    def end(self, work: object) -> bool:
        """Note that an import or the patch has ended, and return whether it is time to patch."""
        self._under_way.remove(work)
        return not self._done and not self._under_way and "numpy.random" in sys.modules

    def patch(self) -> None:
        numpy = vars(sys.modules["numpy"])
        load_lazily = numpy["__getattr__"]

        def find(name: str) -> object:
            """``np.random`` is not set until its import returns, and NumPy's own function would call itself for ever.

            Setting it early would hand other threads the unpatched module. This makes them wait for the import.
            """
            if name != "random":
                return load_lazily(name)
            __import__("numpy.random")
            return sys.modules["numpy.random"]

        self.begin(self)
        numpy["__getattr__"] = find
        try:
            from mcx._interop.patch import patch_numpy

            patch_numpy(exact=self._exact)
            self._done = True
        finally:
            numpy["__getattr__"] = load_lazily
            self.end(self)


class _Import:
    """The context in which one watched module is imported."""

    def __init__(self, trigger: _Trigger, name: str) -> None:
        self._trigger, self._name = trigger, name

    def __enter__(self) -> None:
        self._trigger.begin(self)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        # A program may catch the failure of a part of mcx, and go on to use the numpy.random which that part loaded.
        if self._trigger.end(self) and (kind is None or self._name != "numpy.random"):
            self._trigger.patch()
