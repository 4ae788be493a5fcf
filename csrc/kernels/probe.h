/* The pass that makes a point near x, for a probe of F. */
#ifndef PS_PROBE_H
#define PS_PROBE_H

#include <math.h>

#include "kernels/scalar.h"
#include "kernels/trial.h"

/* How far each unknown moves: the largest of four lengths. */
typedef struct {
    double share, cap, travel; /* of its x_scale; or of |x|, cut to cap + travel |x - start| */
    double least_share;        /* of |x| or its x_scale, whichever is more */
    double length;
    /* This share of its start, cut to `largest`, or of `largest` if it started at 0. */
    double of_start, largest;
    bool only_at_zero; /* the last is only for unknowns that are exactly 0 */
} ps_steps;

static inline double ps_step_of(const ps_steps *s, double x, double start, double scale) {
    double cut = scale > 0 ? scale : ps_least(fabs(x), s->cap + s->travel * fabs(x - start));
    double step = ps_most(s->share * cut, s->least_share * ps_most(fabs(x), scale));
    double first = s->of_start * (start != 0 ? ps_least(fabs(start), s->largest) : s->largest);
    return ps_most(step, ps_most(x != 0 && s->only_at_zero ? 0 : first, s->length));
}

/* An unknown's share of its step is the product of two factors, which repeat with these periods. So
 * short tables serve, and yet unknowns that cancel each other seldom move alike. */
enum { PS_SIGNED_PERIOD = 256, PS_FACTOR_PERIOD = 251 };

static inline uint32_t ps_probe_bits(intptr_t place, int direction) {
    uint32_t bits = ((uint32_t)place + 1) * (0x9e3779b1u + 0x632be5abu * 2 * (uint32_t)direction);
    return (bits ^ bits >> 15) * 0x85ebca6bu;
}

/* Near 1, so that a dominant entry of a row never cancels. */
static inline double ps_probe_factor(intptr_t j, int direction) {
    return (double)(0x3800 + (ps_probe_bits(j % PS_FACTOR_PERIOD, ~direction) >> 21)) * 0x1p-14;
}

/* Signs alternate in direction 0, which suits stencils. They are all alike in direction 1, which
 * suits sums, and as good as random in the others. */
static inline double ps_signed_probe_factor(intptr_t j, int direction) {
    uint32_t bits = ps_probe_bits(j % PS_SIGNED_PERIOD, direction);
    uint32_t negative = direction == 0 ? j & 1 : direction == 1 ? 1 : bits >> 31;
    return (1 - 2 * (double)negative) * (double)(0x3400 + (bits >> 16) % 0xc00) * 0x1p-14;
}

static inline double ps_probe_share(intptr_t j, int direction) {
    return ps_signed_probe_factor(j, direction) * ps_probe_factor(j, direction);
}

/* Moves each unknown by `multiple` times its step times its share. The step is turned or shortened
 * so that `longest` times it stays within the bounds, and so all multiples lie on one line. The
 * total is the longest move. */
typedef struct {
    ps_box box;
    const double *x, *start, *scale; /* the last may be NULL */
    ps_steps steps;
    const double *signed_factors, *factors; /* from unknown 0 on: a period and a vector more */
    double multiple, longest;
    ps_target out;
} ps_probe_job;
PS_DECLARE_KERNEL(ps_probe_kernel);

#endif
