/* An equilibrated sparse copy of an LCP, for the methods whose tolerances assume entries near 1. */
#ifndef PS_SCALED_H
#define PS_SCALED_H

#include "linalg/matrix.h"

/* M is diag(row_scale) M diag(column_scale), and the user's x is column_scale times this one's. */
typedef struct {
    intptr_t n;
    ps_sparse m; /* with every diagonal entry stored; of a weighted LCP, [P Q R] */
    int64_t *diagonal;
    double *q, *lower, *upper;
    double *row_scale, *column_scale;
} ps_lcp;

/* False where an operator fails. */
bool ps_scale_problem(ps_run *run, const ps_problem *problem, ps_lcp *lcp);

static inline bool ps_scale_lcp(ps_run *run, ps_lcp *lcp) {
    return ps_scale_problem(run, run->problem, lcp);
}

/* A point of the user's in the scaled variables, within the bounds. */
double *ps_scaled_point(ps_run *run, const ps_lcp *lcp, const double *x);

/* Evaluates a scaled point as run->trial. */
bool ps_evaluate_scaled(ps_run *run, const ps_lcp *lcp, const double *x);

#endif
