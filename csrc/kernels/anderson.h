/* The two passes of Anderson's method, over a history of changes in x and in the residual r.
 *
 * r is the natural residual with the distances to the bounds multiplied by `stiffness`. The history
 * is in single precision, which halves its traffic: it only shapes a direction, and each column is
 * stored times a power of two that keeps it in range.
 */
#ifndef PS_ANDERSON_H
#define PS_ANDERSON_H

#include "kernels/trial.h"

enum { PS_USUAL_DEPTH = 3, PS_DEEPEST = 5 };

typedef struct {
    ps_box box;
    double stiffness;
    const double *x, *f; /* the current point */
    int count;           /* of columns to read */
    const float *steps[PS_DEEPEST], *changes[PS_DEEPEST];
    float *new_step, *new_change; /* may be columns that are read */
    double step_scale, change_scale;

    /* The step: out = clip(x - beta r + sum of step_weights steps + change_weights changes). */
    double beta, step_weights[PS_DEEPEST], change_weights[PS_DEEPEST];
    ps_target out;

    const double *trial_f; /* F at `out` */
} ps_anderson_job;

/* Writes out and new_step. The total is |out - x|^2, and NaN where out is not finite. */
PS_DECLARE_KERNEL(ps_anderson_step_kernel);

/* Writes new_change = y. The totals are in the stored scales, with r that of the trial. */
enum {
    PS_COLUMNS_DOT_Y = 0,
    PS_COLUMNS_DOT_R = PS_DEEPEST,
    PS_Y_DOT_Y = 2 * PS_DEEPEST,
    PS_Y_DOT_R,
    PS_Y_DOT_STEP,
    PS_R_DOT_R,
    PS_NATURAL_SQUARES, /* NaN where F is not finite */
    PS_NATURAL_LARGEST,
    PS_ANDERSON_TOTALS
};
PS_DECLARE_KERNEL(ps_anderson_measure_kernel);

#endif
