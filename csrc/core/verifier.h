/* The residual, from x and F(x) alone and with none of the methods' arithmetic. */
#ifndef PS_VERIFIER_H
#define PS_VERIFIER_H

#include "runtime/team.h"

/* Row i of F, clip(F, x - upper, x - lower) or max(F, 0); NaN where F is not finite. */
double ps_natural_residual(const ps_problem *problem, const double *x, const double *f, intptr_t i);

/* For PS_FAR_FROM_START, in maximum norms. */
static inline bool ps_is_far(double distance, double start) {
    return distance > 100 * (start > 1 ? start : 1);
}

typedef struct {
    double residual; /* NaN where x or F is not finite; infinite outside the bounds */
    intptr_t worst;  /* counted over all ranks; found only where the residual exceeds tol */
} ps_verdict;

ps_verdict ps_verify(ps_team *team, const ps_problem *problem, const double *x, const double *f,
                     double tol);

#endif
