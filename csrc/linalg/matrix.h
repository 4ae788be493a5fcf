/* Reading a matrix, changing its format, and storage that grows. */
#ifndef PS_MATRIX_H
#define PS_MATRIX_H

#include "core/gate.h"
#include "kernels/vector.h"

static const double PS_ASYMMETRY = 1e-12; /* relative; less than this is rounding */

/* Memory that is reused from call to call. Start it as {0}, or with the `birth` of its owner so
 * that it outlives a later ps_release. */
typedef struct {
    void *memory;
    double bytes;
    ps_mark birth;
} ps_buffer;

/* At least this much; the contents are lost when it grows. */
void *ps_reserve(ps_context *context, ps_buffer *buffer, double count, size_t size);

/* A sparse matrix to be written. */
typedef struct {
    ps_matrix matrix;
    int64_t *starts;
    int32_t *indices;
    double *values;
} ps_sparse;

/* With starts[0] = 0 and room for `entries`. */
ps_sparse ps_reserve_sparse(ps_context *context, ps_buffer *buffer, intptr_t rows, intptr_t columns,
                            double entries);

static inline ps_matrix ps_dense_matrix(intptr_t rows, intptr_t columns, const double *values) {
    return (ps_matrix){.format = PS_DENSE, .rows = rows, .columns = columns, .values = values};
}

/* One row of a dense or a sparse matrix. */
typedef struct {
    intptr_t count;
    const double *values;
    const int32_t *indices; /* NULL if dense */
} ps_row;

static inline ps_row ps_row_of(const ps_matrix *matrix, intptr_t i) {
    if (matrix->format == PS_DENSE)
        return (ps_row){matrix->columns, matrix->values + i * matrix->columns, NULL};
    int64_t first = matrix->starts[i];
    return (ps_row){(intptr_t)(matrix->starts[i + 1] - first), matrix->values + first,
                    matrix->indices + first};
}

static inline intptr_t ps_column_at(ps_row row, intptr_t k) {
    return row.indices ? row.indices[k] : k;
}

/* Where column j is, or would be, in a row. */
static inline intptr_t ps_place_in_row(ps_row row, intptr_t j) {
    if (!row.indices)
        return j;
    intptr_t low = 0, high = row.count;
    while (high - low > 8) { /* a short row is faster to walk */
        intptr_t middle = low + (high - low) / 2;
        *(row.indices[middle] <= j ? &low : &high) = middle;
    }
    while (low < high && row.indices[low] < j)
        low++;
    return low;
}

/* The next two are for a dense or a sparse matrix. */
static inline double ps_entry(const ps_matrix *matrix, intptr_t i, intptr_t j) {
    ps_row row = ps_row_of(matrix, i);
    intptr_t k = ps_place_in_row(row, j);
    return k < row.count && ps_column_at(row, k) == j ? row.values[k] : 0;
}

static inline double ps_row_dot(ps_run *run, const ps_matrix *matrix, intptr_t i, const double *x) {
    ps_row row = ps_row_of(matrix, i);
    if (!row.indices)
        return ps_dot(run->team, row.count, row.values, x);
    double sum = 0;
    for (intptr_t k = 0; k < row.count; k++)
        sum += row.values[k] * x[row.indices[k]];
    return sum;
}

/* Whether u'A v = v'A u for random u and v, in any format. */
bool ps_is_symmetric(ps_run *run, const ps_matrix *matrix);

/* Writes a matrix of any format by rows. False where an operator fails. */
bool ps_densify(ps_run *run, const ps_matrix *matrix, double *out);

/* The nonzeros of a dense matrix. */
ps_matrix ps_sparsify(ps_context *context, const ps_matrix *dense, ps_buffer *buffer);

/* The nonzeros of a matrix in any format. Unless `diagonal` is NULL, every diagonal entry is stored
 * too, and it gets their places. False where an operator fails. */
bool ps_sparse_copy(ps_run *run, const ps_matrix *matrix, int64_t *diagonal, ps_sparse *copy);

/* Of a sparse matrix, or of a pattern without values. */
ps_matrix ps_transpose(ps_context *context, const ps_matrix *sparse, ps_buffer *buffer);

#endif
