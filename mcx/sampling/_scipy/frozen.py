"""The parts of a frozen SciPy distribution. A family that needs no parameters may stand in for one."""

from collections.abc import Hashable
from typing import Any

from mcx._util import lazy_scipy as scipy


def family_of(distribution: Any) -> Any:
    """Return the family of a frozen distribution, such as ``stats.norm``, or any other distribution as it is."""
    return getattr(distribution, "dist", distribution)


def public_name(family: Any) -> str:
    """Return the name in scipy.stats of a family that is SciPy's own, such as "norm", or else ""."""
    name = type(family).__name__.removesuffix("_gen")
    is_scipys = type(family).__module__ in ("scipy.stats._continuous_distns", "scipy.stats._discrete_distns")
    return name if is_scipys and type(getattr(scipy.stats, name, None)) is type(family) else ""


def parameters_of(distribution: Any) -> dict[str, Any]:
    """Return the parameters that a frozen distribution was given, by name."""
    names = [*(family_of(distribution).shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {**dict(zip(names, getattr(distribution, "args", ()), strict=False)), **getattr(distribution, "kwds", {})}


def identity_of(distribution: Any) -> Hashable:
    """Return a key that two distributions share only if they are one object, or are SciPy's own and frozen alike."""
    family = family_of(distribution)
    if type(distribution).__module__ != "scipy.stats._distn_infrastructure" or not public_name(family):
        return id(distribution)
    given = parameters_of(distribution)
    is_plain = all(isinstance(value, int | float) for value in given.values())
    return (public_name(family), family.a, family.b, tuple(given.items())) if is_plain else id(distribution)
