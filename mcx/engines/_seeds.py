"""Seed sequences: making one from a user's seed, and converting it to and from plain data for pickles."""

import copy
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.random import SeedSequence
from numpy.random.bit_generator import ISeedSequence

from mcx._native.fill.arguments import raise_named
from mcx._parallel import locks
from mcx._util.types import Seed

_DEEPEST_SEED = 32  # No real seed is this deep, so one that is deeper probably contains itself.


def _is_collection(item: Any) -> bool:
    return isinstance(item, Collection) and not isinstance(item, str) and getattr(item, "ndim", None) != 0


def _leaves(seed: Any, levels: int) -> Iterator[Any]:
    if levels == 0:
        raise ValueError(f"seed contains itself, or is nested more than {_DEEPEST_SEED} deep")
    for item in seed:
        yield from _leaves(item, levels - 1) if _is_collection(item) else [item]


def _flat(seed: Any) -> Any:
    """Return a nested seed's numbers in order, which is how NumPy read it until version 2.5 refused it."""
    if isinstance(seed, np.ndarray):
        is_nested = seed.ndim > 1 or (seed.ndim == 1 and seed.dtype.hasobject and any(map(_is_collection, seed)))
    else:
        is_nested = isinstance(seed, list | tuple) and any(type(x) is not int and _is_collection(x) for x in seed)
    return [*_leaves(seed, _DEEPEST_SEED)] if is_nested else seed


def sequence_from(seed: Seed) -> ISeedSequence:
    """Return the seed itself if it is a seed sequence, and otherwise a new SeedSequence of it."""
    if type(seed) is not int and isinstance(seed, ISeedSequence):
        return seed
    entropy = _flat(seed)
    try:
        return SeedSequence(entropy)  # type: ignore[return-value, unused-ignore]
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
    return SeedSequence(**{key: _flat(x) for key, x in packed.items()}) if isinstance(packed, dict) else packed
