/* The inverse H of Broyden's matrix B, updated by the Sherman-Morrison formula.
 *
 * B+ = B + theta (y - B s) s' / s's gives H+ = (I + u s') H, with
 *     u = theta (s - H y) / ((1 - theta) s's + theta s'H y).
 * theta is 1 unless |s'H y| < damping s's, where B+ would be nearly singular; Powell's (1970) rule
 * then picks the theta at which |det B+ / det B| = damping.
 *
 * H is kept as its factors (u, s), at O(k n) for k updates, until a matrix is cheaper. Where the
 * matrix does not fit, the inverse becomes full and its owner restarts it.
 */
#ifndef PS_INVERSE_H
#define PS_INVERSE_H

#include "runtime/context.h"

/* A damping that acts only at the level of rounding. A larger one would forbid B to learn a scale
 * far from its own. */
static const double PS_NEARLY_SINGULAR = 1e-14;

enum { PS_MOST_FACTORS = 2048 }; /* unless more are asked for */

typedef struct {
    intptr_t n, stride;
    intptr_t capacity, count; /* of factors */
    double scale;             /* H_0 = scale I, unless there is a diagonal */
    const double *diagonal;
    double *factors;      /* u_0, s_0, u_1, s_1, ... */
    double *couplings;    /* s_j'u_i for i < j, row after row */
    double *matrix;       /* NULL where it does not fit */
    double *pending;      /* u and w: H = matrix + u w' */
    double *work, *sums;  /* a vector, and the pieces' partial sums */
    double *coefficients; /* one for each factor */
    bool dense;
    ps_context *context; /* to poll in an update; may be NULL */
} ps_inverse;

/* `most_factors` caps the memory; 0 lets the inverse choose, and -1 makes it dense throughout. The
 * workspace, of ps_inverse_doubles, is the caller's; what is not needed is never touched. */
double ps_inverse_doubles(intptr_t n, intptr_t most_factors);
ps_inverse ps_make_inverse(intptr_t n, intptr_t most_factors, double *workspace);

/* The `most_factors` that holds this many updates in the least memory. */
intptr_t ps_factors_for(intptr_t n, intptr_t updates);

/* The same for no limit on updates, without a matrix: ranks can share out only factors. */
intptr_t ps_most_factors(intptr_t n);

/* H = scale I, or else the diagonal given, which must outlive it. */
void ps_inverse_reset(ps_inverse *inverse, double scale, const double *diagonal);

/* H = an n-by-n matrix, for an inverse that is dense throughout. */
void ps_inverse_assign(ps_inverse *inverse, const double *matrix);

/* out = -H f */
void ps_inverse_direction(ps_team *team, ps_inverse *inverse, const double *f, double *out);

static inline bool ps_inverse_is_full(const ps_inverse *inverse) {
    return !inverse->matrix && inverse->count == inverse->capacity;
}

/* Takes the step s that led to the value f, with `direction` = -H f_old, so that H y costs nothing.
 * Updates H and sets `direction` = -H+ f, in one sweep over H. False, with H as it was and
 * `direction` spoilt, where the update is not finite. The inverse must not be full. */
bool ps_inverse_update(ps_team *team, ps_inverse *inverse, const double *s, const double *f,
                       double damping, double *direction);

/* ---- The kernels behind them. Each takes one piece and writes its sums to inverse->sums. ---- */

typedef struct {
    ps_inverse *inverse;
    const double *s, *f;
    double *out, *u;
    double u_scale, s_dot_z;
    intptr_t length; /* of a piece */
} ps_inverse_job;

PS_DECLARE_VARIANTS(void, ps_factor_dots, (const void *, intptr_t));
PS_DECLARE_VARIANTS(void, ps_factor_sum, (const void *, intptr_t));
PS_DECLARE_VARIANTS(void, ps_dense_sweep, (const void *, intptr_t));
PS_DECLARE_KERNEL(ps_update_dots_kernel);
PS_DECLARE_KERNEL(ps_new_factor_kernel);

#endif
