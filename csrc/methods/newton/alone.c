/* `newton` and `newton-krylov` as methods of their own. */
#include <string.h>

#include "methods/newton/newton.h"

enum { SMALLEST_BRISK = 200 }; /* from here on, a least-squares step costs more than it gains */
static const ps_patience BRISK_PATIENCE = {300, 6, 0.7}, FIRST_PATIENCE = {1000, 12, 0.7};
static const ps_patience INTERIOR_PATIENCE = {200, 30, 0.7};

ps_status ps_iterate_within(ps_newton *newton, ps_iteration *iteration, ps_style style,
                            ps_patience patience) {
    ps_run *run = newton->run;
    const ps_watch outer = run->watch;
    if (outer.patience.iterations) {
        int64_t left = outer.first_iteration + outer.patience.iterations - run->nit;
        if (left <= 0 && !ps_running(run))
            return ps_outcome(run);
        if (!patience.iterations || patience.iterations > left)
            patience.iterations = left;
    }
    run->current.merit = run->current.norm;
    run->watch = (ps_watch){patience, run->nit, run->nit, patience.progress * run->current.norm};
    newton->jacobian.differences.rule = 0;
    ps_status status = iteration(newton, style);
    run->watch = outer;
    return status;
}

/* Projected steps can stick to a face of the box, and are lost where solutions are not unique. The
 * interior path has neither fault, but takes some twenty steps however good the start is. */
ps_status ps_iterate_in_stages(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    if (!ps_is_complementarity(run))
        return ps_iterate_newton(newton, style);
    double *start = ps_doubles(run, (double)run->n), first_norm = run->current.norm;
    memcpy(start, run->current.x, (size_t)run->n * sizeof *start);
    bool brisk = run->n >= SMALLEST_BRISK && !newton->krylov;
    ps_status status = ps_iterate_within(newton, ps_iterate_newton,
                                         (ps_style){brisk ? PS_BRISK : PS_GUARDED, style.scaling},
                                         brisk ? BRISK_PATIENCE : FIRST_PATIENCE);
    if (status != PS_SOLVED && run->reason != PS_AT_ROUNDING_LEVEL) {
        if (run->current.norm > PS_NEARLY_THERE * first_norm)
            ps_restart(run, start);
        run->note = "an interior path";
        status = ps_iterate_within(newton, ps_iterate_interior, style, INTERIOR_PATIENCE);
        if (status != PS_SOLVED)
            status = ps_iterate_within(newton, ps_iterate_newton, style, run->watch.patience);
    }
    ps_free(run->context, start);
    return status;
}

static ps_status iterate(ps_run *run, const ps_method *method) {
    if (isnan(run->current.residual) && !ps_move_inside(run))
        return PS_NOT_FINITE;
    if (run->problem_class == PS_CLASS_WEIGHTED_LCP)
        return ps_solve_weighted(run, method);
    return ps_iterate_in_stages(ps_new_newton(run, method == &PS_NEWTON_KRYLOV), (ps_style){0});
}

static ps_status iterate_direct(ps_run *run) {
    return iterate(run, &PS_NEWTON);
}

static ps_status iterate_krylov(ps_run *run) {
    return iterate(run, &PS_NEWTON_KRYLOV);
}

static ps_status iterate_briefly(ps_run *run) {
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
