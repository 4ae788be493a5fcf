#include "methods/derivative_free/pairs.h"

#include <string.h>

static const double SMALLEST_PIVOT = 1e-4; /* against |s| |y| */

ps_pairs ps_make_pairs(ps_run *run, intptr_t size, int depth) {
    ps_pairs past = {.depth = depth};
    intptr_t stride = (size + 15) / 16 * 16 + 80; /* staggered, to spread over the cache's sets */
    for (int j = 0; depth > 0 && j <= depth; j++) {
        float *storage = ps_allocate(run->context, 2.0 * (double)stride, sizeof(float));
        past.pairs[j] = (ps_pair){storage, storage + stride};
    }
    return past;
}

/* Finds c by elimination, and forgets the pairs from the first that would make H nearly infinite.
 */
static void solve_weights(ps_pairs *past, double *c) {
    double a[PS_MOST_PAIRS][PS_MOST_PAIRS];
    memcpy(a, past->s_dot_y, sizeof a);
    memcpy(c, past->s_dot_r, sizeof past->s_dot_r);
    for (int k = 0; k < past->count; k++) {
        if (!(fabs(a[k][k]) > SMALLEST_PIVOT * past->sizes[k]))
            past->count = k;
        for (int i = k + 1; i < past->count; i++) {
            double factor = a[i][k] / a[k][k];
            c[i] -= factor * c[k];
            for (int j = k + 1; j < past->count; j++)
                a[i][j] -= factor * a[k][j];
        }
    }
    for (int k = past->count; k-- > 0;) {
        for (int j = k + 1; j < past->count; j++)
            c[k] -= a[k][j] * c[j];
        c[k] /= a[k][k];
    }
}

static ps_pairs_job plan_step(ps_pairs *past, const ps_point *from, double beta, double length) {
    double c[PS_MOST_PAIRS];
    solve_weights(past, c);
    ps_pair *next = &past->pairs[past->depth];
    next->step_scale = ps_column_scale(fabs(length * beta) * from->merit);
    next->change_scale = ps_column_scale(from->merit);
    ps_pairs_job job = {.x = from->x,
                        .f = from->f,
                        .count = past->count,
                        .new_step = next->step,
                        .new_change = next->change,
                        .step_scale = next->step_scale,
                        .change_scale = next->change_scale};
    for (int j = 0; j < job.count; j++) {
        const ps_pair *old = &past->pairs[j];
        job.steps[j] = old->step;
        job.changes[j] = old->change;
        job.step_weights[j] = -length * c[j] / old->step_scale;
        job.change_weights[j] = length * beta * c[j] / old->change_scale;
    }
    return job;
}

ps_secant ps_try_pairs(ps_run *run, ps_system *system, ps_pairs *past, const double *direction,
                       double beta, double length) {
    ps_team *team = run->team;
    ps_point *trial = system->trial;
    bool restated = system->restate;
    ps_pairs_job job = plan_step(past, system->current, beta, length);
    job.box = system->box;
    job.direction = direction;
    job.weight = direction ? length : -length * beta;
    job.out = restated ? (ps_target){trial->x} : ps_target_of(run, trial);
    run->trial.residual = run->trial.norm = trial->merit = NAN;
    ps_reduce(team, PS_PICK(team, ps_pairs_step_kernel), &job, system->size, 4 + job.count,
              past->step_totals, PS_S_DOT_S + 1, 0);
    ps_secant secant = {past->step_totals[PS_S_DOT_S], NAN, NAN};
    if (!(secant.step_squares > 0) ||
        !(restated ? ps_evaluate_system(run, system) : ps_fill(run, trial)))
        return secant;
    job.trial_f = trial->f;
    job.count -= job.count == past->depth; /* the oldest makes way */
    double *totals = past->totals;
    ps_reduce(team, PS_PICK(team, ps_pairs_measure_kernel), &job, system->size, 3 + job.count / 2,
              totals, PS_PAIR_LARGEST, 1);
    if (!restated)
        ps_set_measures(run, trial, totals[PS_PAIR_R_DOT_R], totals[PS_PAIR_LARGEST]);
    secant.step_dot_change = totals[PS_NEW_STEP_DOT_Y] / job.step_scale;
    secant.change_squares = totals[PS_PAIR_Y_DOT_Y];
    return secant;
}

void ps_keep_pair(ps_pairs *past) {
    int kept = past->count - (past->count == past->depth);
    for (int i = kept; i > 0; i--) {
        const ps_pair *old = &past->pairs[i - 1];
        for (int j = kept; j > 0; j--)
            past->s_dot_y[i][j] = past->s_dot_y[i - 1][j - 1];
        past->s_dot_r[i] = past->totals[PS_STEPS_DOT_R + i - 1] / old->step_scale;
        past->s_dot_y[i][0] = past->s_dot_r[i] - past->s_dot_r[i - 1];
        past->sizes[i] = past->sizes[i - 1];
    }
    for (int j = 0; j < kept; j++)
        past->s_dot_y[0][j + 1] =
            past->step_totals[PS_S_DOT_CHANGES + j] / past->pairs[j].change_scale;
    ps_pair newest = past->pairs[past->depth];
    past->s_dot_y[0][0] = past->totals[PS_NEW_STEP_DOT_Y] / newest.step_scale;
    past->s_dot_r[0] = past->totals[PS_NEW_STEP_DOT_R] / newest.step_scale;
    past->sizes[0] = sqrt(past->step_totals[PS_S_DOT_S]) * sqrt(past->totals[PS_PAIR_Y_DOT_Y]);
    /* Rotates through no more pairs than are in use, which keeps the rest out of the caches. */
    past->pairs[past->depth] = past->pairs[kept];
    memmove(past->pairs + 1, past->pairs, (size_t)kept * sizeof newest);
    past->pairs[0] = newest;
    past->count = kept + 1;
}
