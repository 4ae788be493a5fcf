#include "methods/lcp/farkas.h"

#include <string.h>

#include "kernels/vector.h"
#include "linalg/saddle.h"

static const double ENTRY_ERROR = 1e-12;
static const double NOISE_LEVELS[] = {0, 1e-13, 1e-10, 1e-7}; /* relative to the largest of y */
static const double PROGRAM_TOLERANCE = 1e-13;

/* The rows M x + q, whose signs are constrained, and the box. */
typedef struct {
    const ps_matrix *matrix;
    const double *q, *row_scale;
    ps_bound lower, upper;
    bool equations;
    const ps_run *run; /* has the bounds as posed, which no scaling has made infinite */
} constraints;

static constraints constraints_of(const ps_run *run, const ps_lcp *lcp) {
    bool equations = run->problem_class == PS_CLASS_WEIGHTED_LCP;
    if (lcp)
        return (constraints){&lcp->m.matrix, lcp->q, lcp->row_scale, {lcp->lower}, {lcp->upper},
                             equations,      run};
    return (constraints){&run->problem->matrix,
                         run->problem->offset,
                         NULL,
                         run->box.lower,
                         run->box.upper,
                         equations,
                         run};
}

static bool may_be_positive(const constraints *c, intptr_t i) {
    return c->equations || ps_upper(c->run, i) == INFINITY;
}

static bool may_be_negative(const constraints *c, intptr_t i) {
    return c->equations || ps_lower(c->run, i) == -INFINITY;
}

/* slope += y (row i), with the sizes of the terms. */
static void add_row(const ps_matrix *matrix, intptr_t i, double y, double *slope, double *size) {
    ps_row row = ps_row_of(matrix, i);
    for (intptr_t k = 0; k < row.count; k++) {
        slope[ps_column_at(row, k)] += y * row.values[k];
        size[ps_column_at(row, k)] += fabs(y * row.values[k]);
    }
}

static bool is_proof(const constraints *c, const double *y, double noise, double tol,
                     double *work) {
    intptr_t columns = c->matrix->columns;
    double *slope = memset(work, 0, 2 * (size_t)columns * sizeof *work), *size = work + columns;
    double highest = 0, doubt = 0;
    for (intptr_t i = 0; i < c->matrix->rows; i++) {
        if (fabs(y[i]) <= noise || !(y[i] > 0 ? may_be_positive(c, i) : may_be_negative(c, i)))
            continue;
        add_row(c->matrix, i, y[i], slope, size);
        highest += y[i] * c->q[i];
        doubt +=
            fabs(y[i]) * (tol * (c->row_scale ? c->row_scale[i] : 1) + ENTRY_ERROR * fabs(c->q[i]));
    }
    for (intptr_t j = 0; j < columns; j++) {
        double bound = ps_bound_at(slope[j] > 0 ? c->upper : c->lower, j);
        if (!isfinite(size[j]))
            return false;
        if (slope[j] == 0 || (isinf(bound) && fabs(slope[j]) <= ENTRY_ERROR * size[j]))
            continue;
        highest += slope[j] * bound;
        doubt += ENTRY_ERROR * size[j] * fabs(bound);
    }
    return highest + doubt < 0;
}

bool ps_refutes(ps_run *run, const ps_lcp *lcp, const double *y) {
    constraints c = constraints_of(run, lcp);
    if (c.matrix->format == PS_OPERATOR || !ps_all_finite(y, c.matrix->rows))
        return false;
    double *work = ps_doubles(run, 2 * (double)run->n), largest = ps_max_norm(c.matrix->rows, y);
    bool proved = false;
    for (size_t i = 0; !proved && i < sizeof NOISE_LEVELS / sizeof *NOISE_LEVELS; i++) {
        ps_poll(run->context);
        proved = is_proof(&c, y, NOISE_LEVELS[i] * largest, run->accuracy, work);
    }
    ps_free(run->context, work);
    return proved;
}

void ps_reset_feasibility(const ps_run *run, ps_feasibility *program, const ps_lcp *lcp,
                          intptr_t i) {
    constraints c = constraints_of(run, lcp);
    program->lower[i] = lcp->lower[i];
    program->upper[i] = lcp->upper[i];
    if (i < c.matrix->rows) {
        program->lower[lcp->n + i] = may_be_negative(&c, i) ? -1 : 0;
        program->upper[lcp->n + i] = may_be_positive(&c, i) ? 1 : 0;
    }
}

ps_feasibility ps_new_feasibility(ps_run *run, const ps_lcp *lcp) {
    intptr_t rows = lcp->m.matrix.rows, order = lcp->n + rows;
    if (order > INT32_MAX)
        ps_out_of_memory(run->context, INFINITY);
    double *z = ps_zeros(run, 5 * order), *q = z + 4 * order;
    ps_feasibility program = {ps_make_problem(PS_COMPLEMENTARITY, order, NULL, NULL), z, z + order,
                              z + 2 * order, z + 3 * order};
    program.problem.matrix = ps_saddle_matrix(run->context, &lcp->m.matrix, 0, &(ps_buffer){0});
    program.problem.offset = q;
    program.problem.lower.values = program.lower;
    program.problem.upper.values = program.upper;
    memcpy(q + lcp->n, lcp->q, (size_t)rows * sizeof *q);
    for (intptr_t i = 0; i < lcp->n; i++)
        ps_reset_feasibility(run, &program, lcp, i);
    return program;
}

bool ps_solve_feasibility(ps_run *run, ps_feasibility *program, const ps_method *method,
                          ps_patience patience) {
    double size = ps_max_norm(program->problem.n, program->problem.offset);
    ps_subproblem subproblem = {&program->problem, method, PROGRAM_TOLERANCE * fmax(size, 1),
                                patience};
    return ps_solve_subproblem(run, subproblem, program->z, program->f) == PS_ACCURATE;
}

bool ps_find_refutation(ps_run *run, const ps_lcp *lcp, const ps_method *method,
                        ps_patience patience) {
    ps_mark mark = ps_mark_memory(run->context);
    ps_feasibility program = ps_new_feasibility(run, lcp);
    ps_solve_feasibility(run, &program, method, patience);
    bool proved = ps_refutes(run, lcp, program.z + lcp->n);
    ps_release(run->context, mark);
    return proved;
}
