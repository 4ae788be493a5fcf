#include "methods/lcp/scaled.h"

#include <string.h>

#include "kernels/vector.h"
#include "linalg/sparse/symmetriser.h"

enum { MOST_SCALING_PASSES = 10 };
static const double LARGEST_SCALE = 0x1p100;

/* A power of 2 near 1 / sqrt(size), so that scaling rounds nothing. */
static double half_correction(double size, double so_far) {
    size *= 1.001; /* entries at a power of 2 must not be told apart by their rounding */
    if (size == 0 || (size >= 0.5 && size < 2))
        return 1;
    int exponent;
    frexp(size, &exponent);
    double wanted = so_far * ldexp(1, -(exponent >> 1));
    return ps_clip(wanted, 1 / LARGEST_SCALE, LARGEST_SCALE) / so_far;
}

/* Powers of 2 that bring the largest entry of each row and column near 1 (Ruiz 2001). They are
 * equal for rows and columns where |A| is symmetric, so that a KKT matrix stays monotone. */
static void equilibrate(ps_run *run, ps_sparse *a, double *row_scale, double *column_scale) {
    intptr_t rows = a->matrix.rows, columns = a->matrix.columns;
    double *by_row = ps_doubles(run, (double)(rows + columns)), *by_column = by_row + rows;
    for (intptr_t j = 0; j < columns; j++)
        column_scale[j] = 1;
    for (int pass = 0; pass < MOST_SCALING_PASSES; pass++) {
        memset(by_column, 0, (size_t)columns * sizeof *by_column);
        bool changes = false;
        for (intptr_t i = 0; i < rows; i++) {
            ps_poll_rows(run->context, i);
            double largest = 0;
            for (int64_t k = a->starts[i]; k < a->starts[i + 1]; k++) {
                double size = fabs(a->values[k]);
                largest = ps_most(size, largest);
                by_column[a->indices[k]] = ps_most(size, by_column[a->indices[k]]);
            }
            row_scale[i] *= by_row[i] = half_correction(largest, row_scale[i]);
            changes |= by_row[i] != 1;
        }
        for (intptr_t j = 0; j < columns; j++) {
            column_scale[j] *= by_column[j] = half_correction(by_column[j], column_scale[j]);
            changes |= by_column[j] != 1;
        }
        if (!changes)
            break;
        for (intptr_t i = 0; i < rows; i++)
            for (int64_t k = a->starts[i]; k < a->starts[i + 1]; k++)
                a->values[k] *= by_row[i] * by_column[a->indices[k]];
        ps_poll(run->context);
    }
    ps_free(run->context, by_row);
}

/* A KKT matrix is monotone only while its rows are in the units of its columns, and Ruiz's scaling
 * cannot bring those back. */
static void restore_symmetry(ps_run *run, ps_lcp *lcp) {
    ps_sparse *m = &lcp->m;
    bool has_multipliers = false, found = false;
    for (intptr_t i = 0; lcp->diagonal && i < lcp->n; i++)
        has_multipliers |= m->values[lcp->diagonal[i]] == 0;
    if (has_multipliers) {
        ps_buffer buffer = {0};
        ps_matrix transposed = ps_transpose(run->context, &m->matrix, &buffer);
        found = ps_find_symmetriser(run->context, &m->matrix, &transposed, NULL, lcp->row_scale);
        ps_free(run->context, buffer.memory);
    }
    for (intptr_t i = 0; i < m->matrix.rows; i++) {
        double factor = found ? fabs(lcp->row_scale[i]) : 1;
        lcp->row_scale[i] = fabs(factor - 1) > PS_ASYMMETRY ? factor : 1;
        for (int64_t k = m->starts[i]; found && k < m->starts[i + 1]; k++)
            m->values[k] *= lcp->row_scale[i];
    }
}

bool ps_scale_problem(ps_run *run, const ps_problem *problem, ps_lcp *lcp) {
    const ps_matrix *matrix = &problem->matrix;
    intptr_t n = problem->n;
    double *vectors = ps_doubles(run, 5.0 * (double)n);
    *lcp = (ps_lcp){.n = n,
                    .q = vectors,
                    .lower = vectors + n,
                    .upper = vectors + 2 * n,
                    .row_scale = vectors + 3 * n,
                    .column_scale = vectors + 4 * n};
    if (matrix->rows == n)
        lcp->diagonal = ps_allocate(run->context, (double)n, sizeof *lcp->diagonal);
    if (!ps_sparse_copy(run, matrix, lcp->diagonal, &lcp->m))
        return false;
    restore_symmetry(run, lcp);
    equilibrate(run, &lcp->m, lcp->row_scale, lcp->column_scale);
    for (intptr_t i = 0; i < matrix->rows; i++)
        lcp->q[i] = problem->offset[i] * lcp->row_scale[i];
    for (intptr_t i = 0; i < n; i++) {
        lcp->lower[i] = ps_bound_at(problem->lower, i) / lcp->column_scale[i];
        lcp->upper[i] = ps_bound_at(problem->upper, i) / lcp->column_scale[i];
    }
    return true;
}

double *ps_scaled_point(ps_run *run, const ps_lcp *lcp, const double *x) {
    double *scaled = ps_doubles(run, (double)lcp->n);
    for (intptr_t i = 0; i < lcp->n; i++)
        scaled[i] = ps_clip(x[i] / lcp->column_scale[i], lcp->lower[i], lcp->upper[i]);
    return scaled;
}

bool ps_evaluate_scaled(ps_run *run, const ps_lcp *lcp, const double *x) {
    double *out = ps_writable(run, &run->trial);
    for (intptr_t i = 0; i < run->n; i++)
        out[i] = x[i] * lcp->column_scale[i];
    return ps_evaluate(run, &run->trial);
}
