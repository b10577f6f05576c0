/* Elementary functions on vectors of doubles.
 *
 * Each comment gives the method, the range and the worst error measured, in 10^7 points
 * against long double. tests/numerics/test_elementary.py holds all to 2 ULP of mpmath.
 */
#ifndef MCX_ELEMENTARY_H
#define MCX_ELEMENTARY_H

#include "coefficients.h"
#include "vector.h"

#define LN2 0x1.62e42fefa39efp-1
#define LN2_ERROR 0x1.abc9e3b39803fp-56 /* log 2 - LN2 */
#define HALF_PI 0x1.921fb54442d18p+0
#define HALF_PI_ERROR 0x1.1a62633145c07p-54 /* pi/2 - HALF_PI */
#define SQRT_HALF_BITS 0x3fe6a09e667f3bcdu

/* Horner's rule on the even and odd terms side by side, which halves the latency. */
INLINE f64v evaluate(f64v x, const double *terms, int count)
{
    f64v square = x * x, chain[2] = {F64V(terms[count - 1]), F64V(terms[count - 2])};
    UNROLL for (int k = 2; k < count; k++)
        chain[k & 1] = mul_add(chain[k & 1], square, terms[count - 1 - k]);
    return mul_add(chain[count & 1], x, chain[~count & 1]);
}
#define polynomial(x, terms) evaluate(x, terms, sizeof(terms) / sizeof(*(terms)))

/* 1 / sqrt(x) for finite x >= DBL_MIN, without the divider, which Box-Muller keeps busy. Halving the bits
 * gives a guess within 3.5% (the constant is Robertson's, 2012), and each of Newton's steps squares the error.
 * 1.0 ULP. */
INLINE f64v inverse_root(f64v x)
{
    f64v y = (f64v)(0x5fe6eb50c7b537a9u - ((u64v)x >> 1));
    UNROLL for (int step = 0; step < 4; step++)
        y = mul_add(0.5 * y, mul_add(x * y, -y, 1.0), y);
    return y;
}

/* ---- Logarithms ---- */

/* Writes a positive normal x as 2^k m with m in [sqrt(1/2), sqrt(2)), and returns m. */
INLINE f64v split_exponent(f64v x, f64v *k)
{
    u64v shifted = (u64v)x + (ONE_BITS - SQRT_HALF_BITS);
    *k = (f64v)(shifted >> 52 | (u64v)F64V(0x1p52)) - (0x1p52 + 1023);
    return (f64v)((shifted & 0x000fffffffffffffu) + SQRT_HALF_BITS);
}

/* k log 2 + log(1 + f) for 1 + f in [sqrt(1/2), sqrt(2)], given s = f / (2 + f), from
 * log(1 + f) = 2 atanh s. The leading term f is exact, so the rounding of s barely counts. */
INLINE f64v log_from_parts(f64v k, f64v f, f64v s)
{
    f64v z = s * s;
    return mul_add(k, LN2, mul_add(-s, mul_add(-z, polynomial(z, LOG_TERMS), f), f));
}

/* log x for finite x >= DBL_MIN, such as a uniform. 1.3 ULP. */
INLINE f64v log_normal_range(f64v x)
{
    f64v k, f = split_exponent(x, &k) - 1;
    return log_from_parts(k, f, f / (2 + f));
}

/* log x for any x. 1.3 ULP. */
INLINE f64v logarithm(f64v x)
{
    if (!RARELY(any(~((x >= DBL_MIN) & (x <= DBL_MAX)))))
        return log_normal_range(x);
    mask tiny = x < DBL_MIN;
    /* A factor of 2^54 makes any subnormal number normal, and is exact. */
    f64v k, f = split_exponent(choose(tiny, x * 0x1p54, x), &k) - 1;
    f64v result = log_from_parts(choose(tiny, k - 54, k), f, f / (2 + f));
    return choose(x > 0, choose(x <= DBL_MAX, result, x), choose(x == 0, -INFINITY, (double)NAN));
}

/* log(1 + x) for any x: the logarithm of the rounded sum, plus what rounding lost. 1.7 ULP. */
INLINE f64v log_one_plus(f64v x)
{
    f64v sum = 1 + x, lost = (x - (sum - 1)) / sum;
    return logarithm(sum) + choose(absolute(lost) < 1, lost, 0.0);
}

/* ---- Exponentials ---- */

/* 2^k, given ROUNDER + k with k in [-1022, 1023]. */
INLINE f64v power_of_two(f64v rounded) { return (f64v)(((u64v)rounded << 52) + ONE_BITS); }

/* Writes x as k log 2 + r with |r| <= log(2) / 2. Returns r, and leaves ROUNDER + k in `rounded`. */
INLINE f64v exp_remainder(f64v x, f64v *rounded)
{
    *rounded = mul_add(x, 1 / LN2, ROUNDER);
    f64v k = *rounded - ROUNDER;
    return mul_add(k, -LN2_ERROR, mul_add(k, -LN2, x));
}

