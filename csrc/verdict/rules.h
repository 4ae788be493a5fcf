/* The numbers of the test of success, and how two probes show a slope. docs/status.md states the
 * test. The vectorized batch uses these too. */
#ifndef PS_RULES_H
#define PS_RULES_H

#include "kernels/probe.h"

/* The two probes lie this many steps from x. They are longer than the step that they speak for, so
 * that rounding errors do not pass for a slope. */
static const double PS_NEAR = 16, PS_FAR = 128;

/* A row is straight if the far probe changes it by 8 times the near one, within a factor of 2. */
static const double PS_LEAST_RATIO = 4, PS_MOST_RATIO = 16;

/* From an exact zero, this rise will do. A cube root gives 2; a jump, or 1 / log x, about 1. */
static const double PS_LEAST_RISE = 1.25;

static const double PS_HALF_BIT = 0x1p-53;

/* A row that starts below this share of the first residual asks for nothing but rounding. */
static const double PS_NOTHING = 1e-13;

/* What a small row must have fallen to, from the start. Without it a large offset, or an x that has
 * run away, would make any contradiction small beside x. */
static const double PS_FALL = 1e-6;

/* The same for a row that a stated precision excuses, since that is not shown at the point. */
static const double PS_FALL_IF_COARSE = 1e-5;

/* Errors that exceed this share of a row's value at the start could hide a contradiction in its
 * data. The second is for an F with fewer digits. Both are tuned on benchmarks/truth. */
static const double PS_LOST = 1e-8, PS_LOST_IN_NOISE = 1e-4;

/* A far start overstates the data. So errors that are not small may be only this share of the first
 * residual, which is 1e4 times its own rounding. */
static const double PS_LOST_IF_LARGE = 1e-12;

/* An unknown that has moved by this many times its start, or this far, may be on an asymptote. Next
 * to an offset, small rows could then hide a contradiction, so they are checked as rounded ones. */
static const double PS_LONG_WAY = 1e6;

static inline ps_steps ps_small_steps(double relative) {
    return (ps_steps){.share = relative, .cap = 1};
}

/* 32 units in the last place. A stated precision does not say how x is rounded, so it counts only
 * up to a size of 1. */
static inline ps_steps ps_rounding_steps(double stated_precision) {
    return (ps_steps){.share = 4 * stated_precision, .cap = 1, .least_share = 0x1p-47};
}

/* The near probe of an exact zero. Unknowns that are exactly 0 move too. */
static inline ps_steps ps_zero_steps(double relative, double stated_precision) {
    ps_steps s = ps_rounding_steps(stated_precision);
    return (ps_steps){PS_NEAR * s.share,
                      s.cap,
                      .least_share = PS_NEAR * s.least_share,
                      .of_start = PS_NEAR * ps_most(relative, s.share),
                      .largest = 1,
                      .only_at_zero = true};
}

#endif
