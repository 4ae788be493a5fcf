/* The public entry: check the call, run the method, and recheck its best point. */
#include "entry/solve.h"

#include <float.h>
#include <string.h>

#include "core/check.h"
#include "core/method.h"
#include "core/verifier.h"
#include "driver/driver.h"
#include "entry/table.h"
#include "runtime/workspace.h"

enum { MOST_SAMPLES = 4096 };

const char *ps_status_name(ps_status status) {
    static const char *const NAMES[] = {"OUT_OF_MEMORY", "INVALID",    "SOLVED",  "MAX_ITER",
                                        "MAX_NFEV",      "TIME_LIMIT", "STALLED", "NOT_FINITE",
                                        "INFEASIBLE",    "STOPPED"};
    bool known = status >= PS_OUT_OF_MEMORY && status <= PS_STOPPED;
    return known ? NAMES[status - PS_OUT_OF_MEMORY] : "UNKNOWN";
}

static const char *find_fault_in_method(const ps_run *run, const ps_method *method,
                                        intptr_t *index) {
    if (!method)
        return "there is no method of this name";
    if (!(method->classes & run->problem_class))
        return "the method does not solve this kind of problem";
    for (intptr_t i = 0; i < run->settings->option_count; i++) {
        const ps_option *option = &run->settings->options[i];
        const ps_parameter *const *parameter = method->parameters;
        while (parameter && *parameter && strcmp((*parameter)->name, option->name) != 0)
            parameter++;
        bool known = parameter && *parameter;
        if (known &&
            (option->values || option->function || ps_in_range(*parameter, option->number)))
            continue;
        *index = i;
        return known ? "an option is out of range" : "the method has no option of this name";
    }
    return NULL;
}

static void free_lent_vectors(ps_run *run, const ps_result *result) {
    ps_point *points[] = {&run->current, &run->trial, &run->spare, &run->best};
    for (size_t k = 0; k < sizeof points / sizeof *points; k++)
        if (points[k]->x != result->x || !result->x)
            ps_drop_point(run, points[k]);
    for (int slot = 0; slot < PS_DRIVER_POINTS; slot++)
        ps_drop_point(run, &run->own[slot]);
}

/* By a sample of the unknowns, since a large solve is bound by its passes over memory. */
static bool is_far_from_start(const ps_run *run, const double *x) {
    intptr_t count = run->problem->primal ? run->problem->primal : run->n;
    double distance = 0, size = 0;
    for (intptr_t j = 0; run->problem->function && j < count; j += 1 + count / MOST_SAMPLES) {
        double start = ps_clip(run->x0[j], ps_lower(run, j), ps_upper(run, j));
        distance = ps_most(fabs(x[j] - start), distance);
        size = ps_most(fabs(start), size);
    }
    return ps_is_far(ps_max_over(run->ranks, distance), ps_max_over(run->ranks, size));
}

/* The row that misses its own tolerance by the largest factor, or -1. */
static intptr_t worst_for_its_tol(const ps_run *run, const ps_point *best) {
    const double *row_tol = run->settings->row_tol;
    intptr_t worst = -1;
    double largest = 1;
    for (intptr_t i = 0; i < run->rows; i++) {
        double factor = fabs(ps_natural_residual(run->problem, best->x, best->f, i)) / row_tol[i];
        if (factor > largest)
            largest = factor, worst = i;
    }
    return ps_first_place(run->ranks, largest == ps_max_over(run->ranks, largest) ? worst : -1);
}

static void report_success(const ps_driver *d, double residual, ps_result *result) {
    ps_run *run = d->run;
    const ps_review *review = &d->review;
    bool rounded = residual > run->settings->tol && !run->settings->row_tol;
    result->remarks = (d->from_restart ? PS_FROM_RESTART : 0) | (rounded ? PS_AT_ROUNDING : 0) |
                      (is_far_from_start(run, ps_best(run)->x) ? PS_FAR_FROM_START : 0) |
                      (review->unresolved ? PS_HAS_UNRESOLVED : 0) |
                      (review->singular ? PS_SEEMS_SINGULAR : 0);
    result->unresolved = review->unresolved, result->unresolved_count = review->unresolved_count;
    if (review->unresolved)
        ps_detach(run->context, review->unresolved, &result->storage);
}

