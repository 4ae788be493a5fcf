/* Proofs that an LCP has no solution.
 *
 * A solution has F_i >= 0 where x_i has no upper bound, and F_i <= 0 where it has no lower one. So
 * y'F >= 0 for each y along which the box is unbounded, and a y with y'F < 0 all over the box
 * proves that there is none (Farkas 1902).
 */
#ifndef PS_FARKAS_H
#define PS_FARKAS_H

#include "core/method.h"
#include "methods/lcp/scaled.h"

/* Whether y, or y without its smallest entries, proves that no x meets the run's tolerance. The
 * proof is exact for a matrix within a relative 1e-12 of M, entry by entry. `matrix` is the run's,
 * dense or sparse, or the scaled one of `lcp` unless that is NULL. A weighted LCP is refuted by its
 * linear equations. */
bool ps_refutes(ps_run *run, const ps_lcp *lcp, const double *y);

/* The saddle point z = (x, y) of y'(M x + q) with |y_i| <= 1: a linear program, posed as a monotone
 * LCP. Its x violates the signs of F least in sum, and its y is a proof if that sum is not 0. */
typedef struct {
    ps_problem problem;
    double *z, *f, *lower, *upper;
} ps_feasibility;

ps_feasibility ps_new_feasibility(ps_run *run, const ps_lcp *lcp);

/* Gives x_i and y_i their first bounds back. */
void ps_reset_feasibility(const ps_run *run, ps_feasibility *program, const ps_lcp *lcp,
                          intptr_t i);

/* From the last z. False where the method fails. */
bool ps_solve_feasibility(ps_run *run, ps_feasibility *program, const ps_method *method,
                          ps_patience patience);

/* Whether that program, solved with the given method, refutes the problem. */
bool ps_find_refutation(ps_run *run, const ps_lcp *lcp, const ps_method *method,
                        ps_patience patience);

#endif
