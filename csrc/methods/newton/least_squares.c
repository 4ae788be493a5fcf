/* The step of Levenberg (1944) and Marquardt (1963): minimise |Phi + A d|^2 + damping |d|^2, where
 * A is the scaled Jacobian of Phi. The damping follows the ratio of the actual decrease to the
 * predicted one, as a trust region does. Unknowns that press against a bound are held there.
 *
 * A dense A goes through the smaller of A'A and A A'. A sparse one goes through the quasi-definite
 * system [s I, A; A', -s I], s^2 = damping. */
#include <string.h>

#include "kernels/vector.h"
#include "linalg/dense.h"
#include "methods/newton/state.h"

enum { MOST_TRIALS = 16, MOST_HOLDING_ROUNDS = 3 };
static const double FIRST_DAMPING = 1e-4, LEAST_DAMPING = 1e-18; /* relative to the curvature */
static const double SUFFICIENT = 1e-4;
static const ps_krylov KRYLOV_LIMITS = {1e-6, 500, NULL};

typedef struct {
    ps_newton *newton;
    ps_matrix a;
    double *b, *d, *tall, *wide; /* -Phi and the step in the part's rows and columns; workspace */
    bool has_gram;
} model;

static void extract(model *m) {
    ps_newton *newton = m->newton;
    ps_part *part = &newton->part;
    part->columns = 0;
    for (intptr_t j = 0; j < newton->run->n; j++)
        if (part->column_place[j] >= 0)
            part->column_place[j] = (int32_t)part->columns++;
    m->a = ps_extract(part);
    m->has_gram = false;
}

/* The rows that count, with all columns. */
static void build(model *m) {
    ps_newton *newton = m->newton;
    const ps_run *run = newton->run;
    ps_part *part = &newton->part;
    ps_linearise(newton);
    part->rows = 0;
    for (intptr_t i = 0; i < run->rows; i++) {
        bool counts = newton->by_g[i] != 0 || newton->by_x[i] != 0;
        part->row_place[i] = counts ? (int32_t)part->rows++ : -1;
        if (counts)
            m->b[part->row_place[i]] = -newton->phi[i];
        newton->by_x[i] += newton->by_g[i] * newton->proximal;
        newton->by_g[i] *= newton->weights[i];
    }
    memset(part->column_place, 0, (size_t)run->n * sizeof *part->column_place);
    part->row_factors = newton->by_g;
    part->column_factors = newton->units;
    part->diagonal = ps_is_square(run) ? newton->by_x : NULL;
    extract(m);
}

/* Holds the unknowns on a bound that `move` would take outside. False if there are none. */
static bool hold_blocked(model *m, const double *move) {
    const ps_run *run = m->newton->run;
    int32_t *place = m->newton->part.column_place;
    bool any = false;
    for (intptr_t j = 0; j < run->n; j++) {
        double x = run->current.x[j], way = place[j] < 0 ? 0 : move[place[j]];
        if ((way < 0 && x == ps_lower(run, j)) || (way > 0 && x == ps_upper(run, j)))
            place[j] = -1, any = true;
    }
    if (any)
        extract(m);
    return any;
}

static bool solve_dense(model *m, double damping) {
    ps_run *run = m->newton->run;
    ps_matrix a = m->a;
    bool of_rows = a.rows < a.columns;
    intptr_t k = of_rows ? a.rows : a.columns;
    double square = (double)k * (double)k;
    double copy = a.format == PS_DENSE ? 0 : (double)a.rows * (double)a.columns;
    double *gram = ps_reserve(run->context, &m->newton->normal, 2 * square + copy, sizeof *gram);
    double *factor = gram + k * k;
    if (!m->has_gram) {
        if (a.format != PS_DENSE) {
            ps_densify(run, &a, factor + k * k);
            a = ps_dense_matrix(a.rows, a.columns, factor + k * k);
        }
        ps_gram(run->context, &a, of_rows, gram);
        m->has_gram = true;
    }
    memcpy(factor, gram, (size_t)square * sizeof *gram);
    for (intptr_t i = 0; i < k; i++)
        factor[i * k + i] += damping + 1e-15 * gram[i * k + i];
    if (!ps_cholesky(run->context, k, factor))
        return false;
    memcpy(m->tall, m->b, (size_t)a.rows * sizeof *m->b);
    if (of_rows)
        ps_cholesky_solve(run->context, k, factor, m->tall);
    ps_multiply(run, &m->a, true, m->tall, m->d);
    if (!of_rows)
        ps_cholesky_solve(run->context, k, factor, m->d);
    return true;
}

