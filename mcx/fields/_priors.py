"""Samplers of a field of mean zero on a grid, as linear maps of independent normals, and the ways to combine them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

# ``normals(k)`` gives the next k standard normals, in an array that may be overwritten.
Normals: TypeAlias = Callable[[int], Floats]


class Prior:
    """A sampler that takes `inputs` normals for each draw, all of one draw's before any of the next one's."""

    inputs: int

    def fields(self, count: int, normals: Normals) -> Floats:
        """Return `count` draws."""
        raise NotImplementedError

    def by_variance(self) -> Prior:
        """Return a sampler of the same field that has the most of its variance in its first inputs."""
        return self


def read_from(z: Floats) -> Normals:
    """Give out the normals of an array, row by row, and leave the array as it is."""
    stream, used = z.reshape(-1), 0

    def normals(k: int) -> Floats:
        nonlocal used
        used += k
        return stream[used - k : used].copy()

    return normals


def shared_out(count: int, normals: Normals, widths: Sequence[int]) -> Iterator[Normals]:
    """Give each of several samplers its part of every draw's normals. Each must finish before the next starts."""
    if count == 1:  # The normals of a large grid are then never held all at once.
        return itertools.repeat(normals, len(widths))
    z = normals(count * sum(widths)).reshape(count, -1)
    return map(read_from, np.split(z, np.cumsum(widths[:-1], dtype=int), axis=1))


class WhiteNoise(Prior):
    def __init__(self, variance: float, shape: tuple[int, ...]) -> None:
        self._deviation, self._shape, self.inputs = math.sqrt(variance), shape, math.prod(shape)

    def fields(self, count: int, normals: Normals) -> Floats:
        return self._deviation * normals(count * self.inputs).reshape(count, *self._shape)


class Superposition(Prior):
    """The sum of independent fields."""

    def __init__(self, parts: Sequence[Prior]) -> None:
        self._parts, self.inputs = parts, sum(part.inputs for part in parts)

    def fields(self, count: int, normals: Normals) -> Floats:
        streams = shared_out(count, normals, [part.inputs for part in self._parts])
        return np.asarray(sum(part.fields(count, own) for part, own in zip(self._parts, streams, strict=True)))

    def by_variance(self) -> Prior:
        return Superposition([part.by_variance() for part in self._parts])


class Reordered(Prior):
    """A sampler whose input k goes where another takes its input ``order[k]``."""

    def __init__(self, prior: Prior, order: NDArray[np.intp]) -> None:
        self._prior, self._sources, self.inputs = prior, np.argsort(order), prior.inputs

    def fields(self, count: int, normals: Normals) -> Floats:
        return self._prior.fields(
            count, read_from(normals(count * self.inputs).reshape(count, -1).take(self._sources, 1))
        )
