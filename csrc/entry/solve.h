/* ps_solve for one slice of a problem; `ranks` may be NULL. */
#ifndef PS_SOLVE_H
#define PS_SOLVE_H

#include "runtime/ranks.h"

/* The caller sees to it that:
 * - the problem is square, with a function and bounds but no Jacobian, pattern or projection;
 * - the method forms no matrix, and has no workspace;
 * - all ranks have the same settings, but for the time limit, threads and arrays of the slice's
 *   length; that all or none have an observer; and that all or none lend vectors.
 * result->worst is a place in the whole. result->bytes is 0 where another rank lacked memory. */
ps_status ps_solve_on_ranks(const ps_problem *problem, const double *x0,
                            const ps_settings *settings, ps_ranks *ranks, ps_result *result);

#endif
