/* An equilibrated sparse copy of an LCP, for the methods whose tolerances assume entries near 1. */
#ifndef PS_SCALED_H
#define PS_SCALED_H

#include "core/random.h"
#include "linalg/matrix.h"

/* M is diag(row_scale) M diag(column_scale), and the user's x is column_scale times this one's. */
typedef struct {
    intptr_t n;
    ps_sparse m; /* with every diagonal entry stored; of a weighted LCP, [P Q R] */
    int64_t *diagonal;
    double *q, *lower, *upper;
    double *row_scale, *column_scale;
} ps_lcp;

/* False, with the run's reason set, where an operator fails. */
bool ps_scale_problem(ps_run *run, const ps_problem *problem, ps_lcp *lcp);

static inline bool ps_scale_lcp(ps_run *run, ps_lcp *lcp) {
    return ps_scale_problem(run, run->problem, lcp);
}

/* A point of the user's in the scaled variables, within the bounds. */
double *ps_scaled_point(ps_run *run, const ps_lcp *lcp, const double *x);

/* Evaluates a scaled point as run->trial. */
bool ps_evaluate_scaled(ps_run *run, const ps_lcp *lcp, const double *x);

/* [d I, -A'; A, d I] for a sparse A. */
ps_matrix ps_saddle_matrix(ps_run *run, const ps_matrix *a, double diagonal, ps_buffer *buffer);

/* fmin and fmax are calls into libm. These return b where either is NaN. */
static inline double ps_least(double a, double b) {
    return a < b ? a : b;
}

static inline double ps_most(double a, double b) {
    return a > b ? a : b;
}

static inline double ps_clip(double x, double lower, double upper) {
    return ps_most(lower, ps_least(upper, x));
}

static inline double ps_max_norm(intptr_t n, const double *x) {
    double largest = 0;
    for (intptr_t i = 0; i < n; i++)
        largest = ps_most(fabs(x[i]), largest);
    return largest;
}

/* Uniform on the part of centre +- radius that lies within the bounds. */
static inline double ps_random_near(double centre, double radius, double lower, double upper,
                                    uint64_t *seed) {
    double low = ps_most(centre - radius, lower), high = ps_least(centre + radius, upper);
    return ps_least(low + ps_uniform(seed) * (high - low), high);
}

/* For a dense or sparse matrix. */
static inline double ps_entry(const ps_matrix *m, intptr_t i, intptr_t j) {
    if (m->format == PS_DENSE)
        return m->values[i * m->columns + j];
    for (int64_t k = m->starts[i]; k < m->starts[i + 1] && m->indices[k] <= j; k++)
        if (m->indices[k] == j)
            return m->values[k];
    return 0;
}

static inline double *ps_zeros(ps_run *run, intptr_t n) {
    return ps_allocate_zeros(run->context, (double)n, sizeof(double));
}

#endif
