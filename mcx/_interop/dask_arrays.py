"""`lazy`: random draws as Dask arrays, with the same values as in memory."""

from __future__ import annotations

import functools
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng, generator_from
from mcx._generator.review import review
from mcx._interop import dask_rows
from mcx._util import checks
from mcx._util.types import RngLike
from mcx.engines import PhiloxXoshiro

_NOT_ELEMENTWISE = {"categorical", "choice", "dirichlet", "multinomial"}
_OPTIONS = {"size", "dtype", "endpoint", "method", "out"}
_VALUES_PER_CHUNK = 1 << 23  # 64 MB of float64; larger chunks mean fewer tasks, but more memory for each worker
_MOST_CHECKED = 1 << 20  # checking parameters up front takes one draw for each combination, so it stops at this many


@functools.cache
def _elementwise_methods() -> list[str]:
    """Return the names of the methods of `Generator` whose values each have a fixed position in the stream."""
    methods = inspect.getmembers(Generator, lambda member: inspect.isfunction(inspect.unwrap(member)))
    sized = [name for name, method in methods if "size" in inspect.signature(method).parameters]
    return [name for name in sized if name not in _NOT_ELEMENTWISE and not name.startswith(("_", "multivariate"))]


def _positions_per_value(method: str) -> int:
    return 2 if method == "complex_normal" else 1


def mcx_draws(
    method: str, key: int, start: int, fixed: dict[str, Any], names: list[str], *blocks: Any, block_info: Any
) -> Any:
    """Draw one chunk of an array whose first value lies at position `start` of the stream with this key.

    `fixed` holds the arguments that are the same for all chunks, and `blocks` begins with this chunk of each parameter
    in `names`. Each run of values that is contiguous in the full array takes one jump and one fill.

    Dask names the tasks after this function, since its versions disagree on the argument that gives a prefix.
    """
    info, engine = block_info[None], PhiloxXoshiro._at(key, 0)
    shape, chunk_shape = info["shape"], info["chunk-shape"]
    arrays = [np.broadcast_to(block, chunk_shape) for block in blocks[: len(names)]]
    corner = [low for low, _ in info["array-location"]]
    # The chunk is contiguous from the last axis that it does not span.
    outer = max((axis for axis in range(len(shape)) if chunk_shape[axis] != shape[axis]), default=0)
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    draw = getattr(Generator(engine, threads=1), method)

    def run(index: tuple[int, ...]) -> NDArray[Any]:
        padded = index + (0,) * len(shape)
        first = sum((int(low) + k) * stride for low, k, stride in zip(corner, padded, strides, strict=False))
        engine._move(key, (start + _positions_per_value(method) * first) % 2**128)
        parameters = {name: array[index] for name, array in zip(names, arrays, strict=True)}
        return np.asarray(draw(**fixed, **parameters, size=chunk_shape[outer:]))

    if outer == 0:
        return run(())
    out = np.empty(chunk_shape, info["dtype"])
    for index in np.ndindex(chunk_shape[:outer]):
        out[index] = run(index)
    return out


def mcx_rows(rows: dask_rows.Rows, key: int, start: int, *, block_info: Any) -> NDArray[Any]:
    """Draw one chunk of an array of vectors, whose draws start at position `start` of the stream with this key."""
    *bounds, (low, high) = block_info[None]["array-location"]
    axes = np.ix_(*(np.arange(first, end) for first, end in bounds))
    numbers = (
        np.ravel_multi_index(axes, rows.shape)
        if axes and rows.count
        else np.zeros(block_info[None]["chunk-shape"][:-1], int)
    )
    return rows.at(np.ravel(numbers), slice(low, high), key, start).reshape(block_info[None]["chunk-shape"])


