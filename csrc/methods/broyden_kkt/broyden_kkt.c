/* Broyden's method on the KKT system of a variational inequality.
 *
 * Source: Yang and Li, Algorithm 1. B stands for the Jacobian of the Lagrangian in x, the direction
 * solves the reduced mixed LCP (2.7), and the search (2.10) needs no derivative. The paper gives no
 * parameter values. As published, bounds are constraints like any other, so F is evaluated outside
 * them, and the method ends where (2.7) has no regular solution.
 *
 * Departures, none of them under `published`:
 * - Bounds stay bounds, and multipliers keep their signs. The solution of (2.7) is used only if it
 *   respects them and the constraints that were dropped; else all are freed, as in Josephy (1979).
 * - B is replaced by the Jacobian, from `jac` or differences, where there is still no step, where
 *   the step is short, and where convergence falls behind a superlinear rate. With `jac` it also
 *   starts so. If a fresh B gives no step either, ever larger multiples of I are added.
 * - Each fresh B sets the units of H, and the term |d|^2 of (2.9), which has units, is replaced.
 */
#include <string.h>

#include "kernels/vector.h"
#include "methods/broyden_kkt/kkt_model.h"
#include "methods/methods.h"

static const ps_parameter RHO = {"rho", PS_REAL, 0.5, 0.5, "(0, 1)"};
static const ps_parameter EPSILON = {"epsilon", PS_REAL, 0.1, 0.1, "(0, 0.16666666666666666)"};
static const ps_parameter SIGMA = {"sigma", PS_SEQUENCE, 1, 1, "[0, inf)"};
static const ps_parameter B_0 = {"B0", PS_REAL, 1, 1, "(0, inf)"};

static const double SHORTEST_STEP = 1e-20, SHORTEST_FRESH_STEP = 1e-3, SHORTEST_STALE_STEP = 0.1;
static const double SHIFTS[] = {0, 1e-6, 1e-4, 1e-2, 1, 100};
static const double TRAVEL = 0.03; /* stands for |d| / |H| in (2.9) */
/* An iteration should reduce |H| by SLOW, and by the reduction so far to the power FORCING. */
static const double SLOW = 0.5, FORCING = 0.25;
static const double DIFFERENCE_STEP = 0x1p-26; /* the square root of the precision */
enum { SHIFT_COUNT = sizeof SHIFTS / sizeof *SHIFTS, YOUNGEST_REFRESHED = 3 };

typedef struct {
    ps_run *run;
    ps_kkt_model model;
    ps_kkt_point point, next;
    double *d, *f;
    bool next_is_trial;
    int64_t k, age; /* iterations in all, and since B was fresh */
} method_state;

static void reset(method_state *s) {
    intptr_t n = s->model.n;
    memset(s->model.b, 0, (size_t)(n * n) * sizeof(double));
    for (intptr_t i = 0; i < n; i++)
        s->model.b[i * n + i] = ps_number(s->run, &B_0);
}

/* Column j of B, or 0 where x_j is fixed. */
static bool take_column(method_state *s, const ps_matrix *given, intptr_t j) {
    ps_run *run = s->run;
    intptr_t n = s->model.n;
    double *z = s->next.z, x = s->point.z[j], step = 1;
    if (given) {
        memset(z, 0, (size_t)run->n * sizeof *z);
        z[j] = 1;
    } else {
        double lower = ps_lower(run, j), upper = ps_upper(run, j);
        double length = DIFFERENCE_STEP * fmax(fabs(x), 1);
        memcpy(z, s->point.z, (size_t)run->n * sizeof *z);
        z[j] = upper - x >= x - lower ? fmin(x + length, upper) : fmax(x - length, lower);
        step = z[j] - x;
    }
    if (step != 0 && !(given ? ps_multiply(run, given, false, z, s->f) : ps_call(run, z, s->f)))
        return false;
    for (intptr_t i = 0; i < n; i++)
        s->model.b[i * n + j] = step == 0 ? 0 : (s->f[i] - (given ? 0 : s->point.w[i])) / step;
    return true;
}

static void take_corner(method_state *s, const ps_matrix *given) {
    intptr_t n = s->model.n;
    memset(s->model.b, 0, (size_t)(n * n) * sizeof(double));
    for (intptr_t i = 0; i < n; i++) {
        ps_row row = ps_row_of(given, i);
        for (intptr_t k = 0; k < row.count && ps_column_at(row, k) < n; k++)
            s->model.b[i * n + ps_column_at(row, k)] = row.values[k];
    }
}

static void refresh(method_state *s) {
    ps_run *run = s->run;
    intptr_t n = s->model.n;
    ps_matrix jacobian;
    bool given = ps_has_jacobian(run) && ps_call_jacobian(run, s->point.z, &jacobian), known = true;
    if (given && jacobian.format != PS_OPERATOR)
        take_corner(s, &jacobian);
    else
        for (intptr_t j = 0; j < n && known; j++)
            known = take_column(s, given ? &jacobian : NULL, j);
    if (!known || !ps_all_finite(s->model.b, n * n))
        reset(s);
    ps_choose_kkt_units(&s->model);
    ps_measure_kkt_point(&s->model, &s->point);
    s->age = 0;
    run->note = "refreshed B";
}

