/* Square sparse matrices that hold a rectangular A and its transpose, beside a diagonal. */
#ifndef PS_SADDLE_H
#define PS_SADDLE_H

#include "linalg/matrix.h"

/* [d I, -A'; A, d I], which is monotone. */
ps_matrix ps_saddle_matrix(ps_context *context, const ps_matrix *a, double diagonal,
                           ps_buffer *buffer);

typedef struct {
    ps_matrix matrix;
    int32_t *row_place, *column_place; /* where A's rows and columns are in it */
    ps_buffer entries, places;
} ps_augmented;

/* [diag(of_rows), A; A', diag(of_columns)], for least squares: unlike A'A it is not filled by a
 * dense row. Each row of A goes among the columns that it touches, which keeps a band a band. */
void ps_augment(ps_context *context, const ps_matrix *a, ps_bound of_rows, ps_bound of_columns,
                ps_augmented *out);

#endif
