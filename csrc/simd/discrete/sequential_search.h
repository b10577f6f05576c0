/* Counts of small spread, by inverse transform with a sequential search, which adds up the probabilities until
 * their sum passes a uniform.
 *
 * A binomial or hypergeometric search visits the offsets 0, 1, -1, 2, -2, ..., as in Kemp, "A modal
 * method for generating binomial variables" (1986). The others visit 0, 1, 2, ... A Poisson search
 * is for rates below 16, and reads only the rate, from the column EXTENT.
 *
 * search_sums lists the very sums that a search forms, so looking a uniform up in them gives the same count.
 */
#ifndef MCX_SEQUENTIAL_SEARCH_H
#define MCX_SEQUENTIAL_SEARCH_H

#include "counts.h"

/* Vectors are searched together so that their chains of operations overlap. More would need more registers, and all
 * wait for the longest search. The number changes no value. */
enum { MOST_ABREAST = 4 };

INLINE int is_two_sided(enum mcx_family family) { return family == MCX_BINOMIAL || family == MCX_HYPERGEOMETRIC; }

/* A Poisson tail is below 1e-21 past 68, for any rate below 16. */
INLINE int most_steps(enum mcx_family family) { return family == MCX_POISSON ? 34 : MCX_SEARCH_SUMS / 2; }

typedef struct {
    f64v a, b, c, d; /* the cells */
    f64v odds, inverse_odds;
    f64v first, second, sum; /* the two probabilities last added, and the sum of all */
} search_state;

INLINE void centre_masses(enum mcx_family family, size_t n, double *out, const mcx_column *restrict p)
{
    double spreads[MCX_TILE];
    for (size_t i = 0; i < n; i += LANES) {
        f64v cells[4];
        load_cells(family, p, i, cells);
        poisson_product parts = mass_parts(family, cells, param(p[LAG], i), F64V(0.0));
        store(out, i, parts.exponent);
        store(spreads, i, parts.spread);
    }
    for (size_t i = 0; i < n; i += LANES) {
        f64v mass = exponent(-load(out, i)) * inverse_root(load(spreads, i));
        store(out, i, choose(param(p[EXTENT], i) > 0, mass, 1.0));
    }
}

/* The first probability of each search. */
INLINE mcx_column first_masses(enum mcx_family family, size_t n, double *buffer, const mcx_column *p)
{
    if (family == MCX_ONE_SIDED)
        return p[LAG];
    n = p[EXTENT].varies ? n : 1;
    if (family == MCX_POISSON) {
        for (size_t i = 0; i < n; i += LANES)
            store(buffer, i, exponent(-param(p[EXTENT], i)));
    } else {
        centre_masses(family, n, buffer, p);
    }
    return (mcx_column){buffer, p[EXTENT].varies};
}

INLINE search_state start_search(enum mcx_family family, const mcx_column *p, size_t i, f64v first)
{
    f64v cells[4];
    load_cells(family, p, i, cells);
    f64v lag = param(p[LAG], i);
    f64v odds = family == MCX_POISSON ? param(p[EXTENT], i) : (cells[0] - lag) / (cells[1] + lag);
    f64v inverse = minimum(1 / odds, 1e200); /* it multiplies a zero if it is this large */
    return (search_state){cells[0], cells[1], cells[2], cells[3], odds, inverse, first, first, first};
}

/* Step 1, 2, ... adds the next two probabilities, and returns the sum between them.
 * Past an end of the support they are 0. */
INLINE f64v step(enum mcx_family family, search_state *w, int number)
{
    f64v j = F64V((double)number), before = j - 1;
    if (family == MCX_POISSON) { /* `second` is exp(-rate) rate^k */
        w->first = w->second * w->odds;
        w->second = w->first * w->odds;
        f64v between = mul_add(w->first, INVERSE_FACTORIALS[2 * number - 1], w->sum);
        w->sum = mul_add(w->second, INVERSE_FACTORIALS[2 * number], between);
        return between;
    }
    if (family == MCX_ONE_SIDED) {
        f64v k = w->a + 2 * before, shared = w->c / ((k + 1) * (k + 2));
        w->first = w->second * ((k + w->b) * (k + 2) * shared);
        w->second = w->first * ((k + 1 + w->b) * (k + 1) * shared);
    } else {
        int two = family == MCX_BINOMIAL;
        f64v up = two ? w->a + j : (w->a + j) * (w->d + j), down = two ? w->b + j : (w->b + j) * (w->c + j);
        f64v shared = 1 / (up * down);
        w->first *= (w->b - before) * (two ? w->odds : w->c - before) * (down * shared);
        w->second *= (w->a - before) * (two ? w->inverse_odds : w->d - before) * (up * shared);
    }
    f64v between = w->sum + w->first;
    w->sum = between + w->second;
    return between;
}

