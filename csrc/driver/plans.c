/* The default: methods that fail differently. The cheapest that suits comes first, and each is left
 * as soon as it stops gaining. docs/default-method.md and docs/lcp.md list them. The sizes and the
 * patiences are tuned, on benchmarks/robustness and benchmarks/collections. */
#include "driver/plans.h"

#include "methods/derivative_free/pand.h"
#include "methods/derivative_free/secant_steps.h"
#include "methods/fit/fit.h"
#include "methods/homotopy/homotopy.h"
#include "methods/josephy/josephy.h"
#include "methods/lcp/lcp.h"
#include "methods/multilevel/multigrid.h"
#include "methods/proximal/proximal.h"
#include "methods/staged_newton/stages.h"
#include "methods/workspace/warm.h"

enum {
    EQUATIONS = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_CONVEX,
    COMPLEMENTARITY = PS_CLASS_NCP | PS_CLASS_MCP | PS_CLASS_VI,
    SQUARE = EQUATIONS | COMPLEMENTARITY,
    BOXED = SQUARE & ~PS_CLASS_CONVEX
};

/* Numbers of unknowns. */
enum {
    DEAR_JACOBIAN = 30, /* from here on, n differences cost more than a whole solve */
    COSTLY = 300,       /* and from here on, more than several */
    SMALL = PS_LARGEST_FULL_MEMORY,
    LARGE = SMALL + 1,
    MEDIUM = 20000,
    TABLEAU = PS_LARGEST_TABLEAU,
    PIVOTS_FIRST = 250,   /* a path then costs less than 15 factorisations */
    COSTLY_FACTORS = 5000 /* worth some hundred products to avoid */
};

static const char AT_RANDOM[] = "a restart from a random point",
                  TO_BEST[] = "back to the best point";

/* The entries of M that the pivots of a rung may read, and what a pivot costs for each row beside.
 */
static double pivots(const ps_run *run) {
    double n = (double)run->n;
    return fmin(3e9 / (ps_entry_count(&run->problem->matrix) + 100 * n), 2000 + 200 * n);
}

/* A node of the enumeration costs about n^3. */
static double nodes(const ps_run *run) {
    return 6e8 / (8000 + pow((double)run->n, 3));
}

/* Each row: classes, least and most unknowns, when, unless, start; and what runs. */
/* clang-format off */
static const ps_rung WARM[] = {
    {PS_CLASS_ANY, 0, 0, PS_WORKSPACE, 0, PS_HERE, NULL, ps_iterate_warm},
};

/* A large system of equations begins with Broyden's steps, which cope with bad scales and strong
 * curvature. Anderson's method needs fewer evaluations for a contraction, and for complementarity.
 * Only then is anything spent on finding a pattern. */
