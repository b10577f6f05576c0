"""The names of a chain's coordinates."""

from collections.abc import Sequence

import numpy as np


def names_for(names: Sequence[str] | None, d: int) -> tuple[str, ...]:
    """Check the user's names for d coordinates, or make the default ones."""
    if names is None:
        return ("x",) if d == 1 else tuple(f"x[{j}]" for j in range(d))
    listed = (names,) if isinstance(names, str) or not np.iterable(names) else tuple(names)
    if not all(isinstance(name, str) for name in listed) or not len(listed) == len(set(listed)) == d:
        raise ValueError(f"names must be {d} distinct strings, one for each coordinate, not {names!r}")
    return tuple(map(str, listed))


def latent_names(names: tuple[str, ...], d: int) -> tuple[str, ...]:
    """Name the d coordinates that the chains of `smc` move among. Usually each stands for one of the draws'."""
    return names if len(names) == d else tuple(f"the prior's input {j}" for j in range(d))
