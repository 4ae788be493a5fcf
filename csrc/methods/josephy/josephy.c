/* Josephy's (1979) Newton method: solve the linear complementarity problem of F's linearisation,
 * and search towards its solution. Pivoting sees past the kinks at which a semismooth step stops.
 *
 * As in PATH (Dirkse and Ferris 1995; Ferris and Munson 1999), the search is nonmonotone in the
 * Fischer-Burmeister merit, a linear problem that cannot be solved gets a growing proximal term,
 * and a descent step for the merit is the last resort. */
#include <string.h>

#include "kernels/vector.h"
#include "methods/josephy/josephy.h"
#include "methods/lcp/lcp.h"
#include "search/recent.h"

enum { LARGEST_PIVOTED = 400, SEARCH_TRIALS = 6, MOST_PERTURBATIONS = 5, RESCALING_PERIOD = 10 };
static const double FIRST_PERTURBATION = 1e-3, PERTURBATION_GROWTH = 10;
static const double ACCURACY = 1e-7; /* of the linear problem, relative to the merit */
static const double FIRST_RISE = 20; /* PATH's allowance for the first steps */

typedef struct {
    ps_newton *newton;
    double *lower, *upper, *offset; /* of the scaled step */
    double perturbation;
} linearisation;

static ps_problem linearise(linearisation *l, double merit) {
    ps_newton *newton = l->newton;
    ps_run *run = newton->run;
    ps_part *part = &newton->part;
    /* Divided by the merit, for one tolerance at all sizes. */
    for (intptr_t i = 0; i < run->n; i++) {
        double unit = newton->units[i] * merit;
        l->lower[i] = (ps_lower(run, i) - run->current.x[i]) / unit;
        l->upper[i] = (ps_upper(run, i) - run->current.x[i]) / unit;
        l->offset[i] = ps_weighted_value(newton, &run->current, i) / merit;
        newton->shift[i] = l->perturbation;
    }
    ps_keep_all(part);
    part->row_factors = newton->weights;
    part->column_factors = newton->units;
    part->diagonal = newton->shift;
    ps_problem problem = ps_make_problem(PS_COMPLEMENTARITY, run->n, NULL, NULL);
    problem.lower.values = l->lower;
    problem.upper.values = l->upper;
    problem.matrix = ps_extract(part);
    problem.offset = l->offset;
    return problem;
}

static bool find_direction(linearisation *l, double merit) {
    ps_newton *newton = l->newton;
    ps_run *run = newton->run;
    ps_problem problem = linearise(l, merit);
    bool has_entries = problem.matrix.format != PS_OPERATOR;
    const struct {
        const ps_method *method;
        bool suits;
        ps_patience patience;
    } solvers[] = {
        {&PS_ACTIVE_SET_BRIEFLY, true, {12}},
        {&PS_LEMKE_BRIEFLY, has_entries && run->n <= LARGEST_PIVOTED, {100 + 10 * run->n}},
        {&PS_INTERIOR_POINT_BRIEFLY, has_entries, {80, 15, 0.9}},
    };
    double *step = newton->direction;
    for (size_t k = 0; k < sizeof solvers / sizeof *solvers; k++) {
        if (!solvers[k].suits)
            continue;
        memset(step, 0, (size_t)run->n * sizeof *step);
        double tol = fmin(ACCURACY * fmax(1, 1e-7 / merit), 1e-2);
        ps_subproblem subproblem = {&problem, solvers[k].method, tol, solvers[k].patience};
        ps_reason reason = ps_solve_subproblem(run, subproblem, step, NULL);
        if (reason == PS_REFUTED)
            return false;
        if (reason != PS_ACCURATE)
            continue;
        for (intptr_t i = 0; i < run->n; i++)
            step[i] *= newton->units[i] * merit;
        return true;
    }
    return false;
}

static ps_found take_step(linearisation *l, double merit, double reference) {
    for (int k = 0; k < MOST_PERTURBATIONS; k++) {
        if (find_direction(l, merit)) {
            ps_found found =
                ps_search_direction(l->newton, (ps_search){merit, reference, SEARCH_TRIALS});
            if (found.length > 0) {
                l->perturbation *= found.length == 1 ? 1 / PERTURBATION_GROWTH : 1;
                return found;
            }
        }
        l->perturbation =
            fmax(PERTURBATION_GROWTH * l->perturbation, FIRST_PERTURBATION * fmin(merit, 1));
    }
    l->perturbation = 0;
    return ps_least_squares_step(l->newton, merit);
}

ps_reason ps_iterate_josephy(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    linearisation l = {newton, ps_doubles(run, 3.0 * (double)run->n)};
    l.upper = l.lower + run->n, l.offset = l.upper + run->n;
    newton->damping = newton->proximal = 0;
    ps_recent recent;
    bool stalled = false;
    for (int64_t k = 0; !stalled && ps_running(run); k++) {
        ps_evaluate_jacobian(&newton->jacobian);
        if (k % RESCALING_PERIOD == 0) {
            ps_scale(newton, style.scaling);
            recent = (ps_recent){0};
        }
        double merit = ps_merit(newton, &run->current);
        double reference = ps_remember(&recent, k == 0 ? FIRST_RISE * merit : merit);
        ps_found found =
            merit > 1e-150 && merit < 1e150 ? take_step(&l, merit, reference) : (ps_found){0};
        stalled = found.length == 0;
        if (!stalled)
            ps_advance(run, found.length);
    }
    ps_free(run->context, l.lower);
    return stalled ? PS_SUBPROBLEM_FAILED : ps_outcome(run);
}

static ps_reason iterate(ps_run *run) {
    return ps_iterate_josephy(ps_new_newton(run, false), (ps_style){0});
}

const ps_method PS_JOSEPHY_NEWTON = {.name = "josephy-newton",
                                     .classes = PS_CLASS_NCP | PS_CLASS_MCP | PS_CLASS_LCP |
                                                PS_CLASS_MIXED_LCP | PS_CLASS_VI,
                                     .iterate = iterate,
                                     .patience = {500, 50, 0.9},
                                     .takes_undefined_start = true};
