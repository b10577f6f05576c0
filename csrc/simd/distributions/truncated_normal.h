/* The truncated normal distribution, after Robert, "Simulation of truncated normal variables" (1995).
 *
 * In standard units, and mirrored if need be, the interval is [a, a + w] with a the end nearer
 * the mode. If it is wide and holds the mode well inside, the proposal is the plain normal. Otherwise
 * it is a + t, with t exponential of rate a + delta and truncated to [0, w], and it is accepted with
 * probability exp(-(t - delta)^2 / 2). Robert's delta is capped at w / 2, which makes the same
 * proposal serve narrow intervals. Either way about two attempts in three succeed, or more.
 *
 * The value is built as a distance from the bound, so it loses nothing however far out that is.
 */
#ifndef MCX_TRUNCATED_NORMAL_H
#define MCX_TRUNCATED_NORMAL_H

#include "exponential.h"

COLUMNS { CUT_LOW, CUT_HIGH, CUT_LOC, CUT_SCALE, CUT_PARAMETERS };
COLUMNS {
    CUT_IS_EDGE, /* 0 for the normal proposal, 1 for the exponential */
    CUT_MASS,    /* minus the exponential's mass within the span */
    CUT_DECAY,   /* -1 / (rate * span) */
    CUT_SPAN,    /* the greatest t */
    CUT_DELTA,
    CUT_EDGE,    /* the bound that a stands for */
    CUT_REACH,   /* the span in the caller's units, signed */
    CUT_CONSTANTS,
};

/* The exponential is also truncated after 50 mean lengths, which is further than any uniform reaches. With a < -0.47
 * and w > 2.5, the interval holds at least 65% of the normal's mass. */
KERNEL void truncated_normal_setup(size_t n, double **out, const mcx_column *restrict p)
{
    for (size_t i = 0; i < n; i += LANES) {
        f64v low = param(p[CUT_LOW], i), high = param(p[CUT_HIGH], i);
        f64v loc = param(p[CUT_LOC], i), scale = param(p[CUT_SCALE], i);
        mask mirrored = loc - low > high - loc;
        f64v unit = maximum(scale, 0x1p-1074); /* a scale of 0 is the limit of the least ones, and has no reach */
        f64v a = choose(mirrored, loc - high, low - loc) / unit, w = (high - low) / unit;
        /* The floors keep the rate and the decay positive, since both are divisors. Any positive rate gives a valid
         * proposal, and with a decay of 1e-100 it is already uniform to the last bit. */
        f64v delta = maximum(minimum(2 / (a + root(mul_add(a, a, 4.0))), 0.5 * w), 0x1p-30 - a);
        f64v rate = a + delta, decay = minimum(maximum(rate * w, 1e-100), 50.0);
        f64v span = minimum(50 / rate, w), reach = choose(decay < 50, high - low, span * scale);
        store(out[CUT_IS_EDGE], i, choose((a < -0.47) & (w > 2.5), 0.0, 1.0));
        store(out[CUT_MASS], i, exp_minus_one(-decay));
        store(out[CUT_DECAY], i, -1 / decay);
        store(out[CUT_SPAN], i, span);
        store(out[CUT_DELTA], i, delta);
        store(out[CUT_EDGE], i, choose(mirrored, high, low));
        store(out[CUT_REACH], i, choose(mirrored, -reach, reach));
    }
}

INLINE f64v within_cut(f64v value, const mcx_column *p, size_t i)
{
    return minimum(param(p[CUT_HIGH], i), maximum(param(p[CUT_LOW], i), value));
}

/* x: normals */
KERNEL size_t truncated_normal_centre(size_t n, void *out, const void *x, const void *y,
                                      const mcx_column *restrict p, uint16_t *rejects)
{
    marks rejected = {0};
    for (size_t i = 0; i < n; i += LANES) {
        f64v z = load(x, i), loc = param(p[CUT_LOC], i), scale = param(p[CUT_SCALE], i);
        mask below = mul_add(z, scale, loc - param(p[CUT_LOW], i)) < 0;
        mask above = mul_add(z, scale, loc - param(p[CUT_HIGH], i)) > 0;
        store(out, i, within_cut(mul_add(z, scale, loc), p, i));
        mark(&rejected, i, below | above);
    }
    return list_marked(&rejected, n, rejects);
}

/* x, y: words; p: the parameters, then the constants */
KERNEL size_t truncated_normal_edge(size_t n, void *out, const void *x, const void *y,
                                    const mcx_column *restrict p, uint16_t *rejects)
{
    const mcx_column *derived = p + CUT_PARAMETERS;
    double slack[MCX_TILE];
    marks rejected = {0};
    standard_exponentials(n, slack, y);
    for (size_t i = 0; i < n; i += LANES)
        store(out, i, log_one_plus(unit_of(load_words(x, i)) * param(derived[CUT_MASS], i)));
    for (size_t i = 0; i < n; i += LANES) {
        f64v fraction = load(out, i) * param(derived[CUT_DECAY], i);
        f64v gap = mul_add(fraction, param(derived[CUT_SPAN], i), -param(derived[CUT_DELTA], i));
        store(out, i, within_cut(mul_add(fraction, param(derived[CUT_REACH], i), param(derived[CUT_EDGE], i)), p, i));
        mark(&rejected, i, gap * gap > 2 * load(slack, i));
    }
    return list_marked(&rejected, n, rejects);
}

#endif
