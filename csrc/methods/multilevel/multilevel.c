/* Multilevel: large sparse LCPs of elliptic type, in a number of steps that does not grow with the
 * mesh, from the matrix alone.
 *
 * 1. Build an algebraic multigrid hierarchy (hierarchy.h), unless step 3 soon succeeds without.
 * 2. Start from the solutions of the coarser LCPs (nested.c).
 * 3. Repeat: a projected Gauss-Seidel sweep, which moves the active set, and an inexact solve on
 *    the free set, preconditioned by the hierarchy truncated to it (obstacle.c, galerkin.c).
 *
 * Source: step 3 is the truncated nonsmooth Newton multigrid of Graeser and Kornhuber (2009).
 * Departures: several accelerated cycles may serve one active set, and the projected step is taken
 * whole, as in the primal-dual active-set method, since an unsymmetric matrix has no energy.
 */
#include "linalg/matrix.h"
#include "methods/methods.h"
#include "methods/multilevel/obstacle.h"

enum { MOST_CYCLES = 100, MOST_IDLE_STEPS = 3 };
enum { MOST_SHALLOW_CYCLES = 60 }; /* on one level, they cost about as much as the set-up */

/* The last sweep and rounding may raise the residual a little. */
static const double MARGIN = 0.7;

/* Each step uphill brings the method closer to the exact active-set method, which cannot cycle on
 * an M-matrix. The first is exempt: it overshoots wherever the start had too few contacts. */
static const double CAUTION = 0.5;

static ps_bound renumber(ps_run *run, const ps_multigrid *multigrid, ps_bound bound) {
    if (!bound.values || !multigrid->order)
        return bound;
    double *values = PS_NEW(run, double, run->n);
    for (intptr_t i = 0; i < run->n; i++)
        values[i] = bound.values[multigrid->order[i]];
    return (ps_bound){values, 0};
}

static ps_obstacle finest_problem(ps_run *run, ps_multigrid *multigrid) {
    ps_obstacle problem = {.multigrid = multigrid,
                           .lower = renumber(run, multigrid, run->box.lower),
                           .upper = renumber(run, multigrid, run->box.upper),
                           .x = multigrid->levels->correction,
                           .load = PS_NEW(run, double, run->n),
                           .residual = multigrid->levels->right};
    for (intptr_t i = 0; i < run->n; i++) {
        intptr_t from = ps_user_index(multigrid, i);
        double lower = ps_bound_at(problem.lower, i);
        bool fixed = lower == ps_bound_at(problem.upper, i);
        problem.load[i] =
            ps_row_scale(multigrid, i) * (fixed ? lower : -run->problem->offset[from]);
    }
    return problem;
}

/* Relaxes the problem's x, evaluates it as the trial, and takes the residual from the user's own F.
 */
static bool sweep(ps_run *run, const ps_obstacle *problem) {
    const ps_multigrid *multigrid = problem->multigrid;
    ps_relax_level(problem);
    double *x = ps_writable(run, &run->trial);
    for (intptr_t i = 0; i < run->n; i++)
        x[ps_user_index(multigrid, i)] = problem->x[i];
    if (!ps_evaluate(run, &run->trial))
        return false;
    for (intptr_t i = 0; i < run->n; i++) {
        bool fixed = ps_bound_at(problem->lower, i) == ps_bound_at(problem->upper, i);
        problem->residual[i] =
            fixed ? 0 : -ps_row_scale(multigrid, i) * run->trial.f[ps_user_index(multigrid, i)];
    }
    return true;
}

static void take_current(const ps_run *run, const ps_obstacle *problem) {
    for (intptr_t i = 0; i < run->n; i++)
        problem->x[i] = run->current.x[ps_user_index(problem->multigrid, i)];
}

/* Whether F, halfway from the current point to the trial, points back. For a symmetric matrix that
 * is a fall in energy. Residuals would not do: they hardly see a smooth error. */
static bool trial_is_better(const ps_run *run, const ps_multigrid *multigrid) {
    const ps_point *from = &run->current, *to = &run->trial;
    double slope = 0;
    for (intptr_t i = 0; i < run->n; i++) {
        intptr_t j = ps_user_index(multigrid, i);
        slope += ps_row_scale(multigrid, i) * (from->f[j] + to->f[j]) * (to->x[j] - from->x[j]);
    }
    return slope < 0;
}

/* Makes the first trial from the coarser levels, or from the caller's start if that is better. */
static bool start(ps_run *run, const ps_obstacle *problem, ps_step_space *space) {
    if (problem->multigrid->depth > 1) {
        ps_start_nested(run, problem, space);
        if (sweep(run, problem) && trial_is_better(run, problem->multigrid))
            return true;
    }
    take_current(run, problem);
    return sweep(run, problem);
}

static ps_reason take_steps(ps_run *run, const ps_obstacle *problem, ps_step_space *space,
                            int64_t most_cycles) {
    space->boldness = 1;
    space->released_count = 0;
    bool finite = start(run, problem, space), converging = true;
    for (int idle_steps = 0, steps = 0; finite; steps++) {
        bool fell = run->trial.norm < run->current.norm / 2;
        ps_advance(run, 1);
        if (steps == 0) /* a smooth start may have had a small residual: count progress from here */
            ps_start_merit(run, run->current.norm);
        if (!ps_running(run))
            return ps_outcome(run);
        if (!converging || space->cycles > most_cycles)
            break;
        bool same_set = ps_choose_active_set(run, problem, space) == 0;
        idle_steps = fell ? 0 : idle_steps + same_set;
        if (idle_steps == MOST_IDLE_STEPS)
            return PS_STOPPED_FALLING;
        converging = ps_solve_free_set(run, problem, space, MARGIN * run->accuracy, MOST_CYCLES);
        finite = sweep(run, problem);
        if (steps > 0 && !trial_is_better(run, problem->multigrid))
            space->boldness *= CAUTION;
    }
    return PS_UNFIT_FOR_MULTIGRID;
}

static ps_reason iterate(ps_run *run) {
    ps_matrix matrix = run->problem->matrix;
    if (matrix.format == PS_OPERATOR)
        return PS_NEEDS_ENTRIES;
    if (matrix.format == PS_DENSE)
        matrix = ps_sparsify(run->context, &matrix, &(ps_buffer){0});
    ps_multigrid *multigrid = ps_begin_hierarchy(run, &matrix, &run->box);
    if (!multigrid)
        return PS_NEEDS_SHORT_ROWS;
    ps_obstacle problem = finest_problem(run, multigrid);
    ps_step_space space = {.released = PS_NEW(run, int32_t, run->n)};
    if (ps_is_shallow(multigrid->levels) &&
        take_steps(run, &problem, &space, MOST_SHALLOW_CYCLES) == PS_ACCURATE)
        return PS_ACCURATE;
    ps_complete_hierarchy(run, multigrid);
    return take_steps(run, &problem, &space, INT64_MAX);
}

static const ps_parameter *const PARAMETERS[] = {NULL};

const ps_method PS_MULTILEVEL = {.name = "multilevel",
                                 .classes = PS_CLASS_LCP | PS_CLASS_MIXED_LCP,
                                 .iterate = iterate,
                                 .parameters = PARAMETERS,
                                 .patience = PS_MULTILEVEL_PATIENCE};
