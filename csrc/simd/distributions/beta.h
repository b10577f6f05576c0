/* The beta distribution, as a ratio of gamma values or by Jöhnk's rejection method.
 *
 * Each gamma value comes with the logarithm of a factor (see gamma_boost), so the ratio is right even where both of
 * its terms would underflow.
 */
#ifndef MCX_BETA_H
#define MCX_BETA_H

#include "exponential.h"
#include "gamma.h"

COLUMNS { BETA_A, BETA_B };

COLUMNS { BETA_SUM }; /* a + b, which decides the method */

KERNEL void beta_shape_sum(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES)
        store(out[BETA_SUM], i, param(p[BETA_A], i) + param(p[BETA_B], i));
}

/* a / (a + b), from whichever end is nearer. */
INLINE f64v share_of(f64v a, f64v b)
{
    f64v share = minimum(a, b) / (a + b);
    return choose(a < b, share, 1 - share);
}

COLUMNS { BETA_LOG_X, BETA_LOG_Y };

/* X / (X + Y).
 * x, y: gamma values; p: the logarithms of their factors */
KERNEL void beta(size_t n, void *out, const void *x, const void *y, const mcx_column *restrict p)
{
    int plain = is_zero(p[BETA_LOG_X]) && is_zero(p[BETA_LOG_Y]);
    for (size_t i = 0; i < n && !plain; i += LANES)
        store(out, i, exponent(absolute(param(p[BETA_LOG_X], i) - param(p[BETA_LOG_Y], i)) * -0x1p64));
    for (size_t i = 0; i < n; i += LANES) {
        f64v a = 0.5 * load(x, i), b = 0.5 * load(y, i);
        if (!plain) {
            mask first_is_less = param(p[BETA_LOG_X], i) < param(p[BETA_LOG_Y], i);
            a *= choose(first_is_less, load(out, i), 1.0);
            b *= choose(first_is_less, 1.0, load(out, i));
        }
        store(out, i, share_of(a, b));
    }
}

SINGLE_KERNEL double one_beta_share(double x, double y) { return share_of(F64V(0.5 * x), F64V(0.5 * y))[0]; }

/* 2^-64 / a and 2^-64 / b */
COLUMNS { JOHNK_SCALE_A, JOHNK_SCALE_B, JOHNK_CONSTANTS };

KERNEL void johnk_setup(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        store(out[JOHNK_SCALE_A], i, 0x1p-64 / param(p[BETA_A], i));
        store(out[JOHNK_SCALE_B], i, 0x1p-64 / param(p[BETA_B], i));
    }
}

/* Jöhnk, "Erzeugung von betaverteilten und gammaverteilten Zufallszahlen" (1964): X / (X + Y) for X = u^(1/a) and
 * Y = v^(1/b), kept if X + Y <= 1. That is at least 63% of the time while a + b < 3/2. The logarithms are in
 * units of 2^64, as in gamma_boost.
 * x, y: words; p: as johnk_setup leaves them */
KERNEL size_t johnk_attempt(size_t n, void *out, const void *x, const void *y,
                            const mcx_column *restrict p, uint16_t *rejects)
{
    double first[MCX_TILE], second[MCX_TILE];
    marks rejected = {0};
    exponential(n, first, x, &p[JOHNK_SCALE_A]);
    exponential(n, second, y, &p[JOHNK_SCALE_B]);
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, exponent(absolute(load(first, i) - load(second, i)) * -0x1p64));
    for (size_t i = 0; i < n; i += LANES) {
        f64v e = load(first, i), f = load(second, i), ratio = load(out, i), share = ratio / (1 + ratio);
        store(out, i, choose(e > f, share, 1 - share));
        /* The cap of 1 keeps exponent on its fast path. It changes no verdict, since exp(1) > 2 >= 1 + ratio. */
        mark(&rejected, i, exponent(minimum(minimum(e, f) * 0x1p64, 1.0)) < 1 + ratio);
    }
    return list_marked(&rejected, n, rejects);
}

#endif
