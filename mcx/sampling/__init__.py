"""Samplers for any distribution, by inverse transform sampling, rejection sampling and composition.

Build a sampler once, then call ``.sample(size, rng=)``. If you have a univariate density or cdf, start with
`Inversion`; for a table of its values, with `Tabulated`; and for a table of weights, with `Alias`. Wherever a
distribution is an argument, both these samplers and SciPy's distributions work.
"""

from mcx.sampling._composition.mixture import Mixture
from mcx.sampling._composition.transforms import LocationScale, Transformed
from mcx.sampling._composition.truncated import Truncated
from mcx.sampling._discrete.tables import Alias, DiscreteInversion
from mcx.sampling._inversion.inversion import Inversion
from mcx.sampling._inversion.tabulated import Tabulated
from mcx.sampling._rejection.accept_reject import AcceptReject, Box
from mcx.sampling._rejection.ratio_of_uniforms import RatioOfUniforms
from mcx.sampling._rejection.schemes import DescendingRun, GeneralRejection, SecondRejection
from mcx.sampling._sampler import Sampler
from mcx.sampling._textbook import Bernoulli, Binomial, Exponential, Geometric, Normal, Poisson

__all__ = [
    "AcceptReject",
    "Alias",
    "Bernoulli",
    "Binomial",
    "Box",
    "DescendingRun",
    "DiscreteInversion",
    "Exponential",
    "GeneralRejection",
    "Geometric",
    "Inversion",
    "LocationScale",
    "Mixture",
    "Normal",
    "Poisson",
    "RatioOfUniforms",
    "Sampler",
    "SecondRejection",
    "Tabulated",
    "Transformed",
    "Truncated",
]
