/* Proximal steps solve F = 0 by the least change of x (Mehrotra and Ye 1993). Where the solution is
 * not unique, that keeps the inequalities which the interior point meets strictly. */
#include "methods/lcp/interior_point/crossover.h"

#include "kernels/vector.h"

enum { MOST_GUESSES = 4, PROXIMAL_STEPS = 3 };
static const double PROXIMAL_SHIFT = 1e-9;

double ps_propose(ps_run *run, const ps_lcp *lcp, const double *x) {
    ps_evaluate_scaled(run, lcp, x);
    double residual = run->trial.residual;
    if (residual < run->spare.residual || isnan(run->spare.residual))
        ps_swap_points(&run->trial, &run->spare);
    return residual;
}

/* Pins the variables outside the box, and frees those whose F has the wrong sign. */
static intptr_t correct_pins(ps_shifted *system, double *x, const double *f) {
    const ps_lcp *lcp = system->lcp;
    intptr_t changes = 0;
    for (intptr_t i = 0; i < lcp->n; i++) {
        double slack = 0.5 * system->run->accuracy * lcp->row_scale[i];
        double inside = ps_clip(x[i], lcp->lower[i], lcp->upper[i]);
        bool pushed =
            (f[i] < -slack && x[i] < lcp->upper[i]) || (f[i] > slack && x[i] > lcp->lower[i]);
        double d = inside != x[i] ? PS_PINNED : pushed ? 0 : system->d[i];
        changes += d != system->d[i];
        system->d[i] = d;
        x[i] = inside;
    }
    return changes;
}

void ps_cross_over(ps_shifted *system, double *x) {
    ps_run *run = system->run;
    const ps_lcp *lcp = system->lcp;
    double *f = ps_doubles(run, (double)lcp->n);
    intptr_t most_changes = 10 + lcp->n / 20;
    system->shift = PROXIMAL_SHIFT;
    for (int guess = 0; guess < MOST_GUESSES && ps_factor_shifted(system); guess++) {
        for (int i = 0; i <= PROXIMAL_STEPS; i++) {
            ps_product(run->team, &lcp->m.matrix, x, lcp->q, f);
            if (i == PROXIMAL_STEPS || !ps_solve_shifted(system, INFINITY, f))
                break;
            ps_combine(run->team, lcp->n, x, 1, x, -1, f);
        }
        double residual = ps_propose(run, lcp, x);
        intptr_t changes = correct_pins(system, x, f);
        if (!(residual > run->accuracy) || changes == 0 || changes >= most_changes)
            break;
        most_changes = changes;
    }
    ps_free(run->context, f);
}
