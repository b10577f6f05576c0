"""The numba extension: compiled code draws from mcx's own samplers, and gets the values that Python would."""


def init() -> None:
    """numba finds this function through mcx's entry point, and calls it before it first compiles anything."""
    from mcx._interop.numba import methods

    methods.register()
