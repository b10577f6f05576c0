from libc.stdint cimport uint16_t

from mcx._native.kernels cimport Attempt
from mcx._native.tile cimport Params, Tile


cdef size_t guided(Tile* tile, int part, Attempt kernel, const Params* p, void* out, uint16_t* rejects) noexcept nogil
