"""The shortest vector of an integer lattice, found exactly by basis reduction and enumeration."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

Basis: TypeAlias = list[list[int]]  # one vector in each row

_LOVASZ_FACTOR = Fraction(3, 4)  # as in Lenstra, Lenstra and Lovász (1982); it affects only the speed of the search


def dot(a: Iterable[int], b: Iterable[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _orthogonalise(basis: Basis, row: int, weights: list[list[Fraction]], squares: list[Fraction]) -> None:
    """Compute one row's Gram-Schmidt coefficients and squared length, given those of the rows before it."""
    for j in range(row + 1):
        rest = dot(basis[row], basis[j]) - sum(weights[row][k] * weights[j][k] * squares[k] for k in range(j))
        if j < row:
            weights[row][j] = rest / squares[j]
        else:
            squares[row] = Fraction(rest)


def _lll_reduce(basis: Basis) -> tuple[list[list[Fraction]], list[Fraction]]:
    """Reduce the basis in place by the LLL algorithm, and return its Gram-Schmidt coefficients and squared lengths."""
    weights, squares = [[Fraction(1)] * len(basis) for _ in basis], [Fraction(0)] * len(basis)
    row = 0
    while row < len(basis):
        _orthogonalise(basis, row, weights, squares)
        for j in reversed(range(row)):
            if multiple := round(weights[row][j]):
                basis[row] = [x - multiple * y for x, y in zip(basis[row], basis[j], strict=True)]
                for k in range(j + 1):
                    weights[row][k] -= multiple * weights[j][k]
        if row and squares[row] < (_LOVASZ_FACTOR - weights[row][row - 1] ** 2) * squares[row - 1]:
            basis[row - 1], basis[row] = basis[row], basis[row - 1]
            row -= 1
        else:
            row += 1
    return weights, squares


def shortest_vector(basis: Basis) -> tuple[int, ...]:
    """Find a shortest nonzero vector by Fincke and Pohst's enumeration. The basis is reduced in place.

    Floats only bound the search, with a margin for their rounding. The lengths that are compared are exact.
    """
    exact_weights, exact_squares = _lll_reduce(basis)
    weights, squares = [[float(w) for w in row] for row in exact_weights], [float(s) for s in exact_squares]

    def combinations_within(remaining: float, chosen: list[int]) -> Iterator[list[int]]:
        row = len(basis) - len(chosen) - 1
        if row < 0:
            yield chosen
            return
        centre = -sum(multiple * weights[k][row] for k, multiple in enumerate(chosen, row + 1))
        radius = math.sqrt(max(remaining, 0) / squares[row])
        for multiple in range(math.ceil(centre - radius), math.floor(centre + radius) + 1):
            yield from combinations_within(remaining - (multiple - centre) ** 2 * squares[row], [multiple, *chosen])

    # The search is in floating point, so the slack keeps rounding from excluding a vector right on the bound.
    bound = min(dot(row, row) for row in basis) * (1 + 1e-9)
    vectors = (
        tuple(dot(multiple, column) for column in zip(*basis, strict=True))
        for multiple in combinations_within(bound, [])
    )
    return max(filter(any, vectors), key=lambda vector: (-dot(vector, vector), vector))
