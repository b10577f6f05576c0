"""Showing how far a run has come."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from mcx._util import checks
from mcx._util.signatures import check_function

Progress: TypeAlias = Callable[[int, int], None]  # It is called with the work done and the work planned.


def _set_total(bar: Any, total: int) -> None:
    """Change a tqdm bar's total. Its own `reset` would restart the clock, and nothing else resizes a notebook's bar."""
    bar.total = total
    for widget in getattr(getattr(bar, "container", None), "children", ()):
        if hasattr(widget, "bar_style"):
            widget.max, widget.bar_style, widget.layout.width = total, "", None


_SILENT = contextlib.nullcontext(lambda done, total: None)


def progress_bar(progress: Any, unit: str = "draws") -> contextlib.AbstractContextManager[Progress]:
    """A function to call with the draws made and the draws planned. `progress` may itself be one."""
    if callable(progress):
        check_function("progress", progress, "done, total")
        return contextlib.nullcontext(progress)
    return _SILENT if progress is False or not checks.truth("progress", progress) else _tqdm_bar(unit)


@contextlib.contextmanager
def _tqdm_bar(unit: str) -> Iterator[Progress]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm, or pass a function of (done, total)") from error
    # tqdm's monitor thread would outlive the run. It only wakes bars that skip updates, which `miniters=1` rules out.
    unmonitored = type("tqdm", (tqdm,), {"monitor_interval": 0})
    with unmonitored(unit=f" {unit}", unit_scale=True, miniters=1) as bar:

        def show(done: int, total: int) -> None:
            if total != bar.total:
                _set_total(bar, total)
            bar.update(done - bar.n)

        yield show
