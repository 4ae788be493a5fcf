/* Broyden's (1965) method on the corrections e = -J^-1 F, with the factors of an earlier Jacobian.
 * Its inverse is the product of the updates I + u s', one for each step s. A step must shorten the
 * correction, as in damping.c, and the run ends where new factors would finish sooner. */
#include "kernels/vector.h"
#include "methods/newton/state.h"

enum {
    MOST_STEPS = 30,
};
enum { SMALL_DENSE = 200, SMALL_SPARSE = 50 }; /* where a given Jacobian is cheap to renew */
static const double STORED_DOUBLES = 2e7, FEWEST_STEPS = 4;
static const double GIVEN_COST = 4;    /* of the user's Jacobian, in evaluations of F */
static const double SOLVES_SERVED = 3; /* by factors in a workspace, which share their cost */
static const double COLD_STEPS = 2, WARM_STEPS = 1; /* that new factors take for each digit */
static const double MOST_DIGITS = 8, SLOWEST_RATIO = 0.8, MOST_LEAD = 3, MOST_GROWTH = 2;

/* What new factors cost, in steps with the old ones. */
static double renewal_cost(const ps_newton *newton) {
    const ps_jacobian *jacobian = &newton->jacobian;
    bool given = jacobian->source == PS_GIVEN_JACOBIAN;
    bool sparse = jacobian->matrix.format == PS_SPARSE;
    if (given && !newton->lessons && newton->run->n < (sparse ? SMALL_SPARSE : SMALL_DENSE))
        return 0;
    double factors = newton->tridiagonal ? 0 : ps_factor_cost(newton->solver);
    double cost = given ? GIVEN_COST + factors : fmax((double)jacobian->calls, factors);
    return newton->lessons ? cost / SOLVES_SERVED : cost;
}

/* The slowest contraction that reaches the tolerance as soon as new factors would, and within the
 * user's limit on iterations. */
static double worthwhile_ratio(const ps_newton *newton, double cost) {
    const ps_run *run = newton->run;
    double digits = fmin(log10(run->current.residual / run->accuracy), MOST_DIGITS);
    double steps = cost + digits * (newton->lessons ? WARM_STEPS : COLD_STEPS);
    if (run->settings->max_iter >= 0 && run->settings->max_nfev < 0)
        steps = fmin(steps, (double)(run->settings->max_iter - run->nit) / 2);
    return fmin(pow(10, -digits / steps), SLOWEST_RATIO);
}

/* Adds the update of step k, and makes the next direction. */
static void update(ps_newton *newton, double *pairs, int k) {
    ps_team *team = newton->run->team;
    intptr_t n = newton->run->n;
    double *z = newton->correction, *s = pairs, *u = pairs + n;
    for (int j = 0; j < k; j++, s += 2 * n, u += 2 * n)
        ps_combine(team, n, z, 1, z, ps_dot(team, n, s, z), u);
    ps_combine(team, n, u, 1, newton->direction, -1, z); /* the step that the old inverse expects */
    double product = ps_dot(team, n, s, u);
    ps_combine(team, n, u, 1 / product, s, -1 / product, u);
    ps_combine(team, n, newton->direction, 1, z, ps_dot(team, n, s, z), u);
}

/* With a bound in play, the correction can vanish at a point that is no solution. */
static bool gains(ps_newton *newton, double *level) {
    const ps_run *run = newton->run;
    if (ps_is_complementarity(run) && !(run->trial.norm < run->current.norm))
        return false;
    double before = *level;
    *level = ps_correct(newton, &run->trial);
    return *level < before;
}

void ps_secant_steps(ps_newton *newton, ps_found found) {
    ps_run *run = newton->run;
    intptr_t n = run->n;
    double cost = renewal_cost(newton);
    if (cost == 0 || newton->tridiagonal) {
        ps_advance(run, 1);
        if (cost > 0)
            ps_diagonal_secant_steps(newton, found.squares);
        return;
    }
    int most = (int)fmin(fmax(STORED_DOUBLES / 2 / (double)n, FEWEST_STEPS), MOST_STEPS);
    double *pairs = ps_reserve(run->context, &newton->steps, 2 * most * (double)n, sizeof *pairs);
    bool solved = ps_is_accurate(run, &run->trial);
    double level = solved ? NAN : ps_length_of(newton, newton->correction);
    double previous = ps_length_of(newton, newton->direction), allowed = INFINITY;
    for (int k = 0;; k++) {
        if (k < most)
            ps_combine(run->team, n, pairs + 2 * k * n, 1, run->trial.x, -1, run->current.x);
        ps_advance(run, 1);
        if (k == most || ps_is_accurate(run, &run->current))
            return;
        if (solved) /* and the verdict has asked for more */
            level = ps_correct(newton, &run->current);
        ps_note_distance(newton, level);
        /* The steps are uneven, so one may draw on the lead of those before. */
        allowed = worthwhile_ratio(newton, cost) * fmin(allowed, MOST_LEAD * previous);
        if (!(level < allowed) || !ps_running(run))
            return;
        update(newton, pairs, k);
        if (!(ps_length_of(newton, newton->direction) < MOST_GROWTH * previous))
            return;
        ps_try(run, (ps_step){newton->direction, 1});
        previous = level;
        solved = ps_is_accurate(run, &run->trial);
        if (!solved && !gains(newton, &level))
            return;
    }
}
