"""Converts, validates and broadcasts the arguments of every element-wise distribution, as NumPy does."""

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_AsDouble
from cpython.long cimport PyLong_AsDouble, PyLong_AsLongLongAndOverflow
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mcx._native.engines.stream cimport MAX_PARAMS, Value
from mcx._native.fill.operand cimport Operand, Shape, bind, column_of, widen
from mcx._native.fill.recipe cimport refuses, refuses_scalar
from mcx._native.fill.scalars cimport read_real
from mcx._native.simd.kernels cimport PAD, TILE, kernels

import math

import numpy as np

cnp.import_array()

cdef object _empty = np.empty, _float64 = np.float64, _float32 = np.float32


cdef cnp.ndarray _from_list(tuple items):
    """Convert plain numbers to a float64 vector, or return None if any item is something else.

    This takes a fifth of the time that NumPy needs to infer their type.
    """
    cdef cnp.npy_intp i, length = len(items)
    cdef cnp.ndarray vector = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    for i in range(length):
        if not read_real(items[i], <double*>cnp.PyArray_DATA(vector) + i):
            return None
    return vector


cdef class Parameter:
    """A real parameter and the closed interval that it must lie in.

    `message` is the text of the ValueError for any other value.
    """

    def __init__(
        self, str name, str message="", *, least=-INFINITY, greatest=INFINITY, refuse_nan=False, refuse_minus_zero=False
    ):
        self.name, self.message = name, message
        self.limits = Limits(least, greatest, refuse_nan, refuse_minus_zero, False)

    cdef object take(self, object value, double* scalar):
        """Return a valid value as an aligned float64 array, or store it and return None if it is 0-d."""
        cdef cnp.ndarray array = None
        try:
            if type(value) is int:
                scalar[0] = PyLong_AsDouble(value)
            elif isinstance(value, float):
                scalar[0] = PyFloat_AS_DOUBLE(value)
            else:
                array = _from_list(tuple(value)) if type(value) is list or type(value) is tuple else None
                if array is None:
                    array = cnp.PyArray_FROM_OTF(value, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_ALIGNED)
                if cnp.PyArray_NDIM(array) == 0:
                    array, scalar[0] = None, PyFloat_AsDouble(value)
        except (TypeError, ValueError, OverflowError) as error:
            raise_named(self.name, error)
        if array is None:
            if refuses_scalar(&self.limits, (<Value*>scalar)[0]):
                raise ValueError(self.message)
        elif self.message and refuses(&self.limits, scan_array(array)):
            raise ValueError(self.message)
        return array


cdef class Count(Parameter):
    """An int64 parameter that may not be negative. A scalar is stored with an int64's bits."""

    def __init__(self, str name):
        super().__init__(name, f"{name} < 0")
        self.limits.is_count = True

    cdef object take(self, object value, double* scalar):
        cdef cnp.ndarray array = None
        cdef int64_t number = 0
        try:
            if type(value) is not int:
                array = cnp.PyArray_FROM_OTF(value, cnp.NPY_INT64, cnp.NPY_ARRAY_ALIGNED)
            if array is None or cnp.PyArray_NDIM(array) == 0:
                array = None
                value = np.asarray(value) if isinstance(value, cnp.ndarray) else value  # without any mask
                number = value if isinstance(value, (int, str, bytes)) else int(value)  # a string is a TypeError
        except (TypeError, ValueError, OverflowError) as error:
            raise_named(self.name, error)
        if number < 0 or (array is not None and cnp.PyArray_SIZE(array) and array.min() < 0):
            raise ValueError(self.message)
        memcpy(scalar, &number, 8)
        return array


def raise_named(name, error):
    """Raise the same kind of error with the argument's name in front."""
    kind = next(kind for kind in (OverflowError, TypeError, ValueError) if isinstance(error, kind))
    raise kind(f"{name}: {error}") from None


def non_negative(name):
    """Return a parameter that must be at least +0.0. As in NumPy, -0.0 is refused and NaN is let through."""
    return Parameter(name, f"{name} < 0", least=0, refuse_minus_zero=True)


def positive(name):
    """Return a parameter that must be above 0. As in NumPy, NaN is let through."""
    return Parameter(name, f"{name} <= 0", least=math.ulp(0.0))


def probability(name, *, zero=True, one=True):
    """Return a parameter that must lie between 0 and 1. `zero` and `one` say whether those ends are allowed."""
    message = f"{name} {'<' if zero else '<='} 0, {name} {'>' if one else '>='} 1 or {name} is NaN"
    least, greatest = 0 if zero else math.ulp(0.0), 1 if one else math.nextafter(1, 0)
    return Parameter(name, message, least=least, greatest=greatest, refuse_nan=True)


