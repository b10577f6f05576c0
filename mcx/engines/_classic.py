"""The base class of the classic engines: states, jumps, spawning, pickles, and the warning when a period runs out."""

import functools
import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from mcx._native.engines.classic_engine import ClassicEngine
from mcx._native.engines.lock import Meter
from mcx._native.fill.arguments import output_for
from mcx._parallel import locks
from mcx._util import checks
from mcx._util.limits import checked_children
from mcx._util.pickling import Pickled
from mcx._util.types import Seed, Size
from mcx.engines import _seeds
from mcx.engines._rule import Rule, State, state_entry

_STATE_VERSION = 1
_NEVER = 2**64 - 1  # a count of outputs that no run reaches
# The period of a state of more than 64 bits can take seconds to find, so a short run should not pay for the search.
_OUTPUTS_BEFORE_PERIOD_SEARCH = 2**26
_LONGEST_REPR = 200  # characters of parameters: a large matrix would fill the screen


class _PeriodMonitor(Meter):
    """A counter of outputs that warns, once, when more have been drawn in a row than the period holds."""

    def __init__(self, rule: Rule, state: State) -> None:
        self._rule, self._state = rule, state
        self.allowed = 0 if rule.state_bits <= 64 else _OUTPUTS_BEFORE_PERIOD_SEARCH

    @functools.cached_property
    def period(self) -> int | None:
        return self._rule.period(self._state)

    def silence(self) -> None:
        self.allowed = _NEVER

    def overrun(self) -> None:
        """Compare the count with the period. The compiled engine calls this once `drawn` exceeds `allowed`."""
        self.allowed = min(self.period or _NEVER, _NEVER)
        if self.drawn > self.allowed:
            self.silence()
            message = f"this {self._rule.name} has been drawn past its period of {self.period}, so its values repeat"
            checks.warn(message)


