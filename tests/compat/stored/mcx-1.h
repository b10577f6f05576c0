/* The C API of mcx: draws from a generator, without the GIL. There is nothing to link.
 *
 * Add mcx.get_include() to the include path. The manual's page "C and Cython API" has the rules.
 */
#ifndef MCX_H
#define MCX_H

#include <Python.h>
#include <stddef.h>
#include <stdint.h>

/* A later version only appends to mcx_api, so a module keeps working with every later mcx. */
#define MCX_API_VERSION 1

typedef struct mcx_rng mcx_rng;

/* ---- Private: use the functions below. ---- */

enum { MCX_WORDS_, MCX_UNIFORMS_, MCX_NORMALS_, MCX_EXPONENTIALS_, MCX_BUFFERS_ };

typedef struct {
    int version;
    mcx_rng *(*open)(PyObject *generator);
    int (*close)(mcx_rng *rng);
    void (*refill)(mcx_rng *rng, int buffer);
    int (*fill_uint64)(mcx_rng *rng, size_t n, uint64_t *out);
    int (*fill_uniform)(mcx_rng *rng, size_t n, double *out);
    int (*fill_normal)(mcx_rng *rng, size_t n, double *out);
    int (*fill_exponential)(mcx_rng *rng, size_t n, double *out);
    int (*fill_gamma)(mcx_rng *rng, double shape, size_t n, double *out);
    int (*fill_poisson)(mcx_rng *rng, double rate, size_t n, int64_t *out);
    int (*fill_integers)(mcx_rng *rng, int64_t low, int64_t high, size_t n, int64_t *out);
} mcx_api;

struct mcx_rng {
    const mcx_api *api;
    const char *next[MCX_BUFFERS_], *end[MCX_BUFFERS_];
};

static inline const mcx_api *mcx_api_(void)
{
    const mcx_api *api;
    PyObject *capsule, *module = PyImport_ImportModule("mcx.capi");
    if (!module)
        return NULL;
    capsule = PyObject_GetAttrString(module, "_API");
    Py_DECREF(module);
    if (!capsule)
        return NULL;
    api = (const mcx_api *)PyCapsule_GetPointer(capsule, "mcx.capi._API");
    Py_DECREF(capsule);
    if (api && api->version < MCX_API_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "this module was built for version %d of mcx's C API, but the installed mcx has version %d: "
                     "upgrade mcx, or rebuild the module against it",
                     MCX_API_VERSION, api->version);
        return NULL;
    }
    return api;
}

static inline const void *mcx_next_(mcx_rng *rng, int buffer)
{
    if (rng->next[buffer] == rng->end[buffer])
        rng->api->refill(rng, buffer);
    return (rng->next[buffer] += 8) - 8;
}

/* ---- With the GIL. On failure these set an exception, and return -1 or NULL. ---- */

/* Checks that the installed mcx can serve this module. Call it when the module is imported, to fail early. */
static inline int mcx_check_version(void) { return mcx_api_() ? 0 : -1; }

/* Takes anything that an `rng` argument does, and holds the engine's lock until mcx_close. */
static inline mcx_rng *mcx_open(PyObject *generator)
{
    const mcx_api *api = mcx_api_();
    return api ? api->open(generator) : NULL;
}

/* On the thread that opened it. It always frees the handle, and raises the error of the first fill that failed.
 * An exception that is already set stays so. */
static inline int mcx_close(mcx_rng *rng) { return rng ? rng->api->close(rng) : 0; }

/* ---- With or without the GIL, on one thread at a time. ---- */

/* Each gives the values of the generator's own method, and returns 0; or it returns -1, and mcx_close says why. */
static inline int mcx_fill_uint64(mcx_rng *rng, size_t n, uint64_t *out) { return rng->api->fill_uint64(rng, n, out); }
static inline int mcx_fill_uniform(mcx_rng *rng, size_t n, double *out) { return rng->api->fill_uniform(rng, n, out); }
static inline int mcx_fill_normal(mcx_rng *rng, size_t n, double *out) { return rng->api->fill_normal(rng, n, out); }

static inline int mcx_fill_exponential(mcx_rng *rng, size_t n, double *out)
{
    return rng->api->fill_exponential(rng, n, out);
}

static inline int mcx_fill_gamma(mcx_rng *rng, double shape, size_t n, double *out)
{
    return rng->api->fill_gamma(rng, shape, n, out);
}

static inline int mcx_fill_poisson(mcx_rng *rng, double rate, size_t n, int64_t *out)
{
    return rng->api->fill_poisson(rng, rate, n, out);
}

/* From low to high - 1. */
static inline int mcx_fill_integers(mcx_rng *rng, int64_t low, int64_t high, size_t n, int64_t *out)
{
    return rng->api->fill_integers(rng, low, high, n, out);
}

/* Single values, which cannot fail. Each kind has a buffer, which one fill of 512 renews when it is empty. */
static inline uint64_t mcx_uint64(mcx_rng *rng) { return *(const uint64_t *)mcx_next_(rng, MCX_WORDS_); }
static inline double mcx_uniform(mcx_rng *rng) { return *(const double *)mcx_next_(rng, MCX_UNIFORMS_); }
static inline double mcx_normal(mcx_rng *rng) { return *(const double *)mcx_next_(rng, MCX_NORMALS_); }
static inline double mcx_exponential(mcx_rng *rng) { return *(const double *)mcx_next_(rng, MCX_EXPONENTIALS_); }

#endif
