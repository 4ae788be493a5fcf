/* A weighted LCP as equations: x s = w with x, s >= 0 holds exactly when
 * sqrt(x^2 + s^2 + 2 w) = x + s. These are solved on all of space, as a subproblem
 * whose iterates, projected, are the run's. */
#include <string.h>

#include "kernels/phi/phi.h"
#include "kernels/vector.h"
#include "methods/newton/newton.h"

typedef struct {
    ps_run *run;
    ps_sparse jacobian;
    bool started;
} smoothed;

static ps_phi_point pair_at(const ps_problem *problem, const double *z, intptr_t i) {
    return ps_weighted_at(z[i], z[problem->pairs + i], problem->weights[i]);
}

static int evaluate(intptr_t n, const double *z, double *f, void *data) {
    ps_run *run = ((smoothed *)data)->run;
    const ps_problem *problem = run->problem;
    if (ps_evaluate_at(run, z) && ps_is_accurate(run, &run->trial)) {
        ps_advance(run, 1);
        memset(f, 0, (size_t)n * sizeof *f); /* which ends the subproblem */
        return 0;
    }
    ps_product(run->team, &problem->matrix, z, problem->offset, f);
    for (intptr_t i = 0; i < problem->pairs; i++)
        f[problem->matrix.rows + i] = pair_at(problem, z, i).value;
    return 0;
}

/* Called once an iteration, which is counted here. */
static int differentiate(intptr_t n, const double *z, ps_matrix *jacobian, void *data) {
    smoothed *system = data;
    ps_run *run = system->run;
    const ps_problem *problem = run->problem;
    if (system->started && ps_evaluate_at(run, z))
        ps_advance(run, 1);
    system->started = true;
    double *values = system->jacobian.values + system->jacobian.starts[n - problem->pairs];
    for (intptr_t i = 0; i < problem->pairs; i++) {
        ps_phi_point pair = pair_at(problem, z, i);
        values[2 * i] = pair.da;
        values[2 * i + 1] = pair.db;
    }
    *jacobian = system->jacobian.matrix;
    return 0;
}

/* The matrix of the problem, and then a row with two entries for each pair. */
static ps_sparse stack_rows(ps_run *run) {
    const ps_matrix *matrix = &run->problem->matrix;
    intptr_t pairs = run->problem->pairs;
    ps_sparse out = ps_reserve_sparse(run->context, &(ps_buffer){0}, run->n, run->n,
                                      ps_entry_count(matrix) + 2 * (double)pairs);
    int64_t count = 0;
    for (intptr_t i = 0; i < matrix->rows; i++) {
        ps_row row = ps_row_of(matrix, i);
        for (intptr_t k = 0; k < row.count; k++) {
            out.indices[count] = (int32_t)ps_column_at(row, k);
            out.values[count] = row.values[k];
            count += row.values[k] != 0;
        }
        out.starts[i + 1] = count;
    }
    for (intptr_t i = 0; i < pairs; i++) {
        out.indices[count++] = (int32_t)i;
        out.indices[count++] = (int32_t)(pairs + i);
        out.starts[matrix->rows + i + 1] = count;
    }
    return out;
}

ps_reason ps_solve_weighted(ps_run *run, const ps_method *method) {
    if (run->problem->matrix.format == PS_OPERATOR)
        return PS_NEEDS_ENTRIES;
    smoothed system = {run, stack_rows(run)};
    ps_problem problem = ps_make_problem(PS_EQUATIONS, run->n, evaluate, &system);
    problem.jacobian = differentiate;
    problem.jacobian_data = &system;
    ps_option options[3] = {{PS_REUSE.name, 0}};
    intptr_t count = 1;
    if (ps_given(run, &PS_LINEAR_SOLVER))
        options[count++] = *ps_given(run, &PS_LINEAR_SOLVER);
    if (ps_given(run, &PS_PRECONDITIONER))
        options[count++] = *ps_given(run, &PS_PRECONDITIONER);
    double *z = ps_doubles(run, (double)run->n);
    memcpy(z, run->current.x, (size_t)run->n * sizeof *z);
    ps_subproblem subproblem = {&problem, method, 0, run->watch.patience, options, count};
    ps_reason reason = ps_solve_subproblem(run, subproblem, z, NULL);
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return reason == PS_OUT_OF_ITERATIONS ? reason : PS_STOPPED_FALLING;
}
