"""The moves of the learnt transition, and how often each is made.

Most steps go to whichever moves carry the chains farthest. But every move keeps a share, so that a proposal which is
poor in some region costs time there, and does not keep the chains out of it.
"""

import math

import numpy as np
from scipy import special

from mcx._util.types import Floats
from mcx.mcmc._adaptation import GREATEST_SCALE, LEAST_SCALE, OPTIMAL_SCALE, improper_target_error
from mcx.mcmc._learnt.mixture import Mixture

# The sizes of the autoregressive moves, of which 1 is an independent draw, and the least share of each.
_SIZES = np.array([1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1])
_LEAST_SHARES = np.array([0.05, 0.02, 0.02, 0.02, 0.02, 0.01, 0.01])
# The random walk's steps are these multiples of a tuned size. The shortest serve regions that are much narrower.
_WALK_MULTIPLES = np.array([4, 1, 1 / 4, 1 / 32])
_LEAST_WALK_SHARES = np.array([0.005, 0.03, 0.015, 0.01])
_WALK_ACCEPTANCE = 0.3  # This is between the best rates for one dimension and for many, and loses little at either.
_PREFERENCE = 4  # The free share follows this power of the moves' jumps, so that moves which do about as well all stay.


def _table(shares: Floats, walk_size: float) -> Floats:
    sizes = np.concatenate([_SIZES, walk_size * _WALK_MULTIPLES])
    return np.column_stack([shares / shares.sum(), sizes, np.arange(len(sizes)) >= len(_SIZES)])


def _walk_size(moves: Floats) -> float:
    return float(moves[len(_SIZES), 1] / _WALK_MULTIPLES[0])


def first_moves(d: int) -> Floats:
    return _table(np.ones(len(_SIZES) + len(_WALK_MULTIPLES)), OPTIMAL_SCALE / math.sqrt(d))


def exploring(moves: Floats) -> Floats:
    """Spread half of the steps evenly, to measure each move anew after the proposal has changed."""
    return _table(moves[:, 0] + 1 / len(moves), _walk_size(moves))


def independent_rate(report: Floats) -> float:
    """Return the share of the independent proposals that was accepted."""
    tried, accepted = report[:, 0].sum(axis=0)
    return float(accepted / max(tried, 1))


def _walk_change(tried: Floats, accepted: Floats) -> float:
    """Return the factor by which the random walk's steps should change.

    On a normal target, steps of size s are accepted at the rate 2 Phi(-c s). Each multiple gives an estimate of c, and
    those whose rates are neither near 0 nor near 1 count most.
    """
    rates = (accepted + 0.5) / (tried + 1)
    changes = _WALK_MULTIPLES * special.ndtri(_WALK_ACCEPTANCE / 2) / special.ndtri(rates / 2)
    if not accepted.any():
        return float(_WALK_MULTIPLES[-1] if tried[-1] > 3 else 1)
    weights = np.square(accepted * (tried - accepted) / np.maximum(tried, 1)) / np.maximum(tried, 1)
    return float(np.exp(np.average(np.log(changes), weights=weights)) if weights.any() else changes[0])


def tuned(moves: Floats, report: Floats) -> Floats:
    """Share the steps by the moves' mean squared jumps, which the kernel's report on each chain gives."""
    tried, accepted = report.sum(axis=0).T
    sizes, is_walk = moves[:, 1], moves[:, 2] > 0
    # This is one minus the autocorrelation that an accepted move leaves, if the target has the proposal's shape.
    jumps = np.where(is_walk, np.minimum(sizes, 1) ** 2 / 2, 1 - np.sqrt(1 - np.minimum(sizes, 1) ** 2))
    # A few acceptances may be luck, so one standard deviation is taken off their number.
    gains = jumps * (accepted - np.sqrt(accepted * (1 - accepted / np.maximum(tried, 1)))) / np.maximum(tried, 1)
    least = np.concatenate([_LEAST_SHARES, _LEAST_WALK_SHARES])
    free = (gains / gains.max()) ** _PREFERENCE if gains.max() > 0 else is_walk * 1.0
    walk_size = _walk_size(moves) * _walk_change(tried[is_walk], accepted[is_walk])
    if not walk_size < GREATEST_SCALE:
        raise improper_target_error()
    return _table(least + (1 - least.sum()) * free / free.sum(), max(walk_size, LEAST_SCALE))


def for_new_shape(moves: Floats, new: Mixture, old: Mixture) -> Floats:
    """Return the moves for a new proposal. If its shape is new, the random walk starts again from its usual size."""
    return moves if new.flows == old.flows else _table(moves[:, 0], OPTIMAL_SCALE / math.sqrt(new.d))
