/* What the kernels for one value, which scalar draws call, are made from. Each stands in its distribution's header.
 *
 * Each runs the same operations as the kernels for whole tiles, on a vector whose lanes are all alike, so the bits
 * are the same. What it saves is the memory traffic and the bookkeeping of a tile.
 */
#ifndef MCX_SINGLE_H
#define MCX_SINGLE_H

#include "elementary.h"

SINGLE_KERNEL double one_multiply_add(double a, double b, double c) { return mul_add(a, b, c)[0]; }
SINGLE_KERNEL double one_exp(double x) { return exponent(F64V(x))[0]; }

/* ---- Formulas in one or two random inputs. The compiler reduces a kernel, inlined for n = 1, to these. ---- */

/* This must cover the parameters and derived constants of any one formula. */
enum { MOST_COLUMNS = 8 };

typedef struct {
    double x[LANES], y[LANES], out[LANES], values[MOST_COLUMNS][LANES], *derived[MOST_COLUMNS];
    mcx_column p[MOST_COLUMNS], *constants; /* the parameters, then what a set-up derives from them */
} tile_of_one;

INLINE void begin(tile_of_one *tile, uint64_t x, uint64_t y, const double *p, int count, mcx_setup *setup)
{
    store_words(tile->x, 0, U64V(x));
    store_words(tile->y, 0, U64V(y));
    UNROLL for (int k = 0; k < MOST_COLUMNS; k++) {
        tile->p[k] = (mcx_column){tile->values[k], 0};
        if (k < count)
            store(tile->values[k], 0, F64V(p[k]));
        else
            tile->derived[k - count] = tile->values[k];
    }
    tile->constants = tile->p + count;
    if (setup)
        setup(1, tile->derived, tile->p);
}

/* Makes kernels.single.name from the kernel `name`, which has `count` parameters and perhaps a set-up. The other
 * arguments are those that follow x in a call of the kernel, where t is the tile_of_one. The result takes the bits
 * of one or two random inputs and the parameters, and gives the bits of a value. */
#define FORMULA(name, count, setup, ...)                                                     \
    __attribute__((flatten))                                                                 \
    SINGLE_KERNEL uint64_t one_##name(uint64_t x, uint64_t y, const double *p)               \
    {                                                                                        \
        tile_of_one t;                                                                       \
        begin(&t, x, y, p, count, setup);                                                    \
        name(1, t.out, t.x, __VA_ARGS__);                                                    \
        return load_words(t.out, 0)[0];                                                      \
    }

#endif
