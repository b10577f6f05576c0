# This file is written by `python -m mcx._generator.write_overloads`. Edit that script instead.
#
# Each class also has NumPy's class as a base, which at run time only the public class has. Otherwise mypy would
# compare these overloads with NumPy's, and object to them, in any user's subclass that has a second base.
#
# A scalar is also array-like, so the overloads overlap, as NumPy's do.
# mypy: disable-error-code="override, overload-overlap"
# pyright: reportIncompatibleMethodOverride=false, reportOverlappingOverload=false
# fmt: off

import builtins
from collections.abc import Sequence
from typing import Any, Literal, Never, Protocol, SupportsIndex, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from typing_extensions import Buffer

from mcx._generator.additions import Additions
from mcx._generator.legacy import Legacy
from mcx._generator.modern import Modern
from mcx._generator.shared import Shared
from mcx._util.types import NestedSequence, Out, Size, SupportsArray

_ArrayT = TypeVar("_ArrayT", bound=NDArray[Any])
_IntegerT = TypeVar("_IntegerT", bound=np.integer[Any])
_ScalarT = TypeVar("_ScalarT", bound=np.generic)
_ScalarT_co = TypeVar("_ScalarT_co", bound=np.generic, covariant=True)
# This leaves out np.object_, because the items of an object array are not NumPy scalars.
_ItemT = TypeVar("_ItemT", bound=np.number[Any] | np.bool | np.flexible | np.datetime64 | np.timedelta64)

class _HasDType(Protocol[_ScalarT_co]):
    @property
    def dtype(self) -> np.dtype[_ScalarT_co]: ...

class _Shufflable(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: Any, /) -> Any: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...

_Real: TypeAlias = float | np.floating[Any] | np.integer[Any] | np.bool
_RealArrayLike: TypeAlias = float | SupportsArray | NestedSequence[float | SupportsArray] | Buffer
_Complex: TypeAlias = complex | np.number[Any] | np.bool
_ComplexArrayLike: TypeAlias = complex | SupportsArray | NestedSequence[complex | SupportsArray] | Buffer
# No real shape fits this one, so it matches only the arrays whose number of dimensions is not known.
_UnknownDimensions: TypeAlias = np.ndarray[tuple[Never, Never], np.dtype[Any]]
_DTypeOf: TypeAlias = type[_ScalarT] | np.dtype[_ScalarT] | _HasDType[_ScalarT]

_Float32Codes: TypeAlias = Literal["float32", "single", "f4", "=f4", "|f4", "<f4", "f", "=f", "|f", "<f"]
_Float64Codes: TypeAlias = Literal["float64", "double", "float", "f8", "=f8", "|f8", "<f8", "d", "=d", "|d", "<d"]
_Complex64Codes: TypeAlias = Literal["complex64", "csingle", "c8", "=c8", "|c8", "<c8", "F", "=F", "|F", "<F"]
_Complex128Codes: TypeAlias = Literal["complex128", "cdouble", "complex", "c16", "=c16", "|c16", "<c16", "D", "=D", "|D", "<D"]
_BoolCodes: TypeAlias = Literal["bool", "bool_", "b1", "=b1", "|b1", "<b1", "?", "=?", "|?", "<?"]
_Int8Codes: TypeAlias = Literal["int8", "byte", "i1", "=i1", "|i1", "<i1", "b", "=b", "|b", "<b"]
_Int16Codes: TypeAlias = Literal["int16", "short", "i2", "=i2", "|i2", "<i2", "h", "=h", "|h", "<h"]
_Int32Codes: TypeAlias = Literal["int32", "intc", "i4", "=i4", "|i4", "<i4", "i", "=i", "|i", "<i"]
_Int64Codes: TypeAlias = Literal["int64", "longlong", "i8", "=i8", "|i8", "<i8", "q", "=q", "|q", "<q"]
_IntpCodes: TypeAlias = Literal["intp", "int", "int_", "n", "=n", "|n", "<n", "p", "=p", "|p", "<p"]
_LongCodes: TypeAlias = Literal["long", "l", "=l", "|l", "<l"]
_Uint8Codes: TypeAlias = Literal["uint8", "ubyte", "u1", "=u1", "|u1", "<u1", "B", "=B", "|B", "<B"]
_Uint16Codes: TypeAlias = Literal["uint16", "ushort", "u2", "=u2", "|u2", "<u2", "H", "=H", "|H", "<H"]
_Uint32Codes: TypeAlias = Literal["uint32", "uintc", "u4", "=u4", "|u4", "<u4", "I", "=I", "|I", "<I"]
_Uint64Codes: TypeAlias = Literal["uint64", "ulonglong", "u8", "=u8", "|u8", "<u8", "Q", "=Q", "|Q", "<Q"]
_UintpCodes: TypeAlias = Literal["uintp", "uint", "N", "=N", "|N", "<N", "P", "=P", "|P", "<P"]
_UlongCodes: TypeAlias = Literal["ulong", "L", "=L", "|L", "<L"]
_Float64DType: TypeAlias = _DTypeOf[np.float64] | _Float64Codes | type[float] | None
_Float32DType: TypeAlias = _DTypeOf[np.float32] | _Float32Codes
_Complex128DType: TypeAlias = _DTypeOf[np.complex128] | _Complex128Codes | type[complex]
_Complex64DType: TypeAlias = _DTypeOf[np.complex64] | _Complex64Codes

