"""The multivariate draws of `lazy`. They are made in *pieces* of rows, each as the call in memory makes it.

That call works through its rows in groups, and a row's bits depend on its group. So a piece is a whole number of
groups, and a chunk copies its rows from the pieces that hold them.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._generator.multivariate import normal_parameters
from mcx._generator.review import review
from mcx._native.distributions import multinomial
from mcx._util import checks, linear_algebra
from mcx._util.missing import filled
from mcx.engines import PhiloxXoshiro

_VALUES_PER_PIECE = 1 << 16  # Larger pieces need fewer calls, but waste more draws at the ends of a chunk.


class Rows:
    """An array of this `shape` of vectors. Each takes `positions_per_row` in the stream, or a random number if None."""

    def __init__(
        self, shape: tuple[int, ...], width: int, dtype: Any, group: int, positions_per_row: int | None
    ) -> None:
        self.shape, self.count, self.width, self.dtype = shape, math.prod(shape), width, np.dtype(dtype)
        self._length = group * max(_VALUES_PER_PIECE // (group * max(width, 1)), 1)  # the rows in a piece
        self._positions_per_row, self._offsets = positions_per_row, [0]

    def _draw(self, rng: Generator, first: int, count: int) -> NDArray[Any]:
        """Draw `count` rows from number `first` on, with a generator that stands at the first of them."""
        raise NotImplementedError

    def _piece(self, number: int, key: int, start: int) -> tuple[NDArray[Any], int]:
        """Return the rows of a piece, and the position after them, counted from `start`."""
        first = number * self._length
        offset = self._offsets[number] if self._positions_per_row is None else first * self._positions_per_row
        engine = PhiloxXoshiro._at(key, (start + offset) % 2**128)
        rows = self._draw(Generator(engine, threads=1), first, min(self._length, self.count - first))
        return rows, (engine._locate()[1] - start) % 2**128

    def locate(self, key: int, start: int) -> int:
        """Find where each piece starts, and return the number of positions that they take in all."""
        if self._positions_per_row is not None:
            return self.count * self._positions_per_row
        for number in range(-(-self.count // self._length)):
            self._offsets.append(self._piece(number, key, start)[1])
        return self._offsets[-1]

    def at(self, numbers: NDArray[np.intp], columns: slice, key: int, start: int) -> NDArray[Any]:
        """Return some columns of the rows that have these numbers, which must rise."""
        out, done = np.empty((len(numbers), columns.stop - columns.start), self.dtype), 0
        while done < len(numbers):
            piece = int(numbers[done]) // self._length
            end = int(np.searchsorted(numbers, (piece + 1) * self._length))
            out[done:end] = self._piece(piece, key, start)[0].take(numbers[done:end] - piece * self._length, 0)[
                :, columns
            ]
            done = end
        return out


class _Normals(Rows):
    def __init__(self, mean: Any, cov: Any, size: Any, check_valid: str, tol: float, method: str, dtype: Any) -> None:
        self._centre, self._factor = normal_parameters(mean, cov, check_valid, tol, method)
        d, dtype = len(self._centre), default_rng(0).multivariate_normal([0], [[1]], dtype=dtype).dtype
        super().__init__(() if size is None else checks.shape(size), d, dtype, linear_algebra.rows_together(d), d)

    def _draw(self, rng: Generator, first: int, count: int) -> NDArray[Any]:
        rows: NDArray[Any] = rng.standard_normal((count, self.width), dtype=self.dtype)
        if rows.size:
            linear_algebra.transform(rows, rows, self._factor, self._centre)
        return rows


class _Multinomials(Rows):
    def __init__(self, n: Any, pvals: Any, size: Any) -> None:
        review("multinomial", {"n": n, "pvals": pvals})
        # A trial draw checks the parameters, and finds the shape to which they broadcast.
        *common, k = default_rng(0).multinomial(np.array(n), pvals).shape
        self._n, self._pvals = np.array(n), np.array(filled(pvals, 0))
        shape = tuple(common) if size is None else checks.shape(size)
        if len(common) > len(shape) or any(a not in (1, b) for a, b in zip(common[::-1], shape[::-1], strict=False)):
            raise ValueError(f"size {shape} does not match the parameters' shape, {tuple(common)}")
        super().__init__(shape, k, np.int64, *multinomial.layout(self._n, self._pvals))

    def _draw(self, rng: Generator, first: int, count: int) -> NDArray[Any]:
        if self._n.ndim == 0 and self._pvals.ndim == 1:
            return rng.multinomial(self._n, self._pvals, count)
        own = np.unravel_index(np.arange(first, first + count), self.shape)
        pvals = np.broadcast_to(self._pvals, (*self.shape, self.width))
        return rng.multinomial(np.broadcast_to(self._n, self.shape)[own], pvals[own])


METHODS: dict[str, Callable[..., Rows]] = {"multinomial": _Multinomials, "multivariate_normal": _Normals}
