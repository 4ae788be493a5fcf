#include "search/approximate_norm.h"

static void swap_vectors(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

/* Exchanges the trial and the spare. On a box the trial keeps its x, which can be rebuilt; that
 * saves a vector. */
static void exchange_trials(ps_run *run) {
    ps_swap_points(&run->trial, &run->spare);
    if (!run->problem->project)
        swap_vectors(&run->trial.x, &run->spare.x);
}

ps_accepted ps_pand_search(ps_run *run, ps_norm_search search, ps_step step) {
    const ps_point *trial = &run->trial;
    double norm = run->current.norm, lambda = 1;
    bool blocked = false;
    for (int reductions = 0; reductions < search.most_reductions; reductions++) {
        double decreased = (1 - search.alpha * (1 + lambda)) * norm;        /* (14) */
        double tolerated = (1 + search.eta - search.alpha * lambda) * norm; /* (15) */
        ps_step forward = step, backward = step;
        forward.length *= lambda;
        backward.length *= -lambda;

        ps_secant plus = ps_try(run, forward);
        blocked |= reductions == 0 && plus.step_squares == 0;
        if (trial->norm <= decreased || ps_is_accurate(run, trial))
            return (ps_accepted){lambda, plus, blocked};
        bool plus_tolerated = plus.step_squares > 0 && trial->norm <= tolerated;
        if (plus_tolerated)
            exchange_trials(run);

        ps_secant minus = ps_try(run, backward);
        if (trial->norm <= decreased || ps_is_accurate(run, trial))
            return (ps_accepted){lambda, minus, blocked};
        if (plus_tolerated) {
            exchange_trials(run);
            if (!run->problem->project)
                ps_replace(run, forward);
            return (ps_accepted){lambda, plus, blocked};
        }
        if (minus.step_squares > 0 && trial->norm <= tolerated)
            return (ps_accepted){lambda, minus, blocked};
        lambda *= search.sigma;
    }
    return (ps_accepted){.blocked = blocked};
}

ps_accepted ps_psane_search(ps_run *run, ps_norm_search search, double beta) {
    double norm = run->current.norm, lambda = 1;
    for (int reductions = 0; reductions < search.most_reductions; reductions++) {
        /* (8) and (9), divided by |F|^2, which may overflow. */
        double allowed =
            1 + search.eta * pow(1 / norm, 2) - search.alpha * lambda * lambda * (beta * beta);
        for (int sign = -1; sign <= 1; sign += 2) {
            ps_secant secant = ps_try(run, (ps_step){NULL, sign * beta, lambda, true});
            double ratio = run->trial.norm / norm;
            if (ratio * ratio <= allowed || ps_is_accurate(run, &run->trial))
                return (ps_accepted){lambda, secant, false};
        }
        lambda *= search.sigma;
    }
    return (ps_accepted){0};
}
