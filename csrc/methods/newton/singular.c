/* Whether the last factors were singular, in any units and with no call of F.
 *
 * Each row is changed by a random share of its terms, the sum of |J_ij v_j|, and the factors give
 * the next v. At a singular J the terms then grow by the inverse of J's own error. v starts as x,
 * whose zeros can make a regular J grow once, so it must happen twice. */
#include "kernels/random.h"
#include "methods/newton/newton.h"

/* Differences are good to about 1e-8, and the last J is from a few steps before the solution. */
static const double GROWTH = 1e6;
enum { LARGEST_REFACTORED = 5000 };

static bool is_held(const ps_run *run, intptr_t i) {
    double x = run->current.x[i], gap = ps_least(x - ps_lower(run, i), ps_upper(run, i) - x);
    return ps_is_complementarity(run) && gap <= fabs(run->current.f[i]);
}

static double terms_of(const ps_matrix *matrix, intptr_t i, const double *v) {
    ps_row row = ps_row_of(matrix, i);
    double sum = 0;
    for (intptr_t k = 0; k < row.count; k++)
        sum += fabs(row.values[k] * v[ps_column_at(row, k)]);
    return sum;
}

static bool grows_twice(ps_newton *newton, ps_solver *solver) {
    const ps_run *run = newton->run;
    const ps_matrix *matrix = &newton->jacobian.matrix;
    double *terms = newton->row_work, *v = newton->work;
    bool grew = true;
    for (uint64_t round = 0, seed = 0; round < 2 && grew; round++) {
        for (intptr_t i = 0; i < run->n; i++)
            terms[i] = is_held(run, i) ? 0 : terms_of(matrix, i, round ? v : run->current.x);
        for (intptr_t i = 0; i < run->n; i++)
            v[i] = terms[i] * (ps_uniform(&seed) - 0.5);
        if (!ps_solve_factored(solver, false, v))
            return true;
        grew = false;
        for (intptr_t i = 0; i < run->n && !grew; i++)
            grew = terms[i] > 0 && terms_of(matrix, i, v) > GROWTH * terms[i];
    }
    return grew;
}

/* The shift of an interior path hides a singular J. The path has made many factors already. */
static bool is_singular_unshifted(ps_newton *newton) {
    ps_run *run = newton->run;
    ps_mark mark = ps_mark_memory(run->context);
    double *held = ps_doubles(run, (double)run->n);
    for (intptr_t i = 0; i < run->n; i++)
        held[i] = is_held(run, i) ? INFINITY : 0;
    ps_solver *solver = ps_new_solver(run);
    bool singular = !ps_factor_with_shift(solver, &newton->jacobian.matrix, held, PS_GENERAL) ||
                    grows_twice(newton, solver);
    ps_release(run->context, mark);
    return singular;
}

bool ps_seems_singular(ps_newton *newton) {
    ps_run *run = newton->run;
    if (!newton->factored || newton->tridiagonal || newton->iterative || newton->postponed ||
        !run->problem->function || run->rows != run->n ||
        newton->jacobian.matrix.format == PS_OPERATOR || ps_given(run, &PS_LINEAR_SOLVER))
        return false;
    if (newton->regularised && run->n <= LARGEST_REFACTORED)
        return is_singular_unshifted(newton);
    return newton->singular ||
           (ps_factored_order(newton->solver) == run->n && grows_twice(newton, newton->solver));
}
