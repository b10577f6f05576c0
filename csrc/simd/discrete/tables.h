/* Sampling from tables: guide tables, alias tables and piecewise quantile functions. */
#ifndef MCX_TABLES_H
#define MCX_TABLES_H

#include "../vector.h"

/* Writes the counts that a guide settles. Lists the other elements, and returns their number. Plain loads
 * beat gathers, which are slow on processors patched against Downfall. */
KERNEL size_t look_up(size_t n, void *out, const uint64_t *words, const int16_t *guide, int64_t origin,
                      uint16_t *unsettled)
{
    volatile int64_t *entries = out; /* or the compiler assembles vectors from them, which is slower */
    marks open = {0};
    for (size_t i = 0; i < n; i += 8)
        UNROLL for (int k = 0; k < 8; k++) entries[i + k] = guide[words[i + k] >> (64 - MCX_GUIDE_BITS)];
    for (size_t i = 0; i < n; i += LANES) {
        i64v entry = (i64v)load_words(out, i);
        mark(&open, i, entry < (int64_t)MCX_LEAST_SETTLED);
        if (origin)
            store_words(out, i, (u64v)entry + (uint64_t)origin);
    }
    return list_marked(&open, n, unsettled);
}

/* Walker's alias method. A word's low bits pick a column, whose entry holds a threshold for the other
 * bits, and an alias. Returns the column or its alias. */
INLINE u64v alias_of(const uint64_t *words, int bits, const uint64_t *table, const mcx_column *numbers, size_t i)
{
    const uint64_t last = (UINT64_C(1) << bits) - 1;
    u64v entry, word = load_words(words, i);
    UNROLL for (int k = 0; k < LANES; k++)
        entry[k] = table[(numbers ? word_param(*numbers, i + k) << bits : 0) + (words[i + k] & last)];
    return choose_words((i64v)(word >> bits) < (i64v)(entry >> bits), word, entry) & last;
}

KERNEL void alias(size_t n, void *out, const uint64_t *words, const uint64_t *table, int bits)
{
    for (size_t i = 0; i < n; i += LANES)
        store_words(out, i, alias_of(words, bits, table, NULL, i));
}

/* The point of a trapezoid that has the share t of its area to the left. This form of the quadratic's root does not
 * cancel, even where the density is flat. */
INLINE f64v trapezoid_quantile(const f64v *c, f64v t)
{
    t = minimum(t, 1.0);
    f64v denominator = c[5] + root(maximum(mul_add(c[7], t, c[6]), 0.0));
    return minimum(mul_add(c[4], t / maximum(denominator, DBL_MIN), c[2]), c[3]);
}

/* The quantiles of these rows at u. `place` is how far along its piece each u is, from 0 to 1. */
INLINE f64v piece_values(const mcx_pieces *table, int are_trapezoids, const double *const *rows, f64v u, f64v *place)
{
    f64v c[8];
    load_rows(rows, c);
    f64v t = *place = (u - c[0]) * c[1], x = c[7];
    if (are_trapezoids)
        return trapezoid_quantile(c, t);
    UNROLL for (int k = 6; k >= 2; k--) x = mul_add(x, t, c[k]);
    return minimum(maximum(x, table->least), table->greatest);
}

/* The guide names the piece of nearly every u; the few that lie beyond it are searched for afterwards. `out` may not
 * be u. */
INLINE void piece_quantiles(size_t n, void *out, const double *u, const mcx_pieces *given, int are_trapezoids)
{
    const mcx_pieces table = *given;
    uint64_t cells[MCX_TILE + MCX_PAD];
    uint16_t beyond[MCX_TILE + MCX_PAD];
    const double *rows[LANES];
    marks marked = {0};
    f64v place;
    for (size_t i = 0; i < n; i += LANES)
        store_words(cells, i, nearest_word(minimum(maximum(load(u, i), 0.0), 1.0) * table.cells - 0.5));
    for (size_t i = 0; i < n; i += LANES) {
        UNROLL for (int k = 0; k < LANES; k++) rows[k] = table.rows + table.guide[cells[i + k]];
        store(out, i, piece_values(&table, are_trapezoids, rows, load(u, i), &place));
        mark(&marked, i, place > 1);
    }

    size_t count = list_marked(&marked, n, beyond);
    for (size_t j = 0; j < count; j += LANES) {
        for (int k = 0; k < LANES; k++) {
            size_t i = beyond[j + k], first = table.guide[cells[i]], left = (table.guide[cells[i] + 1] - first) / 8 + 1;
            for (; left > 1; left -= left / 2)
                first += table.rows[first + left / 2 * 8] < u[i] ? left / 2 * 8 : 0;
            rows[k] = table.rows + first;
        }
        f64v x = piece_values(&table, are_trapezoids, rows, gather(u, beyond + j), &place);
        for (int k = 0; k < LANES && j + k < count; k++)
            ((double *)out)[beyond[j + k]] = x[k];
    }
}

/* A piecewise-polynomial quantile function. */
KERNEL void piecewise(size_t n, void *out, const double *u, const mcx_pieces *table)
{
    piece_quantiles(n, out, u, table, 0);
}

/* The quantile function of a piecewise-linear density. */
KERNEL void trapezoids(size_t n, void *out, const double *u, const mcx_pieces *table)
{
    piece_quantiles(n, out, u, table, 1);
}

#endif
