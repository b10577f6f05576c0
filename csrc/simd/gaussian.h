/* The normal distribution's CDF and quantile function. Errors were measured against mpmath. */
#ifndef MCX_GAUSSIAN_H
#define MCX_GAUSSIAN_H

#include "elementary.h"

#define ROOT_TWO_PI 0x1.40d931ff62706p+1

/* The mass beyond a in [0, 40], over exp(-a^2 / 2). The change of variable is Shepherd and Laframboise's (1981). */
INLINE f64v scaled_tail(f64v a)
{
    f64v r = 1 / (a + 4);
    return r * polynomial((a - 4) * r, TAIL_TERMS);
}

/* For any x, within 5 ULP. The square is kept whole: its rounding alone would cost 700 ULP in the far tail.
 * `out` may be x. */
KERNEL void normal_cdf(size_t n, void *out, const void *x, const mcx_column *p)
{
    double tails[MCX_TILE + MCX_PAD];
    /* The mass beyond 40 is below 1e-349, which rounds to 0. */
    for (size_t i = 0; i < n; i += LANES)
        store(tails, i, scaled_tail(minimum(40.0, absolute(load(x, i)))));
    for (size_t i = 0; i < n; i += LANES) {
        f64v v = load(x, i), a = minimum(40.0, absolute(v)), power = -0.5 * a * a, lost = mul_add(-0.5 * a, a, -power);
        f64v tail = mul_add(load(tails, i), lost, load(tails, i)) * exponent(power);
        store(out, i, choose(v > 0, 1 - tail, tail));
    }
}

/* The a > 3 beyond which the mass is q, by Newton's method on the logarithms. */
static f64v far_quantile(f64v q)
{
    f64v target = logarithm(q), a = root(-2 * target - logarithm(-2 * target * (ROOT_TWO_PI * ROOT_TWO_PI)));
    /* The first guess is within 1% from a = 3.3 on, and each round doubles the digits, so three reach the last bit. */
    for (int round = 0; round < 3; round++) {
        f64v tail = scaled_tail(a);
        a = mul_add(mul_add(-0.5 * a, a, -target) + logarithm(tail), ROOT_TWO_PI * tail, a);
    }
    return choose(q == 0, INFINITY, a);
}

/* For any u, within 4 ULP; NaN outside [0, 1]. The centre is a polynomial in -log(4 u (1 - u)), after Giles,
 * "Approximating the erfinv function" (2011). `out` may be x. */
KERNEL void normal_quantile(size_t n, void *out, const void *x, const mcx_column *p)
{
    double logs[MCX_TILE + MCX_PAD];
    for (size_t i = 0; i < n; i += LANES)
        store(logs, i, maximum(4 * load(x, i) * (1 - load(x, i)), DBL_MIN));
    take_logs(n, logs);
    for (size_t i = 0; i < n; i += LANES) {
        f64v u = load(x, i), w = -3.125 - load(logs, i), z = (2 * u - 1) * polynomial(w, QUANTILE_TERMS);
        /* QUANTILE_TERMS is fitted up to 3.125, which is a tail mass of 4.8e-4, or a = 3.3. */
        mask far = w > 3.125;
        if (RARELY(any(far))) {
            /* The other lanes get 1e-4 only because it is a valid argument. Their results are dropped. */
            f64v a = far_quantile(choose(far, minimum(1 - u, u), 1e-4));
            z = choose(far, choose(u < 0.5, -a, a), z);
        }
        store(out, i, z);
    }
}

#endif
