"""Shrink noisy estimates toward what was believed before, as far as noise explains the difference (James and Stein)."""

import numpy as np

from mcx._util.types import Floats


def signal_share(seen: float, noise: float) -> float:
    """Return the share of a sum of squares that noise does not explain."""
    return 1 - noise / seen if seen > noise else 0.0


def shrunk(estimates: Floats, noise: float) -> Floats:
    """Shrink estimates toward 0. `noise` is the sum of squares that they would have if they were pure noise."""
    return estimates * signal_share(float(np.square(estimates).sum()), noise)


def shrunk_moments(mean: Floats, covariance: Floats, size: float) -> tuple[Floats, Floats]:
    """Shrink the moments of `size` effective draws toward those of a centred normal with equal variances."""
    d, deviations = len(mean), np.sqrt(covariance.diagonal())
    mean = deviations * shrunk(mean / deviations, max(d - 2, 0) / size)
    correlation = np.eye(d) + shrunk(covariance / deviations / deviations[:, None] - np.eye(d), d * (d - 1) / size)
    logs = np.log(deviations)
    deviations = np.exp(logs.mean() + shrunk(logs - logs.mean(), (d - 1) / (2 * size)))
    return mean, (correlation + 1e-10 * np.eye(d)) * deviations * deviations[:, None]
