/* The default: a ladder of methods that fail differently, within one shared budget.
 *
 * The cheapest method that suits comes first, and each is left as soon as it stops gaining. The
 * rungs that stay near the start come before those that roam. docs/default-method.md lists them. */
#include <string.h>

#include "methods/auto/ladder.h"

enum {
    SMALLEST_WITHOUT_JACOBIAN = 30, /* from here on, n differences cost more than a whole solve */
    SMALLEST_COSTLY = 300,          /* and from here on, more than several solves */
    LARGEST_ROAMING = 20000 /* beyond it, only the rungs marked `always` are worth their cost */
};

enum {
    EQUATIONS = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_CONVEX,
    COMPLEMENTARITY = PS_CLASS_NCP | PS_CLASS_MCP | PS_CLASS_VI,
    SQUARE = EQUATIONS | COMPLEMENTARITY,
    BOXED = SQUARE & ~PS_CLASS_CONVEX
};

static const ps_rung NEWTON = {NULL, ps_iterate_in_stages, {0}, {2000, 15, 0.7}};
static const ps_rung SPECTRAL = {.method = &PS_PAND_SR, .patience = {1000, 40, 0.5}};
static const ps_rung KRYLOV = {.method = &PS_NEWTON_KRYLOV_BRIEFLY, .patience = {100, 4, 0.5}};
static const ps_rung FINISH = {NULL, ps_iterate_newton, {0}, {60, 8, 0.7}};

/* Each begins at the start, and Newton's method finishes from where it ends. */
static const struct {
    unsigned classes;
    bool always;
    ps_rung rung;
} RUNGS[] = {
    /* clang-format off */
    {COMPLEMENTARITY, false, {"pivoting on the linearised problem",
        ps_iterate_josephy, {0}, {100, 12, 0.7}}},
    {PS_CLASS_ANY, true, {"least-squares steps without scaling",
        ps_iterate_newton, {PS_LEAST_SQUARES, PS_UNSCALED}, {200, 12, 0.7}}},
    {SQUARE, true, {"full Newton steps",
        ps_iterate_newton, {PS_UNDAMPED}, {150, 50, 0.7}}},
    {SQUARE, true, {"proximal perturbation",
        ps_iterate_proximal, {0}, {300, 60, 0.7}}},
    {PS_CLASS_ANY, false, {"scaling by the sizes of the unknowns",
        ps_iterate_newton, {PS_GUARDED, PS_RELATIVE}, {200, 20, 0.7}}},
    {SQUARE, true, {"spectral steps",
        NULL, {0}, {1000, 100, 0.5}, &PS_PAND_SR}},
    {BOXED, false, {"a homotopy",
        ps_iterate_homotopy, {0}, {200}}},
    {EQUATIONS & BOXED, false, {"Newton's homotopy",
        ps_iterate_newton_homotopy, {0}, {100}}},
    {EQUATIONS & BOXED, false, {"Newton's homotopy, backwards",
        ps_iterate_newton_homotopy, {.reversed = true}, {100}}},
    {EQUATIONS, false, {"proximal perturbation, backwards",
        ps_iterate_proximal, {.reversed = true}, {100, 40, 0.7}}},
    {SQUARE, false, {"Broyden's method",
        NULL, {0}, {500, 60, 0.5}, &PS_PAND_BR}},
    /* clang-format on */
};

typedef struct {
    ps_ladder ladder;
    const double *start;
    double first_norm;
    int64_t first_iteration;
} climb;

static void return_to_start(climb *c) {
    ps_run *run = c->ladder.run;
    if (memcmp(run->current.x, c->start, (size_t)run->n * sizeof *c->start) != 0)
        ps_restart(run, c->start);
}

/* After a cheap rung: its best point if that is nearly a solution, and else the start. */
static bool resume(climb *c) {
    ps_run *run = c->ladder.run;
    bool keeps = ps_best(run)->norm <= PS_NEARLY_THERE * c->first_norm;
    if (keeps)
        ps_return_to_best(run);
    else
        return_to_start(c);
    return keeps;
}

