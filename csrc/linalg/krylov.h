/* Krylov methods, for a matrix in any format. To pass a function, wrap it with ps_operator; its
 * `apply` may call the gate. Each method starts from x = 0, polls, and frees its workspace. */
#ifndef PS_KRYLOV_H
#define PS_KRYLOV_H

#include "core/gate.h"

static inline ps_matrix ps_operator(intptr_t rows, intptr_t columns,
                                    int (*apply)(void *, bool, const double *, double *),
                                    void *data) {
    return (ps_matrix){
        .format = PS_OPERATOR, .rows = rows, .columns = columns, .apply = apply, .data = data};
}

typedef struct {
    double tolerance; /* on |b - A x| / |b| */
    int64_t most_iterations;
    const ps_matrix *preconditioner; /* an approximate inverse, or NULL */
} ps_krylov;

typedef struct {
    int64_t iterations;
    double residual; /* |b - A x| / |b| by the recurrence; NaN where a product failed at once */
} ps_krylov_result;

/* Restarted GMRES (Saad and Schultz 1986), preconditioned on the right. */
ps_krylov_result ps_gmres(ps_run *run, const ps_matrix *matrix, const double *b, double *x,
                          ps_krylov limits);

/* Conjugate gradients. Stops early, with the x so far, on curvature that is not positive. */
ps_krylov_result ps_conjugate_gradients(ps_run *run, const ps_matrix *matrix, const double *b,
                                        double *x, ps_krylov limits);

/* Minimises |A x - b|^2 + damping |x|^2 for a rectangular A, by CGLS (Hestenes and Stiefel 1952).
 * The tolerance and the residual refer to the gradient. Needs the transpose; no preconditioner. */
ps_krylov_result ps_least_squares(ps_run *run, const ps_matrix *matrix, double damping,
                                  const double *b, double *x, ps_krylov limits);

#endif
