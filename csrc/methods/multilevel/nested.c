/* The start: the LCP is solved on the coarsest level, and each solution starts the next finer one
 * (Brandt and Cryer 1983). An active-set step moves the edge of the active set by about one
 * unknown, so it is this start that makes the number of steps independent of the mesh.
 */
#include <string.h>

#include "kernels/vector.h"
#include "methods/multilevel/obstacle.h"

enum { MOST_STEPS = 6 };

static ps_bound inject(ps_run *run, ps_bound bound, const int32_t *origins, intptr_t n) {
    if (!bound.values)
        return bound;
    double *values = PS_NEW(run, double, n);
    for (intptr_t i = 0; i < n; i++)
        values[i] = bound.values[origins[i]];
    return (ps_bound){values, 0};
}

/* The part of x that interpolation cannot give: each fine unknown's answer to its own load. Next to
 * a boundary, that is the share of the boundary's value which the rows of P lack. */
static void answer_load(const ps_obstacle *problem, const ps_level *level) {
    for (intptr_t i = 0; i < level->n; i++) {
        double x = level->coarse[i] >= 0 ? 0 : problem->load[i] * level->inverse[i];
        problem->x[i] = level->coarse[i] == PS_ANCHORED ? ps_clip_to(problem, i, x) : x;
    }
}

static ps_obstacle coarser_problem(ps_run *run, const ps_obstacle *fine) {
    const ps_level *level = &fine->multigrid->levels[fine->k];
    intptr_t n = level[1].n;
    ps_obstacle coarse = {.multigrid = fine->multigrid,
                          .k = fine->k + 1,
                          .lower = inject(run, fine->lower, level->origins, n),
                          .upper = inject(run, fine->upper, level->origins, n),
                          .x = PS_ZEROS(run, double, n),
                          .load = PS_ZEROS(run, double, n),
                          .residual = fine->residual};
    answer_load(fine, level);
    ps_find_residual(run, fine);
    for (intptr_t i = 0; i < level->n; i++)
        ps_restrict_row(level, i, fine->residual[i], coarse.load);
    return coarse;
}

static void interpolate(const ps_obstacle *fine, const ps_obstacle *coarse) {
    ps_level *level = &fine->multigrid->levels[fine->k], *coarser = level + 1;
    /* A coarse problem may have no solution although the finest has one. */
    if (!ps_all_finite(coarse->x, coarser->n))
        memset(coarse->x, 0, (size_t)coarser->n * sizeof(double));
    for (intptr_t i = 0; i < level->n; i++)
        fine->x[i] = ps_clip_to(fine, i, fine->x[i] + ps_interpolate_row(level, i, coarse->x));
    /* From now on it is this level that decides which unknowns the coarser one holds. */
    for (intptr_t i = 0; i < coarser->n; i++)
        if (coarser->inverse[i] == 0)
            coarser->events[i] |= PS_ROW_STALE;
}

static void solve_roughly(ps_run *run, const ps_obstacle *problem, ps_step_space *space) {
    const ps_level *levels = problem->multigrid->levels;
    double ratio = (double)levels->n / (double)levels[problem->k].n;
    int steps = ratio < 3 ? 1 : ratio < 20 ? 2 : MOST_STEPS; /* small levels cost nothing */
    for (int step = 0; step < steps; step++) {
        ps_relax_level(problem);
        ps_find_residual(run, problem);
        intptr_t changes = ps_choose_active_set(run, problem, space);
        if (changes == 0 && step > 0)
            break;
        ps_solve_free_set(run, problem, space, 0, 1);
    }
    space->released_count = 0;
    ps_relax_level(problem);
}

void ps_start_nested(ps_run *run, const ps_obstacle *finest, ps_step_space *space) {
    ps_obstacle problems[PS_MOST_LEVELS] = {*finest};
    int last = finest->multigrid->depth - 1;
    for (int k = 0; k < last; k++)
        problems[k + 1] = coarser_problem(run, &problems[k]);
    for (int k = last; k > 0; k--) {
        solve_roughly(run, &problems[k], space);
        interpolate(&problems[k - 1], &problems[k]);
    }
}
