/* Follows a curve rho(z, t) = 0 from the start a, at t = 0, to the problem, at t = 1. It goes by
 * arc length (search/arc.h), so t may turn back where the residual has a local minimum.
 * In the scaled terms of newton/state.h there are two curves:
 * - the probability-one homotopy of Chow, Mallet-Paret and Yorke (1978),
 *       rho = t (G(x) - (x - a)) + z - a,
 *   where x is z projected smoothly into the bounds, as in Billups and Watson (2002). It reaches a
 *   solution whenever G points outwards far from a;
 * - for equations, Newton's homotopy rho = G(x) - (1 - t) G(a), with x = z (Branin 1972).
 * Both return with PS_PATH_ENDED near t = 1: Newton's method should go on from there. */
#include "methods/homotopy/homotopy.h"

#include "kernels/vector.h"
#include "search/arc.h"

static const double FIRST_STEP = 0.05, SHORTEST_STEP = 1e-7, FIRST_T = 1e-6;
static const double SMOOTHING = 0.1, NEAR_END = 1e-5, FARTHEST = 1e6;
static const ps_arc_rules RULES = {
    .least_cosine = 0.7, .farthest = 0.5, .contraction = 0.6, .close = 0.01, .most_corrections = 5};

/* Points of the curve have n + 1 entries: z / size, and then t. */
typedef struct {
    ps_arc arc;
    ps_newton *newton;
    bool is_newtons;
    intptr_t n;
    double size; /* which makes a change of z comparable with one of t */
    double *anchor;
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

static bool evaluate_next(ps_arc *arc) {
    curve *c = (curve *)arc;
    ps_run *run = c->newton->run;
    if (!c->is_newtons && !(arc->next[c->n] > 0 && arc->next[c->n] < 1))
        return false;
    double rate = SMOOTHING * c->size / sqrt((double)c->n), width = rate * (1 - c->arc.next[c->n]);
    double *x = c->newton->work;
    for (intptr_t i = 0; i < c->n; i++) {
        double unit = c->newton->units[i], z = c->arc.next[i] * c->size;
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
    double t = c->is_newtons ? 1 : c->arc.next[c->n];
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

static bool linearise(ps_arc *arc, double *v) {
    curve *c = (curve *)arc;
    ps_newton *newton = c->newton;
    double t = arc->next[c->n];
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
    return true;
}

/* Refuses to leave a point that solves the problem. */
static bool find_correction(ps_arc *arc, double *u) {
    curve *c = (curve *)arc;
    ps_run *run = c->newton->run;
    if (ps_is_accurate(run, &run->current))
        return false;
    double t = arc->next[c->n];
    for (intptr_t i = 0; i < c->n; i++)
        u[i] = c->is_newtons
                   ? (1 - t) * c->anchor[i] - ps_weighted_value(c->newton, &run->current, i)
                   : c->anchor[i] - c->arc.next[i] * c->size - t * pull(c, i);
    return solve(c, u);
}

static const ps_curve_functions FUNCTIONS = {evaluate_next, linearise, find_correction};

static bool start(curve *c, bool reversed) {
    ps_newton *newton = c->newton;
    ps_run *run = newton->run;
    for (intptr_t i = 0; i < c->n; i++)
        c->arc.next[i] = run->current.x[i] / newton->units[i];
    c->size = fmax(ps_norm(run->team, c->n, c->arc.next), sqrt((double)c->n));
    for (intptr_t i = 0; i < c->n; i++) {
        c->anchor[i] = c->is_newtons ? ps_weighted_value(newton, &run->current, i) : c->arc.next[i];
        c->arc.next[i] /= c->size;
    }
    c->arc.next[c->n] = c->is_newtons ? 0 : FIRST_T;
    c->arc.tangent[c->n] = c->is_newtons && reversed ? -1 : 1;
    if (!evaluate_next(&c->arc) || !ps_find_tangent(&c->arc))
        return false;
    ps_accept_next(&c->arc);
    return true;
}

static void follow(curve *c) {
    ps_run *run = c->newton->run;
    for (double step = FIRST_STEP; step > SHORTEST_STEP && ps_running(run);) {
        double left = 1 - c->arc.point[c->n], rise = c->arc.tangent[c->n];
        if (left < NEAR_END || ps_max_norm(c->n + 1, c->arc.point) > FARTHEST)
            return;
        if (rise > 0)
            step = fmin(step, 0.9 * left / rise);
        int corrections = ps_step_along(&c->arc, step, &RULES);
        ps_stay(run);
        if (corrections)
            ps_accept_next(&c->arc);
        step *= corrections == 0 ? 0.4 : corrections <= 2 ? 2 : corrections == 3 ? 1.3 : 1;
    }
}

static ps_reason iterate(ps_newton *newton, ps_style style, bool is_newtons) {
    ps_run *run = newton->run;
    curve c = {ps_make_arc(run, &FUNCTIONS, run->n + 1), newton, is_newtons, run->n};
    c.anchor = ps_doubles(run, 3 * (double)run->n);
    c.slope = c.anchor + run->n, c.drift = c.slope + run->n;
    newton->proximal = 0;
    newton->forcing = 1e-4;
    ps_evaluate_jacobian(&newton->jacobian);
    ps_scale(newton, style.scaling);
    ps_orient_rows(newton, style.reversed);
    if (start(&c, style.reversed))
        follow(&c);
    ps_free(run->context, c.anchor);
    ps_free(run->context, c.arc.point);
    return ps_is_accurate(run, &run->current) ? PS_ACCURATE : PS_PATH_ENDED;
}

ps_reason ps_iterate_homotopy(ps_newton *newton, ps_style style) {
    return iterate(newton, style, false);
}

ps_reason ps_iterate_newton_homotopy(ps_newton *newton, ps_style style) {
    return iterate(newton, style, true);
}
