/* The residual, from x and F(x) alone and with none of the methods' arithmetic. */
#ifndef PS_VERIFIER_H
#define PS_VERIFIER_H

#include "runtime/team.h"

/* Row i of F, clip(F, x - upper, x - lower) or max(F, 0); NaN where F is not finite. */
double ps_natural_residual(const ps_problem *problem, const double *x, const double *f, intptr_t i);

/* The relative lengths between which a step shows the terms of a row: slopes hold over it, and it
 * has not just crossed a jump. */
#define PS_LONGEST_STEP 1e-2
#define PS_SHORTEST_STEP 2e-7

/* What rounding may leave of a row's terms: in doubles, once a method has stalled; and at any time,
 * in multiples of F's precision. */
#define PS_ROUNDING_ERRORS 0x1p-45
#define PS_PRECISION_ERRORS 4

/* For PS_FAR_FROM_START, in maximum norms. */
static inline bool ps_is_far(double distance, double start) {
    return distance > 100 * (start > 1 ? start : 1);
}

/* The usual way to hold in a row's own units; csrc/verdict knows the others. `terms` is at most
 * the sum of |J_ij x_j|. */
static inline bool ps_row_holds(double residual, double terms, double tol, double relative_tol) {
    double size = residual < 0 ? -residual : residual;
    return size <= tol && size <= relative_tol * terms;
}

typedef struct {
    double residual; /* NaN where x or F is not finite; infinite outside the bounds */
    intptr_t worst;  /* counted over all ranks; found only where the residual exceeds tol */
} ps_verdict;

ps_verdict ps_verify(ps_team *team, const ps_problem *problem, const double *x, const double *f,
                     double tol);

#endif
