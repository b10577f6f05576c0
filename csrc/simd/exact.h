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

/* The product method for Poisson values, over exactly n uniforms: writes the number of factors that kept each running
 * product above the limit, and returns how many products ended. The one that is under way passes through `product`
 * and `count`, and its place in `out` is overwritten. Vectors serve here only to choose without a branch. */
KERNEL size_t count_products(size_t n, int64_t *out, const double *u, double limit, double *product, int64_t *count)
{
    f64v running = F64V(*product);
    int64_t factors = *count;
    size_t done = 0;
    for (size_t i = 0; i < n; i++) {
        running *= u[i];
        mask goes_on = running > limit;
        out[done] = factors;
        done += 1 + goes_on[0];
        factors = (factors + 1) & goes_on[0];
        running = choose(goes_on, running, 1.0);
    }
    *product = running[0];
    *count = factors;
    return done;
}

#endif
