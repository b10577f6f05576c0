"""A call that a release accepted keeps working: no parameter is renamed, moved, or given a new default."""

import functools
import inspect
import json
from pathlib import Path

import pytest

import mcx

RELEASES = sorted(Path(__file__).with_name("stored").glob("signatures-*.json"))


def parameters(function):
    """The parameters that may be given by position, in order, and those that must be named."""
    every = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return [[str(p) for p in every if (p.kind == p.KEYWORD_ONLY) == named] for named in (False, True)]


def still_accepts(function, released):
    (ordered, named), (old_ordered, old_named) = parameters(function), released
    added = {*ordered, *named} - {*old_ordered, *old_named}
    kept = ordered[: len(old_ordered)] == old_ordered and {*old_named} <= {*ordered, *named}
    return kept and all("=" in parameter or "*" in parameter for parameter in added)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_calls_still_work(release):
    released = json.loads(release.read_text())
    assert len(released) > 200
    found = {name: functools.reduce(getattr, name.split(".")[1:], mcx) for name in released}
    assert not [name for name in released if not still_accepts(found[name], released[name])]


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, True),
        (lambda a, b=1, c=2: 0, True),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=3: 0, False),
        (lambda a, b=1, *, c=2, e: 0, False),
    ],
)
def test_a_break_is_seen(later, compatible):
    assert still_accepts(later, parameters(lambda a, b=1, *, c=2: 0)) == compatible
