"""Monte Carlo estimators with honest error bars.

`integrate`, `expect`, `probability`, `compare` and `Estimate` are also at the top of the package.
"""

from mcx.estimators._compare import Comparison, compare
from mcx.estimators._conditional import marginal_density, rao_blackwell
from mcx.estimators._designs import latin_hypercube
from mcx.estimators._ellipsoid import Ellipsoid
from mcx.estimators._empirical import Empirical
from mcx.estimators._estimate import Estimate, sample_size
from mcx.estimators._front import expect, integrate
from mcx.estimators._moments import Moments
from mcx.estimators._multifidelity import MultifidelityEstimate, multifidelity
from mcx.estimators._multilevel import MultilevelEstimate, multilevel
from mcx.estimators._probability import probability
from mcx.estimators._running import Running, running

__all__ = [
    "Comparison",
    "Ellipsoid",
    "Empirical",
    "Estimate",
    "Moments",
    "MultifidelityEstimate",
    "MultilevelEstimate",
    "Running",
    "compare",
    "expect",
    "integrate",
    "latin_hypercube",
    "marginal_density",
    "multifidelity",
    "multilevel",
    "probability",
    "rao_blackwell",
    "running",
    "sample_size",
]
