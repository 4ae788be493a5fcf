/* Algebraic multigrid, as other methods see it.
 *
 * To solve a sparse LCP with it, or a linear system as an LCP without bounds, run PS_MULTILEVEL
 * through ps_attempt or ps_solve_subproblem.
 */
#ifndef PS_MULTIGRID_H
#define PS_MULTIGRID_H

#include "core/run.h"

#define PS_MULTILEVEL_PATIENCE {1000, 40, 0.7}

/* Whether a matrix looks like that of a scalar elliptic equation: sparse and square, with a
 * positive diagonal that about balances the rest of its row, which is mostly negative. It reads a
 * sample of the rows, so its cost does not grow with n. */
bool ps_suits_multigrid(const ps_matrix *matrix);

#endif
