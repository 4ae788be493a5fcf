#include "linalg/krylov.h"

#include <string.h>

#include "kernels/vector.h"

enum { SHORTEST_CYCLE = 20, LONGEST_CYCLE = 200 };
static const double BASIS_DOUBLES = 3e7; /* what GMRES may keep, beyond its shortest cycle */
static const double STAGNATION = 0.99;   /* a cycle that gains less than this is the last */
static const double DEPENDENCE = 1e-14;

static bool multiply(ps_run *run, const ps_matrix *matrix, const double *v, double *out) {
    ps_poll(run->context);
    return ps_multiply(run, matrix, false, v, out);
}

/* The preconditioned v: in `scratch`, or v itself. NULL where the preconditioner fails. */
static const double *precondition(ps_run *run, const ps_matrix *inverse, const double *v,
                                  double *scratch) {
    return !inverse ? v : multiply(run, inverse, v, scratch) ? scratch : NULL;
}

typedef struct {
    ps_run *run;
    const ps_matrix *matrix, *preconditioner;
    intptr_t n, longest;
    double *basis[LONGEST_CYCLE + 1], *scratch;
    double *triangle; /* column k starts at k (k + 1) / 2 */
    double cosines[LONGEST_CYCLE], sines[LONGEST_CYCLE], right_side[LONGEST_CYCLE + 1];
} arnoldi;

/* Adds basis vector k + 1 and rotates column k into the triangle. False at a breakdown. */
static bool extend(arnoldi *a, intptr_t k) {
    ps_team *team = a->run->team;
    if (!a->basis[k + 1])
        a->basis[k + 1] = ps_doubles(a->run, (double)a->n);
    double *w = a->basis[k + 1], *column = a->triangle + k * (k + 1) / 2, size = 0;
    const double *v = precondition(a->run, a->preconditioner, a->basis[k], a->scratch);
    if (!v || !multiply(a->run, a->matrix, v, w))
        return false;
    for (intptr_t j = 0; j <= k; j++) {
        column[j] = ps_dot(team, a->n, w, a->basis[j]);
        size = fmax(size, fabs(column[j]));
        ps_combine(team, a->n, w, 1, w, -column[j], a->basis[j]);
    }
    double length = ps_norm(team, a->n, w);
    for (intptr_t j = 0; j < k; j++) {
        double rotated = a->cosines[j] * column[j] + a->sines[j] * column[j + 1];
        column[j + 1] = a->cosines[j] * column[j + 1] - a->sines[j] * column[j];
        column[j] = rotated;
    }
    double diagonal = hypot(column[k], length);
    if (!(diagonal > DEPENDENCE * size) || isinf(diagonal))
        return false;
    a->cosines[k] = column[k] / diagonal;
    a->sines[k] = length / diagonal;
    column[k] = diagonal;
    a->right_side[k + 1] = -a->sines[k] * a->right_side[k];
    a->right_side[k] *= a->cosines[k];
    if (length > 0)
        ps_combine(team, a->n, w, 1 / length, w, 0, NULL);
    return true;
}

static bool add_correction(arnoldi *a, intptr_t count, double *x) {
    ps_team *team = a->run->team;
    double *y = a->right_side, *sum = a->basis[count - 1];
    for (intptr_t k = count - 1; k >= 0; k--) {
        const double *column = a->triangle + k * (k + 1) / 2;
        y[k] /= column[k];
        for (intptr_t j = 0; j < k; j++)
            y[j] -= column[j] * y[k];
        ps_combine(team, a->n, sum, y[k], a->basis[k], 1, k == count - 1 ? NULL : sum);
    }
    const double *correction = precondition(a->run, a->preconditioner, sum, a->scratch);
    if (correction)
        ps_combine(team, a->n, x, 1, x, 1, correction);
    return correction;
}

