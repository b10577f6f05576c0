"""Multivariate distributions that are drawn one component at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback, point
from mcx._util.signatures import takes
from mcx._util.types import Floats
from mcx.multivariate._mapped import Mapped
from mcx.sampling._composition.product import Product
from mcx.sampling._random_callback import RandomCallback
from mcx.sampling._sampler import Sampler, is_one_distribution
from mcx.sampling._scipy.adapters import as_univariate, check_first
from mcx.sampling._scipy.circular import on_one_turn
from mcx.sampling._scipy.consistency import Role

_ROWS_CHECKED = 16  # Only a few rows are checked, since SciPy finds some quantiles by a search, at a millisecond each.
_ROWS_PER_BATCH = 2**16  # This trades the fixed cost of each call of a conditional against temporary memory.


class Independent(Product, Mapped):
    """The joint distribution of independent components.

    Wherever an estimator takes a distribution, a plain list of distributions means the same as this class.

    Parameters
    ----------
    marginals : list of distributions
        The mcx samplers or SciPy distributions of the components, in order. A multivariate one contributes several
        adjacent components. The index of a pandas Series names the components.

    Raises
    ------
    TypeError
        If `marginals` is not a list of distributions, or is empty.
    ValueError
        If a marginal draws something other than numbers.

    See Also
    --------
    Sequential : Components that depend on the earlier ones.
    mcx.copulas.Joint : The same marginals, made dependent by a copula.

    Notes
    -----
    The density is the product of the marginal densities::

        f(x) = f_1(x_1) * ... * f_d(x_d)

    `sample` draws each marginal by that marginal's own algorithm. `from_uniforms` gives each marginal its share of the
    uniforms, which for a univariate one is the inverse transform. The draws are floats, even if a marginal is discrete.

    Examples
    --------
    An exponential variable and a bivariate normal vector make three components:

    >>> from scipy import stats
    >>> inputs = mcx.multivariate.Independent([stats.expon(), mcx.multivariate.Normal(0, np.eye(2))])
    >>> inputs.sample(1000, rng=1).shape
    (1000, 3)

    These uniforms select the medians of the first two, and the 97.5% quantile of the third:

    >>> inputs.from_uniforms([0.5, 0.5, 0.975]).round(2)
    array([0.69, 0.  , 1.96])
    """

    __module__ = "mcx.multivariate"

    def __init__(self, marginals: Iterable[Any]) -> None:
        super().__init__("marginals", marginals)


# What an error message calls each use of a conditional distribution.
_USES: dict[Role, str] = {"draws": "draws", "ppf": "map from uniforms", "density": "density"}


class Sequential(Mapped):
    """A joint distribution that is given by the conditional distribution of each component, given those before it.

    This is the natural form of a hierarchical model or a Bayesian network.

    Parameters
    ----------
    conditionals : list
        One entry for each component, in one of three forms. Below, ``x`` has shape (n, k) and holds the k earlier
        components of n draws.

        - A univariate distribution, for a component that does not depend on the earlier ones.
        - A function of ``x`` that returns a SciPy distribution, whose parameters are numbers or have shape (n,).
        - A function of ``(x, rng)`` that returns n draws. With an entry of this form, the joint distribution has
          neither a density nor `from_uniforms`.

    Raises
    ------
    TypeError
        If `conditionals` is empty, or an entry is neither a distribution nor a function.
    ValueError
        If an entry is a multivariate distribution. A function is checked when it is first used: the method that calls
        it raises if it gives the wrong shape, invalid parameters or values that are not finite.

    See Also
    --------
    Independent : Components that do not depend on each other.
    mcx.mcmc.Gibbs : Sampling from the full conditionals, each given all the other components.

    Notes
    -----
    The density follows from the chain rule::

        f(x) = f(x_1) * f(x_2 | x_1) * ... * f(x_d | x_1, ..., x_(d-1))

    `sample` uses ancestral sampling: it draws the components in order, for a whole batch at a time. `from_uniforms`
    applies each conditional quantile function in turn, which is the inverse of the Rosenblatt transform [1]_.

    References
    ----------
    .. [1] M. Rosenblatt, "Remarks on a multivariate transformation", Annals of Mathematical Statistics 23, 1952.

    Examples
    --------
    The first component is exponential, and its exponential is the shape of a gamma-distributed second component:

    >>> from scipy import stats
    >>> model = mcx.multivariate.Sequential([stats.expon(scale=0.5), lambda x: stats.gamma(np.exp(x[:, 0]))])
    >>> model.sample(10, rng=1).shape
    (10, 2)

    The joint density at (0, 1) is the product of the two densities, 2 and ``exp(-1)``:

    >>> print(model.pdf([0, 1]).round(4))
    0.7358
    """

    __module__ = "mcx.multivariate"

    def __init__(self, conditionals: Iterable[Any]) -> None:
        if not isinstance(conditionals, Iterable) or not (listed := list(conditionals)):
            raise TypeError(f"conditionals must be a list that is not empty, not {conditionals!r}")
        self._conditionals: list[Any] = [
            entry if callable(entry) and not is_one_distribution(entry) else as_univariate(f"conditionals[{k}]", entry)
            for k, entry in enumerate(listed)
        ]
        self._draws_directly = [not isinstance(entry, Sampler) and not takes(entry, 1) for entry in self._conditionals]
        self._needs_row_check = {k for k, entry in enumerate(self._conditionals) if not isinstance(entry, Sampler)}
        for k in np.flatnonzero(self._draws_directly).tolist():
            self._conditionals[k] = RandomCallback(f"conditionals[{k}]", self._conditionals[k])
        self._event_shape, self._arguments = (len(listed),), {"conditionals": listed}
        self._checked_roles = set[tuple[int, Role]]()

    def _conditional(self, k: int, x: Floats, role: Role) -> Any:
        """Return the distribution of component k given each row of x, after checking that it is fit for `role`.

        It is an mcx sampler, or a SciPy distribution whose parameters may have one entry for each row.
        """
        if self._draws_directly[k]:
            raise self._lacks(_USES[role], f"conditionals[{k}] draws by itself, and returns no distribution")
        distribution = (
            self._conditionals[k]
            if isinstance(self._conditionals[k], Sampler)
            else self._conditionals[k](x[:, :k].copy())
        )
        if not is_one_distribution(distribution):
            raise TypeError(f"conditionals[{k}] must return a distribution; to return draws, let it take (x, rng)")
        if isinstance(distribution, Sampler) or hasattr(distribution, "_as_sampler"):
            return as_univariate(f"conditionals[{k}]", distribution)
        ends = np.asarray(distribution.support()[0] if hasattr(distribution, "support") else [[]], np.float64)
        if ends.shape not in ((), (len(x),)):
            raise ValueError(
                f"conditionals[{k}] must return a univariate distribution, with parameters of shape ({len(x)},)"
            )
        if np.isnan(ends).any():
            raise ValueError(f"conditionals[{k}] has invalid parameters at x = {point(x[np.isnan(ends).argmax(), :k])}")
        if k in self._needs_row_check and k > 0 and len(x) > 1:
            self._check_rows(k, x[:_ROWS_CHECKED, :k])
            self._needs_row_check.discard(k)
        distribution = on_one_turn(distribution)
        if (k, role) not in self._checked_roles:
            check_first(f"conditionals[{k}]", distribution, role)
            self._checked_roles.add((k, role))
        return distribution

    def _check_rows(self, k: int, x: Floats) -> None:
        """Check that the conditional distribution for each row depends on that row alone.

        A parameter that was summed over all the rows by mistake is a scalar, which is a valid shape. So the check is
        made on two quantiles of each row's distribution.
        """

        def quantiles(rows: Floats) -> Floats:
            distribution = self._conditionals[k](rows)
            # Two quantiles show a change of location or of scale. Neither is the median, which a scale may not move.
            return np.broadcast_to(
                (getattr(distribution, "ppf", None) or distribution.icdf)([[0.1], [0.8]]), (2, len(rows))
            ).T

        try:
            quantiles(x.copy())
        except Exception:  # It has no quantiles, or needs batches of one size.
            return
        Callback(f"conditionals[{k}]", quantiles).anything(x)

    def _store_component(self, k: int, x: Floats, given: Any) -> None:
        """Check the values that conditional k gave, and store them in column k of x."""
        values = real_array(f"the result of conditionals[{k}]", given)
        if values.shape not in ((len(x),), (len(x), 1)):
            raise ValueError(
                f"conditionals[{k}] must give one value for each of {len(x)} rows, not shape {values.shape}"
            )
        x[:, k] = values.reshape(len(x))
        if not (good := np.isfinite(x[:, k])).all():
            raise ValueError(f"conditionals[{k}] gave {x[good.argmin(), k]} at x = {point(x[good.argmin(), :k])}")

    def _draw_component(self, k: int, x: Floats, rng: Generator) -> Any:
        """Draw component k for each row of x, given the earlier columns."""
        if self._draws_directly[k]:
            return self._conditionals[k](x[:, :k], rng)
        distribution = self._conditional(k, x, "draws")
        if isinstance(distribution, Sampler):
            return distribution._draw(rng, len(x))
        if hasattr(distribution, "rvs"):
            return distribution.rvs(size=len(x), random_state=rng)
        return distribution.sample(() if np.ndim(distribution.support()[0]) else len(x), rng=rng)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        def batch(m: int) -> Floats:
            x = self._empty(m)
            for k in range(x.shape[1]):
                self._store_component(k, x, self._draw_component(k, x, rng))
            return x

        return self._in_batches(n, batch, _ROWS_PER_BATCH * len(self._conditionals))

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        """Apply each conditional quantile function in turn: the inverse Rosenblatt transform."""
        x = self._empty(len(u))
        for k in range(x.shape[1]):
            distribution = self._conditional(k, x, "ppf")
            with np.errstate(all="ignore"):
                self._store_component(k, x, (getattr(distribution, "ppf", None) or distribution.icdf)(u[:, k]))
        return x

    def _log_density(self, x: NDArray[Any]) -> Floats:
        """Sum the conditional log-densities. A conditional never sees a point whose density is already zero."""
        logs = np.zeros(len(x))
        for k in range(x.shape[1]):
            if not (possible := logs > -np.inf).any():
                break
            distribution, values = self._conditional(k, x[possible], "density"), x[possible, k]
            if isinstance(distribution, Sampler):
                logs[possible] += distribution._log_density(values)
            else:
                discrete = not hasattr(getattr(distribution, "dist", distribution), "logpdf") or "Discrete" in repr(
                    type(distribution).__mro__
                )
                with np.errstate(all="ignore"):
                    logs[possible] += (distribution.logpmf if discrete else distribution.logpdf)(values)
            if np.isnan(logs).any():
                raise ValueError(f"conditionals[{k}]'s density is NaN at x = {point(x[np.isnan(logs).argmax()])}")
        return logs
