/* The length of a Newton step d on equations.
 *
 * A trial y is judged by the natural monotonicity test of Deuflhard (2004): the correction
 * e = -J^-1 F(y), from the factors that gave d, must be shorter than d. That ignores the scale of
 * the rows, and sees the smooth errors of a discretised problem, which a residual hardly shows.
 *
 * Departures, since a trial costs far less than new factors:
 * - a trial that fails is first bent back to the Newton path, by adding e - (1 - length) d;
 * - the length is bracketed within a factor of 2, as no model predicts an exponential's wall;
 * - the Newton path may end at a singular Jacobian, which a step that only lowers the residual can
 *   pass. Where the natural step is short, that one is taken if it is much longer. It also serves
 *   where there are no factors.
 */
#include <string.h>

#include "kernels/vector.h"
#include "methods/newton/state.h"

enum { MOST_TRIALS = 30, LARGEST_CHEAP = 12 };
static const double NATURAL_DECREASE = 0.25, RESIDUAL_DECREASE = 1e-4; /* of the predicted one */
static const double BEST_NONLINEARITY = 0.5, LARGEST_GROWTH = 1e6, FARTHEST = 1e17;
static const double MOST_BENT = 3; /* the nonlinearity beyond which bending is in vain */
static const double SHORT_NATURAL_STEP = 0.125;
static const double WIDE_BRACKET =
    11; /* up to LARGEST_CHEAP, factors cost little more than trials */
static const double CLEAR_FALL = 0.5; /* of the residual; it spares a tridiagonal J its factors */

typedef struct {
    ps_newton *newton;
    bool natural;
    double level; /* of the current point */
} judge;

typedef struct {
    ps_found found;
    double ratio;        /* of the levels; NaN where F is not finite */
    double nonlinearity; /* the error of the linear model, over the change that it predicts */
} trial;

double ps_length_of(ps_newton *newton, const double *step) {
    ps_run *run = newton->run;
    for (intptr_t j = 0; newton->scaled && j < run->n; j++)
        newton->work[j] = step[j] / newton->units[j];
    return ps_norm(run->team, run->n, newton->scaled ? newton->work : step);
}

static void zero_held(const ps_newton *newton, double *step) {
    for (intptr_t j = 0; newton->added && j < newton->run->n; j++)
        step[j] = isinf(newton->added[j]) ? 0 : step[j];
}

double ps_correct(ps_newton *newton, const ps_point *point) {
    ps_run *run = newton->run;
    double *correction = newton->correction;
    if (isnan(point->residual))
        return NAN;
    ps_combine(run->team, run->n, correction, -1, point->f, 0, NULL);
    zero_held(newton, correction);
    if (!ps_solve_step(newton, correction))
        return NAN;
    zero_held(newton, correction);
    return ps_length_of(newton, correction);
}

/* Sets the ratio and the nonlinearity of run->trial, and leaves the model's error in `shift`. */
static trial weigh(const judge *j, ps_found found) {
    ps_newton *newton = j->newton;
    ps_run *run = newton->run;
    if (ps_is_accurate(run, &run->trial))
        return (trial){found};
    trial t = {found, (j->natural ? ps_correct(newton, &run->trial) : found.merit) / j->level};
    t.nonlinearity = t.ratio;
    if (found.length == 1 || !isfinite(t.ratio))
        return t;
    double *error = newton->shift;
    ps_combine(run->team, run->n, error, 1, j->natural ? newton->correction : run->trial.f,
               found.length - 1, j->natural ? newton->direction : run->current.f);
    for (intptr_t i = 0; !j->natural && newton->scaled && i < run->n; i++)
        error[i] *= newton->weights[i];
    double size = j->natural ? ps_length_of(newton, error) : ps_norm(run->team, run->n, error);
    t.nonlinearity = fmax(size / j->level - 1e-15, 0) / found.length;
    return t;
}

