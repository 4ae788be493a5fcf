/* SplitMix64 (Steele, Lea and Flood 2014): a seeded stream that is the same on every machine. */
#ifndef PS_RANDOM_H
#define PS_RANDOM_H

#include <stdint.h>

#include "kernels/scalar.h"

static const uint64_t PS_RANDOM_STRIDE = 0x9e3779b97f4a7c15; /* what each draw adds to the state */

/* Uniform in [0, 1). */
static inline double ps_uniform(uint64_t *state) {
    uint64_t z = *state += PS_RANDOM_STRIDE;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return (double)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

static inline double ps_between(double low, double high, uint64_t *state) {
    double share = ps_uniform(state);
    return ps_clip((1 - share) * low + share * high, low, high);
}

/* Uniform on the part of the bounds within `radius` of their nearest point to `centre`. */
static inline double ps_random_near(double centre, double radius, double lower, double upper,
                                    uint64_t *state) {
    centre = ps_clip(centre, lower, upper);
    return ps_between(ps_most(centre - radius, lower), ps_least(centre + radius, upper), state);
}

#endif
