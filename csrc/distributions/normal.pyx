"""The normal law."""

from libc.string cimport memcpy

from mcx._native.arguments cimport Parameter
from mcx._native.kernels cimport kernels
from mcx._native.law cimport Law, define
from mcx._native.stream cimport NORMAL, Stream, Value
from mcx._native.tile cimport Params, Tile, normals, normals32, write_normals
from mcx._native.window cimport read_input

from mcx._native.arguments import non_negative


cdef void _standard(Tile* tile, int part, const Params* p, void* out) noexcept nogil:
    write_normals(tile, part, <double*>out)


cdef void _standard32(Tile* tile, int part, const Params* p, void* out) noexcept nogil:
    cdef const float* z = normals32(tile, part, <float*>out)
    if z != out:
        memcpy(out, z, tile.n * sizeof(float))


cdef void _normal(Tile* tile, int part, const Params* p, void* out) noexcept nogil:
    kernels.affine(tile.n, out, normals(tile, part, <double*>out), p.at)


cdef void _normal32(Tile* tile, int part, const Params* p, void* out) noexcept nogil:
    kernels.affine32(tile.n, out, normals32(tile, part, <float*>out), p.at)


cdef bint _one_standard(Stream* stream, const Value* p, Value* out) noexcept nogil:
    return read_input(stream, NORMAL, out)


cdef bint _one_normal(Stream* stream, const Value* p, Value* out) noexcept nogil:
    if not read_input(stream, NORMAL, out):
        return False
    out.real = kernels.single.multiply_add(out.real, p[1].real, p[0].real)
    return True


cdef Law _law = define("standard_normal", _standard, ())
standard_normal = _law.with_shortcut(_one_standard, False).with_float32(_standard32)

_law = define("normal", _normal, (Parameter("loc"), non_negative("scale")), light_tailed=True)
normal = _law.with_shortcut(_one_normal, False).with_float32(_normal32)