static bool knows_only_values(const ps_run *run) {
    return !ps_has_jacobian(run) && run->problem->pattern.format == PS_ABSENT;
}

static bool try_without_jacobian(climb *c) {
    ps_run *run = c->ladder.run;
    if (!knows_only_values(run) || run->n < SMALLEST_WITHOUT_JACOBIAN)
        return false;
    bool guided = ps_given(run, &PS_PRECONDITIONER) || ps_given(run, &PS_LINEAR_SOLVER);
    ps_rung anderson = {.method = &PS_ANDERSON, .patience = {1000, 15, 0.3}};
    return !guided && ps_climb(&c->ladder, anderson);
}

static bool try_newton(climb *c) {
    ps_ladder *ladder = &c->ladder;
    ps_run *run = ladder->run;
    bool resumed = run->nit > c->first_iteration && resume(c);
    bool preconditioned = ps_given(run, &PS_PRECONDITIONER) && !ps_given(run, &PS_LINEAR_SOLVER);
    bool costly = !preconditioned && run->n >= SMALLEST_COSTLY && knows_only_values(run) &&
                  ps_lacks_structure(&ladder->newton->jacobian);
    if (costly) {
        if (ps_climb(ladder, SPECTRAL))
            return true;
        resumed = resume(c);
    }
    if (costly || preconditioned) {
        if (ps_climb(ladder, KRYLOV))
            return true;
        resumed = resume(c);
    }
    if (ps_climb(ladder, NEWTON))
        return true;
    if (resumed)
        return_to_start(c);
    return resumed && ps_climb(ladder, NEWTON);
}

static bool try_other_rungs(climb *c) {
    ps_ladder *ladder = &c->ladder;
    ps_run *run = ladder->run;
    for (size_t k = 0; k < sizeof RUNGS / sizeof *RUNGS && ps_may_go_on(ladder); k++) {
        if (!(RUNGS[k].classes & run->problem_class) ||
            (run->n > LARGEST_ROAMING && !RUNGS[k].always))
            continue;
        return_to_start(c);
        if (ps_climb(ladder, RUNGS[k].rung) || ps_climb(ladder, FINISH))
            return true;
    }
    return false;
}

static ps_status climb_all(ps_run *run) {
    climb c = {ps_make_ladder(run), run->x0, run->current.norm, run->nit};
    if (run->nit > 0 || run->problem->project) /* the start has moved */
        c.start = memcpy(ps_doubles(run, (double)run->n), run->current.x,
                         (size_t)run->n * sizeof *c.start);
    if (try_without_jacobian(&c))
        return PS_SOLVED;
    c.ladder.newton = ps_new_newton(run, false);
    if (try_newton(&c) || try_other_rungs(&c) || ps_try_restarts(&c.ladder, c.start))
        return PS_SOLVED;
    ps_return_to_best(run);
    if (ps_climb(&c.ladder,
                 (ps_rung){"back to the best point", ps_iterate_newton, {0}, {1000, 100, 0.9}}))
        return PS_SOLVED;
    return ps_give_up(run, PS_STALLED,
                      ps_is_at_rounding_level(&c.ladder) ? PS_ROUNDING_PREVAILS : PS_BUDGET_SPENT);
}

static ps_status iterate(ps_run *run) {
    static const ps_method NONLINEAR_LADDER = {.name = "auto", .iterate = climb_all};
    if (isnan(run->current.residual) && !ps_move_inside(run))
        return PS_NOT_FINITE;
    const ps_method *ladder = run->problem->function ? &NONLINEAR_LADDER : &PS_LINEAR_LADDER;
    return ps_attempt(run, ladder, (ps_patience){0});
}

static const ps_parameter *const PARAMETERS[] = {&PS_EFFORT,         &PS_SEED,  &PS_LINEAR_SOLVER,
                                                 &PS_PRECONDITIONER, &PS_REUSE, NULL};

const ps_method PS_AUTO = {.name = "auto",
                           .classes = PS_CLASS_ANY,
                           .iterate = iterate,
                           .parameters = PARAMETERS,
                           .takes_undefined_start = true};
