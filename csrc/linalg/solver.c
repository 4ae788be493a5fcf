#include "linalg/solver.h"

#include <string.h>

#include "kernels/vector.h"
#include "linalg/banded.h"
#include "linalg/dense.h"
#include "linalg/sparse/transversal.h"
#include "linalg/tridiagonal.h"

const ps_parameter PS_LINEAR_SOLVER = {"linear_solver", PS_SOLVER, 0, 0, NULL};

/* Sizes up to which the dense LU is the best way, or the only one. */
enum { SMALL_SPARSE = 120, SMALL_OPERATOR = 300, SMALL_WITHOUT_HOST = 2000 };
enum { SMALLEST_COSTLY = 1600 };
static const double DENSE_SHARE = 0.03; /* of the entries: the factors would be full anyway */

/* The band is used up to these multiplications a row, and these doubles. */
static const double BAND_WORK = 4000, BAND_WORK_WITHOUT_HOST = 1e6, BAND_DOUBLES = 1e8;
static const double HOST_FACTOR_COST = 30;
static const ps_krylov ACCURATE = {1e-11, 5000, NULL};
static const double USABLE_RESIDUAL = 1e-6;

typedef enum { NONE, LU, CHOLESKY, TRIDIAGONAL, BAND, HOST, ITERATIVE } way;

struct ps_solver {
    ps_run *run;
    way way;
    ps_matrix matrix;
    ps_buffer entries, pivots;
    ps_band band;
    void *host_factors;
};

static void release_host_factors(ps_context *context, void *memory) {
    ps_solver *solver = memory;
    if (solver->host_factors)
        context->host->release(context->host->data, solver->host_factors);
    solver->host_factors = NULL;
}

ps_solver *ps_new_solver(ps_run *run) {
    ps_solver *solver = ps_allocate(run->context, 1, sizeof *solver);
    ps_buffer empty = {.birth = ps_mark_memory(run->context)};
    *solver = (ps_solver){.run = run, .entries = empty, .pivots = empty};
    ps_on_free(solver, release_host_factors);
    return solver;
}

static double *reserve_entries(ps_solver *solver, double count) {
    return ps_reserve(solver->run->context, &solver->entries, count, sizeof(double));
}

static int *reserve_pivots(ps_solver *solver) {
    return ps_reserve(solver->run->context, &solver->pivots, (double)solver->matrix.rows,
                      sizeof(int));
}

static way factor_dense(ps_solver *solver, ps_structure structure) {
    ps_run *run = solver->run;
    intptr_t n = solver->matrix.rows;
    double *a = reserve_entries(solver, (double)n * (double)n);
    if (structure == PS_POSITIVE_DEFINITE && ps_densify(run, &solver->matrix, a) &&
        ps_cholesky(run->context, n, a))
        return CHOLESKY;
    bool regular = ps_densify(run, &solver->matrix, a) &&
                   ps_dense_lu(run->context, n, a, reserve_pivots(solver));
    return regular ? LU : NONE;
}

static way factor_band(ps_solver *solver) {
    ps_band *band = &solver->band;
    band->entries = reserve_entries(solver, ps_band_doubles(band));
    band->pivots = reserve_pivots(solver);
    return ps_band_lu(solver->run->context, band, &solver->matrix) ? BAND : NONE;
}

/* Nearly so is enough: the host's pivoting then seldom leaves the diagonal. */
static bool is_diagonally_dominant(const ps_matrix *sparse) {
    for (intptr_t i = 0; i < sparse->rows; i++) {
        double diagonal = 0, sum = 0;
        for (int64_t k = sparse->starts[i]; k < sparse->starts[i + 1]; k++)
            *(sparse->indices[k] == i ? &diagonal : &sum) += fabs(sparse->values[k]);
        if (!(diagonal > 0.9 * sum))
            return false;
    }
    return true;
}

static way factor_by_host(ps_solver *solver, bool on_diagonal) {
    ps_context *context = solver->run->context;
    const ps_host *host = context->host;
    intptr_t n = solver->matrix.rows;
    void *factors = NULL;
    if (!ps_answered(context, host->factor(host->data, &solver->matrix, on_diagonal, &factors)))
        return NONE;
    solver->host_factors = factors;
    /* A host may factor in the background, and until then declines to solve. */
    double *zeros = memset(reserve_entries(solver, (double)n), 0, (size_t)n * sizeof *zeros);
    while (!ps_answered(context, host->solve(host->data, factors, false, n, zeros)))
        ps_poll(context);
    return ps_all_finite(zeros, n) ? HOST : NONE;
}

bool ps_is_nearly_dense(const ps_matrix *sparse) {
    double entries = (double)sparse->rows * (double)sparse->columns;
    return entries <= SMALL_SPARSE * SMALL_SPARSE ||
           ps_entry_count(sparse) >= DENSE_SHARE * entries;
}

static double work_of(const ps_band *band) {
    return (double)(band->below + 1) * (double)(band->above + 1);
}

