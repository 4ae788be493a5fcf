/* The point of a probe, for one vector of lanes. Only for files in `kernel_sources`. */
#ifndef PS_PROBE_LANES_H
#define PS_PROBE_LANES_H

#include "kernels/probe.h"
#include "kernels/simd.h"

/* As ps_step_of. */
PS_INLINE vec step_of(const ps_steps *s, vec x, vec start, vec scale) {
    vec cut = vmin(vabs(x), s->cap + s->travel * vabs(x - start));
    vec step =
        vmax(s->share * vselect(scale > 0, scale, cut), s->least_share * vmax(vabs(x), scale));
    vec largest = vsplat(s->largest);
    vec first = s->of_start * vselect(start != 0, vmin(vabs(start), largest), largest);
    first = s->only_at_zero ? vselect(x != 0, vsplat(0), first) : first;
    return vmax(step, vmax(first, vsplat(s->length)));
}

/* x plus this part of a move, which is first turned or shortened to stay within the bounds. */
PS_INLINE vec probe_point(vec x, vec lower, vec upper, vec move, double part) {
    lower = vmin(vmax(lower, vsplat(-0x1.fp1023)), x);
    upper = vmax(vmin(upper, vsplat(0x1.fp1023)), x);
    vec turned =
        vselect(upper - x > x - lower, vmin(vabs(move), upper - x), -vmin(vabs(move), x - lower));
    move = vselect((x + move > upper) | (x + move < lower), turned, move);
    return vclip(x + part * move, lower, upper);
}

#endif
