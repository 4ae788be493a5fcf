/* The method of Levenberg (1944) and Marquardt (1963), with the steps of newton/least_squares.c.
 *
 * With at least as many rows as unknowns, each unknown is measured by the longest that its column
 * has been (More 1978). With fewer, steps are shortest in the user's units, so that the solution
 * found is near the start. */
#include "methods/fit/fit.h"

#include <string.h>

static const double NO_GAIN = 1e-15, NO_ROOT_NEAR = 1e-4; /* relative falls of the merit */
static const double LONGEST_MEMORY = 1e3;                 /* of a column that has shrunk */
enum { MOST_IDLE = 2 };

static void scale_columns(ps_newton *newton, double *longest) {
    const ps_run *run = newton->run;
    const ps_matrix *jacobian = &newton->jacobian.matrix;
    if (run->rows < run->n || jacobian->format == PS_OPERATOR)
        return;
    double *sizes = memset(newton->work, 0, (size_t)run->n * sizeof *sizes);
    for (intptr_t i = 0; i < run->rows; i++) {
        ps_row row = ps_row_of(jacobian, i);
        for (intptr_t k = 0; k < row.count; k++)
            sizes[ps_column_at(row, k)] += fabs(row.values[k]);
        ps_poll_rows(run->context, i);
    }
    for (intptr_t j = 0; j < run->n; j++) {
        longest[j] =
            sizes[j] > 0 ? ps_clip(longest[j], sizes[j], LONGEST_MEMORY * sizes[j]) : longest[j];
        double unit = 1 / (longest[j] * newton->weights[0]);
        newton->units[j] = isfinite(unit) && unit > 0 ? unit : 1;
    }
}

ps_reason ps_iterate_fit(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    bool plain = style.scaling == PS_UNSCALED, doubted = false;
    double *longest = memset(newton->centre, 0, (size_t)run->n * sizeof *longest);
    newton->damping = newton->proximal = 0;
    for (int idle = 0, first = true; ps_running(run); first = false) {
        ps_evaluate_jacobian(&newton->jacobian);
        if (first || !plain)
            ps_scale(newton, style.scaling);
        if (plain)
            scale_columns(newton, longest);
        double merit = ps_merit(newton, &run->current);
        ps_found found = ps_least_squares_step(newton, merit);
        if (found.length > 0)
            ps_advance(run, found.length);
        bool gains = found.merit < (1 - (plain ? NO_GAIN : NO_ROOT_NEAR)) * merit;
        idle = found.length == 0 ? MOST_IDLE : gains ? 0 : idle + 1;
        if (idle < MOST_IDLE || ps_is_accurate(run, &run->current))
            continue;
        ps_follow_current(&newton->jacobian);
        if (doubted || !newton->jacobian.differences.run ||
            !ps_choose_steps(&newton->jacobian.differences))
            return plain ? PS_AT_LEAST_SQUARES : PS_STOPPED_FALLING;
        doubted = true, idle = 0;
    }
    return ps_outcome(run);
}
