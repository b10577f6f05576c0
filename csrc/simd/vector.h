/* The vector vocabulary: the only file that names an instruction set.
 *
 * The types are gcc and clang vector extensions, so the arithmetic, bitwise and
 * comparison operators work on them. Each operation here is exact or correctly
 * rounded, which is why all levels agree. A cast between vector types keeps the bits.
 */
#ifndef MCX_VECTOR_H
#define MCX_VECTOR_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"

#if defined(MCX_AVX512)
#define LANES 8
#define X86(operation) _mm512_##operation
typedef __m512i x86_bits;
#elif defined(MCX_AVX2)
#define LANES 4
#define X86(operation) _mm256_##operation
typedef __m256i x86_bits;
#elif defined(MCX_AVX2_128)
#define LANES 2
#define X86(operation) _mm_##operation
typedef __m128i x86_bits;
#else
#define LANES 2
#endif
#define LANES32 (2 * LANES)

/* write_table.py collects what these three mark, and Cython then sees it in mcx._native.simd.kernels. Every table is
 * compiled from all the headers and takes only the kernels of its own kind, so the others go unused. */
#define KERNEL static __attribute__((unused))        /* for a tile: kernels.name */
#define SINGLE_KERNEL static __attribute__((unused)) /* for one value, and called one_name: kernels.single.name */
#define COLUMNS enum                                 /* the places of a kernel's parameters or results */

#define INLINE static inline __attribute__((always_inline))
#ifdef __clang__
#define UNROLL _Pragma("clang loop unroll(full)")
#define OPAQUE static
#else
#define UNROLL _Pragma("GCC unroll 32")
/* For a function without vectors that kernels call. If gcc can see that it spares their registers, it leaves out
 * vzeroupper, and on Intel processors all later SSE code in the process runs several times slower. */
#define OPAQUE static __attribute__((noipa))
#endif
#define RARELY(condition) __builtin_expect(!!(condition), 0)

typedef double f64v __attribute__((vector_size(8 * LANES)));
typedef uint64_t u64v __attribute__((vector_size(8 * LANES)));
typedef int64_t i64v __attribute__((vector_size(8 * LANES)));
typedef float f32v __attribute__((vector_size(8 * LANES)));
typedef uint32_t u32v __attribute__((vector_size(8 * LANES)));
typedef int32_t i32v __attribute__((vector_size(8 * LANES)));
typedef float narrow_f32v __attribute__((vector_size(4 * LANES)));
/* The result of comparing 64-bit lanes: all ones or all zeros in each. */
typedef i64v mask;

/* A scalar or a vector, as a vector. Subtracting +0 changes nothing, not even -0. */
#define F64V(x) ((x) - (f64v){0})
#define F32V(x) ((x) - (f32v){0})
#define U64V(x) ((x) - (u64v){0})

#define SIGN_BIT 0x8000000000000000u
#define ONE_BITS 0x3ff0000000000000u
#define LOW_HALF 0xffffffffu

/* The initialiser of a column that holds x throughout, for kernels that call others. */
#define CONSTANT(x) {(const double[8]){x, x, x, x, x, x, x, x}, 0}

/* ---- Memory. The index counts elements. ---- */

INLINE f64v load(const void *base, size_t i)
{
    f64v v;
    memcpy(&v, (const char *)base + 8 * i, sizeof v);
    return v;
}

INLINE u64v load_words(const void *base, size_t i) { return (u64v)load(base, i); }
INLINE f64v param(mcx_column column, size_t i) { return load(column.at, i & column.varies); }
INLINE uint64_t word_param(mcx_column column, size_t i) { return ((const uint64_t *)column.at)[i & column.varies]; }
INLINE void store(void *base, size_t i, f64v v) { memcpy((char *)base + 8 * i, &v, sizeof v); }
INLINE void store_words(void *base, size_t i, u64v v) { store(base, i, (f64v)v); }
INLINE u32v load_halves(const void *base, size_t i) { return (u32v)load((const char *)base + 4 * i, 0); }
INLINE void store32(void *base, size_t i, f32v v) { store((char *)base + 4 * i, 0, (f64v)v); }

/* Stores the first `count` lanes, or all if there are fewer. */
INLINE void store_first(void *base, size_t i, size_t count, f64v v)
{
    if (count >= LANES)
        store(base, i, v);
    else
        UNROLL for (size_t k = 0; k < LANES; k++) if (k < count) ((double *)base)[i + k] = v[k];
}

