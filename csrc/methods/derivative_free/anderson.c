/* Anderson's (1965) acceleration of the spectral step, for large systems of which only F is known.
 *
 * With S and Y the last few changes in x and in the residual r, the weights w minimise |r + Y w|,
 * and x+ = P(x + S w - beta (r + Y w)). It costs one evaluation and two passes over memory an
 * iteration, and on a well-conditioned problem about half the evaluations of spectral steps alone.
 *
 * beta follows the spectral quotient s'y / y'y, growing only slowly. Where the first step shows
 * that x - beta F(x) is already a contraction, as for a model written as a fixed point, beta is
 * kept. For complementarity, r = clip(F, (x - upper) / beta, (x - lower) / beta) with the first
 * beta, so that a step takes an active variable to its bound. A step that raises |r| far above its
 * recent values is rejected: the history is dropped and beta shrinks.
 */
#include "kernels/anderson.h"

#include <string.h>

#include "methods/derivative_free/pairs.h"
#include "methods/methods.h"

static const ps_parameter DEPTH = {"depth", PS_INTEGER, PS_USUAL_DEPTH, PS_USUAL_DEPTH, "[1, 5]"};
static const ps_parameter BETA = {"beta", PS_REAL, 1, 1, "(0, inf)"};

enum { MOST_REJECTIONS = 30, REMEMBERED = 5 };
static const double GROWTH = 1.2, ALLOWED_RISE = 10;
static const double INDEPENDENT = 1e-8; /* squared sine of the angle to the newer columns */

typedef struct {
    float *step, *change;
    double step_scale, change_scale;
} column;

/* Newest first. */
typedef struct {
    int depth, count;
    column columns[PS_DEEPEST];
    double gram[PS_DEEPEST][PS_DEEPEST], dots[PS_DEEPEST]; /* of the changes, and with r */
    double beta, stiffness;
    bool contracts;
    double norm, recent[REMEMBERED]; /* of r */
} history;

/* The least-squares weights by Cholesky, as far back as the columns are independent. */
static int solve_weights(const history *past, double *weights) {
    double factor[PS_DEEPEST][PS_DEEPEST];
    int count = 0;
    for (; count < past->count; count++) {
        double *row = factor[count], pivot = past->gram[count][count], rest = -past->dots[count];
        for (int j = 0; j < count; j++) {
            row[j] = past->gram[count][j];
            for (int k = 0; k < j; k++)
                row[j] -= row[k] * factor[j][k];
            row[j] /= factor[j][j];
            pivot -= row[j] * row[j];
            rest -= row[j] * weights[j];
        }
        if (!(pivot > INDEPENDENT * past->gram[count][count]))
            break;
        row[count] = sqrt(pivot);
        weights[count] = rest / row[count];
    }
    for (int j = count; j-- > 0;) {
        for (int k = j + 1; k < count; k++)
            weights[j] -= factor[k][j] * weights[k];
        weights[j] /= factor[j][j];
    }
    return count;
}

typedef struct {
    double norm, estimate; /* |r| and a new beta; NaN where the trial is not finite */
} outcome;

static void remember(history *past, const ps_anderson_job *job, const double *totals) {
    int last = past->depth - 1;
    column newest = past->columns[last];
    newest.step_scale = job->step_scale;
    newest.change_scale = job->change_scale;
    for (int j = job->count; j > 0; j--)
        for (int k = j; k > 0; k--)
            past->gram[j][k] = past->gram[j - 1][k - 1];
    memmove(past->columns + 1, past->columns, (size_t)last * sizeof(column));
    past->columns[0] = newest;
    past->count = job->count + 1;
    past->gram[0][0] = totals[PS_Y_DOT_Y];
    past->dots[0] = totals[PS_Y_DOT_R] / job->change_scale;
    for (int j = 0; j < job->count; j++) {
        past->gram[j + 1][0] = totals[PS_COLUMNS_DOT_Y + j];
        past->dots[j + 1] = totals[PS_COLUMNS_DOT_R + j] / job->change_scale;
    }
}