class Classic(Pickled, ClassicEngine):
    """A bit generator that follows a `Rule`, and so makes its outputs one after another."""

    _PICKLE_VERSION = 1
    _RULE: ClassVar[type[Rule]]
    __slots__ = ("_period_monitor", "_rule")
    _rule: Any
    _period_monitor: _PeriodMonitor

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_RULE" in vars(cls):
            cls._RULE.engine_class = cls

    @property
    def _seed_seq(self) -> Any:
        """The seed sequence as SciPy and Dask read it. It carries the rule even if it is of a user's own kind."""
        sequence = self.seed_seq
        return sequence if _seeds.rule_of(sequence) is self._rule else _seeds.SequenceWithRule(sequence, self._rule)

    def _seed(self, seed: Seed, **parameters: Any) -> None:
        """Start from a seed. A parameter that is None takes its default.

        If all are None, and the seed was spawned from an engine of this class, that engine's parameters are inherited.
        """
        sequence = _seeds.sequence_from(seed)
        if all(value is None for value in parameters.values()) and isinstance(
            inherited := _seeds.rule_of(sequence), self._RULE
        ):
            rule = inherited
        else:
            rule = self._RULE(**parameters)
        self._start_from_seed(rule, sequence)

    def _reseed(self, seed: Seed) -> None:
        sequence = _seeds.sequence_from(seed)
        with self.lock:
            self._start_from_seed(self._rule, sequence)

    def _start_from_seed(self, rule: Rule, sequence: Any) -> None:
        self._start(rule, rule.checked(rule.seeded(sequence)), sequence)

    def _start(self, rule: Rule, state: State, sequence: Any) -> None:
        """Replace the rule and the state together. The new core is built first, so a failure changes nothing."""
        monitor = _PeriodMonitor(rule, state)
        self._install(rule.core(state), monitor, _seeds.with_rule(sequence, rule))
        self._rule, self._period_monitor = rule, monitor

    @classmethod
    def _at(cls, rule: Rule, state: Mapping[str, Any]) -> Self:
        """Make an engine that starts from this state. Its seed sequence, for `spawn`, is a hash of the state."""
        engine, start = cls.__new__(cls), rule.checked(state)
        digest = hashlib.sha256(json.dumps(start, sort_keys=True).encode()).digest()
        engine._start(rule, start, np.random.SeedSequence(int.from_bytes(digest, "little")))
        return engine

    def _snapshot(self) -> tuple[Any, State]:
        with self.lock:
            return self._rule, self._rule.read(self._core)

    def _advanced_copy(self, delta: int) -> Self:
        rule, state = self._snapshot()
        return self._at(rule, rule.advanced(state, delta))

    @property
    def seed_seq(self) -> ISeedSequence:
        """The seed sequence that seeded this bit generator, and from which `spawn` takes its children."""
        return self._sequence()

    @property
    def state(self) -> dict[str, Any]:
        """The bit generator's parameters and current state, as a dict that can be saved as JSON.

        Assign such a dict to restore both. One that is malformed, or is for another class, raises ValueError or
        TypeError and changes nothing.
        """
        rule, state = self._snapshot()
        return {"bit_generator": rule.name, "version": _STATE_VERSION, "parameters": rule.parameters(), "state": state}

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        rule, state = self._parsed(value)
        with self.lock:
            self._start(rule, state, self.seed_seq)

    @classmethod
    def _parsed(cls, value: Any) -> tuple[Rule, State]:
        """Validate a `.state` dict, and return the rule and the state that it holds."""
        checks.engine_state(value, cls._RULE.name, _STATE_VERSION)
        rule = restored_rule(cls._RULE, state_entry(value, "parameters"))
        return rule, rule.checked(state_entry(value, "state"))

    @property
    def period(self) -> int | None:
        """The exact number of outputs after which the state repeats.

        It is always found for a state of up to 64 bits. For a larger one it is None if the search would take too long.
        """
        return self._period_monitor.period

    def advance(self, delta: int) -> Self:
        """Jump ahead as if `delta` raw outputs had been drawn.

        The time grows only as the logarithm of `delta`.

        Parameters
        ----------
        delta : int
            The number of outputs to skip. A negative number goes back.

        Returns
        -------
        Self
            This bit generator, which has been changed in place.

        Raises
        ------
        TypeError
            If `delta` is not an integer.
        ValueError
            If the state is so large that the jump would take too long, or if `delta` is negative for an `LCG` whose
            multiplier shares a factor with its modulus.

        Notes
        -----
        `delta` counts raw outputs, not random variates. A uniform takes one output, or two from `MT19937`, and other
        distributions may take several.

        Examples
        --------
        Park and Miller's check of MINSTD is its 10,000th output from the state 1.

        >>> mcx.engines.LCG.from_state(1, preset="minstd").advance(9999).random_raw()
        1043618065
        """
        delta = checks.integer("delta", delta)
        with self.lock:
            rule, state = self._snapshot()
            self._start(rule, rule.advanced(state, delta), self.seed_seq)
        return self

    def spawn(self, n_children: int) -> list[Self]:
        """Create child bit generators with the same parameters and new seeds.

        The children are seeded by the next children of this one's seed sequence, so each call gives new ones.

        Parameters
        ----------
        n_children : int
            The number of children.

        Returns
        -------
        list
            The children, which are of this class.

        Raises
        ------
        TypeError
            If `n_children` is not an integer, or the seed sequence cannot spawn.
        ValueError
            If `n_children` is negative or above ten million.

        Notes
        -----
        The children start at random points of the cycle, so if the period is short their outputs can overlap. Use
        `advance` to space streams out by a known distance.

        Examples
        --------
        Each worker gets its own stream of the same recurrence.

        >>> children = mcx.engines.LCG(1, preset="minstd").spawn(2)
        >>> [child.m for child in children]
        [2147483647, 2147483647]
        >>> children[0].random_raw() == children[1].random_raw()
        False
        >>> children[1].seed_seq.spawn_key
        (1,)
        """
        count = checked_children(n_children)
        parent = self.seed_seq
        if not hasattr(parent, "spawn"):
            raise TypeError("the engine's seed sequence cannot spawn")
        with locks.spawning:
            sequences = parent.spawn(count)
        children = [type(self).__new__(type(self)) for _ in sequences]
        for child, sequence in zip(children, sequences, strict=True):
            child._start_from_seed(self._rule, sequence)
        return children

    def random_raw(self, size: Size = None, output: bool = True) -> Any:
        """Draw the next raw outputs of the recurrence, as integers.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result. By default one output is returned.
        output : bool, optional
            If False, the outputs are skipped and nothing is returned.

        Returns
        -------
        int, ndarray of uint64 or None
            The outputs. Their range is the recurrence's own, such as 0 to ``m - 1``, so they need not fill 64 bits.

        Raises
        ------
        TypeError
            If `size` is not an integer or a tuple of integers.
        ValueError
            If `size` is negative.

        Warns
        -----
        RuntimeWarning
            Once, when more outputs have been drawn in a row than the period holds.

        Examples
        --------
        From 1, the recurrence ``(5 x + 3) mod 16`` goes to 8, then to 11, and so on.

        >>> engine = mcx.engines.LCG.from_state(1, a=5, c=3, m=16)
        >>> engine.random_raw(4).tolist()
        [8, 11, 10, 5]
        >>> engine.state["state"], engine.period
        ({'x': 5}, 16)
        """
        if not checks.truth("output", output):
            self.advance(math.prod(checks.shape(size)))
            return None
        if size is None:
            return super().random_raw()
        values = output_for((), [], size, np.uint64, None)
        self._fill(values.reshape(-1))
        return values

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._rule.parameters().items())
        return f"<{type(self).__name__}({shown if len(shown) <= _LONGEST_REPR else '...'})>"

    def _pack(self) -> dict[str, Any]:
        return {"state": self.state, "seed_seq": _seeds.pack(self.seed_seq)}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._start(*self._parsed(stored["state"]), _seeds.unpack(stored["seed_seq"]))


def restored_rule(kind: type[Rule], parameters: object) -> Rule:
    """Rebuild a rule from stored parameters. A missing parameter is an error, and does not take its default."""
    try:
        rule = kind(**parameters)  # type: ignore[arg-type]
    except TypeError as error:
        raise ValueError(f"state's parameters are damaged: {error}") from None
    for name in rule.parameters():
        if state_entry(parameters, name) is None:
            raise ValueError(f"state has no {name!r}")
    return rule
