"""The examples in docstrings and in the manual run, and print what they claim."""

import contextlib
import inspect
import json
import os
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import mcx
from docs._site.running import Session
from tests.support.helpers import python
from tests.support.public import PROPERTIES, THINGS

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(("label", "thing"), THINGS, ids=[label for label, _ in THINGS])
def test_docstring_example(label, thing):
    assert "\nExamples\n--------\n" in inspect.cleandoc(thing.__doc__)
    assert ">>> " in thing.__doc__
    Session(label).run_doctest(thing.__doc__)
    assert not re.search(r"^\s*\{\w+\}$", thing.__doc__, re.MULTILINE)


def test_signatures_are_short_enough_to_read_in_help():
    """Without `from __future__ import annotations`, each ArrayLike is spelled out in 400 characters."""
    functions = [(label, thing.__init__ if inspect.isclass(thing) else thing) for label, thing in THINGS]
    written = [(label, function) for label, function in functions if inspect.isfunction(function)]
    assert len(written) > 200
    assert not [
        label for label, function in written if re.search(r"numpy\._typing|Union\[", str(inspect.signature(function)))
    ]


def test_each_property_is_described_and_is_in_an_example_of_its_class():
    def examples(kind):
        members = [getattr(kind, name) for name in dir(kind) if not name.startswith("_")]
        docs = [thing.__doc__ or "" for thing in [kind, *members] if callable(thing)]
        return "\n".join(re.findall(r">>> .*", "\n".join(docs)))

    assert len(PROPERTIES) > 50
    assert not [
        f"{kinds[0].__name__}.{name}"
        for (name, member), kinds in PROPERTIES.items()
        if not member.__doc__ or not any(re.search(rf"\.{name}\b", examples(kind)) for kind in kinds)
    ]


def test_a_session_collects_what_an_example_prints_and_draws():
    session = Session("page")
    assert session.run("import mcx\nx = 6") == ("", [])
    text, (figure,) = session.run("print(7 * x)\nmcx.plot.ecdf([1, x])")
    assert (text, figure[:4]) == ("42", b"\x89PNG")
    assert session.run_doctest(">>> x\n6") == ("", [])


def test_a_session_fails_on_a_warning_or_a_false_claim():
    with warnings.catch_warnings(action="ignore"), pytest.raises(RuntimeWarning):
        Session("page").run("import numpy\nnumpy.log(0)")
    with pytest.raises(AssertionError, match="Expected"):
        Session("page").run_doctest(">>> 1 + 1\n3")


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name)
def test_page(page):
    text, session = page.read_text(encoding="utf-8"), Session(page.name)
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        session.run(block)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists()


def test_calls_in_the_prose_use_real_argument_names():
    known = {}
    for label, thing in THINGS:
        with contextlib.suppress(ValueError):  # it has no signature
            known.setdefault(label.rpartition(".")[2], set()).update(inspect.signature(thing).parameters)
    pages = [page for page in ROOT.glob("docs/*.md") if page.stem not in ("c-api", "performance")]  # C; rows' labels
    text = "".join(page.read_text(encoding="utf-8") for page in pages).replace("`stats.", "")
    calls = [call for call in re.findall(r"`(?:\w+\.)*(\w+)\(([a-z_, =]+)\)`", text) if call[0] in known]
    assert len(calls) > 50
    values = {"inf", "s", "x", "key", "engine"}  # which stand for what is passed
    assert not [(name, words) for name, words in calls if set(re.findall(r"\w+", words)) - known[name] - values]


# The tests of estimators run european_call.py, and `make wheel` builds and runs downstream/.
HERE = {"PYTHONPATH": str(Path(mcx.__file__).parent.parent)}


def test_the_cluster_example():
    result = python(ROOT / "examples" / "cluster.py", "400", **HERE)
    assert "the same bits as on one core: True" in result.stdout, result.stderr
    assert "ms a job" in result.stdout


def test_the_example_that_knows_nothing_of_mcx():
    """Demand in a week is compound Poisson with mean 238 and variance 490, of which the stock meets about 236."""
    printed = python("-m", "mcx", "run", ROOT / "examples" / "plain_numpy.py").stdout
    assert int(printed.split()[-1]) == pytest.approx(2361, abs=18)


def test_the_random_inputs_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "random_inputs.py"), run_name="__main__")
    assert capsys.readouterr().out.count("The mean of") == 2


def test_the_raw_stream_example():
    command = [sys.executable, ROOT / "examples" / "raw_stream.py", "--streams", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, **HERE}) as process:
        words = np.frombuffer(process.stdout.read(8 * 6), np.uint64).reshape(3, 2)
    assert process.returncode == 0
    np.testing.assert_array_equal(words.T, [engine.random_raw(3) for engine in mcx.engines.PhiloxXoshiro(1).spawn(2)])


def test_the_chart_has_a_bar_for_each_row():
    result = json.loads(python("-m", "mcx", "bench", "core", "--json", "--size", "10", "--seconds", "0").stdout)
    (ax,) = runpy.run_path(str(ROOT / "docs" / "chart.py"))["chart"](result).axes
    ratios = sorted((row["speedup"]["numpy"] for row in result["rows"]), reverse=True)
    assert [bar.get_y() + bar.get_height() for bar in ax.patches] == pytest.approx(ratios)
