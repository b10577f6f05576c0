"""Arguments, broadcasting and tiles for NumPy's element-wise distributions. A subclass supplies the sampler."""

from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from libc.math cimport signbit
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._native.exact.path cimport BRIEF, output_for
from mcx._native.exact.state cimport give_back, has_other_engine, take
from mcx._native.fill.operand cimport Shape, bind, bind_constant, column_of, widen
from mcx._native.fill.recipe cimport refuses_scalar
from mcx._native.fill.scalars cimport MOST_AXES, array_of_shape, is_int64, read_integer, read_real
from mcx._native.simd.kernels cimport PAD, TILE, likely, unlikely

import numpy as np

cnp.import_array()

cdef object _float64 = np.float64, _float32 = np.float32

# A domain is the closed range of the values that a fast path takes for a parameter: floats, or integers for a count.
# It need not be the whole of what NumPy accepts. These stop where the difference of two parameters cannot overflow.
REAL, NON_NEGATIVE, POSITIVE, PROBABILITY = (-1e300, 1e300), (0.0, 1e300), (1e-300, 1e300), (0.0, 1.0)


cdef inline bint _is_inside(const Limits* limits, Value value) noexcept:
    if limits.is_count:
        return limits.least <= value.integer <= limits.greatest
    return not refuses_scalar(limits, value)


cdef inline bint _read_scalar(const Limits* limits, object given, Value* out) noexcept:
    if limits.is_count:
        return (type(given) is int or is_int64(given)) and read_integer(given, &out.integer)
    return read_real(given, &out.real)


cdef cnp.ndarray _read_array(const Limits* limits, object given):
    """Return a parameter as a contiguous array of eight-byte elements, or None unless all are plainly valid."""
    cdef int typenum = cnp.NPY_INT64 if limits.is_count else cnp.NPY_DOUBLE
    cdef cnp.ndarray array
    cdef cnp.npy_intp i, n
    if type(given) is list or type(given) is tuple:
        given = tuple(given)  # which no other thread can change
        n = PySequence_Fast_GET_SIZE(given)
        array = cnp.PyArray_EMPTY(1, &n, typenum, 0)
        for i in range(n):
            if not _read_scalar(limits, <object>PySequence_Fast_ITEMS(given)[i], <Value*>cnp.PyArray_DATA(array) + i):
                return None
    elif type(given) is cnp.ndarray and 0 < cnp.PyArray_NDIM(given) <= MOST_AXES and cnp.PyArray_ISNUMBER(given):
        if not cnp.PyArray_CanCastSafely(cnp.PyArray_TYPE(given), typenum):
            return None
        array = cnp.PyArray_FROM_OTF(given, typenum, cnp.NPY_ARRAY_IN_ARRAY)
    else:
        return None
    n = cnp.PyArray_SIZE(array)
    for i in range(n):
        if unlikely(not _is_inside(limits, (<const Value*>cnp.PyArray_DATA(array))[i])):
            return None
    return array if n else None


cdef bint _any_sign_bit(cnp.ndarray array) noexcept:
    cdef uint64_t bits = 0
    cdef cnp.npy_intp i
    for i in range(cnp.PyArray_SIZE(array)):
        bits |= (<const uint64_t*>cnp.PyArray_DATA(array))[i]
    return bits >> 63


cdef void _fill(Elementwise path, const State* state, const Operand* operands, size_t n, char* out) noexcept nogil:
    """Draw n values a tile at a time. The kernels write whole vectors, so the last tile may need a buffer."""
    cdef uint64_t buffers[MAX_PARAMS + 1][TILE + PAD]
    cdef Column columns[MAX_PARAMS]
    cdef size_t run, done = 0, itemsize = 4 if path.typenum == cnp.NPY_FLOAT else 8
    cdef int k
    while done < n:
        run = min(n - done, <size_t>TILE)
        for k in range(path.count):
            columns[k] = column_of(&operands[k], done, run, buffers[k])
        if run % PAD == 0:
            path.tile(state, run, out + done * itemsize, columns)
        else:
            path.tile(state, run, buffers[MAX_PARAMS], columns)
            memcpy(out + done * itemsize, buffers[MAX_PARAMS], run * itemsize)
        done += run


cdef object _draw_array(Elementwise path, object instance, const Value* scalars, list arrays, cnp.ndarray out):
    """Fill `out`. Parameter k is arrays[k], or else scalars[k] if that entry or the whole list is None."""
    cdef Operand operands[MAX_PARAMS]
    cdef State state
    cdef int k
    if out is None:
        return NotImplemented
    if arrays is None and cnp.PyArray_SIZE(out) > BRIEF:
        if path.is_numpys or (path.is_bare and has_other_engine(path.layout, instance)):
            return NotImplemented
    for k in range(path.count):
        if arrays is None or arrays[k] is None:
            bind_constant(&operands[k], &scalars[k])
        else:
            bind(&operands[k], arrays[k], cnp.PyArray_NDIM(out), cnp.PyArray_DIMS(out))
    cdef size_t n = cnp.PyArray_SIZE(out)
    cdef char* data = cnp.PyArray_BYTES(out)
    take(path.layout, instance, &state, n <= BRIEF)
    if n <= BRIEF:
        _fill(path, &state, operands, n, data)
    else:
        with nogil:
            _fill(path, &state, operands, n, data)
    give_back(&state)
    return out.astype("l") if path.typenum == cnp.NPY_LONG and sizeof(long) < 8 else out


