/* Projected Gauss-Seidel sweeps (Cryer 1971) with Anderson's (1965) acceleration.
 *
 * They find most of the active set for a few passes over M, and go on to the solution where their
 * rate makes that cheaper than factoring. Rows that rest firmly on a bound are skipped, so a sweep
 * reads little more than the free rows.
 */
#include "methods/lcp/active_set/relaxation.h"

#include <string.h>

#include "kernels/vector.h"
#include "linalg/banded.h"
#include "linalg/dense.h"
#include "methods/lcp/lcp.h"

enum { DEPTH = 6, REVIEW = 5, MOST_SWEEPS = 2000, MOST_DAMPINGS = 2, MOST_IDENTIFYING = 40 };
static const double SWAY = 1.5; /* how far a sweep moves any row, in units of its largest error */
static const double DIVERGED = 30, RIDGE = 1e-10;
/* Of a dense factorisation, in the time that a sweep takes to read an entry. */
static const double FLOPS_PER_READ = 16;

typedef struct {
    ps_run *run;
    double *x, *reciprocal; /* of the diagonal */
    double *margin;         /* by which a row rests on its bound; it is skipped while positive */
    double damping, sway;
    double error, squares;  /* the last sweep's largest residual, and its step's energy */
    intptr_t changes, rows; /* of its active set, and the rows that it read */

    double *steps, *results; /* of the last DEPTH sweeps */
    double gram[DEPTH][DEPTH];
    int64_t stored;
} relaxation;

static bool invert_diagonal(relaxation *r) {
    const ps_matrix *m = &r->run->problem->matrix;
    for (intptr_t i = 0; i < m->rows; i++) {
        double entry = ps_entry(m, i, i);
        bool fixed = ps_is_fixed(r->run, i);
        r->reciprocal[i] = fixed ? 0 : 1 / entry;
        if (!fixed && !(entry > 0))
            return false;
    }
    return true;
}

static void take_margins(relaxation *r, const ps_point *point) {
    for (intptr_t i = 0; i < r->run->n; i++) {
        double x = r->x[i] = point->x[i], f = point->f[i];
        bool rests = x == (f > 0 ? ps_lower(r->run, i) : ps_upper(r->run, i));
        r->margin[i] = rests ? fabs(f) : 0;
    }
    r->sway = SWAY * point->residual;
    r->stored = 0;
}

static double row_times_x(const relaxation *r, const ps_matrix *m, intptr_t i) {
    if (m->format != PS_DENSE)
        return ps_row_dot(r->run, m, i, r->x);
    intptr_t n = m->rows, next = i + 1;
    while (next < n && r->margin[next] > r->sway)
        next++;
    return PS_PICK(r->run->team, ps_dot_ahead)(n, m->values + i * n, r->x,
                                               m->values + (next < n ? next : 0) * n);
}

static void sweep(relaxation *r, double *step) {
    ps_run *run = r->run;
    const ps_matrix m = run->problem->matrix;
    const double *q = run->problem->offset;
    double error = 0, squares = 0, *x = r->x;
    intptr_t changes = 0, rows = 0;
    for (intptr_t i = 0; i < m.rows; i++) {
        step[i] = 0;
        if ((r->margin[i] -= r->sway) > 0)
            continue;
        double lower = ps_lower(run, i), upper = ps_upper(run, i), old = x[i];
        double f = q[i] + row_times_x(r, &m, i);
        double new = x[i] = ps_clip(old - r->damping * r->reciprocal[i] * f, lower, upper);
        bool rests = new == lower || new == upper;
        r->margin[i] = rests && new == old ? fabs(f) : 0;
        changes += rests != (old == lower || old == upper);
        error = ps_most(fabs(ps_clip(f, old - upper, old - lower)), error);
        step[i] = new - old;
        squares -= step[i] * f;
        rows++;
    }
    r->error = error, r->squares = squares, r->changes = changes, r->rows = rows;
    r->sway = SWAY * error;
}

