/* One Newton step on square equations: a direction by the cheapest linear solver that suits, and
 * its length from damping.c. */
#include "kernels/vector.h"
#include "methods/newton/state.h"

enum { UNDAMPED_TRIALS = 25 };
static const double EXPONENT_ERROR = 0.05, LONG_EXPONENT_ERROR = 0.3; /* of the merit's logarithm */

/* Where an exponential dominates, a step of length t divides the merit by e^t, and full steps take
 * one factorisation for each power of e. */
static bool falls_exponentially(ps_found found, double merit) {
    double error = log(found.merit) - log(merit) + found.length;
    return found.length == 1 ? fabs(error) < EXPONENT_ERROR : error < LONG_EXPONENT_ERROR;
}

static ps_found lengthen(ps_newton *newton, ps_found found, double merit) {
    ps_run *run = newton->run;
    while (!ps_is_accurate(run, &run->trial)) {
        ps_swap_points(&run->trial, &run->spare);
        ps_found longer = ps_try_length(newton, 2 * found.length);
        if (!(longer.merit < found.merit && falls_exponentially(longer, merit))) {
            ps_swap_points(&run->trial, &run->spare);
            break;
        }
        found = longer;
    }
    return found;
}

/* At the edge of a convex set the projection bends products by differences, and the direction may
 * be useless. */
static ps_found along_residual(ps_newton *newton, double merit) {
    ps_run *run = newton->run;
    if (!run->problem->project || newton->jacobian.source != PS_PRODUCTS)
        return (ps_found){0};
    ps_combine(run->team, run->n, newton->direction, -1, run->current.f, 0, NULL);
    return ps_damp(newton, merit, 0);
}

ps_found ps_equations_step(ps_newton *newton, ps_course *course, double merit, bool undamped) {
    bool multilevel = ps_multilevel_direction(newton);
    if (!multilevel && !ps_newton_direction(newton, 0))
        return (ps_found){0};
    newton->has_factors = !multilevel && !undamped && !newton->tridiagonal && !newton->iterative &&
                          !newton->postponed;
    double distance = ps_length_of(newton, newton->direction);
    ps_note_distance(newton, distance);

    /* Short steps are fine while the directions shrink. If they grow, J is turning singular. */
    bool grew = distance > course->distance && !newton->iterative;
    course->distance = distance;
    course->negligible = ps_is_negligible(newton);
    double shortest = course->negligible ? 1 : grew ? PS_SHORT_STEP : 0;
    ps_search full = {merit, course->ceiling, UNDAMPED_TRIALS, true};
    ps_found found =
        undamped ? ps_search_direction(newton, full) : ps_damp(newton, merit, shortest);
    if (found.length < shortest && !undamped && !ps_is_accurate(newton->run, &newton->run->trial))
        found.length = 0;
    if (found.length == 0 && !course->negligible)
        found = along_residual(newton, merit);

    /* Only a full step leaves no error in the linear rows for a longer one to magnify. What that
     * one pulls back too far must not leap up the exponential again, or the steps would cycle. */
    bool exponential = found.length == 1 && falls_exponentially(found, merit);
    if (exponential && course->exponential)
        found = lengthen(newton, found, merit);
    if (found.length > 1)
        course->ceiling = merit;
    course->exponential = exponential && found.length == 1;
    return found;
}
