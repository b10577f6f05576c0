/* A nested uniform scramble (Owen 1995) by Vegdahl's (2021) variant of the hash of Laine and Karras (2011).
 *
 * A coordinate's first 32 binary digits come in reverse, with the first in bit 0. Sums and products carry only upward,
 * so each digit is changed by a function of the digits before it, which is what makes a scramble nested. The random
 * sum and product give any two points the joint distribution that a full scramble would, and so give a mean its
 * variance. The fixed products then make that mean as nearly normal.
 */
#ifndef MCX_SOBOL_H
#define MCX_SOBOL_H

#include "vector.h"

INLINE u32v sobol_reversed(u32v x)
{
    x = x << 16 | x >> 16;
    x = (x & 0x00ff00ffu) << 8 | (x >> 8 & 0x00ff00ffu);
    x = (x & 0x0f0f0f0fu) << 4 | (x >> 4 & 0x0f0f0f0fu);
    x = (x & 0x33333333u) << 2 | (x >> 2 & 0x33333333u);
    return (x & 0x55555555u) << 1 | (x >> 1 & 0x55555555u);
}

/* Writes exactly n uniforms. Each has three keys, `stride` apart: a term, an odd factor, and a mask for the digits
 * after the 32nd, which are a hash of those before. */
KERNEL void sobol_scramble(size_t n, double *out, const uint32_t *digits, const uint32_t *keys, size_t stride)
{
    uint32_t leading[MCX_TILE + MCX_PAD], trailing[MCX_TILE + MCX_PAD];
    for (size_t i = 0; i < n; i += LANES32) {
        u32v x = load_halves(digits, i);
        x ^= x * 0x3d20adeau;
        x = (x + load_halves(keys, i)) * load_halves(keys + stride, i);
        x ^= x * 0x05526c56u;
        x ^= x * 0x53a22864u;
        store32(leading, i, (f32v)sobol_reversed(x));
        store32(trailing, i, (f32v)((x ^ x >> 16) * 0x7feb352du ^ load_halves(keys + 2 * stride, i)));
    }
    for (size_t i = 0; i < n; i += LANES)
        store_first(out, i, n - i, unit_of(load_widened(leading, i) << 32 | load_widened(trailing, i)));
}

#endif
