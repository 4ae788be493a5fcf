#include "core/run.h"

#include "kernels/vector.h"

enum { FIRST_HISTORY_ROWS = 24 };

bool ps_within_bounds(const ps_run *run, const double *x) {
    intptr_t i = 0;
    while (i < run->n && ps_lower(run, i) <= x[i] && x[i] <= ps_upper(run, i))
        i++;
    return ps_all(run->ranks, i == run->n);
}

double ps_largest(const ps_run *run, const double *x) {
    return ps_max_over(run->ranks, ps_max_norm(run->n, x));
}

double ps_value_in_row(const ps_run *run, const double *f, intptr_t row) {
    intptr_t i = ps_own_place(run->ranks, row, run->rows);
    return ps_sum_over(run->ranks, i < 0 ? 0 : f[i]);
}

ps_watch ps_start_watch(ps_run *run, ps_patience patience) {
    ps_watch outer = run->watch;
    double merit = run->current.merit = run->current.norm;
    run->watch = (ps_watch){patience, run->nit, run->nit,
                            isnan(merit) ? INFINITY : patience.progress * merit};
    return outer;
}

static bool is_out_of_iterations(const ps_run *run) {
    int64_t most = run->watch.patience.iterations;
    return most && run->nit - run->watch.first_iteration >= most;
}

bool ps_running(ps_run *run) {
    if (ps_is_accurate(run, &run->current))
        return false;
    if (run->nit == run->settings->max_iter)
        ps_abort(run->context, PS_OUT_OF_ITERATIONS);
    int64_t window = run->watch.patience.window;
    if (is_out_of_iterations(run) || (window && run->nit - run->watch.last_progress >= window) ||
        ps_is_same_minimum(run->current.norm, run->dead_end))
        return false;
    ps_poll(run->context);
    return true;
}

ps_reason ps_outcome(const ps_run *run) {
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return is_out_of_iterations(run) ? PS_OUT_OF_ITERATIONS : PS_STOPPED_FALLING;
}

/* Ahead of any change, so that a failed allocation leaves a row for every iteration. */
static void reserve_row(ps_run *run, int64_t row) {
    if (row < run->history_capacity)
        return;
    int64_t capacity = 2 * row + FIRST_HISTORY_ROWS;
    void *rows = ps_reallocate(run->context, run->history, (double)capacity, sizeof(ps_record));
    run->history = ps_backdate(rows, run->birth);
    run->history_capacity = capacity;
}

void ps_record_point(ps_run *run, double step) {
    const ps_point *point = &run->current;
    reserve_row(run, run->nit);
    run->history[run->nit] = (ps_record){point->residual, point->merit, step, run->nfev};
    if (run->after_iteration)
        run->after_iteration(run->driver, step);
    const ps_settings *settings = run->settings;
    if (!settings->observer)
        return;
    ps_progress progress = {run->nit, run->history[run->nit], point->x, point->f, run->method,
                            run->note};
    run->note = NULL;
    ps_meet(run->ranks);
    if (settings->observer(settings->observer_data, &progress))
        ps_raise_fault(run->context, PS_OBSERVER_STOPPED);
    ps_meet(run->ranks);
}

void ps_move(ps_run *run) {
    const ps_point *best = ps_best(run), *trial = &run->trial;
    bool improves =
        isnan(best->residual) || (run->problem->least_squares ? trial->norm <= best->norm
                                                              : trial->residual <= best->residual);
    if (run->current_is_best && !improves)
        ps_swap_points(&run->current, &run->best);
    ps_swap_points(&run->current, &run->trial);
    run->current_is_best = improves;
}

static void count_iteration(ps_run *run, double step, bool moves) {
    if (run->nit == run->settings->max_iter)
        ps_abort(run->context, PS_OUT_OF_ITERATIONS);
    reserve_row(run, run->nit + 1);
    if (moves)
        ps_move(run);
    run->nit++;
    ps_watch *watch = &run->watch;
    if (run->current.merit < watch->merit_to_beat) {
        watch->merit_to_beat = watch->patience.progress * run->current.merit;
        watch->last_progress = run->nit;
    }
    ps_record_point(run, step);
}

void ps_advance(ps_run *run, double step) {
    count_iteration(run, step, true);
}

void ps_stay(ps_run *run) {
    count_iteration(run, 0, false);
}

void ps_start_merit(ps_run *run, double merit) {
    run->current.merit = merit;
    run->watch.merit_to_beat = run->watch.patience.progress * merit;
    if (run->nit == 0)
        run->history[0].merit = merit;
}
