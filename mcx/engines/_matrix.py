"""Congruential generators of higher order: the matrix generator and the multiple recursive generator."""

from __future__ import annotations

import abc
import functools
import math
import operator
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import ArrayLike, NDArray

from mcx._native.engines.modular import matrix_product, polynomial_product
from mcx._native.engines.recurrence import Recurrence
from mcx._util import checks
from mcx._util.limits import MOST_JUMP, MOST_MATRIX_ROWS, MOST_START
from mcx._util.types import Seed
from mcx.engines import _binary, _numbers, _seeds, _work
from mcx.engines._classic import Classic
from mcx.engines._rule import Congruential, State, checked_list, integer_below, modulus, seed_integers, state_entry

Words: TypeAlias = NDArray[np.uint64]
Rows: TypeAlias = tuple[tuple[int, ...], ...]

_MOST_STEPPED = 10**7  # A short jump may draw its outputs and drop them. This many take 80 MB.
_CALL_OVERHEAD = 500  # the cost of calling a compiled product from Python, in modular multiplications


def _power(base: Words, exponent: int, product: Callable[[Words, Words], Words]) -> Words:
    """Raise a matrix or a polynomial to a positive power, by repeated squaring."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = product(result, result)
        if bit == "1":
            result = product(base, result)
    return result


@functools.lru_cache(maxsize=16)
def _inverse(matrix: Rows, m: int) -> Words | None:
    """Invert a matrix modulo m by Gauss-Jordan elimination, or return None if it is singular.

    If m is composite, a column may have no invertible entry. Euclid's algorithm on the rows then makes a pivot.
    """
    order = len(matrix)
    rows, work = np.hstack([np.array(matrix, np.uint64), np.eye(order, dtype=np.uint64)]), 0
    least_work = int(np.count_nonzero(rows)) * order  # about a row operation for each entry

    def subtract(targets: list[int], times: list[int], source: int) -> None:
        """Subtract multiples of one row from others. A sum of two residues may overflow, which is corrected."""
        nonlocal work
        # The last term stands for the ten or so array operations below, whatever their size.
        work += 2 * len(targets) * (2 * order + 4) + 10 * _CALL_OVERHEAD
        if max(work, least_work) > MOST_START:
            raise ValueError(f"matrix would take too long to invert: {order:,} rows are too many for one so full")
        terms = matrix_product(np.array([[-n % m] for n in times], np.uint64), rows[source : source + 1], m)
        sums = rows[targets] + terms
        rows[targets] = sums - np.uint64(m % 2**64) * ((sums < terms) | (sums > np.uint64(m - 1)))

    for k in range(order):
        for other in (k + 1 + np.flatnonzero(rows[k + 1 :, k])).tolist():
            while rows[other, k] and math.gcd(int(rows[k, k]), m) != 1:
                subtract([k], [int(rows[k, k] // rows[other, k])], other)
                rows[[k, other]] = rows[[other, k]]
        if math.gcd(int(rows[k, k]), m) != 1:
            return None
        rows[k] = matrix_product(np.array([[pow(int(rows[k, k]), -1, m)]], np.uint64), rows[k : k + 1], m)[0]
        if others := [other for other in np.flatnonzero(rows[:, k]).tolist() if other != k]:
            subtract(others, rows[others, k].tolist(), k)
    return np.ascontiguousarray(rows[:, order:])


def _residues(name: str, values: object, m: int, length: int | None = None) -> tuple[int, ...]:
    return tuple(checks.integer(f"each number in {name}", x) % m for x in checked_list(name, values, length))


class _LinearRule(Congruential):
    """A rule whose step is an invertible linear map on a vector of `order` numbers modulo m."""

    order: int

    @abc.abstractmethod
    def _after(self, x: list[int], steps: int) -> list[int]: ...

    def _checked_vector(self, state: Mapping[str, Any]) -> list[int]:
        x = [
            integer_below("each number in state", n, self.m)
            for n in checked_list("state", state_entry(state, "x"), self.order)
        ]
        if self._after(x, 1) == x:
            raise ValueError(f"state is absorbing: the recurrence leaves {reprlib.repr(x)} as it is")
        return x

    def _seeded_vector(self, sequence: ISeedSequence) -> list[int]:
        """Find a vector that shares no factor with m and that the map moves. Many do, as it is not the identity."""
        while True:
            *numbers, retry = seed_integers(sequence, self.order + 1)
            x = [number % self.m for number in numbers]
            if math.gcd(*x, self.m) == 1 and self._after(x, 1) != x:
                return x
            sequence = _seeds.sequence_from(retry)


class MCGRule(_LinearRule):
    """A state is the vector `x`, and the number of its components that are `pending`: not yet output."""

    name = "MCG"

    def __init__(self, matrix: object = None, m: object = None) -> None:
        if matrix is None or m is None:
            raise TypeError(f"{'matrix' if matrix is None else 'm'} is missing: an MCG needs both matrix and m")
        self.m = modulus(m)
        rows = checked_list("matrix", np.asarray(matrix) if hasattr(matrix, "__array__") else matrix)
        self.order, self.state_bits = len(rows), len(rows) * math.log2(self.m)
        if self.order > MOST_MATRIX_ROWS:
            raise ValueError(f"matrix must have at most {MOST_MATRIX_ROWS:,} rows, not {self.order:,}")
        residues = tuple(_residues("each row of matrix", row, self.m, self.order) for row in rows)
        self._matrix, inverse = np.array(residues, np.uint64), _inverse(residues, self.m)
        if inverse is None:
            raise ValueError(f"matrix is not invertible modulo m={self.m}: its determinant shares a factor with m")
        if (self._matrix == np.eye(self.order)).all():
            raise ValueError("matrix is the identity, so every state is absorbing")
        self._backward, self.output_work = inverse, np.count_nonzero(self._matrix) / self.order

    def parameters(self) -> dict[str, Any]:
        return {"matrix": self._matrix.tolist(), "m": self.m}

    def _after(self, x: list[int], steps: int) -> list[int]:
        product = functools.partial(matrix_product, m=self.m)
        matrix, column = self._matrix if steps > 0 else self._backward, np.array(x, np.uint64)[:, None]
        by_steps = abs(steps) * (self.order**2 + _CALL_OVERHEAD)
        by_squares = (steps.bit_length() + steps.bit_count() - 2) * (self.order**3 + _CALL_OVERHEAD)
        _work.check_jump(steps, min(by_steps, by_squares))
        if steps and by_squares < by_steps:
            matrix, steps = _power(matrix, abs(steps), product), 1
        for _ in range(abs(steps)):
            column = product(matrix, column)
        return column.ravel().tolist()

    def checked(self, state: Mapping[str, Any]) -> State:
        return {
            "x": self._checked_vector(state),
            "pending": integer_below("state's pending", state_entry(state, "pending"), self.order),
        }

    def seeded(self, sequence: ISeedSequence) -> State:
        return {"x": self._seeded_vector(sequence), "pending": 0}

    def core(self, state: State) -> Recurrence:
        return Recurrence(self._matrix, 0, self.m, state["x"], state["pending"])

    def read(self, core: Recurrence) -> State:
        return dict(zip(("x", "pending"), core.read(), strict=True))

    def advanced(self, state: State, delta: int) -> State:
        steps_back, pending = divmod(state["pending"] - delta, self.order)
        return {"x": self._after(state["x"], -steps_back), "pending": pending}

    def period(self, state: State) -> int | None:
        start, squares = np.array(state["x"], np.uint64)[:, None], [self._matrix]

        def is_period(steps: int) -> bool:
            """The search tries a hundred numbers of steps or so, which share the matrix's repeated squares."""
            while len(squares) < steps.bit_length():
                squares.append(matrix_product(squares[-1], squares[-1], self.m))
            column = start
            for place in _binary.exponents(steps):
                column = matrix_product(squares[place], column, self.m)
            return bool((column == start).all())

        if self.state_bits * self.order**3 > MOST_JUMP:
            return None
        steps = _numbers.cycle_length(self.m, self.order, is_period, self.order**2)
        return None if steps is None else steps * self.order


