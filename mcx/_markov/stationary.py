"""Stationary distributions, detailed balance, and absorption probabilities."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mcx._markov.graph import Classes, submatrix
from mcx._markov.matrix import EPSILON, Csr
from mcx._markov.passage import Passage, TrapError
from mcx._markov.states import Indices
from mcx._native.markov import finite_graph
from mcx._util.types import Floats

_MOST_ABSORPTIONS = 10**8  # A sparse chain refuses to return a dense array of more entries, which take 800 MB.
_REVERSIBLE_TOLERANCE = 1e-10  # the relative imbalance, beyond rounding, that `is_reversible` forgives
_GUESSING_STEPS = 8  # the steps of the chain that show where its mass gathers
_ANCHOR_ATTEMPTS = 8  # Each attempt costs a linear solve.


@dataclass(frozen=True)
class Balance:
    """The weights of the recurrent states that detailed balance would need, and how far they are from giving it."""

    weights: Floats
    imbalance: float
    rounding: float  # the imbalance that rounding alone may give a reversible chain

    @property
    def is_reversible(self) -> bool:
        return self.imbalance <= _REVERSIBLE_TOLERANCE + self.rounding


def balance_of(matrix: Csr, classes: Classes) -> Balance:
    closed = submatrix(matrix, classes.recurrent).sorted_indices()
    flipped = closed.T.tocsr()
    if not (np.array_equal(closed.indptr, flipped.indptr) and np.array_equal(closed.indices, flipped.indices)):
        return Balance(np.zeros(0), np.inf, 0)
    mantissas, exponents, imbalance, depth = finite_graph.balance(
        closed.indptr.astype(np.int64), closed.indices.astype(np.int64), closed.data, flipped.data
    )
    tops = np.zeros(len(classes.roots), np.int64)
    np.maximum.at(tops, classes.homes, exponents)
    with np.errstate(under="ignore"):
        # The floor keeps the exponents within a C int, and 2**-2000 underflows to 0 as any lower power would.
        weights = np.ldexp(mantissas, np.maximum(exponents - tops[classes.homes], -2000).astype(np.intc))
    # Each edge of the spanning forest adds rounding errors, so the allowance grows with its depth.
    return Balance(weights, imbalance, EPSILON * (256 + 4 * depth))


def _greatest(values: Floats, groups: Indices) -> Indices:
    """Return the index of the greatest value in each group that has any."""
    tops = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(tops, groups, values)
    places = np.flatnonzero(values == tops[groups])
    return places[np.unique(groups[places], return_index=True)[1]]


def _by_excursions(closed: Csr, homes: Indices, dense: bool) -> Floats:
    """Return the expected steps in each state between two visits to one state of its class, the anchor.

    These are proportional to the stationary distribution. They overflow if the anchor is a very rare state, so it is
    put where mass gathers, and moved if that fails.
    """
    guess = np.ones(len(homes))
    for _ in range(_GUESSING_STEPS):
        guess += guess @ closed
    anchors = _greatest(guess, homes)
    for _ in range(_ANCHOR_ATTEMPTS):
        weights = np.zeros(len(homes))
        weights[anchors] = 1
        inside = weights == 0
        try:
            weights[inside] = Passage(closed, inside, dense).occupation((weights @ closed)[inside], homes[inside])
        except TrapError as trap:
            depths = np.zeros(len(homes))
            depths[inside] = np.where(np.isnan(trap.depths), np.inf, trap.depths)
            # An anchor moves only to a state that is a deep trap, beyond 1e50, or over half as deep as the deepest.
            depths[anchors] = min(1e50, depths.max() / 2)
            anchors = _greatest(depths, homes)
        else:
            return weights
    raise OverflowError(
        "the stationary distribution cannot be found: the chain takes over 1e285 steps to move between its parts"
    )


def class_distributions(matrix: Csr, classes: Classes, balance: Balance, dense: bool) -> Floats:
    """Return the stationary distribution of each recurrent class, together in one vector over the recurrent states."""
    weights, reversible = balance.weights, balance.imbalance <= balance.rounding
    if dense or not reversible:
        try:
            weights = _by_excursions(submatrix(matrix, classes.recurrent), classes.homes, dense)
        except OverflowError:
            if not reversible:
                raise
    totals = weights.sum() if len(classes.roots) == 1 else np.bincount(classes.homes, weights)[classes.homes]
    with np.errstate(under="ignore"):
        distributions: Floats = weights / totals
    return distributions


def class_shares(matrix: Csr, classes: Classes, initial: Floats | None, dense: bool) -> Floats:
    """Return the probability of ending in each recurrent class. With only one, the start does not matter."""
    if len(classes.roots) == 1:
        return np.ones(1)
    if initial is None:
        raise ValueError(
            f"the chain has {len(classes.roots):,} recurrent classes, so its stationary distribution depends on "
            "where it starts: give start or initial"
        )
    inside, steps = ~classes.recurrent, np.zeros(len(initial))
    if initial[inside].any():
        steps[inside] = Passage(matrix, inside, dense).occupation(initial[inside], np.zeros(inside.sum(), np.int64))
    shares = np.bincount(classes.homes, (initial + steps @ matrix)[classes.recurrent])
    return np.asarray(shares / shares.sum(), np.float64)


def mixture(classes: Classes, distributions: Floats, shares: Floats) -> Floats:
    """Weight the recurrent classes' stationary distributions by their shares, in one vector over all the states."""
    limit = np.zeros(len(classes.recurrent))
    with np.errstate(under="ignore"):
        limit[classes.recurrent] = distributions * shares[classes.homes]
    return limit


def absorption(matrix: Csr, classes: Classes, dense: bool) -> Floats:
    """Return the probability of ending in each recurrent class, with a row for each state."""
    shape, inside = (matrix.shape[0], len(classes.roots)), ~classes.recurrent
    if shape[1] == 1:
        return np.ones(shape)
    if not dense and shape[0] * shape[1] > _MOST_ABSORPTIONS:
        raise ValueError(
            f"the answer would be a dense array of {shape[0]:,} states by {shape[1]:,} recurrent classes: "
            "use hitting_probabilities(targets) for one class, or stationary(start=) for one start"
        )
    member = sparse.csr_array((np.ones(len(classes.homes)), (np.flatnonzero(~inside), classes.homes)), shape=shape)
    probabilities: Floats = member.toarray()
    if inside.any():
        probabilities[inside] = Passage(matrix, inside, dense).collected((matrix[inside] @ member).toarray())
    return np.minimum(probabilities, 1)
