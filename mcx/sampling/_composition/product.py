"""The joint distribution of independent components."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.labels import names_of
from mcx._util.types import Floats
from mcx.sampling._sampler import Sampler, Transform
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


def _block(parts: list[Sampler], n: float) -> Transform:
    """Return the transform of one multivariate component, or of univariate ones that one call can serve."""
    if forms := [part._standard_form for part in parts if part._standard_form]:
        quantile, (locs, scales) = forms[0][0], np.array([form[1:] for form in forms]).T.copy()
        return (lambda u: locs + scales * quantile(u)) if locs.any() or (scales != 1).any() else quantile
    one, width = parts[0]._transform(n * len(parts)), len(parts) * math.prod(parts[0]._event_shape)
    return lambda u: one(u.reshape(len(u) * len(parts), parts[0]._inputs)).reshape(len(u), width)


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
        """Transform together the components that are equal, or that differ only in location and scale."""
        inputs, groups = _slices(part._inputs for part in self._parts), dict[Hashable, list[int]]()
        for k, part in enumerate(self._parts):
            key = part._standard_form[0] if part._standard_form else (id(part), k if part._event_shape else None)
            groups.setdefault(key, []).append(k)
        blocks = [
            (_block([self._parts[k] for k in group], n), _union(inputs, group), _union(self._columns, group))
            for group in groups.values()
        ]

        def transform(u: Floats) -> NDArray[Any]:
            if len(blocks) == 1:
                return blocks[0][0](u).astype(self._dtype, copy=False)
            out = self._empty(len(u))
            for block, own, columns in blocks:
                out[:, columns] = block(u[:, own])
            return out

        return transform

    @functools.cached_property
    def _alike(self) -> list[tuple[Sampler, NDArray[np.intp], NDArray[np.intp]]]:
        """Each distribution that the list holds, with the inputs and the columns of all the places that hold it."""
        groups = dict[int, tuple[Sampler, list[int], list[int]]]()
        inputs = _slices(part._inputs for part in self._parts)
        for part, own, columns in zip(self._parts, inputs, self._columns, strict=True):
            group = groups.setdefault(id(part), (part, [], []))
            group[1].extend(range(own.start, own.stop))
            group[2].extend(range(columns.start, columns.stop))
        return [(part, np.array(own, np.intp), np.array(columns, np.intp)) for part, own, columns in groups.values()]

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        # A distribution that is repeated gets one call, and so makes one table.
        out = self._empty(len(z))
        for part, own, columns in self._alike:
            count = len(z) * len(columns) // math.prod(part._event_shape)
            x = part._from_scores(z.take(own, axis=1).reshape(count, part._inputs)).reshape(len(z), len(columns))
            out[:, columns if len(self._alike) > 1 else slice(None)] = x
        return out

    def _log_density(self, x: NDArray[Any]) -> Floats:
        pairs = zip(self._parts, self._columns, strict=True)
        logs: Floats = np.sum(
            [part._log_density(x[:, own].reshape(len(x), *part._event_shape)) for part, own in pairs], 0
        )
        return logs
