/* Follows a curve rho(z, t) = 0 from the start a, at t = 0, to the problem, at t = 1. It goes by
 * arc length (Allgower and Georg 1990), so t may turn back where the residual has a local minimum.
 * In the scaled terms of newton/state.h there are two curves:
 * - the probability-one homotopy of Chow, Mallet-Paret and Yorke (1978),
 *       rho = t (G(x) - (x - a)) + z - a,
 *   where x is z projected smoothly into the bounds, as in Billups and Watson (2002). It reaches a
 *   solution whenever G points outwards far from a;
 * - for equations, Newton's homotopy rho = G(x) - (1 - t) G(a), with x = z (Branin 1972).
 * Both return with PS_PATH_ENDED near t = 1: Newton's method should go on from there. */
#include <string.h>

#include "kernels/vector.h"
#include "methods/homotopy/homotopy.h"

enum { MOST_CORRECTIONS = 5, VECTORS = 8 };
static const double FIRST_STEP = 0.05, SHORTEST_STEP = 1e-7, FIRST_T = 1e-6;
static const double SMOOTHING = 0.1, NEAR_END = 1e-5, FARTHEST = 1e6;
static const double CLOSE = 0.01; /* to the curve, relative to the step */

/* Points of the curve have n + 1 entries: z / size, and then t. */
typedef struct {
    ps_newton *newton;
    bool is_newtons;
    intptr_t n;
    double size; /* which makes a change of z comparable with one of t */
    double *anchor, *point, *tangent, *next, *next_tangent, *correction;
    double *slope, *drift; /* of x by z and by t, at `next` */
} curve;

typedef struct {
    double value, by_gap, by_width;
} smooth_plus;

/* max(gap, 0), smoothed as by Chen and Harker, Kanzow and Smale. */
static smooth_plus plus(double gap, double width) {
    if (isinf(gap))
        return (smooth_plus){0};
    double root = hypot(gap, 2 * width);
    double value = gap > 0 ? (gap + root) / 2 : 2 * width * width / (root - gap);
    return (smooth_plus){value, value / root, 2 * width / root};
}

static bool evaluate_next(curve *c) {
    ps_run *run = c->newton->run;
    double rate = SMOOTHING * c->size / sqrt((double)c->n), width = rate * (1 - c->next[c->n]);
    double *x = c->newton->work;
    for (intptr_t i = 0; i < c->n; i++) {
        double unit = c->newton->units[i], z = c->next[i] * c->size;
        smooth_plus below = {0}, above = {0};
        if (!c->is_newtons) {
            below = plus(ps_lower(run, i) / unit - z, width);
            above = plus(z - ps_upper(run, i) / unit, width);
        }
        x[i] = unit * (z + below.value - above.value);
        c->slope[i] = fmax(1 - below.by_gap - above.by_gap, 1e-14);
        c->drift[i] = rate * (above.by_width - below.by_width);
    }
    if (!ps_evaluate_at(run, x))
        return false;
    ps_move(run);
    ps_follow_current(&c->newton->jacobian);
    return true;
}

/* Overwrites b with the change of z / size that changes rho by b. */
static bool solve(curve *c, double *b) {
    double t = c->is_newtons ? 1 : c->next[c->n];
    for (intptr_t i = 0; i < c->n; i++)
        b[i] /= t * c->newton->weights[i];
    if (!ps_solve_step(c->newton, b))
        return false;
    for (intptr_t i = 0; i < c->n; i++)
        b[i] /= c->newton->units[i] * c->slope[i] * c->size;
    return true;
}

static double pull(const curve *c, intptr_t i) {
    const ps_point *current = &c->newton->run->current;
    return ps_weighted_value(c->newton, current, i) - current->x[i] / c->newton->units[i] +
           c->anchor[i];
}

/* Factors at `next`, and sets its tangent, pointing the way that the last one did. */
static bool find_tangent(curve *c) {
    ps_newton *newton = c->newton;
    ps_run *run = newton->run;
    double t = c->next[c->n], *v = c->next_tangent;
    ps_evaluate_jacobian(&newton->jacobian);
    /* x drifts with t. Its share is found as a change of z, and taken off again. */
    for (intptr_t i = 0; i < c->n; i++) {
        newton->shift[i] = (1 / c->slope[i] - t) / (t * newton->weights[i] * newton->units[i]);
        v[i] = c->is_newtons ? -c->anchor[i] : c->drift[i] / c->slope[i] - pull(c, i);
    }
    if (!ps_factor_step(newton, c->is_newtons ? NULL : newton->shift, PS_GENERAL) || !solve(c, v))
        return false;
    for (intptr_t i = 0; i < c->n; i++)
        v[i] -= c->drift[i] / c->slope[i] / c->size;
    v[c->n] = 1;
    double norm = ps_norm(run->team, c->n + 1, v);
    double along = ps_dot(run->team, c->n + 1, v, c->tangent);
    ps_combine(run->team, c->n + 1, v, (along < 0 ? -1 : 1) / norm, v, 0, NULL);
    return isfinite(norm);
}

