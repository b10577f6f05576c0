"""Odd but plausible forms of an argument, and the judgement of what a public entry does with one."""

import decimal
import fractions
import inspect
import numbers
import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

import mcx
from tests.support.public import THINGS, example_call


def _read_only(array):
    array.flags.writeable = False
    return array


def _if_exact(convert):
    def form(array):
        with np.errstate(all="ignore"):
            converted = convert(array)
        return converted if np.array_equal(converted, array) else array

    return form


def _with_last(value):
    def form(array):
        items = array.astype(object)
        items.reshape(-1)[-1] = value
        return items.tolist()

    return form


def _each(convert):
    return lambda array: np.array(np.frompyfunc(convert, 1, 1)(array.astype(object)), object).tolist()


# Each of these turns an array of numbers, which may have no axes, into another way to write the same numbers.
SAME = {
    "list": lambda a: a.tolist(),
    "tuple": lambda a: tuple(a.tolist()) if a.ndim else a[()],
    "array": _read_only,
    "floats": _if_exact(lambda a: a.astype(float).tolist()),
    "float32": _if_exact(lambda a: a.astype(np.float32)[()]),
    "int8": _if_exact(lambda a: a.astype(np.int8)[()]),
    "uint8": _if_exact(lambda a: a.astype(np.uint8)[()]),
    "uint64": _if_exact(lambda a: a.astype(np.uint64)[()]),
    "objects": lambda a: a.astype(object),
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "strided": lambda a: np.stack([a, a], axis=-1)[..., 0],
    "fortran": lambda a: np.array(a, order="F"),
    "unmasked": lambda a: np.ma.array(a, mask=False),
    "pandas": lambda a: [a, pd.Series, pd.DataFrame][a.ndim](a) if a.ndim in (1, 2) else a,
    "nullable": lambda a: pd.Series(a).convert_dtypes() if a.ndim == 1 else a,
    "xarray": xr.DataArray,
    "iterator": lambda a: iter(a.tolist()) if a.ndim else a,
    "fractions": _each(lambda x: fractions.Fraction(x) if np.isfinite(float(x)) else x),
    "decimals": _each(decimal.Decimal),
}
# These change the numbers. The result may be an error, or an answer to the new question.
CHANGED = {
    "nan": _with_last(np.nan),
    "inf": _with_last(np.inf),
    "-inf": _with_last(-np.inf),
    "negative": _with_last(-1),
    "zero": _with_last(0),
    "fraction": _with_last(2.5),
    "tiny": _with_last(1e-310),
    "huge": _with_last(1e308),
    "huge integer": _with_last(10**18),
    "beyond floats": _with_last(10**400),
    "complex": _with_last(1 + 1j),
    "with None": _with_last(None),
    "with NA": _with_last(pd.NA),
    "shorter": lambda a: a[1:] if a.ndim else [],
    "longer": lambda a: np.concatenate([np.atleast_1d(a)] * 2),
    "column": lambda a: a[..., None],
    "masked": lambda a: np.ma.array(a, mask=np.arange(a.size).reshape(a.shape) == 0),
}
# And these are values for any argument.
OTHERS = {
    "None": None,
    "text": "many",
    "True": True,
    "-1": -1,
    "NaN": np.nan,
    "empty": [],
    "vector": np.array([1.0, 2.0]),
    "ragged": [[1, 2], [3]],
    "dict": {"a": 1},
    "function": lambda: 1,
}

_CHANGE_THE_PROCESS = {"patch_numpy", "unpatch_numpy", "set_bit_generator"}
# Users get these from other calls, or use them only in `isinstance`.
_NEVER_CONSTRUCTED = {
    *("Estimate", "MultifidelityEstimate", "MultilevelEstimate", "Comparison", "Ellipsoid", "Running", "Planes"),
    *("Result", "ConvergenceWarning", "Sampler", "Copula", "Covariance", "Transition"),
}
_FIELD = "mcx.fields.GaussianField(mcx.fields.Exponential())"
# The examples of these classes do not call their constructors, and those of the last two call another name.
_CONSTRUCTIONS = {
    "copulas.Gaussian": "[[1, 0.5], [0.5, 1]]",
    "copulas.Gumbel": "2, 3",
    "copulas.StudentT": "0.5, 4, 3",
    "engines.LFSR": "1, taps=(1, 4)",
    "engines.MCG": "1, [[1, 2], [3, 5]], 101",
    "engines.MRG": "1, [3, 5], 2**31 - 1",
    "engines.MRG32k3a": "1",
    "engines.MT19937": "1",
    "engines.WichmannHill": "1, year=2006",
    "fields.AtPoints": f"{_FIELD}, [0, 1, 3]",
    "fields.OnGrid": f"{_FIELD}, [0, 1, 2]",
    "mcmc.Trace": "[[1, 2, 3, 4], [2, 4, 1, 3]]",
    "multivariate.ConditionalNormal": "mcx.multivariate.Normal(0, np.eye(2)), {0: 1}",
    "random.ranf": "3",
    "random.sample": "3",
}
ENTRIES = {
    label: thing
    for label, thing in THINGS
    if label.rpartition(".")[2] not in _CHANGE_THE_PROCESS | _NEVER_CONSTRUCTED
    and ".capi.fill_" not in label  # the C functions take addresses, which cannot be checked
    and ".exact." not in label  # its errors must be NumPy's own, which tests/exact checks
}


