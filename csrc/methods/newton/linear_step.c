/* Every Newton-like step solves with J plus a diagonal, on the unknowns that are not held. That
 * form keeps whatever symmetry or monotonicity J has. */
#include <string.h>

#include "kernels/random.h"
#include "kernels/vector.h"
#include "linalg/banded.h"
#include "linalg/refined.h"
#include "methods/newton/state.h"

enum { MOST_KRYLOV_ITERATIONS = 600, FEWEST_KRYLOV_ITERATIONS = 40, SAMPLED_ROWS = 64 };
/* A flat mesh has a band whose square is a few times n. Up to these sizes its factors, with secant
 * steps, cost less than a hierarchy for every step. */
enum { FLAT_BAND = 16, LARGEST_FLAT = 200000, LARGEST_KEPT = 1000000 };
static const double USEFUL_RESIDUAL = 0.999, REFINED_RESIDUAL = 1e-6;
static const ps_krylov FAST_CONVERGENCE[] = {{0.1, 10}, {1e-7, 80}}; /* a test, and the solve */

static bool is_held(const ps_newton *newton, intptr_t i) {
    return newton->added && isinf(newton->added[i]);
}

/* Krylov methods work on the free unknowns alone. */
static void extract_free_block(ps_newton *newton) {
    ps_part *part = &newton->part;
    newton->matrix = newton->jacobian.matrix;
    if (!newton->added)
        return;
    int32_t count = 0;
    for (intptr_t i = 0; i < newton->run->n; i++)
        part->row_place[i] = part->column_place[i] = is_held(newton, i) ? -1 : count++;
    part->row_factors = part->column_factors = NULL;
    part->diagonal = newton->added;
    part->rows = part->columns = count;
    newton->matrix = ps_extract(part);
}

/* Scaling by the diagonal is no help in a row that magnifies rough errors, or in a short one that
 * leaves smooth errors as they are, as those of meshes and networks do. */
static bool diagonal_may_suffice(const ps_newton *newton) {
    const ps_matrix *matrix = &newton->jacobian.matrix;
    uint64_t seed = 0;
    int hopeless = 0, free = 0;
    for (int s = 0; s < SAMPLED_ROWS; s++) {
        intptr_t i = (intptr_t)(ps_uniform(&seed) * (double)matrix->rows);
        if (is_held(newton, i))
            continue;
        ps_row row = ps_row_of(matrix, i);
        double diagonal = ps_entry(matrix, i, i) + (newton->added ? newton->added[i] : 0);
        double sum = 0, squares = 0;
        for (intptr_t k = 0; k < row.count; k++) {
            double share = ps_column_at(row, k) == i ? 0 : row.values[k] / diagonal;
            sum += share, squares += share * share;
        }
        free++;
        hopeless += !(squares < 1) || (squares > 0.2 && sum < -0.98);
    }
    return 2 * hopeless <= free;
}

bool ps_has_small_factors(const ps_newton *newton) {
    const ps_matrix *matrix = &newton->jacobian.matrix;
    if (matrix->format != PS_SPARSE ||
        matrix->rows > (newton->lessons ? LARGEST_KEPT : LARGEST_FLAT))
        return false;
    ps_band band = ps_band_of(matrix);
    return (double)band.below * (double)band.above <= FLAT_BAND * (double)matrix->rows;
}

static bool factor_as(ps_newton *newton, ps_structure structure) {
    return ps_factor_with_shift(newton->solver, &newton->jacobian.matrix, newton->added, structure);
}

static bool factor(ps_newton *newton) {
    newton->on_diagonal = newton->on_diagonal && factor_as(newton, PS_DIAGONAL_PIVOTS);
    bool regular = newton->on_diagonal || factor_as(newton, PS_GENERAL);
    newton->factored = true, newton->singular = !regular;
    newton->iterative = ps_solves_iteratively(newton->solver);
    if (newton->iterative)
        extract_free_block(newton);
    return regular;
}

bool ps_factor_step(ps_newton *newton, const double *shift, ps_structure structure) {
    const ps_matrix *jacobian = &newton->jacobian.matrix;
    newton->added = shift, newton->regularised = structure == PS_DIAGONAL_PIVOTS;
    newton->iterative = newton->krylov || jacobian->format == PS_OPERATOR;
    bool by_user = !newton->iterative && ps_given(newton->run, &PS_LINEAR_SOLVER);
    newton->on_diagonal = structure == PS_DIAGONAL_PIVOTS && !newton->needs_pivoting && !by_user &&
                          jacobian->format == PS_SPARSE;
    newton->postponed = !newton->iterative && !by_user && !newton->needs_factors &&
                        ps_is_costly_to_factor(jacobian) && diagonal_may_suffice(newton) &&
                        !(newton->lessons && ps_has_small_factors(newton));
    if (!newton->iterative && !newton->postponed)
        return factor(newton);
    extract_free_block(newton);
    return true;
}

static int divide_by_diagonal(void *data, bool transpose, const double *v, double *out) {
    const ps_newton *newton = data;
    (void)transpose;
    for (intptr_t i = 0; i < newton->matrix.rows; i++)
        out[i] = v[i] / newton->part.wide[i];
    return 0;
}

/* Costly factors are put off for as long as GMRES, scaled by the diagonal, converges fast. */
static bool solve_without_factors(ps_newton *newton, const double *b, double *x) {
    intptr_t n = newton->matrix.rows;
    for (intptr_t i = 0; i < n; i++)
        if ((newton->part.wide[i] = ps_entry(&newton->matrix, i, i)) == 0)
            return false;
    ps_matrix inverse = ps_operator(n, n, divide_by_diagonal, newton);
    for (size_t k = 0; k < sizeof FAST_CONVERGENCE / sizeof *FAST_CONVERGENCE; k++) {
        ps_krylov limits = FAST_CONVERGENCE[k];
        limits.preconditioner = &inverse;
        if (!(ps_gmres(newton->run, &newton->matrix, b, x, limits).residual <= limits.tolerance))
            return false;
    }
    return true;
}