static bool passes(const judge *j, trial t) {
    const ps_run *run = j->newton->run;
    double decrease = t.found.length * (j->natural ? NATURAL_DECREASE : RESIDUAL_DECREASE);
    return t.ratio <= 1 - decrease || ps_is_accurate(run, &run->trial);
}

static trial bend(const judge *j, trial straight) {
    ps_newton *newton = j->newton;
    ps_run *run = newton->run;
    double length = straight.found.length;
    ps_combine(run->team, run->n, newton->shift, 1, newton->correction, 2 * length - 1,
               newton->direction);
    double squares = ps_try(run, (ps_step){newton->shift, 1}).step_squares;
    straight.found = (ps_found){length, ps_merit(newton, &run->trial), squares};
    straight.ratio = ps_correct(newton, &run->trial) / j->level;
    return straight;
}

/* From the trial `found`, up or down to the longest step that passes and is above `shortest`. */
static ps_found bracket(const judge *j, ps_found found, double shortest) {
    ps_newton *newton = j->newton;
    ps_run *run = newton->run;
    trial kept = {.ratio = INFINITY}; /* in run->spare */
    double first = found.length, too_long = INFINITY;
    double width = run->total_n <= LARGEST_CHEAP ? WIDE_BRACKET : 2;
    for (int k = 0; k < MOST_TRIALS; k++) {
        trial t = weigh(j, found);
        if (j->natural && !passes(j, t) && t.nonlinearity < MOST_BENT)
            t = bend(j, t);
        double length = found.length, best = BEST_NONLINEARITY / t.nonlinearity;
        if (passes(j, t) && t.ratio <= kept.ratio) {
            if (length == 1 || ps_is_accurate(run, &run->trial))
                return t.found;
            ps_swap_points(&run->trial, &run->spare);
            kept = t;
        } else if (found.squares == 0) {
            break;
        } else {
            too_long = length;
        }
        if (too_long <= width * kept.found.length || length > FARTHEST * first)
            break;
        if (isinf(too_long)) /* only the first length has held it back */
            length = fmin(length * fmin(fmax(best, 2), LARGEST_GROWTH), 1);
        else if (kept.found.length > 0)
            length = sqrt(kept.found.length * too_long);
        else
            length *= isnan(best) ? (k > 3 ? 0.1 : 0.5) : fmin(fmax(2 * best, 0.1), 0.5);
        if (kept.found.length == 0 && too_long <= shortest)
            break;
        found = ps_try_length(newton, kept.found.length > 0 ? length : fmax(length, shortest));
    }
    if (!(kept.ratio < 1))
        return (ps_found){0};
    ps_swap_points(&run->trial, &run->spare);
    return kept.found;
}

ps_found ps_damp(ps_newton *newton, double merit, double shortest) {
    ps_run *run = newton->run;
    judge by_residual = {newton, false, merit};
    double first = ps_first_length(newton);
    ps_found found = ps_try_length(newton, first);
    if (newton->tridiagonal && first == 1 && found.merit < CLEAR_FALL * merit)
        return found;
    if (newton->tridiagonal) {
        newton->tridiagonal = false;
        newton->has_factors = ps_factor_step(newton, NULL, PS_GENERAL);
    }
    if (!newton->has_factors)
        return bracket(&by_residual, found, shortest);
    judge naturally = {newton, true, ps_length_of(newton, newton->direction)};
    ps_found natural = bracket(&naturally, found, shortest);
    if (natural.length >= SHORT_NATURAL_STEP ||
        (natural.length > 0 && ps_is_accurate(run, &run->trial)))
        return natural;
    newton->has_factors = false;
    if (natural.length > 0)
        memcpy(newton->centre, run->trial.x, (size_t)run->n * sizeof *newton->centre);
    found = bracket(&by_residual, ps_try_length(newton, first), fmax(2 * natural.length, shortest));
    if (found.length > natural.length || natural.length == 0)
        return found;
    return ps_evaluate_at(run, newton->centre) ? natural : (ps_found){0};
}
