/* An infeasible primal-dual interior-point method for monotone LCPs with any bounds.
 *
 * Each finite bound b has a slack s = +-(x - b) and a multiplier z. The path is
 *     s z = mu,    F(x) + (mu / R^2) (x - x0) = sum of +-z,
 * and eliminating s and z from Newton's system leaves M plus a diagonal. Tikhonov's term, with a
 * radius R, makes the path exist where no point is strictly feasible, and keeps x from drifting
 * along an unbounded set of solutions until rounding errors exceed the tolerance.
 *
 * Once the indicators of Tapia (1980), the relative changes of s and z, agree on an active set,
 * crossover.c ends at the solution that the path would only approach. The iterates of an infeasible
 * problem leave along a certificate. If that is too rough to pass the check, a linear program is
 * solved for one.
 */
#include <string.h>

#include "methods/lcp/farkas.h"
#include "methods/lcp/interior_point/barrier.h"
#include "methods/lcp/interior_point/crossover.h"
#include "methods/lcp/lcp.h"

enum { MOST_STEPS = 200, MOST_STEPS_WITHOUT_GAIN = 15, MOST_STEPS_IN_ROUNDING = 6 };
static const double FAR_BOUND = 1e30;     /* is left to the verifier */
static const double FREE_PROXIMAL = 1e-2; /* in the step that sizes the start */
static const double INEXACTNESS = 0.1;    /* of a linear solve, relative to the residual */
static const double NOISE = 1e-14;        /* in the residual, relative to x */
static const double SHIFT_GROWTH = 10, LARGEST_LEAST_SHIFT = 1e-10;
static const double ZOOM = 1e-5; /* of the first residual: a point to start again from */
/* Relative to the first gap: where an active set is believed if it has not changed at all, or
 * little, as degenerate pairs may never settle; and where nothing more can be gained. */
static const double NEAR = 1e-3, NEARER = 1e-7, ROUNDING = 1e-20;

/* The first s and z and the radius, in units of the size of a proximal step; and the multiple of
 * |x - x0| up to which the radius grows. */
typedef struct {
    double width, growth;
} style;
static const style USUAL = {10, 2}, WIDE = {1e5, 10}, TIGHT = {1, 0};

typedef struct {
    ps_barrier barrier; /* its point is (s, z, x) */
    ps_lcp lcp;
    ps_shifted system;
    intptr_t *owner;      /* each pair's variable */
    double *sign, *bound; /* of each pair */
    bool *active;         /* for each pair */
    double *centre, radius, growth, least_shift;
    double *residual;                  /* F - sum of +-z */
    double violation, first_violation; /* its 2-norm */
    double negligible;                 /* the tolerance of the strictest row */
} interior;

static double *unknowns(const ps_barrier *b, double *point) {
    return point + 2 * b->pairs;
}

static void pin_fixed_variables(interior *p) {
    for (intptr_t i = 0; i < p->lcp.n; i++)
        p->system.d[i] = p->lcp.lower[i] == p->lcp.upper[i] ? PS_PINNED : 0;
}

static double root_mean_square(const interior *p, const double *v) {
    return ps_norm(p->barrier.run->team, p->lcp.n, v) / sqrt((double)p->lcp.n);
}

static bool factor(ps_barrier *b) {
    interior *p = (interior *)b;
    ps_team *team = b->run->team;
    const double *s = b->point, *z = s + b->pairs, *x = z + b->pairs;
    ps_combine(team, p->lcp.n, p->residual, 1, x, -1, p->centre);
    p->radius = fmax(p->radius, p->growth * root_mean_square(p, p->residual));
    ps_product(team, &p->lcp.m.matrix, x, p->lcp.q, p->residual);
    pin_fixed_variables(p);
    for (intptr_t i = 0; i < p->lcp.n; i++)
        p->residual[i] = p->system.d[i] == PS_PINNED ? 0 : p->residual[i];
    for (intptr_t k = 0; k < b->pairs; k++) {
        p->residual[p->owner[k]] -= p->sign[k] * z[k];
        p->system.d[p->owner[k]] += z[k] / s[k];
    }
    double before = p->violation;
    p->violation = ps_norm(team, p->lcp.n, p->residual);
    /* A long step that raises the residual shows that the solves have lost too many digits. */
    if (p->violation < NEAR * p->first_violation && p->violation > before && b->length > 0.5 &&
        p->violation > NOISE * ps_norm(team, p->lcp.n, x))
        p->least_shift = fmin(SHIFT_GROWTH * fmax(p->least_shift, b->gap / p->radius / p->radius),
                              LARGEST_LEAST_SHIFT);
    p->first_violation = fmax(p->first_violation, p->violation);
    p->system.shift = fmax(p->least_shift, b->gap / p->radius / p->radius);
    p->system.caution -= p->system.caution > 0;
    return ps_factor_shifted(&p->system);
}

