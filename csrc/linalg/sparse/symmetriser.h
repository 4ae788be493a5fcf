/* Factors on the rows of a sparse matrix that make it symmetric. The KKT matrix of a quadratic
 * program has them, in whatever units its rows are given. */
#ifndef PS_SYMMETRISER_H
#define PS_SYMMETRISER_H

#include "linalg/matrix.h"

/* False if there are none. Of each connected part, the side with the fuller diagonal gets the
 * positive factors; a row that is `bounded` counts half. That may be NULL. */
bool ps_find_symmetriser(ps_context *context, const ps_matrix *a, const ps_matrix *transposed,
                         const bool *bounded, double *factors);

#endif
