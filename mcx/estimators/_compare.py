"""Compare several methods on one problem."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mcx._generator import generator_from
from mcx._parallel.rollback import keys_or_nothing
from mcx._util.docstrings import documented
from mcx._util.pickling import Pickled
from mcx._util.types import Function, RngLike
from mcx.estimators._estimate import Estimate, rounded
from mcx.estimators._front import expect, integrate
from mcx.estimators._misplaced import is_distribution
from mcx.estimators._problem import METHODS_TAKING
from mcx.estimators._spaces import Drawn, distribution_from


class Comparison(Pickled, Mapping[str, Estimate]):
    """The result of `compare`: a read-only mapping from each label to its `Estimate`, which prints as a table.

    Parameters
    ----------
    estimates : mapping from str to Estimate
        The estimates of one quantity, by label. The first is the baseline of `efficiency`.

    Raises
    ------
    TypeError
        If `estimates` cannot be made into a dict.

    See Also
    --------
    mcx.plot.comparison : Plot a comparison.

    Examples
    --------
    For a monotone integrand, antithetic pairs remove most of the variance:

    >>> table = mcx.compare(np.exp, 0, 1, methods=["crude", "antithetic"], rng=1)
    >>> {label: round(variance, 2) for label, variance in table.variance_per_draw.items()}
    {'crude': 0.24, 'antithetic': 0.01}
    >>> table.efficiency["crude"]
    1.0
    """

    __module__ = "mcx.estimators"  # the name that pickles hold
    _PICKLE_VERSION = 1
    __slots__ = ("_estimates",)

    def __init__(self, estimates: Mapping[str, Estimate]) -> None:
        self._estimates = dict(estimates)

    def __getitem__(self, label: str) -> Estimate:
        return self._estimates[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def variance_per_draw(self) -> dict[str, float]:
        """Each method's ``n * stderr**2``, by label. For a vector, it is summed over the values."""
        return {label: float(np.sum(estimate.variance_per_draw)) for label, estimate in self.items()}

    @property
    def efficiency(self) -> dict[str, float]:
        """How many times sooner than the first method each one reaches the same error, by label.

        It is ``1 / (stderr**2 * seconds)`` relative to the first method's, so it varies with the timing of the run.
        """
        costs = [math.hypot(*np.ravel(estimate.stderr)) * math.sqrt(estimate.seconds) for estimate in self.values()]
        with np.errstate(all="ignore"):
            ratios = np.where(np.equal(costs, costs[0]), 1, np.divide(costs[0], costs) ** 2)
        return dict(zip(self, ratios.tolist(), strict=True))

    def __repr__(self) -> str:
        variances, efficiencies = self.variance_per_draw, self.efficiency
        rows = [("", "estimate", "n", "variance per draw", "seconds", "efficiency")]
        for label, estimate in self.items():
            shown = rounded(np.ravel(estimate.value)[0], np.ravel(estimate.stderr)[0]) + ", ..." * (
                np.size(estimate.value) > 1
            )
            figures = f"{variances[label]:.4g}", f"{estimate.seconds:.3g}", f"{efficiencies[label]:.3g}"
            rows.append((label + " (not converged)" * (not estimate.converged), shown, str(estimate.n), *figures))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)

    def _pack(self) -> dict[str, Any]:
        return {"estimates": self._estimates}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._estimates = stored["estimates"]


def _entries(methods: Any, proposals: Any) -> dict[str, dict[str, Any]]:
    """Return the keyword arguments of each run, by its label."""
    if methods is None:
        methods = ["crude"] if proposals is not None else ["crude", "antithetic", "stratified", "lhs", "qmc", "lattice"]
    if isinstance(methods, Mapping) and all(isinstance(options, Mapping) for options in methods.values()):
        entries = {str(label): dict(options) for label, options in methods.items()}
    elif isinstance(methods, Sequence) and not isinstance(methods, str):
        entries = {str(method): {"method": method} for method in methods}
    else:
        raise TypeError("methods must be a list of names, or a dict from labels to dicts of options")
    if proposals is not None and not isinstance(proposals, Mapping):
        raise TypeError("proposals must be a dict from labels to distributions")
    for label, proposal in (proposals or {}).items():
        if str(label) in entries:
            raise ValueError(f"the label {label!r} is among both methods and proposals")
        entries[str(label)] = {"proposal": proposal}
    if not entries:
        raise ValueError("methods and proposals are both empty")
    return entries


@documented
def compare(
    function: Function,
    /,
    *problem: Any,
    methods: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    proposals: Mapping[str, Any] | None = None,
    rng: RngLike = None,
    **options: Any,
) -> Comparison:
    """Run several methods or proposals on one problem, and tabulate their variance, time and efficiency.

    Parameters
    ----------
    function : function
        The integrand, as for `integrate`, or the function to average, as for `expect`.
    *problem
        Either the limits ``a, b`` of an integral, or the distribution of an expectation.
    methods : list of str, or dict from labels to dicts of options, optional
        The methods to run. A dict gives each run its own keyword arguments. The default is "crude", "antithetic",
        "stratified", "lhs", "qmc" and "lattice". It is "crude" alone if there are `proposals`, or if the distribution
        is not a transform of uniforms.
    proposals : dict from labels to distributions, optional
        Each adds a run of importance sampling from that distribution.
    {rng}
    **options
        Keyword arguments of `integrate` or `expect`, such as `n`. Each goes to every method that takes it.

    Returns
    -------
    Comparison
        A mapping from each label to its `Estimate`. Print it to see the table.

    Raises
    ------
    TypeError
        If the problem is neither two limits nor a distribution, or `methods` or `proposals` has the wrong type.
    ValueError
        If there is nothing to run, a label is used twice, or one of the runs refuses its arguments.

    Warns
    -----
    RuntimeWarning
        If a run's standard error cannot be trusted. The table marks that run as not converged.

    See Also
    --------
    integrate : One estimate of an integral.
    expect : One estimate of an expectation.

    Examples
    --------
    A proposal that is shaped like this tail has a variance per draw of about 0.01:

    >>> from scipy import stats
    >>> tail = lambda x: x**2 * np.exp(-x)
    >>> table = mcx.compare(tail, 5, np.inf, proposals={"shifted": stats.expon(5)}, n=10**4, rng=1)
    >>> list(table), round(table["shifted"].variance_per_draw, 2)
    (['crude', 'shifted'], 0.01)
    """
    if len(problem) > 2 or not (problem or "logpdf" in options):
        raise TypeError("after the function, give either the limits a and b, or a distribution; and the rest by name")
    estimator: Any = integrate if len(problem) == 2 else expect
    if len(problem) == 2 and is_distribution(problem[0]):
        raise TypeError("after a distribution, give n by name, and methods too; independent distributions go in a list")
    if len(problem) == 1 and isinstance(problem[0], list | tuple) and not is_distribution(problem[0]):
        raise TypeError("give the limits as two arguments: a holds all the lower limits and b all the upper ones")
    if methods is None and len(problem) == 1:
        try:
            Drawn("distribution", distribution_from("distribution", problem[0])).check_uniforms("")
        except TypeError:
            methods = ["crude"]
    entries, generator, estimates = _entries(methods, proposals), generator_from(rng), {}
    with keys_or_nothing(generator, options.get("executor"), len(entries)):
        for label, own in entries.items():
            method = own.get("method", options.get("method", "crude"))
            shared = {name: value for name, value in options.items() if method in METHODS_TAKING.get(name, [method])}
            estimates[label] = estimator(function, *problem, rng=generator, **{**shared, **own})
    return Comparison(estimates)
