"""Calling a user's function, with a message that says what to change if it takes other arguments."""

import inspect
import sys
from typing import Any

import numpy as np


def signature_of(function: Any) -> inspect.Signature:
    """The signature of a user's function, whose annotations may name types that only a type checker imports."""
    if sys.version_info >= (3, 14):
        import annotationlib

        return inspect.signature(function, annotation_format=annotationlib.Format.STRING)
    return inspect.signature(function)


def takes(function: Any, count: int) -> bool:
    """Whether it may be called with so many arguments, as far as its signature tells."""
    if isinstance(function, np.ufunc):  # which would take one more as the array to write into
        return function.nin == count
    try:
        signature_of(getattr(function, "pyfunc", function)).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        pass
    return True


def check_function(name: str, function: Any, parameters: str) -> None:
    """`parameters` names the arguments that mcx will pass, as in "x, rng"."""
    if not callable(function):
        advice = ": it is a distribution, which goes in another argument" if hasattr(function, "cdf") else ""
        raise TypeError(f"{name} must be a function of ({parameters}), not {function!r}{advice}")
    count = len(parameters.split(","))
    if not takes(function, count):
        try:
            own = f"takes {signature_of(getattr(function, 'pyfunc', function))}"
        except ValueError:
            own = "takes another number"
        raise TypeError(
            f"{name} must take {count} argument{'s' * (count > 1)}, ({parameters}), but the function given {own}: "
            "change its parameters, or fix the others with a lambda or functools.partial"
        )


def check_callable(name: str, function: Any, parameters: str) -> None:
    """The quick part of that check. A signature is slow to read, so the rest can wait until a call has failed.

    A ufunc would not fail: it would write into a spare argument.
    """
    if function.nin != parameters.count(",") + 1 if isinstance(function, np.ufunc) else not callable(function):
        check_function(name, function, parameters)