/* LANES 32-bit elements, each widened to a word. */
INLINE u64v load_widened(const void *base, size_t i)
{
    const void *at = (const char *)base + 4 * i;
#if defined(MCX_AVX512)
    return (u64v)_mm512_cvtepu32_epi64(_mm256_loadu_si256(at));
#elif defined(MCX_AVX2)
    return (u64v)_mm256_cvtepu32_epi64(_mm_loadu_si128(at));
#else
    uint32_t halves[2];
    memcpy(halves, at, sizeof halves);
    return (u64v){halves[0], halves[1]};
#endif
}

/* LANES floats as doubles, and back. */
INLINE f64v load_floats(const void *base, size_t i)
{
    const void *at = (const char *)base + 4 * i;
#if defined(MCX_AVX512)
    return _mm512_cvtps_pd(_mm256_loadu_ps(at));
#elif defined(MCX_AVX2)
    return _mm256_cvtps_pd(_mm_loadu_ps(at));
#else
    narrow_f32v v;
    memcpy(&v, at, sizeof v);
    return __builtin_convertvector(v, f64v);
#endif
}

INLINE void store_floats(void *base, size_t i, f64v v)
{
    narrow_f32v rounded = __builtin_convertvector(v, narrow_f32v);
    memcpy((char *)base + 4 * i, &rounded, sizeof rounded);
}

INLINE f64v gather(const double *base, const uint16_t *index)
{
    f64v v;
    UNROLL for (int k = 0; k < LANES; k++) v[k] = base[index[k]];
    return v;
}

INLINE f64v gather_param(mcx_column column, const uint16_t *index)
{
    return column.varies ? gather(column.at, index) : load(column.at, 0);
}

/* Eight doubles from each of LANES rows, as eight vectors: element k of every row is in columns[k]. */
INLINE void load_rows(const double *const *rows, f64v *columns)
{
#if defined(MCX_AVX512)
    const __m512i low = {0, 1, 8, 9, 4, 5, 12, 13}, high = {2, 3, 10, 11, 6, 7, 14, 15};
    UNROLL for (int k = 0; k < 8; k += 4) {
        __m512d r[4];
        UNROLL for (int j = 0; j < 4; j++)
            r[j] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(rows[j] + k)),
                                      _mm256_loadu_pd(rows[j + 4] + k), 1);
        __m512d even[2] = {_mm512_unpacklo_pd(r[0], r[1]), _mm512_unpacklo_pd(r[2], r[3])};
        __m512d odd[2] = {_mm512_unpackhi_pd(r[0], r[1]), _mm512_unpackhi_pd(r[2], r[3])};
        columns[k] = _mm512_permutex2var_pd(even[0], low, even[1]);
        columns[k + 1] = _mm512_permutex2var_pd(odd[0], low, odd[1]);
        columns[k + 2] = _mm512_permutex2var_pd(even[0], high, even[1]);
        columns[k + 3] = _mm512_permutex2var_pd(odd[0], high, odd[1]);
    }
#elif defined(MCX_AVX2)
    UNROLL for (int k = 0; k < 8; k += 2) {
        __m256d even = _mm256_loadu2_m128d(rows[2] + k, rows[0] + k);
        __m256d odd = _mm256_loadu2_m128d(rows[3] + k, rows[1] + k);
        columns[k] = _mm256_unpacklo_pd(even, odd);
        columns[k + 1] = _mm256_unpackhi_pd(even, odd);
    }
#else
    UNROLL for (int k = 0; k < 8; k++) columns[k] = (f64v){rows[0][k], rows[1][k]};
#endif
}

/* ---- Masks ---- */

