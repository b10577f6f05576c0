"""The learnt proposal: a mixture of flows, each of which is applied to normals of several standard deviations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mcx._generator import Generator
from mcx._native.mcmc.flows import Affine, Flow, Layer, Marginals, Regression, Unbounding
from mcx._util.types import Floats
from mcx.estimators._weights import log_sum

# The normals' standard deviations are these powers of one ratio. Their weights are fitted, so they give heavy tails
# where the target has them. Each also has a least weight, which keeps the proposal's tails heavier than the draws'.
_POWERS = np.array([-4, -2, -1, 0, 1, 2, 4, 8])
_LEAST_WEIGHTS = np.array([1e-4, 1e-4, 1e-4, 0.1, 0.04, 0.02, 0.01, 0.003])
_LEAST_FLOW_WEIGHT = 0.05  # Divided among the flows, it keeps a light mode visited.
_WEIGHT_STEPS = 8  # of expectation maximisation

_LAYERS: dict[str, Any] = {"unbounding": Unbounding, "affine": Affine, "marginals": Marginals, "regression": Regression}


def spreads_for(d: int) -> Floats:
    """Return standard deviations whose normals overlap. In d dimensions, a radius varies by only 1 / sqrt(2 d)."""
    return np.asarray(min(1 + 1.2 / math.sqrt(d), 1.6) ** _POWERS.astype(float))


def component_logs(flow: Layer, x: Floats, spreads: Floats) -> Floats:
    """Return the log-density at the rows of x for each standard deviation, in shape (spread, row)."""
    z, log_jacobians = flow.to_normal(x)
    squares = np.einsum("ij,ij->i", z, z)
    logs = (
        log_jacobians
        - squares / (2 * spreads[:, None] ** 2)
        - flow.d * np.log(spreads * math.sqrt(2 * math.pi))[:, None]
    )
    return np.asarray(np.fmax(logs, -1e300))  # A point that a flow cannot reach must not turn the sums into NaN.


def fitted_weights(logs: Floats) -> Floats:
    """Fit the weights of components, from their log-densities in shape (flow, spread, row)."""
    densities = np.exp(np.maximum(logs - logs.max(axis=(0, 1)), -100)).reshape(-1, logs.shape[2])
    weights = np.tile(np.where(_POWERS == 0, 10.0, 1), len(logs))
    for _ in range(_WEIGHT_STEPS):
        weights = weights * np.einsum("mn,n->m", densities, 1 / np.einsum("m,mn->n", weights, densities))
    return with_least_weights(weights.reshape(len(logs), -1))


def with_least_weights(weights: Floats) -> Floats:
    weights = np.maximum(weights, 1e-300)  # Those of a flow that has no draws may have underflowed.
    shares = weights.sum(axis=1, keepdims=True)
    within = np.maximum(weights / shares, _LEAST_WEIGHTS)
    result = (
        within / within.sum(axis=1, keepdims=True) * np.maximum(shares / shares.sum(), _LEAST_FLOW_WEIGHT / len(shares))
    )
    return np.asarray(result / result.sum())


def _walk_for(flow: Flow) -> Affine:
    """Return the linear map that is closest to the flow around its centre, for the steps of a random walk."""
    d = flow.d
    if all(layer.arrays[1].ndim == 1 for layer in flow.layers if isinstance(layer, Affine)) and not any(
        isinstance(layer, Regression) for layer in flow.layers
    ):
        low, high = flow.from_normal(np.repeat([[-0.5], [0.5]], d, axis=1))
        widths = np.nan_to_num(np.abs(high - low)).clip(1e-300, 1e300)
        return Affine(np.zeros(d), 1 / widths, widths)
    steps = np.nan_to_num(flow.from_normal(np.eye(d) / 2) - flow.from_normal(np.eye(d) / -2)).clip(-1e150, 1e150)
    return Affine(np.zeros(d), np.linalg.pinv(steps, 0), steps)


def _layer_to_stored(layer: Layer) -> tuple[str, tuple[Any, ...]]:
    return next(name for name, kind in _LAYERS.items() if type(layer) is kind), layer.arrays


def _layer_from_stored(stored: tuple[str, tuple[Any, ...]]) -> Any:
    return _LAYERS[stored[0]](*stored[1])


@dataclass(frozen=True)
class Mixture:
    """A normalised density, from which it is cheap to draw."""

    flows: tuple[Flow, ...]
    walks: tuple[Affine, ...]  # the shape of a random walk's steps, for each flow
    weights: Floats  # shape (flow, spread)
    spreads: Floats

    @classmethod
    def of(cls, flows: Sequence[Flow], weights: Floats) -> Self:
        return cls(tuple(flows), tuple(map(_walk_for, flows)), weights, spreads_for(flows[0].d))

    @classmethod
    def with_shares(cls, flows: Sequence[Flow], shares: Floats) -> Self:
        """Mix flows that have not been fitted to draws, and may well be too narrow."""
        return cls.of(flows, with_least_weights(np.outer(shares, np.select([_POWERS == 0, _POWERS == 1], [3, 1]))))

    @classmethod
    def fitted(cls, flows: Sequence[Flow], x: Floats) -> Self:
        """Mix the flows with the weights that suit these draws."""
        return cls.of(flows, fitted_weights(np.array([component_logs(f, x, spreads_for(f.d)) for f in flows])))

    @property
    def d(self) -> int:
        return self.flows[0].d

    def flow_logs(self, x: Floats) -> Floats:
        """Return the logarithm of each flow's part of the density, in shape (flow, row)."""
        pairs = zip(self.flows, np.log(self.weights), strict=True)
        return np.array([log_sum(component_logs(flow, x, self.spreads) + logs[:, None]) for flow, logs in pairs])

    def log_density(self, x: Floats) -> Floats:
        return log_sum(self.flow_logs(x))

    def draw(self, rng: Generator, n: int) -> Floats:
        flows, spreads = np.divmod(rng.choice(self.weights.size, n, p=self.weights.ravel()), len(self.spreads))
        x = rng.standard_normal((n, self.d)) * self.spreads[spreads, None]
        for number, flow in enumerate(self.flows):
            x[flows == number] = flow.from_normal(x[flows == number])
        return np.asarray(x)

    def to_stored(self) -> dict[str, Any]:
        return {
            "flows": [[_layer_to_stored(layer) for layer in flow.layers] for flow in self.flows],
            "walks": [_layer_to_stored(walk) for walk in self.walks],
            "weights": self.weights,
            "spreads": self.spreads,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        flows = tuple(Flow(*map(_layer_from_stored, layers)) for layers in stored["flows"])
        return cls(flows, tuple(map(_layer_from_stored, stored["walks"])), stored["weights"], stored["spreads"])
