#include "core/gate.h"

#include <string.h>

#include "core/verifier.h"
#include "kernels/vector.h"

static double *lasting_doubles(ps_run *run, double count) {
    return ps_backdate(ps_doubles(run, count), run->birth);
}

static double *lent(ps_run *run, double *vector, intptr_t length) {
    if (!vector)
        ps_out_of_memory(run->context, 8.0 * (double)length);
    return vector;
}

static double *point_vector(ps_run *run, intptr_t length) {
    const ps_host *host = run->context->host;
    return run->lends_vectors ? lent(run, host->new_vector(host->data, length), length)
                              : lasting_doubles(run, (double)length);
}

/* x and F of each point and of one more; F's argument; and one temporary of F's. */
static void count_new_point(const ps_run *run) {
    int points = 1 + !!run->current.x + !!run->trial.x + !!run->spare.x + !!run->best.x;
    for (int slot = 0; slot < PS_DRIVER_POINTS; slot++)
        points += !!run->own[slot].x;
    double each = 8.0 * (double)(run->n + run->outputs);
    ps_count_lent(run->context, (points + 1) * each, each);
}

double *ps_writable(ps_run *run, ps_point *point) {
    if (!point->x && run->lends_vectors)
        count_new_point(run);
    if (!point->x)
        point->x = point_vector(run, run->n);
    return point->x;
}

void ps_drop_point(ps_run *run, ps_point *point) {
    const ps_host *host = run->context->host;
    double **vectors[] = {&point->x, &point->f};
    for (int k = 0; k < 2 && run->lends_vectors; k++) {
        if (*vectors[k])
            host->free_vector(host->data, *vectors[k]);
        *vectors[k] = NULL;
    }
}

void ps_copy_point(ps_run *run, ps_point *to, const ps_point *from) {
    memcpy(ps_writable(run, to), from->x, (size_t)run->n * sizeof *to->x);
    if (!to->f)
        to->f = point_vector(run, run->outputs);
    memcpy(to->f, from->f, (size_t)run->outputs * sizeof *to->f);
    to->residual = from->residual, to->norm = from->norm, to->merit = from->merit;
}

double *ps_argument(ps_run *run) {
    const ps_host *host = run->context->host;
    return run->lends_vectors ? lent(run, host->argument(host->data), run->n) : NULL;
}

ps_target ps_target_of(ps_run *run, ps_point *point) {
    double *x = ps_writable(run, point);
    return ps_make_target(run->n, x, ps_argument(run));
}

bool ps_multiply(ps_run *run, const ps_matrix *matrix, bool transpose, const double *v,
                 double *out) {
    if (matrix->format == PS_OPERATOR)
        return ps_answered(run->context, matrix->apply(matrix->data, transpose, v, out));
    if (transpose)
        ps_transposed_product(run->team, matrix, v, out);
    else
        ps_product(run->team, matrix, v, NULL, out);
    return true;
}

static void count_call(ps_run *run, const double *x) {
    if (!ps_may_call(run))
        ps_abort(run->context, PS_OUT_OF_CALLS);
    if (run->history) /* every result has the start to show */
        ps_poll(run->context);
    if (run->problem->jacobian_follows_function) {
        if (!run->last_evaluated)
            run->last_evaluated = lasting_doubles(run, (double)run->n);
        memcpy(run->last_evaluated, x, (size_t)run->n * sizeof *x);
    }
    run->nfev++;
    if (run->ranks)
        run->ranks->calls++;
}

static int call_function(ps_run *run, const double *x, double *f) {
    const ps_problem *problem = run->problem;
    const ps_matrix *matrix = &problem->matrix;
    if (problem->function)
        return problem->function(run->n, x, f, problem->data);
    if (matrix->format == PS_OPERATOR) {
        int answer = matrix->apply(matrix->data, false, x, f);
        if (answer)
            return answer;
        ps_combine(run->team, matrix->rows, f, 1, f, 1, problem->offset);
    } else {
        ps_product(run->team, matrix, x, problem->offset, f);
    }
    for (intptr_t i = 0; i < problem->pairs; i++)
        f[matrix->rows + i] = x[i] * x[problem->pairs + i] - problem->weights[i];
    return 0;
}

