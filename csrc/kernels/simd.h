/* Vectors of the width that this compilation targets. Only for files in `kernel_sources`.
 *
 * Loads and stores take the number of lanes in use, so that one loop body serves the tail too.
 */
#ifndef PS_SIMD_H
#define PS_SIMD_H

#include <string.h>

#include "runtime/team.h"

#if defined(PS_BUILD_AVX512) || defined(PS_BUILD_AVX2)
#include <immintrin.h>
#elif defined(__x86_64__)
#include <emmintrin.h> /* a small part of the above, and much quicker to compile */
#elif defined(__aarch64__)
#include <arm_neon.h>
#define PS_NEON /* every such CPU has it, so it is their baseline */
#endif

#if defined(PS_BUILD_AVX512)
#define PS_LANES 8
#define PS_VARIANT(name) name##_avx512
#define PS_INTRINSIC(name) _mm512_##name##_pd
#elif defined(PS_BUILD_AVX2)
#define PS_LANES 4
#define PS_VARIANT(name) name##_avx2
#define PS_INTRINSIC(name) _mm256_##name##_pd
#else
#define PS_LANES 2
#define PS_VARIANT(name) name##_baseline
#if defined(__x86_64__)
#define PS_INTRINSIC(name) _mm_##name##_pd
#endif
#endif

#if PS_LANES > 2 || defined(PS_NEON)
#define PS_FUSED /* vfma rounds once */
#endif

typedef double vec __attribute__((vector_size(8 * PS_LANES)));
typedef __typeof__((vec){0} < (vec){0}) vec_mask; /* 64-bit integer lanes */

#define PS_INLINE static inline __attribute__((always_inline))

#define PS_KERNEL(name)                                                                            \
    void PS_VARIANT(name)(const void *arguments, intptr_t begin, intptr_t end,                     \
                          __attribute__((unused)) double *totals)

/* Loops i over begin .. end - 1 by vectors; `lanes` of each are in use. */
#define PS_FOR_LANES(i, lanes, begin, end)                                                         \
    for (intptr_t i = (begin), lanes; (lanes = (end) - i < PS_LANES ? (end) - i : PS_LANES) > 0;   \
         i += PS_LANES)

/* The same, and with no test for a tail where the constant `whole` promises that there is none. */
#define PS_FOR_WHOLE_LANES(whole, i, lanes, begin, end)                                            \
    for (intptr_t i = (begin), lanes = PS_LANES;                                                   \
         (whole) ? i < (end) : (lanes = (end) - i < PS_LANES ? (end) - i : PS_LANES) > 0;          \
         i += PS_LANES)

PS_INLINE vec vsplat(double value) {
    return value - (vec){0};
}

PS_INLINE vec_mask vfirst(intptr_t lanes) {
    vec index;
    for (int j = 0; j < PS_LANES; j++)
        index[j] = j;
    return index < (double)lanes;
}

/* Unused lanes are 0. */
PS_INLINE vec vload(const double *from, intptr_t lanes) {
    vec v = {0};
    if (__builtin_expect(lanes == PS_LANES, 1)) {
        memcpy(&v, from, sizeof v);
        return v;
    }
#if PS_LANES == 8
    return _mm512_maskz_loadu_pd((__mmask8)((1u << lanes) - 1), from);
#elif PS_LANES == 4
    return _mm256_maskload_pd(from, (__m256i)vfirst(lanes));
#else
    return (vec){from[0], 0};
#endif
}

PS_INLINE void vstore(double *to, vec v, intptr_t lanes) {
    if (__builtin_expect(lanes == PS_LANES, 1)) {
        memcpy(to, &v, sizeof v);
        return;
    }
#if PS_LANES == 8
    _mm512_mask_storeu_pd(to, (__mmask8)((1u << lanes) - 1), v);
#elif PS_LANES == 4
    _mm256_maskstore_pd(to, (__m256i)vfirst(lanes), v);
#else
    to[0] = v[0];
#endif
}

PS_INLINE vec vselect(vec_mask condition, vec yes, vec no) {
#ifdef PS_NEON
    return vbslq_f64((uint64x2_t)condition, yes, no);
#else
    return (vec)((condition & (vec_mask)yes) | (~condition & (vec_mask)no));
#endif
}

/* Zeroes the unused lanes. */
PS_INLINE vec vkeep(vec v, intptr_t lanes) {
    return __builtin_expect(lanes == PS_LANES, 1) ? v : (vec)(vfirst(lanes) & (vec_mask)v);
}

PS_INLINE vec vabs(vec v) {
    return (vec)((vec_mask)v & INT64_MAX);
}

/* vmin and vmax return b where either is NaN, which NEON's own do not. */
PS_INLINE vec vmin(vec a, vec b) {
#ifdef PS_INTRINSIC
    return PS_INTRINSIC(min)(a, b);
#else
    return vselect(a < b, a, b);
#endif
}

PS_INLINE vec vmax(vec a, vec b) {
#ifdef PS_INTRINSIC
    return PS_INTRINSIC(max)(a, b);
#else
    return vselect(a > b, a, b);
#endif
}

/* Keeps a NaN in v. */
PS_INLINE vec vclip(vec v, vec lower, vec upper) {
    return vmax(lower, vmin(upper, v));
}

PS_INLINE vec vsqrt(vec v) {
#ifdef PS_INTRINSIC
    return PS_INTRINSIC(sqrt)(v);
#elif defined(PS_NEON)
    return vsqrtq_f64(v);
#else
    return (vec){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

/* a b + c */
PS_INLINE vec vfma(vec a, vec b, vec c) {
#if defined(PS_NEON)
    return vfmaq_f64(c, a, b);
#elif defined(PS_FUSED)
    return PS_INTRINSIC(fmadd)(a, b, c);
#else
    return a * b + c;
#endif
}

PS_INLINE double vsum(vec v) {
#if PS_LANES == 8
    return _mm512_reduce_add_pd(v);
#elif PS_LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

PS_INLINE double vlargest(vec v) {
    double largest = v[0];
    for (int j = 1; j < PS_LANES; j++)
        largest = v[j] > largest ? v[j] : largest;
    return largest;
}

PS_INLINE vec vbound(ps_bound bound, intptr_t i, intptr_t lanes) {
    return bound.values ? vload(bound.values + i, lanes) : vsplat(bound.all);
}

#endif
