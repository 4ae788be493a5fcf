/* Algebraic multigrid, as other methods see it.
 *
 * To solve a sparse LCP with it, or a linear system as an LCP without bounds, run PS_MULTILEVEL
 * through ps_attempt or ps_solve_subproblem.
 */
#ifndef PS_MULTIGRID_H
#define PS_MULTIGRID_H

#include "core/run.h"

/* Whether a matrix looks like that of a scalar elliptic equation: sparse and square, with a
 * positive diagonal that about balances the rest of its row, which is mostly negative. It reads a
 * sample of the rows, so its cost does not grow with n. */
bool ps_suits_multigrid(const ps_matrix *matrix);

typedef struct ps_multigrid ps_multigrid;

/* Copies what it needs of a square sparse matrix. NULL where a diagonal entry is not positive or a
 * row has hundreds of entries. Free it by ps_release to a mark taken before. */
ps_multigrid *ps_make_multigrid(ps_run *run, const ps_matrix *matrix);

/* out = one V-cycle on A out = right: a fixed linear map, for use as a preconditioner. `out` may
 * overwrite `right`. */
void ps_apply_multigrid(ps_run *run, ps_multigrid *multigrid, const double *right, double *out);

#endif
