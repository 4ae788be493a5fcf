/* The scaled system Phi of state.h, and its scales. */
#include <float.h>
#include <string.h>

#include "kernels/phi/phi.h"
#include "kernels/vector.h"
#include "methods/newton/state.h"

const ps_parameter PS_PRECONDITIONER = {"preconditioner", PS_MAP, 0, 0, NULL};
const ps_parameter PS_REUSE = {"reuse", PS_FLAG, 1, 1, "[0, 1]"};

enum { BALANCING_SWEEPS = 4 };
static const double WIDEST_UNIT = 1e4;     /* a column that is nearly zero gets no more than this */
static const double SMALLEST_SHARE = 1e-2; /* of the mean size, for the unit of a tiny unknown */
static const double VALUE_SHARE = 1e-2;    /* of |F| in a row's size, for rows that are flat here */

ps_newton *ps_new_newton(ps_run *run, bool krylov) {
    ps_newton *newton = ps_allocate(run->context, 1, sizeof *newton);
    *newton = (ps_newton){run, ps_make_jacobian(run, krylov), .krylov = krylov, .forcing = 0.1};
    newton->solver = ps_new_solver(run);
    newton->part = ps_make_part(run, &newton->jacobian.matrix);
    double **by_column[] = {&newton->direction, &newton->work, &newton->units, &newton->shift,
                            &newton->centre};
    double **by_row[] = {&newton->row_work, &newton->weights, &newton->phi, &newton->by_x,
                         &newton->by_g};
    enum { COUNT = sizeof by_row / sizeof *by_row };
    double *memory = ps_doubles(run, COUNT * ((double)run->n + (double)run->rows));
    for (int k = 0; k < COUNT; k++, memory += run->n + run->rows) {
        *by_column[k] = memory;
        *by_row[k] = memory + run->n;
    }
    return newton;
}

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
                in_row = size > in_row ? size : in_row;
                largest[j] = size > largest[j] ? size : largest[j];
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
        newton->work[j] = j % 2 ? 1 : -1;
    if (!ps_multiply(run, &newton->jacobian.matrix, false, newton->work, newton->row_work))
        return 1;
    return ps_norm(run->team, run->rows, newton->row_work) / sqrt((double)run->rows);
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
    if (scaling == PS_BALANCED && !is_operator && run->box.kind != PS_INEQUALITIES)
        balance_columns(newton);
    double reach = 1;
    for (intptr_t j = 0; j < run->n; j++)
        reach = fmax(reach, fabs(x[j]) / newton->units[j]);
    for (intptr_t i = 0; !is_operator && i < run->rows; i++) {
        double size = row_size(newton, i);
        common += size / (double)run->rows;
        newton->weights[i] = reciprocal(size + VALUE_SHARE * fabs(run->current.f[i]) / reach);
    }
    common = reciprocal(is_operator ? operator_size(newton) : common);
    for (intptr_t i = 0; (is_operator || scaling == PS_UNSCALED) && i < run->rows; i++)
        newton->weights[i] = common;
    newton->scaled = true;
}

double ps_weighted_value(const ps_newton *newton, const ps_point *point, intptr_t i) {
    double value = newton->weights[i] * point->f[i];
    if (newton->proximal != 0)
        value += newton->proximal * (point->x[i] - newton->centre[i]) / newton->units[i];
    return value;
}

typedef struct {
    double value, by_a, by_b;
} partials;

static inline partials fischer_burmeister(double a, double b) {
    if (isinf(a))
        return (partials){b, 0, 1};
    ps_phi_point phi = ps_fischer_burmeister_at(a, b);
    return (partials){-phi.value, -phi.da, -phi.db};
}

static inline partials row_of_system(const ps_newton *newton, const ps_point *point, intptr_t i) {
    const ps_run *run = newton->run;
    double g = ps_weighted_value(newton, point, i);
    if (run->box.kind == PS_EQUATIONS)
        return (partials){g, 0, 1};
    if (run->box.kind == PS_INEQUALITIES)
        return g >= 0 ? (partials){g, 0, 1} : (partials){0, 0, 0};
    double lower = ps_lower(run, i), upper = ps_upper(run, i), x = point->x[i];
    if (lower == upper)
        return (partials){0, 1, 0};
    partials inner = fischer_burmeister((upper - x) / newton->units[i], -g);
    partials outer = fischer_burmeister((x - lower) / newton->units[i], -inner.value);
    return (partials){outer.value, outer.by_a + outer.by_b * inner.by_a, outer.by_b * inner.by_b};
}

double ps_merit(ps_newton *newton, const ps_point *point) {
    if (!newton->scaled || isnan(point->residual))
        return point->norm;
    for (intptr_t i = 0; i < newton->run->rows; i++)
        newton->row_work[i] = row_of_system(newton, point, i).value;
    return ps_norm(newton->run->team, newton->run->rows, newton->row_work);
}

void ps_linearise(ps_newton *newton) {
    for (intptr_t i = 0; i < newton->run->rows; i++) {
        partials row = row_of_system(newton, &newton->run->current, i);
        newton->phi[i] = row.value;
        newton->by_x[i] = row.by_a;
        newton->by_g[i] = row.by_b;
    }
}
