/* `newton` and `newton-krylov` as methods of their own. */
#include "methods/staged_newton/stages.h"

static ps_reason iterate(ps_run *run, const ps_method *method) {
    if (run->problem_class == PS_CLASS_WEIGHTED_LCP)
        return ps_solve_weighted(run, method);
    return ps_iterate_in_stages(ps_new_newton(run, method == &PS_NEWTON_KRYLOV), (ps_style){0});
}

static ps_reason iterate_direct(ps_run *run) {
    return iterate(run, &PS_NEWTON);
}

static ps_reason iterate_krylov(ps_run *run) {
    return iterate(run, &PS_NEWTON_KRYLOV);
}

static ps_reason iterate_briefly(ps_run *run) {
    return ps_iterate_newton(ps_new_newton(run, true), (ps_style){0});
}

const ps_method PS_NEWTON_KRYLOV_BRIEFLY = {.name = "newton-krylov",
                                            .classes = PS_CLASS_ANY & ~PS_CLASS_INEQUALITIES,
                                            .iterate = iterate_briefly};

static const ps_parameter *const DIRECT_PARAMETERS[] = {&PS_LINEAR_SOLVER, &PS_PRECONDITIONER,
                                                        &PS_REUSE, NULL};
static const ps_parameter *const KRYLOV_PARAMETERS[] = {&PS_PRECONDITIONER, NULL};

const ps_method PS_NEWTON = {.name = "newton",
                             .classes = PS_CLASS_ANY,
                             .iterate = iterate_direct,
                             .parameters = DIRECT_PARAMETERS,
                             .patience = {1000, 100, 0.9},
                             .takes_undefined_start = true};

const ps_method PS_NEWTON_KRYLOV = {.name = "newton-krylov",
                                    .classes = PS_CLASS_ANY & ~PS_CLASS_INEQUALITIES,
                                    .iterate = iterate_krylov,
                                    .parameters = KRYLOV_PARAMETERS,
                                    .patience = {1000, 100, 0.9},
                                    .takes_undefined_start = true};