static bool solve(ps_barrier *b, const double *change, double *step) {
    interior *p = (interior *)b;
    const double *s = b->point, *z = s + b->pairs, *x = z + b->pairs;
    double *ds = step, *dz = ds + b->pairs, *dx = dz + b->pairs;
    double pull = b->target / p->radius / p->radius;
    for (intptr_t i = 0; i < p->lcp.n; i++)
        dx[i] = -p->residual[i] - pull * (x[i] - p->centre[i]);
    for (intptr_t k = 0; k < b->pairs; k++) {
        ds[k] = p->sign[k] * (x[p->owner[k]] - p->bound[k]) - s[k];
        dx[p->owner[k]] += p->sign[k] * (change[k] - z[k] * ds[k]) / s[k];
    }
    if (!ps_solve_shifted(&p->system, INEXACTNESS * fmax(p->violation, p->negligible), dx))
        return false;
    for (intptr_t k = 0; k < b->pairs; k++) {
        ds[k] += p->sign[k] * dx[p->owner[k]];
        dz[k] = (change[k] - z[k] * ds[k]) / s[k];
    }
    return true;
}

static bool open_interior(ps_run *run, interior *p) {
    intptr_t n = run->n, pairs = 0;
    *p = (interior){0};
    if (!ps_scale_lcp(run, &p->lcp))
        return false;
    p->system = ps_new_shifted(run, &p->lcp);
    p->owner = ps_allocate(run->context, 2 * (double)n, sizeof *p->owner);
    p->active = ps_allocate_zeros(run->context, 2 * (double)n, sizeof *p->active);
    p->sign = ps_doubles(run, 5 * (double)n), p->bound = p->sign + 2 * n;
    p->residual = p->bound + 2 * n;
    p->centre = ps_scaled_point(run, &p->lcp, run->current.x);
    p->negligible = INFINITY;
    for (intptr_t i = 0; i < n; i++)
        p->negligible = ps_least(run->accuracy * p->lcp.row_scale[i], p->negligible);
    for (intptr_t i = 0; i < n; i++)
        for (int sign = 1; sign >= -1 && p->lcp.lower[i] < p->lcp.upper[i]; sign -= 2) {
            p->owner[pairs] = i;
            p->sign[pairs] = sign;
            p->bound[pairs] = sign > 0 ? p->lcp.lower[i] : p->lcp.upper[i];
            pairs += sign * p->bound[pairs] > -FAR_BOUND;
        }
    p->barrier = (ps_barrier){run, pairs, 2 * pairs + n, NULL, factor, solve};
    ps_open_barrier(&p->barrier);
    return true;
}

/* A proximal step from the centre estimates the size of the solution. No s is made smaller than a
 * multiple of that, and every s z is made the same. */
static bool start(interior *p, style style) {
    ps_barrier *b = &p->barrier;
    intptr_t n = p->lcp.n;
    double *s = b->point, *z = s + b->pairs, *x = z + b->pairs;
    pin_fixed_variables(p);
    for (intptr_t k = 0; k < b->pairs; k++)
        p->system.d[p->owner[k]] = 1;
    p->system.caution = 0;
    p->system.shift = FREE_PROXIMAL;
    ps_product(b->run->team, &p->lcp.m.matrix, p->centre, p->lcp.q, x);
    if (!ps_factor_shifted(&p->system) || !ps_solve_shifted(&p->system, 0, x))
        return false;
    double size = p->radius = style.width * root_mean_square(p, x);
    p->growth = style.growth;
    p->first_violation = p->least_shift = 0;
    ps_combine(b->run->team, n, x, 1, p->centre, -1, x);
    for (intptr_t k = 0; k < b->pairs; k++) {
        s[k] = ps_most(p->sign[k] * (x[p->owner[k]] - p->bound[k]), size);
        z[k] = size * (size / s[k]);
    }
    ps_start_barrier(b);
    return true;
}

/* Returns how many pairs have changed sides. */
static intptr_t guess_active_set(interior *p) {
    const ps_barrier *b = &p->barrier;
    intptr_t changes = 0;
    for (intptr_t k = 0, j = b->pairs; k < b->pairs; k++, j++) {
        bool active = b->step[k] / b->point[k] < b->step[j] / b->point[j];
        changes += active != p->active[k];
        p->active[k] = active;
    }
    return changes;
}

