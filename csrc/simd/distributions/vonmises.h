/* The von Mises distribution, after Best and Fisher, "Efficient simulation of the von Mises distribution" (1979).
 *
 * Their wrapped Cauchy proposal is written here as tan(angle / 2) = c C, with C Cauchy. An angle
 * is accepted with probability y exp(1 - y), where y = y0 + kappa (1 - cos angle). The paper's
 * cosines round to 1 for a large kappa; tangents do not, so one form serves every kappa.
 */
#ifndef MCX_VONMISES_H
#define MCX_VONMISES_H

#include "standard_cauchy.h"

COLUMNS { VONMISES_MU, VONMISES_KAPPA };
COLUMNS {
    VONMISES_Y0,
    VONMISES_C,
    VONMISES_RISE,   /* 2 kappa c^2 */
    VONMISES_CENTRE, /* mu within [-pi, pi] */
    VONMISES_CONSTANTS,
};

KERNEL void vonmises_setup(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        f64v mu = param(p[VONMISES_MU], i), kappa = param(p[VONMISES_KAPPA], i);
        f64v y0 = 0.5 + 0.5 / (root(mul_add(2 * kappa, 2 * kappa, 1.0)) + 2 * kappa);
        store(out[VONMISES_Y0], i, y0);
        store(out[VONMISES_C], i, root(0.5 * y0) / root(0.5 * y0 + kappa));
        store(out[VONMISES_RISE], i, y0 / (1 + 0.5 * y0 / kappa));
        if (RARELY(any(absolute(mu) > 2 * HALF_PI)))
            for (int k = 0; k < LANES; k++)
                mu[k] = remainder(mu[k], 4 * HALF_PI); /* exact in every C library */
        store(out[VONMISES_CENTRE], i, mu);
    }
}

/* x, y: words; p: as vonmises_setup leaves them; out: tan(angle / 2) */
KERNEL size_t vonmises_attempt(size_t n, void *out, const void *x, const void *y,
                               const mcx_column *restrict p, uint16_t *rejects)
{
    double heights[MCX_TILE];
    marks rejected = {0};
    standard_cauchy(n, out, x, NULL);
    for (size_t i = 0; i < n; i += LANES) {
        f64v spread = load(out, i), t = spread * param(p[VONMISES_C], i);
        store(heights, i,
              param(p[VONMISES_Y0], i) + param(p[VONMISES_RISE], i) * (spread * spread) / mul_add(t, t, 1.0));
        store(out, i, t);
    }
    for (size_t i = 0; i < n; i += LANES) {
        f64v height = load(heights, i);
        /* The floor keeps exponent on its fast path. The probability there is far below the least uniform. */
        mark(&rejected, i, unit_of(load_words(y, i)) > height * exponent(maximum(-700.0, 1 - height)));
    }
    return list_marked(&rejected, n, rejects);
}

/* x: tan(angle / 2); p: as vonmises_setup leaves them */
KERNEL void vonmises_finish(size_t n, void *out, const void *x, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        f64v angle = mul_add(arctangent(load(x, i)), 2.0, param(p[VONMISES_CENTRE], i));
        f64v turn = choose(absolute(angle) > 2 * HALF_PI, flip(F64V(4 * HALF_PI), (u64v)angle), 0.0);
        store(out, i, angle - turn);
    }
}

#endif
