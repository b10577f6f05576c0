"""Tell the separate peaks of a function apart, from its values at points that are spread over the unit cube.

Each point is linked to its nearest better point, as in Preuss' nearest-better clustering. A long link is cut if the
function dips along it, which is Ursem's hill-valley test. Each tree that remains lies on one peak.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

_MOST_POINTS = 1024  # The distances between more would take longer than the rest of the learning.
_PROBES = np.array([0.15, 0.35, 0.55, 0.8])  # Along a link from its lower end, near which a narrow peak's valley lies.


def peaks(
    u: Floats, log_heights: Floats, log_height_at: Callable[[Floats], Floats], links: int
) -> list[NDArray[np.intp]]:
    """Return the indices of the points on each peak, the highest first. So many `links` are tested."""
    count = min(_MOST_POINTS, len(u) // 2, int(np.count_nonzero(log_heights > -np.inf)))
    order = np.argsort(-log_heights, kind="stable")[:count]
    if count < 2 or not links:
        return [order]
    u, log_heights = u[order], log_heights[order]
    squares = np.square(u).sum(axis=1)
    distances = np.where(np.tri(count, k=-1, dtype=bool), squares + squares[:, None] - 2 * u @ u.T, np.inf)
    parents = distances.argmin(axis=1)
    tested = 1 + np.argsort(-distances.min(axis=1)[1:], kind="stable")[:links]
    probes = u[tested, None] + _PROBES[:, None] * (u[parents[tested]] - u[tested])[:, None]
    found = log_height_at(probes.reshape(-1, u.shape[1])).reshape(len(tested), -1)
    paths = np.column_stack([log_heights[tested], found, log_heights[parents[tested]]])
    rims = np.minimum(np.maximum.accumulate(paths, axis=1), np.maximum.accumulate(paths[:, ::-1], axis=1)[:, ::-1])
    # A dip of under a tenth is a ripple, which one channel can span.
    roots = {0, *tested[(paths < rims - 0.1).any(axis=1)].tolist()}
    labels = np.arange(count)
    for point in range(1, count):
        labels[point] = point if point in roots else labels[parents[point]]
    return [order[labels == root] for root in sorted(roots)]
