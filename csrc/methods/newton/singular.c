/* Whether the last factors were singular, in any units and with no call of F.
 *
 * Each row is changed by a random share of its terms, the sum of |J_ij v_j|, and the factors give
 * the next v. At a singular J the terms then grow by the inverse of J's own error. v starts as x,
 * whose zeros can make a regular J grow once, so it must happen twice. */
#include "kernels/random.h"
#include "methods/newton/state.h"

/* Differences are good to about 1e-8. A fourth-order beam of 100 nodes grows this much too. */
static const double GROWTH = 1e6;

static double terms_of(const ps_matrix *matrix, intptr_t i, const double *v) {
    ps_row row = ps_row_of(matrix, i);
    double sum = 0;
    for (intptr_t k = 0; k < row.count; k++)
        sum += fabs(row.values[k] * v[ps_column_at(row, k)]);
    return sum;
}

static bool grows(ps_newton *newton, const double *v, double *next) {
    const ps_matrix *matrix = &newton->jacobian.matrix;
    const ps_run *run = newton->run;
    const double *x = run->current.x;
    double *terms = newton->row_work;
    uint64_t seed = 0;
    for (intptr_t i = 0; i < matrix->rows; i++) {
        bool held =
            ps_is_complementarity(run) && (x[i] == ps_lower(run, i) || x[i] == ps_upper(run, i));
        terms[i] = held ? 0 : terms_of(matrix, i, v);
    }
    for (intptr_t i = 0; i < matrix->rows; i++) /* `next` may be v */
        next[i] = terms[i] * (ps_uniform(&seed) - 0.5);
    if (!ps_solve_factored(newton->solver, false, next))
        return true;
    for (intptr_t i = 0; i < matrix->rows; i++)
        if (terms[i] > 0 && terms_of(matrix, i, next) > GROWTH * terms[i])
            return true;
    return false;
}

bool ps_seems_singular(ps_newton *newton) {
    ps_run *run = newton->run;
    newton->factored = false;
    if (newton->tridiagonal || newton->iterative || newton->postponed || !run->problem->function ||
        run->rows != run->n || newton->jacobian.matrix.format == PS_OPERATOR ||
        ps_given(run, &PS_LINEAR_SOLVER))
        return false;
    return newton->singular || (ps_factored_order(newton->solver) == run->n &&
                                grows(newton, run->current.x, newton->work) &&
                                grows(newton, newton->work, newton->work));
}
