/* A backtracking search along the projected path (Dennis and Schnabel 1983, A6.3.1), against a
 * reference that may lie above the current merit (Grippo, Lampariello and Lucidi 1986).
 *
 * A long direction, such as a flat F gives, is not tried in full at once: that would pass the root
 * near the start, or overflow the user's function. The step grows while F stays nearly linear. */
#include <float.h>

#include "kernels/vector.h"
#include "methods/newton/state.h"

static const double SUFFICIENT = 1e-4;
static const double TRUSTED_MULTIPLE = 2; /* of the largest unknown, or of 1 */
static const double CAUTIOUS_SHARE = 0.02;
static const double NEARLY_LINEAR = 0.15, LARGEST_GROWTH = 1e6;
enum { MOST_EXTENSIONS = 3, MOST_UNDEFINED = 30 };

double ps_trusted_length(const ps_run *run) {
    return TRUSTED_MULTIPLE * fmax(ps_largest(run, run->current.x), 1);
}

bool ps_is_negligible(const ps_newton *newton) {
    const ps_run *run = newton->run;
    return ps_largest(run, newton->direction) <= 64 * DBL_EPSILON * ps_largest(run, run->current.x);
}

/* How far F at the trial is from its linear model, relative to the change. Rounding is excused. */
static double nonlinearity(ps_newton *newton) {
    ps_run *run = newton->run;
    if (!run->problem->function)
        return 0;
    double *change = newton->row_work;
    ps_combine(run->team, run->n, newton->work, 1, run->trial.x, -1, run->current.x);
    if ((newton->jacobian.matrix.format == PS_OPERATOR && run->problem->project) ||
        !ps_multiply(run, &newton->jacobian.matrix, false, newton->work, change))
        return INFINITY;
    for (intptr_t i = 0; newton->scaled && i < run->rows; i++)
        change[i] *= newton->weights[i];
    double size = ps_norm(run->team, run->rows, change);
    for (intptr_t i = 0; i < run->rows; i++) {
        double weight = newton->scaled ? newton->weights[i] : 1, f = run->current.f[i];
        double error = fabs(weight * (run->trial.f[i] - f) - change[i]);
        change[i] = fmax(error - 1e-15 * fabs(weight * f), 0);
    }
    return ps_norm(run->team, run->rows, change) / size;
}

ps_found ps_try_length(ps_newton *newton, double length) {
    ps_secant secant = ps_try(newton->run, (ps_step){newton->direction, length});
    return (ps_found){length, ps_merit(newton, &newton->run->trial), secant.step_squares};
}

static ps_found extend(ps_newton *newton, ps_found found, ps_search search) {
    ps_run *run = newton->run;
    for (int k = 0; k < MOST_EXTENSIONS && found.length < 1 && !isnan(found.merit); k++) {
        double error = nonlinearity(newton);
        if (!(error < NEARLY_LINEAR) || ps_is_accurate(run, &run->trial))
            break;
        ps_swap_points(&run->trial, &run->spare);
        double growth = fmin(3 * NEARLY_LINEAR / error, LARGEST_GROWTH);
        ps_found longer = ps_try_length(newton, fmin(growth * found.length, 1));
        if (!(longer.merit <= fmax(found.merit, search.excused))) {
            ps_swap_points(&run->trial, &run->spare);
            break;
        }
        found = longer;
    }
    return found;
}

double ps_first_length(const ps_newton *newton) {
    ps_run *run = newton->run;
    double size = ps_largest(run, newton->direction);
    if (size <= 1 || !run->problem->function)
        return 1;
    double trusted = ps_trusted_length(run);
    return fmin((newton->cautious ? fmax(CAUTIOUS_SHARE * trusted, 1) : trusted) / size, 1);
}

ps_found ps_search_direction(ps_newton *newton, ps_search search) {
    ps_run *run = newton->run;
    ps_found found = extend(
        newton, ps_try_length(newton, search.unlimited ? 1 : ps_first_length(newton)), search);
    for (int trials = 1, undefined = 0; found.squares != 0 || found.merit < search.merit;) {
        double length = found.length;
        if (ps_is_accurate(run, &run->trial) ||
            found.merit < search.reference - SUFFICIENT * length * search.merit ||
            (length == 1 && found.merit < search.excused && nonlinearity(newton) < NEARLY_LINEAR))
            return found;
        if (isnan(found.merit) ? ++undefined > MOST_UNDEFINED : ++trials > search.trials)
            break;
        double ratio = found.merit / search.merit;
        double fitted = length / (ratio * ratio - 1 + 2 * length); /* minimises the parabola */
        double shrink = isnan(ratio) ? (undefined > 4 ? 0.1 : 0.5) : fmin(fmax(fitted, 0.2), 0.5);
        found = ps_try_length(newton, shrink * length);
    }
    return (ps_found){0};
}
