"""SciPy's names, imported on first use. Importing scipy.stats takes several times as long as all of mcx does."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):  # Tools that inspect modules ask for such names.
        raise AttributeError(name)
    globals()[name] = getattr(importlib.import_module("scipy"), name)
    return globals()[name]
