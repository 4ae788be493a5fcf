#include "kernels/inverse.h"

#include <math.h>
#include <string.h>

#include "kernels/vector.h"

enum {
    /* Factors treat all components alike, so rounding spares a problem's symmetries; and this many
     * cost little at any size. */
    FEWEST_BEFORE_DENSE = 32,
    LARGEST_DENSE = 4096, /* the matrix and its factors take 256 MiB */
    FEWEST_FACTORS = 4,
    DENSE_PIECES = 16 /* each has a row of partial sums */
};
static const double FACTOR_DOUBLES = 4e7; /* 20 factors at n = 1e6 */

static bool has_matrix(intptr_t n, intptr_t most_factors) {
    return most_factors < 0 || (most_factors == 0 && n <= LARGEST_DENSE);
}

intptr_t ps_factors_for(intptr_t n, intptr_t updates) {
    return n / 2 < updates && has_matrix(n, 0) ? 0 : updates;
}

intptr_t ps_most_factors(intptr_t n) {
    return (intptr_t)fmin(PS_MOST_FACTORS,
                          fmax(FEWEST_FACTORS, FACTOR_DOUBLES / (2.0 * (double)n)));
}

static intptr_t factor_capacity(intptr_t n, intptr_t most_factors) {
    if (most_factors > 0)
        return most_factors;
    if (has_matrix(n, most_factors)) /* n / 2 factors fill as much memory as the matrix */
        return most_factors < 0 ? 0 : (intptr_t)fmax((double)(n / 2), FEWEST_BEFORE_DENSE);
    return ps_most_factors(n);
}

/* Whole cache lines, and no multiple of 4 KiB, at which all rows would share their cache sets. */
static intptr_t padded(intptr_t n) {
    intptr_t stride = (n + 7) / 8 * 8;
    return stride % 512 ? stride : stride + 8;
}

enum { WORK, PENDING, SUMS, FACTORS, MATRIX, COEFFICIENTS, COUPLINGS, PARTS };

static void size_parts(intptr_t n, intptr_t most_factors, double *sizes) {
    double stride = (double)padded(n), capacity = (double)factor_capacity(n, most_factors);
    double dense = has_matrix(n, most_factors);
    sizes[WORK] = stride;
    sizes[PENDING] = dense * 2 * stride;
    sizes[SUMS] = fmax(dense * DENSE_PIECES * stride, PS_MOST_PIECES * capacity);
    sizes[FACTORS] = 2 * capacity * stride;
    sizes[MATRIX] = dense * (double)n * stride;
    sizes[COEFFICIENTS] = capacity;
    sizes[COUPLINGS] = capacity * capacity / 2 + 1;
}

double ps_inverse_doubles(intptr_t n, intptr_t most_factors) {
    double sizes[PARTS], total = 0;
    size_parts(n, most_factors, sizes);
    for (int part = 0; part < PARTS; part++)
        total += sizes[part];
    return total;
}

ps_inverse ps_make_inverse(intptr_t n, intptr_t most_factors, double *workspace) {
    double sizes[PARTS], *parts[PARTS];
    size_parts(n, most_factors, sizes);
    for (int part = 0; part < PARTS; part++) {
        parts[part] = workspace;
        workspace += (intptr_t)sizes[part];
    }
    return (ps_inverse){.n = n,
                        .stride = padded(n),
                        .capacity = factor_capacity(n, most_factors),
                        .scale = 1,
                        .factors = parts[FACTORS],
                        .couplings = parts[COUPLINGS],
                        .matrix = has_matrix(n, most_factors) ? parts[MATRIX] : NULL,
                        .pending = parts[PENDING],
                        .work = parts[WORK],
                        .sums = parts[SUMS],
                        .coefficients = parts[COEFFICIENTS]};
}

void ps_inverse_reset(ps_inverse *inverse, double scale, const double *diagonal) {
    inverse->scale = scale;
    inverse->diagonal = diagonal;
    inverse->count = 0;
    inverse->dense = false;
}

static intptr_t run_pieces(ps_team *team, ps_task task, const ps_inverse_job *job) {
    intptr_t pieces = (job->inverse->n + job->length - 1) / job->length;
    ps_parallel(team, task, job, pieces);
    return pieces;
}

static void add_pieces(ps_team *team, const double *sums, intptr_t pieces, intptr_t count,
                       double *out) {
    memset(out, 0, (size_t)count * sizeof *out);
    for (intptr_t piece = 0; piece < pieces; piece++)
        for (intptr_t j = 0; j < count; j++)
            out[j] += sums[piece * count + j];
    ps_pool(team->ranks, out, count, 0);
}

static double *couplings_of(const ps_inverse *inverse, intptr_t j) {
    return inverse->couplings + j * (j - 1) / 2;
}

/* H f = H_0 f + sum of c_j u_j, where c_j = s_j'H_0 f + sum over i < j of (s_j'u_i) c_i. The
 * couplings make this two passes over the factors rather than one for each. */
