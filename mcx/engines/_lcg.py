"""The linear congruential generator."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from mcx._native.engines.recurrence import Recurrence
from mcx._util.types import Seed
from mcx.engines import _numbers
from mcx.engines._classic import Classic
from mcx.engines._rule import Congruential, State, integer_below, modulus, seed_integers, state_entry

_PRESETS = {  # (a, c, m)
    "minstd": (16807, 0, 2**31 - 1),
    "minstd48271": (48271, 0, 2**31 - 1),
    "randu": (65539, 0, 2**31),
    "drand48": (0x5DEECE66D, 11, 2**48),
    "mmix": (6364136223846793005, 1442695040888963407, 2**64),
}
# If a shares a prime with m, a state takes some steps to enter its cycle: at most that prime's exponent in m <= 2**64.
_LONGEST_LEAD_IN = 64


def _preset(name: object) -> tuple[int, int, int]:
    if not isinstance(name, str) or name.lower() not in _PRESETS:
        raise ValueError(f"preset must be one of {', '.join(map(repr, _PRESETS))}, not {name!r}")
    return _PRESETS[name.lower()]


class LCGRule(Congruential):
    name = "LCG"

    def __init__(self, a: object = None, c: object = None, m: object = None, preset: object = None) -> None:
        if a is None and c is None and m is None:
            a, c, m = _preset("minstd" if preset is None else preset)
        elif preset is not None:
            raise TypeError("give either preset, or a, c and m")
        elif a is None or m is None:
            raise TypeError(f"{'a' if a is None else 'm'} is missing: give both a and m, or a preset")
        self.m = modulus(m)
        self.a, self.c = integer_below("a", a, self.m, least=1), integer_below("c", 0 if c is None else c, self.m)
        self.state_bits = math.log2(self.m)
        if self._is_absorbed(self._on_longest_cycle(0)):
            raise ValueError(f"with a={self.a}, c={self.c} and m={self.m}, every state ends in an absorbing one")

    def parameters(self) -> dict[str, Any]:
        return {"a": self.a, "c": self.c, "m": self.m}

    def _after(self, x: int, steps: int) -> int:
        """Return the state `steps` steps after x, by the closed form of the recurrence."""
        if steps < 0:
            if math.gcd(self.a, self.m) != 1:
                raise ValueError("delta must not be negative: a shares a factor with m, so the engine cannot go back")
            a = pow(self.a, -1, self.m)
            c, steps = -a * self.c, -steps
        else:
            a, c = self.a, self.c
        # The series is 1 + a + ... + a^(steps - 1). The power is taken modulo m (a - 1), so the division is exact.
        series = steps if a == 1 else (pow(a, steps, self.m * (a - 1)) - 1) // (a - 1)
        return (x + series * ((a - 1) * x + c)) % self.m

    def _is_absorbed(self, x: int) -> bool:
        return self._after(x, _LONGEST_LEAD_IN) == self._after(x, _LONGEST_LEAD_IN + 1)

    def _on_longest_cycle(self, x: int) -> int:
        """Find the first state from x on whose step, X' - X, has the smallest possible common factor with m."""
        while math.gcd((self.a - 1) * x + self.c, self.m) != math.gcd(self.a - 1, self.c, self.m):
            x += 1
        return x % self.m

    def checked(self, state: Mapping[str, Any]) -> State:
        x = integer_below("state", state_entry(state, "x"), self.m)
        if self._is_absorbed(x):
            raise ValueError(f"state {x} is absorbing, or leads to an absorbing one: the outputs would be constant")
        return {"x": x}

    def seeded(self, sequence: ISeedSequence) -> State:
        return {"x": self._on_longest_cycle(seed_integers(sequence, 1)[0])}

    def core(self, state: State) -> Recurrence:
        return Recurrence(np.array([[self.a]], np.uint64), self.c, self.m, [state["x"]])

    def read(self, core: Recurrence) -> State:
        return {"x": core.read()[0][0]}

    def advanced(self, state: State, delta: int) -> State:
        return {"x": self._after(state["x"], delta)}

    def period(self, state: State) -> int | None:
        x = self._after(state["x"], _LONGEST_LEAD_IN)
        return _numbers.cycle_length(self.m, 1, lambda steps: self._after(x, steps) == x, 1)

    def typical_states(self, count: int) -> list[int]:
        """Return `count` successive states on one of the longest cycles."""
        return [self._after(self._on_longest_cycle(0), _LONGEST_LEAD_IN + step) for step in range(count)]

    def has_full_period(self) -> bool:
        a, c, m = self.a, self.c, self.m
        if c == 0:
            return _numbers.is_prime(m) and all(pow(a, (m - 1) // p, m) != 1 for p in _numbers.factors(m - 1))
        return math.gcd(c, m) == 1 and all((a - 1) % d == 0 for d in [*_numbers.factors(m), 4] if m % d == 0)


class LCG(Classic):
    """The linear congruential bit generator, ``X_n = (a X_(n-1) + c) mod m``.

    Every LCG is weak by today's standards. Use one to reproduce old results, or to teach.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        The seed, which `numpy.random.SeedSequence` hashes into a state. By default it comes from the operating
        system. To give the state itself, use `from_state`.
    a : int, optional
        The multiplier, with ``0 < a < m``.
    c : int, optional
        The increment, with ``0 <= c < m``. It is 0 by default, which gives a multiplicative (Lehmer) generator.
    m : int, optional
        The modulus, from 2 to ``2**64``.
    preset : {"minstd", "minstd48271", "randu", "drand48", "mmix"}, optional
        A well-known generator, in place of `a`, `c` and `m`. If none of the four is given, it is "minstd".

    Raises
    ------
    TypeError
        If a parameter is not an integer, if `a` or `m` is missing, or if `preset` is given with `a`, `c` or `m`.
    ValueError
        If `seed` is negative, a parameter is out of range, `preset` is unknown, or the outputs would become constant
        from every state.

    See Also
    --------
    mcx.quality.spectral_test : Measure the lattice on which an LCG's points lie.
    mcx.plot.lattice : Draw that lattice.

    Notes
    -----
    The raw outputs are the X_n, and the uniforms are ``X_n / m``. A seed always gives a state on one of the longest
    cycles. The period is at most m, or ``m - 1`` if c is 0, and `full_period` says whether it reaches that bound [1]_.
    If m is a power of two, the low bits of the outputs have much shorter periods [2]_. The preset "minstd" is the
    "minimal standard" of [3]_.

    =========== =================== =================== ========= =========
    preset      a                   c                   m         period
    =========== =================== =================== ========= =========
    minstd      16807               0                   2**31 - 1 2**31 - 2
    minstd48271 48271               0                   2**31 - 1 2**31 - 2
    randu       65539               0                   2**31     2**29
    drand48     25214903917         11                  2**48     2**48
    mmix        6364136223846793005 1442695040888963407 2**64     2**64
    =========== =================== =================== ========= =========

    References
    ----------
    .. [1] T. E. Hull and A. R. Dobell, "Random number generators", SIAM Review 4(3), 1962.
    .. [2] D. E. Knuth, "The Art of Computer Programming", vol. 2, "Seminumerical Algorithms", 3rd ed., 1998,
       section 3.2.1.
    .. [3] S. K. Park and K. W. Miller, "Random number generators: good ones are hard to find", Communications of the
       ACM 31(10), 1988.

    Examples
    --------
    A toy generator with a full period visits each of its 16 states once.

    >>> engine = mcx.engines.LCG(42, a=5, c=3, m=16)
    >>> engine.full_period, engine.period
    (True, 16)
    >>> sorted(engine.random_raw(16).tolist()) == list(range(16))
    True

    Each output of RANDU follows from the two before it, which is why its triples lie on 15 planes.

    >>> x, y, z = mcx.engines.LCG(42, preset="randu").random_raw(3).tolist()
    >>> (9 * x - 6 * y + z) % 2**31
    0
    """

    __module__ = "mcx.engines"  # the name that pickles hold
    __slots__ = ()
    _RULE = LCGRule
    _rule: LCGRule

    def __init__(
        self,
        seed: Seed = None,
        a: int | None = None,
        c: int | None = None,
        m: int | None = None,
        *,
        preset: str | None = None,
    ) -> None:
        self._seed(seed, a=a, c=c, m=m, preset=preset)

    @classmethod
    def from_state(
        cls, state: int, a: int | None = None, c: int | None = None, m: int | None = None, *, preset: str | None = None
    ) -> Self:
        """Create an LCG that starts from exactly this state, with no hashing.

        Parameters
        ----------
        state : int
            X_0, from 0 to ``m - 1``. The first output is X_1.
        a, c, m : int, optional
            The multiplier, the increment and the modulus, as for `LCG`.
        preset : str, optional
            The name of a well-known generator, in place of `a`, `c` and `m`. The default is "minstd".

        Returns
        -------
        LCG
            A new bit generator at that state.

        Raises
        ------
        TypeError
            If `state` or a parameter is not an integer, or the parameters are incomplete or come with `preset`.
        ValueError
            If `state` or a parameter is out of range, or the outputs would become constant, as from 0 when c is 0.

        Examples
        --------
        This is C++'s ``std::minstd_rand0(1)``.

        >>> engine = mcx.engines.LCG.from_state(1, a=16807, c=0, m=2**31 - 1)
        >>> engine.random_raw(2).tolist()
        [16807, 282475249]
        >>> engine.a, engine.c, engine.m
        (16807, 0, 2147483647)
        """
        return cls._at(LCGRule(a, c, m, preset), {"x": state})

    @property
    def a(self) -> int:
        """The multiplier a of the recurrence ``(a X + c) mod m``."""
        return self._rule.a

    @property
    def c(self) -> int:
        """The increment c of the recurrence ``(a X + c) mod m``."""
        return self._rule.c

    @property
    def m(self) -> int:
        """The modulus m of the recurrence ``(a X + c) mod m``."""
        return self._rule.m

    @property
    def full_period(self) -> bool:
        """Whether the period is m, or ``m - 1`` for a generator whose increment is 0.

        The first holds under the conditions of the Hull-Dobell theorem. The second holds if m is prime and the
        multiplier is a primitive root modulo m.
        """
        return self._rule.has_full_period()
