/* `broyden` for m inequalities F(x) <= 0 in n unknowns.
 *
 * max(F, 0) has no inverse to update where m is not n, and its kinks spoil a secant. So an m-by-n B
 * follows the smooth F by Broyden's formula, from differences, and the direction solves
 *     minimise |d|^2 + |max(F + B d, 0) / row norms|^2 / softness
 * by Hildreth's (1957) sweeps over the rows: nearly the shortest step into the linearised set, and
 * a least-squares step where that is empty. The search is N-BLM's, on |max(F, 0)|.
 */
#include <string.h>

#include "kernels/vector.h"
#include "methods/derivative_free/broyden.h"
#include "search/nonmonotone.h"

enum { MOST_SWEEPS = 200, MOST_IDLE_ITERATIONS = 5 };
static const double SOFTNESS = 1e-3, SWEEP_ACCURACY = 1e-4;

typedef struct {
    ps_matrix matrix;
    double *entries, *direction;
    double *multipliers, *row_squares; /* m long */
} model;

static void take_differences(ps_run *run, model *state) {
    intptr_t n = run->n;
    double *x = state->direction, *f = state->multipliers;
    memcpy(x, run->current.x, (size_t)n * sizeof *x);
    for (intptr_t j = 0; j < n; j++) {
        double origin = x[j];
        bool finite = false;
        for (int sign = 1; sign >= -1 && !finite; sign -= 2) {
            x[j] = origin + sign * PS_PROBE * fmax(1, fabs(origin));
            finite = ps_call(run, x, f);
        }
        for (intptr_t i = 0; i < run->rows; i++)
            state->entries[i * n + j] = finite ? (f[i] - run->current.f[i]) / (x[j] - origin) : 0;
        x[j] = origin;
    }
}

static void find_direction(ps_run *run, model *state) {
    intptr_t n = run->n;
    double *d = state->direction, *multipliers = state->multipliers;
    memset(d, 0, (size_t)n * sizeof *d);
    for (intptr_t i = 0; i < run->rows; i++) {
        multipliers[i] = 0;
        state->row_squares[i] =
            ps_dot(run->team, n, state->entries + i * n, state->entries + i * n);
    }
    double first_change = 0;
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        double change = 0;
        for (intptr_t i = 0; i < run->rows; i++) {
            const double *row = state->entries + i * n;
            double squares = state->row_squares[i];
            if (!(squares > 0))
                continue;
            double excess = (run->current.f[i] + ps_dot(run->team, n, row, d)) / squares;
            double move =
                fmax(-multipliers[i], (excess - SOFTNESS * multipliers[i]) / (1 + SOFTNESS));
            if (move == 0)
                continue;
            multipliers[i] += move;
            ps_combine(run->team, n, d, 1, d, -move, row);
            change += move * move * squares;
        }
        first_change = fmax(first_change, change);
        if (!(change > SWEEP_ACCURACY * SWEEP_ACCURACY * first_change))
            break;
        ps_poll(run->context);
    }
}

/* B += (y - B s) s' / s's */
static void update(ps_run *run, model *state) {
    intptr_t n = run->n;
    double *s = state->direction, *predicted = state->multipliers;
    ps_combine(run->team, n, s, 1, run->trial.x, -1, run->current.x);
    ps_product(run->team, &state->matrix, s, run->current.f, predicted);
    double squares = ps_dot(run->team, n, s, s);
    for (intptr_t i = 0; i < run->rows; i++) {
        double *row = state->entries + i * n;
        ps_combine(run->team, n, row, 1, row, (run->trial.f[i] - predicted[i]) / squares, s);
    }
}

static ps_probe probe(ps_run *run, void *direction, double lambda) {
    ps_secant secant = ps_try(run, (ps_step){.direction = direction, .length = lambda});
    return (ps_probe){run->trial.merit, secant.step_squares, ps_is_accurate(run, &run->trial)};
}

ps_reason ps_broyden_inequalities(ps_run *run) {
    double n = (double)run->n, rows = (double)run->rows;
    double *entries = ps_doubles(run, rows * n);
    model state = {{PS_DENSE, run->rows, run->n, entries},
                   entries,
                   ps_doubles(run, n),
                   ps_doubles(run, rows),
                   ps_doubles(run, rows)};
    ps_nonmonotone search = ps_start_nonmonotone(run, run->current.merit);
    double halved = run->current.merit / 2;
    for (int idle = MOST_IDLE_ITERATIONS; ps_running(run);) {
        bool fresh = idle >= MOST_IDLE_ITERATIONS;
        if (fresh) {
            take_differences(run, &state);
            idle = 0;
        }
        find_direction(run, &state);
        double lambda =
            ps_nonmonotone_search(run, &search, run->current.merit, probe, state.direction);
        if (lambda == 0 && fresh)
            return PS_SEARCH_FAILED;
        if (lambda == 0) {
            idle = MOST_IDLE_ITERATIONS;
            continue;
        }
        update(run, &state);
        ps_advance(run, lambda);
        idle = run->current.merit <= halved ? 0 : idle + 1;
        halved = idle ? halved : run->current.merit / 2;
    }
    return ps_outcome(run);
}
