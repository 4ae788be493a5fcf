/* The pass that makes a point near x, for a probe of F. */
#ifndef PS_PROBE_H
#define PS_PROBE_H

#include <math.h>

#include "kernels/scalar.h"
#include "kernels/trial.h"

enum { PS_PROBE_PERIOD = 256 };

/* How far each unknown moves: the largest of four lengths. Its size is |x|, or its x_scale if that
 * is more. */
typedef struct {
    double share, cap, travel; /* `share` of its size, with |x| cut to cap + travel |x - start| */
    double least_share;        /* of its size, uncut */
    double length;
    double at_zero; /* for one that is exactly 0: this share of its start, cut to 1, or of 1 */
} ps_steps;

static inline double ps_step_of(const ps_steps *s, double x, double start, double scale) {
    double cut = ps_least(fabs(x), s->cap + s->travel * fabs(x - start));
    double step = ps_most(s->share * ps_most(cut, scale), s->least_share * ps_most(fabs(x), scale));
    double from_zero = x != 0 ? 0 : s->at_zero * (start != 0 ? ps_least(fabs(start), 1) : 1);
    return ps_most(step, ps_most(from_zero, s->length));
}

/* Between 3/4 and 1 in size, so that a dominant entry of a row never cancels. Signs alternate in
 * direction 0, which suits stencils, are all alike in direction 1, which suits sums, and are as
 * good as random in the others. */
static inline double ps_probe_share(intptr_t j, int direction) {
    uint32_t place = (uint32_t)(j % PS_PROBE_PERIOD);
    uint32_t bits = (place + 1) * (0x9e3779b1u + 0x632be5abu * 2 * (uint32_t)direction);
    bits = (bits ^ bits >> 15) * 0x85ebca6bu;
    uint32_t negative = direction == 0 ? place & 1 : direction == 1 ? 1 : bits >> 31;
    return (1 - 2 * (double)negative) * (double)(0x3000 + (bits >> 16 & 0xfff)) * 0x1p-14;
}

/* Moves each unknown by `multiple` times its step times its share. The step is turned or shortened
 * so that `longest` times it stays within the bounds, and so all multiples lie on one line. The
 * total is the longest move. */
typedef struct {
    ps_box box;
    const double *x, *start, *scale; /* the last may be NULL */
    ps_steps steps;
    const double *shares; /* repeating with PS_PROBE_PERIOD */
    double multiple, longest;
    ps_target out;
} ps_probe_job;
PS_DECLARE_KERNEL(ps_probe_kernel);

#endif
