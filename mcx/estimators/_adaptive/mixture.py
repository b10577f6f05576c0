"""The learnt change of variables: a mixture of channels, each of which has its own share of the points."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcx._native.estimators import channels
from mcx._native.estimators.sobol import Sobol
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._adaptive.gaussians import Gaussian
from mcx.estimators._adaptive.grid import Grid
from mcx.estimators._adaptive.reflection import Reflection
from mcx.estimators._weights import log_sum


class Channel(NamedTuple):
    """Uniforms pass through the grid and then through the transform. A channel with neither leaves them as they are."""

    transform: Gaussian | Reflection | None = None
    grid: Grid | None = None
    share: float = 1.0  # Its points for each unit of a replicate's length. A power of two makes them a whole net.

    @property
    def is_plain(self) -> bool:
        return self.transform is None and self.grid is None

    def packed(self) -> dict[str, Any]:
        """Return the stored form, whose keys may not change."""
        return {
            "gaussian": self.transform.packed() if isinstance(self.transform, Gaussian) else None,
            "reflection": self.transform.normal if isinstance(self.transform, Reflection) else None,
            "grid": self.grid and (self.grid.knots, self.grid.densities, self.grid.cdf),
            "share": self.share,
        }

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Channel":
        reflection = None if stored["reflection"] is None else Reflection(stored["reflection"])
        transform = Gaussian.unpacked(stored["gaussian"]) if stored["gaussian"] else reflection
        return cls(transform, stored["grid"] and Grid(*stored["grid"]), stored["share"])


class Placed(NamedTuple):
    """Points of a mixture, those of its first channel first."""

    u: Floats
    log_density: Floats  # That of the whole mixture, on the unit cube.
    inner: list[Floats]  # For each channel, its points as they left its grid.


def nearest_power_of_two(size: float) -> int:
    return 1 << round(math.log2(max(size, 1)))


def shares_for(masses: Floats, least: Floats | float) -> list[float]:
    """Return shares for channels with these masses, such that each has about its `least` part of the points."""
    # The best allocation goes by the square root of a mass if errors fall as 1 / n, and by the mass for 1 / sqrt(n).
    wanted = masses**0.75
    wanted = np.maximum(wanted / wanted.sum(), least)
    return [1 / nearest_power_of_two(ratio) for ratio in wanted.max() / wanted]


class Mixture(NamedTuple):
    """Multi-channel importance sampling, by the balance heuristic of Veach and Guibas.

    A point's weight is 1 over the density of the whole mixture, whichever channel gave it.
    """

    chart: Chart
    channels: Sequence[Channel] = (Channel(),)

    @property
    def is_plain(self) -> bool:
        return len(self.channels) == 1 and self.channels[0].is_plain

    @property
    def fewest_points(self) -> int:
        return int(self.shortest * self.total)

    @property
    def shortest(self) -> int:
        """The least length of a replicate at which every channel has a point."""
        return round(1 / min(channel.share for channel in self.channels))

    @property
    def total(self) -> float:
        """The number of points for each unit of a replicate's length."""
        return sum(channel.share for channel in self.channels)

    def placed(self, seeds: Sequence[int], first: int, length: int) -> Placed:
        """Return a range of the points of the replicates with these seeds. Each channel has a scrambling of its own."""
        chart, inner, pieces = self.chart, [], []
        for k, (transform, grid, share) in enumerate(self.channels):
            start, end = int(first * share), int((first + length) * share)
            t = np.concatenate([Sobol(chart.dimension, seed ^ k).points(start, end - start) for seed in seeds])
            t, log_density = (t, np.zeros(len(t))) if grid is None else channels.warp(grid, t)
            inner.append(t)
            if isinstance(transform, Gaussian):
                x = channels.gaussian_points(transform.conditionals, chart.low, chart.high, t)
                pieces.append((chart.uniforms(x), x))
                continue
            u = chart.inside(t if transform is None else transform.applied(t))
            if len(self.channels) == 1:
                return Placed(u, log_density, inner)
            pieces.append((u, chart.coordinates(u)))
        u, x = map(np.concatenate, zip(*pieces, strict=True))
        return Placed(u, log_sum(self.log_parts(u, x)), inner)

    def log_parts(self, u: Floats, x: Floats) -> Floats:
        """Return a row for each channel, with the logarithm of its part of the density on the unit cube."""
        chart, total, logs = self.chart, self.total, np.zeros((len(self.channels), len(u)))
        log_jacobian = chart.log_jacobian(u, x)
        for row, (transform, grid, share) in zip(logs, self.channels, strict=True):
            if isinstance(transform, Gaussian):
                t = np.empty(u.shape)
                given = transform.conditionals, chart.low, chart.high, x, None if grid is None else t
                row += channels.gaussian_log_density(*given) - log_jacobian
            else:
                t = u if transform is None else transform.applied(u)
            if grid is not None:
                row += channels.grid_log_density(grid, t)
            row += math.log(share / total)
        return logs

    def packed(self) -> dict[str, Any]:
        return {"axes": self.chart.kinds, "channels": [channel.packed() for channel in self.channels]}

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Mixture":
        return cls(Chart(stored["axes"]), [*map(Channel.unpacked, stored["channels"])])
