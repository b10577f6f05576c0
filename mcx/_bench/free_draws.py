"""Rewriting a program so that its draws cost nothing, which bounds the speed-up that any library could give it.

The program runs once on mcx, and its draws are recorded. Then each call that draws is cut out of its source, and
replaced by taking the next item of that record.
"""

import ast
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import mcx
from mcx._bench.programs import run_once

Program = Callable[[Any], float]


class _Recorder:
    """A proxy for the `random` module or a generator, which records the result of every call."""

    def __init__(self, inner: object, record: list[Any]) -> None:
        self._inner, self._record = inner, record

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def draw(*args: Any, **kwargs: Any) -> Any:
            result = getattr(self._inner, name)(*args, **kwargs)
            self._record.append(args[0].copy() if name == "shuffle" else result)
            return _Recorder(result, self._record) if name == "default_rng" else result

        return draw


class _Replayer(ast.NodeTransformer):
    """A rewriter of a program's source, after which its argument `random` is an iterator over the recorded draws."""

    def visit_Call(self, call: ast.Call) -> ast.AST:
        self.generic_visit(call)
        match call.func:
            case ast.Attribute(ast.Name("random" | "rng"), "shuffle"):
                replacement = f"({ast.unparse(call.args[0])} := next(random))"
            case ast.Attribute(ast.Name("random" | "rng")):
                # Evaluating an argument is the program's own cost, so it stays. A false `is` discards it cheaply.
                arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
                work = [ast.unparse(node) for node in arguments if not isinstance(node, ast.Name | ast.Constant)]
                replacement = " or ".join([*(f"({part}) is random" for part in work), "next(random)"])
            case _:
                return call
        return ast.parse(replacement, mode="eval").body


def with_free_draws(program: Program) -> Callable[[], float]:
    """Return a function that does the program's work and gives its result, but only replays its draws."""
    record: list[Any] = []
    program(_Recorder(mcx.random, record))
    scope = dict(program.__globals__)
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):  # about `is` with a literal
        exec(ast.unparse(_Replayer().visit(ast.parse(inspect.getsource(program)))), scope)
    replay: Program = scope[program.__name__]
    return lambda: run_once(replay, iter(record))
