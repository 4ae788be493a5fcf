#include "grid.h"

#include <stdlib.h>
#include <string.h>

static const double CUBIC = 0.1, WEIGHT = 0.5;
static const double BOX = 2, TIGHT_UPPER = 0.125, MOST_MEAN = -0.05;

static void *owned(grid *g, intptr_t count, size_t size) {
    void *memory = calloc((size_t)count, size);
    if (!memory)
        abort();
    return g->storage[g->stored++] = memory;
}

/* With `slacks`, the matrix is (A, -I). */
static ps_matrix stencil(grid *g, int side, double skew, bool slacks) {
    intptr_t n = g->points;
    int64_t *starts = owned(g, n + 1, sizeof *starts), k = 0;
    int32_t *indices = owned(g, 6 * n, sizeof *indices);
    double *values = owned(g, 6 * n, sizeof *values);
    for (int32_t i = 0; i < n; starts[++i] = k) {
        int32_t columns[] = {i - side, i % side ? i - 1 : -1, i, (i + 1) % side ? i + 1 : -1,
                             i + side};
        for (int32_t *j = columns; j < columns + 5; j++)
            if (*j >= 0 && *j < n)
                indices[k] = *j, values[k++] = *j == i ? 5 : *j > i ? skew - 1 : -skew - 1;
        if (slacks)
            indices[k] = (int32_t)n + i, values[k++] = -1;
    }
    return (ps_matrix){PS_SPARSE, n, slacks ? 2 * n : n, values, starts, indices};
}

static double row_of(const grid *g, const double *x, intptr_t i) {
    double sum = g->q[i];
    for (int64_t k = g->a.starts[i]; k < g->a.starts[i + 1]; k++)
        sum += g->a.values[k] * x[g->a.indices[k]];
    return g->problem.function ? sum + CUBIC * x[i] * x[i] * x[i] : sum;
}

/* The constraint of the VI: at most 0. */
static double excess(const grid *g, const double *x) {
    double sum = 0;
    for (intptr_t i = 0; i < g->points; i++)
        sum += x[i];
    return sum / (double)g->points - MOST_MEAN;
}

static int function(intptr_t n, const double *x, double *f, void *data) {
    const grid *g = data;
    intptr_t points = g->points;
    for (intptr_t i = 0; i < points; i++)
        f[i] = row_of(g, x, i);
    if (g->problem_class == PS_CLASS_RECTANGULAR)
        f[points] = f[0] + f[1];
    if (g->problem_class == PS_CLASS_VI) {
        memcpy(f + n, f, (size_t)points * sizeof *f);
        for (intptr_t i = 0; i < points; i++)
            f[i] += x[points] / (double)points;
        f[points] = -excess(g, x);
    }
    return 0;
}

static int jacobian_values(intptr_t n, const double *x, double *values, void *data) {
    const ps_matrix *a = &((const grid *)data)->a;
    for (intptr_t i = 0; i < n; i++)
        for (int64_t k = a->starts[i]; k < a->starts[i + 1]; k++)
            values[k] = a->values[k] + (a->indices[k] == i ? 3 * CUBIC * x[i] * x[i] : 0);
    return 0;
}

void give_jacobian(grid *g) {
    g->problem.pattern = g->a;
    g->problem.jacobian_values = jacobian_values;
    g->problem.jacobian_data = g;
}

static int onto_box(intptr_t n, const double *x, double *projected, void *data) {
    (void)data;
    for (intptr_t i = 0; i < n; i++)
        projected[i] = fmin(fmax(x[i], -BOX), BOX);
    return 0;
}

static int constraint_jacobian(intptr_t n, const double *x, ps_matrix *matrix, void *data) {
    (void)x;
    *matrix = (ps_matrix){PS_DENSE, 1, n, data};
    return 0;
}

static double *filled(grid *g, intptr_t count, double value) {
    double *vector = owned(g, count, sizeof *vector);
    for (intptr_t i = 0; i < count; i++)
        vector[i] = value;
    return vector;
}

static void pose_vi(grid *g) {
    ps_problem *p = &g->problem;
    double *lower = filled(g, g->points + 1, -INFINITY);
    lower[g->points] = 0;
    p->n = p->rows = g->points + 1;
    p->lower.values = lower;
    p->primal = g->points;
    p->constraint_jacobian = constraint_jacobian;
    p->constraint_data = filled(g, g->points, 1 / (double)g->points);
}

void open_grid(grid *g, ps_class problem_class, int side, double skew) {
    intptr_t n = (intptr_t)side * side;
    *g = (grid){problem_class, n};
    g->a = stencil(g, side, skew, problem_class == PS_CLASS_WEIGHTED_LCP);
    g->q = filled(g, n, 0);
    for (intptr_t i = 0; i < n; i++)
        g->q[i] = (double)(i * 7 % 11 - 5) / 5;

    ps_problem *p = &g->problem;
    const unsigned boxed = PS_CLASS_MCP | PS_CLASS_MIXED_LCP;
    const unsigned linear = PS_CLASS_LCP | PS_CLASS_MIXED_LCP | PS_CLASS_WEIGHTED_LCP;
    *p = ps_make_problem(PS_EQUATIONS, n, function, g);
    if (problem_class & (PS_CLASS_NCP | PS_CLASS_LCP | boxed | PS_CLASS_VI))
        p->kind = PS_COMPLEMENTARITY;
    if (problem_class & (PS_CLASS_NCP | boxed | linear))
        p->lower.all = 0;
    if (problem_class & boxed)
        p->upper.all = TIGHT_UPPER;
    if (problem_class & linear)
        p->function = NULL, p->matrix = g->a, p->offset = g->q;
    if (problem_class == PS_CLASS_BOUNDED)
        p->lower.all = -BOX, p->upper.all = BOX;
    if (problem_class == PS_CLASS_CONVEX)
        p->project = onto_box;
    if (problem_class == PS_CLASS_INEQUALITIES)
        p->kind = PS_INEQUALITIES;
    if (problem_class == PS_CLASS_RECTANGULAR)
        p->least_squares = true, p->rows = n + 1;
    if (problem_class == PS_CLASS_WEIGHTED_LCP)
        p->n = p->rows = 2 * n, p->pairs = n, p->weights = filled(g, n, WEIGHT);
    if (problem_class == PS_CLASS_VI)
        pose_vi(g);
    g->x0 = filled(g, p->n, 0.1);
}

void close_grid(grid *g) {
    while (g->stored)
        free(g->storage[--g->stored]);
}

static double worse(double a, double b) {
    return a > b || isnan(a) ? a : b;
}

static double violation_in_row(const grid *g, const double *x, intptr_t i) {
    const ps_problem *p = &g->problem;
    intptr_t n = g->points;
    double f = row_of(g, x, i);
    if (isnan(f) || x[i] < p->lower.all || x[i] > p->upper.all)
        return NAN;
    if (p->primal)
        return worse(fabs(f + x[n] / (double)n), fabs(fmin(x[n], -excess(g, x))));
    if (p->pairs)
        return worse(fabs(f), fabs(x[i] * x[n + i] - WEIGHT));
    if (p->kind == PS_COMPLEMENTARITY)
        return fabs(fmax(fmin(f, x[i] - p->lower.all), x[i] - p->upper.all));
    return p->kind == PS_INEQUALITIES ? fmax(f, 0) : fabs(f);
}

double violation(const grid *g, const double *x) {
    double largest = 0;
    for (intptr_t i = 0; i < g->points; i++)
        largest = worse(largest, violation_in_row(g, x, i));
    return largest;
}
