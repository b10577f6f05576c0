"""Finite mixtures, sampled by the composition method."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._native.discrete.alias import AliasTable
from mcx._native.sampling import batches
from mcx._util import checks
from mcx._util.labels import aligned, are_positions, labels_of, shown
from mcx._util.limits import MOST_PARTS, check_count
from mcx._util.missing import filled
from mcx._util.types import Floats
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._discrete.weights import probabilities
from mcx.sampling._inversion.floats import first_where
from mcx.sampling._sampler import Sampler, common_coordinates
from mcx.sampling._scipy.adapters import as_sampler


def _component(name: str, given: Any) -> Sampler:
    """Return a component as a sampler. A number stands for an atom at that value."""
    if isinstance(given, numbers.Real):
        checks.real(name, given)
        return DiscreteInversion([1], [given])
    return as_sampler(name, given)


class Mixture(Sampler):
    """A finite mixture: each draw picks a component by its weight, and then draws from that component.

    The cdf is the weighted mean of the components' cdfs, and so is the density where there is one.

    Parameters
    ----------
    components : sequence
        The components: SciPy distributions, mcx samplers, or numbers. A number is an atom, a value that is drawn with
        positive probability. All must draw values of the same shape.
    weights : sequence of floats, optional
        A weight for each component. They must not be negative, and need not sum to 1. By default they are equal. If
        both arguments are pandas Series, they are paired by label.

    Raises
    ------
    TypeError
        If `components` is not a sequence of distributions and numbers.
    ValueError
        If there is no component, the components draw values of different shapes, or the weights are negative, not
        finite, all 0, or not as many as the components.

    Warns
    -----
    RuntimeWarning
        If `weights` has labels but `components` has none, so that they are paired by position.

    See Also
    --------
    Alias : A mixture of single values only.

    Notes
    -----
    This is the composition method [1]_, with an alias table to pick the components. Discrete and continuous components
    may be mixed, but the result then has neither `pdf` nor `pmf`. `ppf` bisects the cdf, so it is much slower than
    `sample`.

    References
    ----------
    .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986.

    Examples
    --------
    Seven days in ten are dry, and on the others the rainfall is exponential. So the median rainfall is 0.

    >>> from scipy import stats
    >>> rain = mcx.sampling.Mixture([0, stats.expon(scale=5)], [0.7, 0.3])
    >>> round((rain.sample(10**6, rng=1) == 0).mean().item(), 2), float(rain.ppf(0.5))
    (0.7, 0.0)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _has_slow_ppf = True

    def __init__(self, components: Sequence[Any], weights: ArrayLike | None = None) -> None:
        if not np.iterable(components):
            raise TypeError(f"components must be a sequence, not {components!r}")
        if isinstance(components, Mapping | set | frozenset):
            raise TypeError(
                f"components must be a sequence, not a {type(components).__name__}: give their weights as weights="
            )
        given, names = list(components), labels_of(components)
        if not given:
            raise ValueError("components must not be empty")
        if names is None and (index := labels_of(weights)) is not None and not are_positions(index):
            checks.warn(
                f"weights has the labels {shown(index)}, which are ignored: it is paired with components by position. "
                "To pair them by label, give components as a Series too; by position, pass weights.to_numpy()"
            )
        weights = filled(aligned("weights", weights, "components", names), 0)
        shares = probabilities(np.ones(len(given)) if weights is None else weights)
        if len(shares) != len(given):
            raise ValueError(f"weights must be as many as the components, {len(given)}, not {len(shares)}")
        parts = [_component(f"components[{k}]", part) for k, part in enumerate(given)]
        if len({(part._event_shape, part._dtype.kind in "biuf") for part in parts}) > 1:
            raise ValueError("components must all draw values of one shape, and all or none of them numbers")
        self._coordinates = common_coordinates({f"components[{k}]": part for k, part in enumerate(parts)})
        self._arguments = {"components": given, "weights": None if weights is None else np.array(weights)}
        self._parts = [part for part, share in zip(parts, shares, strict=True) if share > 0]
        self._weights = shares[shares > 0]
        self._table = AliasTable(self._weights)

        self._event_shape, self._dtype = parts[0]._event_shape, np.result_type(*{part._dtype for part in self._parts})
        self._bounds = min(part._bounds[0] for part in self._parts), max(part._bounds[1] for part in self._parts)
        self._discrete = all(part._discrete for part in self._parts)
        self._has_atoms = not self._discrete and any(part._discrete or part._has_atoms for part in self._parts)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        def batch(count: int) -> NDArray[Any]:
            owners, out = self._table.draw(rng._source, count), self._empty(count)
            counts = np.bincount(owners, minlength=len(self._parts)).astype(np.int64)
            drawn = [self._parts[k]._draw(rng, int(counts[k])) for k in np.flatnonzero(counts)]
            batches.interleave(out, owners, np.concatenate(drawn, dtype=self._dtype), counts)
            return out

        # The batch grows with the number of components, so that each still gets long calls. The cap limits memory.
        return self._in_batches(n, batch, min(batches.BATCH * len(self._parts), 2**20))

    def _weighted_parts(self) -> Iterator[tuple[Sampler, float]]:
        """Return the components with their probabilities, unless there are too many to evaluate.

        A nested component that is used twice is also evaluated twice, so the limit counts every use.
        """
        check_count("the number of components at all levels", self._nesting.parts, MOST_PARTS, "merge equal ones")
        return zip(self._parts, self._weights, strict=True)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        total = np.full(len(x), -np.inf)
        for part, share in self._weighted_parts():
            total = np.logaddexp(total, part._log_density(x) + np.log(share))
        return total

    def _cdf(self, x: Floats) -> Floats:
        total = sum(share * part._cdf(x) for part, share in self._weighted_parts())
        return np.where(x >= self._bounds[1], 1, np.minimum(total, 1))

    def _below(self, x: Floats) -> Floats:
        total = sum(share * part._below(x) for part, share in self._weighted_parts())
        return np.where(x > self._bounds[1], 1, np.minimum(total, 1))

    def _ppf(self, q: Floats) -> NDArray[Any]:
        """Bisect the cdf. A mixture's quantile lies between the least and the greatest of its components' quantiles."""
        own = np.array([part._ppf(q) for part, _ in self._weighted_parts()], np.float64)
        return first_where(lambda x: self._cdf(x) >= q, own.min(axis=0), own.max(axis=0), len(q))

    def _atoms(self) -> NDArray[Any] | None:
        lists = [atoms for part, _ in self._weighted_parts() if (atoms := part._atoms()) is not None]
        if len(lists) < len(self._parts):
            return None
        joined = np.concatenate(lists)
        return (
            np.fromiter(dict.fromkeys(joined.tolist()), object) if joined.dtype == object else np.unique(joined, axis=0)
        )