static bool solve_sparse(model *m, double damping) {
    ps_newton *newton = m->newton;
    const ps_matrix *a = &m->a;
    double root = sqrt(damping), *right_side = m->tall; /* which runs on into `wide` */
    ps_augmented *system = &newton->augmented;
    ps_augment(newton->run->context, a, (ps_bound){.all = root}, (ps_bound){.all = -root}, system);
    memset(right_side, 0, (size_t)system->matrix.rows * sizeof *right_side);
    ps_gather(system->row_place, a->rows, m->b, right_side);
    if (!ps_factor(newton->solver, &system->matrix, PS_DIAGONAL_PIVOTS) ||
        !ps_solve_factored(newton->solver, false, right_side))
        return false;
    ps_scatter(system->column_place, a->columns, right_side, m->d);
    return true;
}

static bool solve(model *m, double damping) {
    ps_run *run = m->newton->run;
    const ps_matrix *a = &m->a;
    bool factors = a->format != PS_OPERATOR && !m->newton->krylov;
    if (factors && (a->format == PS_DENSE || ps_is_nearly_dense(a)))
        return solve_dense(m, damping);
    if (factors && !ps_given(run, &PS_LINEAR_SOLVER))
        return solve_sparse(m, damping);
    return !isnan(ps_least_squares(run, a, damping, m->b, m->d, KRYLOV_LIMITS).residual);
}

/* The share of the squared merit that the model expects the trial to remove. */
static double predicted_decrease(model *m, double merit) {
    const ps_newton *newton = m->newton;
    ps_run *run = newton->run;
    for (intptr_t j = 0; j < run->n; j++)
        m->wide[j] = (run->trial.x[j] - run->current.x[j]) / newton->units[j] / merit;
    ps_gather(newton->part.column_place, run->n, m->wide, m->d);
    if (!ps_multiply(run, &m->a, false, m->d, m->tall))
        return NAN;
    double sum = 0;
    for (intptr_t i = 0; i < m->a.rows; i++)
        sum += m->tall[i] * (2 * m->b[i] / merit - m->tall[i]);
    return sum;
}

/* |A g|^2 / |g|^2 along the projected gradient g; NaN at a stationary point. */
static double hold_and_measure(model *m) {
    ps_run *run = m->newton->run;
    if (!ps_multiply(run, &m->a, true, m->b, m->d) ||
        (hold_blocked(m, m->d) && !ps_multiply(run, &m->a, true, m->b, m->d)) ||
        !ps_multiply(run, &m->a, false, m->d, m->tall))
        return NAN;
    return pow(ps_norm(run->team, m->a.rows, m->tall) / ps_norm(run->team, m->a.columns, m->d), 2);
}

static ps_found search_damping(model *m, double merit) {
    ps_newton *newton = m->newton;
    ps_run *run = newton->run;
    double curvature = hold_and_measure(m), trusted = ps_trusted_length(run), growth = 4;
    if (!(curvature > 0) || isinf(curvature))
        return (ps_found){0};
    double damping = newton->damping > 0 ? newton->damping : FIRST_DAMPING * curvature;
    damping = fmax(damping, LEAST_DAMPING * curvature);
    for (int trial = 0, rounds = 0; trial < MOST_TRIALS && isfinite(damping);
         trial++, damping *= growth, growth *= 1.5) {
        bool solved = solve(m, damping);
        while (solved && rounds++ < MOST_HOLDING_ROUNDS && hold_blocked(m, m->d))
            solved = solve(m, damping);
        if (!solved || !ps_all_finite(m->d, m->a.columns))
            continue;
        ps_scatter(newton->part.column_place, run->n, m->d, newton->direction);
        for (intptr_t j = 0; j < run->n; j++)
            newton->direction[j] *= newton->units[j];
        double length = fmin(trusted / ps_max_norm(run->n, newton->direction), 1);
        double squares = ps_try(run, (ps_step){newton->direction, length}).step_squares;
        ps_found found = {length, ps_merit(newton, &run->trial), squares};
        if (squares == 0 && !(found.merit < merit))
            break;
        if (isnan(found.merit))
            continue;
        double actual = 1 - pow(found.merit / merit, 2);
        double ratio = actual / fabs(predicted_decrease(m, merit));
        if (ratio > SUFFICIENT || ps_is_accurate(run, &run->trial)) {
            newton->damping = damping * (ratio > 0.9    ? 0.1
                                         : ratio > 0.5  ? 0.3
                                         : ratio > 0.25 ? 1
                                                        : 2);
            return found;
        }
    }
    newton->damping = 0;
    return (ps_found){0};
}

ps_found ps_least_squares_step(ps_newton *newton, double merit) {
    ps_run *run = newton->run;
    model m = {newton, .b = ps_doubles(run, 2 * ((double)run->n + (double)run->rows))};
    m.d = m.b + run->rows, m.tall = m.d + run->n, m.wide = m.tall + run->rows;
    build(&m);
    ps_found found = search_damping(&m, merit);
    ps_free(run->context, m.b);
    return found;
}
