#include "methods/auto/ladder.h"

#include <string.h>

#include "methods/fit/fit.h"
#include "methods/rescaled/rescaled.h"

const ps_parameter PS_EFFORT = {"effort", PS_REAL, 1, 1, "[0, 1000000]"};

/* The budget, as docs/default-method.md states it. */
static const double ITERATIONS = 10000, CALLS = 50000, CALLS_FOR_EACH_UNKNOWN = 1500;
static const double FAR = 1e6;
/* Newton's method stalls short of a minimum, where its Jacobian is singular. */
static const double DEEPER = 0.99, WIDEST_BASIN = 1.1;
static const double ROAMING_IN_ONE_DIMENSION = 8; /* iterations */

/* Three tries at each column or a Krylov solve, and the searches. */
static double most_calls_of_iteration(const ps_run *run, ps_rung rung) {
    return 150 + (rung.iteration || rung.method == &PS_NEWTON_KRYLOV_BRIEFLY
                      ? 4 * (double)run->total_n
                      : 0);
}

ps_ladder ps_make_ladder(ps_run *run) {
    double effort = ps_number(run, &PS_EFFORT);
    double share = effort > 0 ? effort : 1; /* without effort, only the local rungs run */
    double calls = share * (CALLS + CALLS_FOR_EACH_UNKNOWN * (double)run->total_n);
    const double *start = run->x0;
    if (run->nit > 0 || run->problem->project) /* the start has moved */
        start =
            memcpy(ps_doubles(run, (double)run->n), run->current.x, (size_t)run->n * sizeof *start);
    return (ps_ladder){.run = run,
                       .start = start,
                       .first_norm = run->current.norm,
                       .first_iteration = run->nit,
                       .effort = effort,
                       .last_iteration = (int64_t)(share * ITERATIONS),
                       .last_call = (int64_t)fmin(calls, 1e18),
                       .rounding_residual = INFINITY};
}

ps_newton *ps_newton_of(ps_ladder *ladder) {
    if (!ladder->newton)
        ladder->newton = ps_new_newton(ladder->run, ladder->run->ranks);
    return ladder->newton;
}

void ps_return_to_start(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    size_t bytes = (size_t)run->n * sizeof *ladder->start;
    if (ps_any(run->ranks, memcmp(run->current.x, ladder->start, bytes) != 0))
        ps_restart(run, ladder->start);
}

bool ps_resume(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    if (run->nit == ladder->first_iteration)
        return false;
    bool keeps = ps_best(run)->norm <= PS_NEARLY_THERE * ladder->first_norm;
    if (keeps)
        ps_return_to_best(run);
    else
        ps_return_to_start(ladder);
    return keeps;
}

static int64_t iterations_left(const ps_ladder *ladder, ps_rung rung) {
    const ps_run *run = ladder->run;
    double by_calls = (double)(ladder->last_call - run->nfev) / most_calls_of_iteration(run, rung);
    return (int64_t)fmin((double)(ladder->last_iteration - run->nit), by_calls);
}

bool ps_is_at_rounding_level(const ps_ladder *ladder) {
    return ladder->rounding_residual <= 1e3 * ps_best(ladder->run)->residual;
}

bool ps_may_go_on(const ps_ladder *ladder) {
    int patience = ladder->run->total_n <= 100 ? 10 : 3;
    return ladder->effort > 0 &&
           iterations_left(ladder, (ps_rung){.iteration = ps_iterate_newton}) > 0 &&
           !(ladder->rounding_stalls >= patience && ps_is_at_rounding_level(ladder));
}

static ps_status run_rung(ps_ladder *ladder, ps_rung rung) {
    ps_run *run = ladder->run;
    run->reason = NULL;
    if (!rung.iteration)
        return ps_attempt(run, rung.method, rung.patience);
    run->method = rung.iteration == ps_iterate_josephy ? PS_JOSEPHY_NEWTON.name
                  : run->ranks                         ? PS_NEWTON_KRYLOV.name
                                                       : PS_NEWTON.name;
    ps_status status =
        ps_iterate_within(ps_newton_of(ladder), rung.iteration, rung.style, rung.patience);
    ps_review_stall(run);
    return status;
}

