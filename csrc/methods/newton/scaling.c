/* The units of the unknowns and the weights of the rows. */
#include <float.h>
#include <string.h>

#include "kernels/vector.h"
#include "methods/newton/state.h"

enum { BALANCING_SWEEPS = 4 };
static const double WIDEST_UNIT = 1e4;     /* a column that is nearly zero gets no more than this */
static const double SMALLEST_SHARE = 1e-2; /* of the mean size, for the unit of a tiny unknown */
static const double VALUE_SHARE = 1e-2;    /* of |F| in a row's size, for rows that are flat here */

static double reciprocal(double size) {
    return size > 1e-150 ? 1 / fmin(size, DBL_MAX) : 1;
}

static double row_size(const ps_newton *newton, intptr_t i) {
    ps_row row = ps_row_of(&newton->jacobian.matrix, i);
    double size = 0;
    for (intptr_t k = 0; k < row.count; k++)
        size += fabs(row.values[k]) * newton->units[ps_column_at(row, k)];
    return size;
}

/* Ruiz's (2001) equilibration in the maximum norm, which leaves a balanced matrix as it is. */
static void balance_columns(ps_newton *newton) {
    const ps_run *run = newton->run;
    double *largest = newton->work, *weights = newton->weights, *units = newton->units;
    for (int sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
        ps_poll(run->context);
        memset(largest, 0, (size_t)run->n * sizeof *largest);
        for (intptr_t i = 0; i < run->rows; i++) {
            ps_row row = ps_row_of(&newton->jacobian.matrix, i);
            double weight = sweep ? weights[i] : 1, in_row = 0;
            for (intptr_t k = 0; k < row.count; k++) {
                intptr_t j = ps_column_at(row, k);
                double size = weight * fabs(row.values[k]) * units[j];
                in_row = ps_most(size, in_row);
                largest[j] = ps_most(size, largest[j]);
            }
            weights[i] = weight * sqrt(reciprocal(in_row));
        }
        for (intptr_t j = 0; j < run->n; j++)
            units[j] *= sqrt(reciprocal(largest[j]));
    }
    double mean = 0;
    for (intptr_t j = 0; j < run->n; j++)
        mean += log(units[j]) / (double)run->n;
    mean = exp(mean);
    for (intptr_t j = 0; j < run->n; j++)
        units[j] = fmin(fmax(units[j] / mean, 1 / WIDEST_UNIT), WIDEST_UNIT);
}

/* The typical row size of an operator, from its product with alternating signs. */
static double operator_size(ps_newton *newton) {
    ps_run *run = newton->run;
    for (intptr_t j = 0; j < run->n; j++)
        newton->work[j] = (ps_offset(run->ranks) + j) % 2 ? 1 : -1;
    if (!ps_multiply(run, &newton->jacobian.matrix, false, newton->work, newton->row_work))
        return 1;
    return ps_norm(run->team, run->rows, newton->row_work) / sqrt((double)run->total_rows);
}

void ps_scale(ps_newton *newton, ps_scaling scaling) {
    const ps_run *run = newton->run;
    const double *x = run->current.x;
    bool is_operator = newton->jacobian.matrix.format == PS_OPERATOR;
    double mean = 0, common = 0;
    for (intptr_t j = 0; j < run->n; j++)
        mean += fabs(x[j]) / (double)run->n;
    double least = mean > 1e-150 ? SMALLEST_SHARE * mean : 1;
    for (intptr_t j = 0; j < run->n; j++)
        newton->units[j] = scaling == PS_RELATIVE && !is_operator ? fmax(fabs(x[j]), least) : 1;
    /* Of the many solutions of inequalities, the user expects one that is near in the given units.
     */
    if (scaling == PS_BALANCED && !is_operator && run->box.kind != PS_INEQUALITIES &&
        run->rows >= run->n)
        balance_columns(newton);
    double reach = 1;
    for (intptr_t j = 0; j < run->n; j++)
        reach = fmax(reach, fabs(x[j]) / newton->units[j]);
    for (intptr_t i = 0; !is_operator && i < run->rows; i++) {
        ps_poll_rows(run->context, i);
        double size = row_size(newton, i);
        common += size / (double)run->rows;
        newton->weights[i] = reciprocal(size + VALUE_SHARE * fabs(run->current.f[i]) / reach);
    }
    common = reciprocal(is_operator ? operator_size(newton) : common);
    for (intptr_t i = 0; (is_operator || scaling == PS_UNSCALED) && i < run->rows; i++)
        newton->weights[i] = common;
    newton->scaled = true;
}

void ps_orient_rows(ps_newton *newton, bool reversed) {
    const ps_matrix *jacobian = &newton->jacobian.matrix;
    if (ps_is_complementarity(newton->run))
        return;
    for (intptr_t i = 0; i < newton->run->n; i++) {
        bool negative = jacobian->format != PS_OPERATOR && ps_entry(jacobian, i, i) < 0;
        if (negative != reversed)
            newton->weights[i] = -newton->weights[i];
    }
}
