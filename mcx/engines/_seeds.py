"""Seed sequences: making one from a user's seed, and converting it to and from plain data for pickles."""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.random import SeedSequence
from numpy.random.bit_generator import ISeedSequence

from mcx._native.fill.arguments import raise_named
from mcx._parallel import locks
from mcx._util.types import Seed

# NumPy follows nested lists by recursion in C, so one that contains itself would crash. No real seed is this deep.
_DEEPEST_SEED = 32


def _check_depth(seed: object, levels: int) -> None:
    """Raise ValueError if the seed is nested more than `levels` deep."""
    if getattr(seed, "ndim", None) == 0:
        return
    holds_objects = isinstance(seed, np.ndarray) and seed.dtype.hasobject
    if holds_objects or (isinstance(seed, Collection) and not isinstance(seed, np.ndarray | str | bytes | range)):
        if levels == 0:
            raise ValueError(f"seed contains itself, or is nested more than {_DEEPEST_SEED} deep")
        for item in seed:  # type: ignore[attr-defined]
            if type(item) is not int:
                _check_depth(item, levels - 1)


def sequence_from(seed: Seed) -> ISeedSequence:
    """Return the seed itself if it is a seed sequence, and otherwise a new SeedSequence of it."""
    if type(seed) is not int and isinstance(seed, ISeedSequence):
        return seed
    _check_depth(seed, _DEEPEST_SEED)
    try:
        return SeedSequence(seed)  # type: ignore[arg-type, return-value, unused-ignore]
    except (TypeError, ValueError) as error:
        raise_named("seed", error)


class SequenceWithRule(SeedSequence):
    """A seed sequence that passes an engine's rule, and so its parameters, on to its children and to its pickles.

    SciPy and Dask make a child engine as ``type(engine)(child_sequence)``, which would otherwise lose the parameters.
    Dask does so in its workers.
    """

    def __init__(self, sequence: Any, rule: Any) -> None:
        self.plain, self.rule = _plain(sequence), rule
        super().__init__(**self.plain.state if isinstance(self.plain, SeedSequence) else {"entropy": 0})

    @property
    def n_children_spawned(self) -> int:  # type: ignore[override, unused-ignore]
        return int(self.plain.n_children_spawned)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self.plain.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        with locks.spawning:
            return [SequenceWithRule(child, self.rule) for child in self.plain.spawn(n_children)]

    def __reduce__(self) -> Any:
        """It is stored as the sequence of an engine that has its rule, so that a pickle names only a public class."""
        return getattr, (self.rule.engine_class(SequenceWithRule(copy.copy(self.plain), self.rule)), "_seed_seq")

    def __repr__(self) -> str:
        return repr(self.plain)


def _plain(sequence: Any) -> Any:
    return sequence.plain if isinstance(sequence, SequenceWithRule) else sequence


def rule_of(sequence: object) -> object:
    """Return the rule that a seed sequence carries, or None if it carries none."""
    return sequence.rule if isinstance(sequence, SequenceWithRule) else None


def with_rule(sequence: Any, rule: object) -> Any:
    """Return a seed sequence that carries this rule. A user's own kind of seed sequence is returned unchanged."""
    if type(_plain(sequence)) is not SeedSequence:
        return _plain(sequence)
    return sequence if rule_of(sequence) is rule else SequenceWithRule(sequence, rule)


def pack(sequence: Any) -> Any:
    """Convert a SeedSequence to its arguments, so that a pickle does not depend on NumPy's layout of it."""
    sequence = _plain(sequence)
    return dict(sequence.state) if type(sequence) is SeedSequence else sequence


def unpack(packed: Any) -> Any:
    return SeedSequence(**packed) if isinstance(packed, dict) else packed
