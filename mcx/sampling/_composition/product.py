"""The joint distribution of independent components."""

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util.labels import names_of
from mcx._util.types import Floats
from mcx.sampling._sampler import Sampler, Transform, uniforms_of
from mcx.sampling._scipy.adapters import as_sampler
from mcx.sampling._scipy.frozen import identity_of


def _slices(widths: Iterable[int]) -> list[slice]:
    """Return consecutive slices of these widths, starting at 0."""
    return [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(widths, initial=0))]


def _union(slices: list[slice], chosen: list[int]) -> slice | NDArray[np.intp]:
    """Return an index for the chosen slices. If there are several, each has one element."""
    if chosen[-1] - chosen[0] == len(chosen) - 1:
        return slice(slices[chosen[0]].start, slices[chosen[-1]].stop)
    return np.array([slices[k].start for k in chosen])


def _for_one_call(parts: list[Sampler], one: Transform) -> Transform:
    """Extend the first component's transform to all: to one multivariate, or to univariate ones of one family."""
    if forms := [part._standard_form for part in parts if part._standard_form]:
        locs, scales = np.array([form[1:] for form in forms]).T.copy()
        return (lambda u: locs + scales * one(u)) if locs.any() or (scales != 1).any() else one
    width = len(parts) * math.prod(parts[0]._event_shape)
    return lambda u: one(u.reshape(len(u) * len(parts), parts[0]._inputs)).reshape(len(u), width)


def _of_scores(part: Sampler) -> Transform:
    """Return a component's transform of normal scores; for one with a standard form, that of the form."""
    if part._standard_form is None:
        return part._from_scores
    quantile = part._standard_form[0]
    return np.positive if quantile is gaussian.quantile else lambda z: quantile(uniforms_of(z))


class Product(Sampler):
    """The sampler behind a user's list of independent distributions. A multivariate one fills several columns."""

    def __init__(self, name: str, distributions: Any) -> None:
        is_sequence = isinstance(distributions, Iterable) and not isinstance(distributions, str | Mapping | set)
        if not is_sequence or not (listed := list(distributions)):
            raise TypeError(f"{name} must be a list of distributions that is not empty, not {distributions!r}")
        self._parts, known = list[Sampler](), dict[Hashable, Sampler]()
        for k, given in enumerate(listed):  # Equal distributions share a sampler, with its checks and its table.
            key = id(given) if id(given) in known else identity_of(given)
            known[key] = known[id(given)] = part = known.get(key) or as_sampler(f"{name}[{k}]", given)
            if part._dtype.kind not in "biuf":
                raise ValueError(f"{name}[{k}] must be a distribution of numbers")
            self._parts.append(part)
        self._columns = _slices(math.prod(part._event_shape) for part in self._parts)
        self._event_shape, self._arguments = (self._columns[-1].stop,), {name: listed}
        self._coordinates = names_of(distributions) if self._event_shape == (len(listed),) else None
        self._discrete = all(part._discrete for part in self._parts)
        self._has_atoms = any(part._has_atoms for part in self._parts)

    def _joined(self, n: int, pieces: Iterable[NDArray[Any]]) -> NDArray[Any]:
        out = self._empty(n)
        for columns, piece in zip(self._columns, pieces, strict=True):
            out[:, columns] = piece.reshape(n, columns.stop - columns.start)
        return out

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._joined(n, (part._draw(rng, n) for part in self._parts))

    @property
    def _inputs(self) -> int:
        return sum(part._inputs for part in self._parts)

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        pairs = zip(self._parts, _slices(part._inputs for part in self._parts), strict=True)
        return self._joined(len(u), (part._from_uniforms(u[:, own]) for part, own in pairs))

    def _transform(self, n: float) -> Transform:
        return self._in_blocks(
            lambda part, count: part._standard_form[0] if part._standard_form else part._transform(n * count)
        )

    def _by_variance(self) -> Sampler:
        return Product("parts", [part._by_variance() for part in self._parts])

    def _in_blocks(self, transform_of: Callable[[Sampler, int], Transform]) -> Transform:
        """Transform together the components that are equal, or that differ only in location and scale.

        `transform_of` takes the first component of such a block, and the number of them.
        """
        inputs, groups = _slices(part._inputs for part in self._parts), dict[Hashable, list[int]]()
        for k, part in enumerate(self._parts):
            key = part._standard_form[0] if part._standard_form else (id(part), k if part._event_shape else None)
            groups.setdefault(key, []).append(k)
        blocks = []
        for group in groups.values():
            parts = [self._parts[k] for k in group]
            block = _for_one_call(parts, transform_of(parts[0], len(parts)))
            blocks.append((block, _union(inputs, group), _union(self._columns, group)))

        def transform(u: Floats) -> NDArray[Any]:
            if len(blocks) == 1:
                return blocks[0][0](u).astype(self._dtype, copy=False)
            out = self._empty(len(u))
            for block, own, columns in blocks:
                out[:, columns] = block(u[:, own])
            return out

        return transform

    @functools.cached_property
    def _score_transform(self) -> Transform:
        return self._in_blocks(lambda part, count: _of_scores(part))

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        return self._score_transform(z)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        pairs = zip(self._parts, self._columns, strict=True)
        logs: Floats = np.sum(
            [part._log_density(x[:, own].reshape(len(x), *part._event_shape)) for part, own in pairs], 0
        )
        return logs
