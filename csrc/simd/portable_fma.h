/* Correctly rounded a * b + c on two-lane vectors, for the baseline level.
 *
 * Without an FMA instruction the C library's fma() takes hundreds of cycles, and MinGW-w64's
 * is not correctly rounded. This is the emulation by rounding to odd of Boldo and Melquiond,
 * "Emulation of a FMA and correctly rounded sums" (IEEE Trans. Computers 57, 2008).
 */
#ifndef MCX_PORTABLE_FMA_H
#define MCX_PORTABLE_FMA_H

#if defined(__FP_FAST_FMA) || defined(__aarch64__) /* the compiler turns these calls into the instruction */

INLINE f64v vector_fma(f64v a, f64v b, f64v c) { return (f64v){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])}; }

INLINE f32v vector_fma32(f32v a, f32v b, f32v c)
{
    UNROLL for (int k = 0; k < LANES32; k++) c[k] = fmaf(a[k], b[k], c[k]);
    return c;
}

#else

/* Writes a finite |x| > 0 as m 2^e with m in [2^52, 2^53). Returns m, and adds e to the exponent. */
INLINE mcx_u128 significand_of(double x, int *exponent)
{
    int e;
    double fraction = frexp(fabs(x), &e);
    *exponent += e - 53;
    return (uint64_t)(int64_t)(fraction * 0x1p53);
}

/* x / 2^count for x > 0, rounded to odd, so that the last bit tells whether anything was lost. */
INLINE mcx_u128 shift_to_odd(mcx_u128 x, int count)
{
    return count > 127 ? 1 : x >> count | (x >> count << count != x);
}

/* a * b + c for any arguments, in 128-bit integers. It serves the extremes that the emulation below cannot. */
static __attribute__((noinline)) double integer_fma(double a, double b, double c)
{
    if (a == 0 || b == 0 || !isfinite(a) || !isfinite(b))
        return a * b + c;
    if (c == 0 || !isfinite(c))
        return c == 0 ? a * b : c;

    /* Both terms go just below 2^126. One then loses bits only if it is far too small to cancel the other. */
    int x_exponent = -20, y_exponent = -73;
    mcx_u128 x = significand_of(a, &x_exponent);
    x *= significand_of(b, &x_exponent) << 20;
    mcx_u128 y = significand_of(c, &y_exponent) << 73;
    int exponent = x_exponent > y_exponent ? x_exponent : y_exponent;
    x = shift_to_odd(x, exponent - x_exponent);
    y = shift_to_odd(y, exponent - y_exponent);
    int x_negative = (a < 0) != (b < 0), y_negative = c < 0;
    mcx_u128 sum = x_negative == y_negative ? x + y : x > y ? x - y : y - x;
    if (sum == 0)
        return 0;

    /* Keep 53 bits, or fewer for a subnormal result, and two more by which to round to nearest, ties to even. */
    int length = sum >> 64 ? 128 - __builtin_clzll((uint64_t)(sum >> 64)) : 64 - __builtin_clzll((uint64_t)sum);
    int dropped = length - 53 > -1074 - exponent ? length - 53 : -1074 - exponent;
    uint64_t kept = (uint64_t)(dropped >= 2 ? shift_to_odd(sum, dropped - 2) : sum << (2 - dropped));
    double magnitude = ldexp((double)(int64_t)((kept + 1 + (kept >> 2 & 1)) >> 2), exponent + dropped);
    return (x > y ? x_negative : y_negative) ? -magnitude : magnitude;
}

/* Knuth's two-sum: what rounding took from sum = a + b. */
INLINE f64v sum_error(f64v a, f64v b, f64v sum)
{
    f64v b_part = sum - a;
    return (a - (sum - b_part)) + (b - b_part);
}

/* a + b if that is exact, otherwise whichever neighbour has an odd last bit. */
INLINE f64v sum_to_odd(f64v a, f64v b)
{
    f64v sum = a + b, error = sum_error(a, b, sum);
    u64v inexact = (u64v)(absolute(error) > 0) >> 63;
    u64v overshot = ((u64v)sum ^ (u64v)error) >> 63 & inexact;
    return (f64v)(((u64v)sum - overshot) | inexact);
}

/* Veltkamp's split: the top 26 bits. */
INLINE f64v upper_part(f64v x)
{
    f64v scaled = x * (0x1p27 + 1);
    return scaled - (scaled - x);
}

static f64v vector_fma(f64v a, f64v b, f64v c)
{
    f64v product = a * b, sum = product + c;
    mask zero = (a == 0) | (b == 0);
    /* Dekker's product is exact only where nothing overflows or underflows. The split multiplies by about 2^27, and the
     * product's error has bits down to about 2^-106 of it. */
    mask safe = (absolute(a) + absolute(b) + absolute(c) + absolute(product) < 0x1p990) &
                (absolute(product) > 0x1p-900);
    if (RARELY(any(~(safe | zero))))
        return (f64v){integer_fma(a[0], b[0], c[0]), integer_fma(a[1], b[1], c[1])};

    f64v a_up = upper_part(a), a_low = a - a_up, b_up = upper_part(b), b_low = b - b_up;
    f64v product_error = ((a_up * b_up - product) + a_up * b_low + a_low * b_up) + a_low * b_low;
    return choose(zero, sum, sum + sum_to_odd(product_error, sum_error(product, c, sum)));
}

/* A product of floats is exact in a double. Not inlined, because gcc 12's vectoriser would
 * then drop the rounding to float between one call and the next. */
static __attribute__((noinline)) f32v vector_fma32(f32v a, f32v b, f32v c)
{
    f64v low = sum_to_odd((f64v){a[0], a[1]} * (f64v){b[0], b[1]}, (f64v){c[0], c[1]});
    f64v high = sum_to_odd((f64v){a[2], a[3]} * (f64v){b[2], b[3]}, (f64v){c[2], c[3]});
    return (f32v){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
}

#endif
#endif
