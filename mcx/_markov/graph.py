"""The structure of a chain's graph, which depends only on which transitions are possible."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from mcx._markov.matrix import Csr, csr, filtered, rows_of
from mcx._markov.states import Indices
from mcx._native.markov import finite_graph


class Classes:
    """The communicating classes, numbered in the order of their first states."""

    def __init__(self, matrix: Csr) -> None:
        self._matrix = matrix
        found = csgraph.connected_components(matrix, connection="strong")[1]
        firsts = np.unique(found, return_index=True)[1]
        self.count = len(firsts)
        self.of: Indices = np.argsort(np.argsort(firsts))[found]  # the class of each state
        sources = np.repeat(self.of, np.diff(matrix.indptr))
        self.closed = np.ones(self.count, bool)  # for each class, whether it is never left
        self.closed[sources[sources != self.of[matrix.indices]]] = False
        self.recurrent: NDArray[np.bool_] = self.closed[self.of]
        self.roots: Indices = np.sort(firsts)[self.closed]  # the first state of each recurrent class
        # For the recurrent states alone, the number of their class among the recurrent ones.
        self.homes: Indices = (np.cumsum(self.closed) - 1)[self.of[self.recurrent]]

    def members(self, only_closed: bool) -> list[Indices]:
        """Return the states of each class, or of each recurrent class."""
        chosen = np.flatnonzero(self.recurrent | (not only_closed))
        order = chosen[np.argsort(self.of[chosen], kind="stable")]
        return np.split(order, np.flatnonzero(np.diff(self.of[order])) + 1)

    @functools.cached_property
    def periods(self) -> Indices:
        """The period of each recurrent class."""
        indptr, indices = self._matrix.indptr.astype(np.int64), self._matrix.indices.astype(np.int64)
        return finite_graph.periods(indptr, indices, self.roots)

    @property
    def period(self) -> int:
        return math.lcm(*np.unique(self.periods).tolist())


def reached(matrix: Csr, sources: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return a mask of the sources and of every state that they lead to."""
    n, extra = len(sources), np.flatnonzero(sources)
    indices = np.concatenate([matrix.indices, extra], dtype=matrix.indices.dtype, casting="same_kind")
    indptr = np.append(matrix.indptr, np.int64(len(indices)))
    rooted = csr(np.ones(len(indices)), indices, indptr, (n + 1, n + 1))
    found = np.zeros(n + 1, bool)
    found[csgraph.breadth_first_order(rooted, n, return_predecessors=False)] = True
    return found[:n]


def hopeless_and_sure(matrix: Csr, targets: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return masks of the states from which the probability of ever hitting a target is 0, and from which it is 1."""
    backwards = filtered(matrix, ~targets[rows_of(matrix)]).T.tocsr()
    hopeless = ~reached(backwards, targets)
    return hopeless, ~reached(backwards, hopeless)


def submatrix(matrix: Csr, chosen: NDArray[np.bool_]) -> Csr:
    """Return the rows and the columns of the chosen states."""
    return matrix if chosen.all() else matrix[chosen][:, chosen]
