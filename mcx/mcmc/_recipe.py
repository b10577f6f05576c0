"""The arguments of a public function that describe its transition. A trace keeps them, so that it can resume."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from mcx._util.labels import Labels, aligned, aligned_matrix
from mcx._util.types import Function
from mcx.mcmc._hamiltonian.transition import Hamiltonian
from mcx.mcmc._learnt.transition import Learnt
from mcx.mcmc._metropolis import Hastings, Independence, RandomWalk
from mcx.mcmc._smc.posterior import Posterior, PosteriorTransition
from mcx.mcmc._smc.prior import Prior
from mcx.mcmc._transition import Transition


@dataclass(frozen=True)
class GivenTransition:
    """The transition that was passed to `run`."""

    transition: Transition

    def build(self) -> Transition:
        if not isinstance(self.transition, Transition):
            raise TypeError(f"transition must be one of mcx.mcmc, such as Slice(logpdf), not {self.transition!r}")
        return self.transition

    def in_order(self, labels: Labels) -> Self:
        """Return the same recipe, for states whose coordinates have these labels."""
        return replace(self, transition=self.transition._in_order(labels))

    def to_stored(self) -> dict[str, Any]:
        return {"transition": self.transition}


@dataclass(frozen=True, kw_only=True)
class MetropolisOptions:
    """The arguments of `metropolis` that choose its transition and set it up."""

    logpdf: Function
    scale: ArrayLike | None
    cov: ArrayLike | None
    adapt: bool
    proposal: Any
    proposal_logpdf: Function | None
    symmetric: bool
    acceptance: str

    def build(self) -> Transition:
        """Choose the transition by the kind of proposal, and refuse the options that belong to another kind."""
        is_function = callable(self.proposal) and not hasattr(self.proposal, "rvs")
        if self.proposal is not None:
            _refuse(
                "a random walk, which is used when there is no proposal",
                scale=self.scale is not None,
                cov=self.cov is not None,
                adapt=self.adapt is not True,
            )
        if not is_function:
            _refuse(
                "a proposal that is a function of (x, rng)",
                proposal_logpdf=self.proposal_logpdf is not None,
                symmetric=self.symmetric is not False,
            )
        if self.proposal is None:
            return RandomWalk(self.logpdf, self.scale, cov=self.cov, adapt=self.adapt, acceptance=self.acceptance)
        if is_function:
            return Hastings(
                self.logpdf, self.proposal, self.proposal_logpdf, symmetric=self.symmetric, acceptance=self.acceptance
            )
        return Independence(self.logpdf, self.proposal, acceptance=self.acceptance)

    def in_order(self, labels: Labels) -> Self:
        """Return the same recipe, for states whose coordinates have these labels."""
        scale = aligned("scale", self.scale, "the start", labels)
        return replace(self, scale=scale, cov=aligned_matrix("cov", self.cov, "the start", labels))

    def to_stored(self) -> dict[str, Any]:
        return {
            "logpdf": self.logpdf,
            "scale": self.scale,
            "cov": self.cov,
            "adapt": self.adapt,
            "proposal": self.proposal,
            "proposal_logpdf": self.proposal_logpdf,
            "symmetric": self.symmetric,
            "acceptance": self.acceptance,
        }


@dataclass(frozen=True)
class SampleOptions:
    """The functions that were passed to `sample`, and which of its two transitions it chose."""

    logpdf: Function
    gradient: Function | None
    is_hamiltonian: bool

    def build(self) -> Transition:
        is_hamiltonian = self.is_hamiltonian and self.gradient is not None
        return Hamiltonian(self.logpdf, self.gradient) if is_hamiltonian else Learnt(self.logpdf)

    def to_stored(self) -> dict[str, Any]:
        return {"logpdf": self.logpdf, "gradient": self.gradient, "is_hamiltonian": self.is_hamiltonian}


@dataclass(frozen=True)
class SmcOptions:
    """The arguments of `smc` that define the posterior, and the coordinates in which its chains moved."""

    loglikelihood: Function
    prior: Any
    layout: Any  # the stored form of the `Prior`'s coordinates

    def build(self) -> Transition:
        return PosteriorTransition(Posterior(self.loglikelihood, Prior(self.prior, self.layout)))

    def to_stored(self) -> dict[str, Any]:
        return {"loglikelihood": self.loglikelihood, "prior": self.prior, "layout": self.layout}


Recipe: TypeAlias = GivenTransition | MetropolisOptions | SampleOptions | SmcOptions


def recipe_from_stored(stored: dict[str, Any]) -> Recipe:
    """The inverse of `to_stored`. The keys are a stored format, and are also the keywords that `Trace.extend` takes."""
    if "transition" in stored:
        return GivenTransition(stored["transition"])
    if "gradient" in stored:
        return SampleOptions(stored["logpdf"], stored["gradient"], stored["is_hamiltonian"])
    if "prior" in stored:
        return SmcOptions(stored["loglikelihood"], stored["prior"], stored["layout"])
    return MetropolisOptions(
        logpdf=stored["logpdf"],
        scale=stored["scale"],
        cov=stored["cov"],
        adapt=stored["adapt"],
        proposal=stored["proposal"],
        proposal_logpdf=stored["proposal_logpdf"],
        symmetric=stored["symmetric"],
        acceptance=stored["acceptance"],
    )


def _refuse(owner: str, **was_given: bool) -> None:
    """Raise an error if any of these options, which only `owner` can use, was given."""
    for name, given in was_given.items():
        if given:
            raise TypeError(f"{name} is for {owner}")