ps_krylov_result ps_gmres(ps_run *run, const ps_matrix *matrix, const double *b, double *x,
                          ps_krylov limits) {
    intptr_t n = matrix->rows;
    double size = ps_norm(run->team, n, b);
    memset(x, 0, (size_t)n * sizeof *x);
    if (size == 0)
        return (ps_krylov_result){0, 0};
    ps_mark mark = ps_mark_memory(run->context);
    arnoldi a = {run, matrix, limits.preconditioner, n};
    double unknowns = ps_sum_over(run->ranks, (double)n);
    a.longest = (intptr_t)fmin(fmax(BASIS_DOUBLES / unknowns, SHORTEST_CYCLE), LONGEST_CYCLE);
    a.triangle = ps_doubles(run, (double)(a.longest * (a.longest + 1) / 2));
    a.scratch = a.preconditioner ? ps_doubles(run, (double)n) : NULL;
    double *first = a.basis[0] = ps_doubles(run, (double)n);
    memcpy(first, b, (size_t)n * sizeof *b);
    ps_krylov_result result = {0, NAN};
    for (double length = size; length > 0 && isfinite(length);) {
        ps_combine(run->team, n, first, 1 / length, first, 0, NULL);
        a.right_side[0] = length;
        intptr_t k = 0;
        while (k < a.longest && result.iterations < limits.most_iterations &&
               fabs(a.right_side[k]) > limits.tolerance * size && extend(&a, k))
            k++, result.iterations++;
        double left = fabs(a.right_side[k]);
        if (k == 0 || !add_correction(&a, k, x))
            break;
        result.residual = left / size;
        if (k < a.longest || result.residual <= limits.tolerance || left > STAGNATION * length ||
            result.iterations >= limits.most_iterations || !multiply(run, matrix, x, first))
            break;
        ps_combine(run->team, n, first, 1, b, -1, first);
        length = ps_norm(run->team, n, first);
    }
    ps_release(run->context, mark);
    return result;
}

ps_krylov_result ps_conjugate_gradients(ps_run *run, const ps_matrix *matrix, const double *b,
                                        double *x, ps_krylov limits) {
    ps_team *team = run->team;
    intptr_t n = matrix->rows;
    double size = ps_norm(team, n, b), last = 0;
    memset(x, 0, (size_t)n * sizeof *x);
    if (size == 0)
        return (ps_krylov_result){0, 0};
    double *r = ps_doubles(run, 3.0 * (double)n), *p = r + n, *product = p + n;
    ps_combine(team, n, r, 1 / size, b, 0, NULL);
    ps_krylov_result result = {0, 1};
    while (result.residual > limits.tolerance && result.iterations < limits.most_iterations) {
        const double *z = precondition(run, limits.preconditioner, r, product);
        double energy = !z ? NAN : z == r ? pow(result.residual, 2) : ps_dot(team, n, r, z);
        if (!(energy > 0))
            break;
        ps_combine(team, n, p, 1, z, last > 0 ? energy / last : 0, last > 0 ? p : NULL);
        double length =
            multiply(run, matrix, p, product) ? energy / ps_dot(team, n, p, product) : 0;
        if (!(length > 0) || isinf(length))
            break;
        ps_combine(team, n, x, 1, x, length * size, p);
        ps_combine(team, n, r, 1, r, -length, product);
        last = energy;
        result = (ps_krylov_result){result.iterations + 1, ps_norm(team, n, r)};
    }
    ps_free(run->context, r);
    return result;
}

ps_krylov_result ps_least_squares(ps_run *run, const ps_matrix *matrix, double damping,
                                  const double *b, double *x, ps_krylov limits) {
    ps_team *team = run->team;
    intptr_t m = matrix->rows, n = matrix->columns;
    double *r = ps_doubles(run, 2.0 * (double)(m + n)), *product = r + m;
    double *gradient = product + m, *p = gradient + n, first = 0, last = 0;
    memset(x, 0, (size_t)n * sizeof *x);
    memcpy(r, b, (size_t)m * sizeof *b);
    ps_krylov_result result = {0, NAN};
    for (; ps_multiply(run, matrix, true, r, gradient); result.iterations++) {
        ps_combine(team, n, gradient, 1, gradient, -damping, x);
        double squares = ps_dot(team, n, gradient, gradient);
        first = result.iterations ? first : squares;
        result.residual = first == 0 ? 0 : sqrt(squares / first);
        if (!(result.residual > limits.tolerance) || result.iterations >= limits.most_iterations)
            break;
        ps_combine(team, n, p, 1, gradient, last > 0 ? squares / last : 0, last > 0 ? p : NULL);
        if (!multiply(run, matrix, p, product))
            break;
        double length =
            squares / (ps_dot(team, m, product, product) + damping * ps_dot(team, n, p, p));
        if (!isfinite(length))
            break;
        ps_combine(team, n, x, 1, x, length, p);
        ps_combine(team, m, r, 1, r, -length, product);
        last = squares;
    }
    ps_free(run->context, r);
    return result;
}