bool ps_is_costly_to_factor(const ps_matrix *matrix) {
    if (matrix->rows < SMALLEST_COSTLY || matrix->format != PS_SPARSE)
        return matrix->rows >= SMALLEST_COSTLY;
    ps_band band = ps_band_of(matrix);
    return work_of(&band) > BAND_WORK;
}

static way factor_sparse(ps_solver *solver, ps_structure structure) {
    const ps_matrix *matrix = &solver->matrix;
    const ps_band *band = &solver->band;
    double n = (double)matrix->rows, entries = (double)matrix->starts[matrix->rows];
    solver->band = ps_band_of(matrix);
    if (band->below <= 1 && band->above <= 1 &&
        ps_tridiagonal_lu(matrix, reserve_entries(solver, 3 * n)))
        return TRIDIAGONAL;
    double work = work_of(band);
    bool has_host = solver->run->context->host->factor;
    bool thin = 16 * work < n * n &&
                (ps_band_doubles(band) <= fmax(BAND_DOUBLES, 4 * entries) || !has_host);
    if (thin && work <= fmax(BAND_WORK, pow(entries / n, 2)))
        return factor_band(solver);
    if (ps_is_nearly_dense(matrix))
        return factor_dense(solver, structure);
    if (has_host && !ps_has_transversal(solver->run->context, matrix))
        return NONE;
    if (has_host)
        return factor_by_host(solver, structure != PS_GENERAL || is_diagonally_dominant(matrix));
    if (thin && work <= BAND_WORK_WITHOUT_HOST && ps_band_doubles(band) <= BAND_DOUBLES)
        return factor_band(solver);
    return n <= SMALL_WITHOUT_HOST ? factor_dense(solver, structure) : ITERATIVE;
}

bool ps_factor(ps_solver *solver, const ps_matrix *matrix, ps_structure structure) {
    ps_run *run = solver->run;
    release_host_factors(run->context, solver);
    solver->way = NONE;
    solver->matrix = *matrix;
    if (matrix->format == PS_OPERATOR && matrix->rows > SMALL_OPERATOR)
        solver->way = ITERATIVE;
    else if (matrix->format != PS_OPERATOR && matrix->rows > 0 && run->context->host->factor &&
             ps_given(run, &PS_LINEAR_SOLVER))
        solver->way = factor_by_host(solver, structure != PS_GENERAL);
    else if (matrix->format == PS_SPARSE && matrix->rows > 0)
        solver->way = factor_sparse(solver, structure);
    else
        solver->way = factor_dense(solver, structure);
    return solver->way != NONE;
}

static int apply_transposed(void *data, bool transpose, const double *v, double *out) {
    ps_solver *solver = data;
    return !ps_multiply(solver->run, &solver->matrix, !transpose, v, out);
}

static bool solve_iteratively(ps_solver *solver, bool transpose, double *b) {
    intptr_t n = solver->matrix.rows;
    ps_matrix matrix = transpose ? ps_operator(n, n, apply_transposed, solver) : solver->matrix;
    double *copy = memcpy(reserve_entries(solver, (double)n), b, (size_t)n * sizeof *b);
    return ps_gmres(solver->run, &matrix, copy, b, ACCURATE).residual <= USABLE_RESIDUAL;
}

bool ps_solve_factored(ps_solver *solver, bool transpose, double *b) {
    ps_context *context = solver->run->context;
    const ps_host *host = context->host;
    intptr_t n = solver->matrix.rows;
    if (solver->way == TRIDIAGONAL && transpose)
        solver->way = factor_band(solver);
    const double *entries = solver->entries.memory;
    bool solved = solver->way != NONE;
    if (solver->way == LU)
        ps_dense_lu_solve(context, n, entries, solver->pivots.memory, transpose, b);
    else if (solver->way == CHOLESKY)
        ps_cholesky_solve(context, n, entries, b);
    else if (solver->way == TRIDIAGONAL)
        ps_tridiagonal_solve(n, entries, b, b);
    else if (solver->way == BAND)
        ps_band_solve(&solver->band, transpose, b);
    else if (solver->way == HOST)
        solved =
            ps_answered(context, host->solve(host->data, solver->host_factors, transpose, n, b));
    else if (solver->way == ITERATIVE)
        solved = solve_iteratively(solver, transpose, b);
    return solved && ps_all_finite(b, n);
}

bool ps_solves_iteratively(const ps_solver *solver) {
    return solver->way == ITERATIVE;
}

double ps_factor_cost(const ps_solver *solver) {
    switch (solver->way) {
    case LU:
    case CHOLESKY:
        return 1 + (double)solver->matrix.rows / 20; /* n / 3 in operations, but at BLAS 3 speed */
    case TRIDIAGONAL:
    case BAND:
        return 2 + (double)solver->band.below / 3;
    case HOST:
        return HOST_FACTOR_COST;
    default:
        return 0;
    }
}