static void fill_with_nan(ps_run *run, ps_point *point) {
    if (!point->f)
        point->f = point_vector(run, run->outputs);
    for (intptr_t i = 0; i < run->outputs; i++)
        point->f[i] = NAN;
}

bool ps_fill(ps_run *run, ps_point *point) {
    const ps_host *host = run->context->host;
    if (!point->f && !run->lends_vectors) {
        point->f = point_vector(run, run->outputs);
        ps_meet(run->ranks);
    }
    count_call(run, point->x);
    point->residual = point->norm = point->merit = NAN;
    int answer;
    if (run->lends_vectors) {
        if (point->f) /* first, so that F can reuse the memory */
            host->free_vector(host->data, point->f);
        point->f = NULL;
        answer = host->evaluate(host->data, &point->f);
    } else {
        answer = call_function(run, point->x, point->f);
    }
    if (answer)
        fill_with_nan(run, point);
    bool defined = ps_answered(run->context, answer);
    if (run->ranks)
        run->ranks->outside_domain = !defined;
    return defined || run->ranks;
}

void ps_fill_alone(ps_run *run, ps_point *point) {
    ps_meet(run->ranks);
    ps_fill(run, point);
    if (isnan(ps_sum_over(run->ranks, 0)))
        fill_with_nan(run, point);
}

bool ps_call(ps_run *run, const double *x, double *f) {
    if (!ps_all(run->ranks, ps_all_finite(x, run->n)))
        return false;
    count_call(run, x);
    bool defined = ps_answered(run->context, call_function(run, x, f));
    return ps_all(run->ranks, defined && ps_all_finite(f, run->rows));
}

bool ps_set_measures(ps_run *run, ps_point *point, double squares, double largest) {
    point->residual = isnan(squares) ? NAN : largest;
    point->norm = sqrt(squares);
    if (point->residual > 0 && (squares < 1e-280 || isinf(squares))) {
        double sum = 0;
        for (intptr_t i = 0; i < run->rows; i++)
            sum += pow(ps_natural_residual(run->problem, point->x, point->f, i) / largest, 2);
        point->norm = largest * sqrt(ps_sum_over(run->ranks, sum));
    }
    point->merit = point->norm;
    return !isnan(point->residual);
}

static bool measure(ps_run *run, ps_point *point, ps_measure_job job, double *totals) {
    job.box = run->box;
    job.x = point->x;
    job.f = point->f;
    ps_reduce(run->team, PS_PICK(run->team, ps_measure_kernel), &job, run->rows, 2, totals,
              PS_LARGEST, 1);
    return ps_set_measures(run, point, totals[PS_SQUARES], totals[PS_LARGEST]);
}

bool ps_measure(ps_run *run, ps_point *point, double *residual) {
    double totals[PS_MEASURES];
    return measure(run, point, (ps_measure_job){.residual = residual}, totals);
}

static double sweep_step(ps_run *run, const ps_step_job *job) {
    double squares;
    ps_reduce(run->team, PS_PICK(run->team, ps_step_kernel), job, run->n, 3, &squares, 1, 0);
    return squares;
}

/* Returns |out - x|^2, or NaN where there is no finite point. */
static double place(ps_run *run, ps_step_job job) {
    const ps_problem *problem = run->problem;
    job.box = run->box;
    job.fraction = job.fraction > 0 ? job.fraction : 1;
    if (!problem->project)
        return sweep_step(run, &job);

    double *projected = job.out.x, *copy = job.out.copy, fraction = job.fraction;
    const double *origin = job.x;
    if (!run->unprojected && !copy)
        run->unprojected = lasting_doubles(run, (double)run->n);
    double *scratch = copy ? copy : run->unprojected;
    job.out = (ps_target){scratch};
    job.fraction = 1;
    if (isnan(sweep_step(run, &job)) ||
        !ps_answered(run->context,
                     problem->project(run->n, scratch, projected, problem->project_data)))
        return NAN;
    if (fraction < 1)
        ps_combine(run->team, run->n, projected, fraction, projected, 1 - fraction, origin);
    ps_combine(run->team, run->n, scratch, 1, projected, -1, origin);
    double squares = ps_dot(run->team, run->n, scratch, scratch);
    if (copy)
        memcpy(copy, projected, (size_t)run->n * sizeof *copy);
    return isfinite(squares) || ps_all_finite(projected, run->n) ? squares : NAN;
}

