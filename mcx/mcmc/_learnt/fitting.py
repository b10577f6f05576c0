"""Fit the proposal to the chains' draws. Among its possible forms, the one that best predicts held-out draws wins."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._native.mcmc.flows import Affine, Flow, Layer, Marginals
from mcx._util.types import Floats
from mcx.estimators._weights import log_sum
from mcx.mcmc._draws import Draws
from mcx.mcmc._learnt import layers
from mcx.mcmc._learnt.clusters import clusters, fewest_draws
from mcx.mcmc._learnt.mixture import Mixture, component_logs, fitted_weights, spreads_for
from mcx.mcmc._learnt.polishing import MOST_POLISHED, polished
from mcx.mcmc._learnt.regression import MOST_REGRESSED, regression
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._search.climb import Approximation

_MOST_SCORED = 1000  # held-out draws. They rank two forms to about 0.03 in the mean log-density.
# A form must gain this much in the mean log-density over each simpler one, since it costs every step time.
_MARGIN = 0.01
_MARGIN_FOR_CLUSTERS = 0.1
_LEAST_SKEWED_ESS = 60  # Fewer effective draws say nothing about skewness or tails.
_LEAST_FIT_ESS = 4.0


class Sample(NamedTuple):
    """Draws to fit to. Each chain's draws are consecutive."""

    x: Floats
    log_densities: Floats
    is_held_out: NDArray[np.bool_]  # It is true for whole chains, so that those draws are independent of the rest.
    ess: float

    @classmethod
    def of(cls, draws: Draws, ess: float) -> "Sample":
        """Hold out a quarter of the chains or, if there are under four, of each one's draws."""
        chains, places = len(draws.points), np.arange(draws.log_densities.size)
        quarters = places * (1 if chains >= 4 else 4) // draws.length
        return cls(draws.rows, draws.log_densities.ravel(), quarters % 4 == 3, max(ess, _LEAST_FIT_ESS))

    def where(self, kept: NDArray[np.bool_]) -> "Sample":
        ess = max(self.ess * float(kept.mean()), _LEAST_FIT_ESS)
        return Sample(self.x[kept], self.log_densities[kept], self.is_held_out[kept], ess)

    def is_new(self) -> NDArray[np.bool_]:
        """Return whether each draw differs from the one before."""
        return np.concatenate([[True], (self.x[1:] != self.x[:-1]).any(axis=1)])[: len(self.x)]

    def for_scoring(self) -> tuple[Floats, Floats]:
        """Return a bounded number of the draws that are fitted to, and of those that are held out."""
        fitted, held_out = self.x[~self.is_held_out], self.x[self.is_held_out]
        return fitted[:: 1 + len(fitted) // _MOST_SCORED], held_out[:: 1 + len(held_out) // _MOST_SCORED]


Form = Callable[[Floats, float], Sequence[Layer] | None]  # It fits layers to draws and their effective sample size.


def flow_of(approximation: Approximation) -> Flow:
    bounds, centre, axes, _ = approximation
    linear = Affine(centre, np.asarray(1 / axes if axes.ndim == 1 else np.linalg.inv(axes), np.float64), axes)
    return Flow(*[bounds.layer()] * (bounds.number > 0), linear)


def _then_marginals(first: Sequence[Layer], x: Floats, ess: float) -> list[Layer]:
    return [*first, layers.marginals(Flow(*first).to_normal(x)[0], ess)]


def _normal(x: Floats, ess: float) -> list[Layer]:
    return [layers.whitening(x, ess)]


def _normal_copula(x: Floats, ess: float) -> list[Layer]:
    """Skewed coordinates, which are correlated as normals are."""
    first = layers.marginals(x, ess)
    return [first, layers.whitening(first.to_normal(x)[0], ess)]


def _independent_factors(x: Floats, ess: float) -> list[Layer]:
    """A linear mixture of skewed, independent factors."""
    white = layers.whitening(x, 1e12)  # Any shrinking would leave correlations, which mislead the rotation.
    return _then_marginals([layers.composed(white, layers.rotation(white.to_normal(x)[0]))], x, ess)


def _hierarchical(x: Floats, ess: float) -> list[Layer] | None:
    """Coordinates whose means curve, or whose spreads vary, with a few others."""
    # A coordinate whose draws surround 0 is not shifted, so that the fit can find a funnel's axis exactly there.
    centre, *scales = layers.standardising(x).arrays
    standard = Affine(np.where(np.abs(centre) < 2 * scales[1], 0, centre), *scales)
    if (curved := regression(u := standard.to_normal(x)[0], ess)) is None:
        return None
    return _then_marginals([standard, curved, layers.whitening(curved.to_normal(u)[0], ess)], x, ess)


def _unbounded(bounds: Bounds, form: Form, x: Floats, ess: float) -> list[Layer] | None:
    rest = form(bounds.layer().to_normal(x)[0], ess)
    return None if rest is None else [bounds.layer(), *rest]


def _corrected(previous: Flow, is_skewed: bool, x: Floats, ess: float) -> list[Layer]:
    """The previous flow, with a cautious change. Each flow ends in an affine layer, and then perhaps in marginals."""
    *earlier, linear = previous.layers[: -1 if isinstance(previous.layers[-1], Marginals) else None]
    assert isinstance(linear, Affine)
    first = [*earlier, layers.composed(linear, layers.correction(Flow(*earlier, linear).to_normal(x)[0], ess))]
    return _then_marginals(first, x, ess) if is_skewed else first


def _forms(sample: Sample, previous: Flow, bounds: Bounds, is_quick: bool) -> Iterator[Form]:
    """Yield the forms that are worth a try, the simplest first."""
    d, is_skewed = sample.x.shape[1], sample.ess >= _LEAST_SKEWED_ESS and not is_quick
    near = bounds.around(sample.x).near(sample.x.mean(axis=0), sample.x.std(axis=0))
    linear: list[Form] = [_normal, *[_independent_factors] * (is_skewed and 1 < d <= layers.MOST_CORRELATED)]
    curved: list[Form] = [_normal_copula, *[_hierarchical] * (1 < d <= MOST_REGRESSED)] if is_skewed else []
    yield functools.partial(_corrected, previous, False)
    if is_skewed:
        yield functools.partial(_corrected, previous, True)
    # Removing a bound straightens the tail beside it, but bends a straight ridge. So linear forms are tried both ways.
    yield from linear
    for form in linear + curved if near.number else curved:
        yield functools.partial(_unbounded, near, form) if near.number else form


def _score(flows: Sequence[Flow], fitted: Floats, held_out: Floats) -> Floats:
    """Return the log-density of each held-out draw, under the flows' best mixture for the other draws."""
    spreads = spreads_for(fitted.shape[1])
    weights = fitted_weights(np.array([component_logs(flow, fitted[::2], spreads) for flow in flows]))
    logs = np.array([component_logs(flow, held_out, spreads) for flow in flows]) + np.log(weights)[..., None]
    return log_sum(logs.reshape(-1, len(held_out)))


def _is_better(scores: Floats, best: Floats, margin: float) -> bool:
    # A draw that neither can explain would otherwise decide alone.
    return bool(np.mean((scores - best).clip(-100, 100)) > margin)


def _fit(form: Form, x: Floats, ess: float) -> Flow | None:
    with contextlib.suppress(np.linalg.LinAlgError):
        found = form(x, ess)
        if found and all(np.isfinite(array).all() for layer in found[1:] for array in layer.arrays):
            return Flow(*found)
    return None


class _Choice(NamedTuple):
    """The best form for some draws, or None for the previous flow; and its fit to those that are not held out."""

    form: Form | None
    flow: Flow
    sample: Sample

    def final(self, *, is_alone: bool) -> Flow:
        """Fit the form to all the draws. A flow that `is_alone` in its region can also match the log-density there."""
        if self.form is None:
            return self.flow
        flow = _fit(self.form, self.sample.x, self.sample.ess) or self.flow
        if is_alone and flow.d <= MOST_POLISHED:
            with contextlib.suppress(np.linalg.LinAlgError):
                flow = _polished_if_better(flow, self.flow, self.sample)
        return layers.with_heavier_tails(flow)


def _misfit(flow: Flow, held_out: Sample, fitted: Floats) -> float:
    """Return the Rényi divergence of order 3/2 from the flow to the target, but for a constant.

    Unlike the likelihood, it is dominated by the draws at which a chain would stick.
    """
    return 2 * float(log_sum((held_out.log_densities - _score([flow], fitted, held_out.x)) / 2))


def _polished_if_better(flow: Flow, trained: Flow, sample: Sample) -> Flow:
    """Polish the flow, if that improves the one that was `trained` without the held-out draws."""
    distinct = sample.where(sample.is_new())
    training, held_out = distinct.where(~distinct.is_held_out), sample.where(sample.is_held_out)
    trial, fitted = polished(trained, training.x, training.log_densities), sample.for_scoring()[0]
    return trial if _misfit(trial, held_out, fitted) < _misfit(trained, held_out, fitted) - _MARGIN else flow


def _choose(sample: Sample, earlier: Sequence[Flow], bounds: Bounds, is_quick: bool) -> _Choice:
    if not 0.1 < sample.is_held_out.mean() < 0.5:  # A group that few chains have visited holds out its last draws.
        sample = sample._replace(is_held_out=np.arange(len(sample.x)) >= 0.75 * len(sample.x))
    (fitted, held_out), training = sample.for_scoring(), sample.where(~sample.is_held_out)
    previous = max(earlier, key=lambda flow: float(np.median(component_logs(flow, fitted[::8], np.ones(1)))))
    choice, best = _Choice(None, previous, sample), _score([previous], fitted, held_out)
    for form in _forms(sample, previous, bounds, is_quick):
        flow = _fit(form, training.x, training.ess)
        if flow and _is_better(scores := _score([flow], fitted, held_out), best, _MARGIN * (choice.form is not None)):
            choice, best = _Choice(form, flow, sample), scores
    return choice


def _flows_for(sample: Sample, earlier: Sequence[Flow], bounds: Bounds, is_quick: bool) -> list[Flow]:
    """Fit one flow to the draws, or one to each of their clusters if that is clearly better."""
    is_new, whole = sample.is_new(), _choose(sample, earlier, bounds, is_quick)
    groups = clusters(sample.x[is_new], min(sample.ess, float(is_new.sum())))
    if len(groups) == 1:
        return [whole.final(is_alone=not is_quick)]
    origins = is_new.cumsum() - 1
    parts = [_choose(sample.where(np.isin(origins, group)), earlier, bounds, is_quick) for group in groups]
    together, apart = (_score([each.flow for each in choices], *sample.for_scoring()) for choices in ([whole], parts))
    if _is_better(apart, together, _MARGIN_FOR_CLUSTERS):
        return [part.final(is_alone=False) for part in parts]
    return [whole.final(is_alone=not is_quick)]


@np.errstate(all="ignore")
def refitted(old: Mixture, anchors: Sequence[Flow], sample: Sample, bounds: Bounds, is_quick: bool = False) -> Mixture:
    """Return a mixture that fits the draws. If it `is_quick`, its flows are only normal distributions.

    The `anchors` are the approximations at separate modes. They stay in the mixture, since a light mode may have no
    draws yet.
    """
    nearest = np.zeros(len(sample.x), int)
    if anchors:
        nearest = np.argmax([component_logs(anchor, sample.x, np.ones(1))[0] for anchor in anchors], axis=0)
    flows = []
    for number in range(max(len(anchors), 1)):
        own = sample.where(nearest == number)
        if own.is_new().sum() >= fewest_draws(old.d):
            flows += _flows_for(own, old.flows, bounds, is_quick)
    flows = list(dict.fromkeys([*flows, *anchors])) if flows else list(old.flows)
    return Mixture.fitted(flows, sample.x[:: 1 + len(sample.x) // (2 * _MOST_SCORED)])