def call_of(label):
    """That of the entry's example, with a budget under which an odd tolerance cannot take minutes."""
    arguments = _CONSTRUCTIONS.get(label.removeprefix("mcx."))
    call = example_call(ENTRIES[label], arguments and f"{label}({arguments})")
    if "max_n" in call.bound.arguments:
        call.bound.arguments["max_n"] = 10**6
    return call


def names_of(call):
    """The arguments that can be changed one at a time."""
    parameters = call.bound.signature.parameters
    kinds = inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL
    return [name for name, parameter in parameters.items() if parameter.kind not in kinds]


def _as_numbers(value):
    try:
        array = None if isinstance(value, bool) or callable(value) else np.array(value)
    except ValueError:
        return None
    return array if array is not None and array.dtype.kind in "iuf" and 0 < array.size <= 10**5 else None


def forms_of(call, name):
    is_numeric = _as_numbers(call.bound.arguments[name]) is not None
    # Batches of one point are valid, but take minutes.
    return [*SAME, *CHANGED] * is_numeric + [form for form in OTHERS if (name, form) != ("batch", "True")]


def numbers_in(result):
    """What a result holds or draws, as arrays of floats."""
    if isinstance(result, mcx.sampling.Sampler):
        return numbers_in(result.sample(3, rng=1))
    if isinstance(result, np.random.BitGenerator | np.random.Generator | np.random.RandomState):
        return [mcx.default_rng(result).random(3)]
    if isinstance(result, mcx.mcmc.Transition):
        return []
    if isinstance(result, tuple | list):
        return [array for item in result[:99] for array in numbers_in(item)]
    if sparse.issparse(result):
        return [result.toarray()]
    if isinstance(result, int | float | np.number | np.ndarray):
        array = np.ma.filled(result, 0)
        if array.dtype == object and all(
            isinstance(x, numbers.Real | decimal.Decimal) and x != 10**400 for x in array.flat
        ):
            array = array.astype(float)
        return [array.astype(float)] if array.dtype.kind in "biuf" else []
    for name in ("value", "draws", "P", "mean", "pvalue"):
        try:
            if not callable(found := getattr(result, name)):
                return numbers_in(found)
        except (AttributeError, ValueError):
            pass
    return []


def _are_close(ours, theirs):
    return len(ours) == len(theirs) and all(
        a.shape == b.shape and np.allclose(a, b, 1e-5, 1e-6, equal_nan=True) for a, b in zip(ours, theirs, strict=True)
    )


def expected_of(call):
    """The numbers that the example gives, or None if they are not seeded."""
    with warnings.catch_warnings(action="ignore"):
        first, second = (numbers_in(call.run()) for _ in range(2))
    return first if _are_close(first, second) else None


def fault_of(call, expected, name, form):
    """What is wrong with the entry's response to this form of one argument, if anything."""
    given = call.bound.arguments[name]
    value = OTHERS[form] if form in OTHERS else {**SAME, **CHANGED}[form](_as_numbers(given))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = numbers_in(call.run(**{name: value}))
        except MemoryError:
            return None  # NumPy's own message gives the shape that was asked for
        except (TypeError, ValueError, OverflowError, IndexError, NotImplementedError) as error:
            # A changed argument may be at odds with another one, and the message may be about that.
            culprits = [name] if form in SAME else names_of(call)
            text = " ".join([str(error), *getattr(error, "__notes__", ())])
            is_named = any(re.search(rf"\b{culprit.removesuffix('s')}s?\b", text) for culprit in culprits)
            return None if is_named else f"it does not name the argument: {error!r}"
        except Exception as error:
            return f"it raises {error!r}"
    if form in SAME and expected is not None and not _are_close(found, expected):
        return "it gives another result"
    is_quiet = not [warning for warning in caught if "encountered in" not in str(warning.message)]
    only_moves_items = call.function.__name__ in ("choice", "permutation", "permuted")
    if is_quiet and not only_moves_items and any(np.isnan(array).any() for array in found):
        return "it gives NaN without a warning"
    return None
