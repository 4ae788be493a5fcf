/* What one solve leaves in the caller's workspace for the next.
 *
 * None of it is trusted. A kept pattern is compared or tested before it is used, kept factors only
 * propose steps, and the solver checks a pattern itself before it reuses an ordering. */
#ifndef PS_LESSONS_H
#define PS_LESSONS_H

#include "methods/newton/state.h"

typedef struct ps_lessons {
    bool taken; /* by one run, so that another in other units goes without */
    intptr_t n, rows;
    ps_kind kind;
    ps_solver *solver;
    ps_jacobian jacobian; /* only its source, pattern and groups, if it is grouped */

    /* Of the last solve, unless that failed. */
    const char *method; /* NULL after a failure */
    double *solution;   /* of a linear problem */
    int8_t *sides;      /* for complementarity: -1 on the lower bound, 1 on the upper, or 0 */
    int misses,
        pause; /* of the steps from a kept solution: failures in a row, and solves to sit out */
} ps_lessons;

/* Gives a new `newton` its lessons, with the kept solver and pattern, if they are to be had. */
void ps_recall(ps_newton *newton);

/* Hands them back, with the current point if it is `solved`. `newton` is then spent. */
void ps_memorise(ps_newton *newton, bool solved);

#endif
