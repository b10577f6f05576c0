from collections.abc import Callable

from mcx._native.mcmc.flows import Unbounding
from mcx._native.mcmc.transition_kernels import TransitionKernel, _Context
from mcx._util.types import Floats

def leapfrogs(first: int, count: int, longest: float) -> Floats: ...

class HamiltonianKernel(TransitionKernel):
    report: Floats
    def __init__(
        self,
        context: _Context,
        barker: bool,
        gradient: Callable[[Floats], Floats],
        bounds: Unbounding,
        metric: tuple[Floats, Floats, Floats],
        step_size: float,
        longest: float,
        /,
    ) -> None: ...
