/* Plain vector and matrix-row operations, vectorised and threaded. */
#ifndef PS_VECTOR_H
#define PS_VECTOR_H

#include "kernels/team.h"

double ps_dot(ps_team *team, intptr_t n, const double *x, const double *y);

/* The 2-norm, without overflow or underflow. */
double ps_norm(ps_team *team, intptr_t n, const double *x);

/* out = a x + b y, which may overwrite x or y. y may be NULL. */
void ps_combine(ps_team *team, intptr_t n, double *out, double a, const double *x, double b,
                const double *y);

/* out = clip(x, lower, upper), which may overwrite x. NaN stays NaN. */
void ps_project_box(ps_team *team, intptr_t n, double *out, const double *x, ps_bound lower,
                    ps_bound upper);

/* out = A x + offset for a dense or sparse A. `offset` may be NULL. */
void ps_product(ps_team *team, const ps_matrix *matrix, const double *x, const double *offset,
                double *out);

/* out = A'x for a dense or sparse A. */
void ps_transposed_product(ps_team *team, const ps_matrix *matrix, const double *x, double *out);

/* ---- The kernels behind them ---- */

typedef struct {
    double *out;
    const double *x, *y;
    double a, b;
    ps_bound lower, upper;
    const ps_matrix *matrix;
} ps_operands;

PS_DECLARE_KERNEL(ps_dot_kernel);
PS_DECLARE_KERNEL(ps_combine_kernel);
PS_DECLARE_KERNEL(ps_clip_kernel);
PS_DECLARE_KERNEL(ps_dense_product_kernel);
PS_DECLARE_KERNEL(ps_dense_transposed_kernel);

#endif
