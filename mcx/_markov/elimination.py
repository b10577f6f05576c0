"""GTH elimination, for linear systems in I - A, where A holds the transition probabilities among transient states.

Every operation adds, multiplies or divides numbers that are not negative, so each entry of a solution has a
small relative error however weakly the states are coupled (Grassmann, Taksar and Heyman, 1985; O'Cinneide,
"Entrywise perturbation theory and error analysis for Markov chains", 1993).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mcx._markov.matrix import Csr, off_diagonal, row_sums
from mcx._markov.states import Indices
from mcx._native.markov.gth import eliminate_panel
from mcx._util.types import Floats

LEAST_PIVOT = 1e-300  # A pivot that has underflowed is raised to this, so that dividing by it stays finite.
_PANEL = 64  # Dense elimination takes this many states at a time, and updates the rest by a matrix product.
_ROWS_PER_PRODUCT = 512  # That product is made in strips of rows, to bound its temporary array.
# A sparse chain's last states are finished as one dense block, of at most 134 MB, once one entry in 64 is filled.
_MOST_CORE, _CORE_SPARSITY = 4096, 64
# Sparse elimination gives up beyond a multiple of the matrix's non-zeros, plus these fixed allowances.
_SPARE_ENTRIES, _SPARE_WORK = 4_000_000, 400_000_000
_WORK_PER_ROUND = 10_000  # the fixed cost of a round's calls to SciPy, counted in entries


class FillError(Exception):
    """Sparse elimination would take memory or time out of proportion to the matrix."""


@dataclass(frozen=True)
class _Round:
    """States that were eliminated together, which they can be as no two are neighbours."""

    gone: Indices
    kept: Indices
    pivots: Floats
    inward: Csr  # from those kept to those gone
    onward: Csr  # the other way, divided by the pivots


def _independent(moves: Csr, salt: int) -> tuple[NDArray[np.bool_], float]:
    """Choose states that would cause less fill-in than any of their neighbours, and bound the fill-in of them all."""
    n, flipped = moves.shape[0], moves.T.tocsr()
    costs = np.diff(moves.indptr).astype(np.int64) * np.diff(flipped.indptr)
    # A hash breaks ties, or a path would lose only its ends in each round. Being a bijection, it leaves none.
    ties = np.arange(salt, salt + n, dtype=np.uint32) * np.uint32(0x9E3779B1)
    ties = (ties ^ ties >> np.uint32(15)) * np.uint32(0x85EBCA6B)
    # The cap keeps the cost, shifted above the 32 bits of the hash, within an int64.
    ranks = np.minimum(costs, 2**30) << 32 | ties.astype(np.int64)
    # A costly state waits for a later round, even if its neighbours cost more still.
    # A looser bound would take fewer rounds, but cause more fill-in. The 4 always admits a state inside a path.
    chosen = costs <= 2 * np.median(costs) + 4
    for graph in (moves, flipped):
        filled = np.diff(graph.indptr) > 0
        chosen[filled] &= ranks[filled] < np.minimum.reduceat(ranks[graph.indices], graph.indptr[:-1][filled])
    return chosen, float(costs[chosen].sum())


class Elimination:
    """The factors of I - A. A sparse chain's states go in rounds, cheapest first, until the rest are few and dense.

    `moves` is A without its diagonal, and `exits` holds each state's probability of leaving the set in one step.
    """

    def __init__(self, moves: Csr, exits: Floats, dense: bool) -> None:
        self._rounds: list[_Round] = []
        self.pivots, left = np.empty(len(exits)), np.arange(len(exits))
        # Greater multiples would finish more chains, but spend more memory and time on those that must be given up.
        room, work = 3 * moves.nnz + _SPARE_ENTRIES, 100 * moves.nnz + _SPARE_WORK
        while not (
            dense or len(left) <= _PANEL or (len(left) <= _MOST_CORE and len(left) ** 2 <= _CORE_SPARSITY * moves.nnz)
        ):
            chosen, fill = _independent(moves, len(self._rounds))
            work -= moves.nnz + len(left) + _WORK_PER_ROUND
            if moves.nnz > room or fill > 2 * room or work < 0:
                raise FillError
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            onward, staying = moves[gone][:, kept], moves[kept]
            pivots = np.maximum(row_sums(onward) + exits[gone], LEAST_PIVOT)
            onward.data /= np.repeat(pivots, np.diff(onward.indptr))
            inward, staying = staying[:, gone], staying[:, kept]
            moves = off_diagonal(staying + inward @ onward)
            exits = exits[kept] + inward @ (exits[gone] / pivots)
            self._rounds.append(_Round(gone, kept, pivots, inward, onward))
            self.pivots[left[gone]], left = pivots, left[kept]
        self._core = _factored(moves, exits)
        self.pivots[left] = self._core.diagonal()

    def _triangles(self, b: Floats, transposed: bool) -> Floats:
        for lower in (not transposed, transposed) if len(b) else ():
            b = linalg.solve_triangular(
                self._core, b, trans=int(transposed), lower=lower, unit_diagonal=not lower, check_finite=False
            )
        return b

    def right(self, b: Floats) -> Floats:
        """Solve (I - A) x = b, for a matrix b."""
        parts = []
        for step in self._rounds:
            parts.append(b[step.gone] / step.pivots[:, None])
            b = b[step.kept] + step.inward @ parts[-1]
        x = self._triangles(b, False)
        for step in reversed(self._rounds):
            x = _joined(step, parts.pop() + step.onward @ x, x)
        return x

    def left(self, b: Floats) -> Floats:
        """Solve x (I - A) = b, for a vector b."""
        parts = []
        for step in self._rounds:
            parts.append(b[step.gone])
            b = b[step.kept] + step.onward.T @ parts[-1]
        x = self._triangles(b, True)
        for step in reversed(self._rounds):
            x = _joined(step, (parts.pop() + step.inward.T @ x) / step.pivots, x)
        return x


def _joined(step: _Round, gone: Floats, kept: Floats) -> Floats:
    joined = np.empty((len(gone) + len(kept), *kept.shape[1:]))
    joined[step.gone], joined[step.kept] = gone, kept
    return joined


def _factored(moves: Csr, exits: Floats) -> Floats:
    """Return L and the unit triangle U of I - A = L U, in one array.

    Off the diagonal neither is positive, so substitution only adds.
    """
    m = len(exits)
    work = np.ascontiguousarray(np.column_stack([moves.toarray(), exits]))
    for first in range(0, m, _PANEL):
        end = min(first + _PANEL, m)
        eliminate_panel(work, first, end, LEAST_PIVOT)
        for row in range(end, m, _ROWS_PER_PRODUCT):
            strip = slice(row, row + _ROWS_PER_PRODUCT)
            work[strip, end:] += work[strip, first:end] @ work[first:end, end:]
    factors = -work[:, :m]
    np.fill_diagonal(factors, work.diagonal())
    return factors
