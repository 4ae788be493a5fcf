/* The two passes of a trial point: one makes it, and one takes all its reductions.
 *
 * The natural residual r is F for equations, clip(F, x - upper, x - lower) for complementarity and
 * max(F, 0) for inequalities. It is formed in registers and not stored.
 */
#ifndef PS_TRIAL_H
#define PS_TRIAL_H

#include "runtime/team.h"

typedef struct {
    ps_kind kind;
    ps_bound lower, upper;
} ps_box;

/* Where a pass writes its point: to x, and to F's own `copy` unless that is NULL. */
typedef struct {
    double *x, *copy;
    bool streams;
} ps_target;

/* Vectors this long leave the caches before they are read again. Stores that go around the caches
 * then save fetching the lines that they overwrite. */
enum { PS_SHORTEST_STREAM = 1 << 19 };

static inline ps_target ps_make_target(intptr_t n, double *x, double *copy) {
    bool aligned = ((uintptr_t)x | (uintptr_t)copy) % 16 == 0;
    return (ps_target){x, copy, n >= PS_SHORTEST_STREAM && aligned};
}

/* out = clip(x + length d). With a `fraction` below 1, out is that far from x to this point.
 * The total is |out - x|^2, and NaN where out is not finite. */
typedef struct {
    ps_box box;
    const double *x;
    const double *direction; /* d; NULL for the natural residual of (x, f), or for 0 without f */
    const double *f;
    double length, fraction;
    ps_target out;
} ps_step_job;
PS_DECLARE_KERNEL(ps_step_kernel);

/* With s = x - old_x and y = r - old_r. Without old_f, the sums in s and y are 0; without old_x,
 * s stands for old_r. PS_SQUARES is NaN where f is not finite. */
enum { PS_SQUARES, PS_STEP_DOT_CHANGE, PS_CHANGE_SQUARES, PS_LARGEST, PS_MEASURES };
typedef struct {
    ps_box box;
    const double *x, *f, *old_x, *old_f;
    double *residual; /* receives r, unless NULL */
} ps_measure_job;
PS_DECLARE_KERNEL(ps_measure_kernel);

/* For the verifier, from box, x and f alone: the largest |r|, which is infinite where x or f is not
 * finite or x is outside its bounds. */
PS_DECLARE_KERNEL(ps_verify_kernel);

#endif
