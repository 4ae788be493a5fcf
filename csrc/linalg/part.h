/* Some rows and columns of diag(row_factors) J diag(column_factors) + diag(diagonal), in the
 * format of J. */
#ifndef PS_PART_H
#define PS_PART_H

#include "linalg/matrix.h"

typedef struct {
    ps_run *run;
    const ps_matrix *whole;
    const double *row_factors, *column_factors, *diagonal; /* NULL: ones, ones and zeros */
    int32_t *row_place, *column_place; /* where each goes, in rising order; -1 leaves it out */
    intptr_t rows, columns;
    double *wide, *tall; /* workspace of an operator */
    int32_t *kept;       /* workspace: the columns that have a place */
    ps_buffer storage;
} ps_part;

/* For a matrix of the run's size, which need not be there yet. */
ps_part ps_make_part(ps_run *run, const ps_matrix *whole);

/* Chooses every row and column. */
void ps_keep_all(ps_part *part);

/* Valid until the next call. An operator refers to the part. */
ps_matrix ps_extract(ps_part *part);

/* Without a copy, whatever the format. */
ps_matrix ps_part_as_operator(ps_part *part);

/* Between a whole vector and its part. Scattering writes 0 to what was left out. */
void ps_gather(const int32_t *place, intptr_t count, const double *whole, double *out);
void ps_scatter(const int32_t *place, intptr_t count, const double *part, double *out);

#endif
