/* The interior-point method for the weighted LCP (Potra 2012): x s = w, P x + Q s + R y = d.
 *
 * It follows x s = w + mu as mu falls to 0, so zeros in w are no special case. The steps that meet
 * s dx + x ds = c are dx = (c + x u) / (x + s) and ds = (c - s u) / (x + s), which leaves a square
 * system in (u, dy) with bounded entries. Where dependent rows or columns make it singular, it is
 * solved in the sense of least squares.
 */
#include <string.h>

#include "linalg/refined.h"
#include "linalg/saddle.h"
#include "linalg/solver.h"
#include "methods/lcp/farkas.h"
#include "methods/lcp/interior_point/barrier.h"
#include "methods/lcp/interior_point/explicit_slacks.h"
#include "methods/lcp/lcp.h"

enum { MOST_STEPS = 200, MOST_STEPS_WITHOUT_GAIN = 30, STARTS = 3, SMALLEST_REORDERED = 100 };
static const double ACCURACY = 1e-11, USABLE = 1e-4, NEGLIGIBLE = 1e-3, DAMPING = 1e-9,
                    WIDER_START = 1e3;

typedef struct {
    ps_barrier barrier; /* its point is (x, s, y) */
    ps_lcp lcp;         /* [P Q R] and -d, with more columns than rows */
    intptr_t rows;
    ps_solver *solver;
    ps_sparse newton;
    ps_buffer saddle;
    ps_explicit_slacks *form; /* NULL if there is none, or it has failed */
    bool least_squares;
    double *residual, *u, *work;
} weighted;

/* Row i of [P x / (x + s) - Q s / (x + s), R]: the first two parts are merged by column. */
static void write_newton_row(weighted *p, intptr_t i) {
    const ps_sparse *a = &p->lcp.m;
    intptr_t n = p->barrier.pairs;
    const double *x = p->barrier.point, *s = x + n;
    int64_t in_p = a->starts[i], end = a->starts[i + 1], in_q = in_p, count = p->newton.starts[i];
    while (in_q < end && a->indices[in_q] < n)
        in_q++;
    for (int64_t end_of_p = in_q; in_p < end_of_p || in_q < end;) {
        intptr_t from_p = in_p < end_of_p ? a->indices[in_p] : INT32_MAX;
        intptr_t from_q = in_q < end ? a->indices[in_q] - n : INT32_MAX;
        intptr_t j = from_p < from_q ? from_p : from_q;
        double left = from_p == j ? a->values[in_p++] : 0;
        double right = from_q == j ? a->values[in_q++] : 0;
        p->newton.indices[count] = (int32_t)j;
        p->newton.values[count++] = j < n ? (left * x[j] - right * s[j]) / (x[j] + s[j]) : right;
    }
    p->newton.starts[i + 1] = count;
}

static bool factor_square(weighted *p) {
    if (p->form && ps_factor_explicit_slacks(p->form, p->barrier.point))
        return true;
    p->form = NULL;
    if (!p->least_squares && ps_factor(p->solver, &p->newton.matrix, PS_GENERAL))
        return true;
    p->least_squares = true;
    ps_matrix saddle =
        ps_saddle_matrix(p->barrier.run->context, &p->newton.matrix, DAMPING, &p->saddle);
    return ps_factor(p->solver, &saddle, PS_GENERAL);
}

static bool factor(ps_barrier *b) {
    weighted *p = (weighted *)b;
    ps_product(b->run->team, &p->lcp.m.matrix, b->point, p->lcp.q, p->residual);
    for (intptr_t i = 0; i < p->rows; i++)
        write_newton_row(p, i);
    return factor_square(p);
}

static int apply_inverse(void *data, bool transpose, const double *v, double *out) {
    weighted *p = data;
    if (p->form)
        return !ps_solve_explicit_slacks(p->form, v, out);
    size_t bytes = (size_t)p->rows * sizeof *v;
    memset(p->work, 0, bytes);
    memcpy(p->work + (p->least_squares ? p->rows : 0), v, bytes);
    bool solved = ps_solve_factored(p->solver, transpose, p->work);
    memcpy(out, p->work, bytes);
    return !solved;
}

