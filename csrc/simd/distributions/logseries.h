/* The log-series distribution, described for a sequential search, and as a mixture of geometric distributions.
 *
 * The mixture is from Kemp, "Efficient generation of logarithmically distributed pseudo-random variables" (1981).
 */
#ifndef MCX_LOGSERIES_H
#define MCX_LOGSERIES_H

#include "../discrete/counts.h"

/* Writes the columns of counts.h, with -1 / log(1 - p) in cell D. The search serves while 1 - p is above 1/16. */
KERNEL void logseries_setup(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        /* The floor keeps the inverse finite at p = 0. Below 2^-53, P(1) is about 1 - p / 2, which rounds to 1. */
        f64v probability = maximum(param(*p, i), 1e-300), inverse = -1 / log_one_plus(-probability);
        f64v first = choose(probability < 0x1p-53, 1.0, probability * inverse);
        /* The search takes longer as the tail lengthens, and the mixture does not. Seeded values depend on the 1/16. */
        describe(out, i, U64V(1), F64V(1.0), (1.0 / 16) / (1 - probability), first, F64V(1.0), F64V(0.0));
        store(out[CELL_C], i, probability);
        store(out[CELL_D], i, inverse);
    }
}

/* Writes (1 - p)^u, the success probability of the geometric distribution to draw from.
 * x: words; scale: -1 / log(1 - p) */
KERNEL void logseries_success_probability(size_t n, void *out, const void *x, const mcx_column *restrict scale)
{
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, exponent(-unit_of(load_words(x, i)) / param(*scale, i)));
}

#endif
