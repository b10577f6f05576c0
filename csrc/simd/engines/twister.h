/* MT19937, after Matsumoto and Nishimura, "Mersenne twister: a 623-dimensionally equidistributed
 * uniform pseudo-random number generator" (1998).
 */
#ifndef MCX_TWISTER_H
#define MCX_TWISTER_H

#include "../vector.h"

enum { TWISTER_MIDDLE = 397 }; /* how far ahead the recurrence's third word lies */

/* These two serve a word or a vector of words. */
#define JOINED(word, next) (((word) & 0x80000000u) | ((next) & 0x7fffffffu))
#define TWISTED(word, next, far) ((far) ^ JOINED(word, next) >> 1 ^ (-((next) & 1) & 0x9908b0dfu))

/* Replaces n words, each with the help of the word after it and of one from `far`. */
INLINE void twist_run(size_t n, uint32_t *words, const uint32_t *far)
{
    const size_t whole = n / LANES32 * LANES32;
    for (size_t i = 0; i < whole; i += LANES32)
        store32(words, i, (f32v)TWISTED(load_halves(words, i), load_halves(words, i + 1), load_halves(far, i)));
    for (size_t i = whole; i < n; i++)
        words[i] = TWISTED(words[i], words[i + 1], far[i]);
}

/* Replaces the key by the next one, in place and touching nothing beyond it. */
KERNEL void twist(uint32_t *key)
{
    enum { LAST = MCX_TWISTER_WORDS - 1, WRAP = MCX_TWISTER_WORDS - TWISTER_MIDDLE };
    twist_run(WRAP, key, key + TWISTER_MIDDLE);
    twist_run(LAST - WRAP, key + WRAP, key);
    key[LAST] = TWISTED(key[LAST], key[0], key[LAST - WRAP]);
}

#define TEMPER(y) (y ^= y >> 11, y ^= y << 7 & 0x9d2c5680u, y ^= y << 15 & 0xefc60000u, y ^ y >> 18)

/* Exactly n, since the key may be NumPy's. */
KERNEL void temper(size_t n, uint32_t *restrict out, const uint32_t *restrict key)
{
    size_t i = 0;
    for (; i + LANES32 <= n; i += LANES32) {
        u32v y = load_halves(key, i);
        store32(out, i, (f32v)TEMPER(y));
    }
    for (; i < n; i++) {
        uint32_t y = key[i];
        out[i] = TEMPER(y);
    }
}

/* The reference's 53-bit uniforms: 27 bits of one output, then 26 of the next. Exactly n; x is padded. */
KERNEL void twister_uniforms(size_t n, double *out, const uint32_t *x)
{
    for (size_t i = 0; i < n; i += LANES) {
        u64v pair = load_words(x, i);
        store_first(out, i, n - i, double_of((pair & 0xffffffe0u) << 21 | pair >> 38) * 0x1p-53);
    }
}

#endif
