/* The table of vector kernels: all that Cython sees of this folder.
 *
 * A kernel covers n consecutive elements. Unless its comment says "exactly n", it
 * rounds n up to whole vectors, so its buffers need room for a multiple of MCX_PAD
 * elements. No buffer needs alignment. Every level's table gives the same bits.
 *
 * The kernels of a distribution have one of four signatures, which kernels.pxd names. In each, p holds the parameters
 * as columns, and x and y hold random inputs or earlier values.
 *
 *   Setup    void (n, double **out, p)              computes columns of constants from the parameters.
 *   Map      void (n, out, x, p)                    computes values; `out` may be an input of its own width.
 *   Map2     void (n, out, x, y, p)                 does the same from two inputs.
 *   Attempt  size_t (n, out, x, y, p, rejects)      makes one attempt of rejection sampling. It lists the rejected
 *                                                   elements and returns their number.
 */
#ifndef MCX_KERNELS_H
#define MCX_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#if !defined(__GNUC__) && !defined(__clang__)
#error "mcx needs gcc or clang: its kernels use their vector extensions"
#endif
#if !defined(__SIZEOF_INT128__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "mcx needs a 64-bit little-endian target"
#endif
#ifdef __FAST_MATH__
#error "-ffast-math would change the values that mcx draws"
#endif

typedef unsigned __int128 mcx_u128;

enum {
    MCX_PAD = 16,               /* elements in the widest vector */
    MCX_TILE = 1024,            /* most elements that one call covers */
    MCX_ROW = 8,                /* xoshiro lanes, whatever the hardware's width */
    MCX_GROUP = 16,             /* words that Box-Muller takes together: radii, then angles */
    MCX_NARROW_COUNT = 1 << 26, /* most integers to draw among with 32 bits, which then reject under 1 in 64 */
    MCX_COUNT_COLUMNS = 8,      /* that describe a discrete distribution: see discrete/counts.h */
    /* The next four bound arrays of a fixed length. A search takes up to 1,024 steps of two probabilities after its
     * first. Seeded values depend on MCX_MOST_TALLIED, since more categories take another method. */
    MCX_SEARCH_SUMS = 2049,     /* most probabilities that a sequential search adds up */
    MCX_MOST_TALLIED = 32,      /* categories that `tally` serves */
    MCX_WIDEST_ROW = 32,        /* of the matrix in `rows_times` */
    MCX_MOST_TERMS = 128,       /* in one output of a recurrence that leaps */
    MCX_TWISTER_WORDS = 624,
};

/* Poisson tables. Fine table j is for the rate j, and coarse table j for j * MCX_COARSE_STEP.
 * Each holds 2^BITS counts, starting BELOW under its rate or else at 0; less than 1e-18 of the
 * probability lies outside them. */
enum {
    /* More tables would spare higher rates from rejection sampling, at a cost in memory and in time at import. Low
     * rates need none, since their search is short. Seeded values depend on all these numbers. */
    MCX_FINE_TABLES = 192, MCX_FINE_BITS = 8, MCX_FINE_BELOW = 112,
    MCX_COARSE_TABLES = 24, MCX_COARSE_BITS = 10, MCX_COARSE_BELOW = 480, MCX_COARSE_STEP = 128,
    MCX_FIRST_TABLED = 16, MCX_END_OF_TABLED = (MCX_COARSE_TABLES - 1) * MCX_COARSE_STEP + MCX_FINE_TABLES,
};

/* A guide has an entry for each value of a word's top bits: the count that they settle, less an origin,
 * or else something below MCX_LEAST_SETTLED. */
enum { MCX_GUIDE_BITS = 12, MCX_LEAST_SETTLED = -(1 << 14) };

enum mcx_family { MCX_POISSON, MCX_BINOMIAL, MCX_HYPERGEOMETRIC, MCX_ONE_SIDED };

/* A parameter over a tile, eight bytes an element. Element i is at[i & varies]:
 * varies is all ones, or 0 if `at` holds one value, repeated to fill a vector. */
typedef struct {
    const double *at;
    size_t varies;
} mcx_column;

/* What a scan of doubles found. The extremes ignore NaN. */
typedef struct {
    double least, greatest;
    int has_nan, has_sign_bit;
} mcx_range;

/* 1 / m as the sum of two doubles. */
typedef struct {
    double high, low;
} mcx_inverse;

/* A linear recurrence modulo m, tabulated: see engines/congruential.h. */
typedef struct {
    const void *table; /* a row of constants, then one for each limb of each number of the state */
    size_t block;      /* the length of a row, a multiple of 32 */
    int order, pieces, limb_bits;
    uint64_t greatest; /* m - 1 */
    mcx_inverse inverse;
} mcx_leap;

/* A quantile function in pieces. A row of eight has the u at which its piece starts, 1 over the piece's
 * length, and a polynomial in the place along it, constant term first. For a piecewise-linear density, the last six
 * are the piece's two ends and its width; and a / 2, a^2 / 4 and (b^2 - a^2) / 4, where a and b are the densities
 * at the ends over their mean. */
typedef struct {
    const double *rows;
    const uint32_t *guide; /* for each of cells + 2 values of u * cells, where the row of its piece starts */
    double cells, least, greatest;
} mcx_pieces;

/* How outputs are given: as they are; over m; added to what is there; and that modulo 1. */
enum mcx_form { MCX_WORDS, MCX_RATIOS, MCX_ADDED, MCX_WRAPPED };

/* Constants from parameters. */
typedef void mcx_setup(size_t n, double **out, const mcx_column *p);

/* Up to eight random walks. A row of d numbers is padded to `width`, and each walk's moves are MCX_GROUP rows. */
typedef struct {
    double found[8], logs[8]; /* the target at the points, and at the states */
    int64_t accepted[8];
    double *states, *points;
    size_t d, width;
} mcx_walks;

/* The structs mcx_kernels and mcx_single_kernels, which write_table.py makes from the headers. */
#include "generated/kernel_table.h"

/* The levels that this CPU can run, best first, then NULL. */
void mcx_supported_levels(const mcx_kernels *levels[4]);

#endif
