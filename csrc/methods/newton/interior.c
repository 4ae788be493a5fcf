/* An infeasible interior-point method for nonlinear complementarity (Wright and Ralph 1996), with
 * the predictor and corrector of Mehrotra (1992). In the scaled terms of state.h it follows
 *     G(x) = z_lower - z_upper,   (x - lower) z_lower = (upper - x) z_upper = mu
 * as mu falls to 0. On a monotone problem the path leads to the middle of the solution set, so
 * solutions that are not unique do it no harm. F is evaluated strictly inside the bounds.
 *
 * Returns with PS_STALLED where the path ends or is lost: Newton's method should go on from there.
 */
#include "methods/newton/newton.h"

enum { MOST_TRIALS = 12, MOST_SHORT_STEPS = 5 };
static const double MARGIN = 0.1; /* of the start from the bounds, in the typical size of x */
static const double TO_BOUNDARY = 0.995, SHORT_STEP = 1e-3;
static const double REGULARISATION = 1e-10, PATH_END = 1e-26;

/* One finite bound: gap = sign (x[index] - bound) / unit. */
typedef struct {
    intptr_t index;
    double sign, gap, z, gap_step, z_step, target;
} pair;

typedef struct {
    ps_newton *newton;
    pair *pairs;
    intptr_t count;
    double mu;
} path;

static bool is_fixed(const ps_run *run, intptr_t i) {
    return ps_lower(run, i) == ps_upper(run, i);
}

static bool move_to_start(ps_newton *newton, double *size) {
    ps_run *run = newton->run;
    *size = 0;
    for (intptr_t i = 0; i < run->n; i++) {
        double x = run->current.x[i], g = ps_weighted_value(newton, &run->current, i);
        double unit = newton->units[i];
        double wish = fmin(fmax(-g, (ps_lower(run, i) - x) / unit), (ps_upper(run, i) - x) / unit);
        *size += (fabs(x) / unit + fabs(wish)) / (double)run->n;
    }
    for (intptr_t i = 0; i < run->n; i++)
        newton->work[i] = ps_inside(run, i, run->current.x[i], MARGIN * *size * newton->units[i]);
    return ps_restart(run, newton->work);
}

static void find_pairs(path *p, double size) {
    const ps_newton *newton = p->newton;
    const ps_run *run = newton->run;
    double mean = 0;
    for (intptr_t i = 0; i < run->n; i++)
        mean += is_fixed(run, i) ? 0 : fabs(ps_weighted_value(newton, &run->current, i));
    double mu = size * fmax(mean / (double)run->n, MARGIN * size);
    for (intptr_t i = 0; i < run->n; i++)
        for (int sign = 1; sign >= -1; sign -= 2) {
            double bound = sign > 0 ? ps_lower(run, i) : ps_upper(run, i);
            double gap = sign * (run->current.x[i] - bound) / newton->units[i];
            if (gap > 0 && isfinite(gap))
                p->pairs[p->count++] = (pair){i, sign, gap, mu / gap};
        }
}

static double mean_product(const path *p, double length) {
    double sum = 0;
    for (const pair *q = p->pairs; q < p->pairs + p->count; q++)
        sum += (q->gap + length * q->gap_step) * (q->z + length * q->z_step);
    return p->count ? sum / (double)p->count : 0;
}

/* |G - z_lower + z_upper| at a point, with the multipliers this far along their step. */
static double infeasibility(const path *p, const ps_point *point, double length) {
    const ps_run *run = p->newton->run;
    double *row = p->newton->row_work, squares = 0;
    for (intptr_t i = 0; i < run->n; i++)
        row[i] = is_fixed(run, i) ? 0 : ps_weighted_value(p->newton, point, i);
    for (const pair *q = p->pairs; q < p->pairs + p->count; q++)
        row[q->index] -= q->sign * (q->z + length * q->z_step);
    for (intptr_t i = 0; i < run->n; i++)
        squares += row[i] * row[i];
    return sqrt(squares);
}

