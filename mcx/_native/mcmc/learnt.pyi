from collections.abc import Sequence

from mcx._native.mcmc.flows import Layer
from mcx._native.mcmc.transition_kernels import TransitionKernel, _Context
from mcx._util.types import Floats

class LearntKernel(TransitionKernel):
    report: Floats
    def __init__(
        self,
        context: _Context,
        barker: bool,
        flows: Sequence[Layer],
        walks: Sequence[Layer],
        weights: Floats,
        spreads: Floats,
        moves: Floats,
        /,
    ) -> None: ...
