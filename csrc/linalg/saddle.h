/* Square sparse matrices that hold a rectangular A and its transpose, beside a diagonal. */
#ifndef PS_SADDLE_H
#define PS_SADDLE_H

#include "linalg/matrix.h"

/* [d I, -A'; A, d I], which is monotone. */
ps_matrix ps_saddle_matrix(ps_context *context, const ps_matrix *a, double diagonal,
                           ps_buffer *buffer);

/* [diag(of_rows), A; A', diag(of_columns)], for least squares: unlike A'A it is not filled by a
 * dense row. A's rows and columns alternate while both last, which keeps a band a band. */
ps_matrix ps_augmented_matrix(ps_context *context, const ps_matrix *a, ps_bound of_rows,
                              ps_bound of_columns, ps_buffer *buffer);

static inline intptr_t ps_augmented_row(const ps_matrix *a, intptr_t i) {
    return i < a->columns ? 2 * i : i + a->columns;
}

static inline intptr_t ps_augmented_column(const ps_matrix *a, intptr_t j) {
    return j < a->rows ? 2 * j + 1 : j + a->rows;
}

#endif
