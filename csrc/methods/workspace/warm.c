/* The steps of a warm solve, cheapest first:
 * 1. to the kept active set, and for a linear problem to the kept solution, if that is no worse;
 * 2. secant steps with the kept factors, which need no Jacobian;
 * 3. Newton steps, which leave new factors.
 * A nonlinear problem keeps its own start, since that chooses among the roots. */
#include "methods/workspace/warm.h"

#include <string.h>

#include "kernels/vector.h"
#include "methods/lcp/lcp.h"
#include "methods/multilevel/multigrid.h"
#include "methods/workspace/lessons.h"

enum { LONGEST_PAUSE = 16 };
static const ps_patience WITH_KEPT_FACTORS = {40}, WITH_NEW_FACTORS = {60, 6, 0.7};
static const ps_patience FEW_EXCHANGES = {5, 3, 0.7};
static const double FIRST_CONTRACTION = 0.5; /* the factors may be another problem's */

static bool was_solved_by(const ps_lessons *lessons, const ps_method *method) {
    return strcmp(lessons->method, method->name) == 0;
}

static bool move_to_kept_point(ps_newton *newton, const ps_lessons *lessons) {
    ps_run *run = newton->run;
    bool linear = !run->problem->function;
    if (linear && !lessons->solution)
        return false;
    if (!linear && !lessons->sides)
        return true;
    double *x = newton->work;
    for (intptr_t j = 0; j < run->n; j++) {
        int side = lessons->sides ? lessons->sides[j] : 0;
        double bound = side < 0 ? ps_lower(run, j) : ps_upper(run, j);
        bool held = side && isfinite(bound);
        x[j] = held ? bound : (linear ? lessons->solution : run->current.x)[j];
        newton->shift[j] = held ? INFINITY : 0;
    }
    newton->added = lessons->sides ? newton->shift : NULL;
    if (memcmp(x, run->current.x, (size_t)run->n * sizeof *x) == 0)
        return true;
    if (!ps_evaluate_at(run, x) || run->trial.norm > run->current.norm)
        return false;
    ps_advance(run, 1);
    return true;
}

static ps_reason step_with_kept_factors(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    (void)style;
    if (!ps_running(run))
        return ps_outcome(run);
    double distance = ps_correct(newton, &run->current);
    if (!(distance > 0) || ps_max_norm(run->n, newton->correction) > ps_trusted_length(run))
        return PS_SEARCH_FAILED;
    memcpy(newton->direction, newton->correction, (size_t)run->n * sizeof *newton->direction);
    ps_found found = ps_try_length(newton, 1);
    if (ps_is_accurate(run, &run->trial) ||
        (run->trial.norm < run->current.norm &&
         ps_correct(newton, &run->trial) < FIRST_CONTRACTION * distance))
        ps_secant_steps(newton, found);
    return ps_outcome(run);
}

/* The primal-dual active-set method, whose last factors fit the solution. */
static ps_reason exchange(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    uint64_t signature;
    (void)style;
    ps_evaluate_jacobian(&newton->jacobian);
    for (intptr_t i = 0; i < run->n; i++) {
        double diagonal = ps_entry(&newton->jacobian.matrix, i, i);
        newton->units[i] = 1;
        newton->weights[i] = diagonal > 1e-150 ? 1 / diagonal : 1;
    }
    while (ps_running(run)) {
        if (!ps_active_set_direction(newton, &signature) || isnan(ps_try_length(newton, 1).merit))
            return PS_SEARCH_FAILED;
        ps_advance(run, 1);
    }
    return ps_outcome(run);
}

/* On a tableau, a grid or an operator, the usual methods gain as much from the kept solution. */
static bool pays_to_keep_factors(const ps_run *run, const ps_lessons *lessons) {
    const ps_matrix *matrix = &run->problem->matrix;
    return run->n > PS_LARGEST_TABLEAU && matrix->format != PS_OPERATOR &&
           !was_solved_by(lessons, &PS_ANDERSON) && !ps_suits_multigrid(matrix);
}

static bool solves_with(ps_newton *newton, ps_iteration *iteration, ps_patience patience) {
    newton->run->method = PS_NEWTON.name;
    ps_iterate_within(newton, iteration, (ps_style){PS_BRISK}, patience);
    return ps_is_accurate(newton->run, &newton->run->current);
}

static bool solves_with_kept_factors(ps_newton *newton, const ps_lessons *lessons) {
    const ps_run *run = newton->run;
    return was_solved_by(lessons, &PS_NEWTON) && ps_factored_order(newton->solver) == run->n &&
           ps_is_square(run) && ps_number(run, &PS_REUSE) != 0 &&
           !ps_given(run, &PS_LINEAR_SOLVER) &&
           solves_with(newton, step_with_kept_factors, WITH_KEPT_FACTORS);
}

static bool solves_nonlinear(ps_newton *newton, ps_lessons *lessons) {
    ps_run *run = newton->run;
    int64_t before = run->nit;
    if (!was_solved_by(lessons, &PS_NEWTON) || !ps_is_square(run) || newton->krylov)
        return false;
    if (move_to_kept_point(newton, lessons) &&
        (ps_is_accurate(run, &run->current) || solves_with_kept_factors(newton, lessons)))
        return true;
    /* Without a Jacobian, a cold solve would first try the methods that form none. */
    return (run->nit > before || !ps_has_jacobian(run)) &&
           solves_with(newton, ps_iterate_newton, WITH_NEW_FACTORS);
}

static bool solves_linear(ps_newton *newton, ps_lessons *lessons) {
    ps_run *run = newton->run;
    run->method = lessons->method;
    if (!move_to_kept_point(newton, lessons))
        return false;
    if (ps_is_accurate(run, &run->current))
        return true;
    if (lessons->sides && !newton->krylov && pays_to_keep_factors(run, lessons) &&
        lessons->pause-- <= 0) {
        bool solved = solves_with_kept_factors(newton, lessons) ||
                      solves_with(newton, exchange, FEW_EXCHANGES);
        lessons->misses = solved ? 0 : lessons->misses + (lessons->misses < LONGEST_PAUSE);
        lessons->pause = lessons->misses - 1;
        if (solved)
            return true;
        ps_return_to_best(run);
    }
    newton->started_warm = run->nit > 0;
    return false;
}

ps_reason ps_iterate_warm(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    (void)style;
    ps_recall(newton);
    ps_lessons *lessons = newton->lessons;
    if (!lessons || !lessons->method)
        return PS_NOTHING_KEPT;
    int64_t before = run->nit;
    double *start = ps_doubles(run, (double)run->n);
    memcpy(start, run->current.x, (size_t)run->n * sizeof *start);
    bool solved = (run->problem->function ? solves_nonlinear : solves_linear)(newton, lessons);
    if (!solved && run->nit > before && !newton->started_warm) {
        run->note = "from the start again, as the workspace was no help";
        ps_restart(run, start);
    }
    ps_free(run->context, start);
    return solved ? PS_ACCURATE : PS_NOTHING_KEPT;
}
