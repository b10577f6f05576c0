"""Hand draws over to ArviZ."""

import warnings
from typing import Any

from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.mcmc._names import names_for


def inference_data(draws: NDArray[Any], names: tuple[str, ...], log_densities: Floats | None) -> Any:
    """Return the draws, of shape (chain, draw, dimension), in whichever container the installed ArviZ uses."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
    is_tree = not arviz.__version__.startswith("0.")
    for name in names:
        if name in ("chain", "draw") or (is_tree and "/" in name):
            raise ValueError(
                f"ArviZ cannot hold a variable named {name!r}, which it would take for "
                f"{'a path' if '/' in name else 'an axis'}: rename it, by Trace(trace.draws, names).to_arviz()"
            )
    groups = {"posterior": {name: draws[..., j] for j, name in enumerate(names)}}
    if len(names) > 1 and names == names_for(None, len(names)):
        groups["posterior"] = {"x": draws}
    if log_densities is not None:
        groups["sample_stats"] = {"lp": log_densities}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*[Mm]ore chains|Found chain dimension")
        return arviz.from_dict(groups) if is_tree else arviz.from_dict(**groups)
