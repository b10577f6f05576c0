"""The public functions, classes and methods, and the calls of them that their docstrings' examples make."""

import ast
import copy
import doctest
import functools
import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np

import mcx


def _is_ours(thing):
    """The functions and methods of mcx.exact wrap NumPy's, whose docstrings and errors they keep."""
    return getattr(inspect.unwrap(thing), "__module__", "").split(".")[0] != "numpy" and not isinstance(thing, str)


def _public():
    """Each function, class and method by its name, and each property with the classes that have it."""
    things, properties = {}, {}
    for module in [mcx, *filter(inspect.ismodule, (getattr(mcx, name) for name in mcx.__all__))]:
        for name in module.__all__:
            thing = getattr(module, name)
            if _is_ours(thing) and not inspect.ismodule(thing):
                things[f"{module.__name__}.{name}"] = getattr(thing, "__func__", thing)
    for label, kind in [*things.items()]:
        for name in dir(kind) if inspect.isclass(kind) else []:
            owner = next(base for base in kind.__mro__ if name in vars(base))
            if name.startswith("_") or not owner.__module__.startswith("mcx"):
                continue
            if isinstance(member := vars(owner)[name], property | functools.cached_property):
                properties.setdefault((name, member), []).append(kind)
            elif callable(method := getattr(kind, name)) and _is_ours(method):
                things[f"{label}.{name}"] = getattr(method, "__func__", method)
    return {id(thing): (label, thing) for label, thing in things.items()}.values(), properties


THINGS, PROPERTIES = _public()


def _copied(function):
    """A method with a copy of its object. A trace never changes, and its copy would lack any lambda."""
    return function if isinstance(getattr(function, "__self__", None), mcx.mcmc.Trace) else copy.deepcopy(function)


class Call(NamedTuple):
    """A valid call, with all its arguments by name, the defaults included."""

    function: Any
    bound: inspect.BoundArguments

    def run(self, **changes):
        """On copies, so that a call which moves a generator or changes an argument can be repeated."""
        function, arguments = _copied(self.function), copy.deepcopy(self.bound.arguments)
        bound = inspect.BoundArguments(self.bound.signature, {**arguments, **changes})
        return function(*bound.args, **bound.kwargs)


class _Recording(ast.NodeTransformer):
    """Turns ``f(x)`` into ``record(f)(x)``."""

    def visit_Call(self, node):
        self.generic_visit(node)
        node.func = ast.Call(ast.Name("record", ast.Load()), [node.func], [])
        return node


def example_call(thing, source=None):
    """The first call of a public thing in its own example or in this source, or None if there is none."""
    calls = []

    def record(function):
        def recorded(*arguments, **keywords):
            bound = inspect.signature(function).bind(*copy.deepcopy(arguments), **copy.deepcopy(keywords))
            bound.apply_defaults()
            calls.append(Call(_copied(function), bound))
            return function(*arguments, **keywords)

        return recorded if not calls and getattr(function, "__func__", function) is thing else function

    scope = {"mcx": mcx, "np": np, "record": record}
    with warnings.catch_warnings(action="ignore"):
        for example in doctest.DocTestParser().get_examples(f">>> {source}" if source else thing.__doc__):
            exec(compile(ast.fix_missing_locations(_Recording().visit(ast.parse(example.source))), "", "exec"), scope)
    return calls[0] if calls else None
