"""The normal distribution, by the transform of Box and Muller, "A note on the generation of random normal deviates"
(1958).

Two words give a radius sqrt(-2 log u) and a uniform angle, and the two coordinates of that point are independent
normals. Nothing is rejected, so each position of the stream costs the same. Many other samplers start from normals,
so fill/tile.pyx supplies them as a random input, and this module only shifts and scales them.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject
from libc.math cimport M_SQRT1_2
from libc.string cimport memcpy

from mcx._native.engines.stream cimport NORMAL, Stream, Value
from mcx._native.fill.arguments cimport Parameter
from mcx._native.fill.distribution cimport Distribution, define
from mcx._native.fill.method cimport FastPath
from mcx._native.fill.recipe cimport Recipe, draw_one, is_moderate
from mcx._native.fill.scalars cimport read_real
from mcx._native.fill.source cimport Source, enter, leave, raise_if_fatal
from mcx._native.fill.tile cimport Params, Tile, normals, normals32, write_normals
from mcx._native.fill.window cimport read_input
from mcx._native.simd.kernels cimport LOC, LOC_SCALE_PARAMETERS, SCALE, kernels

from mcx._native.fill.arguments import non_negative

cnp.import_array()


cdef void _standard(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    write_normals(tile, substream, <double*>out)


cdef void _standard32(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    cdef const float* z = normals32(tile, substream, <float*>out)
    if z != out:
        memcpy(out, z, tile.n * sizeof(float))


cdef void _normal(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    kernels.affine(tile.n, out, normals(tile, substream, <double*>out), p.at)


cdef void _normal32(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    kernels.affine32(tile.n, out, normals32(tile, substream, <float*>out), p.at)


cdef bint _one_standard(Stream* stream, const Value* p, Value* out) noexcept nogil:
    return read_input(stream, NORMAL, out)


cdef bint _one_normal(Stream* stream, const Value* p, Value* out) noexcept nogil:
    if not read_input(stream, NORMAL, out):
        return False
    out.real = kernels.single.multiply_add(out.real, p[SCALE].real, p[LOC].real)
    return True


cdef Distribution _distribution = define("standard_normal", _standard, ())
standard_normal = _distribution.with_input(NORMAL).with_shortcut(_one_standard, False).with_float32(_standard32)

_distribution = define("normal", _normal, (Parameter("loc"), non_negative("scale")), light_tailed=True)
normal = _distribution.with_shortcut(_one_normal, False).with_float32(_normal32)
cdef const Recipe* _NORMAL = &_distribution.recipe


@cython.final
cdef class _ComplexNormal(FastPath):
    """The fast path of `complex_normal(loc, scale)`: two normals, each with half of the variance."""

    def __cinit__(self):
        self.arity = 2

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        cdef Value real[LOC_SCALE_PARAMETERS]
        cdef Value imaginary[LOC_SCALE_PARAMETERS]
        cdef Value x, y
        cdef double scale
        loc, imaginary[LOC].real = <object>arguments[LOC], 0
        if type(loc) is complex:
            real[LOC].real, imaginary[LOC].real = loc.real, loc.imag
        elif not read_real(loc, &real[LOC].real):
            return NotImplemented
        if source.engine.stream == NULL or not (read_real(<object>arguments[SCALE], &scale) and scale > 0):
            return NotImplemented
        if not (is_moderate(_NORMAL, real[LOC].real) and is_moderate(_NORMAL, imaginary[LOC].real)):
            return NotImplemented
        if not is_moderate(_NORMAL, scale):
            return NotImplemented
        real[SCALE].real = imaginary[SCALE].real = scale * M_SQRT1_2
        cdef bint borrowed = enter(source)
        cdef int status = draw_one(&source.engine, _NORMAL, LOC_SCALE_PARAMETERS, real, &x)
        status |= draw_one(&source.engine, _NORMAL, LOC_SCALE_PARAMETERS, imaginary, &y)
        leave(source, borrowed)
        raise_if_fatal(status)
        return complex(x.real, y.real)


COMPLEX_NORMAL = _ComplexNormal()
