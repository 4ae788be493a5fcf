/* The default: a ladder of methods that fail differently, within one shared budget.
 *
 * The cheapest method that suits comes first, and each is left as soon as it stops gaining. The
 * rungs that stay near the start come before those that roam. docs/default-method.md lists them. */
#include "methods/auto/ladder.h"
#include "methods/derivative_free/pand.h"
#include "methods/homotopy/homotopy.h"
#include "methods/proximal/proximal.h"
#include "methods/workspace/warm.h"

/* The sizes at which a rung is worth its cost. Those that need no matrix also run ON_RANKS. */
enum { SMALL = 1, MEDIUM = 2, LARGE = 4, ON_RANKS = 8, ANY_SIZE = SMALL | MEDIUM | LARGE };
enum { LARGEST_SMALL = 1000, LARGEST_MEDIUM = 20000 };

enum {
    EQUATIONS = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_CONVEX,
    COMPLEMENTARITY = PS_CLASS_NCP | PS_CLASS_MCP | PS_CLASS_VI,
    SQUARE = EQUATIONS | COMPLEMENTARITY,
    BOXED = SQUARE & ~PS_CLASS_CONVEX
};

static const ps_rung NEWTON = {NULL, ps_iterate_in_stages, {0}, {2000, 15, 0.7}};
static const ps_rung FINISH = {NULL, ps_iterate_newton, {0}, {200, 8, 0.7}};

/* Each begins at the start, and Newton's method finishes from where it ends. */
static const struct {
    unsigned classes, sizes;
    ps_rung rung;
} RUNGS[] = {
    /* clang-format off */
    {COMPLEMENTARITY, SMALL | MEDIUM, {"pivoting on the linearised problem",
        ps_iterate_josephy, {0}, {100, 12, 0.7}}},
    {BOXED, MEDIUM | LARGE | ON_RANKS, {"Broyden's steps",
        NULL, {0}, {1000, 200, 0.5}, &PS_PAND_BR_LIMITED}},
    {PS_CLASS_ANY, ANY_SIZE, {"least-squares steps without scaling",
        ps_iterate_newton, {PS_LEAST_SQUARES, PS_UNSCALED}, {200, 12, 0.7}}},
    {SQUARE, ANY_SIZE | ON_RANKS, {"full Newton steps",
        ps_iterate_newton, {PS_UNDAMPED}, {150, 50, 0.7}}},
    {SQUARE, ANY_SIZE, {"proximal perturbation",
        ps_iterate_proximal, {0}, {300, 60, 0.7}}},
    {PS_CLASS_ANY, SMALL | MEDIUM, {"scaling by the sizes of the unknowns",
        ps_iterate_newton, {PS_GUARDED, PS_RELATIVE}, {200, 20, 0.7}}},
    {SQUARE, ANY_SIZE | ON_RANKS, {"spectral steps",
        NULL, {0}, {1000, 100, 0.5}, &PS_PAND_SR}},
    {BOXED, SMALL | MEDIUM, {"a homotopy",
        ps_iterate_homotopy, {0}, {200}}},
    {EQUATIONS & BOXED, SMALL | MEDIUM, {"Newton's homotopy",
        ps_iterate_newton_homotopy, {0}, {100}}},
    {EQUATIONS & BOXED, SMALL | MEDIUM, {"Newton's homotopy, backwards",
        ps_iterate_newton_homotopy, {.reversed = true}, {100}}},
    {EQUATIONS, SMALL | MEDIUM, {"proximal perturbation, backwards",
        ps_iterate_proximal, {.reversed = true}, {100, 40, 0.7}}},
    {SQUARE, SMALL | MEDIUM | ON_RANKS, {"Broyden's method",
        NULL, {0}, {500, 60, 0.5}, &PS_PAND_BR}},
    /* clang-format on */
};

static bool try_newton(ps_ladder *ladder) {
    bool resumed = ps_resume(ladder);
    if (ps_climb(ladder, NEWTON))
        return true;
    if (resumed)
        ps_return_to_start(ladder);
    return resumed && ps_climb(ladder, NEWTON);
}

static bool try_other_rungs(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    unsigned size = run->ranks                 ? ON_RANKS
                    : run->n <= LARGEST_SMALL  ? SMALL
                    : run->n <= LARGEST_MEDIUM ? MEDIUM
                                               : LARGE;
    for (size_t k = 0; k < sizeof RUNGS / sizeof *RUNGS && ps_may_go_on(ladder); k++) {
        if (!(RUNGS[k].classes & run->problem_class) || !(RUNGS[k].sizes & size))
            continue;
        ps_return_to_start(ladder);
        if (ps_climb(ladder, RUNGS[k].rung) || ps_climb(ladder, FINISH))
            return true;
    }
    return false;
}

/* `newton` may be NULL. */
static ps_status climb_from(ps_run *run, ps_newton *newton) {
    ps_ladder ladder = ps_make_ladder(run);
    ladder.newton = newton;
    if (ps_try_cheap_rungs(&ladder) || try_newton(&ladder) || ps_try_other_units(&ladder) ||
        try_other_rungs(&ladder))
        return PS_SOLVED;
    return ps_try_last_resorts(&ladder);
}

static ps_status climb_all(ps_run *run) {
    return climb_from(run, NULL);
}

static ps_status climb_cold(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    (void)style;
    run->method = PS_AUTO.name;
    return run->problem->function ? climb_from(run, newton)
                                  : ps_attempt(run, &PS_LINEAR_LADDER, (ps_patience){0});
}

static ps_status climb_warm(ps_run *run) {
    return ps_iterate_with_workspace(ps_new_newton(run, false), climb_cold);
}

static const ps_method *ladder_for(const ps_run *run) {
    static const ps_method NONLINEAR_LADDER = {.name = "auto", .iterate = climb_all};
    static const ps_method WARM_LADDER = {.name = "auto", .iterate = climb_warm};
    if (run->problem_class == PS_CLASS_RECTANGULAR)
        return &PS_RECTANGULAR_LADDER;
    if (run->context->workspace)
        return &WARM_LADDER;
    return run->problem->function ? &NONLINEAR_LADDER : &PS_LINEAR_LADDER;
}

static ps_status iterate(ps_run *run) {
    if (isnan(run->current.residual) && !ps_move_inside(run))
        return PS_NOT_FINITE;
    return ps_attempt(run, ladder_for(run), (ps_patience){0});
}

static const ps_parameter *const PARAMETERS[] = {&PS_EFFORT,         &PS_SEED,  &PS_LINEAR_SOLVER,
                                                 &PS_PRECONDITIONER, &PS_REUSE, NULL};

const ps_method PS_AUTO = {.name = "auto",
                           .classes = PS_CLASS_ANY | PS_CLASS_RECTANGULAR,
                           .iterate = iterate,
                           .parameters = PARAMETERS,
                           .takes_undefined_start = true};
