#include "kernels/vector.h"
#include "methods/newton/state.h"

/* A row of Phi that depends this little on F only moves its unknown to the bound. */
static const double NEGLIGIBLE = 1e-14;

static bool solve(ps_newton *newton, const double *shift) {
    return ps_factor_step(newton, shift, PS_GENERAL) && ps_solve_step(newton, newton->direction);
}

bool ps_newton_direction(ps_newton *newton, double regularisation) {
    ps_run *run = newton->run;
    if (!ps_is_complementarity(run) && newton->proximal == 0 && regularisation == 0) {
        ps_combine(run->team, run->n, newton->direction, -1, run->current.f, 0, NULL);
        return solve(newton, NULL);
    }
    ps_linearise(newton);
    for (intptr_t i = 0; i < run->n; i++) {
        double by_x = newton->by_x[i], by_g = newton->by_g[i];
        double unit = newton->units[i], weight = newton->weights[i];
        double shift = (by_x / by_g + newton->proximal + regularisation) / unit / weight;
        bool held = by_g <= NEGLIGIBLE * by_x || !isfinite(shift);
        newton->shift[i] = held ? INFINITY : shift;
        newton->direction[i] = -newton->phi[i] * (held ? unit / by_x : 1 / (by_g * weight));
    }
    return solve(newton, newton->shift);
}

bool ps_active_set_direction(ps_newton *newton, uint64_t *signature) {
    ps_run *run = newton->run;
    *signature = 0xcbf29ce484222325; /* the FNV-1a hash */
    for (intptr_t i = 0; i < run->n; i++) {
        double x = run->current.x[i], lower = ps_lower(run, i), upper = ps_upper(run, i);
        double unit = newton->units[i], weight = newton->weights[i];
        double g = ps_weighted_value(newton, &run->current, i);
        unsigned side = lower == upper || unit * g > x - lower ? 1 : unit * g < x - upper ? 2 : 0;
        newton->shift[i] = side ? INFINITY : newton->proximal / unit / weight;
        newton->direction[i] = side ? (side == 1 ? lower : upper) - x : -g / weight;
        *signature = (*signature ^ side) * 0x100000001b3;
    }
    return solve(newton, newton->shift);
}
