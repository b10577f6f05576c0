/* Kernels that know nothing of randomness: scans, conversions, scaling. */
#ifndef MCX_ARRAYS_H
#define MCX_ARRAYS_H

#include "vector.h"

/* Widens `range` to hold x, whose padding must repeat its elements. */
KERNEL void scan(size_t n, const double *x, mcx_range *range)
{
    f64v least = F64V(range->least), greatest = F64V(range->greatest);
    mask nan = {0}, sign = {0};
    for (size_t i = 0; i < n; i += LANES) {
        f64v v = load(x, i);
        least = minimum(v, least);
        greatest = maximum(v, greatest);
        nan |= v != v;
        sign |= (mask)v & (v == v);
    }
    for (int k = 0; k < LANES; k++) {
        range->least = least[k] < range->least ? least[k] : range->least;
        range->greatest = greatest[k] > range->greatest ? greatest[k] : range->greatest;
    }
    range->has_nan |= any(nan);
    range->has_sign_bit |= any(sign < 0);
}

/* Whether exactly n floats or doubles are all finite: adding 1 to an exponent of all
 * ones is the only way to carry into the sign bit. */
KERNEL int all_finite(size_t n, const void *x, size_t itemsize)
{
    uint64_t exponents = itemsize == 8 ? 0x7ff0000000000000u : 0x7f8000007f800000u;
    uint64_t ones = exponents & ~(exponents << 1), signs = exponents + ones;
    size_t whole = n * itemsize / sizeof(u64v) * LANES;
    u64v carries = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < whole; i += LANES)
        carries |= (load_words(x, i) & exponents) + ones;
    int finite = !any((carries & signs) != 0);
    for (size_t i = itemsize == 8 ? whole : 2 * whole; i < n; i++)
        finite &= itemsize == 8 ? isfinite(((const double *)x)[i]) != 0 : isfinite(((const float *)x)[i]) != 0;
    return finite;
}

/* How many of exactly n elements are below the limit. */
KERNEL size_t count_below(size_t n, const double *x, double limit)
{
    i64v counts = {0};
    size_t i = 0, count = 0;
    for (; i + LANES <= n; i += LANES)
        counts -= load(x, i) < limit;
    for (; i < n; i++)
        count += x[i] < limit;
    for (int k = 0; k < LANES; k++)
        count += (size_t)counts[k];
    return count;
}

/* Lists those elements or, if `below` is 0, the others. */
KERNEL size_t list_side(size_t n, const double *x, double limit, int below, uint16_t *list)
{
    marks chosen = {0};
    for (size_t i = 0; i < n; i += LANES)
        mark(&chosen, i, (load(x, i) < limit) ^ (below ? 0 : -1));
    return list_marked(&chosen, n, list);
}

/* Over exactly n elements, the sum of (x - mean)^3. Element i goes to the partial sum i mod 8 at every level, so all
 * round alike. */
KERNEL double sum_of_cubes(size_t n, const double *x, double mean)
{
    f64v parts[8 / LANES] = {0};
    size_t i = 0;
    for (; i + 8 <= n; i += 8)
        for (int k = 0; k < 8 / LANES; k++) {
            f64v gap = load(x, i + k * LANES) - mean;
            parts[k] += gap * gap * gap;
        }
    double total = 0;
    for (; i < n; i++)
        total += (x[i] - mean) * (x[i] - mean) * (x[i] - mean);
    for (int k = 0; k < 8; k++)
        total += parts[k / LANES][k % LANES];
    return total;
}

/* Over exactly n elements, the sum of a - a0 and the sum of (a - a0)(b - b0). Element i goes to the partial
 * sum i mod 32 at every level, so all round alike. */
