/* Every Newton-like step solves with J plus a diagonal, on the unknowns that are not held. That
 * form keeps whatever symmetry or monotonicity J has. */
#include <string.h>

#include "kernels/vector.h"
#include "linalg/refined.h"
#include "methods/newton/state.h"

enum { MOST_KRYLOV_ITERATIONS = 600, FEWEST_KRYLOV_ITERATIONS = 40 };
static const double USEFUL_RESIDUAL = 0.999, REFINED_RESIDUAL = 1e-6;
static const ps_krylov FAST_CONVERGENCE[] = {{0.1, 10}, {1e-7, 80}}; /* a test, and the solve */

/* The user's solver is given matrices of one size, with a row of the identity for what is held. */
static ps_matrix with_identity_rows(ps_newton *newton, const double *shift) {
    ps_part *part = &newton->part;
    intptr_t n = newton->run->n;
    double *is_free = newton->work, *diagonal = newton->row_work;
    for (intptr_t i = 0; i < n; i++) {
        is_free[i] = !isinf(shift[i]);
        diagonal[i] = isinf(shift[i]) ? 1 : shift[i];
    }
    part->row_factors = part->column_factors = is_free;
    part->diagonal = diagonal;
    ps_keep_all(part);
    ps_matrix matrix = ps_extract(part);
    part->diagonal = shift;
    return matrix;
}

static ps_matrix without_held(ps_newton *newton, const double *shift) {
    ps_part *part = &newton->part;
    int32_t count = 0;
    for (intptr_t i = 0; i < newton->run->n; i++)
        part->row_place[i] = part->column_place[i] = isinf(shift[i]) ? -1 : count++;
    part->row_factors = part->column_factors = NULL;
    part->diagonal = shift;
    part->rows = part->columns = count;
    return ps_extract(part);
}

static bool factor(ps_newton *newton) {
    newton->on_diagonal =
        newton->on_diagonal && ps_factor(newton->solver, &newton->matrix, PS_DIAGONAL_PIVOTS);
    bool regular = newton->on_diagonal || ps_factor(newton->solver, &newton->matrix, PS_GENERAL);
    newton->iterative = ps_solves_iteratively(newton->solver);
    return regular;
}

bool ps_factor_step(ps_newton *newton, const double *shift, ps_structure structure) {
    const ps_matrix *jacobian = &newton->jacobian.matrix;
    newton->iterative = newton->krylov || jacobian->format == PS_OPERATOR;
    newton->reduced = shift != NULL;
    bool by_user = !newton->iterative && ps_given(newton->run, &PS_LINEAR_SOLVER);
    newton->matrix = !shift    ? *jacobian
                     : by_user ? with_identity_rows(newton, shift)
                               : without_held(newton, shift);
    newton->on_diagonal = structure == PS_DIAGONAL_PIVOTS && !newton->needs_pivoting && !by_user &&
                          newton->matrix.format == PS_SPARSE;
    newton->postponed = !newton->iterative && !by_user && !newton->needs_factors &&
                        ps_is_costly_to_factor(&newton->matrix);
    return newton->iterative || newton->postponed || factor(newton);
}

static int divide_by_diagonal(void *data, bool transpose, const double *v, double *out) {
    const ps_newton *newton = data;
    (void)transpose;
    for (intptr_t i = 0; i < newton->matrix.rows; i++)
        out[i] = v[i] / newton->part.wide[i];
    return 0;
}

/* Costly factors are put off for as long as GMRES, scaled by the diagonal, converges fast. */
static bool solve_without_factors(ps_newton *newton, double *b) {
    intptr_t n = newton->matrix.rows;
    for (intptr_t i = 0; i < n; i++)
        if ((newton->part.wide[i] = ps_entry(&newton->matrix, i, i)) == 0)
            return false;
    ps_matrix inverse = ps_operator(n, n, divide_by_diagonal, newton);
    double *x = newton->part.tall;
    for (size_t k = 0; k < sizeof FAST_CONVERGENCE / sizeof *FAST_CONVERGENCE; k++) {
        ps_krylov limits = FAST_CONVERGENCE[k];
        limits.preconditioner = &inverse;
        if (!(ps_gmres(newton->run, &newton->matrix, b, x, limits).residual <= limits.tolerance))
            return false;
    }
    memcpy(b, x, (size_t)n * sizeof *b);
    return ps_all_finite(b, n);
}

