/* An infeasible primal-dual interior-point method for monotone LCPs with any bounds.
 *
 * Each finite bound b has a slack s = +-(x - b) and a multiplier z, with F = sum of +-z and s z =
 * 0. Eliminating s and z from Newton's system leaves M plus a diagonal. Once the indicators of
 * Tapia (1980), the relative changes of s and z, agree on an active set, F = 0 is solved on the
 * rest. That ends at the solution to full accuracy, where the path itself would only approach it.
 *
 * The iterates of an infeasible problem leave along a certificate. If that is too rough to pass the
 * check, a linear program is solved for one.
 */
#include <string.h>

#include "methods/linear/barrier.h"
#include "methods/linear/farkas.h"
#include "methods/linear/linear.h"
#include "methods/linear/shifted.h"

enum { MOST_STEPS = 200, MOST_STEPS_IN_ROUNDING = 6, FINISHING_ROUNDS = 4, FINISHING_SOLVES = 3 };
static const double FAR_BOUND = 1e30;    /* is left to the verifier */
static const double NEARLY_THERE = 1e-7; /* of the first gap: degenerate pairs may never settle */
static const double ROUNDING = 1e-20;    /* of the first gap */
static const double WIDER_START = 1e4, FREE_PROXIMAL = 1e-4;

typedef struct {
    ps_barrier barrier; /* its point is (s, z, x) */
    ps_lcp lcp;
    ps_shifted system;
    intptr_t *owner;      /* each pair's variable */
    double *sign, *bound; /* of each pair */
    double *residual;     /* F - sum of +-z */
    bool *active;         /* for each pair */
    double *x, *f;        /* workspace of the finish */
} interior;

static double *unknowns(const ps_barrier *b, double *point) {
    return point + 2 * b->pairs;
}

static void pin_fixed_variables(interior *p) {
    for (intptr_t i = 0; i < p->lcp.n; i++)
        p->system.d[i] = p->lcp.lower[i] == p->lcp.upper[i] ? PS_PINNED : 0;
}

static bool factor(ps_barrier *b) {
    interior *p = (interior *)b;
    const double *s = b->point, *z = s + b->pairs;
    ps_product(b->run->team, &p->lcp.m.matrix, unknowns(b, b->point), p->lcp.q, p->residual);
    pin_fixed_variables(p);
    for (intptr_t k = 0; k < b->pairs; k++) {
        p->residual[p->owner[k]] -= p->sign[k] * z[k];
        p->system.d[p->owner[k]] += z[k] / s[k];
    }
    return ps_factor_shifted(&p->system);
}