static bool factor(path *p) {
    ps_newton *newton = p->newton;
    const ps_run *run = newton->run;
    for (intptr_t i = 0; i < run->n; i++)
        newton->shift[i] = is_fixed(run, i) ? INFINITY : REGULARISATION;
    for (const pair *q = p->pairs; q < p->pairs + p->count; q++)
        newton->shift[q->index] += fmin(q->z / q->gap, 1e100);
    for (intptr_t i = 0; i < run->n; i++)
        newton->shift[i] /= newton->units[i] * newton->weights[i];
    return ps_factor_step(newton, newton->shift, PS_GENERAL);
}

/* The Newton step towards the pairs' targets. Returns its length to the boundary, or 0. */
static double aim(path *p) {
    ps_newton *newton = p->newton;
    const ps_run *run = newton->run;
    double *step = newton->direction, longest = INFINITY;
    for (intptr_t i = 0; i < run->n; i++)
        step[i] = isinf(newton->shift[i]) ? 0 : -run->current.f[i];
    for (const pair *q = p->pairs; q < p->pairs + p->count; q++)
        step[q->index] += q->sign * q->target / q->gap / newton->weights[q->index];
    if (!ps_solve_step(newton, step))
        return 0;
    for (pair *q = p->pairs; q < p->pairs + p->count; q++) {
        q->gap_step = q->sign * step[q->index] / newton->units[q->index];
        q->z_step = (q->target - q->z * q->gap_step) / q->gap - q->z;
        if (q->gap_step < 0)
            longest = fmin(longest, -q->gap / q->gap_step);
        if (q->z_step < 0)
            longest = fmin(longest, -q->z / q->z_step);
    }
    return longest;
}

static double predict_and_correct(path *p, double least_centring) {
    for (pair *q = p->pairs; q < p->pairs + p->count; q++)
        q->target = 0;
    double length = fmin(aim(p), 1);
    if (length == 0 || p->count == 0)
        return length;
    double centring = fmin(fmax(pow(mean_product(p, length) / p->mu, 3), least_centring), 0.9);
    for (pair *q = p->pairs; q < p->pairs + p->count; q++)
        q->target = centring * p->mu - length * length * q->gap_step * q->z_step;
    return fmin(TO_BOUNDARY * aim(p), 1);
}

/* Shortens the step until F's curvature no longer spoils it. */
static double search(path *p, double length, double allowed) {
    ps_run *run = p->newton->run;
    for (int trial = 0; trial < MOST_TRIALS && length > 0; trial++, length *= 0.5) {
        ps_try(run, (ps_step){p->newton->direction, length});
        if (ps_solves(run, &run->trial) ||
            (!isnan(run->trial.residual) && infeasibility(p, &run->trial, length) <= allowed))
            return length;
    }
    return 0;
}

static void follow(path *p) {
    ps_newton *newton = p->newton;
    ps_run *run = newton->run;
    double first_mu = p->mu = mean_product(p, 0), length = 1;
    ps_recent recent = {0};
    for (int short_steps = 0; short_steps < MOST_SHORT_STEPS && ps_running(run);) {
        double error = infeasibility(p, &run->current, 0);
        double allowed = fmax(ps_remember(&recent, error), sqrt(p->mu * (double)p->count));
        ps_evaluate_jacobian(&newton->jacobian);
        if (!factor(p))
            return;
        length = search(p, predict_and_correct(p, length < 0.5 ? 0.3 : 1e-3), allowed);
        if (length == 0)
            return;
        p->mu = mean_product(p, length);
        for (pair *q = p->pairs; q < p->pairs + p->count; q++) {
            q->gap += length * q->gap_step;
            q->z += length * q->z_step;
        }
        ps_advance(run, length);
        short_steps = length < SHORT_STEP ? short_steps + 1 : 0;
        if (p->mu < PATH_END * first_mu)
            return;
    }
}

ps_status ps_iterate_interior(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    double size;
    newton->proximal = 0;
    newton->forcing = 1e-4;
    ps_evaluate_jacobian(&newton->jacobian);
    ps_scale(newton, style.scaling);
    if (move_to_start(newton, &size)) {
        path p = {newton, ps_allocate(run->context, 2.0 * (double)run->n, sizeof(pair))};
        ps_start_merit(run, run->current.norm);
        find_pairs(&p, size);
        follow(&p);
        ps_free(run->context, p.pairs);
    }
    return ps_solves(run, &run->current) ? PS_SOLVED
                                         : ps_give_up(run, PS_STALLED, "the central path was lost");
}
