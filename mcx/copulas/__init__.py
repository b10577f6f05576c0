"""Copulas, and the joint distributions that they make from any marginals.

A copula is a distribution on the unit cube with uniform marginals, so it describes dependence alone. `Joint` combines
one with the marginal distributions of your choice.

Each class is a sampler, with ``.sample(size, rng=)``. It is also a transform of independent uniforms, so `mcx.expect`
can use quasi-Monte Carlo, stratification or antithetic variates on it. Each has a `cdf`, and `condition` gives
the distribution of some components given the others.
"""

from mcx.copulas._clayton import Clayton
from mcx.copulas._copula import Copula
from mcx.copulas._elliptical import Gaussian, StudentT
from mcx.copulas._frank import Frank
from mcx.copulas._gumbel import Gumbel
from mcx.copulas._joint import Joint
from mcx.copulas._rotated import Rotated

__all__ = ["Clayton", "Copula", "Frank", "Gaussian", "Gumbel", "Joint", "Rotated", "StudentT"]