static bool solve(ps_barrier *b, const double *change, double *step) {
    interior *p = (interior *)b;
    const double *s = b->point, *z = s + b->pairs, *x = z + b->pairs;
    double *ds = step, *dz = ds + b->pairs, *dx = dz + b->pairs;
    ps_combine(b->run->team, p->lcp.n, dx, -1, p->residual, 0, NULL);
    for (intptr_t k = 0; k < b->pairs; k++) {
        ds[k] = p->sign[k] * (x[p->owner[k]] - p->bound[k]) - s[k];
        dx[p->owner[k]] += p->sign[k] * (change[k] - z[k] * ds[k]) / s[k];
    }
    if (!ps_solve_shifted(&p->system, dx))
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
    p->sign = ps_doubles(run, 7 * (double)n), p->bound = p->sign + 2 * n;
    p->residual = p->bound + 2 * n, p->x = p->residual + n, p->f = p->x + n;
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

/* A proximal step from the centre estimates the size of the solution. Every s is made at least
 * `width` times that, and every s z the same. */
static bool start(interior *p, const double *centre, double width) {
    ps_barrier *b = &p->barrier;
    intptr_t n = p->lcp.n;
    double *s = b->point, *z = s + b->pairs, *x = z + b->pairs;
    pin_fixed_variables(p);
    for (intptr_t i = 0; i < n; i++)
        p->system.d[i] = ps_most(p->system.d[i], FREE_PROXIMAL);
    for (intptr_t k = 0; k < b->pairs; k++)
        p->system.d[p->owner[k]] = 1;
    p->system.caution = 0;
    ps_product(b->run->team, &p->lcp.m.matrix, centre, p->lcp.q, x);
    if (!ps_factor_shifted(&p->system) || !ps_solve_shifted(&p->system, x))
        return false;
    double size = width * ps_max_norm(n, x);
    ps_combine(b->run->team, n, x, 1, centre, -1, x);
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

/* Evaluates x, and keeps it in run->spare if it is the best of this step's candidates. */
static double propose(interior *p, const double *x) {
    ps_run *run = p->barrier.run;
    ps_evaluate_scaled(run, &p->lcp, x);
    double residual = run->trial.residual;
    if (residual < run->spare.residual || isnan(run->spare.residual))
        ps_swap_points(&run->trial, &run->spare);
    return residual;
}

/* Pins the variables outside the box, and frees those whose F has the wrong sign. */
static intptr_t correct_pins(interior *p) {
    const ps_lcp *lcp = &p->lcp;
    intptr_t changes = 0;
    for (intptr_t i = 0; i < lcp->n; i++) {
        double x = p->x[i], slack = 0.5 * p->barrier.run->settings->tol * lcp->row_scale[i];
        p->x[i] = ps_clip(x, lcp->lower[i], lcp->upper[i]);
        bool pushed =
            (p->f[i] < -slack && x < lcp->upper[i]) || (p->f[i] > slack && x > lcp->lower[i]);
        double d = p->x[i] != x ? PS_PINNED : pushed ? 0 : p->system.d[i];
        changes += d != p->system.d[i];
        p->system.d[i] = d;
    }
    return changes;
}

/* Solves F = 0 off the guessed active set by the least change of x, which keeps the inequalities
 * that hold strictly where the solution is not unique. */
static void finish(interior *p) {
    ps_barrier *b = &p->barrier;
    ps_run *run = b->run;
    const ps_lcp *lcp = &p->lcp;
    int caution = p->system.caution;
    memcpy(p->x, unknowns(b, b->point), (size_t)lcp->n * sizeof *p->x);
    pin_fixed_variables(p);
    for (intptr_t k = 0; k < b->pairs; k++) {
        intptr_t i = p->owner[k];
        if (p->active[k] && (p->system.d[i] == 0 || b->point[k] < b->point[k - 1]))
            p->x[i] = p->bound[k], p->system.d[i] = PS_PINNED;
    }
    intptr_t last_changes = lcp->n;
    for (int round = 0; round < FINISHING_ROUNDS && ps_factor_shifted(&p->system); round++) {
        for (int i = 0; i <= FINISHING_SOLVES; i++) {
            ps_product(run->team, &lcp->m.matrix, p->x, lcp->q, p->f);
            if (i == FINISHING_SOLVES || !ps_solve_shifted(&p->system, p->f))
                break;
            ps_combine(run->team, lcp->n, p->x, 1, p->x, -1, p->f);
        }
        double residual = propose(p, p->x);
        intptr_t changes = correct_pins(p);
        if (!(residual > run->settings->tol) || changes == 0 || changes >= last_changes)
            break;
        last_changes = changes;
    }
    p->system.caution = caution;
}

static ps_status follow_central_path(interior *p) {
    ps_barrier *b = &p->barrier;
    ps_run *run = b->run;
    double first_gap = b->gap, finish_below = INFINITY;
    int steps_in_rounding = 0;
    for (int steps = 0; steps < MOST_STEPS && ps_running(run); steps++) {
        if (!ps_step_barrier(b))
            return ps_give_up(run, PS_STALLED,
                              "Newton's system is singular; M may not be monotone");
        run->spare.residual = NAN;
        bool solves = propose(p, unknowns(b, b->point)) <= run->settings->tol;
        intptr_t changes = guess_active_set(p);
        bool settled = changes == 0 || b->gap < NEARLY_THERE * first_gap;
        if (solves || (settled && b->length > 0.5 && b->gap < finish_below)) {
            finish(p);
            finish_below = 1e-3 * b->gap;
        }
        if (isnan(run->spare.residual))
            return ps_give_up(run, PS_STALLED, "the iterates overflowed");
        ps_swap_points(&run->trial, &run->spare);
        ps_advance(run, b->length);
        if (!ps_solves(run, &run->current) && ps_refutes(run, &p->lcp, unknowns(b, b->step)))
            return ps_infeasible(run);
        steps_in_rounding += b->gap <= ROUNDING * first_gap;
        if (ps_barrier_is_stuck(b) || steps_in_rounding > MOST_STEPS_IN_ROUNDING)
            break;
    }
    run->reason = steps_in_rounding ? PS_ROUNDING_PREVAILS
                                    : "the steps became too short; M may not be monotone";
    return ps_running(run) ? PS_STALLED : ps_outcome(run);
}

static ps_status solve_from(interior *p, const double *centre, double width) {
    if (!start(p, centre, width))
        return ps_give_up(p->barrier.run, PS_STALLED, "M is not monotone");
    return follow_central_path(p);
}

static ps_status iterate_briefly(ps_run *run) {
    interior p;
    if (!open_interior(run, &p))
        return PS_NOT_FINITE;
    return solve_from(&p, ps_scaled_point(run, &p.lcp, run->current.x), 1);
}

static ps_status iterate(ps_run *run) {
    if (run->problem_class == PS_CLASS_WEIGHTED_LCP)
        return ps_follow_weighted_path(run);
    interior p;
    if (!open_interior(run, &p))
        return PS_NOT_FINITE;
    const double *centre = ps_scaled_point(run, &p.lcp, run->current.x);
    ps_status status = solve_from(&p, centre, 1);
    if (status == PS_STALLED)
        status = solve_from(&p, centre, WIDER_START);
    if (status == PS_STALLED &&
        ps_find_refutation(run, &p.lcp, &PS_INTERIOR_POINT_BRIEFLY, (ps_patience){0}))
        return ps_infeasible(run);
    return status;
}

static const ps_parameter *const PARAMETERS[] = {&PS_LINEAR_SOLVER, NULL};

const ps_method PS_INTERIOR_POINT = {"interior-point", PS_ANY_LCP | PS_CLASS_WEIGHTED_LCP, iterate,
                                     PARAMETERS};
const ps_method PS_INTERIOR_POINT_BRIEFLY = {"interior-point", PS_ANY_LCP, iterate_briefly};