cdef Range scan_array(cnp.ndarray array) noexcept:
    """Return the extremes of a float64 array, and whether it holds a NaN or a value whose sign bit is set."""
    cdef Range found = Range(INFINITY, -INFINITY, False, False)
    cdef Operand operand
    cdef Column column
    cdef double buffer[TILE + PAD]
    cdef size_t n, first = 0, total = cnp.PyArray_SIZE(array)
    bind(&operand, array, cnp.PyArray_NDIM(array), cnp.PyArray_DIMS(array))
    while first < total:
        n = min(total - first, <size_t>TILE)
        column = column_of(&operand, first, n, buffer)
        kernels.scan(n if column.varies else 1, column.at, &found)
        first += n
    return found


cdef cnp.ndarray copy_of(cnp.ndarray array):
    """Return a C-ordered float64 copy, bypassing NumPy's general machinery where a memcpy will do."""
    cdef cnp.ndarray copy = cnp.PyArray_EMPTY(cnp.PyArray_NDIM(array), cnp.PyArray_DIMS(array), cnp.NPY_DOUBLE, 0)
    if cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE:
        memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(array), cnp.PyArray_NBYTES(copy))
    else:
        copy[...] = array
    return copy


cdef object dtype_from(object given):
    try:
        return np.dtype(given)
    except (TypeError, ValueError) as error:
        raise_named("dtype", error)


cdef int float_type(object dtype, str name) except -1:
    """Return the type number of a float32 or float64 `dtype`. `name` is the method that an error should mention."""
    if dtype is _float64:
        return cnp.NPY_DOUBLE
    if dtype is _float32:
        return cnp.NPY_FLOAT
    dtype = dtype_from(dtype)
    if dtype != _float64 and dtype != _float32:
        raise TypeError(f"Unsupported dtype {dtype!r} for {name}")
    return dtype.num


cdef inline cnp.npy_intp _plain_length(size) noexcept:
    """Return the size if it is an ordinary int, and otherwise a negative number."""
    cdef int overflow
    return PyLong_AsLongLongAndOverflow(size, &overflow) if type(size) is int else -1


cdef cnp.ndarray allocate(object size, int typenum):
    cdef cnp.npy_intp length = _plain_length(size)
    try:
        if length >= 0:
            return cnp.PyArray_EMPTY(1, &length, typenum, 0)
        return _empty(size, cnp.PyArray_DescrFromType(typenum))
    except (TypeError, ValueError) as error:
        raise_named("size", error)


cdef tuple _as_tuple(size):
    return tuple(size) if type(size) is not int and np.iterable(size) else (size,)


cdef cnp.ndarray allocate_rows(object size, Py_ssize_t length, int typenum):
    """Allocate an array of shape size + (length,)."""
    cdef cnp.npy_intp[2] dims
    dims[0], dims[1] = _plain_length(size), length
    if dims[0] >= 0:
        return cnp.PyArray_EMPTY(2, dims, typenum, 0)
    return allocate(length if size is None else (*_as_tuple(size), length), typenum)


cdef cnp.ndarray checked_out(object out, object size, int typenum, bint any_order):
    """Validate an `out` argument and return it. `any_order` allows Fortran order as well as C order."""
    if not isinstance(out, cnp.ndarray) or not (
        cnp.PyArray_ISCARRAY(out) or (any_order and cnp.PyArray_ISFARRAY(out))
    ):
        order = "contiguous" if any_order else "C-contiguous"
        raise ValueError(f"Supplied output array `out` must be {order}, writable, aligned, and in machine byte-order")
    if cnp.PyArray_TYPE(out) != typenum:
        wanted = cnp.PyArray_DescrFromType(typenum)
        raise TypeError(f"out has the wrong type: dtype asks for {wanted}, but out is {out.dtype}")
    if size is not None and _as_tuple(size) != out.shape:
        raise ValueError(f"size must match out.shape when used together: {size} is not {out.shape}")
    return out


cpdef cnp.ndarray rows_output(object size, Py_ssize_t length, object dtype, object out, str name):
    """Return the float array for a multivariate distribution to fill: `out` once it is checked, or a new one."""
    cdef int typenum = float_type(dtype, name)
    if out is None:
        return allocate_rows(size, length, typenum)
    checked_out(out, None if size is None else (*_as_tuple(size), length), typenum, False)
    if out.shape[out.ndim - 1:] != (length,):
        raise ValueError(f"out must have a last axis of length {length}, not shape {out.shape}")
    return out


