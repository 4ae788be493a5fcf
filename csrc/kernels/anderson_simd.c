#include "kernels/anderson.h"

#include "kernels/columns.h"
#include "kernels/natural.h"
#include "kernels/target.h"

PS_INLINE vec stiff_residual(const ps_anderson_job *job, const double *x, vec f, intptr_t i,
                             intptr_t lanes) {
    if (job->box.kind == PS_EQUATIONS)
        return f;
    vec point = vload(x + i, lanes);
    vec least = job->stiffness * (point - vbound(job->box.upper, i, lanes));
    vec most = job->stiffness * (point - vbound(job->box.lower, i, lanes));
    return vkeep(vclip(f, least, most), lanes);
}

/* A full history, one bound for all, and whole vectors: the sums of that loop fit in registers. */
PS_INLINE bool is_usual(const ps_anderson_job *job, int count, intptr_t length) {
    return job->count == count && !job->box.lower.values && !job->box.upper.values &&
           length % PS_LANES == 0;
}

PS_INLINE void take_step(ps_anderson_job job, bool usual, intptr_t begin, intptr_t end,
                         double *totals) {
    if (usual)
        job.count = PS_USUAL_DEPTH, job.box.lower.values = job.box.upper.values = NULL;
    vec squares = {0}, poison = {0};
    PS_FOR_WHOLE_LANES(usual, i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes);
        vec move = -job.beta * stiff_residual(&job, job.x, vload(job.f + i, lanes), i, lanes);
        for (int j = 0; j < PS_DEEPEST && j < job.count; j++) {
            move = vfma(vsplat(job.step_weights[j]), load_column(job.steps[j] + i), move);
            move = vfma(vsplat(job.change_weights[j]), load_column(job.changes[j] + i), move);
        }
        vec moved =
            vclip(x + move, vbound(job.box.lower, i, lanes), vbound(job.box.upper, i, lanes));
        store_target(&job.out, i, moved, lanes);
        vec step = vkeep(moved - x, lanes);
        store_column(job.new_step + i, job.step_scale * step);
        squares = vfma(step, step, squares);
        poison = vfma(moved, (vec){0}, poison);
    }
    finish_target(&job.out);
    totals[0] = vsum(squares + poison);
}

PS_KERNEL(ps_anderson_step_kernel) {
    const ps_anderson_job *job = arguments;
    if (is_usual(job, PS_USUAL_DEPTH, end - begin))
        take_step(*job, true, begin, end, totals);
    else
        take_step(*job, false, begin, end, totals);
}

PS_INLINE void measure(ps_anderson_job job, bool usual, intptr_t begin, intptr_t end,
                       double *totals) {
    if (usual)
        job.count = PS_USUAL_DEPTH - 1, job.box.lower.values = job.box.upper.values = NULL;
    vec sums[PS_NATURAL_LARGEST] = {{0}}, poison = {0}, largest = {0};
    PS_FOR_WHOLE_LANES(usual, i, lanes, begin, end) {
        vec f = vload(job.trial_f + i, lanes);
        vec natural = natural_residual(&job.box, job.out.x, f, i, lanes);
        vec r = job.change_scale * stiff_residual(&job, job.out.x, f, i, lanes);
        vec old = job.change_scale * stiff_residual(&job, job.x, vload(job.f + i, lanes), i, lanes);
        vec y = store_column(job.new_change + i, r - old);
#pragma GCC unroll 8
        for (int j = 0; j < PS_DEEPEST; j++) {
            if (j >= job.count)
                break;
            vec column = load_column(job.changes[j] + i);
            sums[PS_COLUMNS_DOT_Y + j] = vfma(column, y, sums[PS_COLUMNS_DOT_Y + j]);
            sums[PS_COLUMNS_DOT_R + j] = vfma(column, r, sums[PS_COLUMNS_DOT_R + j]);
        }
        sums[PS_Y_DOT_Y] = vfma(y, y, sums[PS_Y_DOT_Y]);
        sums[PS_Y_DOT_R] = vfma(y, r, sums[PS_Y_DOT_R]);
        sums[PS_Y_DOT_STEP] = vfma(y, load_column(job.new_step + i), sums[PS_Y_DOT_STEP]);
        sums[PS_R_DOT_R] = vfma(r, r, sums[PS_R_DOT_R]);
        sums[PS_NATURAL_SQUARES] = vfma(natural, natural, sums[PS_NATURAL_SQUARES]);
        poison = vfma(f, (vec){0}, poison);
        largest = vmax(vabs(natural), largest);
    }
    sums[PS_NATURAL_SQUARES] += poison;
    for (int j = 0; j < PS_NATURAL_LARGEST; j++)
        totals[j] = vsum(sums[j]);
    totals[PS_NATURAL_LARGEST] = vlargest(largest);
}

PS_KERNEL(ps_anderson_measure_kernel) {
    const ps_anderson_job *job = arguments;
    if (is_usual(job, PS_USUAL_DEPTH - 1, end - begin))
        measure(*job, true, begin, end, totals);
    else
        measure(*job, false, begin, end, totals);
}
