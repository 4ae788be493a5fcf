/* Vector exp and log to a few units in the last place, for arguments that need no special case.
 * The polynomials are Taylor's. Only for files in `kernel_sources`. */
#ifndef PS_ELEMENTARY_H
#define PS_ELEMENTARY_H

#include <math.h>

#include "kernels/simd.h"

typedef uint64_t vec_bits __attribute__((vector_size(8 * PS_LANES)));

enum { FRACTION_BITS = 52, EXPONENT_BIAS = 1023 };

/* log 2, split so that its product with an exponent is exact (Cody and Waite 1980). */
static const double LOG_2_HIGH = 0x1.62e42fefa38p-1, LOG_2_LOW = 0x1.ef35793c7673p-45;
static const double ROUNDER = 0x1.8p52; /* adding it leaves an integer in the low bits */
static const double LOWEST_EXPONENT = -708;

/* An even number of coefficients, from the highest power down, in two chains for latency. */
PS_INLINE vec vpolynomial(vec x, const double *coefficients, int count) {
    vec square = x * x, odd = vsplat(coefficients[0]), even = vsplat(coefficients[1]);
#pragma GCC unroll 8
    for (int j = 2; j < count; j += 2) {
        odd = vfma(odd, square, vsplat(coefficients[j]));
        even = vfma(even, square, vsplat(coefficients[j + 1]));
    }
    return vfma(odd, x, even);
}

typedef struct {
    vec whole, less_one;
} vec_exponential;

/* exp(x) and exp(x) - 1 for x < 709. Results that would be subnormal are 0. */
PS_INLINE vec_exponential vexp(vec x) {
    static const double INVERSE_FACTORIALS[] = {
        1. / 6227020800, 1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880, 1. / 40320,
        1. / 5040,       1. / 720,       1. / 120,      1. / 24,      1. / 6,      1. / 2};
    vec_mask normal = x > LOWEST_EXPONENT;
    x = vmax(x, vsplat(LOWEST_EXPONENT));
    vec shifted = vfma(x, vsplat(M_LOG2E), vsplat(ROUNDER)), k = shifted - ROUNDER;
    vec rest = vfma(k, vsplat(-LOG_2_LOW), vfma(k, vsplat(-LOG_2_HIGH), x));
    vec growth = vfma(rest * rest, vpolynomial(rest, INVERSE_FACTORIALS, 12), rest);
    vec power = (vec)((((vec_bits)shifted + EXPONENT_BIAS) << FRACTION_BITS) & (vec_bits)normal);
    return (vec_exponential){vfma(power, growth, power), vfma(power, growth, power - 1)};
}

/* log(x) for a normal x > 0. `less_one` is x - 1, which the caller may know more accurately. */
PS_INLINE vec vlog(vec x, vec less_one) {
    static const double INVERSE_ODDS[] = {2. / 21, 2. / 19, 2. / 17, 2. / 15, 2. / 13,
                                          2. / 11, 2. / 9,  2. / 7,  2. / 5,  2. / 3};
    const vec_bits one = (vec_bits)vsplat(1), rounder = (vec_bits)vsplat(ROUNDER);
    /* x = 2^k (1 + f) with 1 + f between sqrt(1/2) and sqrt(2), and log(1 + f) = 2 artanh(z). */
    vec_bits biased = ((vec_bits)x + (one - (vec_bits)vsplat(M_SQRT1_2))) >> FRACTION_BITS;
    vec k = (vec)(rounder + biased) - (ROUNDER + EXPONENT_BIAS);
    vec f = vselect(k == 0, less_one, (vec)((vec_bits)x + one - (biased << FRACTION_BITS)) - 1);
    vec z = f / (2 + f), square = z * z;
    vec tail = vfma(z * square, vpolynomial(square, INVERSE_ODDS, 10), k * LOG_2_LOW);
    return vfma(k, vsplat(LOG_2_HIGH), vfma(z, vsplat(2), tail));
}

#endif
