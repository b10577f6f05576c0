/* Counts of a few categories, one trial at a time, with the categories side by side in a vector. */
#ifndef MCX_TALLY_H
#define MCX_TALLY_H

#include "../vector.h"

/* Rows are counted together so that their additions overlap. More would need more registers. */
enum { ROWS_ABREAST = 4 };

INLINE void tally_rows(size_t rows, size_t trials, size_t k, int64_t *out, const int64_t *x, const int64_t *limits,
                       int from_urn)
{
    int64_t passed[ROWS_ABREAST][MCX_MOST_TALLIED];
    for (size_t first = 0; first < rows; first += ROWS_ABREAST) {
        const int64_t *row[ROWS_ABREAST];
        UNROLL for (int r = 0; r < ROWS_ABREAST; r++) row[r] = x + (first + r < rows ? first + r : first) * trials;
        for (size_t j = 0; j + 1 < k; j += LANES) {
            const i64v limit = (i64v)load_words(limits, j);
            i64v moved[ROWS_ABREAST];
            UNROLL for (int r = 0; r < ROWS_ABREAST; r++) moved[r] = limit;
            for (size_t t = 0; t < trials; t++) {
                UNROLL for (int r = 0; r < ROWS_ABREAST; r++)
                    moved[r] = count_above(moved[r], row[r][t] - (i64v){0}, from_urn ? moved[r] : limit);
            }
            UNROLL for (int r = 0; r < ROWS_ABREAST; r++) store_words(passed[r], j, (u64v)(moved[r] - limit));
        }
        for (size_t r = 0; r < ROWS_ABREAST && first + r < rows; r++, out += k) {
            int64_t left = (int64_t)trials;
            for (size_t j = 0; j + 1 < k; left = passed[r][j++])
                out[j] = left - passed[r][j];
            out[k - 1] = left;
        }
    }
}

/* Fills exactly `rows` rows of k counts. A trial falls in the first category whose limit its x does not pass.
 *
 * From an urn, x is the target of a step of a shuffle, and a limit the last place of its category. The item that
 * step t takes moves to place t, so the categories before its own move up by one. */
KERNEL void tally(size_t rows, size_t trials, size_t k, int64_t *out, const int64_t *x, const int64_t *limits,
                  int from_urn)
{
    if (from_urn)
        tally_rows(rows, trials, k, out, x, limits, 1);
    else
        tally_rows(rows, trials, k, out, x, limits, 0);
}

#endif