class MRGRule(_LinearRule):
    name = "MRG"

    def __init__(self, coefficients: object = None, m: object = None) -> None:
        if coefficients is None or m is None:
            missing = "coefficients" if coefficients is None else "m"
            raise TypeError(f"{missing} is missing: an MRG needs both coefficients and m")
        self.m = modulus(m)
        self._coefficients = _residues("coefficients", coefficients, self.m)
        self.order, self.state_bits = len(self._coefficients), len(self._coefficients) * math.log2(self.m)
        if math.gcd(self._coefficients[-1], self.m) != 1:
            raise ValueError(f"the last of the coefficients is not invertible modulo m={self.m}")
        if self._coefficients == (1,):
            raise ValueError("coefficients is (1,), so every state is absorbing")
        self._row = np.array(self._coefficients[::-1], np.uint64)
        self.output_work = terms = int(np.count_nonzero(self._row))
        self._squaring_work = self.order * (self.order + terms) + _CALL_OVERHEAD
        _work.check_start("coefficients", self.order, terms, self.order * terms)

    def parameters(self) -> dict[str, Any]:
        return {"coefficients": list(self._coefficients), "m": self.m}

    def _after(self, x: list[int], steps: int) -> list[int]:
        """Return the state `steps` steps after x, by drawing if the jump is short and otherwise by polynomials.

        Modulo the characteristic polynomial, t^n is a combination of 1, ..., t^(k - 1). X_n is the same combination of
        X_0, ..., X_(k - 1).
        """
        if steps in (0, 1):
            return [*x[1:], sum(map(operator.mul, self._coefficients, reversed(x))) % self.m] if steps else x
        # Powers of t below the order are single terms, which cost next to nothing to square.
        by_squares = ((steps // self.order if steps > 0 else steps).bit_length() + 1) * self._squaring_work
        if 0 < steps <= _MOST_STEPPED and (steps + self.order + _CALL_OVERHEAD) * self.output_work < min(
            by_squares, MOST_JUMP
        ):
            core = self.core({"x": x})
            core.next_outputs(steps)
            return core.read()[0]
        _work.check_jump(steps, by_squares)
        product = functools.partial(polynomial_product, rule=self._row, m=self.m)
        step = base = np.array([0, 1], np.uint64)
        if steps < 0:
            scale = -pow(self._coefficients[-1], -1, self.m)
            base = np.array([n * scale % self.m for n in [*self._row[1:].tolist(), -1]], np.uint64)
        weights = product(np.ones(1, np.uint64), _power(base, abs(steps), product))
        column, result = np.array(x, np.uint64)[:, None], []
        for _ in range(self.order):
            result.append(int(matrix_product(weights[None], column, self.m)[0, 0]))
            weights = product(step, weights)
        return result

    def checked(self, state: Mapping[str, Any]) -> State:
        return {"x": self._checked_vector(state)}

    def seeded(self, sequence: ISeedSequence) -> State:
        return {"x": self._seeded_vector(sequence)}

    def core(self, state: State) -> Recurrence:
        return Recurrence(self._row[None], 0, self.m, state["x"])

    def read(self, core: Recurrence) -> State:
        return {"x": core.read()[0]}

    def advanced(self, state: State, delta: int) -> State:
        return {"x": self._after(state["x"], delta)}

    def period(self, state: State) -> int | None:
        x = state["x"]
        return _numbers.cycle_length(self.m, self.order, lambda steps: self._after(x, steps) == x, self._squaring_work)


class MCG(Classic):
    """The matrix congruential bit generator, ``X_n = A X_(n-1) mod m``, whose state is a vector.

    Its quality depends on the matrix, and is poor if the entries are small. For the scalar multiplicative generator,
    which is also often called an MCG, use `LCG` with ``c=0``.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        The seed, which `numpy.random.SeedSequence` hashes into a state. By default it comes from the operating
        system. To give the state itself, use `from_state`.
    matrix : array_like of ints, shape (k, k)
        The matrix A, which is required and must be invertible modulo m. Its entries may be negative.
    m : int
        The modulus, from 2 to ``2**64``, which is required.

    Raises
    ------
    TypeError
        If `matrix` or `m` is missing, or does not consist of integers.
    ValueError
        If `seed` is negative, `m` is out of range, or `matrix` is not square, is singular modulo m, is the identity,
        or is too large.

    See Also
    --------
    MRG : The special case of a companion matrix.

    Notes
    -----
    The raw outputs are the k components of each new vector, in order, and a uniform is one component divided by m.
    `advance` and `period` count components, not vectors.

    The period is at most ``k * (m**k - 1)``. It reaches that if m is prime and the characteristic polynomial of A is
    primitive modulo m [1]_.

    References
    ----------
    .. [1] H. Niederreiter, "Random Number Generation and Quasi-Monte Carlo Methods", SIAM, 1992.

    Examples
    --------
    The vector (1, 2) goes to (2, 13), then to (13, 71), and then to (71, 91).

    >>> mcx.engines.MCG.from_state([1, 2], matrix=[[0, 1], [3, 5]], m=101).random_raw(6).tolist()
    [2, 13, 13, 71, 71, 91]
    """

    __module__ = "mcx.engines"  # the name that pickles hold
    __slots__ = ()
    _RULE = MCGRule

    def __init__(self, seed: Seed = None, matrix: ArrayLike | None = None, m: int | None = None) -> None:
        self._seed(seed, matrix=matrix, m=m)

    @classmethod
    def from_state(cls, state: Sequence[int], matrix: ArrayLike, m: int) -> Self:
        """Create a matrix generator that starts from exactly this vector, with no hashing.

        Parameters
        ----------
        state : sequence of ints
            The vector X_0, of k numbers from 0 to ``m - 1``. The first outputs are the components of X_1.
        matrix : array_like of ints, shape (k, k)
            The matrix A, which must be invertible modulo m.
        m : int
            The modulus, from 2 to ``2**64``.

        Returns
        -------
        MCG
            A new bit generator at that state.

        Raises
        ------
        TypeError
            If an argument does not consist of integers.
        ValueError
            If `state` has the wrong length, is out of range or is a fixed point of A, or a parameter is invalid.

        Examples
        --------
        The first four outputs are ``A @ [1, 2]`` and ``A @ A @ [1, 2]``.

        >>> mcx.engines.MCG.from_state([1, 2], [[0, 1], [3, 5]], 2**31 - 1).random_raw(4).tolist()
        [2, 13, 13, 71]
        """
        return cls._at(MCGRule(matrix, m), {"x": state, "pending": 0})


class MRG(Classic):
    """The multiple recursive bit generator, ``X_n = sum(a_i X_(n-i)) mod m``, for i from 1 to k.

    Its quality depends on the coefficients, and is poor if they are few and small.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        The seed, which `numpy.random.SeedSequence` hashes into a state. By default it comes from the operating
        system. To give the state itself, use `from_state`.
    coefficients : sequence of ints
        The coefficients a_1 to a_k, which are required and may be negative. a_k must be invertible modulo m.
    m : int
        The modulus, from 2 to ``2**64``, which is required.

    Raises
    ------
    TypeError
        If `coefficients` or `m` is missing, or does not consist of integers.
    ValueError
        If `seed` is negative, `m` is out of range, a_k is not invertible, the recurrence is ``X_n = X_(n-1)``, or it
        has too many nonzero terms for its order.

    See Also
    --------
    MRG32k3a : A well-tested combination of two MRGs.
    MCG : The same recurrence as a companion matrix, which outputs the whole vector at each step.

    Notes
    -----
    The raw outputs are the X_n, and the uniforms are ``X_n / m``. The period is at most ``m**k - 1``. It reaches that
    if m is prime and the characteristic polynomial is primitive modulo m [1]_.

    References
    ----------
    .. [1] P. L'Ecuyer, F. Blouin and R. Couture, "A search for good multiple recursive random number generators", ACM
       Transactions on Modeling and Computer Simulation 3(2), 1993.

    Examples
    --------
    The last digits of the Fibonacci numbers are an MRG of order 2, and repeat after 60 terms.

    >>> engine = mcx.engines.MRG.from_state([0, 1], coefficients=[1, 1], m=10)
    >>> engine.random_raw(8).tolist(), engine.period
    ([1, 2, 3, 5, 8, 3, 1, 4], 60)
    """

    __module__ = "mcx.engines"  # the name that pickles hold
    __slots__ = ()
    _RULE = MRGRule

    def __init__(self, seed: Seed = None, coefficients: Sequence[int] | None = None, m: int | None = None) -> None:
        self._seed(seed, coefficients=coefficients, m=m)

    @classmethod
    def from_state(cls, state: Sequence[int], coefficients: Sequence[int], m: int) -> Self:
        """Create a multiple recursive generator that starts from exactly these values, with no hashing.

        Parameters
        ----------
        state : sequence of ints
            The last k values, oldest first, each from 0 to ``m - 1``.
        coefficients : sequence of ints
            The coefficients a_1 to a_k. The first of them multiplies the newest value.
        m : int
            The modulus, from 2 to ``2**64``.

        Returns
        -------
        MRG
            A new bit generator at that state.

        Raises
        ------
        TypeError
            If an argument does not consist of integers.
        ValueError
            If `state` has the wrong length, is out of range or gives constant outputs, or a parameter is invalid.

        Examples
        --------
        From 0 and 1, the sum of the last two values gives the Fibonacci numbers.

        >>> mcx.engines.MRG.from_state([0, 1], [1, 1], 101).random_raw(6).tolist()
        [1, 2, 3, 5, 8, 13]
        """
        return cls._at(MRGRule(coefficients, m), {"x": state})
