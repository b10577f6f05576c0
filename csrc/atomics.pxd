# Atomic operations. The relaxed ones count and signal; the others hand memory from one thread to the next.

cdef extern from * nogil:
    """
    #define mcx_fetch_add(at, n) __atomic_fetch_add(at, n, __ATOMIC_RELAXED)
    #define mcx_fetch_or(at, bits) __atomic_fetch_or(at, bits, __ATOMIC_RELAXED)
    #define mcx_load(at) __atomic_load_n(at, __ATOMIC_RELAXED)
    #define mcx_store(at, value) __atomic_store_n(at, value, __ATOMIC_RELAXED)
    #define mcx_add_ordered(at, n) __atomic_fetch_add(at, n, __ATOMIC_ACQ_REL)
    #define mcx_load_acquire(at) __atomic_load_n(at, __ATOMIC_ACQUIRE)
    #define mcx_raise_flag(at) __sync_bool_compare_and_swap(at, 0, 1)
    #define mcx_lower_flag(at) __atomic_store_n(at, 0, __ATOMIC_RELEASE)

    #ifdef Py_GIL_DISABLED
    #define MCX_HAS_GIL 0
    #else
    #define MCX_HAS_GIL 1
    #endif
    """
    size_t fetch_add "mcx_fetch_add"(size_t* at, size_t n)
    int fetch_or "mcx_fetch_or"(int* at, int bits)
    int atomic_load "mcx_load"(const int* at)
    void atomic_store "mcx_store"(int* at, int value)
    int add_ordered "mcx_add_ordered"(int* at, int n)
    int load_acquire "mcx_load_acquire"(const int* at)
    # Changes a 0 to 1, and tells whether it did.
    bint raise_flag "mcx_raise_flag"(int* at)
    void lower_flag "mcx_lower_flag"(int* at)
    # False in a free-threaded build of Python.
    const bint HAS_GIL "MCX_HAS_GIL"
