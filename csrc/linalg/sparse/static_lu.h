/* Sparse factors, without exchanges, of matrices that differ only in their diagonal.
 *
 * An interior-point method factors some twenty such matrices. The host's sparse LU would order each
 * anew, could not use the symmetry of a KKT matrix, and could not mend a pivot lost in rounding.
 */
#ifndef PS_STATIC_LU_H
#define PS_STATIC_LU_H

#include "linalg/matrix.h"

typedef struct ps_static_lu ps_static_lu;

/* For a sparse matrix with every diagonal entry stored, which must stay valid. `bounded` marks the
 * rows whose diagonal will be positive even where the matrix has a zero. */
ps_static_lu *ps_new_static_lu(ps_context *context, const ps_matrix *matrix, const bool *bounded);

/* Factors the matrix with its present diagonal. Each pivot is raised by `relative` times the terms
 * that it is the sum of, which keeps dependent rows clear of rounding errors, and is made at least
 * `least` in size. */
void ps_factor_static_lu(ps_static_lu *lu, double least, double relative);

/* x may be b. */
void ps_solve_static_lu(ps_static_lu *lu, const double *b, double *x);

#endif