static const ps_rung NEARBY[] = {
    {~COMPLEMENTARITY, LARGE, 0, PS_ONLY_VALUES, 0, PS_HERE,
        &PS_PAND_BR_YIELDING, .patience = {300, 60, 0.5}},
    {0, 0, 0, PS_CONTRACTION, 0, PS_HERE, &PS_ANDERSON, .patience = {1000, 15, 0.3}},
    {0, 0, 0, PS_CONTRACTION, 0, PS_FROM_BEST, &PS_PAND_BR_LIMITED, .patience = {300, 30, 0.3}},
    {COMPLEMENTARITY, LARGE, 0, PS_ONLY_VALUES, 0, PS_HERE,
        &PS_ANDERSON, .patience = {1000, 4, 0.5}},
    {COMPLEMENTARITY, LARGE, 0, PS_ONLY_VALUES, 0, PS_FROM_BEST,
        &PS_PAND_BR_LIMITED, .patience = {300, 30, 0.3}},
    {0, DEAR_JACOBIAN, SMALL, PS_ONLY_VALUES, 0, PS_HERE,
        &PS_ANDERSON, .patience = {1000, 15, 0.3}},
    {0, 0, 0, 0, 0, PS_FROM_BEST_IF_NEAR},
    {0, COSTLY, SMALL, PS_UNSTRUCTURED, 0, PS_HERE, &PS_PAND_SR, .patience = {1000, 40, 0.5}},
    /* Spectral steps would stall where Broyden's did. */
    {0, LARGE, 0, PS_UNSTRUCTURED, 0, PS_FROM_START, &PS_PAND_SR, .patience = {1000, 40, 0.5}},
    {0, COSTLY, 0, PS_UNSTRUCTURED, 0, PS_FROM_BEST_IF_NEAR,
        &PS_NEWTON_KRYLOV_BRIEFLY, .patience = {100, 4, 0.5}},
    {0, 0, 0, PS_PRECONDITIONED, 0, PS_HERE, &PS_NEWTON_KRYLOV_BRIEFLY, .patience = {100, 4, 0.5}},
    /* It costs less than the one dense Jacobian that would come next. */
    {0, LARGE, 0, PS_UNSTRUCTURED, 0, PS_FROM_START, &PS_ANDERSON, .patience = {500, 200, 0.5}},
    {0, 0, 0, 0, 0, PS_FROM_BEST_IF_NEAR, NULL, ps_iterate_in_stages, {0}, {2000, 15, 0.7}},
    {0, 0, 0, PS_RESUMED, 0, PS_FROM_START, NULL, ps_iterate_in_stages, {0}, {2000, 15, 0.7}},
};

static const ps_rung ROAMING[] = {
    {COMPLEMENTARITY, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_josephy,
        {0}, {100, 12, 0.7}, NULL, true, "pivoting on the linearised problem"},
    {BOXED, LARGE, 0, 0, 0, PS_FROM_START, &PS_PAND_BR_LIMITED, NULL,
        {0}, {1000, 200, 0.5}, NULL, true, "Broyden's steps"},
    {0, 0, 0, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_newton,
        {PS_LEAST_SQUARES, PS_UNSCALED}, {200, 12, 0.7}, NULL, true,
        "least-squares steps without scaling"},
    {SQUARE, 0, 0, 0, 0, PS_FROM_START, NULL, ps_iterate_newton,
        {PS_UNDAMPED}, {150, 50, 0.7}, NULL, true, "full Newton steps"},
    {SQUARE, 0, 0, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_proximal,
        {0}, {300, 60, 0.7}, NULL, true, "proximal perturbation"},
    {0, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_newton,
        {PS_GUARDED, PS_RELATIVE}, {200, 20, 0.7}, NULL, true,
        "scaling by the sizes of the unknowns"},
    {SQUARE, 0, 0, 0, 0, PS_FROM_START, &PS_PAND_SR, NULL,
        {0}, {1000, 100, 0.5}, NULL, true, "spectral steps"},
    {BOXED, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_homotopy,
        {0}, {200}, NULL, true, "a homotopy"},
    {EQUATIONS & BOXED, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_newton_homotopy,
        {0}, {100}, NULL, true, "Newton's homotopy"},
    {EQUATIONS & BOXED, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_newton_homotopy,
        {.reversed = true}, {100}, NULL, true, "Newton's homotopy, backwards"},
    {EQUATIONS, 0, MEDIUM, PS_SERIAL, 0, PS_FROM_START, NULL, ps_iterate_proximal,
        {.reversed = true}, {100, 40, 0.7}, NULL, true, "proximal perturbation, backwards"},
    {SQUARE, 0, MEDIUM, 0, 0, PS_FROM_START, &PS_PAND_BR, NULL,
        {0}, {500, 60, 0.5}, NULL, true, "Broyden's method"},
};

static const ps_rung RESTARTS[] = {
    {0, 0, 0, PS_SERIAL, 0, PS_FROM_RANDOM, NULL, ps_iterate_newton,
        {0}, {100, 12, 0.7}, .note = AT_RANDOM},
    {0, 0, 0, 0, PS_LEAST_SQUARES_WANTED, PS_FROM_BEST, NULL, ps_iterate_newton,
        {0}, {1000, 100, 0.9}, .note = TO_BEST},
};