KERNEL void cross_sums(size_t n, const double *a, double a0, const double *b, double b0, double sums[2])
{
    /* The partial sums fill four of the widest vectors, whose additions can then overlap. */
    enum { PARTS = 32 };
    double plain[PARTS], crossed[PARTS], last_a[PARTS], last_b[PARTS];
    const size_t whole = n / PARTS * PARTS;
    for (size_t i = 0; i < PARTS && whole < n; i++) {
        last_a[i] = whole + i < n ? a[whole + i] : a0;
        last_b[i] = whole + i < n ? b[whole + i] : b0;
    }
    for (size_t first = 0; first < PARTS; first += 4 * LANES) {
        f64v s[4] = {{0}}, q[4] = {{0}};
        for (size_t i = 0; i < n; i += PARTS) {
            const double *x = (i < whole ? a + i : last_a) + first, *y = (i < whole ? b + i : last_b) + first;
            UNROLL for (int v = 0; v < 4; v++) {
                f64v d = load(x, v * LANES) - a0;
                s[v] += d;
                q[v] += d * (load(y, v * LANES) - b0);
            }
        }
        UNROLL for (int v = 0; v < 4; v++) {
            store(plain, first + v * LANES, s[v]);
            store(crossed, first + v * LANES, q[v]);
        }
    }
    UNROLL for (int half = PARTS / 2; half; half /= 2) {
        for (int i = 0; i < half; i++) {
            plain[i] += plain[i + half];
            crossed[i] += crossed[i + half];
        }
    }
    sums[0] = plain[0];
    sums[1] = crossed[0];
}

/* Counts on from first < period, and starts again from 0 at each period. */
KERNEL void count_round(size_t n, uint64_t *out, uint64_t first, uint64_t period)
{
    const uint64_t stride = period > LANES ? LANES : LANES % period;
    u64v counts;
    for (int k = 0; k < LANES; k++, first = first + 1 < period ? first + 1 : 0)
        counts[k] = first;
    for (size_t i = 0; i < n; i += LANES) {
        store_words(out, i, counts);
        u64v wrapped = counts + (stride - period);
        counts = choose_words((i64v)wrapped < 0, counts + stride, wrapped);
    }
}

/* Conversions of exactly n elements to a narrower type; `out` and x must not overlap. */

KERNEL void to_float32(size_t n, void *restrict out, const void *restrict x, const mcx_column *p)
{
    for (size_t i = 0; i < n; i++)
        ((float *)out)[i] = (float)((const double *)x)[i];
}

KERNEL void to_int32(size_t n, void *restrict out, const void *restrict x, const mcx_column *p)
{
    for (size_t i = 0; i < n; i++)
        ((uint32_t *)out)[i] = (uint32_t)((const uint64_t *)x)[i];
}

KERNEL void to_int16(size_t n, void *restrict out, const void *restrict x, const mcx_column *p)
{
    for (size_t i = 0; i < n; i++)
        ((uint16_t *)out)[i] = (uint16_t)((const uint64_t *)x)[i];
}

KERNEL void to_int8(size_t n, void *restrict out, const void *restrict x, const mcx_column *p)
{
    for (size_t i = 0; i < n; i++)
        ((uint8_t *)out)[i] = (uint8_t)((const uint64_t *)x)[i];
}

/* Writes 1 / a, which is infinite only for a = 0. */
KERNEL void reciprocals(size_t n, double **out, const mcx_column *restrict divisor)
{
    for (size_t i = 0; i < n; i += LANES) {
        f64v a = param(*divisor, i);
        store(*out, i, choose(a == 0, INFINITY, minimum(DBL_MAX, 1 / a)));
    }
}

KERNEL void scale(size_t n, void *out, const void *x, const mcx_column *by)
{
    const mcx_column factor = *by;
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, load(x, i) * param(factor, i));
}

/* The parameters of a location-scale family. */
COLUMNS { LOC, SCALE, LOC_SCALE_PARAMETERS };

/* loc + scale x, rounded once. */
KERNEL void affine(size_t n, void *out, const void *x, const mcx_column *p)
{
    const mcx_column offset = p[LOC], factor = p[SCALE];
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, mul_add(load(x, i), param(factor, i), param(offset, i)));
}

/* The same from floats to floats, by way of doubles. */
KERNEL void affine32(size_t n, void *out, const void *x, const mcx_column *p)
{
    const mcx_column offset = p[LOC], factor = p[SCALE];
    for (size_t i = 0; i < n; i += LANES)
        store_floats(out, i, mul_add(load_floats(x, i), param(factor, i), param(offset, i)));
}

COLUMNS { WITHIN_LEAST, WITHIN_GREATEST };

/* Rounds to floats that stay between two others. */
KERNEL void to_float32_within(size_t n, void *out, const void *x, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES)
        store_floats(out, i, minimum(param(p[WITHIN_GREATEST], i), maximum(param(p[WITHIN_LEAST], i), load(x, i))));
}

#endif
