"""Docstrings are the reference, so each public one has numpydoc's form. test_docs.py runs their examples."""

import ctypes
import inspect
import warnings

import pytest
from numpydoc import docscrape, validate

import mcx
from tests.support.public import THINGS

# A summary starts on the line of the quotes and may be a noun phrase. An extended summary and See Also are optional.
WAIVED = {"GL01", "SS05", "ES01", "SA01"}
SAMPLING_METHODS = [
    getattr(mcx.Generator, name)
    for name in dir(mcx.Generator)
    if name[0] != "_" and name not in ("spawn", "bit_generator")
]


def has_signature(thing):
    try:
        return bool(inspect.signature(thing).parameters)
    except ValueError:
        return False


@pytest.fixture(autouse=True)
def _without_source_lines(monkeypatch):
    """numpydoc looks for comments that waive its checks. There are none, and from Python 3.13 on that search fails for
    a class that names its package as its module."""
    monkeypatch.setattr(validate.Validator, "source_file_def_line", None)


def faults_of(label, thing):
    with warnings.catch_warnings(action="ignore"):
        errors = validate.validate(label)["errors"]
    # A C function has no signature to compare its parameters with.
    waived = WAIVED | {"PR01", "PR02"} if isinstance(thing, ctypes._CFuncPtr) else WAIVED
    faults = [f"{code}: {message}" for code, message in errors if code not in waived]
    sections = docscrape.NumpyDocString(inspect.getdoc(thing))
    if sections["Parameters"] and not sections["Raises"]:
        faults.append("It takes arguments, so it needs a Raises section.")
    if thing in SAMPLING_METHODS and not (sections["Returns"] or thing is mcx.Generator.shuffle):
        faults.append("A sampling method needs a Returns section.")
    if thing in SAMPLING_METHODS and not (sections["Notes"] and sections["References"]):
        faults.append("A sampling method needs Notes on its distribution and algorithm, and References.")
    return faults


@pytest.mark.parametrize(("label", "thing"), THINGS, ids=[label for label, _ in THINGS])
def test_form(label, thing):
    if thing is mcx.exact.Generator and not has_signature(thing):
        pytest.skip("it takes its signature from NumPy's Generator, which has none in older releases")
    assert not faults_of(label, thing)


def undescribed(x, y):
    """Add.

    Parameters
    ----------
    x : float
    """
    return x + y


def test_a_thin_docstring_fails():
    faults = " ".join(faults_of(f"{__name__}.undescribed", undescribed))
    assert all(code in faults for code in ("PR01", "PR07", "RT01", "EX01", "Raises"))
