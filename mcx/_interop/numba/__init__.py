"""The numba extension: compiled code draws from mcx's own samplers, and gets the values that Python would."""


def init() -> None:
    """Register mcx with numba, which finds this function through an entry point and calls it before compiling."""
    from mcx._interop.numba import methods

    methods.register()
