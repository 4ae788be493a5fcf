/* Columns of a history in single precision. Only for files in `kernel_sources`. */
#ifndef PS_COLUMNS_H
#define PS_COLUMNS_H

#include "kernels/simd.h"

typedef float narrow __attribute__((vector_size(4 * PS_LANES)));

/* Columns are padded to whole vectors, so these need no count of lanes. */
PS_INLINE vec load_column(const float *from) {
#if PS_LANES == 8
    return _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif PS_LANES == 4
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#elif defined(PS_NEON)
    return vcvt_f64_f32(vld1_f32(from));
#else
    return (vec){from[0], from[1]};
#endif
}

/* Returns what was stored. Tiny values become 0, since subnormal numbers are very slow. */
PS_INLINE vec store_column(float *to, vec v) {
    narrow rounded = __builtin_convertvector(vselect(vabs(v) < 1e-30, (vec){0}, v), narrow);
    memcpy(to, &rounded, sizeof rounded);
    return load_column(to);
}

#endif