/* Evaluates s->next at z + length d. */
static bool place(method_state *s, double length) {
    ps_run *run = s->run;
    double *z = s->next.z;
    ps_combine(run->team, s->model.size, z, 1, s->point.z, length, s->d);
    if (!run->published)
        ps_project_box(run->team, run->n, z, z, run->box.lower, run->box.upper);
    s->next_is_trial = ps_within_bounds(run, z);
    if (!(s->next_is_trial ? ps_evaluate_at(run, z) : ps_call(run, z, s->f)))
        return false;
    ps_fill_kkt_point(&s->model, &s->next, s->next_is_trial ? run->trial.f : s->f);
    return !isnan(s->next.merit);
}

/* (2.10), with the quotient's terms divided by |H|^2. */
static bool is_acceptable(const method_state *s, double sigma, double travel) {
    double gain = sigma / 2, squares = 0, merit = s->point.merit;
    for (intptr_t i = 0; i < s->model.size; i++) {
        double change = (s->point.h[i] - s->next.h[i]) / merit;
        gain += s->point.h[i] / merit * change;
        squares += change * change;
    }
    return gain >=
           (0.5 + ps_number(s->run, &EPSILON)) * fmax(squares, fmin(travel * travel, 2. / 3));
}

/* Steps 1 to 3. Returns the length, or 0. */
static double step(method_state *s, double shift, double shortest) {
    ps_run *run = s->run;
    if (!ps_kkt_direction(&s->model, &s->point, shift, true, s->d) &&
        (run->published || !ps_kkt_direction(&s->model, &s->point, shift, false, s->d)))
        return 0;
    double sigma = ps_term(run, &SIGMA, s->k, 1 / pow((double)s->k + 1, 2));
    double travel =
        run->published ? ps_norm(run->team, s->model.size, s->d) / s->point.merit : TRAVEL;
    for (double length = 1; length >= shortest; length *= ps_number(run, &RHO))
        if (place(s, length) && is_acceptable(s, sigma, length * travel))
            return length;
    return 0;
}

static double fresh_step(method_state *s) {
    double length = 0;
    refresh(s);
    for (int i = 0; i < SHIFT_COUNT && length == 0; i++)
        length = step(s, SHIFTS[i], i + 1 < SHIFT_COUNT ? SHORTEST_FRESH_STEP : SHORTEST_STEP);
    return length;
}

/* Step 4. G is already the new point's, so r differences the Lagrangian at the old multipliers. */
static void update(method_state *s) {
    ps_team *team = s->run->team;
    const ps_kkt_model *model = &s->model;
    intptr_t n = model->n;
    double *moved = s->d, *r = s->f;
    ps_combine(team, model->size, moved, 1, s->next.z, -1, s->point.z);
    ps_combine(team, n, r, 1, s->next.w, -1, s->point.w);
    for (intptr_t i = n; i < model->size; i++)
        ps_combine(team, n, r, 1, r, -moved[i], model->b + i * n);
    double squares = ps_dot(team, n, moved, moved);
    for (intptr_t i = 0; i < n && squares > 0; i++) {
        double *row = model->b + i * n;
        ps_combine(team, n, row, 1, row, (r[i] - ps_dot(team, n, row, moved)) / squares, moved);
    }
    s->k++, s->age++;
}

static void advance(method_state *s, double length) {
    ps_run *run = s->run;
    ps_kkt_point last = s->point;
    s->point = s->next, s->next = last;
    if (!s->next_is_trial)
        ps_evaluate_at(run, s->point.z);
    if (run->published)
        run->trial.merit = s->point.merit;
    ps_advance(run, length);
}

static ps_reason iterate(ps_run *run) {
    method_state s = {run, ps_make_kkt_model(run), .f = ps_doubles(run, (double)run->outputs)};
    s.point = ps_make_kkt_point(&s.model);
    s.next = ps_make_kkt_point(&s.model);
    s.d = ps_doubles(run, (double)s.model.size);
    memcpy(s.point.z, run->current.x, (size_t)run->n * sizeof(double));
    ps_fill_kkt_point(&s.model, &s.point, run->current.f);
    ps_start_merit(run, s.point.merit);
    reset(&s);
    bool linearised = ps_linearise_constraints(&s.model, s.point.z);
    bool stale = ps_has_jacobian(run) && !run->published;
    for (double progress = 1; ps_running(run);) {
        if (!linearised)
            return PS_UNDEFINED_CONSTRAINTS;
        double length =
            stale ? 0 : step(&s, 0, run->published ? SHORTEST_STEP : SHORTEST_STALE_STEP);
        if (length == 0 && !run->published)
            length = fresh_step(&s);
        if (length == 0)
            return PS_SUBPROBLEM_FAILED;
        linearised = ps_linearise_constraints(&s.model, s.next.z);
        update(&s);
        double ratio = s.next.merit / s.point.merit;
        stale = !run->published && s.age >= YOUNGEST_REFRESHED &&
                ratio > fmin(SLOW, pow(progress, FORCING));
        progress *= ratio;
        advance(&s, length);
    }
    return ps_outcome(run);
}

static const ps_parameter *const PARAMETERS[] = {&PS_PUBLISHED, &RHO, &EPSILON, &SIGMA, &B_0, NULL};

const ps_method PS_BROYDEN_KKT = {.name = "broyden-kkt",
                                  .classes = PS_CLASS_VI,
                                  .iterate = iterate,
                                  .parameters = PARAMETERS,
                                  .patience = {5000, 100, 0.9},
                                  .published_patience = {10000, 200, 0.99}};