static int call_preconditioner(ps_run *run, const double *v, double *out) {
    const ps_option *option = ps_given(run, &PS_PRECONDITIONER);
    ps_meet(run->ranks);
    bool fine = ps_answered(run->context, option->function(run->n, v, out, option->data));
    return !ps_all(run->ranks, fine);
}

/* The user's approximate inverse of J, restricted to the free unknowns. */
static int precondition(void *data, bool transpose, const double *v, double *out) {
    ps_newton *newton = data;
    const ps_part *part = &newton->part;
    intptr_t n = newton->run->n;
    (void)transpose;
    if (!newton->added)
        return call_preconditioner(newton->run, v, out);
    ps_scatter(part->column_place, n, v, part->wide);
    int answer = call_preconditioner(newton->run, part->wide, part->tall);
    ps_gather(part->row_place, n, part->tall, out);
    return answer;
}

static bool solve_to_forcing(ps_newton *newton, const double *b, double *x) {
    intptr_t n = newton->matrix.rows;
    const ps_option *given = ps_given(newton->run, &PS_PRECONDITIONER);
    ps_matrix inverse = ps_operator(n, n, precondition, newton);
    int64_t unknowns = (int64_t)ps_sum_over(newton->run->ranks, (double)n);
    ps_krylov limits = {newton->forcing, unknowns + FEWEST_KRYLOV_ITERATIONS,
                        given && given->function ? &inverse : NULL};
    if (limits.most_iterations > MOST_KRYLOV_ITERATIONS)
        limits.most_iterations = MOST_KRYLOV_ITERATIONS;
    return ps_gmres(newton->run, &newton->matrix, b, x, limits).residual < USEFUL_RESIDUAL;
}

/* Leaves b as it is where it fails. */
static bool solve_by_gmres(ps_newton *newton, double *b) {
    const int32_t *place = newton->part.row_place;
    intptr_t n = newton->run->n;
    double *packed = newton->added ? newton->row_work : b, *x = newton->work;
    if (newton->added)
        ps_gather(place, n, b, packed);
    if (!(newton->postponed ? solve_without_factors : solve_to_forcing)(newton, packed, x) ||
        !ps_all(newton->run->ranks, ps_all_finite(x, newton->matrix.rows)))
        return false;
    for (intptr_t i = 0; i < n; i++)
        if (!is_held(newton, i))
            b[i] = x[newton->added ? place[i] : i];
    return true;
}

static int apply_factors(void *data, bool transpose, const double *v, double *out) {
    ps_newton *newton = data;
    memcpy(out, v, (size_t)newton->run->n * sizeof *out);
    return !ps_solve_factored(newton->solver, transpose, out);
}

/* For a v that is 0 where unknowns are held. */
static int apply_shifted(void *data, bool transpose, const double *v, double *out) {
    ps_newton *newton = data;
    ps_multiply(newton->run, &newton->jacobian.matrix, transpose, v, out);
    for (intptr_t i = 0; newton->added && i < newton->run->n; i++)
        out[i] = is_held(newton, i) ? 0 : out[i] + newton->added[i] * v[i];
    return 0;
}

/* Pivots on the diagonal keep the factors sparse, but are safe only for a monotone J. Refinement
 * mends small errors and reveals large ones. */
static bool solve_with_refinement(ps_newton *newton, double *b) {
    intptr_t n = newton->run->n;
    double *x = newton->work;
    for (intptr_t i = 0; i < n; i++)
        x[i] = is_held(newton, i) ? 0 : b[i];
    ps_matrix matrix = ps_operator(n, n, apply_shifted, newton);
    ps_matrix inverse = ps_operator(n, n, apply_factors, newton);
    if (ps_solve_refined(newton->run, &matrix, &inverse, REFINED_RESIDUAL, x) <= REFINED_RESIDUAL) {
        for (intptr_t i = 0; i < n; i++)
            b[i] = is_held(newton, i) ? b[i] : x[i];
        return true;
    }
    newton->needs_pivoting = true;
    newton->on_diagonal = false;
    return factor_as(newton, PS_GENERAL) && ps_solve_factored(newton->solver, false, b);
}

/* Takes what the held unknowns' own moves do to the other rows over to the right side. */
static bool subtract_held(ps_newton *newton, double *b) {
    ps_run *run = newton->run;
    double *moves = newton->work, *product = newton->row_work;
    bool any = false;
    for (intptr_t i = 0; i < run->n; i++) {
        moves[i] = is_held(newton, i) ? b[i] : 0;
        any |= moves[i] != 0;
    }
    any = ps_any(run->ranks, any);
    if (any && !ps_multiply(run, &newton->jacobian.matrix, false, moves, product))
        return false;
    for (intptr_t i = 0; any && i < run->n; i++)
        b[i] -= is_held(newton, i) ? 0 : product[i];
    return true;
}

bool ps_solve_step(ps_newton *newton, double *b) {
    if (newton->added && !subtract_held(newton, b))
        return false;
    if (newton->postponed) {
        if (solve_by_gmres(newton, b))
            return true;
        newton->postponed = false;
        newton->needs_factors = true;
        if (!factor(newton))
            return false;
    }
    if (newton->iterative)
        return solve_by_gmres(newton, b);
    return newton->on_diagonal ? solve_with_refinement(newton, b)
                               : ps_solve_factored(newton->solver, false, b);
}