/* The lanes of the vector at i that are not padding. */
INLINE mask lanes_below(size_t n, size_t i)
{
    static const double lane[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(lane, 0) < (double)(int)(n - i);
}

/* Lane k's truth in bit k. */
INLINE unsigned bits_of(mask m)
{
#if defined(MCX_AVX512)
    return _mm512_movepi64_mask((__m512i)m);
#elif defined(MCX_AVX2)
    return (unsigned)_mm256_movemask_pd((__m256d)m);
#elif defined(MCX_AVX2_128)
    return (unsigned)_mm_movemask_pd((__m128d)m);
#else
    return (unsigned)((m[0] & 1) | (m[1] & 2));
#endif
}

INLINE int any(mask m) { return bits_of(m) != 0; }

INLINE f64v vector_choose(mask m, f64v yes, f64v no)
{
#if defined(MCX_AVX2) || defined(MCX_AVX2_128)
    return X86(blendv_pd)(no, yes, (f64v)m);
#else
    return (f64v)((m & (mask)yes) | (~m & (mask)no));
#endif
}
#define choose(m, yes, no) vector_choose(m, F64V(yes), F64V(no))
#define choose_words(m, yes, no) ((u64v)vector_choose(m, (f64v)U64V(yes), (f64v)U64V(no)))

/* Stores the lanes that `keep` marks one after another, and returns their number. It writes a whole vector. */
INLINE size_t store_kept(void *base, size_t i, u64v v, mask keep)
{
    unsigned bits = bits_of(keep);
#if defined(MCX_AVX512)
    store_words(base, i, (u64v)_mm512_maskz_compress_epi64((__mmask8)bits, (__m512i)v));
    return (size_t)__builtin_popcount(bits);
#elif defined(MCX_AVX2)
#define HALVES_OF(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const i32v order[16] = {
        HALVES_OF(0, 0, 0, 0), HALVES_OF(0, 0, 0, 0), HALVES_OF(1, 0, 0, 0), HALVES_OF(0, 1, 0, 0),
        HALVES_OF(2, 0, 0, 0), HALVES_OF(0, 2, 0, 0), HALVES_OF(1, 2, 0, 0), HALVES_OF(0, 1, 2, 0),
        HALVES_OF(3, 0, 0, 0), HALVES_OF(0, 3, 0, 0), HALVES_OF(1, 3, 0, 0), HALVES_OF(0, 1, 3, 0),
        HALVES_OF(2, 3, 0, 0), HALVES_OF(0, 2, 3, 0), HALVES_OF(1, 2, 3, 0), HALVES_OF(0, 1, 2, 3),
    };
    store_words(base, i, (u64v)_mm256_permutevar8x32_epi32((__m256i)v, (__m256i)order[bits]));
    return (size_t)__builtin_popcount(bits);
#else
    ((uint64_t *)base)[i] = v[0];
    ((uint64_t *)base)[i + (bits & 1)] = v[1];
    return (bits + 1) / 2;
#endif
}

/* The counts, each 1 more where a > b. */
INLINE i64v count_above(i64v counts, i64v a, i64v b)
{
#if defined(MCX_AVX512)
    __m512i c = (__m512i)counts;
    return (i64v)_mm512_mask_add_epi64(c, _mm512_cmplt_epi64_mask((__m512i)b, (__m512i)a), c, _mm512_set1_epi64(1));
#else
    return counts - (a > b);
#endif
}

/* A set of a tile's elements, one byte a vector. Marking first and listing afterwards keeps
 * the store addresses of the main loop independent of its results, so iterations overlap. */
typedef struct {
    uint8_t bytes[MCX_TILE / LANES];
} marks;

INLINE void mark(marks *set, size_t i, mask m) { set->bytes[i / LANES] = (uint8_t)bits_of(m); }

/* Lists the marked elements below n, in order, and returns their number. The list is
 * padded with zeros, so that it can be gathered by whole vectors. */
OPAQUE size_t list_marked(const marks *set, size_t n, uint16_t *list)
{
    size_t count = 0;
    for (size_t i = 0; i < n; i += 8 * LANES) {
        uint64_t bits;
        for (memcpy(&bits, set->bytes + i / LANES, sizeof bits); bits; bits &= bits - 1) {
            unsigned bit = (unsigned)__builtin_ctzll(bits);
            list[count++] = (uint16_t)(i + bit / 8 * LANES + bit % 8);
        }
    }
    while (count && list[count - 1] >= n)
        count--;
    memset(list + count, 0, LANES * sizeof *list);
    return count;
}

/* Cuts a list of n entries down to the marked ones, and returns their number. */
INLINE size_t keep_marked(const marks *set, size_t n, uint16_t *list)
{
    uint16_t kept[MCX_TILE + MCX_PAD];
    size_t count = list_marked(set, n, kept);
    for (size_t j = 0; j < count; j++)
        list[j] = list[kept[j]];
    return count;
}

/* ---- Arithmetic ---- */

INLINE f64v absolute(f64v x) { return (f64v)((u64v)x & ~SIGN_BIT); }

/* x, negated where the top bit of `sign` is set. */
INLINE f64v flip(f64v x, u64v sign) { return (f64v)((u64v)x ^ (sign & SIGN_BIT)); }

