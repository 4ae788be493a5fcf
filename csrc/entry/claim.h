/* The test of success, for a point that was found elsewhere: by the reference, or for a reduced
 * model. */
#ifndef PS_CLAIM_H
#define PS_CLAIM_H

#include "perpsolve.h"

typedef struct {
    double *x, *f; /* overwritten if a point with unknowns put at 0 or on bounds passes instead */
    const double *f_start; /* F at x0 */
    bool last;             /* no better point can be had */
    double accuracy;       /* to aim for before the next claim. Start with infinity. */

    intptr_t worst;       /* after a refusal, a row to blame or -1 */
    intptr_t *unresolved; /* has room for every row */
    intptr_t unresolved_count;
    int64_t nfev, njev;
} ps_claim;

/* PS_SOLVED, PS_STALLED for a refusal, or what ended the evaluations. */
ps_status ps_judge_claim(const ps_problem *problem, const double *x0, const ps_settings *settings,
                         ps_claim *claim);

#endif
