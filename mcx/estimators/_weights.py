"""Arithmetic on importance weights, for the designs that learn."""

import numpy as np

from mcx._util.types import Floats


def effective_size(weights: Floats) -> float:
    """Return the effective sample size, (sum of w)**2 / (sum of w**2), at any scale. It is 0 if all the weights are."""
    greatest = weights.max(initial=0)
    return float((weights / greatest).sum() ** 2 / np.square(weights / greatest).sum()) if greatest > 0 else 0.0


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """Return the logarithm of the sum of exponentials, at a fraction of the cost of SciPy's."""
    greatest = logs.max(axis=axis, keepdims=True)
    # The floor keeps exp from its slow path for underflow.
    return np.asarray(greatest.squeeze(axis) + np.log(np.exp(np.maximum(logs - greatest, -100)).sum(axis=axis)))