/* More or fewer equations than unknowns. */
static const ps_rung NEARBY_FITS[] = {
    {.iteration = ps_iterate_fit, {.scaling = PS_UNSCALED}, {200, 30, 0.99}},
};

static const ps_rung ROAMING_FITS[] = {
    {.start = PS_FROM_START, NULL, ps_iterate_fit, {0}, {100, 12, 0.7}, .note = "rows of equal size"},
    {.iteration = ps_iterate_fit, {.scaling = PS_UNSCALED}, {200, 30, 0.99}},
};

static const ps_rung RESTARTED_FITS[] = {
    {.start = PS_FROM_RANDOM, NULL, ps_iterate_fit,
        {.scaling = PS_UNSCALED}, {100, 12, 0.7}, .note = AT_RANDOM},
};

static const ps_rung LAST_FIT[] = {
    {0, 0, 0, PS_AS_POSED | PS_LEAST_SQUARES_WANTED, 0, PS_FROM_BEST, NULL, ps_iterate_fit,
        {.scaling = PS_UNSCALED}, {2000, 200, 1 - 1e-9}, .note = "the least-squares point"},
};

/* First what takes a few passes over M or a few factorisations. Then the paths, which between them
 * solve or refute every monotone problem, and many others. */
static const ps_rung NEARBY_LCPS[] = {
    {0, 0, TABLEAU, 0, 0, PS_HERE, &PS_ACTIVE_SET_GUESS},

    {0, 1000, 0, PS_ENTRIES | PS_GRID | PS_TRIDIAGONAL, PS_OWN_SOLVER, PS_HERE,
        &PS_ACTIVE_SET_BRIEFLY, .patience = {4}},
    {0, 1000, 0, PS_ENTRIES | PS_GRID, PS_OWN_SOLVER, PS_HERE,
        &PS_MULTILEVEL, .patience = PS_MULTILEVEL_PATIENCE},
    {0, TABLEAU + 1, 0, PS_ENTRIES | PS_POSITIVE, 0, PS_HERE, &PS_ACTIVE_SET_BRIEFLY},
    {0, COSTLY_FACTORS, 0, PS_ENTRIES | PS_POSITIVE, 0, PS_FROM_BEST,
        &PS_ANDERSON, .patience = {20000, 300, 0.5}, .note = TO_BEST},
    {0, TABLEAU + 1, 0, PS_ENTRIES | PS_GOOD_START, PS_POSITIVE, PS_HERE,
        &PS_ACTIVE_SET_BRIEFLY, .patience = {4}},
    {0, TABLEAU + 1, 0, PS_ENTRIES | PS_NEGATIVE, PS_POSITIVE, PS_FROM_START,
        &PS_ACTIVE_SET_FROM_ALL_FREE},

    {0, TABLEAU + 1, 0, PS_PRECONDITIONED, PS_ENTRIES, PS_HERE,
        &PS_NEWTON_KRYLOV, .patience = {200, 20, 0.7}},
    {0, TABLEAU + 1, 0, 0, PS_ENTRIES, PS_HERE, &PS_ANDERSON, .patience = {2000, 20, 0.3}},
    {0, TABLEAU + 1, 0, 0, PS_ENTRIES, PS_FROM_BEST, &PS_ACTIVE_SET_BRIEFLY, .note = TO_BEST},
    {0, COSTLY_FACTORS, 0, 0, PS_ENTRIES, PS_FROM_BEST,
        &PS_ANDERSON, .patience = {20000, 300, 0.5}, .note = TO_BEST},
    {0, 0, 0, 0, PS_PIVOTABLE, PS_FROM_START, &PS_NEWTON_KRYLOV, .patience = {200, 20, 0.7}},
    {0, 0, 0, 0, PS_PIVOTABLE, PS_FROM_BEST,
        &PS_PAND_SR, .patience = {20000, 1000, 0.7}, .note = TO_BEST},

    {0, 0, PIVOTS_FIRST, 0, 0, PS_FROM_START, &PS_LEMKE_BRIEFLY, .iterations = pivots},
    {0, PIVOTS_FIRST + 1, 0, PS_GAME, 0, PS_FROM_START, &PS_LEMKE_BRIEFLY, .iterations = pivots},
    {0, 0, 0, PS_GAME, 0, PS_FROM_START, &PS_LEMKE_HOWSON, .iterations = pivots},
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_START, &PS_INTERIOR_POINT},
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_BEST, &PS_LEMKE_BRIEFLY, .iterations = pivots, .note = TO_BEST},
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_BEST, &PS_NEWTON, .patience = {200, 20, 0.7}, .note = TO_BEST},
};

