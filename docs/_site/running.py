"""Runs the examples of a page, and collects what they print and draw. The tests use it without Sphinx."""

import contextlib
import doctest
import io
import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot

import mcx


class Output(NamedTuple):
    """What one example printed, and its figures as PNG files."""

    text: str
    figures: list[bytes]


class Session:
    """The examples of one page, which share their variables. A warning that they do not catch is an error."""

    def __init__(self, page: str) -> None:
        self.page = page
        self.scope: dict[str, Any] = {"__name__": "__main__"}
        pyplot.switch_backend("agg")

    def run(self, source: str) -> Output:
        """Run a block of plain Python."""
        printed = io.StringIO()
        with warnings.catch_warnings(action="error"), contextlib.redirect_stdout(printed):
            exec(compile(source, self.page, "exec"), self.scope)
            return Output(printed.getvalue().rstrip(), _take_figures())

    def run_doctest(self, source: str) -> Output:
        """Run a docstring's example, which may use ``mcx`` and ``np``, and check the output that it claims."""
        test = doctest.DocTestParser().get_doctest(source, {"mcx": mcx, "np": np, **self.scope}, self.page, None, 0)
        report = io.StringIO()
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            if doctest.DocTestRunner(verbose=False).run(test, out=report.write, clear_globs=False).failed:
                raise AssertionError(report.getvalue())
            self.scope = test.globs
            return Output("", _take_figures())


def _take_figures() -> list[bytes]:
    """Close every open figure, and return the pictures."""
    pictures = []
    for number in pyplot.get_fignums():
        picture = io.BytesIO()
        pyplot.figure(number).savefig(picture, format="png", dpi=110, bbox_inches="tight")
        pictures.append(picture.getvalue())
    pyplot.close("all")
    return pictures
