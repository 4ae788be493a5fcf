/* Proximal perturbation (Billups and Ferris 1997): solve, roughly, the problem with
 * G + proximal (x - centre) in place of G, move the centre there, and repeat with a smaller term.
 *
 * A large term makes the problem strongly monotone and so easy. The centres follow the flow
 * x' = -G, as in pseudo-transient continuation, which climbs out of local minima of the residual.
 */
#include <string.h>

#include "methods/proximal/proximal.h"

enum { MOST_INNER_STEPS = 4, SEARCH_TRIALS = 3, MOST_FAILURES = 12 };
static const double FIRST_TERM = 1, ROUGHLY = 0.3, LARGEST_TERM = 1e12;

/* Returns the Newton steps that the perturbed problem took, or 0 if they failed. */
static int solve_roughly(ps_newton *newton, bool *fresh) {
    ps_run *run = newton->run;
    memcpy(newton->centre, run->current.x, (size_t)run->n * sizeof *newton->centre);
    double merit = ps_merit(newton, &run->current), enough = ROUGHLY * merit;
    for (int step = 1; step <= MOST_INNER_STEPS && ps_running(run); step++) {
        if (!*fresh)
            ps_evaluate_jacobian(&newton->jacobian);
        *fresh = true;
        if (!ps_newton_direction(newton, 0))
            return 0;
        ps_found found = ps_search_direction(newton, (ps_search){merit, merit, SEARCH_TRIALS});
        if (found.length == 0)
            return 0;
        ps_advance(run, found.length);
        *fresh = false;
        merit = found.merit;
        if (merit <= enough)
            return step;
    }
    return 0;
}

ps_reason ps_iterate_proximal(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    ps_evaluate_jacobian(&newton->jacobian);
    ps_scale(newton, style.scaling);
    ps_orient_rows(newton, style.reversed);
    newton->proximal = FIRST_TERM;
    newton->forcing = 0.1 * ROUGHLY;
    bool fresh = true;
    for (int failures = 0; ps_running(run);) {
        int steps = solve_roughly(newton, &fresh);
        failures = steps ? 0 : failures + 1;
        newton->proximal *= steps == 0 ? 5 : steps == 1 ? 0.4 : 0.9;
        if (failures > MOST_FAILURES || newton->proximal > LARGEST_TERM)
            return PS_SUBPROBLEM_FAILED;
    }
    return ps_outcome(run);
}