static const ps_rung ROAMING_LCPS[] = {
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_START,
        &PS_LEMKE_RESTARTS, .iterations = pivots, .note = "other covering vectors"},
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_START, &PS_NEWTON, .patience = {200, 20, 0.7}},
    {0, 0, 0, PS_PIVOTABLE, 0, PS_FROM_START, &PS_ACTIVE_SET_FROM_ALL_FREE, .note = "no bound active"},
    {0, 0, 100, 0, 0, PS_FROM_START, &PS_ENUMERATION, .iterations = nodes},
};

static const ps_rung RESTARTED_LCPS[] = {
    {0, 0, 0, PS_PIVOTABLE, PS_SEARCHED, PS_FROM_RANDOM,
        &PS_NEWTON, .patience = {200, 20, 0.7}, .note = AT_RANDOM},
};
/* clang-format on */

#define ROWS(table) table, sizeof table / sizeof *table

void ps_choose_plan(ps_plan *plan, const ps_run *run, const ps_method *method) {
    ps_rungs *parts = memset(plan->parts, 0, sizeof plan->parts);
    bool weighted = run->problem_class == PS_CLASS_WEIGHTED_LCP;
    bool is_newton = (method == &PS_NEWTON || method == &PS_NEWTON_KRYLOV) && !weighted;
    if (method == &PS_AUTO || is_newton)
        parts[PS_WARM] = (ps_rungs){ROWS(WARM), .unbudgeted = true};
    if (method != &PS_AUTO) {
        plan->named = (ps_rung){.method = is_newton ? NULL : method, ps_iterate_in_stages};
        plan->named.patience = run->published ? method->published_patience : method->patience;
        if (run->settings->max_iter >= 0)
            plan->named.patience.iterations = 0;
        parts[PS_NEARBY] = (ps_rungs){&plan->named, 1, .unbudgeted = true};
    } else if (!run->problem->function) {
        parts[PS_NEARBY] = (ps_rungs){ROWS(NEARBY_LCPS), .unbudgeted = true};
        parts[PS_ROAMING] = (ps_rungs){ROWS(ROAMING_LCPS), true, true};
        parts[PS_RESTARTS] = (ps_rungs){ROWS(RESTARTED_LCPS), true, true};
    } else {
        bool fits = run->problem_class == PS_CLASS_RECTANGULAR;
        parts[PS_NEARBY] = fits ? (ps_rungs){ROWS(NEARBY_FITS)} : (ps_rungs){ROWS(NEARBY)};
        parts[PS_ROAMING] =
            fits ? (ps_rungs){ROWS(ROAMING_FITS), true} : (ps_rungs){ROWS(ROAMING), true};
        parts[PS_RESTARTS] =
            fits ? (ps_rungs){ROWS(RESTARTED_FITS), true} : (ps_rungs){ROWS(RESTARTS), true};
        parts[PS_CLOSING] = (ps_rungs){ROWS(LAST_FIT), .unbudgeted = true};
    }
}

static const ps_parameter *const PARAMETERS[] = {&PS_EFFORT,         &PS_SEED,  &PS_LINEAR_SOLVER,
                                                 &PS_PRECONDITIONER, &PS_REUSE, NULL};

const ps_method PS_AUTO = {.name = "auto",
                           .classes = PS_CLASS_ANY | PS_CLASS_RECTANGULAR,
                           .parameters = PARAMETERS,
                           .takes_undefined_start = true};