static void apply_factors(ps_team *team, ps_inverse_job job) {
    ps_inverse *inverse = job.inverse;
    intptr_t count = inverse->count;
    double *c = inverse->coefficients;
    job.length = ps_piece_length(inverse->n, count + 2);
    if (job.length < 2048) /* shorter rows would not stream */
        job.length = 2048;
    intptr_t pieces = run_pieces(team, PS_PICK(team, ps_factor_dots), &job);
    if (count == 0)
        return;
    add_pieces(team, inverse->sums, pieces, count, c);
    for (intptr_t j = 1; j < count; j++) {
        double coupled; /* not by ps_dot, since every rank holds all of c */
        ps_operands operands = {.x = couplings_of(inverse, j), .y = c};
        PS_PICK(team, ps_dot_kernel)(&operands, 0, j, &coupled);
        c[j] += coupled;
    }
    run_pieces(team, PS_PICK(team, ps_factor_sum), &job);
    if (job.s)
        add_pieces(team, inverse->sums, pieces, count, couplings_of(inverse, count));
}

/* Leaves nothing pending, and s'H in the first row of the sums. */
static void apply_matrix(ps_team *team, ps_inverse_job job) {
    ps_inverse *inverse = job.inverse;
    intptr_t n = inverse->n, fewest_rows = (n / DENSE_PIECES + 4) / 4 * 4;
    job.length = ps_piece_length(n, n);
    if (job.length < fewest_rows)
        job.length = fewest_rows;
    intptr_t pieces = run_pieces(team, PS_PICK(team, ps_dense_sweep), &job);
    for (intptr_t piece = 1; piece < pieces; piece++)
        ps_combine(team, n, inverse->sums, 1, inverse->sums, 1,
                   inverse->sums + piece * inverse->stride);
    memset(inverse->pending, 0, 2 * (size_t)inverse->stride * sizeof(double));
}

static void start_matrix(ps_inverse *inverse) {
    memset(inverse->matrix, 0, (size_t)(inverse->n * inverse->stride) * sizeof(double));
    memset(inverse->pending, 0, 2 * (size_t)inverse->stride * sizeof(double));
    inverse->dense = true;
    inverse->count = 0;
}

static void finish_factor(ps_team *team, ps_inverse *inverse, const double *u) {
    size_t bytes = (size_t)inverse->n * sizeof(double);
    memmove(inverse->pending, u, bytes);
    ps_combine(team, inverse->n, inverse->pending + inverse->stride, 1, inverse->sums, 0, NULL);
}

/* Replays the factors on H_0, which takes as long as that many dense updates. */
static void become_dense(ps_team *team, ps_inverse *inverse) {
    intptr_t count = inverse->count;
    start_matrix(inverse);
    for (intptr_t i = 0; i < inverse->n; i++)
        inverse->matrix[i * inverse->stride + i] =
            inverse->diagonal ? inverse->diagonal[i] : inverse->scale;
    for (intptr_t j = 0; j < count; j++) {
        const double *u = inverse->factors + 2 * j * inverse->stride, *s = u + inverse->stride;
        apply_matrix(team, (ps_inverse_job){inverse, .s = s, .f = s, .out = inverse->work});
        finish_factor(team, inverse, u);
        if (inverse->context)
            ps_poll(inverse->context);
    }
}

static void apply(ps_team *team, ps_inverse *inverse, const double *s, const double *f,
                  double *out) {
    ps_inverse_job job = {inverse, .s = s, .f = f, .out = out};
    (inverse->dense ? apply_matrix : apply_factors)(team, job);
}

void ps_inverse_direction(ps_team *team, ps_inverse *inverse, const double *f, double *out) {
    apply(team, inverse, NULL, f, out);
    ps_combine(team, inverse->n, out, -1, out, 0, NULL);
}

static double powell_theta(double ratio, double damping) {
    return fabs(ratio) >= damping ? 1 : (1 - (ratio < 0 ? -damping : damping)) / (1 - ratio);
}

bool ps_inverse_update(ps_team *team, ps_inverse *inverse, const double *s, const double *f,
                       double damping, double *direction) {
    if (!inverse->dense && inverse->count == inverse->capacity)
        become_dense(team, inverse);
    apply(team, inverse, s, f, inverse->work);

    ps_inverse_job job = {inverse, .s = s, .out = direction};
    double dots[3], poison;
    ps_reduce(team, PS_PICK(team, ps_update_dots_kernel), &job, inverse->n, 3, dots, 3, 0);
    double theta = powell_theta(dots[2] / dots[0], damping);
    job.u_scale = theta / ((1 - theta) * dots[0] + theta * dots[2]);
    job.s_dot_z = dots[1];
    job.u =
        inverse->dense ? inverse->pending : inverse->factors + 2 * inverse->count * inverse->stride;
    ps_reduce(team, PS_PICK(team, ps_new_factor_kernel), &job, inverse->n, 5, &poison, 1, 0);
    bool finite = !isnan(poison);
    if (!inverse->dense)
        inverse->count += finite;
    else if (finite)
        finish_factor(team, inverse, job.u);
    else
        memset(inverse->pending, 0, 2 * (size_t)inverse->stride * sizeof(double));
    return finite;
}

void ps_inverse_assign(ps_inverse *inverse, const double *matrix) {
    start_matrix(inverse);
    for (intptr_t i = 0; i < inverse->n; i++)
        memcpy(inverse->matrix + i * inverse->stride, matrix + i * inverse->n,
               (size_t)inverse->n * sizeof *matrix);
}