/* The same, but returns exp(r) - 1. */
INLINE f64v exp_reduced(f64v x, f64v *rounded)
{
    f64v r = exp_remainder(x, rounded);
    return mul_add(r * r, polynomial(r, EXP_TERMS), r);
}

/* exp x for any x. 1.0 ULP. */
INLINE f64v exponent(f64v x)
{
    f64v rounded;
    /* Within 700 of 0, both 2^k and the result are normal doubles. */
    if (!RARELY(any(absolute(x) > 700))) {
        f64v excess = exp_reduced(x, &rounded);
        return (1 + excess) * power_of_two(rounded);
    }
    /* 2^k may not exist, so scale in two steps. The first is exact. The result is already infinite at 710, and 0 at
     * -746. */
    f64v excess = exp_reduced(minimum(710.0, maximum(-746.0, x)), &rounded);
    f64v half = mul_add(rounded - ROUNDER, 0.5, ROUNDER);
    return (1 + excess) * power_of_two(half) * power_of_two(rounded - (half - ROUNDER));
}

/* exp x - 1 for any x. 1.6 ULP. */
INLINE f64v exp_minus_one(f64v x)
{
    /* The clamp keeps 2^k a normal double. Below -700 the result is -1, and above 700 the 1 is lost to rounding. */
    f64v rounded, r = exp_remainder(minimum(700.0, maximum(-700.0, x)), &rounded);
    f64v power = power_of_two(rounded), linear = mul_add(r, power, power - 1);
    f64v result = mul_add(r * r * power, polynomial(r, EXP_TERMS), linear);
    return RARELY(any(x > 700)) ? choose(x > 700, exponent(x), result) : result;
}

/* ---- Circular functions ---- */

/* sin(x pi/2) for |x| <= 1/2. 1.1 ULP. */
INLINE f64v sin_quarter_turns(f64v x)
{
    f64v z = x * x;
    return mul_add(x, HALF_PI, x * z * polynomial(z, SIN_TERMS));
}

/* cos(x pi/2) for |x| <= 1/2. 1.3 ULP. */
INLINE f64v cos_quarter_turns(f64v x)
{
    f64v z = x * x;
    return mul_add(z, polynomial(z, COS_TERMS), 1.0);
}

/* atan x for any x, about 0, 1 or infinity, whichever brings the argument within 1/2. 1.4 ULP. */
INLINE f64v arctangent(f64v x)
{
    f64v t = absolute(x);
    mask middle = t > 0.5, far = t > 2;
    f64v r = choose(far, -1.0, choose(middle, t - 1, t)) / choose(far, t, choose(middle, t + 1, 1.0));
    f64v quarters = choose(far, 1.0, choose(middle, 0.5, 0.0)), z = r * r;
    f64v rest = mul_add(r * z, polynomial(z, ATAN_TERMS), quarters * HALF_PI_ERROR) + r;
    return flip(mul_add(quarters, HALF_PI, rest), (u64v)x);
}

/* ---- Whole tiles. A short loop for each function runs faster than one long loop. ---- */

typedef struct {
    f64v k, f, s;
} log_parts;

INLINE log_parts begin_log(const void *x, size_t i, int of_units)
{
    f64v k, f = split_exponent(of_units ? unit_of(load_words(x, i)) : load(x, i), &k) - 1;
    return (log_parts){k, f, f / (2 + f)};
}

INLINE void end_log(void *out, size_t i, log_parts parts, int of_units, mcx_column scales)
{
    f64v value = log_from_parts(parts.k, parts.f, parts.s);
    store(out, i, of_units ? -value * param(scales, i) : value);
}

/* log x for finite x >= DBL_MIN, or -scale log unit_of(x) for words. Each division starts some vectors
 * ahead of its polynomial, so that the divider and the multipliers work at the same time. */
INLINE void logs_in_flight(size_t n, void *out, const void *x, int of_units, mcx_column scales)
{
    enum { AHEAD = 4, STRIDE = AHEAD * LANES };
    size_t i = 0;
    if (n >= STRIDE) {
        log_parts waiting[AHEAD];
        UNROLL for (int v = 0; v < AHEAD; v++) waiting[v] = begin_log(x, v * LANES, of_units);
        for (; i + 2 * STRIDE <= n; i += STRIDE) {
            UNROLL for (int v = 0; v < AHEAD; v++) {
                log_parts next = begin_log(x, i + STRIDE + v * LANES, of_units);
                end_log(out, i + v * LANES, waiting[v], of_units, scales);
                waiting[v] = next;
            }
        }
        UNROLL for (int v = 0; v < AHEAD; v++, i += LANES) end_log(out, i, waiting[v], of_units, scales);
    }
    for (; i < n; i += LANES)
        end_log(out, i, begin_log(x, i, of_units), of_units, scales);
}

static void take_logs(size_t n, void *values) { logs_in_flight(n, values, values, 0, (mcx_column){0}); }

KERNEL void exponentiate(size_t n, void *values)
{
    for (size_t i = 0; i < n; i += LANES)
        store(values, i, exponent(load(values, i)));
}

#endif