static bool evaluate_from(ps_run *run, ps_point *point, const double *x) {
    ps_step_job job = {.x = x, .out = ps_target_of(run, point)};
    point->residual = point->norm = point->merit = NAN;
    if (isnan(place(run, job))) {
        memmove(point->x, x, (size_t)run->n * sizeof *x); /* not what a failed projection left */
        fill_with_nan(run, point);
        return false;
    }
    return ps_fill(run, point) && ps_measure(run, point, NULL);
}

bool ps_evaluate(ps_run *run, ps_point *point) {
    return evaluate_from(run, point, point->x);
}

bool ps_evaluate_at(ps_run *run, const double *x) {
    return evaluate_from(run, &run->trial, x);
}

static double place_trial(ps_run *run, ps_step step, ps_target out) {
    return place(run, (ps_step_job){.x = run->current.x,
                                    .direction = step.direction,
                                    .f = run->current.f,
                                    .length = step.length,
                                    .fraction = step.fraction,
                                    .out = out});
}

void ps_replace(ps_run *run, ps_step step) {
    place_trial(run, step, (ps_target){ps_writable(run, &run->trial)});
}

ps_secant ps_try(ps_run *run, ps_step step) {
    ps_point *trial = &run->trial;
    trial->residual = trial->norm = trial->merit = NAN;
    ps_secant secant = {place_trial(run, step, ps_target_of(run, trial)), NAN, NAN};
    if (isnan(secant.step_squares) || !ps_fill(run, trial))
        return secant;
    /* Without bounds a step along the residual is a multiple of it, and x need not be read. */
    bool along_residual = !step.direction && run->problem_class == PS_CLASS_EQUATIONS;
    ps_measure_job job = {0};
    if (step.with_secant) {
        job.old_f = run->current.f;
        job.old_x = along_residual ? NULL : run->current.x;
    }
    double totals[PS_MEASURES];
    measure(run, trial, job, totals);
    double multiple = !along_residual ? 1 : step.length * (step.fraction > 0 ? step.fraction : 1);
    secant.step_dot_change = multiple * totals[PS_STEP_DOT_CHANGE];
    secant.change_squares = totals[PS_CHANGE_SQUARES];
    return secant;
}

bool ps_has_jacobian(const ps_run *run) {
    const ps_problem *problem = run->problem;
    return problem->jacobian || problem->jacobian_values || (!problem->function && !problem->pairs);
}

static int call_jacobian_values(ps_run *run, const double *x, ps_matrix *jacobian) {
    const ps_problem *problem = run->problem;
    *jacobian = problem->pattern;
    if (jacobian->format == PS_ABSENT)
        *jacobian = (ps_matrix){.format = PS_DENSE, .rows = run->rows, .columns = run->n};
    if (!run->jacobian_entries)
        run->jacobian_entries = lasting_doubles(run, ps_entry_count(jacobian));
    jacobian->values = run->jacobian_entries;
    return problem->jacobian_values(run->n, x, run->jacobian_entries, problem->jacobian_data);
}

static bool bring_function_to(ps_run *run, const double *x) {
    if (memcmp(run->last_evaluated, x, (size_t)run->n * sizeof *x) == 0)
        return true;
    double *f = ps_doubles(run, (double)run->outputs);
    bool finite = ps_call(run, x, f);
    ps_free(run->context, f);
    return finite;
}

bool ps_call_jacobian(ps_run *run, const double *x, ps_matrix *jacobian) {
    const ps_problem *problem = run->problem;
    if (!problem->function) {
        *jacobian = problem->matrix;
        return true;
    }
    *jacobian = (ps_matrix){PS_ABSENT};
    if (problem->jacobian_follows_function && !bring_function_to(run, x))
        return false;
    ps_poll(run->context);
    run->njev++;
    int answer = problem->jacobian ? problem->jacobian(run->n, x, jacobian, problem->jacobian_data)
                                   : call_jacobian_values(run, x, jacobian);
    if (!ps_answered(run->context, answer))
        jacobian->format = PS_ABSENT;
    return answer == 0 && ps_all_finite(jacobian->values, (intptr_t)ps_entry_count(jacobian));
}
