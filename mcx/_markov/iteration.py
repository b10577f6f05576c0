"""BiCGSTAB (van der Vorst, 1992) for linear systems in I - A, for sparse chains that elimination would fill in.

A small residual alone proves nothing about a nearly decomposable chain. But the inverse of I - A is not negative,
so the error is at most the residual times the expected time to leave. No solution is returned unless that bound,
with an allowance for rounding, is within TOLERANCE.
"""

from typing import Any

import numpy as np
from scipy.sparse import linalg

from mcx._markov.matrix import EPSILON, Csr
from mcx._markov.states import Indices
from mcx._util.types import Floats

TOLERANCE = 1e-7  # A tighter bound could be proven for fewer chains.
_MOST_RESTARTS = 8  # Each restart must at least halve the residual.
_GOLDEN_FRACTION = 0.6180339887498949  # Its multiples modulo 1 are spread evenly, and need no random numbers.


class UnprovenError(Exception):
    """The iteration did not reach a solution whose error is known to be small."""


class Iteration:
    def __init__(self, moves: Csr, stays: Floats, iterations: int) -> None:
        """`stays` is the mean time in each state before it is left, and `iterations` the most for one restart."""
        self._moves, self._stays, self._iterations = moves, stays, iterations

    def _solve(self, moves: Any, b: Floats, enough: float = 0) -> tuple[Floats, Floats]:
        """Return a solution and a bound on each entry of its residual, which need not be below `enough` times b."""
        operator = linalg.LinearOperator(moves.shape, lambda v: v - moves @ v, dtype=np.float64)
        # An uneven start keeps the first residual from being sparse or an eigenvector, on which BiCGSTAB breaks down.
        x = b + b.mean() * (np.arange(len(b)) * _GOLDEN_FRACTION % 1)
        best, last = (x, np.full(len(b), np.inf)), np.inf
        for _ in range(_MOST_RESTARTS):
            moved = moves @ x
            residual, rounding = b - x + moved, 2 * EPSILON * (b + x + moved)
            size, floor = float(np.linalg.norm(residual)), float(np.linalg.norm(rounding))
            if not size < last / 2:
                break
            best, last = (x, np.abs(residual) + rounding), size
            if size <= floor or (enough and (best[1] <= enough * b).all()):
                break
            # There is no use in reducing the residual far below rounding, or below what the caller needs.
            # One pass is asked for at most nine digits, since BiCGSTAB's running residual drifts from the true one.
            goal = max(1e-9, 0.3 * floor / size, 0.1 * enough * b.min() / size)
            change = linalg.bicgstab(operator, residual / size, rtol=goal, maxiter=self._iterations)[0]
            x = np.maximum(x + size * change, 0)
        return best

    def _time_bound(self, stays: Floats) -> Floats:
        """Return an upper bound on the expected time to leave, from each state."""
        # A residual of at most half gives a bound within a factor of two, which is enough for an error estimate.
        times, residual = self._solve(self._moves, stays, 0.5)
        worst = float((residual / stays).max())
        if not worst <= 0.5:
            raise UnprovenError
        return times / (1 - worst)

    def right(self, b: Floats) -> Floats:
        """Solve (I - A) x = b. Each entry's error is within TOLERANCE times itself or 1, whichever is greater."""
        out, jumps = np.zeros(b.shape), None
        for k in np.flatnonzero(b.any(axis=0)):
            column = np.ascontiguousarray(b[:, k])
            out[:, k], residual = self._solve(self._moves, column)
            if (residual <= TOLERANCE * column).all():
                continue
            jumps = self._time_bound(np.ones(len(b))) if jumps is None else jumps
            if not (residual.max() * jumps <= TOLERANCE * np.maximum(out[:, k], 1)).all():
                raise UnprovenError
        return out

    def left(self, b: Floats, groups: Indices) -> Floats:
        """Solve x (I - A) = b. In each group, the times' errors sum to within TOLERANCE times their total, or 1."""
        times = self._time_bound(self._stays)
        x, residual = self._solve(self._moves.T, b)
        allowed = TOLERANCE * np.maximum(np.bincount(groups, x * self._stays), 1)
        if not ((np.bincount(groups, residual * times) <= allowed).all() and residual.sum() <= TOLERANCE * b.sum()):
            raise UnprovenError
        return x
