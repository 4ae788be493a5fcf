#include "methods/linear/scaled.h"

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

/* The transpose of an operator, a column at a time, in memory that follows its nonzeros. */
static bool probe_columns(ps_run *run, const ps_matrix *matrix, ps_matrix *columns) {
    ps_context *context = run->context;
    intptr_t n = matrix->rows, width = matrix->columns;
    double *column = ps_zeros(run, n + width), *unit = column + n, *values = NULL;
    int64_t *starts = ps_allocate_zeros(context, (double)width + 1, sizeof *starts);
    int64_t count = 0, room = 0;
    int32_t *indices = NULL;
    for (intptr_t j = 0; j < width; j++) {
        ps_poll(context);
        unit[j] = 1;
        if (!ps_multiply(run, matrix, false, unit, column) || !ps_all_finite(column, n))
            return false;
        unit[j] = 0;
        if (count + n > room) {
            room = 2 * count + n;
            values = ps_reallocate(context, values, (double)room, sizeof *values);
            indices = ps_reallocate(context, indices, (double)room, sizeof *indices);
        }
        for (intptr_t i = 0; i < n; i++) {
            indices[count] = (int32_t)i;
            values[count] = column[i];
            count += column[i] != 0;
        }
        starts[j + 1] = count;
    }
    *columns = (ps_matrix){PS_SPARSE, width, n, values, starts, indices};
    return true;
}

static void copy_row(const ps_matrix *from, intptr_t i, int64_t *diagonal, ps_sparse *to) {
    bool dense = from->format == PS_DENSE, lacks_diagonal = diagonal;
    int64_t first = dense ? i * from->columns : from->starts[i], count = to->starts[i];
    int64_t length = dense ? from->columns : from->starts[i + 1] - first;
    for (int64_t k = 0; k <= length; k++) {
        intptr_t j = k == length ? from->columns : dense ? k : from->indices[first + k];
        double value = k < length ? from->values[first + k] : 0;
        if (lacks_diagonal && j >= i) {
            lacks_diagonal = false;
            diagonal[i] = count;
            to->indices[count] = (int32_t)i;
            to->values[count++] = j == i ? value : 0;
            if (j == i)
                continue;
        }
        if (value != 0) {
            to->indices[count] = (int32_t)j;
            to->values[count++] = value;
        }
    }
    to->starts[i + 1] = count;
}

static bool sparse_copy(ps_run *run, const ps_matrix *matrix, int64_t *diagonal, ps_sparse *copy) {
    ps_matrix from = *matrix;
    if (matrix->format == PS_OPERATOR) {
        if (!probe_columns(run, matrix, &from))
            return false;
        from = ps_transpose(run->context, &from, &(ps_buffer){0});
    }
    int64_t stored = (int64_t)ps_entry_count(&from), count = from.rows;
    for (int64_t k = 0; k < stored; k++)
        count += from.values[k] != 0;
    *copy =
        ps_reserve_sparse(run->context, &(ps_buffer){0}, from.rows, from.columns, (double)count);
    for (intptr_t i = 0; i < from.rows; i++) {
        copy_row(&from, i, diagonal, copy);
        if (i % 256 == 255)
            ps_poll(run->context);
    }
    return true;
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
    if (!sparse_copy(run, matrix, lcp->diagonal, &lcp->m)) {
        run->reason = PS_UNDEFINED_PRODUCT;
        return false;
    }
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

ps_matrix ps_saddle_matrix(ps_run *run, const ps_matrix *a, double diagonal, ps_buffer *buffer) {
    intptr_t n = a->columns, order = n + a->rows;
    ps_buffer temporary = {0};
    ps_matrix transposed = ps_transpose(run->context, a, &temporary);
    ps_sparse out = ps_reserve_sparse(run->context, buffer, order, order,
                                      (double)(2 * a->starts[a->rows] + order));
    for (intptr_t i = 0; i < order; i++) {
        const ps_matrix *part = i < n ? &transposed : a;
        const int64_t *starts = part->starts + (i < n ? i : i - n);
        int64_t count = out.starts[i] + (i < n), end = count + starts[1] - starts[0];
        int64_t on_diagonal = i < n ? count - 1 : end;
        for (int64_t k = starts[0]; k < starts[1]; k++, count++) {
            out.indices[count] = part->indices[k] + (int32_t)(i < n ? n : 0);
            out.values[count] = i < n ? -part->values[k] : part->values[k];
        }
        out.indices[on_diagonal] = (int32_t)i;
        out.values[on_diagonal] = diagonal;
        out.starts[i + 1] = end + (i >= n);
    }
    ps_free(run->context, temporary.memory);
    return out.matrix;
}
