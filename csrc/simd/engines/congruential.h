/* Linear recurrences modulo m, a block at a time.
 *
 * Output j of a block is a linear function of the state before the block, whose coefficients are
 * column j of a table. So lane j leaps j + 1 steps, the state leaps a whole block, and the outputs
 * are exactly the sequential ones.
 */
#ifndef MCX_CONGRUENTIAL_H
#define MCX_CONGRUENTIAL_H

#include "../vector.h"

#define BELOW_ONE (1 - 0x1p-53)
enum { ABREAST = 4 }; /* vectors, whose long chains of operations then overlap */

/* x / m, correctly rounded if m is below 2^50 or a power of two: the two-part inverse is then
 * accurate to far less than the distance from any such fraction to a rounding boundary. */
INLINE f64v ratio_of(f64v x, mcx_inverse inverse) { return mul_add(x, inverse.high, x * inverse.low); }

/* Exactly n words over such an m, kept below 1. `out` may be x. */
KERNEL void ratios(size_t n, double *out, const uint64_t *x, mcx_inverse inverse)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        store(out, i, minimum(ratio_of(double_of(load_words(x, i)), inverse), BELOW_ONE));
    for (; i < n; i++)
        out[i] = minimum(ratio_of(double_of(U64V(x[i])), inverse), BELOW_ONE)[0];
}

/* The same for a wider m, with n a multiple of MCX_PAD. Returns 0 if some quotient is too near a rounding
 * boundary to be sure of, which few are but those of tiny words. */
KERNEL int wide_ratios(size_t n, double *restrict out, const uint64_t *restrict x, mcx_inverse inverse)
{
    mask doubtful = {0};
    for (size_t i = 0; i < n; i += LANES) {
        u64v word = load_words(x, i);
        f64v high = double_of(word & ~UINT64_C(0x7ff)), low = double_of(word & 0x7ff), main = high * inverse.high;
        f64v rest = mul_add(high, inverse.low, mul_add(low, inverse.high, mul_add(high, inverse.high, -main)));
        /* Both terms bound errors with room to spare. The high part's are a few times 2^-106 of the quotient. The low
         * part is below 2^11, so its errors are a few times 2^-42 of the inverse. */
        f64v error = mul_add(main, 0x1p-100, 0x1p-38 * inverse.high), above = main + (rest + error);
        doubtful |= above != main + (rest - error);
        store(out, i, minimum(above, BELOW_ONE));
    }
    return !any(doubtful);
}

/* Replaces each x by (x - least) / divisor, rounded down, after a shift that must leave it below 2^51.
 * Lists those that come to `base` or more, and returns their number. */
KERNEL size_t leading_digits(size_t n, uint64_t *x, int shift, uint64_t least, uint64_t divisor, uint64_t base,
                             uint16_t *excessive)
{
    const double middle = (double)least + ((double)divisor - 1) / 2, inverse = 1 / (double)divisor;
    marks over = {0};
    for (size_t i = 0; i < n; i += LANES) {
        f64v rounded = mul_add(double_of(load_words(x, i) >> shift) - middle, inverse, ROUNDER);
        store_words(x, i, (u64v)rounded - (u64v)F64V(ROUNDER));
        mark(&over, i, rounded >= ROUNDER + (double)base);
    }
    return list_marked(&over, n, excessive);
}

/* ---- A power of two. Sums are formed at the top of a word, so they wrap by themselves. ---- */

INLINE void binary_blocks(const mcx_leap *leap, int order, int constant, uint64_t *state, size_t blocks, void *out,
                          int as_ratios)
{
    const uint64_t *table = leap->table; /* whose first row is already at the top */
    const size_t block = leap->block;
    const int shift = __builtin_clzll(leap->greatest);
    uint64_t before[MCX_MOST_TERMS];
    for (size_t i = 0; i < blocks * block; i += block) {
        for (int k = 0; k < order; k++)
            before[k] = state[k] << shift;
        for (int k = 0; k < order; k++) {
            uint64_t sum = table[block - order + k];
            for (int t = 0; t < order; t++)
                sum += table[(t + 2) * block - order + k] * before[t];
            state[k] = sum >> shift;
        }
        for (size_t first = 0; first < block; first += ABREAST * LANES) {
            UNROLL for (size_t j = first, v = 0; v < ABREAST; v++, j += LANES) {
                u64v sum = constant ? load_words(table, j) : (u64v){0};
                for (int t = 0; t < order; t++)
                    sum += load_words(table, (t + 1) * block + j) * before[t];
                store(out, i + j, as_ratios ? minimum(double_of(sum) * 0x1p-64, BELOW_ONE) : (f64v)(sum >> shift));
            }
        }
    }
}

/* For words or ratios only. */
KERNEL void leap_binary(const mcx_leap *leap, uint64_t *state, size_t blocks, void *out, enum mcx_form form)
{
    const int as_ratios = form == MCX_RATIOS;
    if (leap->order == 1 && as_ratios && *(const uint64_t *)leap->table == 0)
        binary_blocks(leap, 1, 0, state, blocks, out, 1);
    else if (leap->order == 1 && as_ratios)
        binary_blocks(leap, 1, 1, state, blocks, out, 1);
    else if (leap->order == 1)
        binary_blocks(leap, 1, 1, state, blocks, out, 0);
    else
        binary_blocks(leap, leap->order, 1, state, blocks, out, as_ratios);
}

/* ---- Any other m that is narrow enough for exact sums in doubles ----
 *
 * Each number of the state is cut into limbs, so that a sum stays below 2^51. The table's first row
 * lowers it by (m - 1) / 2, which turns rounding the quotient to nearest into rounding it down.
 */

