#include "driver/restated.h"

#include <float.h>

#include "core/method.h"

static const double FIRST_ACCURACY = 1e-9, CUT = 1e-3;

static double *to_outer(const ps_restated *r, const double *y, double *x) {
    for (intptr_t j = 0; j < r->outer->n; j++)
        x[j] = y[j] * r->scale.units[j];
    return x;
}

static int evaluate(intptr_t n, const double *y, double *f, void *data) {
    ps_restated *r = data;
    (void)n;
    if (!ps_call(r->outer, to_outer(r, y, r->x), f))
        return 1;
    for (intptr_t i = 0; i < r->outer->rows; i++)
        f[i] *= r->scale.weights[i];
    return 0;
}

static int project(intptr_t n, const double *y, double *out, void *data) {
    ps_restated *r = data;
    const ps_problem *problem = r->outer->problem;
    int answer = problem->project(n, to_outer(r, y, r->x), out, problem->project_data);
    for (intptr_t j = 0; answer == 0 && j < n; j++)
        out[j] /= r->scale.units[j];
    return answer;
}

static int apply(void *data, bool transpose, const double *v, double *out) {
    ps_restated *r = data;
    const ps_matrix *matrix = &r->unscaled;
    const double *before = transpose ? r->scale.weights : r->scale.units;
    const double *after = transpose ? r->scale.units : r->scale.weights;
    for (intptr_t k = 0; k < (transpose ? matrix->rows : matrix->columns); k++)
        r->work[k] = v[k] * before[k];
    int answer = matrix->apply(matrix->data, transpose, r->work, out);
    for (intptr_t k = 0; answer == 0 && k < (transpose ? matrix->columns : matrix->rows); k++)
        out[k] *= after[k];
    return answer;
}

static ps_matrix scaled_matrix(ps_restated *r, ps_matrix matrix) {
    if (matrix.format == PS_OPERATOR) {
        r->unscaled = matrix;
        matrix.apply = apply, matrix.data = r;
        return matrix;
    }
    double *values =
        ps_reserve(r->outer->context, &r->entries, ps_entry_count(&matrix), sizeof *values);
    double *next = values;
    for (intptr_t i = 0; i < matrix.rows; i++) {
        ps_row row = ps_row_of(&matrix, i);
        for (intptr_t k = 0; k < row.count; k++)
            *next++ = row.values[k] * r->scale.weights[i] * r->scale.units[ps_column_at(row, k)];
    }
    matrix.values = values;
    return matrix;
}

static int differentiate(intptr_t n, const double *y, ps_matrix *jacobian, void *data) {
    ps_restated *r = data;
    (void)n;
    ps_call_jacobian(r->outer, to_outer(r, y, r->x), jacobian);
    if (jacobian->format == PS_ABSENT)
        return 1;
    *jacobian = scaled_matrix(r, *jacobian);
    return 0;
}

static const double *times(ps_run *run, const double *values, const double *factors,
                           intptr_t count) {
    double *product = ps_doubles(run, (double)count);
    for (intptr_t k = 0; k < count; k++)
        product[k] = values[k] * factors[k];
    return product;
}

static ps_bound scaled_bound(const ps_restated *r, ps_bound bound) {
    if (!bound.values && (bound.all == 0 || isinf(bound.all)))
        return bound;
    double *values = ps_doubles(r->outer, (double)r->outer->n);
    for (intptr_t j = 0; j < r->outer->n; j++) {
        /* A finite bound must not overflow, or a problem in a box could be proved infeasible. */
        double posed = ps_bound_at(bound, j);
        values[j] = isinf(posed) ? posed : ps_clip(posed / r->scale.units[j], -DBL_MAX, DBL_MAX);
    }
    return (ps_bound){values};
}

static ps_problem restate(ps_restated *r) {
    ps_run *run = r->outer;
    ps_problem problem = *run->problem;
    problem.lower = scaled_bound(r, problem.lower);
    problem.upper = scaled_bound(r, problem.upper);
    if (problem.project)
        problem.project = project, problem.project_data = r;
    if (problem.function) {
        problem.function = evaluate, problem.data = problem.jacobian_data = r;
        problem.jacobian = ps_has_jacobian(run) ? differentiate : NULL;
        problem.jacobian_values = NULL;
        problem.jacobian_follows_function = false;
        return problem;
    }
    intptr_t rows = problem.matrix.rows;
    problem.matrix = scaled_matrix(r, problem.matrix);
    problem.offset = times(run, problem.offset, r->scale.weights, rows);
    if (problem.weights)
        problem.weights = times(run, problem.weights, r->scale.weights + rows, problem.pairs);
    return problem;
}

/* Makes a point of the subproblem the outer trial. Scaling by powers of 2 loses nothing of F. */
static bool lift(ps_restated *r, const ps_point *point) {
    ps_run *run = r->outer;
    ps_point *trial = &run->trial;
    to_outer(r, point->x, ps_writable(run, trial));
    if (!run->problem->function || !trial->f)
        return ps_evaluate(run, trial);
    for (intptr_t i = 0; i < run->outputs; i++)
        trial->f[i] = i < run->rows ? point->f[i] / r->scale.weights[i] : point->f[i];
    return ps_measure(run, trial, NULL);
}

static void set_accuracy(ps_restated *r, double reached) {
    if (reached <= r->accuracy)
        r->accuracy = reached > 0 ? CUT * reached : -DBL_MIN;
    r->inner.accuracy = r->outer->accuracy == INFINITY ? INFINITY : r->accuracy;
}

static void after_iteration(void *data, double step) {
    ps_restated *r = data;
    ps_run *run = r->outer, *inner = &r->inner;
    if (inner->accuracy == INFINITY)
        return;
    run->method = inner->method;
    run->note = inner->note ? inner->note : run->note;
    inner->note = NULL;
    bool moves = step != 0 && lift(r, &inner->current);
    if (moves)
        ps_advance(run, step);
    else
        ps_stay(run);
    if (moves && inner->current.residual <= r->accuracy && run->accuracy < INFINITY)
        ps_review_point(r->review, PS_LOCAL);
    set_accuracy(r, inner->current.residual);
}

void ps_review_restated(ps_restated *r) {
    const ps_point *best = ps_best(&r->inner);
    if (!r->review->solved && lift(r, best))
        ps_move(r->outer);
    ps_review_rung(r->review);
    set_accuracy(r, best->residual);
}

void ps_restate(ps_restated *r, ps_review *review, ps_units units) {
    ps_run *run = review->run;
    *r = (ps_restated){review, run, .scale = units, .entries.birth = ps_mark_memory(run->context)};
    r->x = ps_doubles(run, 3 * (double)run->n + (double)run->rows);
    double *start = r->x + run->n;
    r->work = start + run->n;
    for (intptr_t j = 0; j < run->n; j++)
        start[j] = run->current.x[j] / units.units[j];
    r->problem = restate(r);
    r->problem.least_squares &= run->rows != run->n;
    r->settings = ps_default_settings();
    r->settings.options = run->settings->options;
    r->settings.option_count = run->settings->option_count;
    ps_open_run(&r->inner, run->context, &r->problem, start, &r->settings);
    ps_evaluate_start(&r->inner);
    ps_record_point(&r->inner, 0);
    r->inner.accuracy = r->accuracy = fmin(FIRST_ACCURACY, CUT * r->inner.current.residual);
    r->inner.accuracy_is_final = review->watches = false;
    r->inner.after_iteration = after_iteration, r->inner.driver = r;
    run->accuracy = review->accuracy;
    run->note = "in units of order 1";
}
