/* Broyden's (1965) method, started from the factors of a Jacobian. With full steps its inverse is a
 * product that needs only the steps themselves (Kelley 1995, section 7.3). */
#include "kernels/vector.h"
#include "methods/newton/state.h"

enum { MOST_STEPS = 20, SMALLEST_REUSING_GIVEN = 200 };
static const double STORED_DOUBLES = 2e7, FEWEST_STEPS = 4;
static const double GIVEN_COST = 4; /* of the user's Jacobian, in evaluations of F */

/* The slowest fall of the merit, for each step, that still beats a new Jacobian. */
static double worthwhile_ratio(const ps_newton *newton) {
    const ps_jacobian *jacobian = &newton->jacobian;
    bool given = jacobian->source == PS_GIVEN_JACOBIAN;
    if (newton->iterative || (given && newton->run->n < SMALLEST_REUSING_GIVEN))
        return 0;
    double cost = given ? GIVEN_COST + ps_factor_cost(newton->solver) : (double)jacobian->calls;
    return fmin(pow(0.05, 1 / (1 + cost)), 0.8); /* if Newton's step gains a factor of 20 */
}

void ps_secant_steps(ps_newton *newton, double first_squares) {
    ps_run *run = newton->run;
    ps_team *team = run->team;
    intptr_t n = run->n;
    double worthwhile = worthwhile_ratio(newton);
    if (worthwhile == 0 || ps_solves(run, &run->current))
        return;
    if (newton->tridiagonal) {
        ps_diagonal_secant_steps(newton, first_squares);
        return;
    }
    int most = (int)fmin(fmax(STORED_DOUBLES / (double)n, FEWEST_STEPS), MOST_STEPS);
    double *storage = ps_reserve(run->context, &newton->steps, most * (double)n, sizeof *storage);
    double *steps[MOST_STEPS + 1] = {newton->direction}, squares[MOST_STEPS + 1];
    double merit = ps_merit(newton, &run->current), taken = first_squares;
    bool bounded = run->problem_class != PS_CLASS_EQUATIONS;
    squares[0] = ps_dot(team, n, steps[0], steps[0]);
    for (int k = 0; k < most && ps_running(run); k++) {
        if (bounded && !(taken > 0.99 * squares[k]))
            return;
        double *z = steps[k + 1] = storage + k * n;
        ps_combine(team, n, z, -1, run->current.f, 0, NULL);
        if (!ps_solve_step(newton, z))
            return;
        for (int j = 0; j < k; j++)
            ps_combine(team, n, z, 1, z, ps_dot(team, n, steps[j], z) / squares[j], steps[j + 1]);
        ps_combine(team, n, z, 1 / (1 - ps_dot(team, n, steps[k], z) / squares[k]), z, 0, NULL);
        squares[k + 1] = ps_dot(team, n, z, z);
        if (!(squares[k + 1] < 4 * squares[k]))
            return;
        taken = ps_try(run, (ps_step){z, 1}).step_squares;
        double next = ps_merit(newton, &run->trial), ratio = next / merit;
        if (!(ratio < 1) && !ps_solves(run, &run->trial))
            return;
        ps_advance(run, 1);
        merit = next;
        if (ratio > worthwhile)
            return;
    }
}
