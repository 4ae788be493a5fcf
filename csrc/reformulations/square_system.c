/* Under `published`, the smooth systems of Tang, Zhou and Sun (2022), section 4:
 *     NCP (4.2)            z = (x, s)      H = (s - F(x), phi_p(x, s)^2 / 2)
 *     weighted LCP (4.5)   z = (x, s, y)   H = (P x + Q s + R y - d, phi^w(x, s)^2 / 2)
 *     inequalities (4.8)   z = x           H = F^3 + |F|^3
 * with phi_p = |(x, s)|_p - x - s and phi^w = sqrt(x^2 + s^2 + 2 w) - x - s. Their Jacobians are
 * singular at the solution, where a secant method then crawls. So the defaults are
 *     complementarity      H = F(P z) + z - P z, Robinson's (1992) normal map, with x = P z
 *     weighted LCP         as above, with phi^w not squared
 *     inequalities         H = max(F, 0)
 */
#include "reformulations/square_system.h"

#include <string.h>

#include "core/gate.h"
#include "kernels/phi/phi.h"
#include "kernels/vector.h"

const ps_parameter PS_NORM_EXPONENT = {"p", PS_REAL, 2, 2, "(1, inf)"};

static void normal_map(const ps_system *system, const ps_run *run, const double *z, const double *f,
                       double *h) {
    for (intptr_t i = 0; i < system->size; i++) {
        double lower = ps_lower(run, i), upper = ps_upper(run, i);
        h[i] = f[i] + (z[i] < lower ? z[i] - lower : z[i] > upper ? z[i] - upper : 0);
    }
}

static void squared_ncp(const ps_system *system, const ps_run *run, const double *z,
                        const double *f, double *h) {
    double p = system->exponent;
    for (intptr_t i = 0, n = run->n; i < n; i++) {
        double x = z[i], s = z[n + i];
        double phi = pow(pow(fabs(x), p) + pow(fabs(s), p), 1 / p) - (x + s);
        h[i] = s - f[i];
        h[n + i] = phi * phi / 2;
    }
}

static void weighted_lcp(const ps_system *system, const ps_run *run, const double *z,
                         const double *f, double *h) {
    intptr_t pairs = run->problem->pairs, linear = system->size - pairs;
    memcpy(h, f, (size_t)linear * sizeof *h);
    for (intptr_t i = 0; i < pairs; i++) {
        double phi = ps_weighted_at(z[i], z[pairs + i], run->problem->weights[i]).value;
        h[linear + i] = run->published ? phi * phi / 2 : phi;
    }
}

static void violation(const ps_system *system, const ps_run *run, const double *z, const double *f,
                      double *h) {
    (void)z;
    for (intptr_t i = 0; i < system->size; i++)
        h[i] = f[i] < 0 ? 0 : run->published ? 2 * f[i] * f[i] * f[i] : f[i];
}

static void set_value(ps_run *run, ps_system *system, ps_point *point, const double *f) {
    system->restate(system, run, point->x, f, point->f);
    double merit = ps_norm(run->team, system->size, point->f);
    point->merit = isfinite(merit) ? merit : NAN;
}

/* The z that stands for the run's current point. */
static void lift(const ps_run *run, const ps_system *system, double *z) {
    const double *x = run->current.x, *f = run->current.f;
    memcpy(z, x, (size_t)run->n * sizeof *z);
    if (system->restate == squared_ncp)
        memcpy(z + run->n, f, (size_t)run->n * sizeof *z);
    for (intptr_t i = 0; system->restate == normal_map && i < run->n; i++)
        if ((x[i] == ps_lower(run, i) && f[i] > 0) || (x[i] == ps_upper(run, i) && f[i] < 0))
            z[i] -= f[i];
}

ps_system ps_natural_system(ps_run *run) {
    return (ps_system){run->n, &run->current, &run->trial, run->box, .trial_is_shown = true};
}

ps_system *ps_make_system(ps_run *run) {
    ps_system *system = ps_allocate(run->context, 1, sizeof *system);
    *system = ps_natural_system(run);
    if (run->problem_class == PS_CLASS_WEIGHTED_LCP) {
        system->restate = weighted_lcp;
        system->leaves_bounds = true;
    } else if (run->box.kind == PS_INEQUALITIES) {
        system->restate = violation;
    } else if (run->box.kind == PS_EQUATIONS) {
        return system;
    } else if (run->published) {
        system->restate = squared_ncp;
        system->leaves_bounds = true;
        system->size = 2 * run->n;
        system->exponent = ps_number(run, &PS_NORM_EXPONENT);
    } else {
        system->restate = normal_map;
    }
    for (int i = 0; i < 2; i++) {
        system->own[i].x = ps_doubles(run, (double)system->size);
        system->own[i].f = ps_doubles(run, (double)system->size);
    }
    if (system->leaves_bounds)
        system->outside_f = ps_doubles(run, (double)run->outputs);
    system->box = (ps_box){PS_EQUATIONS, {.all = -INFINITY}, {.all = INFINITY}};
    system->current = &system->own[0];
    system->trial = &system->own[1];
    lift(run, system, system->current->x);
    set_value(run, system, system->current, run->current.f);
    ps_start_merit(run, system->current->merit);
    return system;
}

bool ps_evaluate_system(ps_run *run, ps_system *system) {
    ps_point *trial = system->trial;
    system->trial_is_shown = !system->leaves_bounds || ps_within_bounds(run, trial->x);
    trial->merit = NAN;
    if (system->trial_is_shown ? ps_evaluate_at(run, trial->x)
                               : ps_call(run, trial->x, system->outside_f))
        set_value(run, system, trial, system->trial_is_shown ? run->trial.f : system->outside_f);
    return !isnan(trial->merit);
}

double ps_try_system(ps_run *run, ps_system *system, const double *direction, double length) {
    if (!system->restate)
        return ps_try(run, (ps_step){.direction = direction, .length = length}).step_squares;
    ps_combine(run->team, system->size, system->trial->x, 1, system->current->x, length, direction);
    ps_evaluate_system(run, system);
    return length * length * ps_dot(run->team, system->size, direction, direction);
}

bool ps_system_solves(const ps_run *run, const ps_system *system) {
    return system->trial_is_shown && ps_is_accurate(run, &run->trial);
}

void ps_advance_system(ps_run *run, ps_system *system, double length) {
    if (system->restate) {
        if (!system->trial_is_shown)
            ps_evaluate_at(run, system->trial->x);
        run->trial.merit = system->trial->merit;
        ps_swap_points(system->current, system->trial);
    }
    ps_advance(run, length);
}
