/* Proofs that an LCP has no solution.
 *
 * A solution has F_i >= 0 where x_i has no upper bound, and F_i <= 0 where it has no lower one. So
 * y'F >= 0 for each y along which the box is unbounded, and a y with y'F < 0 all over the box
 * proves that there is none (Farkas 1902).
 */
#ifndef PS_FARKAS_H
#define PS_FARKAS_H

#include "core/method.h"
#include "methods/linear/scaled.h"

/* Whether y, or y without its smallest entries, proves that no x meets the run's tolerance. The
 * proof is exact for a matrix within a relative 1e-12 of M, entry by entry. `matrix` is the run's,
 * dense or sparse, or the scaled one of `lcp` unless that is NULL. A weighted LCP is refuted by its
 * linear equations. */
bool ps_refutes(ps_run *run, const ps_lcp *lcp, const double *y);

/* Looks for such a y by solving a linear program, itself a monotone LCP, with the given method. */
bool ps_find_refutation(ps_run *run, const ps_lcp *lcp, const ps_method *method,
                        ps_patience patience);

static inline ps_status ps_infeasible(ps_run *run) {
    return ps_give_up(run, PS_INFEASIBLE,
                      "a combination of the rows cannot be met within the bounds");
}

#endif
