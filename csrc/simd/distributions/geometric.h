/* The geometric distribution by inverse transform: floor(E / rate) + 1, with E exponential and rate = -log(1 - p). */
#ifndef MCX_GEOMETRIC_H
#define MCX_GEOMETRIC_H

#include "../single.h"
#include "exponential.h"

COLUMNS { GEOMETRIC_P, GEOMETRIC_PARAMETERS };
COLUMNS { GEOMETRIC_SCALE, GEOMETRIC_CONSTANTS }; /* 1 / rate */

KERNEL void geometric_setup(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES)
        store(out[GEOMETRIC_SCALE], i, -1 / log_one_plus(-param(p[GEOMETRIC_P], i)));
}

/* For a scale below 2^32. It rejects nothing, but has the signature of an attempt so that a guide table can serve it.
 * x: words */
KERNEL size_t geometric(size_t n, void *out, const void *x, const void *y, const mcx_column *p, uint16_t *rejects)
{
    exponential(n, out, x, &p[GEOMETRIC_SCALE]);
    for (size_t i = 0; i < n; i += LANES)
        store_words(out, i, nearest_word(load(out, i) - 0.5) + 1);
    return 0;
}

FORMULA(geometric, GEOMETRIC_PARAMETERS, geometric_setup, NULL, t.constants, NULL)

/* For a larger scale, where one double cannot tell neighbouring counts apart. The count's two 32-bit halves are
 * independent: the upper is geometric, and the lower is geometric truncated at 2^32. Counts past the largest int64
 * become that.
 * x, y: words */
KERNEL void geometric_by_halves(size_t n, void *out, const void *x, const void *y, const mcx_column *restrict p)
{
    standard_exponentials(n, out, x);
    for (size_t i = 0; i < n; i += LANES) {
        /* The scale of a subnormal p can be infinite. At 1e100 every count is already past the largest int64. */
        f64v mean = minimum(param(p[GEOMETRIC_SCALE], i), 1e100), upper = load(out, i) * mean * 0x1p-32;
        f64v lower = -mean * log_one_plus(unit_of(load_words(y, i)) * exp_minus_one(-0x1p32 / mean));
        /* An upper half of 2^31 sets the sign bit, which marks a count that is too large. */
        u64v count = (nearest_word(minimum(upper - 0.5, 0x1p31)) << 32) +
                     nearest_word(minimum(lower - 0.5, 0x1p32 - 1)) + 1;
        store_words(out, i, choose_words((i64v)count < 0, (uint64_t)INT64_MAX, count));
    }
}

#endif
