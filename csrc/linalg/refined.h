/* Solves A x = b with an approximate inverse, such as the factors of a regularised A. */
#ifndef PS_REFINED_H
#define PS_REFINED_H

#include "linalg/krylov.h"

/* Generalised conjugate residuals (Eisenstat, Elman and Schultz 1983): like iterative refinement,
 * but each correction is the best in the span of all so far. Unlike GMRES it keeps what the inverse
 * returned, so that rounding errors in unstable factors do no harm. Overwrites b with x, and
 * returns |b - A x| / |b|, or NaN where the inverse fails. */
double ps_solve_refined(ps_run *run, const ps_matrix *matrix, const ps_matrix *inverse,
                        double accuracy, double *b);

#endif
