"""Refine a flow by least squares on the target's log-density, which is known at every draw.

A fit by maximum likelihood uses only where the draws are, and is off by the noise of their effective number. Matching
the log-densities is off only by that noise times the misfit, so it becomes exact as the flow approaches the target.
This is the log-variance loss of Richter, Boustati, Nüsken, Ruiz and Akyildiz (2020), minimised by Gauss-Newton steps.
"""

import numpy as np
from scipy.sparse import linalg

from mcx._native.mcmc.flows import Affine, Flow, Marginals
from mcx._util.types import Floats
from mcx.mcmc._learnt.layers import KNOT_SCORES, composed

MOST_POLISHED = 64  # dimensions. In more, there are hardly more distinct draws than parameters.
_STEPS, _SOLVER_STEPS = 3, 15  # Each step is only a linearisation, so it need not be solved closely.
# The ridge, in draws. It holds a parameter that the draws hardly bear on, such as a rotation of normal coordinates.
_RIDGE = 30
_OUTLIER = 4  # A residual counts for at most so many times the typical one.
_EDGE = 3.0  # Beyond this score, the changes to a marginal go on as straight lines.


def _shapes(z: Floats) -> tuple[Floats, Floats]:
    """Return the two changes to a marginal that make it more skewed and more peaked, and their derivatives."""
    inner = z.clip(-_EDGE, _EDGE)
    slopes = np.array([2 * inner, 3 * (inner * inner - 1) / 2]) / 3
    return np.array([inner * inner - 1, inner * (inner * inner - 3) / 2]) / 3 + slopes * (z - inner), slopes


def _scores(marginals: Marginals | None, z: Floats) -> Floats:
    """Return the derivative of the flow's log-density along each input of its marginals, where they give z."""
    if marginals is None:
        return -z
    spacing = KNOT_SCORES[1] - KNOT_SCORES[0]
    slopes = spacing / np.diff(marginals.arrays[1])
    bends = np.gradient(slopes, spacing, axis=1)  # the derivative of the slope's logarithm along the input
    pieces = np.nan_to_num((z - KNOT_SCORES[0]) / spacing).clip(0, slopes.shape[1] - 1).astype(int)
    places = pieces + slopes.shape[1] * np.arange(z.shape[1])
    return np.asarray(bends.take(places) - z * slopes.take(places))


def _step(linear: Affine, marginals: Marginals | None, u: Floats, logs: Floats) -> tuple[Affine, Marginals | None]:
    """Take one Gauss-Newton step for the last two layers, whose inputs u should have the log-densities given."""
    (n, d), (y, _) = u.shape, linear.to_normal(u)
    z, log_jacobians = (y, np.zeros(n)) if marginals is None else marginals.to_normal(y)
    residuals = logs - log_jacobians + np.einsum("ij,ij->i", z, z) / 2
    residuals -= np.median(residuals)
    limit = _OUTLIER * 1.5 * np.median(np.abs(residuals))
    scores, inputs, (shapes, slopes) = _scores(marginals, z), np.column_stack([y, np.ones(n)]), _shapes(z)
    features = (slopes - z * shapes) * (marginals is not None)

    # The parameters are a change to the linear map, with its shift, and then two for each marginal.
    def predicted(change: Floats) -> Floats:
        matrix, amounts = np.split(change.reshape(d + 3, d), [d + 1])
        values = np.einsum("ij,ij->i", inputs @ matrix, scores) + np.einsum("kij,kj->i", features, amounts)
        return np.asarray(values - values.mean())

    def transposed(values: Floats) -> Floats:
        values = values - values.mean()
        return np.concatenate([inputs.T @ (scores * values[:, None]), np.einsum("kij,i->kj", features, values)]).ravel()

    # The normal equations need no dot product over the draws, which BLAS would round by its number of threads.
    size = (d + 3) * d
    normal = linalg.LinearOperator((size, size), lambda each: transposed(predicted(each)) + _RIDGE * each, dtype=float)
    change = linalg.cg(normal, transposed(residuals.clip(-limit, limit)), maxiter=_SOLVER_STEPS)[0].reshape(d + 3, d)
    whiten = np.eye(d) + change[:d]
    colour = np.linalg.inv(whiten)
    linear = composed(linear, Affine(-change[d] @ colour, whiten, colour))
    if marginals is None:
        return linear, None
    # To first order, the knot that is to give a score is where the old map gave that score less the change.
    moved = KNOT_SCORES[:, None] - np.einsum("ki,kj->ij", _shapes(KNOT_SCORES)[0], change[d + 1 :].clip(-0.15, 0.15))
    knots = marginals.from_normal(moved)
    return linear, Marginals(KNOT_SCORES, knots.T) if (np.diff(knots, axis=0) > 0).all() else marginals


def polished(flow: Flow, x: Floats, log_densities: Floats) -> Flow:
    """Return the flow with its last affine layer refined, and the marginals after it if there are any."""
    *earlier, last = flow.layers
    marginals = last if isinstance(last, Marginals) else None
    linear = last if marginals is None else earlier.pop()
    assert isinstance(linear, Affine)
    u, log_jacobians = Flow(*earlier).to_normal(x) if earlier else (x, np.zeros(len(x)))
    for _ in range(_STEPS):
        linear, marginals = _step(linear, marginals, u, log_densities - log_jacobians)
    return Flow(*earlier, linear, *[marginals] if marginals else [])