cdef int _raise_conflict(const Joint* joint, int number, size_t n, int count, Column* columns) except -1:
    """Raise the error of conflict `number`.

    After a colon, its message may quote the first offending set of parameters as {0}, {1} and so on.
    """
    cdef int k
    for _ in range(n - 1):
        if joint.conflict(1, columns) == number:
            break
        for k in range(count):
            columns[k].at += columns[k].varies & 1
    kind, message = (<object>joint.refusals)[count + number - 1]
    raise kind(message.format(*[columns[k].at[0] for k in range(count)]))


cdef int _check_jointly(Plan* plan, list arrays, const Shape* shape, const Joint* joint) except -1:
    """Check the joint constraints on the broadcast parameters, a tile at a time."""
    cdef Column columns[MAX_PARAMS]
    cdef double buffers[MAX_PARAMS][TILE + PAD]
    cdef size_t n, first = 0, total = cnp.PyArray_MultiplyList(<cnp.npy_intp*>shape.dims, shape.ndim)
    cdef int k
    for k in range(plan.count if arrays is not None else 0):
        if arrays[k] is not None:
            bind(&plan.operands[k], arrays[k], shape.ndim, shape.dims)
    while first < total:
        n = min(total - first, <size_t>TILE)
        for k in range(plan.count):
            columns[k] = column_of(&plan.operands[k], first, n, buffers[k])
        k = joint.conflict(n, columns) if joint.conflict != NULL else 0
        if k:
            _raise_conflict(joint, k, n, plan.count, columns)
        if joint.check != NULL:
            joint.check(n, columns)
        first += n
    return 0


cdef bint _fits(const Shape* shape, cnp.ndarray out) noexcept:
    """Return whether `shape` broadcasts to the shape of `out`."""
    cdef int axis, extra = cnp.PyArray_NDIM(out) - shape.ndim
    if extra < 0:
        return False
    for axis in range(shape.ndim):
        if shape.dims[axis] != 1 and shape.dims[axis] != cnp.PyArray_DIM(out, axis + extra):
            return False
    return True


cdef str _shapes(tuple names, list arrays):
    return " and ".join([f"{name} {array.shape}" for name, array in zip(names, arrays) if array is not None])


cdef cnp.ndarray lay_out(
    Plan* plan, tuple names, list arrays, const Joint* joint, cnp.ndarray out, object size, int typenum
):
    """Check the parameters together, then point the plan at them and at its output.

    Scalar parameters are already bound, and stand as None in `arrays`, which is itself None if
    all are scalars. Returns the output array, or None if the result is a scalar.
    """
    cdef Shape shape
    cdef bint given = out is not None
    cdef int k
    shape.ndim = 0
    if arrays is not None:
        for array in arrays:
            if array is not None and not widen(&shape, array):
                raise ValueError(f"shape mismatch: {_shapes(names, arrays)} cannot be broadcast to a single shape")

    # The output comes first: an impossible one is refused before any long check.
    if not given and size is not None:
        out = allocate(size, typenum)
    elif not given and arrays is not None:
        out = cnp.PyArray_EMPTY(shape.ndim, shape.dims, typenum, 0)
    if arrays is not None and not _fits(&shape, out):
        raise ValueError(
            f"Output size {(<object>out).shape} is not compatible with broadcast dimensions of inputs "
            f"{_shapes(names, arrays)}"
        )
    if joint != NULL and (joint.conflict != NULL or joint.check != NULL):
        _check_jointly(plan, arrays, &shape, joint)
    if out is None:
        plan.n = 1
        return None

    plan.out, plan.n = cnp.PyArray_BYTES(out), cnp.PyArray_SIZE(out)
    for k in range(plan.count if arrays is not None else 0):
        if arrays[k] is not None:
            if given and np.may_share_memory(arrays[k], out):
                arrays[k] = arrays[k].copy()
            bind(&plan.operands[k], arrays[k], cnp.PyArray_NDIM(out), cnp.PyArray_DIMS(out))
    return out


def as_array(str name, value, dtype):
    """Return the value as a plain array of the dtype. Raise an error that names it unless it converts safely."""
    try:
        return cnp.PyArray_FROM_OTF(value, np.dtype(dtype).num, cnp.NPY_ARRAY_ALIGNED | cnp.NPY_ARRAY_ENSUREARRAY)
    except (TypeError, ValueError, OverflowError) as error:
        raise_named(name, error)


def output_for(tuple names, list arrays, size, dtype, out):
    """Return the array that an element-wise distribution with these parameters would fill."""
    cdef Plan plan
    cdef int typenum = np.dtype(dtype).num
    plan.count = 0
    if out is not None:
        checked_out(out, size, typenum, False)
    return lay_out(&plan, names, arrays, NULL, out, size, typenum)