cdef inline int _drawn_type(Elementwise path) noexcept:
    """Return the type that the sampler writes. Where C's long has 32 bits, the legacy counts are narrowed later."""
    return cnp.NPY_INT64 if path.typenum == cnp.NPY_LONG and sizeof(long) < 8 else path.typenum


cdef object _call_with_arrays(Elementwise path, object instance, PyObject** arguments, object size):
    """Serve a call in which some parameter is not a scalar."""
    cdef Value scalars[MAX_PARAMS]
    cdef Shape shape
    cdef cnp.ndarray out
    cdef double elements = 1
    cdef int k
    arrays, shape.ndim = [None] * path.count, 0
    for k in range(path.count):
        if _read_scalar(&path.limits[k], <object>arguments[k], &scalars[k]):
            if not _is_inside(&path.limits[k], scalars[k]):
                return NotImplemented
        else:
            arrays[k] = _read_array(&path.limits[k], <object>arguments[k])
            if arrays[k] is None or not widen(&shape, arrays[k]):
                return NotImplemented
    if path.takes_bounds:
        low, high = [scalars[k].real if arrays[k] is None else arrays[k] for k in range(2)]
        arrays[1] = np.subtract(high, low, order="C")
        if not path.layout.is_legacy and _any_sign_bit(arrays[1]):
            return NotImplemented

    if size is None:
        for k in range(shape.ndim):
            elements *= shape.dims[k]
        if elements >= 1e15:  # as in array_of_shape
            return NotImplemented
        out = cnp.PyArray_EMPTY(shape.ndim, shape.dims, _drawn_type(path), 0)
    else:
        out = output_for(size, _drawn_type(path))
        if out is None or not widen(&shape, out) or shape.ndim != cnp.PyArray_NDIM(out):
            return NotImplemented
        if not cnp.PyArray_CompareLists(shape.dims, cnp.PyArray_DIMS(out), shape.ndim):
            return NotImplemented
    return _draw_array(path, instance, scalars, arrays, out)


cdef cnp.ndarray _usable_out(object out, int typenum):
    if type(out) is cnp.ndarray and cnp.PyArray_TYPE(out) == typenum and cnp.PyArray_ISCARRAY(out):
        return out if cnp.PyArray_SIZE(out) else None
    return None


cdef class Elementwise(ExactPath):
    """The fast path of a method whose arguments are its parameters, `size`, and perhaps `dtype` and `out`."""

    cdef int declare(self, tuple domains, int typenum) except -1:
        """Set the domain of each parameter, and the type of the values."""
        self.count, self.arity, self.typenum = len(domains), len(domains) + 2, typenum
        for k, (least, greatest) in enumerate(domains):
            self.limits[k] = Limits(least, greatest, True, least == 0, isinstance(least, int))
        return 0

    cdef Value one(self, const State* state, const Value* p) noexcept nogil:
        """Draw one value. Every subclass overrides this."""
        return p[0]

    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil:
        """Draw up to TILE values. `out` has room for whole vectors."""
        cdef Value parameters[MAX_PARAMS]
        cdef size_t i
        cdef int k
        cdef bint varies = False
        for k in range(self.count):
            parameters[k] = value_at(p[k], 0)
            varies |= p[k].varies != 0
        for i in range(n):
            for k in range(self.count if varies else 0):
                parameters[k] = value_at(p[k], i)
            (<Value*>out)[i] = self.one(state, parameters)

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef Value p[MAX_PARAMS]
        cdef State state
        cdef int k, n = self.count
        if count > n + 1 and arguments[n + 1] != <PyObject*>(_float32 if self.typenum == cnp.NPY_FLOAT else _float64):
            if self.float32 is None:
                return NotImplemented
            return self.float32.call_on(instance, arguments, count)
        for k in range(n):
            if unlikely(not _read_scalar(&self.limits[k], <object>arguments[k], &p[k])):
                return _call_with_arrays(self, instance, arguments, <object>arguments[n])
            if unlikely(not _is_inside(&self.limits[k], p[k])):
                return NotImplemented
        if self.takes_bounds:
            p[1].real -= p[0].real
            if signbit(p[1].real) and not self.layout.is_legacy:
                return NotImplemented

        if count > n + 2 and arguments[n + 2] != <PyObject*>None:
            if arguments[n] != <PyObject*>None:
                return NotImplemented
            return _draw_array(self, instance, p, None, _usable_out(<object>arguments[n + 2], self.typenum))
        if arguments[n] != <PyObject*>None:
            return _draw_array(self, instance, p, None, output_for(<object>arguments[n], _drawn_type(self)))
        take(self.layout, instance, &state, True)
        cdef Value value = self.one(&state, p)
        give_back(&state)
        if likely(self.typenum == cnp.NPY_DOUBLE or self.typenum == cnp.NPY_FLOAT):
            return value.real
        return value.integer


cdef class ByDimensions(ExactPath):
    """The fast path of `rand` and `randn`, whose arguments are the lengths of the result's axes."""

    cdef Elementwise path

    def __cinit__(self, layout, Elementwise path not None):
        self.path, self.is_composite = path, True

    cdef object call_on(self, object instance, PyObject** arguments, Py_ssize_t count):
        cdef State state
        if count:
            return _draw_array(self.path, instance, NULL, None, array_of_shape(arguments, count, cnp.NPY_DOUBLE))
        take(self.layout, instance, &state, True)
        cdef Value value = self.path.one(&state, NULL)
        give_back(&state)
        return value.real
