/* The gamma distribution, after Marsaglia and Tsang, "A simple method for generating gamma variables" (2000).
 *
 * With d = shape - 1/3, a normal z and t = z / sqrt(9 d), the value d (1 + t)^3 is accepted
 * with probability exp(g), where
 *
 *     g = 3 d (log(1 + t) - t + t^2/2 - t^3/3) = -3 d (integral of s^3 / (1 + s) from 0 to t).
 *
 * Bounding 1 + s by min(1, 1 + t) gives exp(g) >= 1 - (z t)^2 / (12 min(1, 1 + t)). Unlike
 * the paper's squeeze this one tightens with the shape, so few besides the rejects need a logarithm.
 */
#ifndef MCX_GAMMA_H
#define MCX_GAMMA_H

#include "../arrays.h"
#include "../elementary.h"

/* The parameters, and then the accepted values, which gamma.pyx carries along with them. */
COLUMNS { GAMMA_SHAPE, GAMMA_SCALE, GAMMA_ACCEPTED };

/* Marsaglia and Tsang's d = shape - 1/3. A shape below 1 is raised by 1 here, and lowered again by gamma_boost. */
INLINE f64v gamma_offset(f64v shape) { return shape + choose(shape < 1, 2.0 / 3, -1.0 / 3); }

/* 1 / sqrt(9 d) */
INLINE f64v gamma_slope(f64v d) { return (1.0 / 3) * inverse_root(minimum(d, DBL_MAX)); }

/* d and 1 / sqrt(9 d) */
COLUMNS { GAMMA_OFFSET, GAMMA_SLOPE, GAMMA_CONSTANTS };

KERNEL void marsaglia_tsang_setup(size_t n, double **out, const mcx_column *shape)
{
    const mcx_column shapes = *shape;
    for (size_t i = 0; i < n; i += LANES) {
        f64v d = gamma_offset(param(shapes, i));
        store(out[GAMMA_OFFSET], i, d);
        store(out[GAMMA_SLOPE], i, gamma_slope(d));
    }
}

/* d (1 + t)^3. Forming 1 + t would throw away the digits of a small t. */
INLINE f64v gamma_value(f64v d, f64v t)
{
    f64v w = 1 + t, growth = t * mul_add(t, t + 3, 3.0);
    /* The sum d + d growth cancels as t nears -1. Below -1/4, forming 1 + t loses at most one bit of t. */
    return choose(t < -0.25, d * w * (w * w), mul_add(minimum(d, DBL_MAX), growth, d));
}

INLINE mask gamma_outside_squeeze(f64v z, f64v t, f64v u)
{
    return u * minimum(12.0, mul_add(t, 12.0, 12.0)) <= (z * t) * (z * t);
}

INLINE mask gamma_rejected(f64v d, f64v t, f64v u)
{
    f64v series = t * mul_add(t, mul_add(t, 1.0 / 3, -0.5), 1.0);
    /* The floor keeps the logarithm finite where t <= -1, which is rejected anyway. */
    f64v g = 3 * d * (log_one_plus(maximum(t, -1 + 0x1p-53)) - series);
    return (t <= -1) | (log_normal_range(1 - u) >= g);
}

/* x: normals; y: words; p: as marsaglia_tsang_setup leaves them */
KERNEL size_t marsaglia_tsang_attempt(size_t n, void *out, const void *x, const void *y,
                                      const mcx_column *p, uint16_t *rejects)
{
    const mcx_column ds = p[GAMMA_OFFSET], cs = p[GAMMA_SLOPE];
    marks outside_squeeze = {0};
    for (size_t i = 0; i < n; i += LANES) {
        f64v z = load(x, i), t = z * param(cs, i);
        store(out, i, gamma_value(param(ds, i), t));
        mark(&outside_squeeze, i, gamma_outside_squeeze(z, t, unit_of(load_words(y, i))));
    }

    size_t doubtful = list_marked(&outside_squeeze, n, rejects);
    if (doubtful == 0)
        return 0;
    marks rejected = {0};
    for (size_t j = 0; j < doubtful; j += LANES) {
        f64v d = gather_param(ds, rejects + j), t = gather(x, rejects + j) * gather_param(cs, rejects + j);
        mark(&rejected, j, gamma_rejected(d, t, unit_of((u64v)gather(y, rejects + j))));
    }
    return keep_marked(&rejected, doubtful, rejects);
}

/* The first attempt of marsaglia_tsang_attempt, for a normal z. Returns -1 if it is rejected. */
SINGLE_KERNEL double one_gamma(double shape, double z, uint64_t word)
{
    f64v d = gamma_offset(F64V(shape)), t = z * gamma_slope(d), u = unit_of(U64V(word));
    if (RARELY(gamma_outside_squeeze(F64V(z), t, u)[0]) && gamma_rejected(d, t, u)[0])
        return -1;
    return gamma_value(d, t)[0];
}

/* A gamma value in two parts: a positive number, and the logarithm of a factor that it is still to be multiplied by.
 * The factor is kept as a logarithm because it can underflow where a ratio or a multiple of it would not. The logarithm
 * is in units of 2^64, because it can itself overflow. */
COLUMNS { FACTORED_VALUE, FACTORED_LOG, FACTORED_COLUMNS };

COLUMNS { BOOST_SHAPE, BOOST_ACCEPTED, BOOST_EXPONENTIAL };

/* The boost for shapes below 1: Gamma(shape) is Gamma(shape + 1) u^(1/shape). Shape 1 takes the exponential itself.
 * Writes the columns of a factored value. */
KERNEL void gamma_boost(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        f64v shape = param(p[BOOST_SHAPE], i), e = param(p[BOOST_EXPONENTIAL], i);
        store(out[FACTORED_VALUE], i, choose(shape == 1, e, param(p[BOOST_ACCEPTED], i)));
        store(out[FACTORED_LOG], i, choose(shape < 1, e * -0x1p-64 / shape, 0.0));
    }
}

INLINE int is_zero(mcx_column column) { return !column.varies && column.at[0] == 0; }

COLUMNS { FINISH_LOG_FACTOR, FINISH_SCALE };

/* Multiplies the values x by their factors and the scale. A factor goes in by halves, so that a large scale can make up
 * for it. */
KERNEL void gamma_finish(size_t n, void *out, const void *x, const mcx_column *restrict p)
{
    double half[MCX_TILE];
    if (is_zero(p[FINISH_LOG_FACTOR])) {
        scale(n, out, x, &p[FINISH_SCALE]);
        return;
    }
    for (size_t i = 0; i < n; i += LANES)
        store(half, i, exponent(param(p[FINISH_LOG_FACTOR], i) * 0x1p63));
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, load(x, i) * load(half, i) * (param(p[FINISH_SCALE], i) * load(half, i)));
}

/* The logarithms of the values x times their factors, also in units of 2^64. */
KERNEL void gamma_logarithm(size_t n, void *out, const void *x, const mcx_column *restrict log_factor)
{
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, mul_add(log_normal_range(load(x, i)), 0x1p-64, param(*log_factor, i)));
}

#endif
