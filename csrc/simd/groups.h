/* Small matrices. Products round alike at every level. */
#ifndef MCX_GROUPS_H
#define MCX_GROUPS_H

#include "vector.h"

/* lower times each of exactly n matrices of d rows, a row being one group of numbers. `out` may be x. */
KERNEL void lower_times_groups(size_t n, size_t d, double *out, const double *lower, const double *x)
{
    enum { VECTORS = MCX_GROUP / LANES };
    for (; n; n--, out += d * MCX_GROUP, x += d * MCX_GROUP) {
        for (size_t i = d; i--;) {
            f64v sums[VECTORS] = {{0}};
            for (size_t j = 0; j <= i; j++) {
                UNROLL for (int v = 0; v < VECTORS; v++)
                    sums[v] = mul_add(lower[i * d + j], load(x, j * MCX_GROUP + v * LANES), sums[v]);
            }
            UNROLL for (int v = 0; v < VECTORS; v++) store(out, i * MCX_GROUP + v * LANES, sums[v]);
        }
    }
}

/* The transpose of n rows, a row being one group. A row of the result is `stride` long, which is n padded. */
KERNEL void transpose_groups(size_t n, size_t stride, double *out, const double *x)
{
    for (size_t i = 0; i < n; i += LANES) {
        UNROLL for (int half = 0; half < MCX_GROUP; half += 8) {
            const double *rows[LANES];
            f64v columns[8];
            UNROLL for (int k = 0; k < LANES; k++) rows[k] = x + (i + k) * MCX_GROUP + half;
            load_rows(rows, columns);
            UNROLL for (int k = 0; k < 8; k++) store(out, (half + k) * stride + i, columns[k]);
        }
    }
}

/* Exactly n rows of k numbers, each times a matrix of k rows and d columns, plus the matrix's next row. Its rows are
 * MCX_WIDEST_ROW long. `out` is padded and is not x. The last columns go first, as they spill into the next row. */
KERNEL void rows_times(size_t n, size_t k, size_t d, double *out, const double *x, const double *matrix)
{
    /* These rows share each load of the matrix, and their sums overlap. More would need more registers. */
    enum { TOGETHER = 8 };
    for (size_t column = (d + LANES - 1) / LANES * LANES; column;) {
        column -= LANES;
        for (size_t first = 0; first < n; first += TOGETHER) {
            const double *row[TOGETHER];
            f64v sums[TOGETHER];
            UNROLL for (int r = 0; r < TOGETHER; r++) {
                row[r] = x + (first + r < n ? first + r : first) * k;
                sums[r] = (f64v){0};
            }
            for (size_t j = 0; j < k; j++) {
                f64v factors = load(matrix, j * MCX_WIDEST_ROW + column);
                UNROLL for (int r = 0; r < TOGETHER; r++) sums[r] = mul_add(row[r][j], factors, sums[r]);
            }
            UNROLL for (int r = 0; r < TOGETHER; r++)
                if (first + r < n)
                    store(out, (first + r) * d + column, sums[r] + load(matrix, k * MCX_WIDEST_ROW + column));
        }
    }
}

#endif