class GeneratorMethods(Shared, Modern, Additions, np.random.Generator):
    __slots__ = ()

    @overload
    def bernoulli(self, p: _Real = 0.5, size: None = None) -> bool: ...
    @overload
    def bernoulli(self, p: _RealArrayLike = 0.5, size: Size = None) -> NDArray[np.bool]: ...

    @overload
    def beta(self, a: _Real, b: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float:
    ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ...,
    out: None = None) -> NDArray[np.float64]: ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size:
    Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def beta(self, a:
    _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]:
    ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None =
    ..., out: _ArrayT) -> _ArrayT: ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None,
    *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def binomial(self, n: _Real, p: _Real, size: None = None) -> int: ...
    @overload
    def binomial(self, n: _RealArrayLike, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    def bytes(self, length: SupportsIndex) -> builtins.bytes: ...

    @overload
    def categorical(self, weights: _UnknownDimensions, size: None = None, *, log: bool = False) -> Any: ...
    @overload
    def categorical(self, weights: Sequence[_Real] | np.ndarray[tuple[int], np.dtype[Any]], size: None = None, *, log:
    bool = False) -> int: ... @overload def categorical(self, weights: Sequence[NestedSequence[_Real] | NDArray[Any]],
    size: None = None, *, log: bool = False) -> NDArray[np.int64]: ... @overload def categorical(self, weights:
    np.ndarray[tuple[int, int], np.dtype[Any]], size: None = None, *, log: bool = False) -> NDArray[np.int64]: ...
    @overload def categorical(self, weights: _RealArrayLike, size: None = None, *, log: bool = False) -> Any: ...
    @overload def categorical(self, weights: _RealArrayLike, size: Size = None, *, log: bool = False) ->
    NDArray[np.int64]: ...

    @overload
    def chisquare(self, df: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def chisquare(self, df: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def chisquare(self, df:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def choice(self, a: int | np.integer[Any], size: None = None, replace: bool = True, p: _RealArrayLike | None = None,
    axis: int = 0, shuffle: bool = True) -> int: ... @overload def choice(self, a: _UnknownDimensions, size: None =
    None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> Any: ...
    @overload def choice(self, a: np.ndarray[tuple[int], np.dtype[_ItemT]], size: None = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> _ItemT: ... @overload def choice(self, a:
    np.ndarray[tuple[int, int], np.dtype[_ScalarT]], size: None = None, replace: bool = True, p: _RealArrayLike | None =
    None, axis: int = 0, shuffle: bool = True) -> NDArray[_ScalarT]: ... @overload def choice(self, a: Sequence[bool],
    size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    np.bool: ... @overload def choice(self, a: Sequence[int], size: None = None, replace: bool = True, p: _RealArrayLike
    | None = None, axis: int = 0, shuffle: bool = True) -> np.int64: ... @overload def choice(self, a: Sequence[float],
    size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    np.float64: ... @overload def choice(self, a: Sequence[str], size: None = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> np.str_: ... @overload def choice(self, a:
    object, size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool =
    True) -> Any: ... @overload def choice(self, a: int | np.integer[Any], size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[np.int64]: ... @overload def
    choice(self, a: NDArray[_ScalarT], size: Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis:
    int = 0, shuffle: bool = True) -> NDArray[_ScalarT]: ... @overload def choice(self, a: NestedSequence[bool], size:
    Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    NDArray[np.bool]: ... @overload def choice(self, a: NestedSequence[int], size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[np.int64]: ... @overload def
    choice(self, a: NestedSequence[float], size: Size = None, replace: bool = True, p: _RealArrayLike | None = None,
    axis: int = 0, shuffle: bool = True) -> NDArray[np.float64]: ... @overload def choice(self, a: NestedSequence[str],
    size: Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    NDArray[np.str_]: ... @overload def choice(self, a: object, size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[Any]: ...

    @overload
    def complex_normal(self, loc: _Complex = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike = ..., out:
    None = None) -> complex: ... @overload def complex_normal(self, loc: _ComplexArrayLike = 0.0, scale: _RealArrayLike
    = 1.0, size: Size = None, *, dtype: _Complex128DType = ..., out: None = None) -> NDArray[np.complex128]: ...
    @overload def complex_normal(self, loc: _ComplexArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: _Complex64DType, out: None = None) -> NDArray[np.complex64]: ... @overload def complex_normal(self, loc:
    _ComplexArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike, out: None = None) ->
    NDArray[Any]: ... @overload def complex_normal(self, loc: _ComplexArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike = ..., out: _ArrayT) -> _ArrayT: ... @overload def complex_normal(self, loc:
    _ComplexArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike = ..., out: Out = None)
    -> NDArray[Any]: ...

    @overload
    def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def dirichlet(self, alpha: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def dirichlet(self,
    alpha: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload
    def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def exponential(self, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float64DType =
    ..., out: None = None) -> NDArray[np.float64]: ... @overload def exponential(self, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def
    exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) ->
    NDArray[Any]: ... @overload def exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def exponential(self, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def f(self, dfnum: _Real, dfden: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def f(self, dfnum: _RealArrayLike,
    dfden: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def f(self, dfnum:
    _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def gamma(self, shape: _Real, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None =
    None) -> float: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None,
    *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def gamma(self, shape:
    _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None = None) ->
    NDArray[np.float32]: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size =
    None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def gamma(self, shape:
    _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) ->
    _ArrayT: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def geometric(self, p: _Real, size: None = None) -> int: ...
    @overload
    def geometric(self, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def gumbel(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def gumbel(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def gumbel(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def hypergeometric(self, ngood: _Real, nbad: _Real, nsample: _Real, size: None = None) -> int: ...
    @overload
    def hypergeometric(self, ngood: _RealArrayLike, nbad: _RealArrayLike, nsample: _RealArrayLike, size: Size = None) ->
    NDArray[np.int64]: ...

    @overload
    def integers(self, low: _Real, high: _Real | None = None, size: None = None, *, endpoint: bool = False) -> np.int64:
    ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype:
    _DTypeOf[_IntegerT] = ..., endpoint: bool = False) -> _IntegerT: ... @overload def integers(self, low: _Real, high:
    _Real | None = None, size: None = None, dtype: _DTypeOf[np.bool] = ..., endpoint: bool = False) -> np.bool: ...
    @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype: type[bool] = ...,
    endpoint: bool = False) -> bool: ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None
    = None, dtype: type[int] = ..., endpoint: bool = False) -> int: ... @overload def integers(self, low: _Real, high:
    _Real | None = None, size: None = None, dtype: _BoolCodes = ..., endpoint: bool = False) -> np.bool: ... @overload
    def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Int8Codes = ..., endpoint: bool
    = False) -> np.int8: ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None,
    dtype: _Int16Codes = ..., endpoint: bool = False) -> np.int16: ... @overload def integers(self, low: _Real, high:
    _Real | None = None, size: None = None, dtype: _Int32Codes = ..., endpoint: bool = False) -> np.int32: ... @overload
    def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Int64Codes = ..., endpoint:
    bool = False) -> np.int64: ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None =
    None, dtype: _IntpCodes = ..., endpoint: bool = False) -> np.intp: ... @overload def integers(self, low: _Real,
    high: _Real | None = None, size: None = None, dtype: _LongCodes = ..., endpoint: bool = False) -> np.long: ...
    @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Uint8Codes = ...,
    endpoint: bool = False) -> np.uint8: ... @overload def integers(self, low: _Real, high: _Real | None = None, size:
    None = None, dtype: _Uint16Codes = ..., endpoint: bool = False) -> np.uint16: ... @overload def integers(self, low:
    _Real, high: _Real | None = None, size: None = None, dtype: _Uint32Codes = ..., endpoint: bool = False) ->
    np.uint32: ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype:
    _Uint64Codes = ..., endpoint: bool = False) -> np.uint64: ... @overload def integers(self, low: _Real, high: _Real |
    None = None, size: None = None, dtype: _UintpCodes = ..., endpoint: bool = False) -> np.uintp: ... @overload def
    integers(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _UlongCodes = ..., endpoint: bool =
    False) -> np.ulong: ... @overload def integers(self, low: _Real, high: _Real | None = None, size: None = None,
    dtype: DTypeLike | None = ..., endpoint: bool = False) -> Any: ... @overload def integers(self, low: _RealArrayLike,
    high: _RealArrayLike | None = None, size: Size = None, *, endpoint: bool = False) -> NDArray[np.int64]: ...
    @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype:
    _DTypeOf[_IntegerT] = ..., endpoint: bool = False) -> NDArray[_IntegerT]: ... @overload def integers(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _DTypeOf[np.bool] = ..., endpoint:
    bool = False) -> NDArray[np.bool]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None
    = None, size: Size = None, dtype: type[bool] = ..., endpoint: bool = False) -> NDArray[np.bool]: ... @overload def
    integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: type[int] = ...,
    endpoint: bool = False) -> NDArray[np.int64]: ... @overload def integers(self, low: _RealArrayLike, high:
    _RealArrayLike | None = None, size: Size = None, dtype: _BoolCodes = ..., endpoint: bool = False) ->
    NDArray[np.bool]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _Int8Codes = ..., endpoint: bool = False) -> NDArray[np.int8]: ... @overload def integers(self,
    low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Int16Codes = ..., endpoint: bool
    = False) -> NDArray[np.int16]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None =
    None, size: Size = None, dtype: _Int32Codes = ..., endpoint: bool = False) -> NDArray[np.int32]: ... @overload def
    integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Int64Codes = ...,
    endpoint: bool = False) -> NDArray[np.int64]: ... @overload def integers(self, low: _RealArrayLike, high:
    _RealArrayLike | None = None, size: Size = None, dtype: _IntpCodes = ..., endpoint: bool = False) ->
    NDArray[np.intp]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _LongCodes = ..., endpoint: bool = False) -> NDArray[np.long]: ... @overload def integers(self,
    low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Uint8Codes = ..., endpoint: bool
    = False) -> NDArray[np.uint8]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None =
    None, size: Size = None, dtype: _Uint16Codes = ..., endpoint: bool = False) -> NDArray[np.uint16]: ... @overload def
    integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Uint32Codes =
    ..., endpoint: bool = False) -> NDArray[np.uint32]: ... @overload def integers(self, low: _RealArrayLike, high:
    _RealArrayLike | None = None, size: Size = None, dtype: _Uint64Codes = ..., endpoint: bool = False) ->
    NDArray[np.uint64]: ... @overload def integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _UintpCodes = ..., endpoint: bool = False) -> NDArray[np.uintp]: ... @overload def
    integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _UlongCodes = ...,
    endpoint: bool = False) -> NDArray[np.ulong]: ... @overload def integers(self, low: _RealArrayLike, high:
    _RealArrayLike | None = None, size: Size = None, dtype: DTypeLike | None = ..., endpoint: bool = False) ->
    NDArray[Any]: ...

    @overload
    def laplace(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def logistic(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def lognormal(self, mean: _Real = 0.0, sigma: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0,
    sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]:
    ...

    @overload
    def logseries(self, p: _Real, size: None = None) -> int: ...
    @overload
    def logseries(self, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    def multinomial(self, n: _RealArrayLike, pvals: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    def multivariate_hypergeometric(self, colors: _RealArrayLike, nsample: SupportsIndex, size: Size = None, method: str
    = "marginals") -> NDArray[np.int64]: ...

    @overload
    def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size:
    Size = None, check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: _Float32DType, out: None = None) -> NDArray[np.float32]:
    ... @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None,
    check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid:
    str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ...
    @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid:
    str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]:
    ...

    @overload
    def negative_binomial(self, n: _Real, p: _Real, size: None = None) -> int: ...
    @overload
    def negative_binomial(self, n: _RealArrayLike, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def noncentral_chisquare(self, df: _Real, nonc: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def
    noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None =
    ..., out: _ArrayT) -> _ArrayT: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def noncentral_f(self, dfnum: _Real, dfden: _Real, nonc: _Real, size: None = None, *, dtype: DTypeLike | None = ...,
    out: None = None) -> float: ... @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size =
    None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def noncentral_f(self, dfnum:
    _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out:
    None = None) -> NDArray[Any]: ... @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike,
    nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload
    def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def normal(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def normal(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def normal(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def pareto(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def pareto(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def pareto(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def pareto(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def pareto(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def pareto(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def permutation(self, x: int | np.signedinteger[Any], axis: int = 0) -> NDArray[np.int64]: ...
    @overload
    def permutation(self, x: NDArray[_ScalarT], axis: int = 0) -> NDArray[_ScalarT]: ...
    @overload
    def permutation(self, x: NestedSequence[bool], axis: int = 0) -> NDArray[np.bool]: ...
    @overload
    def permutation(self, x: NestedSequence[int], axis: int = 0) -> NDArray[np.int64]: ...
    @overload
    def permutation(self, x: NestedSequence[float], axis: int = 0) -> NDArray[np.float64]: ...
    @overload
    def permutation(self, x: NestedSequence[str], axis: int = 0) -> NDArray[np.str_]: ...
    @overload
    def permutation(self, x: object, axis: int = 0) -> NDArray[Any]: ...

    @overload
    def permuted(self, x: NDArray[_ScalarT], *, axis: int | None = None, out: None = None) -> NDArray[_ScalarT]: ...
    @overload
    def permuted(self, x: NestedSequence[bool], *, axis: int | None = None, out: None = None) -> NDArray[np.bool]: ...
    @overload
    def permuted(self, x: NestedSequence[int], *, axis: int | None = None, out: None = None) -> NDArray[np.int64]: ...
    @overload
    def permuted(self, x: NestedSequence[float], *, axis: int | None = None, out: None = None) -> NDArray[np.float64]:
    ... @overload def permuted(self, x: NestedSequence[str], *, axis: int | None = None, out: None = None) ->
    NDArray[np.str_]: ... @overload def permuted(self, x: ArrayLike, *, axis: int | None = None, out: None = None) ->
    NDArray[Any]: ... @overload def permuted(self, x: ArrayLike, *, axis: int | None = None, out: _ArrayT) -> _ArrayT:
    ...

    @overload
    def poisson(self, lam: _Real = 1.0, size: None = None) -> int: ...
    @overload
    def poisson(self, lam: _RealArrayLike = 1.0, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def power(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def power(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def power(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def power(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def power(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def power(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def random(self, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def random(self, size: Size = None, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload
    def random(self, size: Size = None, dtype: _Float32DType = ..., out: None = None) -> NDArray[np.float32]: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: None = None) -> NDArray[Any]: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: _ArrayT = ...) -> _ArrayT: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def rayleigh(self, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float64DType =
    ..., out: None = None) -> NDArray[np.float64]: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def rayleigh(self,
    scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    def shuffle(self, x: _Shufflable, axis: int = 0) -> None: ...

    @overload
    def standard_cauchy(self, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_cauchy(self, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike |
    None = ..., out: _ArrayT) -> _ArrayT: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike
    | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_exponential(self, size: None = None, dtype: DTypeLike | None = ..., method: str = "zig", out: None =
    None) -> float: ... @overload def standard_exponential(self, size: Size = None, dtype: _Float64DType = ..., method:
    str = "zig", out: None = None) -> NDArray[np.float64]: ... @overload def standard_exponential(self, size: Size =
    None, dtype: _Float32DType = ..., method: str = "zig", out: None = None) -> NDArray[np.float32]: ... @overload def
    standard_exponential(self, size: Size = None, dtype: DTypeLike | None = ..., method: str = "zig", out: None = None)
    -> NDArray[Any]: ... @overload def standard_exponential(self, size: Size = None, dtype: DTypeLike | None = ...,
    method: str = "zig", out: _ArrayT = ...) -> _ArrayT: ... @overload def standard_exponential(self, size: Size = None,
    dtype: DTypeLike | None = ..., method: str = "zig", out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_gamma(self, shape: _Real, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float:
    ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype: _Float64DType = ..., out:
    None = None) -> NDArray[np.float64]: ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size =
    None, dtype: _Float32DType = ..., out: None = None) -> NDArray[np.float32]: ... @overload def standard_gamma(self,
    shape: _RealArrayLike, size: Size = None, dtype: DTypeLike | None = ..., out: None = None) -> NDArray[Any]: ...
    @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype: DTypeLike | None = ..., out:
    _ArrayT = ...) -> _ArrayT: ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_normal(self, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_normal(self, size: Size = None, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]:
    ... @overload def standard_normal(self, size: Size = None, dtype: _Float32DType = ..., out: None = None) ->
    NDArray[np.float32]: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike | None = ..., out:
    None = None) -> NDArray[Any]: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike | None =
    ..., out: _ArrayT = ...) -> _ArrayT: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike |
    None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_t(self, df: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def standard_t(self, df: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def standard_t(self,
    df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def triangular(self, left: _Real, mode: _Real, right: _Real, size: None = None, *, dtype: DTypeLike | None = ...,
    out: None = None) -> float: ... @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right:
    _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None,
    *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def triangular(self, left:
    _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out:
    None = None) -> NDArray[Any]: ... @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def truncated_normal(self, low: _Real, high: _Real, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *,
    dtype: DTypeLike | None = ..., out: None = None) -> float: ... @overload def truncated_normal(self, low:
    _RealArrayLike, high: _RealArrayLike, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def truncated_normal(self, low:
    _RealArrayLike, high: _RealArrayLike, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def truncated_normal(self, low:
    _RealArrayLike, high: _RealArrayLike, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def truncated_normal(self, low:
    _RealArrayLike, high: _RealArrayLike, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def truncated_normal(self, low:
    _RealArrayLike, high: _RealArrayLike, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def uniform(self, low: _Real = 0.0, high: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def vonmises(self, mu: _Real, kappa: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None)
    -> float: ... @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def vonmises(self, mu: _RealArrayLike,
    kappa: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype: DTypeLike |
    None, out: None = None) -> NDArray[Any]: ... @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def vonmises(self, mu:
    _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def wald(self, mean: _Real, scale: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def wald(self, mean: _RealArrayLike,
    scale: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def wald(self, mean:
    _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def weibull(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def weibull(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def weibull(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def weibull(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def weibull(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def weibull(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def zipf(self, a: _Real, size: None = None) -> int: ...
    @overload
    def zipf(self, a: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

class RandomStateMethods(Legacy, np.random.RandomState):
    __slots__ = ()

    @overload
    def beta(self, a: _Real, b: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float:
    ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ...,
    out: None = None) -> NDArray[np.float64]: ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size:
    Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def beta(self, a:
    _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]:
    ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None =
    ..., out: _ArrayT) -> _ArrayT: ... @overload def beta(self, a: _RealArrayLike, b: _RealArrayLike, size: Size = None,
    *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def binomial(self, n: _Real, p: _Real, size: None = None) -> int: ...
    @overload
    def binomial(self, n: _RealArrayLike, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    def bytes(self, length: SupportsIndex) -> builtins.bytes: ...

    @overload
    def chisquare(self, df: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def chisquare(self, df: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def chisquare(self, df:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    chisquare(self, df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def choice(self, a: int | np.integer[Any], size: None = None, replace: bool = True, p: _RealArrayLike | None = None,
    axis: int = 0, shuffle: bool = True) -> int: ... @overload def choice(self, a: _UnknownDimensions, size: None =
    None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> Any: ...
    @overload def choice(self, a: np.ndarray[tuple[int], np.dtype[_ItemT]], size: None = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> _ItemT: ... @overload def choice(self, a:
    np.ndarray[tuple[int, int], np.dtype[_ScalarT]], size: None = None, replace: bool = True, p: _RealArrayLike | None =
    None, axis: int = 0, shuffle: bool = True) -> NDArray[_ScalarT]: ... @overload def choice(self, a: Sequence[bool],
    size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    np.bool: ... @overload def choice(self, a: Sequence[int], size: None = None, replace: bool = True, p: _RealArrayLike
    | None = None, axis: int = 0, shuffle: bool = True) -> np.int64: ... @overload def choice(self, a: Sequence[float],
    size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    np.float64: ... @overload def choice(self, a: Sequence[str], size: None = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> np.str_: ... @overload def choice(self, a:
    object, size: None = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool =
    True) -> Any: ... @overload def choice(self, a: int | np.integer[Any], size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[np.int64]: ... @overload def
    choice(self, a: NDArray[_ScalarT], size: Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis:
    int = 0, shuffle: bool = True) -> NDArray[_ScalarT]: ... @overload def choice(self, a: NestedSequence[bool], size:
    Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    NDArray[np.bool]: ... @overload def choice(self, a: NestedSequence[int], size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[np.int64]: ... @overload def
    choice(self, a: NestedSequence[float], size: Size = None, replace: bool = True, p: _RealArrayLike | None = None,
    axis: int = 0, shuffle: bool = True) -> NDArray[np.float64]: ... @overload def choice(self, a: NestedSequence[str],
    size: Size = None, replace: bool = True, p: _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) ->
    NDArray[np.str_]: ... @overload def choice(self, a: object, size: Size = None, replace: bool = True, p:
    _RealArrayLike | None = None, axis: int = 0, shuffle: bool = True) -> NDArray[Any]: ...

    @overload
    def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def dirichlet(self, alpha: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def dirichlet(self,
    alpha: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload
    def dirichlet(self, alpha: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def exponential(self, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float64DType =
    ..., out: None = None) -> NDArray[np.float64]: ... @overload def exponential(self, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def
    exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) ->
    NDArray[Any]: ... @overload def exponential(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def exponential(self, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def f(self, dfnum: _Real, dfden: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def f(self, dfnum: _RealArrayLike,
    dfden: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def f(self, dfnum:
    _RealArrayLike, dfden: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def gamma(self, shape: _Real, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None =
    None) -> float: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None,
    *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def gamma(self, shape:
    _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None = None) ->
    NDArray[np.float32]: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size =
    None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def gamma(self, shape:
    _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) ->
    _ArrayT: ... @overload def gamma(self, shape: _RealArrayLike, scale: _RealArrayLike = 1.0, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def geometric(self, p: _Real, size: None = None) -> int: ...
    @overload
    def geometric(self, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def gumbel(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def gumbel(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def gumbel(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def gumbel(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def hypergeometric(self, ngood: _Real, nbad: _Real, nsample: _Real, size: None = None) -> int: ...
    @overload
    def hypergeometric(self, ngood: _RealArrayLike, nbad: _RealArrayLike, nsample: _RealArrayLike, size: Size = None) ->
    NDArray[np.int64]: ...

    @overload
    def laplace(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def laplace(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def laplace(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def logistic(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def logistic(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def logistic(self, loc: _RealArrayLike = 0.0, scale:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def lognormal(self, mean: _Real = 0.0, sigma: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def lognormal(self, mean: _RealArrayLike = 0.0, sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def lognormal(self, mean: _RealArrayLike = 0.0,
    sigma: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]:
    ...

    @overload
    def logseries(self, p: _Real, size: None = None) -> int: ...
    @overload
    def logseries(self, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    def multinomial(self, n: _RealArrayLike, pvals: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size:
    Size = None, check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: _Float32DType, out: None = None) -> NDArray[np.float32]:
    ... @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None,
    check_valid: str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid:
    str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ...
    @overload def multivariate_normal(self, mean: _RealArrayLike, cov: _RealArrayLike, size: Size = None, check_valid:
    str =
    "warn", tol: float = 1e-08, *, method: str = "svd", dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]:
    ...

    @overload
    def negative_binomial(self, n: _Real, p: _Real, size: None = None) -> int: ...
    @overload
    def negative_binomial(self, n: _RealArrayLike, p: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def noncentral_chisquare(self, df: _Real, nonc: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def
    noncentral_chisquare(self, df: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None =
    ..., out: _ArrayT) -> _ArrayT: ... @overload def noncentral_chisquare(self, df: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def noncentral_f(self, dfnum: _Real, dfden: _Real, nonc: _Real, size: None = None, *, dtype: DTypeLike | None = ...,
    out: None = None) -> float: ... @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc:
    _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size =
    None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def noncentral_f(self, dfnum:
    _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out:
    None = None) -> NDArray[Any]: ... @overload def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike,
    nonc: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload
    def noncentral_f(self, dfnum: _RealArrayLike, dfden: _RealArrayLike, nonc: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def normal(self, loc: _Real = 0.0, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def normal(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def normal(self,
    loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def normal(self, loc: _RealArrayLike = 0.0, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def pareto(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def pareto(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def pareto(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def pareto(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def pareto(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def pareto(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def permutation(self, x: int | np.signedinteger[Any], axis: int = 0) -> NDArray[np.int64]: ...
    @overload
    def permutation(self, x: NDArray[_ScalarT], axis: int = 0) -> NDArray[_ScalarT]: ...
    @overload
    def permutation(self, x: NestedSequence[bool], axis: int = 0) -> NDArray[np.bool]: ...
    @overload
    def permutation(self, x: NestedSequence[int], axis: int = 0) -> NDArray[np.int64]: ...
    @overload
    def permutation(self, x: NestedSequence[float], axis: int = 0) -> NDArray[np.float64]: ...
    @overload
    def permutation(self, x: NestedSequence[str], axis: int = 0) -> NDArray[np.str_]: ...
    @overload
    def permutation(self, x: object, axis: int = 0) -> NDArray[Any]: ...

    @overload
    def poisson(self, lam: _Real = 1.0, size: None = None) -> int: ...
    @overload
    def poisson(self, lam: _RealArrayLike = 1.0, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def power(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def power(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def power(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def power(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def power(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def power(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def rand(self) -> float: ...
    @overload
    def rand(self, *args: SupportsIndex) -> NDArray[np.float64]: ...

    @overload
    def randint(self, low: _Real, high: _Real | None = None, size: None = None) -> int: ...
    @overload
    def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _DTypeOf[_IntegerT] = ...) ->
    _IntegerT: ... @overload def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype:
    _DTypeOf[np.bool] = ...) -> np.bool: ... @overload def randint(self, low: _Real, high: _Real | None = None, size:
    None = None, dtype: type[bool] = ...) -> bool: ... @overload def randint(self, low: _Real, high: _Real | None =
    None, size: None = None, dtype: type[int] = ...) -> int: ... @overload def randint(self, low: _Real, high: _Real |
    None = None, size: None = None, dtype: _BoolCodes = ...) -> np.bool: ... @overload def randint(self, low: _Real,
    high: _Real | None = None, size: None = None, dtype: _Int8Codes = ...) -> np.int8: ... @overload def randint(self,
    low: _Real, high: _Real | None = None, size: None = None, dtype: _Int16Codes = ...) -> np.int16: ... @overload def
    randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Int32Codes = ...) -> np.int32: ...
    @overload def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Int64Codes = ...) ->
    np.int64: ... @overload def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype:
    _IntpCodes = ...) -> np.intp: ... @overload def randint(self, low: _Real, high: _Real | None = None, size: None =
    None, dtype: _LongCodes = ...) -> np.long: ... @overload def randint(self, low: _Real, high: _Real | None = None,
    size: None = None, dtype: _Uint8Codes = ...) -> np.uint8: ... @overload def randint(self, low: _Real, high: _Real |
    None = None, size: None = None, dtype: _Uint16Codes = ...) -> np.uint16: ... @overload def randint(self, low: _Real,
    high: _Real | None = None, size: None = None, dtype: _Uint32Codes = ...) -> np.uint32: ... @overload def
    randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _Uint64Codes = ...) -> np.uint64: ...
    @overload def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype: _UintpCodes = ...) ->
    np.uintp: ... @overload def randint(self, low: _Real, high: _Real | None = None, size: None = None, dtype:
    _UlongCodes = ...) -> np.ulong: ... @overload def randint(self, low: _Real, high: _Real | None = None, size: None =
    None, dtype: DTypeLike | None = ...) -> Any: ... @overload def randint(self, low: _RealArrayLike, high:
    _RealArrayLike | None = None, size: Size = None) -> NDArray[np.int64]: ... @overload def randint(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _DTypeOf[_IntegerT] = ...) ->
    NDArray[_IntegerT]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _DTypeOf[np.bool] = ...) -> NDArray[np.bool]: ... @overload def randint(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: type[bool] = ...) -> NDArray[np.bool]:
    ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype:
    type[int] = ...) -> NDArray[np.int64]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike |
    None = None, size: Size = None, dtype: _BoolCodes = ...) -> NDArray[np.bool]: ... @overload def randint(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Int8Codes = ...) -> NDArray[np.int8]:
    ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype:
    _Int16Codes = ...) -> NDArray[np.int16]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike |
    None = None, size: Size = None, dtype: _Int32Codes = ...) -> NDArray[np.int32]: ... @overload def randint(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Int64Codes = ...) ->
    NDArray[np.int64]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _IntpCodes = ...) -> NDArray[np.intp]: ... @overload def randint(self, low: _RealArrayLike,
    high: _RealArrayLike | None = None, size: Size = None, dtype: _LongCodes = ...) -> NDArray[np.long]: ... @overload
    def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Uint8Codes =
    ...) -> NDArray[np.uint8]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None,
    size: Size = None, dtype: _Uint16Codes = ...) -> NDArray[np.uint16]: ... @overload def randint(self, low:
    _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _Uint32Codes = ...) ->
    NDArray[np.uint32]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size:
    Size = None, dtype: _Uint64Codes = ...) -> NDArray[np.uint64]: ... @overload def randint(self, low: _RealArrayLike,
    high: _RealArrayLike | None = None, size: Size = None, dtype: _UintpCodes = ...) -> NDArray[np.uintp]: ... @overload
    def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None, dtype: _UlongCodes =
    ...) -> NDArray[np.ulong]: ... @overload def randint(self, low: _RealArrayLike, high: _RealArrayLike | None = None,
    size: Size = None, dtype: DTypeLike | None = ...) -> NDArray[Any]: ...

    @overload
    def randn(self) -> float: ...
    @overload
    def randn(self, *args: SupportsIndex) -> NDArray[np.float64]: ...

    @overload
    def random(self, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def random(self, size: Size = None, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload
    def random(self, size: Size = None, dtype: _Float32DType = ..., out: None = None) -> NDArray[np.float32]: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: None = None) -> NDArray[Any]: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: _ArrayT = ...) -> _ArrayT: ...
    @overload
    def random(self, size: Size = None, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def random_integers(self, low: _Real, high: _Real | None = None, size: None = None) -> np.int64: ...
    @overload
    def random_integers(self, low: _RealArrayLike, high: _RealArrayLike | None = None, size: Size = None) ->
    NDArray[np.int64]: ...

    @overload
    def random_sample(self, size: None = None) -> float: ...
    @overload
    def random_sample(self, size: Size = None) -> NDArray[np.float64]: ...

    @overload
    def rayleigh(self, scale: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float64DType =
    ..., out: None = None) -> NDArray[np.float64]: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def rayleigh(self,
    scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out:
    _ArrayT) -> _ArrayT: ... @overload def rayleigh(self, scale: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    def shuffle(self, x: _Shufflable | ArrayLike, axis: int = 0) -> None: ...

    @overload
    def standard_cauchy(self, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_cauchy(self, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: _Float32DType, out: None =
    None) -> NDArray[np.float32]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike |
    None = ..., out: _ArrayT) -> _ArrayT: ... @overload def standard_cauchy(self, size: Size = None, *, dtype: DTypeLike
    | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_exponential(self, size: None = None, dtype: DTypeLike | None = ..., method: str = "zig", out: None =
    None) -> float: ... @overload def standard_exponential(self, size: Size = None, dtype: _Float64DType = ..., method:
    str = "zig", out: None = None) -> NDArray[np.float64]: ... @overload def standard_exponential(self, size: Size =
    None, dtype: _Float32DType = ..., method: str = "zig", out: None = None) -> NDArray[np.float32]: ... @overload def
    standard_exponential(self, size: Size = None, dtype: DTypeLike | None = ..., method: str = "zig", out: None = None)
    -> NDArray[Any]: ... @overload def standard_exponential(self, size: Size = None, dtype: DTypeLike | None = ...,
    method: str = "zig", out: _ArrayT = ...) -> _ArrayT: ... @overload def standard_exponential(self, size: Size = None,
    dtype: DTypeLike | None = ..., method: str = "zig", out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_gamma(self, shape: _Real, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float:
    ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype: _Float64DType = ..., out:
    None = None) -> NDArray[np.float64]: ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size =
    None, dtype: _Float32DType = ..., out: None = None) -> NDArray[np.float32]: ... @overload def standard_gamma(self,
    shape: _RealArrayLike, size: Size = None, dtype: DTypeLike | None = ..., out: None = None) -> NDArray[Any]: ...
    @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype: DTypeLike | None = ..., out:
    _ArrayT = ...) -> _ArrayT: ... @overload def standard_gamma(self, shape: _RealArrayLike, size: Size = None, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_normal(self, size: None = None, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_normal(self, size: Size = None, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]:
    ... @overload def standard_normal(self, size: Size = None, dtype: _Float32DType = ..., out: None = None) ->
    NDArray[np.float32]: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike | None = ..., out:
    None = None) -> NDArray[Any]: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike | None =
    ..., out: _ArrayT = ...) -> _ArrayT: ... @overload def standard_normal(self, size: Size = None, dtype: DTypeLike |
    None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def standard_t(self, df: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype:
    _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def standard_t(self, df: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def standard_t(self,
    df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    standard_t(self, df: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def tomaxint(self, size: None = None) -> int: ...
    @overload
    def tomaxint(self, size: Size = None) -> NDArray[np.int64]: ...

    @overload
    def triangular(self, left: _Real, mode: _Real, right: _Real, size: None = None, *, dtype: DTypeLike | None = ...,
    out: None = None) -> float: ... @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right:
    _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ...
    @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None,
    *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ... @overload def triangular(self, left:
    _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None, out:
    None = None) -> NDArray[Any]: ... @overload def triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def
    triangular(self, left: _RealArrayLike, mode: _RealArrayLike, right: _RealArrayLike, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def uniform(self, low: _Real = 0.0, high: _Real = 1.0, size: None = None, *, dtype: DTypeLike | None = ..., out:
    None = None) -> float: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size:
    Size = None, *, dtype: _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def
    uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ...
    @overload def uniform(self, low: _RealArrayLike = 0.0, high: _RealArrayLike = 1.0, size: Size = None, *, dtype:
    DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def uniform(self, low: _RealArrayLike = 0.0, high:
    _RealArrayLike = 1.0, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def vonmises(self, mu: _Real, kappa: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None)
    -> float: ... @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def vonmises(self, mu: _RealArrayLike,
    kappa: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype: DTypeLike |
    None, out: None = None) -> NDArray[Any]: ... @overload def vonmises(self, mu: _RealArrayLike, kappa: _RealArrayLike,
    size: Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def vonmises(self, mu:
    _RealArrayLike, kappa: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def wald(self, mean: _Real, scale: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) ->
    float: ... @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype:
    _Float64DType = ..., out: None = None) -> NDArray[np.float64]: ... @overload def wald(self, mean: _RealArrayLike,
    scale: _RealArrayLike, size: Size = None, *, dtype: _Float32DType, out: None = None) -> NDArray[np.float32]: ...
    @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None,
    out: None = None) -> NDArray[Any]: ... @overload def wald(self, mean: _RealArrayLike, scale: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def wald(self, mean:
    _RealArrayLike, scale: _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) ->
    NDArray[Any]: ...

    @overload
    def weibull(self, a: _Real, size: None = None, *, dtype: DTypeLike | None = ..., out: None = None) -> float: ...
    @overload
    def weibull(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float64DType = ..., out: None = None) ->
    NDArray[np.float64]: ... @overload def weibull(self, a: _RealArrayLike, size: Size = None, *, dtype: _Float32DType,
    out: None = None) -> NDArray[np.float32]: ... @overload def weibull(self, a: _RealArrayLike, size: Size = None, *,
    dtype: DTypeLike | None, out: None = None) -> NDArray[Any]: ... @overload def weibull(self, a: _RealArrayLike, size:
    Size = None, *, dtype: DTypeLike | None = ..., out: _ArrayT) -> _ArrayT: ... @overload def weibull(self, a:
    _RealArrayLike, size: Size = None, *, dtype: DTypeLike | None = ..., out: Out = None) -> NDArray[Any]: ...

    @overload
    def zipf(self, a: _Real, size: None = None) -> int: ...
    @overload
    def zipf(self, a: _RealArrayLike, size: Size = None) -> NDArray[np.int64]: ...
