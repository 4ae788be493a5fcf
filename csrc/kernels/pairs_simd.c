#include "kernels/pairs.h"

#include "kernels/columns.h"
#include "kernels/natural.h"
#include "kernels/target.h"

/* `count` is a constant in each caller, so that the sums stay in registers. */
PS_INLINE void take_step(const ps_pairs_job *job, int count, bool plain, intptr_t begin,
                         intptr_t end, double *totals) {
    const ps_box box = plain ? FREE_BOX : job->box;
    vec with_changes[PS_MOST_PAIRS] = {{0}};
    vec squares = {0}, poison = {0};
    PS_FOR_WHOLE_LANES(plain, i, lanes, begin, end) {
        vec x = vload(job->x + i, lanes), changes[PS_MOST_PAIRS];
        vec move = job->weight *
                   (!plain && job->direction
                        ? vload(job->direction + i, lanes)
                        : natural_residual(&box, job->x, vload(job->f + i, lanes), i, lanes));
#pragma GCC unroll 8
        for (int j = 0; j < count; j++) {
            changes[j] = load_column(job->changes[j] + i);
            move = vfma(vsplat(job->step_weights[j]), load_column(job->steps[j] + i), move);
            move = vfma(vsplat(job->change_weights[j]), changes[j], move);
        }
        vec moved = x + move;
        if (!plain)
            moved = vclip(moved, vbound(box.lower, i, lanes), vbound(box.upper, i, lanes));
        store_target(&job->out, i, moved, lanes);
        vec step = vkeep(moved - x, lanes);
        store_column(job->new_step + i, job->step_scale * step);
#pragma GCC unroll 8
        for (int j = 0; j < count; j++)
            with_changes[j] = vfma(step, changes[j], with_changes[j]);
        squares = vfma(step, step, squares);
        poison = vfma(moved, (vec){0}, poison);
    }
    finish_target(&job->out);
    for (int j = 0; j < PS_MOST_PAIRS; j++)
        totals[PS_S_DOT_CHANGES + j] = vsum(with_changes[j]);
    totals[PS_S_DOT_S] = vsum(squares + poison);
}

PS_KERNEL(ps_pairs_step_kernel) {
    const ps_pairs_job job = *(const ps_pairs_job *)arguments;
    bool plain = is_plain(&job.box, begin, end) && !job.direction;
#pragma GCC unroll 8
    for (int count = 0; count <= PS_MOST_PAIRS; count++)
        if (count == job.count && plain)
            take_step(&job, count, true, begin, end, totals);
        else if (count == job.count)
            take_step(&job, count, false, begin, end, totals);
}

PS_INLINE void measure(ps_pairs_job job, int count, bool plain, intptr_t begin, intptr_t end,
                       double *totals) {
    if (plain)
        job.box = FREE_BOX;
    vec sums[PS_PAIR_LARGEST] = {{0}}, poison = {0}, largest = {0};
    PS_FOR_WHOLE_LANES(plain, i, lanes, begin, end) {
        vec f = vload(job.trial_f + i, lanes),
            r = natural_residual(&job.box, job.out.x, f, i, lanes);
        vec y = r - natural_residual(&job.box, job.x, vload(job.f + i, lanes), i, lanes);
        vec step = load_column(job.new_step + i);
        store_column(job.new_change + i, job.change_scale * y);
#pragma GCC unroll 8
        for (int j = 0; j < PS_MOST_PAIRS; j++) {
            if (j >= count)
                break;
            sums[j] = vfma(load_column(job.steps[j] + i), r, sums[j]);
        }
        sums[PS_NEW_STEP_DOT_R] = vfma(step, r, sums[PS_NEW_STEP_DOT_R]);
        sums[PS_NEW_STEP_DOT_Y] = vfma(step, y, sums[PS_NEW_STEP_DOT_Y]);
        sums[PS_PAIR_Y_DOT_Y] = vfma(y, y, sums[PS_PAIR_Y_DOT_Y]);
        sums[PS_PAIR_R_DOT_R] = vfma(r, r, sums[PS_PAIR_R_DOT_R]);
        poison = vfma(f, (vec){0}, poison);
        largest = vmax(vabs(r), largest);
    }
    sums[PS_PAIR_R_DOT_R] += poison;
    for (int j = 0; j < PS_PAIR_LARGEST; j++)
        totals[j] = vsum(sums[j]);
    totals[PS_PAIR_LARGEST] = vlargest(largest);
}

PS_KERNEL(ps_pairs_measure_kernel) {
    const ps_pairs_job *job = arguments;
    if (!is_plain(&job->box, begin, end) || job->count == PS_MOST_PAIRS) {
        measure(*job, job->count, false, begin, end, totals);
        return;
    }
#pragma GCC unroll 8
    for (int count = 0; count < PS_MOST_PAIRS; count++)
        if (count == job->count)
            measure(*job, count, true, begin, end, totals);
}
