/* A matrix stored by rows is its transpose to LAPACK, so LAPACK's columns are our rows. The plain
 * loops keep LAPACK's layout, and one pair of triangular solves serves both. */
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

#include "kernels/vector.h"
#include "linalg/lapack.h"

enum {
    LARGEST_TINY = 20, /* up to here the plain loops beat the cost of calling LAPACK */
    LARGEST_WHOLE = PS_WIDEST_PANEL, /* one call of this order takes well under a second */
    PANEL = 192,
    STRIP = 1024, /* rows that are updated between polls */
};

static bool find_lapack(const ps_context *context, intptr_t n, ps_lapack *lapack) {
    return n > LARGEST_TINY && ps_find_lapack(context->host, lapack);
}

static inline int at_most(intptr_t count, int limit) {
    return count < limit ? (int)count : limit;
}

static inline double dot(ps_context *context, intptr_t n, const double *x, const double *y) {
    if (n >= PS_SHORTEST_KERNEL)
        return ps_dot(&context->team, n, x, y);
    double sum = 0;
    for (intptr_t i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

static inline void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

static void plain_lu(ps_context *context, intptr_t n, double *a, int *pivots) {
    for (intptr_t k = 0; k < n; k++) {
        double *row = a + k * n;
        intptr_t pivot = k;
        for (intptr_t j = k + 1; j < n; j++)
            pivot = fabs(row[j]) > fabs(row[pivot]) ? j : pivot;
        pivots[k] = (int)pivot + 1;
        for (intptr_t i = 0; pivot != k && i < n; i++)
            swap(a + i * n + k, a + i * n + pivot);
        if (row[k] == 0)
            return;
        for (intptr_t j = k + 1; j < n; j++)
            row[j] /= row[k];
        for (double *other = row + n; other < a + n * n; other += n)
            ps_subtract(&context->team, n - k - 1, other + k + 1, other[k], row + k + 1);
        if (n - k > PANEL)
            ps_poll(context);
    }
}

static void blocked_lu(ps_context *context, const ps_lapack *lapack, int n, double *a,
                       int *pivots) {
    int panel = n <= LARGEST_WHOLE ? n : PANEL;
    ps_panel_pivots chosen;
    for (int k = 0; k < n; k += panel) {
        int left = n - k, width = at_most(left, panel), below = left - width;
        double *corner = a + (intptr_t)k * n + k;
        if (!ps_getrf(lapack, left, width, corner, n, &chosen))
            return;
        for (int j = 0; j < width; j++)
            pivots[k + j] = k + ps_panel_pivot(lapack, &chosen, j);
        if (k)
            ps_laswp(lapack, k, a + k, n, &chosen, width);
        for (int i = k + width; i < n; i += STRIP) {
            int count = at_most(n - i, STRIP);
            double *strip = a + (intptr_t)i * n + k;
            ps_laswp(lapack, count, strip, n, &chosen, width);
            ps_trsm(lapack, "LLNU", width, count, corner, strip, n);
            ps_gemm(lapack, "N", below, count, width, corner + width, strip, strip + width, n);
            ps_poll(context);
        }
    }
}

static bool has_usable_diagonal(intptr_t n, const double *a) {
    for (intptr_t k = 0; k < n; k++)
        if (a[k * n + k] == 0 || !isfinite(a[k * n + k]))
            return false;
    return true;
}

bool ps_dense_lu(ps_context *context, intptr_t n, double *a, int *pivots) {
    ps_lapack lapack;
    if (find_lapack(context, n, &lapack))
        blocked_lu(context, &lapack, (int)n, a, pivots);
    else
        plain_lu(context, n, a, pivots);
    return has_usable_diagonal(n, a);
}

void ps_dense_lu_solve(ps_context *context, intptr_t n, const double *a, const int *pivots,
                       bool transpose, double *b) {
    if (transpose) {
        for (intptr_t k = 0; k < n; k++)
            swap(b + k, b + pivots[k] - 1);
        for (intptr_t k = 0; k < n; k++)
            ps_subtract(&context->team, n - k - 1, b + k + 1, b[k], a + k * n + k + 1);
        for (intptr_t k = n - 1; k >= 0; k--) {
            b[k] /= a[k * n + k];
            ps_subtract(&context->team, k, b, b[k], a + k * n);
        }
        return;
    }
    for (intptr_t k = 0; k < n; k++)
        b[k] = (b[k] - dot(context, k, a + k * n, b)) / a[k * n + k];
    for (intptr_t k = n - 1; k >= 0; k--)
        b[k] -= dot(context, n - k - 1, a + k * n + k + 1, b + k + 1);
    for (intptr_t k = n - 1; k >= 0; k--)
        swap(b + k, b + pivots[k] - 1);
}

int ps_dense_lu_sign(intptr_t n, const double *a, const int *pivots) {
    bool negative = false;
    for (intptr_t k = 0; k < n; k++)
        negative ^= (a[k * n + k] < 0) != (pivots[k] != k + 1);
    return negative ? -1 : 1;
}

static bool plain_cholesky(ps_context *context, intptr_t n, double *a) {
    for (intptr_t k = 0; k < n; k++) {
        double *row = a + k * n;
        if (!(row[k] > 0))
            return false;
        row[k] = sqrt(row[k]);
        double reciprocal = 1 / row[k];
        for (intptr_t j = k + 1; j < n; j++)
            row[j] *= reciprocal;
        for (intptr_t i = k + 1; i < n; i++)
            ps_subtract(&context->team, n - i, a + i * n + i, row[i], row + i);
        if (n - k > PANEL)
            ps_poll(context);
    }
    return true;
}

static bool blocked_cholesky(ps_context *context, const ps_lapack *lapack, int n, double *a) {
    int panel = n <= LARGEST_WHOLE ? n : PANEL;
    for (int k = 0; k < n; k += panel) {
        int width = at_most(n - k, panel), below = n - k - width;
        double *rows = a + (intptr_t)k * n;
        bool definite = ps_potrf(lapack, width, rows + k, n);
        if (!definite || !below)
            return definite;
        ps_trsm(lapack, "RLTN", below, width, rows + k, rows + k + width, n);
        for (int i = k + width; i < n; i += STRIP) {
            int count = at_most(n - i, STRIP), rest = n - i - count;
            double *corner = a + (intptr_t)i * n + i;
            ps_syrk(lapack, "N", count, width, -1, rows + i, n, corner, n);
            if (rest)
                ps_gemm(lapack, "T", rest, count, width, rows + i + count, rows + i, corner + count,
                        n);
            ps_poll(context);
        }
    }
    return true;
}

bool ps_cholesky(ps_context *context, intptr_t n, double *a) {
    ps_lapack lapack;
    bool definite = find_lapack(context, n, &lapack) ? blocked_cholesky(context, &lapack, (int)n, a)
                                                     : plain_cholesky(context, n, a);
    return definite && has_usable_diagonal(n, a);
}

void ps_cholesky_solve(ps_context *context, intptr_t n, const double *a, double *b) {
    for (intptr_t k = 0; k < n; k++) {
        b[k] /= a[k * n + k];
        ps_subtract(&context->team, n - k - 1, b + k + 1, b[k], a + k * n + k + 1);
    }
    for (intptr_t k = n - 1; k >= 0; k--)
        b[k] = (b[k] - dot(context, n - k - 1, a + k * n + k + 1, b + k + 1)) / a[k * n + k];
}

static void plain_gram(ps_context *context, const ps_matrix *dense, bool of_rows, double *out) {
    intptr_t rows = dense->rows, columns = dense->columns;
    for (intptr_t i = 0; i < rows; i++) {
        const double *row = dense->values + i * columns;
        for (intptr_t j = i; of_rows && j < rows; j++)
            out[i * rows + j] = dot(context, columns, row, dense->values + j * columns);
        for (intptr_t j = 0; !of_rows && j < columns; j++)
            ps_subtract(&context->team, columns - j, out + j * columns + j, -row[j], row + j);
        if (rows > PANEL)
            ps_poll(context);
    }
}

void ps_gram(ps_context *context, const ps_matrix *dense, bool of_rows, double *out) {
    int columns = (int)dense->columns, n = of_rows ? (int)dense->rows : columns;
    intptr_t terms = of_rows ? columns : dense->rows;
    memset(out, 0, (size_t)n * (size_t)n * sizeof *out);
    ps_lapack lapack;
    if (!find_lapack(context, n, &lapack)) {
        plain_gram(context, dense, of_rows, out);
        return;
    }
    for (intptr_t k = 0; k < terms; k += PANEL) {
        int count = at_most(terms - k, PANEL);
        const double *part = dense->values + (of_rows ? k : k * columns);
        ps_syrk(&lapack, of_rows ? "T" : "N", n, count, 1, part, columns, out, n);
        ps_poll(context);
    }
}
