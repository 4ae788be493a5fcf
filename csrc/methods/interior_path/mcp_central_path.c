/* A proximal infeasible interior-point method for nonlinear complementarity. In the frame of
 * frame.h, with G = weights F, each finite bound has a slack s and a multiplier z, and the path is
 *     G(x) = sum of +-z,   s z = mu
 * as mu falls to 0 (Wright and Ralph 1996). On a monotone problem it leads to the middle of the
 * solution set, so solutions that are not unique do it no harm. The step is barrier.h's, for
 * G + proximal (x - current x). F is evaluated strictly inside the bounds. Departures:
 * - The start need not lie beyond the solution: mu rises for as long as the steps would jam.
 * - Where F has risen more than foreseen, z takes up the difference (Andersen and Ye 1999).
 * - Ipopt (Waechter and Biegler 2006) shifts the Hessian until the inertia is that of a convex
 *   problem. A game has no inertia, so the proximal term is raised until the determinant has the
 *   sign of a monotone problem's. Once the problem has proved not to be monotone, the term also
 *   follows the length of the steps, like a trust region; until then it fades.
 */
#include "methods/interior_path/mcp_central_path.h"

#include "methods/interior_path/frame.h"
#include "methods/interior_path/path.h"
#include "search/recent.h"

enum { MOST_TRIALS = 12, MOST_FACTORISATIONS = 8, MOST_SHORT_STEPS = 20 };
static const double MARGIN = 0.3; /* from the bounds, in units of the first residual */
static const double JAMMED = 0.02, SHORT_STEP = 0.2, LONG_STEP = 0.5;
static const double PROXIMAL_FACTOR = 3, SINGULAR_FACTOR = 100, PROXIMAL_IF_SINGULAR = 1e-8;
static const double LEAST_PRODUCT = 1e-2, MOST_PRODUCT = 1e3; /* relative to mu */
static const double RUNAWAY = 300;                            /* of the first error */
static const double NEAR_END = 1e-6, END = 1e-26;             /* of the first mu */

/* A large mu cures the jams of a monotone problem, but can drive another far from its solutions. */
typedef struct {
    double proximal, growth, nonmonotone_growth, largest_entry;
} temper;
static const temper BRISK = {0.03, 30, 3, 3}, GUARDED = {0.1, 1, 1, 1};

/* The root mean square of the natural residual, in the frame. */
static double residual_size(const ps_newton *newton) {
    ps_run *run = newton->run;
    for (intptr_t i = 0; i < run->n; i++) {
        double x = run->current.x[i], unit = newton->units[i];
        newton->work[i] = ps_clip(newton->weights[i] * run->current.f[i],
                                  (x - ps_upper(run, i)) / unit, (x - ps_lower(run, i)) / unit);
    }
    return ps_norm(run->team, run->n, newton->work) / sqrt((double)run->n);
}

static bool move_inside(ps_newton *newton, double margin) {
    ps_run *run = newton->run;
    for (int trial = 0; trial < MOST_TRIALS; trial++, margin /= 10) {
        for (intptr_t i = 0; i < run->n; i++)
            newton->work[i] = ps_inside(run, i, run->current.x[i], margin * newton->units[i]);
        if (ps_restart(run, newton->work)) {
            ps_start_merit(run, run->current.norm);
            return true;
        }
    }
    return false;
}

/* How much z[k] rises to take up its row's residual, this far along the step. */
static double absorb(ps_path *p, intptr_t k, double length) {
    const ps_barrier *b = &p->barrier;
    double s = b->point[k] + length * b->step[k];
    double z = b->point[b->pairs + k] + length * b->step[b->pairs + k];
    double *row = &p->residual[p->owner[k]];
    double rise = ps_most(ps_least(p->sign[k] * *row, MOST_PRODUCT * b->gap / s - z), 0);
    *row -= p->sign[k] * rise;
    return rise;
}

/* The residual over the move is about the eigenvalue that made the move so long. */
static void raise_proximal(ps_path *p) {
    p->proximal = fmax(PROXIMAL_FACTOR * p->proximal, 0.5 * p->error / p->predicted_move);
}