static void report_failure(const ps_driver *d, ps_verdict verdict, ps_result *result) {
    const ps_run *run = d->run;
    intptr_t worst = d->worst;
    if (worst < 0 && isfinite(verdict.residual) && d->review.run)
        worst = run->settings->row_tol                      ? worst_for_its_tol(run, ps_best(run))
                : ps_best(run)->norm == d->review.tested[0] ? d->review.refusal.worst
                                                            : -1;
    result->worst = worst < 0 ? verdict.worst : worst;
    result->remarks = (d->reason == PS_AT_LEAST_SQUARES ? PS_LEAST_SQUARES_FIT : 0) |
                      (d->reason == PS_JUMP ? PS_AT_JUMP : 0);
}

/* The residual is computed again here, with none of the methods' arithmetic. */
static void report(ps_driver *d, ps_result *result) {
    ps_run *run = d->run;
    const ps_point *best = ps_best(run);
    bool one_number = !run->settings->row_tol && !run->settings->relative_tol;
    double limit = one_number ? run->settings->tol : d->review.solved ? DBL_MAX : -1;
    ps_verdict verdict = ps_verify(run->team, run->problem, best->x, best->f, limit);
    if (verdict.residual <= limit) {
        d->reason = PS_ACCURATE;
        report_success(d, verdict.residual, result);
    } else {
        d->reason = d->reason == PS_ACCURATE ? PS_UNCONFIRMED : d->reason;
        report_failure(d, verdict, result);
    }
    result->x = best->x;
    result->f = best->f;
    result->residual = verdict.residual;
    result->history = run->history;
    ps_detach(run->context, run->history, &result->storage);
    if (!run->lends_vectors) {
        ps_detach(run->context, best->x, &result->storage);
        ps_detach(run->context, best->f, &result->storage);
    }
}

ps_status ps_solve_on_ranks(const ps_problem *problem, const double *x0, const ps_settings *given,
                            ps_ranks *ranks, ps_result *result) {
    const ps_settings settings = given ? *given : ps_default_settings();
    *result = (ps_result){.status = PS_INVALID, .residual = NAN, .worst = -1};
    result->reason = ps_find_fault(problem, x0, &settings, &result->worst);
    ps_context context;
    ps_open_context(&context, &settings, problem->n);
    ps_join_ranks(&context, ranks);
    if (ps_any(ranks, result->reason)) {
        result->reason = result->reason ? result->reason : "the call is wrong on another rank";
        return PS_INVALID;
    }
    ps_run run;
    ps_open_run(&run, &context, problem, x0, &settings);
    run.lends_vectors = context.host->evaluate != NULL;
    const ps_method *method = ps_find_method(settings.method);
    result->reason = find_fault_in_method(&run, method, &result->worst);
    if (!result->reason && !ps_enter_workspace(&context, settings.workspace))
        result->reason = PS_WORKSPACE_IN_USE;
    if (result->reason)
        return PS_INVALID;

    if (run.lends_vectors)
        ps_expect_temporaries((size_t)run.n * sizeof(double));
    ps_driver driver;
    ps_drive(&driver, &run, method);
    if (ps_status_of(driver.reason) >= 0)
        report(&driver, result);
    result->status = ps_status_of(driver.reason);
    result->reason = ps_words_for(driver.reason);
    result->method = run.method;
    result->nit = run.nit;
    result->nfev = run.nfev;
    result->njev = run.njev;
    result->bytes = context.bytes_refused;
    if (run.lends_vectors)
        free_lent_vectors(&run, result);
    ps_leave_workspace(&context);
    ps_dismiss_team(&context.team);
    return result->status;
}

ps_status ps_solve(const ps_problem *problem, const double *x0, const ps_settings *settings,
                   ps_result *result) {
    return ps_solve_on_ranks(problem, x0, settings, NULL, result);
}

void ps_free_result(ps_result *result) {
    ps_free_detached(result->storage);
    result->storage = NULL;
    result->x = result->f = NULL;
    result->history = NULL;
    result->unresolved = NULL;
}