static outcome try_step(ps_run *run, history *past) {
    ps_team *team = run->team;
    ps_point *trial = &run->trial;
    double weights[PS_DEEPEST], totals[PS_ANDERSON_TOTALS], step_squares;
    ps_anderson_job job = {.box = run->box,
                           .stiffness = past->stiffness,
                           .x = run->current.x,
                           .f = run->current.f,
                           .count = solve_weights(past, weights),
                           .new_step = past->columns[past->depth - 1].step,
                           .new_change = past->columns[past->depth - 1].change,
                           .step_scale = ps_column_scale(fabs(past->beta) * past->norm),
                           .change_scale = ps_column_scale(past->norm),
                           .beta = past->beta,
                           .out = ps_target_of(run, trial)};
    for (int j = 0; j < job.count; j++) {
        const column *old = &past->columns[j];
        job.steps[j] = old->step;
        job.changes[j] = old->change;
        job.step_weights[j] = weights[j] * old->change_scale / old->step_scale;
        job.change_weights[j] = -past->beta * weights[j];
    }
    trial->residual = NAN;
    ps_reduce(team, PS_PICK(team, ps_anderson_step_kernel), &job, run->n, 6, &step_squares, 1, 0);
    if (!(step_squares > 0) || !ps_fill(run, trial))
        return (outcome){NAN, NAN};
    job.trial_f = trial->f;
    job.count -= job.count == past->depth; /* the oldest makes way */
    ps_reduce(team, PS_PICK(team, ps_anderson_measure_kernel), &job, run->n, 6, totals,
              PS_NATURAL_LARGEST, 1);
    if (!ps_set_measures(run, trial, totals[PS_NATURAL_SQUARES], totals[PS_NATURAL_LARGEST]))
        return (outcome){NAN, NAN};
    remember(past, &job, totals);
    trial->merit = sqrt(totals[PS_R_DOT_R]) / job.change_scale;
    double y_squares = totals[PS_Y_DOT_Y];
    double quotient = totals[PS_Y_DOT_STEP] / y_squares * (job.change_scale / job.step_scale);
    /* The quotient vanishes where y is at right angles to s. */
    double least = 0.1 * sqrt(step_squares / y_squares) * job.change_scale;
    return (outcome){trial->merit, fabs(quotient) > least ? quotient : copysign(least, past->beta)};
}

/* The first accepted step sets beta's size and sign, and the scale of the bounds. */
static void calibrate(const ps_run *run, history *past, double estimate, bool retried) {
    past->contracts = !retried && estimate >= past->beta && estimate < 4 * past->beta;
    if (past->contracts || !isfinite(estimate))
        return;
    past->beta = estimate;
    if (run->box.kind == PS_EQUATIONS)
        return;
    past->stiffness = 1 / fabs(estimate);
    past->recent[0] *= fmax(1, past->stiffness);
    past->count = 0;
}

static void follow(history *past, double estimate) {
    past->contracts &= estimate < 0 || estimate > past->beta / 2;
    if (!past->contracts && isfinite(estimate))
        past->beta = copysign(fmin(fabs(estimate), GROWTH * fabs(past->beta)), past->beta);
}

static void retreat(history *past, double estimate, bool may_turn) {
    double size = fabs(past->beta);
    size = fmin(fmax(fabs(estimate), 0.1 * size), 0.5 * size);
    double sign = !may_turn ? past->beta : isnan(estimate) ? -past->beta : estimate;
    past->beta = copysign(size, sign);
    past->count = 0;
}

static bool acceptable(const history *past, outcome step, bool calibrated, int rejections) {
    if (!calibrated) { /* a guess of beta that gains nothing is worth correcting at once */
        bool overshot = rejections == 0 && fabs(step.estimate) < 0.75 * past->beta;
        return step.norm <= (overshot ? 0.9 : 1) * past->norm;
    }
    double highest = 0;
    for (int j = 0; j < REMEMBERED; j++)
        highest = fmax(highest, past->recent[j]);
    return step.norm <= ALLOWED_RISE * highest;
}

static history make_history(ps_run *run) {
    history past = {.depth = (int)ps_number(run, &DEPTH),
                    .beta = ps_number(run, &BETA),
                    .stiffness = 1,
                    .norm = run->current.norm,
                    .recent = {run->current.norm}};
    intptr_t stride = (run->n + 15) / 16 * 16 + 80; /* staggered, to spread over the cache's sets */
    float *storage = ps_allocate(run->context, 2.0 * past.depth * (double)stride, sizeof(float));
    for (int j = 0; j < past.depth; j++)
        past.columns[j] = (column){storage + 2 * j * stride, storage + (2 * j + 1) * stride};
    return past;
}

static ps_reason iterate(ps_run *run) {
    history past = make_history(run);
    int64_t steps = 0;
    for (int rejections = 0; ps_running(run);) {
        outcome step = try_step(run, &past);
        if (!acceptable(&past, step, steps > 0, rejections) && !ps_is_accurate(run, &run->trial)) {
            if (++rejections > MOST_REJECTIONS)
                return PS_SEARCH_FAILED;
            retreat(&past, step.estimate, steps == 0 && run->box.kind == PS_EQUATIONS);
            continue;
        }
        if (steps++ == 0)
            calibrate(run, &past, step.estimate, rejections > 0);
        else
            follow(&past, step.estimate);
        past.recent[steps % REMEMBERED] = past.norm = step.norm;
        rejections = 0;
        ps_advance(run, 1);
    }
    return ps_outcome(run);
}

static const ps_parameter *const PARAMETERS[] = {&DEPTH, &BETA, NULL};

const ps_method PS_ANDERSON = {.name = "anderson",
                               .classes = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_NCP |
                                          PS_CLASS_MCP | PS_CLASS_LCP | PS_CLASS_MIXED_LCP,
                               .iterate = iterate,
                               .parameters = PARAMETERS,
                               .patience = {100000, 500, 0.9}};
