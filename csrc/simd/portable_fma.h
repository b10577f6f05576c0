/* Correctly rounded a * b + c on two-lane vectors, for the baseline level.
 *
 * Without an FMA instruction the C library's fma() switches rounding modes and takes
 * hundreds of cycles. This is the emulation by rounding to odd of Boldo and Melquiond,
 * "Emulation of a FMA and correctly rounded sums" (IEEE Trans. Computers 57, 2008).
 */
#ifndef MCX_PORTABLE_FMA_H
#define MCX_PORTABLE_FMA_H

INLINE f64v library_fma(f64v a, f64v b, f64v c)
{
    return (f64v){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
}

#if defined(__FP_FAST_FMA) || defined(__aarch64__)

INLINE f64v vector_fma(f64v a, f64v b, f64v c) { return library_fma(a, b, c); }

INLINE f32v vector_fma32(f32v a, f32v b, f32v c)
{
    UNROLL for (int k = 0; k < LANES32; k++) c[k] = fmaf(a[k], b[k], c[k]);
    return c;
}

#else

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
        return library_fma(a, b, c);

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
