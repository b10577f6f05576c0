/* The arithmetic of NumPy's own samplers, for mcx.exact. Every operation is correctly rounded and comes in NumPy's
 * order, so the bits are NumPy's at every level. */
#ifndef MCX_EXACT_H
#define MCX_EXACT_H

#include "arrays.h"

/* The top 53 bits of each word, as a multiple of 2^-53. Exactly n; x is padded. */
KERNEL void top_bits_uniforms(size_t n, double *out, const uint64_t *x)
{
    for (size_t i = 0; i < n; i += LANES)
        store_first(out, i, n - i, double_of(load_words(x, i) >> 11) * 0x1p-53);
}

/* loc + scale x, rounded twice. */
KERNEL void unfused_affine(size_t n, void *out, const void *x, const mcx_column *p)
{
    const mcx_column offset = p[LOC], factor = p[SCALE];
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, param(offset, i) + param(factor, i) * load(x, i));
}

/* Attempts at integers from low to low + span, one from each of n 32-bit halves, where n is a multiple of MCX_PAD.
 * Each kernel writes the accepted ones in order, and returns their number. The first keeps the given bits of a half.
 * The second is Lemire's, which accepts a product whose lower half is at least `least`. */
KERNEL size_t masked_integers(size_t n, uint64_t *out, const uint32_t *x, uint64_t low, uint64_t span, uint64_t bits)
{
    size_t done = 0;
    for (size_t i = 0; i < n; i += LANES) {
        u64v value = load_widened(x, i) & bits;
        done += store_kept(out, done, value + low, (mask)(value - (span + 1)) < 0);
    }
    return done;
}

KERNEL size_t lemire_integers(size_t n, uint64_t *out, const uint32_t *x, uint64_t low, uint64_t span, uint64_t least)
{
    size_t done = 0;
    for (size_t i = 0; i < n; i += LANES) {
        u64v product = multiply_halves(load_widened(x, i), U64V(span + 1));
        done += store_kept(out, done, (product >> 32) + low, (mask)(least - 1 - (product & LOW_HALF)) < 0);
    }
    return done;
}

/* The polar method's last step, for exactly n points of the unit disc, given x^2 + y^2 and its logarithm. Each point
 * gives two normal values, that of y first. The compiler vectorises this loop. */
KERNEL void polar_normals(size_t n, double *restrict out, const double *x, const double *y, const double *squares,
                          const double *logs)
{
    for (size_t i = 0; i < n; i++) {
        double factor = sqrt(-2 * logs[i] / squares[i]);
        out[2 * i] = factor * y[i];
        out[2 * i + 1] = factor * x[i];
    }
}

/* A sequential search for each of n uniforms: how many of the `length` probabilities can be subtracted from it, one
 * after another, while it exceeds the next. A lane that has stopped is at most 0 from then on, and so stays stopped. */
KERNEL void subtracting_search(size_t n, int64_t *out, const double *u, const double *masses, size_t length)
{
    enum { SIDE_BY_SIDE = MCX_PAD / LANES < 4 ? MCX_PAD / LANES : 4 }; /* vectors that share one unpredictable exit */
    for (size_t i = 0; i < n; i += SIDE_BY_SIDE * LANES) {
        f64v rest[SIDE_BY_SIDE];
        i64v counts[SIDE_BY_SIDE] = {{0}};
        UNROLL for (int v = 0; v < SIDE_BY_SIDE; v++) rest[v] = load(u, i + v * LANES);
        for (size_t k = 0; k < length; k++) {
            mask some = {0};
            UNROLL for (int v = 0; v < SIDE_BY_SIDE; v++) {
                mask goes_on = rest[v] > masses[k];
                counts[v] -= goes_on;
                rest[v] -= masses[k];
                some |= goes_on;
            }
            if (!any(some))
                break;
        }
        UNROLL for (int v = 0; v < SIDE_BY_SIDE; v++) store_words(out, i + v * LANES, (u64v)counts[v]);
    }
}

/* The product method for Poisson values, over exactly n uniforms: writes the number of factors that kept each running
 * product above the limit, and returns how many products ended. The one that is under way passes through `product`
 * and `count`, and its place in `out` is overwritten. Vectors serve here only to choose without a branch, and the
 * narrowest have the least latency. The next multiplication starts before it is known whether the product goes on. */
KERNEL size_t count_products(size_t n, int64_t *out, const double *u, double limit, double *product, int64_t *count)
{
    typedef double pair __attribute__((vector_size(16)));
    typedef int64_t pair_mask __attribute__((vector_size(16)));
    pair running = {*product};
    pair_mask goes_on = {-1};
    int64_t factors = *count;
    size_t done = 0;
    for (size_t i = 0; i < n; i++) {
        const pair factor = {u[i]};
        running = (pair)((goes_on & (pair_mask)(running * factor)) | (~goes_on & (pair_mask)factor));
        goes_on = running > limit;
        out[done] = factors;
        done += 1 + goes_on[0];
        factors = (factors + 1) & goes_on[0];
    }
    *product = goes_on[0] ? running[0] : 1;
    *count = factors;
    return done;
}

#endif