/* Replaces x by the affine combination of the stored results whose steps combine to the least. */
static void accelerate(relaxation *r) {
    ps_run *run = r->run;
    intptr_t n = run->n, newest = r->stored++ % DEPTH;
    intptr_t count = r->stored < DEPTH ? r->stored : DEPTH;
    memcpy(r->results + newest * n, r->x, (size_t)n * sizeof *r->x);
    double system[DEPTH * DEPTH], weights[DEPTH], sum = 0;
    ps_matrix steps = ps_dense_matrix(count, n, r->steps);
    ps_product(run->team, &steps, r->steps + newest * n, NULL, r->gram[newest]);
    for (intptr_t j = 0; j < count; j++)
        r->gram[j][newest] = r->gram[newest][j];
    for (intptr_t i = 0; i < count; i++) {
        weights[i] = 1;
        for (intptr_t j = 0; j < count; j++)
            system[i * count + j] = r->gram[i][j] * (1 + (i == j) * RIDGE);
    }
    if (count == 1 || !ps_cholesky(run->context, count, system))
        return;
    ps_cholesky_solve(run->context, count, system, weights);
    for (intptr_t j = 0; j < count; j++)
        sum += weights[j];
    for (intptr_t j = 0; j < count; j++)
        weights[j] /= sum;
    double *mixed = ps_writable(run, &run->trial);
    ps_matrix results = ps_dense_matrix(count, n, r->results);
    ps_transposed_product(run->team, &results, weights, mixed);
    for (intptr_t i = 0; i < n; i++) {
        double lower = ps_lower(run, i), upper = ps_upper(run, i);
        if (r->x[i] != lower && r->x[i] != upper)
            r->x[i] = ps_clip(mixed[i], lower, upper);
    }
}

/* About how many sweeps cost as much as finishing with factorisations. */
static double price_of_factoring(const relaxation *r) {
    const ps_matrix *m = &r->run->problem->matrix;
    double n = (double)m->rows, rows = (double)r->rows;
    if (m->format == PS_DENSE)
        return 10 + 2 * rows * rows / (FLOPS_PER_READ * n);
    ps_band band = ps_band_of(m);
    double per_row = (double)m->starts[m->rows] / n;
    double banded = (double)band.below * (double)band.above / per_row;
    return 10 + fmin(banded, 100 + rows / 100);
}

/* Whether to go on, after REVIEW sweeps that multiplied the energy of the step by `ratio`. */
static bool pays(const relaxation *r, double ratio, int sweeps) {
    if (!(ratio < 1))
        return sweeps <= REVIEW;
    bool identifying = 100 * r->changes > r->rows && sweeps < MOST_IDENTIFYING && ratio < 0.5;
    double needed = 2 * REVIEW * log(r->run->accuracy / r->error) / log(ratio);
    return identifying || needed < price_of_factoring(r);
}

/* False where the sweeps diverge. */
static bool sweep_while_it_pays(relaxation *r) {
    ps_run *run = r->run;
    double lowest = INFINITY, reviewed = INFINITY, wanted = run->accuracy;
    int strikes = 0;
    take_margins(r, &run->current);
    for (int sweeps = 1; sweeps <= MOST_SWEEPS && ps_running(run); sweeps++) {
        sweep(r, r->steps + r->stored % DEPTH * run->n);
        if (!(r->squares <= DIVERGED * DIVERGED * lowest))
            return false;
        lowest = ps_least(r->squares, lowest);
        reviewed = sweeps == 1 ? lowest : reviewed;
        bool ends = false;
        if (sweeps % REVIEW == 0) {
            strikes = pays(r, lowest / reviewed, sweeps) ? 0 : strikes + 1;
            ends = strikes > (price_of_factoring(r) > 10 * REVIEW) || r->squares == 0;
            reviewed = lowest;
        }
        if (!ends && r->error > wanted) {
            accelerate(r);
            ps_stay(run);
            continue;
        }
        if (!ps_evaluate_at(run, r->x))
            return false;
        ps_advance(run, 1);
        if (ends)
            break;
        take_margins(r, &run->current);
        wanted /= 2;
    }
    return true;
}

void ps_relax_while_it_pays(ps_run *run) {
    intptr_t n = run->n;
    double *memory = ps_doubles(run, (3.0 + 2 * DEPTH) * (double)n);
    relaxation r = {run, memory, memory + n, memory + 2 * n, .damping = 1};
    r.steps = memory + 3 * n;
    r.results = r.steps + DEPTH * n;
    if (invert_diagonal(&r))
        for (int i = 0; i <= MOST_DAMPINGS && !sweep_while_it_pays(&r); i++)
            r.damping /= 2;
    ps_free(run->context, memory);
}
