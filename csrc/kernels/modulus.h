/* The passes of the modulus method, in which x = |u| + u and H(u) = F(x) + u - |u|.
 *
 * The trial u - length H(u) is recomputed by each pass rather than stored, which saves a vector. */
#ifndef PS_MODULUS_H
#define PS_MODULUS_H

#include "kernels/slopes.h"
#include "kernels/trial.h"

typedef struct {
    double *u;
    const double *f; /* F at u's x */
    double length;
    const double *direction; /* stands for -H(u), unless NULL */
    ps_target out;           /* the trial's x */
    const double *trial_f;   /* F there */
    ps_slopes_job fit;
} ps_modulus_job;

/* Sets u = x / 2, or with `settles` -f / 2 where x is 0 and f positive. The total is |H|^2. */
typedef struct {
    double *u;
    const double *x, *f;
    bool settles;
} ps_modulus_start_job;
PS_DECLARE_KERNEL(ps_modulus_start_kernel);

/* Writes out. The total is |s|^2 for the step s in u, and NaN where x is not finite. */
PS_DECLARE_KERNEL(ps_modulus_step_kernel);

/* With y the change in H, and r = min(x, F) the trial's natural residual. */
enum { PS_H_SQUARES, PS_S_DOT_Y, PS_Y_SQUARES, PS_R_SQUARES, PS_R_LARGEST, PS_MODULUS_TOTALS };
PS_DECLARE_KERNEL(ps_modulus_measure_kernel);

/* Moves u to the trial; the second also fits slopes to the step. */
PS_DECLARE_KERNEL(ps_modulus_accept_kernel);
PS_DECLARE_KERNEL(ps_modulus_slopes_kernel);

#endif