static void cross_over(interior *p) {
    ps_barrier *b = &p->barrier;
    double *x = memcpy(p->residual, unknowns(b, b->point), (size_t)p->lcp.n * sizeof *x);
    pin_fixed_variables(p);
    for (intptr_t k = 0; k < b->pairs; k++) {
        intptr_t i = p->owner[k];
        bool nearer = p->system.d[i] == 0 || b->point[k] < b->point[k - 1];
        if (p->active[k] && nearer)
            x[i] = p->bound[k], p->system.d[i] = PS_PINNED;
    }
    ps_cross_over(&p->system, x);
}

static ps_reason follow_path(interior *p, style style) {
    ps_barrier *b = &p->barrier;
    ps_run *run = b->run;
    if (!start(p, style))
        return PS_NOT_MONOTONE;
    double first_gap = b->gap, next_crossover = NEAR * first_gap, lowest = INFINITY;
    int steps_in_rounding = 0, last_gain = 0;
    for (int steps = 0; steps < MOST_STEPS && ps_running(run); steps++) {
        if (!ps_step_barrier(b))
            return PS_NOT_MONOTONE;
        run->spare.residual = NAN;
        bool solves = ps_propose(run, &p->lcp, unknowns(b, b->point)) <= run->accuracy;
        intptr_t changes = guess_active_set(p);
        bool settled = changes == 0 || (b->gap < NEARER * first_gap && 100 * changes <= b->pairs);
        if (solves || (settled && b->length > 0.5 && b->gap < next_crossover)) {
            cross_over(p);
            next_crossover = NEAR * b->gap;
        }
        if (isnan(run->spare.residual))
            return PS_NOT_MONOTONE;
        ps_swap_points(&run->trial, &run->spare);
        ps_advance(run, b->length);

        double distance = fmax(b->gap / first_gap, p->violation / p->first_violation);
        if (distance < lowest / 2)
            lowest = distance, last_gain = steps;
        else if (!ps_is_accurate(run, &run->current) &&
                 ps_refutes(run, &p->lcp, unknowns(b, b->step)))
            return PS_REFUTED;
        steps_in_rounding += b->gap <= ROUNDING * first_gap && steps > last_gain;
        if (steps - last_gain > MOST_STEPS_WITHOUT_GAIN || ps_barrier_is_stuck(b) ||
            steps_in_rounding > MOST_STEPS_IN_ROUNDING)
            break;
    }
    if (!ps_running(run))
        return ps_outcome(run);
    return steps_in_rounding ? PS_LOST_IN_ROUNDING : PS_NOT_MONOTONE;
}

/* A path that ends near a solution is followed by one around its best point, on a smaller scale. */
static ps_reason follow_and_zoom(interior *p, style style, double first_residual) {
    ps_run *run = p->barrier.run;
    double *centre = p->centre, before = ps_best(run)->residual;
    ps_reason reason = follow_path(p, style);
    while (ps_is_stall(reason) &&
           ps_best(run)->residual < fmin(ZOOM * first_residual, before / 2)) {
        before = ps_best(run)->residual;
        p->centre = ps_scaled_point(run, &p->lcp, ps_best(run)->x);
        reason = follow_path(p, USUAL);
    }
    p->centre = centre;
    return reason;
}

static ps_reason iterate_briefly(ps_run *run) {
    interior p;
    return open_interior(run, &p) ? follow_and_zoom(&p, USUAL, run->current.residual)
                                  : PS_UNDEFINED_PRODUCT;
}

static ps_reason iterate(ps_run *run) {
    if (run->problem_class == PS_CLASS_WEIGHTED_LCP)
        return ps_follow_weighted_path(run);
    interior p;
    if (!open_interior(run, &p))
        return PS_UNDEFINED_PRODUCT;
    double first_residual = run->current.residual;
    ps_reason reason = follow_and_zoom(&p, USUAL, first_residual);
    if (ps_is_stall(reason))
        reason = follow_and_zoom(&p, WIDE, first_residual);
    if (ps_is_stall(reason) &&
        ps_find_refutation(run, &p.lcp, &PS_INTERIOR_POINT_BRIEFLY, (ps_patience){0}))
        return PS_REFUTED;
    return ps_is_stall(reason) ? follow_and_zoom(&p, TIGHT, first_residual) : reason;
}

static const ps_parameter *const PARAMETERS[] = {&PS_LINEAR_SOLVER, NULL};

const ps_method PS_INTERIOR_POINT = {"interior-point", PS_ANY_LCP | PS_CLASS_WEIGHTED_LCP, iterate,
                                     PARAMETERS};
const ps_method PS_INTERIOR_POINT_BRIEFLY = {"interior-point", PS_ANY_LCP, iterate_briefly};
