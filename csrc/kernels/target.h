/* Writes one vector of lanes to a `ps_target`. Only for files in `kernel_sources`. */
#ifndef PS_TARGET_H
#define PS_TARGET_H

#include "kernels/simd.h"
#include "kernels/trial.h"

/* By 16 bytes, which is all that NumPy's arrays are aligned to. ARM's cores notice a stream. */
PS_INLINE void store_or_stream(bool streams, double *to, vec v, intptr_t lanes) {
#ifdef __x86_64__
    if (streams && lanes == PS_LANES) {
        for (int j = 0; j < PS_LANES; j += 2)
            _mm_stream_pd(to + j, (__m128d){v[j], v[j + 1]});
        return;
    }
#endif
    (void)streams;
    vstore(to, v, lanes);
}

PS_INLINE void store_target(const ps_target *target, intptr_t i, vec v, intptr_t lanes) {
    store_or_stream(target->streams, target->x + i, v, lanes);
    if (target->copy)
        store_or_stream(target->streams, target->copy + i, v, lanes);
}

/* Ends a kernel's stores, so that other threads see them. */
PS_INLINE void finish_target(const ps_target *target) {
#ifdef __x86_64__
    if (target->streams)
        _mm_sfence();
#endif
    (void)target;
}

#endif
