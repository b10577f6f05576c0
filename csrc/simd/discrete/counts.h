/* What the samplers of discrete distributions share: one description of a distribution, and its pmf.
 *
 * A Poisson count is one cell, a binomial two, and a hypergeometric the four of a 2 x 2 table:
 * when the count rises by 1, cells A and D rise and B and C fall. A distribution is described by its
 * cells at the centre, the integer nearest its mean. Samplers work in offsets from there, which
 * are small, so a count keeps all its digits even past 2^53.
 *
 * A one-sided distribution (negative binomial, log-series) uses the same columns in another way. It starts at
 * cell A with the probability LAG, and has P(k + 1) / P(k) = (k + B) C / (k + 1). Cell D is free for its own use.
 */
#ifndef MCX_COUNTS_H
#define MCX_COUNTS_H

#include "../elementary.h"

COLUMNS {
    ORIGIN,    /* the value at the centre, as a word */
    DIRECTION, /* what an offset of 1 adds to the value: 1 or -1 */
    EXTENT,    /* the variance; for a one-sided distribution, below 1 if it suits a sequential search */
    LAG,       /* centre - mean */
    CELL_A, CELL_B, CELL_C, CELL_D,
    EXTRA,     /* where each sampler's own columns begin */
};
_Static_assert((int)EXTRA == (int)MCX_COUNT_COLUMNS, "kernels.h tells Cython how many columns there are");

INLINE void describe(double **out, size_t i, u64v origin, f64v direction, f64v extent, f64v lag, f64v a, f64v b)
{
    store_words(out[ORIGIN], i, origin);
    store(out[DIRECTION], i, direction);
    store(out[EXTENT], i, extent);
    store(out[LAG], i, lag);
    store(out[CELL_A], i, a);
    store(out[CELL_B], i, b);
}

/* ---- Probabilities, by the saddle-point form of Loader, "Fast and accurate computation of
 * binomial probabilities" (2000), in which no large terms cancel. ---- */

/* log k! - log(sqrt(2 pi k) (k/e)^k) for whole k >= 0: Stirling's series from 16 on. */
INLINE f64v stirling_error(f64v k)
{
    static const double series[] = {1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680, 1.0 / 1188, -691.0 / 360360};
    f64v inverse = 1 / k, error = inverse * polynomial(inverse * inverse, series);
    /* From 16 on, the first term that the series omits, 1 / (156 k^13), is below 2e-18. */
    if (!any(k < 16))
        return error;
    u64v index = nearest_word(k) & 15;
    f64v listed;
    UNROLL for (int lane = 0; lane < LANES; lane++) listed[lane] = STIRLING_ERRORS[index[lane]];
    return choose(k < 16, listed, error);
}

/* k log(k / mean) - excess, where excess = k - mean. Near the mean it is a series in
 * s = excess / (k + mean), since log(k / mean) = 2 atanh s. */
INLINE f64v deviance(f64v k, f64v mean, f64v excess)
{
    f64v s = excess / (k + mean), z = s * s;
    f64v near = s * mul_add(k * z, polynomial(z, LOG_TERMS), excess);
    mask far = (z > 0.0294) & (k > 0); /* LOG_TERMS is fitted for k / mean in [sqrt(1/2), sqrt(2)] */
    if (any(far))
        near = choose(far, mul_add(k, log_normal_range(k / mean), -excess), near);
    return choose(k > 0, near, mean);
}

/* A product of Poisson probabilities, as exp(-exponent) / sqrt(spread). */
typedef struct {
    f64v exponent, spread;
} poisson_product;

/* Takes in P(k) for the rate k, a margin of the table. */
INLINE void margin(poisson_product *product, f64v k)
{
    product->exponent += stirling_error(k);
    product->spread *= maximum(k * (4 * HALF_PI), 1.0);
}

/* Takes in P(centre + offset) for the rate centre - lag. */
INLINE void cell(poisson_product *product, f64v centre, f64v lag, f64v offset)
{
    margin(product, centre + offset);
    product->exponent += deviance(centre + offset, centre - lag, lag + offset);
}

/* The probability of an offset inside the support, as exp(-exponent) / sqrt(spread). cells: A to D */
INLINE poisson_product mass_parts(enum mcx_family family, const f64v cells[4], f64v lag, f64v offset)
{
    poisson_product above = {F64V(0.0), F64V(1.0)}, below = above;
    cell(&above, cells[0], lag, offset);
    if (family == MCX_POISSON)
        return above;
    cell(&above, cells[1], -lag, -offset);
    margin(&below, cells[0] + cells[1]);
    if (family == MCX_HYPERGEOMETRIC) {
        cell(&above, cells[2], -lag, -offset);
        cell(&above, cells[3], lag, offset);
        margin(&above, (cells[0] + cells[1]) + (cells[2] + cells[3]));
        margin(&below, cells[2] + cells[3]);
        margin(&below, cells[0] + cells[2]);
        margin(&below, cells[1] + cells[3]);
    }
    return (poisson_product){above.exponent - below.exponent, above.spread / below.spread};
}

INLINE int cells_of(enum mcx_family family) { return family == MCX_POISSON ? 1 : family == MCX_BINOMIAL ? 2 : 4; }

INLINE void load_cells(enum mcx_family family, const mcx_column *p, size_t i, f64v cells[4])
{
    UNROLL for (int k = 0; k < 4; k++) cells[k] = k < cells_of(family) ? param(p[CELL_A + k], i) : F64V(0.0);
}

INLINE u64v count_at(const mcx_column *p, size_t i, f64v offset)
{
    return (u64v)param(p[ORIGIN], i) + nearest_word(offset * param(p[DIRECTION], i));
}

#endif