static bool solve(ps_barrier *b, const double *change, double *step) {
    weighted *p = (weighted *)b;
    intptr_t n = b->pairs;
    const double *x = b->point, *s = x + n;
    memset(step, 0, (size_t)b->size * sizeof *step);
    for (intptr_t k = 0; k < n; k++)
        step[k] = step[n + k] = change[k] / (x[k] + s[k]);
    ps_matrix inverse = ps_operator(p->rows, p->rows, apply_inverse, p);
    for (;;) {
        ps_product(b->run->team, &p->lcp.m.matrix, step, p->residual, p->u);
        double size = ps_norm(b->run->team, p->rows, p->u);
        double left = ps_solve_refined(b->run, &p->newton.matrix, &inverse, ACCURACY, p->u);
        bool negligible = left * size <= NEGLIGIBLE * b->run->accuracy;
        if (left <= USABLE || negligible || (p->least_squares && left <= 1))
            break;
        if (p->least_squares)
            return false;
        p->least_squares = !p->form;
        p->form = NULL;
        if (!factor_square(p))
            return false;
    }
    for (intptr_t k = 0; k < n; k++) {
        step[k] -= p->u[k] * x[k] / (x[k] + s[k]);
        step[n + k] += p->u[k] * s[k] / (x[k] + s[k]);
    }
    for (intptr_t k = n; k < p->rows; k++)
        step[n + k] = -p->u[k];
    return true;
}

static void open_weighted(ps_run *run, weighted *p) {
    const ps_problem *problem = run->problem;
    intptr_t n = problem->pairs, rows = problem->matrix.rows;
    double *weights = ps_doubles(run, (double)n);
    p->barrier = (ps_barrier){run, n, run->n, weights, factor, solve};
    ps_open_barrier(&p->barrier);
    for (intptr_t k = 0; k < n; k++)
        weights[k] = problem->weights[k] / (p->lcp.column_scale[k] * p->lcp.column_scale[n + k]);
    p->rows = rows;
    if (rows >= SMALLEST_REORDERED)
        p->form = ps_find_explicit_slacks(run, &p->lcp.m.matrix, n);
    p->solver = ps_new_solver(run);
    p->newton =
        ps_reserve_sparse(run->context, &(ps_buffer){0}, rows, rows, (double)p->lcp.m.starts[rows]);
    p->residual = ps_doubles(run, 4 * (double)rows);
    p->u = p->residual + rows, p->work = p->u + rows;
}

/* x = s everywhere, as large as the weights and as a solution of the equations alone. */
static bool start(weighted *p, double width) {
    ps_barrier *b = &p->barrier;
    for (intptr_t k = 0; k < b->size; k++)
        b->point[k] = k < 2 * b->pairs;
    memset(b->change, 0, (size_t)b->pairs * sizeof *b->change);
    if (!factor(b))
        return false;
    memcpy(p->residual, p->lcp.q, (size_t)p->rows * sizeof *p->residual);
    if (!solve(b, b->change, b->step))
        return false;
    double size =
        fmax(ps_max_norm(2 * b->pairs, b->step), 2 * sqrt(ps_max_norm(b->pairs, b->weights)));
    for (intptr_t k = 0; k < 2 * b->pairs; k++)
        b->point[k] = width * (size > 0 ? size : 1);
    ps_start_barrier(b);
    return true;
}

/* A start of the user's near the solution is used as it is. */
static bool start_warm(weighted *p) {
    ps_barrier *b = &p->barrier;
    const ps_run *run = b->run;
    double *x = ps_scaled_point(b->run, &p->lcp, run->current.x);
    bool near = true;
    for (intptr_t k = 0; k < b->pairs; k++)
        near &= fabs(run->current.f[p->rows + k]) < 0.5 * run->problem->weights[k];
    memcpy(b->point, x, (size_t)b->size * sizeof *x);
    ps_start_barrier(b);
    return near;
}

static ps_reason follow_central_path(weighted *p) {
    ps_barrier *b = &p->barrier;
    ps_run *run = b->run;
    double lowest = INFINITY;
    for (int steps = 0, last_gain = 0; ps_running(run); steps++) {
        if (steps == MOST_STEPS || steps - last_gain > MOST_STEPS_WITHOUT_GAIN ||
            ps_barrier_is_stuck(b))
            return PS_STOPPED_FALLING;
        if (!ps_step_barrier(b) || !ps_evaluate_scaled(run, &p->lcp, b->point))
            return PS_SINGULAR_SYSTEM;
        ps_advance(run, b->length);
        if (run->current.residual < lowest / 2)
            lowest = run->current.residual, last_gain = steps;
    }
    return ps_outcome(run);
}

ps_reason ps_follow_weighted_path(ps_run *run) {
    weighted p = {0};
    if (!ps_scale_lcp(run, &p.lcp))
        return PS_UNDEFINED_PRODUCT;
    open_weighted(run, &p);
    ps_reason reason = start_warm(&p) ? follow_central_path(&p) : PS_SINGULAR_SYSTEM;
    for (int i = 0; i < STARTS && ps_is_stall(reason); i++) {
        reason = start(&p, pow(WIDER_START, i)) ? follow_central_path(&p) : PS_SINGULAR_SYSTEM;
        if (i == 0 && ps_is_stall(reason) &&
            ps_find_refutation(run, &p.lcp, &PS_INTERIOR_POINT_BRIEFLY, (ps_patience){0}))
            return PS_REFUTED;
    }
    return reason;
}
