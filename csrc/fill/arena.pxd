from mcx._native.feed cimport Feed
from mcx._native.stream cimport Stream
from mcx._native.tile cimport Work


# False if there is no memory.
cdef bint open_work(Work* work, Stream* stream, Feed* feed, const void* table) noexcept nogil
cdef void close_work(Work* work) noexcept nogil
