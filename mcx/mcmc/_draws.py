"""The arrays that a run fills."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._util.limits import check_room
from mcx._util.types import Floats


class Draws(NamedTuple):
    """Some draws of each chain, with the log-density that the sweep's last part found at each."""

    points: Floats  # shape (chain, draw, dimension)
    log_densities: Floats  # shape (chain, draw)

    @classmethod
    def empty(cls, chains: int, draws: int, d: int) -> "Draws":
        """Allocate the arrays, unless they would exhaust the memory."""
        message = f"draws are too many to hold: {chains} x {draws} x {d}"
        check_room(chains * draws * (d + 1), message, "keep fewer, with thin=")
        return cls(np.empty((chains, draws, d)), np.empty((chains, draws)))

    @classmethod
    def joined(cls, pieces: Sequence["Draws"]) -> "Draws":
        """Put consecutive stretches of the same chains together."""
        return cls(*(np.concatenate(arrays, axis=1) for arrays in zip(*pieces, strict=True)))

    @property
    def length(self) -> int:
        return int(self.points.shape[1])

    @property
    def rows(self) -> Floats:
        """The points of one chain after another, in shape (chain * draw, dimension)."""
        return self.points.reshape(-1, self.points.shape[2])

    def part(self, chains: slice = slice(None), draws: slice = slice(None)) -> "Draws":
        """Return a view of some chains, or of some of their draws."""
        return Draws(self.points[chains, draws], self.log_densities[chains, draws])

    def assign(self, other: "Draws") -> None:
        self.points[...], self.log_densities[...] = other


class Shown(NamedTuple):
    """Draws as the user gets them."""

    points: NDArray[Any]
    log_densities: Floats | None
    is_scalar: bool
    is_transformed: bool  # whether they are a function of the chains' states, and not those themselves