INLINE void narrow_outputs(const mcx_leap *leap, int terms, const double *limbs, size_t j, int count, f64v *x)
{
    const double *row = (const double *)leap->table + j, greatest = (double)(int64_t)leap->greatest;
    f64v quotient[ABREAST];
    UNROLL for (int v = 0; v < count; v++) x[v] = load(row, v * LANES);
#pragma GCC unroll 6
    for (int t = 0; t < terms; t++) {
        row += leap->block;
        UNROLL for (int v = 0; v < count; v++) x[v] = mul_add(load(row, v * LANES), limbs[t], x[v]);
    }
    UNROLL for (int v = 0; v < count; v++) quotient[v] = mul_add(x[v], leap->inverse.high, ROUNDER);
    UNROLL for (int v = 0; v < count; v++) x[v] = mul_add(quotient[v] - ROUNDER, -(greatest + 1), x[v]);
    UNROLL for (int v = 0; v < count; v++) x[v] += greatest / 2;
}

/* Cuts the state into limbs, and moves it on by a block at once, so that the next block need not wait. */
INLINE void begin_block(const mcx_leap *leap, int order, int pieces, uint64_t *state, double *limbs)
{
    const size_t tail = ((size_t)order + LANES - 1) / LANES * LANES;
    const uint64_t limb_mask = (UINT64_C(1) << leap->limb_bits) - 1;
    uint64_t last[MCX_MOST_TERMS];
    for (int k = 0; k < order; k++)
        for (int piece = 0; piece < pieces; piece++)
            limbs[k * pieces + piece] = (double)(int64_t)(state[k] >> piece * leap->limb_bits & limb_mask);
    for (size_t j = 0; j < tail; j += LANES) {
        f64v x;
        narrow_outputs(leap, order * pieces, limbs, leap->block - tail + j, 1, &x);
        store_words(last, j, nearest_word(x));
    }
    for (int k = 0; k < order; k++)
        state[k] = last[tail - order + k];
}

INLINE void narrow_blocks(mcx_leap leap, int order, int pieces, uint64_t *state, size_t blocks, void *out,
                          enum mcx_form form)
{
    double limbs[MCX_MOST_TERMS];
    f64v x[ABREAST];
    for (size_t i = 0; i < blocks * leap.block; i += leap.block) {
        begin_block(&leap, order, pieces, state, limbs);
        for (size_t j = 0; j < leap.block; j += ABREAST * LANES) {
            narrow_outputs(&leap, order * pieces, limbs, j, ABREAST, x);
            if (form == MCX_WORDS)
                UNROLL for (int v = 0; v < ABREAST; v++) x[v] = (f64v)nearest_word(x[v]);
            else
                UNROLL for (int v = 0; v < ABREAST; v++) x[v] = ratio_of(x[v], leap.inverse);
            if (form >= MCX_ADDED)
                UNROLL for (int v = 0; v < ABREAST; v++) x[v] += load(out, i + j + v * LANES);
            if (form == MCX_WRAPPED)
                UNROLL for (int v = 0; v < ABREAST; v++) x[v] = fraction_of(x[v]);
            UNROLL for (int v = 0; v < ABREAST; v++) store(out, i + j + v * LANES, x[v]);
        }
    }
}

/* The common shapes get loops of their own: 15-bit and 31-bit LCGs. */
KERNEL void leap_narrow(const mcx_leap *leap, uint64_t *state, size_t blocks, void *out, enum mcx_form form)
{
    if (leap->order == 1 && leap->pieces == 1)
        narrow_blocks(*leap, 1, 1, state, blocks, out, form);
    else if (leap->order == 1 && leap->pieces == 2 && form == MCX_RATIOS)
        narrow_blocks(*leap, 1, 2, state, blocks, out, MCX_RATIOS);
    else if (leap->order == 1 && leap->pieces == 2)
        narrow_blocks(*leap, 1, 2, state, blocks, out, form);
    else
        narrow_blocks(*leap, leap->order, leap->pieces, state, blocks, out, form);
}

/* ---- Combinations ---- */

/* Adds x to exactly n sums and, if `wrap` is set, drops their whole parts. */
KERNEL void add_ratios(size_t n, double *sums, const double *x, int wrap)
{
    size_t i = 0;
#pragma GCC unroll 4
    for (; i + LANES <= n; i += LANES) {
        f64v sum = load(sums, i) + load(x, i);
        store(sums, i, wrap ? fraction_of(sum) : sum);
    }
    for (; i < n; i++) {
        double sum = sums[i] + x[i];
        sums[i] = wrap ? sum - (double)(int64_t)sum : sum;
    }
}

/* MRG32k3a: the outputs of one recurrence less those of another, brought into [1, m] for the first one's m.
 * Both have order 3 and two limbs. They come as words or, unless `scale` is 0, as doubles times that. */
KERNEL void leap_difference(const mcx_leap *leaps, uint64_t *const *states, size_t blocks, void *out, double scale)
{
    const mcx_leap first = leaps[0], second = leaps[1];
    const double m = (double)(int64_t)first.greatest + 1;
    double limbs[2][6];
    f64v x[ABREAST], y[ABREAST];
    for (size_t i = 0; i < blocks * first.block; i += first.block) {
        begin_block(&first, 3, 2, states[0], limbs[0]);
        begin_block(&second, 3, 2, states[1], limbs[1]);
        for (size_t j = 0; j < first.block; j += ABREAST * LANES) {
            narrow_outputs(&first, 6, limbs[0], j, ABREAST, x);
            narrow_outputs(&second, 6, limbs[1], j, ABREAST, y);
            UNROLL for (int v = 0; v < ABREAST; v++) {
                f64v z = x[v] - y[v];
                z = choose(z <= 0, z + m, z);
                store(out, i + j + v * LANES, scale != 0 ? z * scale : (f64v)nearest_word(z));
            }
        }
    }
}

#endif