/* Searches `abreast` vectors together. That takes more steps, but shares the cost of the
 * unpredictable exit. Leaves the number of sums below each uniform in `out`. */
INLINE void search_vectors(enum mcx_family family, int abreast, size_t n, size_t i, void *out, const void *words,
                           const mcx_column *p, mcx_column firsts, marks *rejected)
{
    search_state w[MOST_ABREAST];
    f64v u[MOST_ABREAST];
    i64v passed[MOST_ABREAST];
    mask open = {0};
    UNROLL for (int v = 0; v < abreast; v++) {
        size_t at = i + v * LANES;
        u[v] = choose(lanes_below(n, at), unit_of(load_words(words, at)), 0.0);
        w[v] = start_search(family, p, at, param(firsts, at));
        passed[v] = -(u[v] > w[v].sum);
        open |= u[v] > w[v].sum;
    }
    for (int j = 1; any(open) && j <= most_steps(family); j++) {
        open = (mask){0};
        UNROLL for (int v = 0; v < abreast; v++) {
            passed[v] -= u[v] > step(family, &w[v], j);
            passed[v] -= u[v] > w[v].sum;
            open |= u[v] > w[v].sum;
        }
    }
    UNROLL for (int v = 0; v < abreast; v++) {
        store_words(out, i + v * LANES, (u64v)passed[v]);
        if (RARELY(any(open))) /* rounding left the total below u: a probability near 1e-15 */
            mark(rejected, i + v * LANES, u[v] > w[v].sum);
    }
}

/* Where a search has got to, once it has passed this many sums. */
INLINE f64v search_offset(enum mcx_family family, u64v passed)
{
    return is_two_sided(family) ? flip(double_of((passed + 1) >> 1), ~passed << 63) : double_of(passed);
}

INLINE size_t search_family(enum mcx_family family, size_t n, void *out, const void *words,
                            const mcx_column *restrict p, uint16_t *rejects)
{
    double buffer[MCX_TILE];
    marks rejected = {0};
    mcx_column firsts = first_masses(family, n, buffer, p);
    const int abreast = family == MCX_POISSON ? MOST_ABREAST : 2;
    size_t i = 0;
    for (; i + (abreast - 1) * LANES < n; i += abreast * LANES)
        search_vectors(family, abreast, n, i, out, words, p, firsts, &rejected);
    for (; i < n; i += LANES)
        search_vectors(family, 1, n, i, out, words, p, firsts, &rejected);

    for (i = 0; i < n && family != MCX_POISSON; i += LANES)
        store_words(out, i, count_at(p, i, search_offset(family, load_words(out, i))));
    return list_marked(&rejected, n, rejects);
}

/* x: words; p: the columns of counts.h */
KERNEL size_t search(enum mcx_family family, size_t n, void *out, const void *x, const mcx_column *p, uint16_t *rejects)
{
    switch (family) {
    case MCX_POISSON: return search_family(MCX_POISSON, n, out, x, p, rejects);
    case MCX_BINOMIAL: return search_family(MCX_BINOMIAL, n, out, x, p, rejects);
    case MCX_HYPERGEOMETRIC: return search_family(MCX_HYPERGEOMETRIC, n, out, x, p, rejects);
    default: return search_family(MCX_ONE_SIDED, n, out, x, p, rejects);
    }
}

/* The running sums for the first element's distribution, until they stop growing. Returns their number. */
KERNEL size_t search_sums(enum mcx_family family, const mcx_column *p, double *sums)
{
    double buffer[LANES];
    search_state w = start_search(family, p, 0, param(first_masses(family, 1, buffer, p), 0));
    size_t count = 0;
    sums[count++] = w.sum[0];
    for (int j = 1; j <= most_steps(family) && w.sum[0] < 1; j++) {
        sums[count] = step(family, &w, j)[0];
        sums[count + 1] = w.sum[0];
        if (!(w.sum[0] > sums[count - 1]))
            break;
        count += 2;
    }
    return count;
}

/* The number of a search's sums that are below the word's uniform, or -1 if all are. */
INLINE int64_t sums_passed(enum mcx_family family, const mcx_column *p, uint64_t word)
{
    double buffer[LANES], u = unit_of(U64V(word))[0];
    search_state w = start_search(family, p, 0, param(first_masses(family, 1, buffer, p), 0));
    int64_t passed = u > w.sum[0];
    for (int j = 1; u > w.sum[0]; j++) {
        if (RARELY(j > most_steps(family)))
            return -1;
        passed += u > step(family, &w, j)[0];
        passed += u > w.sum[0];
    }
    return passed;
}

#endif
