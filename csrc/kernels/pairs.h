/* The two passes of Broyden's method with limited memory.
 *
 * r is the natural residual, s a change in x and y the change in r. Past s and y are kept as in
 * anderson.h: in single precision, each times a power of two.
 */
#ifndef PS_PAIRS_KERNELS_H
#define PS_PAIRS_KERNELS_H

#include "kernels/trial.h"

enum { PS_MOST_PAIRS = 4 };

typedef struct {
    ps_box box;
    const double *x, *f; /* the current point */
    int count;           /* of pairs to read */
    const float *steps[PS_MOST_PAIRS], *changes[PS_MOST_PAIRS];
    float *new_step, *new_change;
    double step_scale, change_scale;

    /* The step: out = clip(x + weight r + sum of step_weights steps + change_weights changes). */
    const double *direction; /* stands for r, unless NULL */
    double weight, step_weights[PS_MOST_PAIRS], change_weights[PS_MOST_PAIRS];
    ps_target out;

    const double *trial_f; /* F at `out` */
} ps_pairs_job;

/* Writes out and new_step. PS_S_DOT_S is NaN where out is not finite. Only stored columns
 * carry their scales in the totals. */
enum { PS_S_DOT_CHANGES = 0, PS_S_DOT_S = PS_MOST_PAIRS };
PS_DECLARE_KERNEL(ps_pairs_step_kernel);

/* Writes new_change. r is the trial's, and PS_PAIR_R_DOT_R is NaN where F is not finite. */
enum {
    PS_STEPS_DOT_R = 0,
    PS_NEW_STEP_DOT_R = PS_MOST_PAIRS,
    PS_NEW_STEP_DOT_Y,
    PS_PAIR_Y_DOT_Y,
    PS_PAIR_R_DOT_R,
    PS_PAIR_LARGEST,
    PS_PAIR_TOTALS
};
PS_DECLARE_KERNEL(ps_pairs_measure_kernel);

#endif
