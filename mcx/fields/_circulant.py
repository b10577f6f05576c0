"""Circulant embedding: exact draws of a stationary field on a regular grid, as one corner of a periodic field.

The method is that of Wood and Chan (1994) and of Dietrich and Newsam (1997). The periodic grid is called the torus
here. Its covariance matrix is circulant, so the FFT gives the eigenvalues, and the embedding is valid if none is
negative.

Lags that do not occur in the user's grid may be given any covariance. Blending them smoothly around the torus, after
Bachmayr, Graham, Nguyen and Scheichl (2020), leaves no kink, and so usually needs less padding than the plain
embedding. Each padded size is tried both ways.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._points import spacing
from mcx.fields._priors import Normals, Prior, Reordered
from mcx.fields._rounding import NEGLIGIBLE, is_rounding_error

_COVARIANCE_TOLERANCE = (
    1e-12  # Dropping negative eigenvalues may change any covariance by at most this fraction of the variance.
)
_GROWTH = 1.25  # Each attempt lengthens an axis by this factor, which trades more attempts against needless padding.
_BLOCK = 1 << 16  # So many values are processed at a time, to keep the temporary arrays small.
_ALWAYS_TRIED = 2**20  # Every torus of up to so many nodes is tried, since together they take about a second.
# The search has stalled if the best error of this many attempts, which is three sizes, is above this fraction of the
# best of as many before them.
_STALL_ATTEMPTS, _STALL_RATIO = 6, 0.9


def _half_period(least: float) -> int:
    """Return half the period of an axis of the torus: the least length from `least` up for which the FFT is fast."""
    return int(fft.next_fast_len(math.ceil(least), real=True))


def _window(n: int, half: int, blend: bool) -> Floats:
    """Return the weight of each lag from 0 up, for an axis of n nodes on a torus whose period is ``2 * half``.

    The lags j and ``2 * half - j`` fall on the same node, so their weights add to 1. With `blend`, the weights fall
    smoothly from 1 to 0 across the padding.
    """
    if n == 1:
        return np.ones(1)
    if not blend:
        return np.append(np.ones(half), 0.5)
    t = (np.arange(n, 2 * half - n + 1) - half) / (half - n + 1)
    # The factor 3 sets the steepness, which trades a gentle slope in the middle against flatness at the two ends.
    return np.concatenate([np.ones(n), special.expit(-3 * t / (1 - t * t))])


def _wrapped(values: Floats, window: Floats, half: int, is_even: bool) -> Floats:
    """Weight the covariances along the first axis by the window, and sum those that fall on the same node of the torus.

    If the covariance is even in each coordinate, only the first half of the period is returned.
    """
    max_lag, weights = len(window) - 1, window.reshape(-1, *[1] * (values.ndim - 1))
    if max_lag == 0:
        return values
    if is_even:
        out = values[: half + 1] * weights[: half + 1]
        out[2 * half - max_lag :] += (values[half:] * weights[half:])[::-1]
        return out
    out = np.zeros((2 * half, *values.shape[1:]))
    out[: max_lag + 1] = values[max_lag:] * weights
    out[-max_lag:] += values[:max_lag] * weights[:0:-1]
    return out


class Embedding(Prior):
    """A valid circulant embedding of a grid of this shape.

    `roots` holds the square root of each eigenvalue of the torus divided by the number of its nodes.
    """

    def __init__(self, roots: Floats, shape: tuple[int, ...]) -> None:
        self.roots, self._shape, self.inputs = roots, shape, roots.size

    def fields(self, count: int, normals: Normals) -> Floats:
        """Return `count` draws, by the Hartley transform, which takes one real normal for each node of the torus."""
        *outer, m = self.roots.shape
        roots, n = self.roots.reshape(-1, m), self._shape[-1]
        spectrum = np.empty((count, len(roots), n), np.complex128)
        draws, rows = max(_BLOCK // roots.size, 1), max(_BLOCK // m, 1)
        for draw in range(0, count, draws):
            for row in range(0, len(roots), rows):
                part = spectrum[draw : draw + draws, row : row + rows]
                z = normals(part.size // n * m).reshape(len(part), -1, m)
                z *= roots[row : row + rows]
                part[...] = fft.rfft(z)[..., :n]
        spectrum = spectrum.reshape(count, *outer, n)
        for axis in range(len(outer), 0, -1):
            spectrum = fft.fft(spectrum, axis=axis, overwrite_x=True)[
                (slice(None),) * axis + (slice(self._shape[axis - 1]),)
            ]
        return np.asarray(spectrum.real + spectrum.imag)

    def by_variance(self) -> Prior:
        # Single precision makes ties of the eigenvalues that are equal but for rounding, which differs between
        # machines.
        return Reordered(self, np.argsort(-np.float32(self.roots / self.roots.max()), axis=None, kind="stable"))


class _Search:
    """The state of the search for a valid embedding: the current size of the torus, and how far it is from valid.

    A built-in covariance is even in each coordinate separately, so a cosine transform of half of each axis gives its
    eigenvalues. A user's covariance may be rotated, and needs the full FFT.
    """

    def __init__(self, covariance: Covariance, axes: Sequence[Floats]) -> None:
        self._covariance, self._is_even = covariance, covariance._is_even
        self._shape, self._steps = tuple(map(len, axes)), [spacing(axis) for axis in axes]
        self._variance = covariance._on_lags([np.zeros(1)] * len(axes)).item()
        if not self._variance > 0:
            raise ValueError(f"covariance must be positive at the lag 0, not {self._variance}")
        self._long_axes = [axis for axis, n in enumerate(self._shape) if n > 1]  # An axis of one node is not embedded.
        self.half_periods = [_half_period(n) for n in self._shape]
        self.error_bound = (
            math.inf
        )  # a bound on the relative error from dropping the last attempt's negative eigenvalues

    @property
    def size(self) -> int:
        return math.prod(2 * half for n, half in zip(self._shape, self.half_periods, strict=True) if n > 1)

    def _correlations(self, lags: list[Floats]) -> Floats:
        values = self._covariance._on_many_lags(lags)
        values /= self._variance
        if not self._is_even:
            self._check_correlations(values, lags)
        return values

    def _check_correlations(self, values: Floats, lags: list[Floats]) -> None:
        """Refuse a user's covariance that is not even, or is greater in size at some lag than at 0.

        An odd part that is only rounding error does no harm, since the eigenvalues are those of the even part.
        """
        asymmetries = np.abs(values - np.flip(values))
        worst = np.unravel_index(asymmetries.argmax(), asymmetries.shape)
        lag = np.array([axis[index] for axis, index in zip(lags, worst, strict=True)]).squeeze()
        if asymmetries[worst] > NEGLIGIBLE and not is_rounding_error(
            self._covariance, lag, 0 * lag, asymmetries[worst]
        ):
            raise ValueError("covariance is not symmetric: its function differs at the lags h and -h")
        if np.abs(values).max() > 1 + NEGLIGIBLE:
            raise ValueError("covariance is indefinite: it is greater in size at some lag than at 0")

    def _eigenvalues(self, windows: list[Floats]) -> Floats:
        """Return the torus's eigenvalues over the variance, with the lags along each axis weighted by its window."""
        values = self._correlations(
            [
                h * np.arange(0 if self._is_even else 1 - len(w), len(w), dtype=np.float64)
                for h, w in zip(self._steps, windows, strict=True)
            ]
        )
        for axis, (window, half) in enumerate(zip(windows, self.half_periods, strict=True)):
            values = _wrapped(values.swapaxes(0, axis), window, half, self._is_even).swapaxes(0, axis)
        if self._is_even:
            return np.asarray(fft.dctn(values, 1, axes=self._long_axes, overwrite_x=True))
        return np.asarray(fft.fftn(values).real)

    def least_mode_variance(self) -> float:
        """Return the least variance of a Fourier mode on the grid itself, as a fraction of the field's variance.

        Every embedding has an eigenvalue that is no greater, so a negative result rules them all out.
        """
        return float(self._eigenvalues([1 - np.arange(n) / n for n in self._shape]).min())

    def attempt(self, blend: bool) -> Embedding | None:
        """Return the embedding of the current size if it is valid, and otherwise None."""
        check_room(
            self.size * (3 if self._is_even else 8 * 2 ** len(self._shape)), "the embedding", "use a coarser grid"
        )
        values = self._eigenvalues(
            [_window(n, half, blend) for n, half in zip(self._shape, self.half_periods, strict=True)]
        )
        long_axes = self._long_axes
        # Each value of the cosine transform stands for at most 2**d equal eigenvalues.
        self.error_bound = -values[values < 0].sum() * (2 ** len(long_axes) if self._is_even else 1) / self.size
        if self.error_bound > _COVARIANCE_TOLERANCE:
            return None
        roots = np.sqrt(np.maximum(values, 0) / self.size) * math.sqrt(self._variance)
        for axis in long_axes if self._is_even else []:
            roots = np.asarray(roots.take(np.r_[: self.half_periods[axis], self.half_periods[axis] : 0 : -1], axis))
        return Embedding(np.ascontiguousarray(roots), self._shape)

    def _correlations_along(self, axis: int, fractions: Floats) -> Floats:
        """Return the correlations along one axis, at these fractions of half its period."""
        lags = [np.zeros(1)] * len(self._shape)
        lags[axis] = self._steps[axis] * self.half_periods[axis] * fractions
        return self._covariance._on_lags(lags).ravel() / self._variance

    def levels_off(self, max_size: int) -> bool:
        """Return whether the covariance makes three quarters of its change within a quarter of the largest period.

        An exponential covariance does so if the period is 4.4 correlation lengths. That is still too short to embed it
        in a plane, so the test errs towards continuing the search.
        """
        largest = copy.copy(self)
        while largest.size <= max_size:
            largest.grow()
        profiles = (largest._correlations_along(axis, np.linspace(0, 1, 65)) for axis in self._long_axes)
        return all(np.ptp(profile[32:]) <= np.ptp(profile) / 4 + _COVARIANCE_TOLERANCE for profile in profiles)

    def grow(self) -> None:
        """Lengthen the axes along which the most correlation remains at half the period."""
        remaining = np.full(len(self._shape), -1.0)
        for axis in self._long_axes:
            # Several lags in the last tenth are tried, since an oscillating covariance may cross 0 at any one.
            remaining[axis] = min(float(np.abs(self._correlations_along(axis, np.linspace(0.9, 1, 9))).max()), 1)
        # A rotated covariance may have a long range in a direction that no axis shows, so more of its axes grow.
        threshold = remaining.max() - min(remaining.max(), 1 - remaining.max()) * (0.8 if self._is_even else 1)
        self.half_periods = [
            _half_period(_GROWTH * half) if rest >= threshold else half
            for half, rest in zip(self.half_periods, remaining, strict=True)
        ]


def embedding(covariance: Covariance, axes: Sequence[Floats], max_size: int) -> Embedding | None:
    """Return the first valid embedding as the torus grows, or None if it would exceed `max_size` nodes."""
    search = _Search(covariance, axes)
    if found := search.attempt(False):
        return found
    if not covariance._is_builtin and search.least_mode_variance() < -_COVARIANCE_TOLERANCE * max_size:
        return None  # The covariance is indefinite on the grid itself, which no padding can mend.
    error_bounds: list[float] = []
    while search.size > 1:
        search.grow()
        if search.size > max_size:
            break
        for blend in (True, False):
            if found := search.attempt(blend):
                return found
            error_bounds.append(search.error_bound)
        # The large sizes take minutes. They are skipped if padding has stopped helping, and even the largest torus
        # would be too short for the covariance to decay.
        earlier, recent = error_bounds[-2 * _STALL_ATTEMPTS : -_STALL_ATTEMPTS], error_bounds[-_STALL_ATTEMPTS:]
        has_stalled = len(earlier) == _STALL_ATTEMPTS and min(recent) > _STALL_RATIO * min(earlier)
        if search.size > _ALWAYS_TRIED and has_stalled and not search.levels_off(max_size):
            break
    return None
