"""Turn normal inputs so that the first lies along the direction in which the integrand changes most.

Independent normals keep their distribution under a reflection. A function of one sum of many, as a path's payoff nearly
is, then depends on the first coordinate alone, which a grid can fit and Sobol's points cover best. This is the linear
transformation of Imai and Tan (2006), with a direction from regression in place of a gradient.
"""

from typing import NamedTuple

import numpy as np

from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart


class Reflection(NamedTuple):
    """Householder's reflection in the plane at right angles to a unit vector, which is 0 but on the normal axes."""

    normal: Floats

    @classmethod
    def onto(cls, direction: Floats, axis: int) -> "Reflection":
        """Return the reflection that swaps this axis with the opposite of a unit vector."""
        normal = direction.copy()
        normal[axis] += 1
        return cls(normal / np.sqrt(np.square(normal).sum()))

    def applied(self, u: Floats) -> Floats:
        """Reflect the normal scores of points of the unit cube. Doing so twice gives the points back."""
        scores = gaussian.quantile(Chart.inside(u))
        scores -= np.einsum("ij,j->i", scores, 2 * self.normal)[:, None] * self.normal
        return gaussian.cdf(scores, scores)


def steepest_direction(scores: Floats, weighted: Floats, is_centred: bool) -> Floats:
    """Return the unit vector along which some weighted values change most, or zeros.

    By Stein's lemma, the mean slope of a function of normal scores is the mean of score times value. If the points are
    themselves standard normal, and so `is_centred`, a regression removes most of the noise from that.
    """
    left = weighted - is_centred * weighted.mean(axis=0)
    slopes = np.einsum("ni,nk->ik", scores, left) / len(left)
    if is_centred:
        slopes += np.einsum("ni,nk->ik", scores, left - scores @ slopes) / len(left)
    vectors, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    return np.asarray(vectors[:, 0] * (sizes[0] > 0))