def _default_chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a chunk shape that spans the last axes entirely, so that each chunk is one contiguous run of draws."""
    lengths: list[int] = []
    for length in reversed(shape):
        lengths.insert(0, max(min(length, _VALUES_PER_CHUNK // math.prod(lengths)), 1))
    return tuple(lengths)


def _parameter(method: str, name: str, given: Any) -> Any:
    """Return a parameter as a Dask array, or as a copy that the caller can no longer change.

    A list of bounds for `integers` becomes an array of objects, since no single integer dtype may hold them all.
    """
    import dask.array as da

    if isinstance(given, da.Array):
        if np.isnan(given.shape).any():
            raise ValueError(f"{name} has chunks of unknown size: call its compute_chunk_sizes()")
        return given
    return np.array(given, object if method == "integers" and not hasattr(given, "__array__") else None)


def _aligned(parameter: Any, chunks: tuple[tuple[int, ...], ...]) -> Any:
    """Return a parameter as a Dask array with the result's chunks, except on the axes along which it is broadcast.

    Each task does the broadcasting, because Dask has no ``broadcast_to`` under ``array.query-planning``.
    """
    import dask.array as da

    new_axes = (np.newaxis,) * (len(chunks) - parameter.ndim)
    shape = (1,) * len(new_axes) + parameter.shape
    own = tuple((1,) if length == 1 else axis for length, axis in zip(shape, chunks, strict=True))
    if not isinstance(parameter, da.Array):
        return da.from_array(parameter.reshape(shape), own)
    return (parameter[new_axes] if new_axes else parameter).rechunk(own)


class lazy:
    """A generator whose methods return Dask arrays.

    It has the element-wise methods of `Generator`, such as ``random``, ``normal``, ``gamma`` and ``integers``, and also
    ``multinomial`` and ``multivariate_normal``, with the same arguments except `out`. Each returns a Dask array of
    exactly the values that `rng` would have drawn in memory. Parameters may be arrays, including Dask arrays.

    Parameters
    ----------
    rng : None, seed, bit generator or generator, optional
        The source of random numbers: anything that `mcx.default_rng` takes, if it uses the default bit generator,
        `mcx.engines.PhiloxXoshiro`. Each call of a method advances it at once, as the same call in memory would.
        By default the seed comes from the operating system.
    chunks : int, tuple, dict or str, optional
        The chunks of each array, in any form that Dask takes. They do not affect the values. By default a chunk has
        up to 2**23 (about 8 million) values and spans the last axes entirely, which is fastest. For a
        multivariate method, a number, or a tuple with an entry for each axis of `size`, keeps each vector whole.

    Raises
    ------
    ImportError
        If Dask is not installed.
    TypeError
        If `rng` is not a seed, a bit generator or a generator.
    ValueError
        If `rng` is a negative seed, or uses another bit generator.

    See Also
    --------
    default_rng : Make a generator that draws in memory.

    Notes
    -----
    The default bit generator is counter-based, and each element-wise draw has a fixed position in its stream. A task
    therefore jumps straight to the start of its chunk, and the chunks can be computed in any order, on any worker.

    A method raises its usual errors when it is called, with two exceptions: parameters that are Dask arrays, or that
    broadcast to more than 2**20 combinations, are checked only as each chunk is computed.

    The multivariate methods compute their parameters at once. A row of ``multinomial`` can take a random number of
    positions: if its parameters are arrays, or if it has many trials and yet some categories may get none. The call
    then makes all the draws once, without keeping them, to find where each chunk starts.

    Examples
    --------
    This array would take 80 GB, but only the chunk that is needed is drawn.

    >>> draws = mcx.lazy(42).gamma(2.5, size=(10**4, 10**6))
    >>> np.array_equal(draws[0, :5].compute(), mcx.default_rng(42).gamma(2.5, size=5))
    True

    A reduction runs chunk by chunk, and the choice of chunks does not change the draws.

    >>> x = mcx.lazy(42, chunks=250).normal(10, 2, size=(1000, 100))
    >>> round(float(x.mean().compute()), 2)
    10.0
    >>> np.array_equal(x.compute(), mcx.default_rng(42).normal(10, 2, size=(1000, 100)))
    True
    """

    __module__ = "mcx"

    def __init__(self, rng: RngLike = None, *, chunks: Any = None) -> None:
        try:
            import dask.array  # noqa: F401
        except ImportError as error:
            raise ImportError("mcx.lazy needs Dask: pip install 'dask[array]'") from error
        engine = generator_from(rng).bit_generator
        if not isinstance(engine, PhiloxXoshiro):
            raise ValueError(
                f"rng must use the default engine, which can jump to any draw, not {type(engine).__name__}"
            )
        self._engine, self._chunks = engine, chunks

    def __reduce__(self) -> Any:
        raise TypeError("mcx.lazy cannot be pickled: pickle its generator")

    def __dir__(self) -> list[str]:
        return [*_elementwise_methods(), *dask_rows.METHODS]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name in dask_rows.METHODS:
            return functools.partial(self._vectors, name)
        if name.startswith("_") or name not in _elementwise_methods():
            raise AttributeError(
                f"mcx.lazy has only the element-wise methods of a generator, {' and '.join(dask_rows.METHODS)}, and "
                f"{name!r} is not one"
            )
        return functools.partial(self._array, name)

    def _vectors(self, name: str, /, *args: Any, **kwargs: Any) -> Any:
        """Do as `_array`, for a method whose draws are vectors."""
        import dask.array as da

        call = inspect.signature(getattr(default_rng(0), name)).bind(*args, **kwargs)
        call.apply_defaults()
        if call.arguments.pop("out", None) is not None:
            raise TypeError("out cannot be given for a lazy array")
        rows, chunks = dask_rows.METHODS[name](**call.arguments), self._chunks
        shape = (*rows.shape, rows.width)
        if chunks is None:
            chunks = (*_default_chunks(shape)[:-1], -1)
        elif isinstance(chunks, int | np.integer | str):
            chunks = (*[chunks] * len(rows.shape), -1)
        elif isinstance(chunks, tuple | list) and len(chunks) == len(rows.shape):
            chunks = (*chunks, -1)
        chunks = da.core.normalize_chunks(chunks, shape, dtype=rows.dtype)
        with self._engine.lock:
            key, start = self._engine._locate()
            positions = rows.locate(key, start)
            block, meta = functools.partial(mcx_rows, rows, key, start), np.empty((0,) * len(shape), rows.dtype)
            result = da.map_blocks(block, chunks=chunks, dtype=rows.dtype, meta=meta)
            self._engine.advance(positions)
        return result

    def _array(self, name: str, /, *args: Any, **kwargs: Any) -> Any:
        """Build the Dask array for one call of a method, and advance the bit generator past its draws."""
        import dask.array as da

        trial = getattr(default_rng(0), name)
        fixed = dict(inspect.signature(trial).bind(*args, **kwargs).arguments)
        size = fixed.pop("size", None)
        if fixed.pop("out", None) is not None:
            raise TypeError("out cannot be given for a lazy array")
        review(name, fixed)
        arrays = {
            key: _parameter(name, key, fixed.pop(key))
            for key, value in [*fixed.items()]
            if key not in _OPTIONS and not (value is None or np.isscalar(value))
        }
        common = np.broadcast_shapes(*(x.shape for x in arrays.values()))
        shape = common if size is None else checks.shape(size)
        if len(common) > len(shape) or any(a not in (1, b) for a, b in zip(common[::-1], shape[::-1], strict=False)):
            raise ValueError(f"size {shape} does not match the parameters' shape, {common}")
        # A trial draw from a throwaway generator checks the parameters and finds the dtype.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if math.prod(common) > _MOST_CHECKED or any(isinstance(x, da.Array) for x in arrays.values()):
                dtype = trial(**fixed, **dict.fromkeys(arrays, np.empty(0, np.int64))).dtype
            else:
                dtype = trial(**fixed, **arrays, size=common or 1).dtype
        chunks = da.core.normalize_chunks(
            _default_chunks(shape) if self._chunks is None else self._chunks, shape, dtype=dtype
        )
        parts = [_aligned(x, chunks) for x in arrays.values()]
        if parts:
            # This takes no memory, and gives the result its chunks on the axes along which no parameter varies.
            parts.append(da.empty(shape, dtype=bool, chunks=chunks))
        with self._engine.lock:
            block = functools.partial(mcx_draws, name, *self._engine._locate(), fixed, [*arrays])
            meta = np.empty((0,) * len(shape), dtype)
            result = da.map_blocks(block, *parts, chunks=chunks, dtype=dtype, meta=meta)
            self._engine.advance(_positions_per_value(name) * math.prod(shape))
        return result