/* The user's approximate inverse of J, restricted to the free unknowns. */
static int precondition(void *data, bool transpose, const double *v, double *out) {
    ps_newton *newton = data;
    const ps_part *part = &newton->part;
    const ps_option *option = ps_given(newton->run, &PS_PRECONDITIONER);
    intptr_t n = newton->run->n;
    (void)transpose;
    if (!newton->reduced)
        return option->function(n, v, out, option->data);
    ps_scatter(part->column_place, n, v, part->wide);
    int answer = option->function(n, part->wide, part->tall, option->data);
    ps_gather(part->row_place, n, part->tall, out);
    return answer;
}

static int apply_factors(void *data, bool transpose, const double *v, double *out) {
    ps_newton *newton = data;
    memcpy(out, v, (size_t)newton->matrix.rows * sizeof *out);
    return !ps_solve_factored(newton->solver, transpose, out);
}

/* Pivots on the diagonal keep the factors sparse, but are safe only for a monotone J. Refinement
 * mends small errors and reveals large ones. */
static bool solve_with_refinement(ps_newton *newton, double *b) {
    intptr_t n = newton->matrix.rows;
    double *x = memcpy(newton->part.wide, b, (size_t)n * sizeof *b);
    ps_matrix inverse = ps_operator(n, n, apply_factors, newton);
    if (ps_solve_refined(newton->run, &newton->matrix, &inverse, REFINED_RESIDUAL, x) <=
        REFINED_RESIDUAL) {
        memcpy(b, x, (size_t)n * sizeof *b);
        return true;
    }
    newton->needs_pivoting = true;
    newton->on_diagonal = false;
    return ps_factor(newton->solver, &newton->matrix, PS_GENERAL) &&
           ps_solve_factored(newton->solver, false, b);
}

static bool solve_reduced(ps_newton *newton, double *b) {
    if (newton->postponed) {
        if (solve_without_factors(newton, b))
            return true;
        newton->postponed = false;
        newton->needs_factors = true;
        if (!factor(newton))
            return false;
    }
    if (!newton->iterative)
        return newton->on_diagonal ? solve_with_refinement(newton, b)
                                   : ps_solve_factored(newton->solver, false, b);
    ps_run *run = newton->run;
    intptr_t n = newton->matrix.rows;
    const ps_option *given = ps_given(run, &PS_PRECONDITIONER);
    ps_matrix inverse = ps_operator(n, n, precondition, newton);
    ps_krylov limits = {newton->forcing, n + FEWEST_KRYLOV_ITERATIONS,
                        given && given->function ? &inverse : NULL};
    if (limits.most_iterations > MOST_KRYLOV_ITERATIONS)
        limits.most_iterations = MOST_KRYLOV_ITERATIONS;
    double *copy = memcpy(newton->row_work, b, (size_t)n * sizeof *b);
    return ps_gmres(run, &newton->matrix, copy, b, limits).residual < USEFUL_RESIDUAL &&
           ps_all_finite(b, n);
}

bool ps_solve_step(ps_newton *newton, double *b) {
    if (!newton->reduced)
        return solve_reduced(newton, b);
    ps_run *run = newton->run;
    const double *shift = newton->part.diagonal;
    const int32_t *place = newton->part.row_place;
    double *work = newton->work, *product = newton->row_work;
    bool held_move = false;
    for (intptr_t i = 0; i < run->n; i++) {
        work[i] = isinf(shift[i]) ? b[i] : 0;
        held_move |= work[i] != 0;
    }
    if (held_move && !ps_multiply(run, &newton->jacobian.matrix, false, work, product))
        return false;
    for (intptr_t i = 0; i < run->n; i++)
        if (place[i] >= 0)
            work[place[i]] = isinf(shift[i]) ? 0 : held_move ? b[i] - product[i] : b[i];
    if (!solve_reduced(newton, work))
        return false;
    for (intptr_t i = 0; i < run->n; i++)
        if (!isinf(shift[i]))
            b[i] = work[place[i]];
    return true;
}