static bool aim(ps_path *p, temper t) {
    p->nonmonotone = p->nonmonotone || ps_has_negative_diagonal(p->newton);
    for (int k = 0; k < MOST_FACTORISATIONS; k++) {
        p->most_growth = p->nonmonotone ? t.nonmonotone_growth : t.growth;
        if (ps_aim_barrier(&p->barrier))
            return true;
        p->nonmonotone |= p->turned;
        if (p->turned)
            raise_proximal(p);
        else
            p->proximal = fmax(SINGULAR_FACTOR * p->proximal, PROXIMAL_IF_SINGULAR);
    }
    return false;
}

/* Shortens the step until F's curvature no longer spoils it. */
static double search(ps_path *p, double allowed) {
    ps_run *run = p->barrier.run;
    double length = p->barrier.length;
    for (int trial = 0; trial < MOST_TRIALS; trial++, length *= 0.5) {
        ps_try(run, (ps_step){ps_path_direction(p), length});
        if (isnan(run->trial.residual))
            continue;
        ps_form_path_residual(p, &run->trial, length);
        for (intptr_t k = 0; k < p->barrier.pairs; k++)
            absorb(p, k, length);
        if (ps_is_accurate(run, &run->trial) || ps_norm(run->team, run->n, p->residual) <= allowed)
            return length;
    }
    return 0;
}

static void advance(ps_path *p) {
    ps_barrier *b = &p->barrier;
    double *s = b->point, *z = s + b->pairs;
    ps_advance(b->run, p->length);
    ps_combine(b->run->team, 2 * b->pairs, b->point, 1, b->point, p->length, b->step);
    ps_start_barrier(b);
    ps_form_path_residual(p, &b->run->current, 0);
    for (intptr_t k = 0; k < b->pairs; k++)
        z[k] = ps_most(z[k] + absorb(p, k, 0), LEAST_PRODUCT * b->gap / s[k]);
    ps_start_barrier(b);
}

static void adapt_proximal(ps_path *p) {
    if (p->length < (p->nonmonotone ? SHORT_STEP : JAMMED))
        raise_proximal(p);
    else if (!p->nonmonotone || p->length > LONG_STEP)
        p->proximal /= PROXIMAL_FACTOR;
}

/* Returns the share of mu that is left. */
static double follow(ps_path *p, temper t) {
    ps_barrier *b = &p->barrier;
    ps_run *run = b->run;
    double first_gap = b->gap, first_error = 0;
    ps_recent recent = {0};
    p->proximal = t.proximal;
    p->length = 1;
    for (int short_steps = 0; short_steps < MOST_SHORT_STEPS && ps_running(run);) {
        ps_evaluate_jacobian(&p->newton->jacobian);
        ps_reframe_path(p, t.largest_entry);
        ps_form_path_residual(p, &run->current, 0);
        p->error = ps_norm(run->team, run->n, p->residual);
        double allowed = fmax(ps_remember(&recent, p->error), sqrt(b->gap * (double)b->pairs));
        first_error = first_error > 0 ? first_error : allowed;
        bool runs_away = p->nonmonotone && p->error > RUNAWAY * first_error;
        if (b->gap < END * first_gap || runs_away || !aim(p, t))
            break;
        p->length = search(p, allowed);
        adapt_proximal(p);
        if (p->length > 0)
            advance(p);
        else
            ps_stay(run);
        short_steps = p->length < SHORT_STEP ? short_steps + 1 : 0;
    }
    return b->pairs ? b->gap / first_gap : 1;
}

ps_reason ps_iterate_interior(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    if (!ps_running(run))
        return ps_outcome(run);
    ps_path p = {.newton = newton, .nonmonotone = style.stepping != PS_BRISK};
    p.is_multiplier = ps_allocate(run->context, (double)run->n, sizeof *p.is_multiplier);
    newton->proximal = 0;
    newton->forcing = 1e-4;
    ps_evaluate_jacobian(&newton->jacobian);
    ps_scale_evenly(newton, style.scaling);
    p.orientation = ps_orient_equations(newton, p.is_multiplier);
    double size = residual_size(newton), left = 1;
    if (move_inside(newton, MARGIN * size)) {
        ps_open_path(&p, size * size);
        left = follow(&p, style.stepping == PS_BRISK ? BRISK : GUARDED);
        ps_close_path(&p);
    }
    ps_free(run->context, p.is_multiplier);
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return left < NEAR_END ? PS_PATH_ENDED : PS_PATH_LOST;
}