/* Both give b if either argument is NaN. */
#ifdef X86
INLINE f64v vector_min(f64v a, f64v b) { return X86(min_pd)(a, b); }
INLINE f64v vector_max(f64v a, f64v b) { return X86(max_pd)(a, b); }
#else
INLINE f64v vector_min(f64v a, f64v b) { return choose(a < b, a, b); }
INLINE f64v vector_max(f64v a, f64v b) { return choose(a > b, a, b); }
#endif
#define minimum(a, b) vector_min(F64V(a), F64V(b))
#define maximum(a, b) vector_max(F64V(a), F64V(b))

/* The 64-bit products of the low halves. */
INLINE u64v multiply_halves(u64v a, u64v b)
{
#if defined(X86)
    return (u64v)X86(mul_epu32)((x86_bits)a, (x86_bits)b);
#elif defined(MCX_NEON)
    return (u64v)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
#else
    return (a & LOW_HALF) * (b & LOW_HALF);
#endif
}

#if defined(X86)
INLINE f64v root(f64v x) { return X86(sqrt_pd)(x); }
INLINE f32v root32(f32v x) { return X86(sqrt_ps)(x); }
INLINE f64v vector_fma(f64v a, f64v b, f64v c) { return X86(fmadd_pd)(a, b, c); }
INLINE f32v vector_fma32(f32v a, f32v b, f32v c) { return X86(fmadd_ps)(a, b, c); }
#elif defined(MCX_NEON)
INLINE f64v root(f64v x) { return vsqrtq_f64(x); }
INLINE f32v root32(f32v x) { return vsqrtq_f32(x); }
INLINE f64v vector_fma(f64v a, f64v b, f64v c) { return vfmaq_f64(c, a, b); }
INLINE f32v vector_fma32(f32v a, f32v b, f32v c) { return vfmaq_f32(c, a, b); }
#else
INLINE f64v root(f64v x) { return (f64v){sqrt(x[0]), sqrt(x[1])}; }
INLINE f32v root32(f32v x) { return (f32v){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])}; }
#include "portable_fma.h"
#endif

/* a * b + c, rounded once. */
#define mul_add(a, b, c) vector_fma(F64V(a), F64V(b), F64V(c))
#define mul_add32(a, b, c) vector_fma32(F32V(a), F32V(b), F32V(c))

/* The values of 32-bit lanes that are below 2^31. */
INLINE f32v float_of(u32v x) { return __builtin_convertvector((i32v)x, f32v); }

/* ---- Whole numbers ---- */

/* Adding this to |x| < 2^51 rounds it to an integer, which then stands in the low bits of the sum. */
#define ROUNDER 0x1.8p52

/* The integer nearest to |x| < 2^51, ties to even. */
INLINE u64v nearest_word(f64v x) { return (u64v)(x + ROUNDER) - (u64v)F64V(ROUNDER); }

/* The whole number nearest to any x >= 0, and the one at or below it. */
INLINE f64v nearest(f64v x) { return choose(x < 0x1p52, (x + 0x1p52) - 0x1p52, x); }
INLINE f64v round_down(f64v x) { return nearest(x) - choose(nearest(x) > x, 1.0, 0.0); }

/* What x in [0, 2^51) has beyond a whole number. */
INLINE f64v fraction_of(f64v x)
{
#if defined(MCX_AVX512)
    return x - _mm512_roundscale_pd(x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
#elif defined(MCX_AVX2)
    return x - _mm256_round_pd(x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
#else
    return x - round_down(x);
#endif
}

/* A whole number in [0, 2^64) as a word, and a word as the nearest double. */
INLINE u64v word_of(f64v x)
{
    f64v high = (x * 0x1p-32 + ROUNDER) - ROUNDER;
    return (nearest_word(high) << 32) + nearest_word(x - high * 0x1p32);
}

INLINE f64v double_of(u64v word)
{
#if defined(MCX_AVX512)
    return _mm512_cvtepu64_pd((__m512i)word);
#else
    f64v high = (f64v)(word >> 32 | (u64v)F64V(0x1p84)) - (0x1p84 + 0x1p52);
    return high + (f64v)((word & LOW_HALF) | (u64v)F64V(0x1p52));
#endif
}

/* ---- Uniforms ---- */

/* (k + 1/2) / 2^52 for the top 52 bits k: exact, symmetric about 1/2, never 0 or 1. */
INLINE f64v unit_of(u64v word) { return (f64v)(word >> 12 | ONE_BITS) - (1 - 0x1p-53); }

/* Uniform on (-1/2, 1/2), symmetric and never 0, from the top 51 bits. */
INLINE f64v centred_of(u64v word) { return (f64v)(word >> 12 | (ONE_BITS | 1)) - 1.5; }

#endif
