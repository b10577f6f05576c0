"""The Metropolis-Hastings transition matrix that has a given stationary distribution.

Hastings, "Monte Carlo sampling methods using Markov chains and their applications" (1970), which takes in the
rules of Metropolis, Rosenbluth, Rosenbluth, Teller and Teller (1953) and of Barker (1965).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcx._markov.graph import Classes
from mcx._markov.matrix import EPSILON, Csr, entries, rows_of
from mcx._markov.states import States
from mcx._native.markov import finite_graph
from mcx._util import checks
from mcx._util.callbacks import Callback
from mcx._util.types import Floats

_LN2 = 0.6931471805599453
_GREATEST_RATIO = 1e100  # Beyond this ratio, phi is taken to have reached its limit.
_GREATEST_LOG_RATIO = 4000  # No two proposal probabilities can bring a greater one back into the range of a float.
_RULES: dict[str, Callable[[Floats], Floats]] = {
    "metropolis": lambda x: np.minimum(x, 1),
    "barker": lambda x: x / (1 + x),
}


def weights_of(given: Any, states: States, log: bool) -> tuple[Floats, NDArray[np.bool_]]:
    """Check the target, and return its weights or their logarithms, with a mask of the states that have mass."""
    nothing = -math.inf if log else 0
    weights = states.vector("target", given, nothing)
    if (bad := ~((weights >= nothing) & (weights < np.inf))).any():
        rule = "its logarithms must be finite or -inf" if log else "it must be finite and not negative, or log=True"
        raise ValueError(f"target[{states.shown(bad.argmax())}] is {weights[bad.argmax()]}: {rule}")
    if not (support := weights > nothing).any():
        raise ValueError(f"target is {nothing} at every state")
    return weights, support


def _called(phi: Callback, x: Floats) -> Floats:
    probabilities = phi(x)
    # A formula whose value is 1 may pass it by a few roundings.
    if (bad := ~((probabilities >= 0) & (probabilities <= 1 + 4 * EPSILON))).any():
        raise ValueError(
            f"acceptance({x[bad.argmax()]:g}) is {probabilities[bad.argmax()]}, which is not a probability"
        )
    return np.minimum(probabilities, 1)


def _upper_half(acceptance: Any, x: Floats) -> Floats:
    """Evaluate phi at ratios of at least 1. A user's phi is checked at those ratios, and on a grid."""
    if not callable(acceptance):
        return _RULES[checks.one_of("acceptance, unless it is a function,", acceptance, list(_RULES))](x)
    # The grid runs from 1 to about a million, so that phi is checked even if the chain's own ratios are few.
    points: Floats = np.concatenate([x, 1.25 ** np.arange(64)])
    phi = Callback("acceptance", acceptance)
    above, below = _called(phi, points), _called(phi, np.reciprocal(points))
    # The two sides may differ by rounding: relatively, or absolutely where a tiny value comes from a subtraction.
    if (bad := np.abs(below - above / points) > 1e-9 * below + 4 * EPSILON).any():
        k = bad.argmax()
        raise ValueError(
            f"acceptance must satisfy phi(x) = x * phi(1 / x), but at x = {points[k]:g} "
            f"the two sides are {above[k]:.10g} and {points[k] * below[k]:.10g}"
        )
    return above[: len(x)]


def _ratios(here: Floats, there: Floats, forward: Floats, backward: Floats, log: bool) -> Floats:
    """Return the Hastings ratios. Exponents are kept apart until the end, so that no product overflows on the way."""
    if log:
        gaps = np.clip(there - here, -_GREATEST_LOG_RATIO, _GREATEST_LOG_RATIO)
        powers = np.rint(gaps / _LN2)
        ratios = finite_graph.exp(gaps - powers * _LN2)
    else:
        (top, up), (bottom, down) = np.frexp(there), np.frexp(here)
        ratios, powers = top / bottom, up - down
    (top, up), (bottom, down) = np.frexp(backward), np.frexp(forward)
    ratios = np.ldexp(ratios * (top / bottom), (powers + up - down).astype(np.intc))
    # Rounding must not add a probability of staying put, which would hide a period.
    return np.where(np.abs(ratios - 1) <= 8 * EPSILON, 1, ratios)


def accepted(proposal: Csr, weights: Floats, support: NDArray[np.bool_], acceptance: Any, log: bool) -> Csr:
    """Return the transition matrix: the proposal's, with the probability of each rejection moved to the diagonal."""
    rows, columns, forward = rows_of(proposal), proposal.indices, proposal.data
    backward = entries(proposal, columns, rows)
    # A state without mass accepts every move, and no state with mass accepts a move to it.
    probabilities = (~support[rows]).astype(np.float64)
    live = support[rows] & support[columns] & (backward > 0) & (rows != columns)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        x = _ratios(weights[rows[live]], weights[columns[live]], forward[live], backward[live], log)
        # Below 1, phi(x) is found as x phi(1 / x), so that detailed balance holds whatever phi's own rounding.
        upper = _upper_half(acceptance, np.minimum(np.maximum(x, 1 / x), _GREATEST_RATIO))
        probabilities[live] = np.minimum(x, 1) * upper
        moves = sparse.csr_array((forward * probabilities, columns, proposal.indptr), shape=proposal.shape)
        return moves + sparse.diags_array(np.bincount(rows, forward * (1 - probabilities), len(weights)))


def convergence_problem(classes: Classes, support: NDArray[np.bool_], states: States) -> str:
    """Say why the chain's distribution would not tend to the target from every start, or return an empty string."""
    faults = []
    if len(classes.roots) > 1:
        first, second = map(states.shown, classes.roots[:2])
        faults.append(f"reducible: it never gets from {first} to {second}")
    elif (lost := support & ~classes.recurrent).any():
        faults.append(
            f"reducible: it never gets from {states.shown(classes.roots[0])} to {states.shown(lost.argmax())}"
        )
    if classes.period > 1:
        faults.append(f"periodic, with period {classes.period}")
    if not faults:
        return ""
    return f"the chain is {', and '.join(faults)}, so its distribution need not tend to the target: change Q"
