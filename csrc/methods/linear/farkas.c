#include "methods/linear/farkas.h"

#include <string.h>

#include "core/check.h"

static const double ENTRY_ERROR = 1e-12;
static const double NOISE_LEVELS[] = {0, 1e-13, 1e-10, 1e-7}; /* relative to the largest of y */
static const double PROGRAM_TOLERANCE = 1e-14;

/* The rows M x + q, whose signs are constrained, and the box. */
typedef struct {
    const ps_matrix *matrix;
    const double *q, *row_scale;
    ps_bound lower, upper;
    bool equations;
} constraints;

static constraints constraints_of(const ps_run *run, const ps_lcp *lcp) {
    bool equations = run->problem_class == PS_CLASS_WEIGHTED_LCP;
    if (lcp)
        return (constraints){&lcp->m.matrix, lcp->q,       lcp->row_scale,
                             {lcp->lower},   {lcp->upper}, equations};
    return (constraints){&run->problem->matrix, run->problem->offset, NULL,
                         run->box.lower,        run->box.upper,       equations};
}

static bool may_be_positive(const constraints *c, intptr_t i) {
    return c->equations || ps_bound_at(c->upper, i) == INFINITY;
}

static bool may_be_negative(const constraints *c, intptr_t i) {
    return c->equations || ps_bound_at(c->lower, i) == -INFINITY;
}

/* slope += y (row i), with the sizes of the terms. */
static void add_row(const ps_matrix *matrix, intptr_t i, double y, double *slope, double *size) {
    bool dense = matrix->format == PS_DENSE;
    int64_t first = dense ? i * matrix->columns : matrix->starts[i];
    int64_t end = dense ? first + matrix->columns : matrix->starts[i + 1];
    for (int64_t k = first; k < end; k++) {
        intptr_t j = dense ? k - first : matrix->indices[k];
        slope[j] += y * matrix->values[k];
        size[j] += fabs(y * matrix->values[k]);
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
    double *work = ps_doubles(run, 2 * (double)run->n), largest = ps_largest(c.matrix->rows, y);
    bool proved = false;
    for (size_t i = 0; !proved && i < sizeof NOISE_LEVELS / sizeof *NOISE_LEVELS; i++) {
        ps_poll(run->context);
        proved = is_proof(&c, y, NOISE_LEVELS[i] * largest, run->settings->tol, work);
    }
    ps_free(run->context, work);
    return proved;
}

/* The saddle point of y'(M x + q) with |y_i| <= 1, whose x violates the signs least in sum. */
bool ps_find_refutation(ps_run *run, const ps_lcp *lcp, const ps_method *method,
                        ps_patience patience) {
    constraints c = constraints_of(run, lcp);
    intptr_t n = run->n, order = n + c.matrix->rows;
    if (order > INT32_MAX)
        return false;
    ps_mark mark = ps_mark_memory(run->context);
    double *z = ps_zeros(run, 4 * order), *q = z + order, *lower = q + order;
    double *upper = lower + order;
    for (intptr_t i = 0; i < order; i++) {
        lower[i] = i < n ? lcp->lower[i] : -(double)may_be_negative(&c, i - n);
        upper[i] = i < n ? lcp->upper[i] : (double)may_be_positive(&c, i - n);
        q[i] = i < n ? 0 : c.q[i - n];
    }
    ps_problem program = ps_make_problem(PS_COMPLEMENTARITY, order, NULL, NULL);
    program.matrix = ps_saddle_matrix(run, c.matrix, 0, &(ps_buffer){0});
    program.offset = q;
    program.lower.values = lower;
    program.upper.values = upper;
    ps_solve_subproblem(run, (ps_subproblem){&program, method, PROGRAM_TOLERANCE, patience}, z,
                        NULL);
    bool proved = ps_refutes(run, lcp, z + n);
    ps_release(run->context, mark);
    return proved;
}