/* One chord step back to the curve, at right angles to it. Returns its length, or NaN. */
static double correct(curve *c) {
    ps_run *run = c->newton->run;
    double t = c->next[c->n], *u = c->correction;
    for (intptr_t i = 0; i < c->n; i++)
        u[i] = c->is_newtons
                   ? (1 - t) * c->anchor[i] - ps_weighted_value(c->newton, &run->current, i)
                   : c->anchor[i] - c->next[i] * c->size - t * pull(c, i);
    if (!solve(c, u))
        return NAN;
    u[c->n] = 0;
    ps_combine(run->team, c->n + 1, u, 1, u, -ps_dot(run->team, c->n + 1, u, c->next_tangent),
               c->next_tangent);
    ps_combine(run->team, c->n + 1, c->next, 1, c->next, 1, u);
    return ps_norm(run->team, c->n + 1, u);
}

static bool is_in_range(const curve *c) {
    return c->is_newtons || (c->next[c->n] > 0 && c->next[c->n] < 1);
}

/* Returns the corrections that the step needed, or 0 if it failed. */
static int take_step(curve *c, double step) {
    ps_run *run = c->newton->run;
    ps_combine(run->team, c->n + 1, c->next, 1, c->point, step, c->tangent);
    if (!is_in_range(c) || !evaluate_next(c) || !find_tangent(c) ||
        ps_dot(run->team, c->n + 1, c->tangent, c->next_tangent) < 0.7)
        return 0;
    double allowed = 0.5 * step;
    for (int k = 1; k <= MOST_CORRECTIONS && !ps_is_accurate(run, &run->current); k++) {
        double distance = correct(c);
        if (!(distance <= allowed) || !is_in_range(c) || !evaluate_next(c))
            return 0;
        if (distance <= CLOSE * step)
            return k;
        allowed = 0.6 * distance;
    }
    return 0;
}

static void accept(curve *c) {
    memcpy(c->point, c->next, (size_t)(c->n + 1) * sizeof *c->point);
    memcpy(c->tangent, c->next_tangent, (size_t)(c->n + 1) * sizeof *c->point);
}

static bool start(curve *c, bool reversed) {
    ps_newton *newton = c->newton;
    ps_run *run = newton->run;
    for (intptr_t i = 0; i < c->n; i++)
        c->next[i] = run->current.x[i] / newton->units[i];
    c->size = fmax(ps_norm(run->team, c->n, c->next), sqrt((double)c->n));
    for (intptr_t i = 0; i < c->n; i++) {
        c->anchor[i] = c->is_newtons ? ps_weighted_value(newton, &run->current, i) : c->next[i];
        c->next[i] /= c->size;
        c->tangent[i] = 0;
    }
    c->next[c->n] = c->is_newtons ? 0 : FIRST_T;
    c->tangent[c->n] = c->is_newtons && reversed ? -1 : 1;
    if (!evaluate_next(c) || !find_tangent(c))
        return false;
    accept(c);
    return true;
}

static void follow(curve *c) {
    ps_run *run = c->newton->run;
    for (double step = FIRST_STEP; step > SHORTEST_STEP && ps_running(run);) {
        double left = 1 - c->point[c->n], rise = c->tangent[c->n];
        if (left < NEAR_END || ps_max_norm(c->n + 1, c->point) > FARTHEST)
            return;
        if (rise > 0)
            step = fmin(step, 0.9 * left / rise);
        int corrections = take_step(c, step);
        ps_stay(run);
        if (corrections)
            accept(c);
        step *= corrections == 0 ? 0.4 : corrections <= 2 ? 2 : corrections == 3 ? 1.3 : 1;
    }
}

static ps_reason iterate(ps_newton *newton, ps_style style, bool is_newtons) {
    ps_run *run = newton->run;
    curve c = {newton, is_newtons, run->n};
    double **vectors[VECTORS] = {&c.anchor,       &c.point,      &c.tangent, &c.next,
                                 &c.next_tangent, &c.correction, &c.slope,   &c.drift};
    double *memory = ps_doubles(run, VECTORS * ((double)run->n + 1));
    for (int k = 0; k < VECTORS; k++)
        *vectors[k] = memory + k * (run->n + 1);
    newton->proximal = 0;
    newton->forcing = 1e-4;
    ps_evaluate_jacobian(&newton->jacobian);
    ps_scale(newton, style.scaling);
    ps_orient_rows(newton, style.reversed);
    if (start(&c, style.reversed))
        follow(&c);
    ps_free(run->context, memory);
    return ps_is_accurate(run, &run->current) ? PS_ACCURATE : PS_PATH_ENDED;
}

ps_reason ps_iterate_homotopy(ps_newton *newton, ps_style style) {
    return iterate(newton, style, false);
}

ps_reason ps_iterate_newton_homotopy(ps_newton *newton, ps_style style) {
    return iterate(newton, style, true);
}
