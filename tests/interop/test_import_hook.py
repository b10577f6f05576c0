"""The hook that runs chosen imports inside a context manager."""

import contextlib
import importlib
import sys
from importlib.machinery import SourceFileLoader

import pytest

from mcx._interop.import_hook import ImportHook

MODULES = {
    "hooked_outer": "import hooked_inner, plain_module",
    "hooked_inner": "",
    "plain_module": "",
    "hooked_bad": "1 / 0",
}


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Installs a hook, and returns it with the list of what its contexts saw."""
    for name, text in MODULES.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path])

    def install():
        events = []

        @contextlib.contextmanager
        def context(name):
            events.append(f"enter {name}")
            try:
                yield
            finally:
                events.append(f"leave {name}")

        hook = ImportHook(lambda name: name.startswith("hooked_"), context)
        hook.install()
        return hook, events

    yield install
    for name in MODULES:
        sys.modules.pop(name, None)


def test_each_hook_sees_the_chosen_modules_and_leaves_no_trace(watch):
    (_, first), (_, second) = watch(), watch()
    module = importlib.import_module("hooked_outer")
    assert first == second == ["enter hooked_outer", "enter hooked_inner", "leave hooked_inner", "leave hooked_outer"]
    assert type(module.__loader__) is type(module.__spec__.loader) is SourceFileLoader


def test_errors_pass_through(watch):
    _, events = watch()
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("hooked_missing")
    with pytest.raises(ZeroDivisionError):
        importlib.import_module("hooked_bad")
    assert events == ["enter hooked_bad", "leave hooked_bad"]


def test_a_removed_hook_sees_nothing(watch):
    hook, events = watch()
    hook.install()
    hook.remove()
    importlib.import_module("hooked_outer")
    assert events == []