/* Every step is lost in the rounding of an x that has grown without bound, whatever F is. */
static bool has_run_away(const ps_run *run) {
    double start = fmax(ps_largest(run, run->x0), 1);
    return ps_largest(run, run->current.x) > FAR * start &&
           run->current.residual > run->history[0].residual / FAR;
}

static bool is_descent(ps_rung rung) {
    return rung.iteration == ps_iterate_fit ||
           (rung.iteration == ps_iterate_newton && rung.style.stepping != PS_UNDAMPED);
}

static void note_minimum(ps_ladder *ladder, double norm) {
    int known = ladder->minimum_count < PS_MOST_MINIMA ? ladder->minimum_count : PS_MOST_MINIMA;
    for (int k = 0; k < known; k++)
        if (norm > DEEPER * ladder->minima[k] && norm < WIDEST_BASIN * ladder->minima[k]) {
            ladder->repeats++;
            return;
        }
    const char *reason = ladder->run->reason;
    if (ladder->minimum_count && (reason == PS_STOPPED_FALLING || reason == PS_OUT_OF_ITERATIONS))
        return; /* it was cut short, and so is at no minimum */
    ladder->minima[ladder->minimum_count++ % PS_MOST_MINIMA] = norm;
    ladder->repeats = 0;
}

/* Descents that keep ending at one minimum need not reach its bottom again. With very few unknowns
 * restarts then search faster than the rungs that roam. */
static ps_patience after_repeats(ps_ladder *ladder, ps_rung rung) {
    ps_run *run = ladder->run;
    if (ladder->repeats == 0)
        return rung.patience;
    double roaming =
        ROAMING_IN_ONE_DIMENSION * fmax(ladder->effort, 1) * pow((double)run->total_n, 3);
    if (is_descent(rung))
        run->dead_end = ps_best(run)->norm;
    else if (roaming < (double)rung.patience.iterations)
        rung.patience.iterations = (int64_t)roaming;
    return rung.patience;
}

bool ps_climb(ps_ladder *ladder, ps_rung rung) {
    ps_run *run = ladder->run;
    if (rung.method && !(rung.method->classes & run->problem_class))
        return false;
    rung.patience = after_repeats(ladder, rung);
    /* The budget allows for the costliest iterations, so a rung may get its share in parts. */
    int64_t end = run->nit + rung.patience.iterations;
    for (ps_status status = PS_MAX_ITER; status == PS_MAX_ITER && !ps_solves(run, &run->current);) {
        int64_t left = iterations_left(ladder, rung);
        rung.patience.iterations = left < end - run->nit ? left : end - run->nit;
        if (rung.patience.iterations <= 0)
            break;
        run->note = rung.note ? rung.note : run->note;
        rung.note = NULL;
        status = run_rung(ladder, rung);
    }
    run->dead_end = 0;
    if (is_descent(rung))
        note_minimum(ladder, run->current.norm);
    if (run->reason == PS_AT_ROUNDING_LEVEL && !has_run_away(run)) {
        ladder->rounding_stalls++;
        ladder->rounding_residual = fmin(ladder->rounding_residual, run->current.residual);
    }
    return ps_solves(run, &run->current);
}

bool ps_try_other_units(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    if (!ps_may_rescale(run, &PS_AUTO))
        return false;
    int64_t nit = run->nit, nfev = run->nfev;
    ps_return_to_start(ladder);
    bool solved = ps_run_rescaled(run, &PS_AUTO, PS_IN_FULL) == PS_SOLVED;
    ladder->last_iteration += run->nit - nit; /* it had a budget of its own */
    ladder->last_call += run->nfev - nfev;
    return solved;
}
