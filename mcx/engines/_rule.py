"""The rule of a classic engine, which is its recurrence without a state, and the checks of its parameters."""

import abc
import itertools
from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from mcx._native.engines.classic_engine import Core
from mcx._util import checks
from mcx._util.limits import MOST_ENGINE_NUMBERS

State: TypeAlias = dict[str, Any]  # as it stands in an engine's `.state["state"]`


class Rule(abc.ABC):
    """A classic engine's validated parameters, with pure functions of its states.

    A subclass's constructor takes the items of `parameters()` as keyword arguments.
    """

    name: ClassVar[str]
    engine_class: ClassVar[type]  # the public class of the engines that follow such a rule
    state_bits: float  # the base-2 logarithm of the number of states
    output_work: float = 1  # the cost of one output, in modular multiplications

    def parameters(self) -> dict[str, Any]:
        """Return the parameters as plain data, as they stand in an engine's `.state["parameters"]`."""
        return {}

    @abc.abstractmethod
    def checked(self, state: Mapping[str, Any]) -> State:
        """Return a validated copy of a state. Raise if it is malformed, or is absorbing: its outputs never change."""

    @abc.abstractmethod
    def seeded(self, sequence: ISeedSequence) -> State:
        """Derive a valid state from a seed sequence."""

    @abc.abstractmethod
    def core(self, state: State) -> Core:
        """Build the compiled core that generates the outputs from this state on."""

    @abc.abstractmethod
    def read(self, core: Any) -> State:
        """Return the current state of a compiled core."""

    @abc.abstractmethod
    def advanced(self, state: State, delta: int) -> State:
        """Return the state `delta` outputs later, or earlier if `delta` is negative."""

    @abc.abstractmethod
    def period(self, state: State) -> int | None:
        """Return the number of outputs in this state's cycle, or None if it would take too long to find."""


class Congruential(Rule):
    """A rule whose uniforms are multiples of 1 / m."""

    m: int


def state_entry(state: object, name: str) -> Any:
    """Return an entry of a state dict, or raise ValueError if it is missing."""
    if not isinstance(state, Mapping) or name not in state:
        raise ValueError(f"state has no {name!r}")
    return state[name]


def _refuse_whole_state(name: str, value: object) -> None:
    if isinstance(value, Mapping):
        raise TypeError(f"{name} must not be a dict: to restore an engine's `.state`, assign it to another's")


def integer_below(name: str, value: object, end: int, least: int = 0) -> int:
    """Validate an integer with ``least <= value < end``."""
    _refuse_whole_state(name, value)
    number = checks.integer(name, value)
    if not least <= number < end:
        limit = f"2**{end.bit_length() - 1}" if end > 2**16 and end & (end - 1) == 0 else end
        raise ValueError(f"{name} must be at least {least} and below {limit}, not {number}")
    return number


def modulus(value: object) -> int:
    """Validate a modulus, which the compiled cores need to be from 2 to 2**64."""
    m = checks.integer("m", value, least=2)
    if m > 2**64:
        raise ValueError(f"m must be at most 2**64, not {m}")
    return m


def checked_list(name: str, values: Any, length: int | None = None) -> list[Any]:
    """Convert an iterable to a non-empty list of bounded length, or of exactly `length` items if that is given."""
    _refuse_whole_state(name, values)
    try:
        items = list(itertools.islice(values, MOST_ENGINE_NUMBERS + 1))
    except TypeError:
        raise TypeError(f"{name} must be a sequence, not {values!r}") from None
    if len(items) > MOST_ENGINE_NUMBERS:
        raise ValueError(f"{name} must have at most {MOST_ENGINE_NUMBERS:,} entries")
    if length is not None and len(items) != length:
        raise ValueError(f"{name} must have length {length}, not {len(items)}")
    if not items:
        raise ValueError(f"{name} must not be empty")
    return items


def seed_integers(sequence: ISeedSequence, count: int, bits: int = 128) -> list[int]:
    """Take `count` integers of at least `bits` bits from a seed sequence.

    With the default of 128 bits, a remainder modulo any m up to 2**64 has a negligible bias.
    """
    words = np.asarray(sequence.generate_state(count * -(-bits // 64), np.uint64), "<u8")
    return [int.from_bytes(row.tobytes(), "little") for row in words.reshape(count, -1)]
