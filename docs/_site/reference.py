"""Writes the reference into docs/reference: a page for each public module, function and class.

Nothing lists the names. They come from each module's ``__all__``, and their text comes from the docstrings.
"""

import inspect
import re
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

import mcx

# The methods of these are the distributions, which people look up one at a time. So each has a page of its own.
GENERATORS = (mcx.Generator, mcx.random.RandomState)
MODULES: list[ModuleType] = [mcx, *filter(inspect.ismodule, (getattr(mcx, name) for name in mcx.__all__))]


def _is_ours(thing: Any) -> bool:
    """NumPy documents its own classes, and the functions and methods that `mcx.exact` wraps."""
    return getattr(inspect.unwrap(thing), "__module__", "").split(".")[0] != "numpy"


def _identity(thing: Any) -> int:
    return id(getattr(thing, "__func__", thing))


def _exports(module: ModuleType) -> dict[str, Any]:
    things = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in things.items() if callable(thing) and _is_ours(thing)}


def _members(kind: type) -> dict[str, Any]:
    """The public methods and properties that mcx defines for a class, inherited or not."""
    members = {}
    for name in dir(kind):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        member = vars(owner)[name]
        described = isinstance(member, property | cached_property) or inspect.isroutine(member)
        if described and name[0] != "_" and owner.__module__.split(".")[0] == "mcx" and _is_ours(member):
            members[name] = member
    return members


@cache
def _homes() -> dict[int, str]:
    """The one name under which each thing is documented: its first, or for a member that of the most basic class."""
    homes: dict[int, str] = {}
    things = {name: thing for module in MODULES for name, thing in _exports(module).items()}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)}
    for name, kind in classes.items():
        homes.setdefault(id(kind), name)
    for kind in sorted(classes.values(), key=lambda kind: 0 if kind in GENERATORS else len(kind.__mro__)):
        for name, member in _members(kind).items():
            homes.setdefault(_identity(member), f"{homes[id(kind)]}.{name}")
    for name, thing in things.items():
        homes.setdefault(_identity(thing), name)
    return homes


def public_names() -> Iterator[tuple[str, str]]:
    """Each public name, with the name under which the reference has it."""
    for module in MODULES:
        yield module.__name__, module.__name__
        for name, thing in _exports(module).items():
            yield name, _homes()[_identity(thing)]
            for attribute, member in _members(thing).items() if inspect.isclass(thing) else ():
                yield f"{name}.{attribute}", _homes()[_identity(member)]


def _title(name: str) -> str:
    text = name.replace("_", r"\_")
    return f"{text}\n{'=' * len(text)}\n\n"


def _table(homes: list[str]) -> str:
    """A row for each name, with the first sentence of its docstring."""
    return ".. currentmodule:: None\n\n.. autosummary::\n   :signatures: none\n\n" + "".join(
        f"   ~{home}\n" for home in homes
    )


def _page(home: str) -> str:
    """The name of a thing's page. A file system may ignore case, so `running` and `Running` must differ by more."""
    return home + "-class" * home.rpartition(".")[2][0].isupper()


def _children(homes: list[str]) -> str:
    """Their pages in the navigation, under their short names."""
    entries = (f"   {home.rpartition('.')[2]} <{_page(home)}>\n" for home in homes)
    return "\n.. toctree::\n   :hidden:\n\n" + "".join(entries)


def _directive(home: str, member: Any) -> str:
    module, kind, name = home.rsplit(".", 2)
    role = "autoproperty" if isinstance(member, property | cached_property) else "automethod"
    return f".. {role}:: {module}::{kind}.{name}\n\n"


def _class_pages(home: str, kind: type) -> Iterator[tuple[str, str]]:
    members = {name: (_homes()[_identity(member)], member) for name, member in _members(kind).items()}
    own = {place: member for name, (place, member) in members.items() if place == f"{home}.{name}"}
    text = f"{_title(home)}.. autoclass:: {home}\n\n"
    if members:
        text += f".. rubric:: Methods and properties\n\n{_table([place for place, _ in members.values()])}\n"
    if kind in GENERATORS:
        yield home, text + _children([*own])
        yield from ((place, _title(place) + _directive(place, member)) for place, member in own.items())
    else:
        yield home, text + "".join(_directive(place, member) for place, member in own.items())


def _pages() -> Iterator[tuple[str, str]]:
    for module in MODULES:
        homes = {name: _homes()[_identity(thing)] for name, thing in _exports(module).items()}
        own = {name: thing for name, thing in _exports(module).items() if homes[name] == name}
        text = f"{_title(module.__name__)}.. automodule:: {module.__name__}\n\n"
        yield module.__name__, text + _table([*dict.fromkeys(homes.values())]) + _children([*own])
        for name, thing in own.items():
            if inspect.isclass(thing):
                yield from _class_pages(name, thing)
            else:
                yield name, f"{_title(name)}.. autofunction:: {name}\n"


def _write(app: Sphinx) -> None:
    """Leave an unchanged page alone, so that Sphinx does not read it again."""
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{_page(name)}.rst": text for name, text in _pages()}
    for path in {*folder.iterdir()} - pages.keys():
        path.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def _tidy_signature(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, signature: str | None, returns: str | None
) -> tuple[str, str | None] | None:
    """Write a default such as ``<class 'numpy.float64'>`` as a caller would."""
    return (re.sub(r"<class '([\w.]+)'>", r"\1", signature), returns) if signature and "<class" in signature else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _tidy_signature, priority=400)
    app.connect("builder-inited", _write)
