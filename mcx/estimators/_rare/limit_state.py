"""The model of `probability`: the user's function of normal scores, less the threshold."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.estimators.accumulator import Accumulator
from mcx._util.callbacks import Callback, point
from mcx._util.types import Floats
from mcx.estimators._model import Model
from mcx.estimators._spaces import Drawn
from mcx.sampling._sampler import LackingError, Sampler


class LimitState(Model):
    """`at` takes normal scores in place of uniforms, and its rows hold the margin, g less the threshold.

    Exploration goes to extreme inputs, where g may be NaN. Such a point has the margin -inf, which nothing else has.
    It thus looks like part of the event, and so exploration measures how likely it is before anything is decided.
    """

    def __init__(self, sampler: Sampler, function: Callback, threshold: float) -> None:
        super().__init__(Drawn("distribution", sampler), function, [], False)
        self._sampler, self.threshold, self.is_boolean = sampler, threshold, False
        self.calibration.shape = ()
        try:
            self.inputs(np.zeros((1, self.dimension)))
        except LackingError as error:
            raise TypeError(
                f"probability needs a distribution that is a function of uniforms, but {error}. Give one with a ppf, "
                "such as mcx.sampling.Inversion, a list of those, or a copula; or use expect with a proposal"
            ) from None

    def inputs(self, z: Floats) -> NDArray[Any]:
        """Map normal scores to the points that g takes."""
        return self._sampler._from_scores(z[:, : self._sampler._inputs])

    def at(self, u: Floats, accumulator: Accumulator, jacobians: Floats | None = None) -> Floats:
        assert jacobians is None
        x = self.inputs(u)
        returned = self.function.anything(x)
        self.is_boolean = returned.dtype == bool
        with np.errstate(over="ignore"):
            margins = np.maximum(self.function.one_each(x, returned) - self.threshold, -sys.float_info.max)
        margins[np.isnan(margins)] = -math.inf
        accumulator.n += len(u)
        return margins[:, None]

    def undefined(self, z: Floats) -> ValueError:
        """Return the error for a NaN at these scores, which are too likely to ignore."""
        return ValueError(
            f"{self.function.name} is NaN at x = {point(self.inputs(z[None])[0])}, and such inputs are not negligible "
            "beside the event: return -inf where they belong to it, and inf where they do not"
        )
