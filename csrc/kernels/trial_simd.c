#include "kernels/natural.h"
#include "kernels/target.h"

PS_INLINE double take_step(ps_step_job job, bool plain, intptr_t begin, intptr_t end) {
    if (plain)
        job.box = FREE_BOX, job.direction = NULL, job.fraction = 1;
    vec squares = {0}, poison = {0};
    PS_FOR_WHOLE_LANES(plain, i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes), moved = x;
        if (job.direction)
            moved += job.length * vload(job.direction + i, lanes);
        else if (job.f)
            moved +=
                job.length * natural_residual(&job.box, job.x, vload(job.f + i, lanes), i, lanes);
        vec lower = vbound(job.box.lower, i, lanes), upper = vbound(job.box.upper, i, lanes);
        if (!plain)
            moved = vclip(moved, lower, upper);
        if (job.fraction < 1)
            moved = vclip(x + job.fraction * (moved - x), lower, upper);
        store_target(&job.out, i, moved, lanes);
        vec step = vkeep(moved - x, lanes);
        squares = vfma(step, step, squares);
        poison = vfma(moved, (vec){0}, poison);
    }
    finish_target(&job.out);
    return vsum(squares + poison);
}

PS_KERNEL(ps_step_kernel) {
    const ps_step_job *job = arguments;
    bool plain = is_plain(&job->box, begin, end) && !job->direction && job->fraction == 1;
    totals[0] = plain ? take_step(*job, true, begin, end) : take_step(*job, false, begin, end);
}

PS_INLINE void measure(ps_measure_job job, bool plain, intptr_t begin, intptr_t end,
                       double *totals) {
    if (plain)
        job.box = FREE_BOX, job.residual = NULL;
    vec squares = {0}, poison = {0}, largest = {0}, step_dot_change = {0}, change_squares = {0};
    PS_FOR_WHOLE_LANES(plain, i, lanes, begin, end) {
        vec f = vload(job.f + i, lanes), r = natural_residual(&job.box, job.x, f, i, lanes);
        poison = vfma(f, (vec){0}, poison); /* the clip would hide an infinite f */
        squares = vfma(r, r, squares);
        largest = vmax(vabs(r), largest);
        if (job.residual)
            vstore(job.residual + i, r, lanes);
        if (!job.old_f)
            continue;
        vec old = natural_residual(&job.box, job.old_x, vload(job.old_f + i, lanes), i, lanes);
        vec step = job.old_x ? vload(job.x + i, lanes) - vload(job.old_x + i, lanes) : old;
        step_dot_change = vfma(step, r - old, step_dot_change);
        change_squares = vfma(r - old, r - old, change_squares);
    }
    totals[PS_SQUARES] = vsum(squares + poison);
    totals[PS_STEP_DOT_CHANGE] = vsum(step_dot_change);
    totals[PS_CHANGE_SQUARES] = vsum(change_squares);
    totals[PS_LARGEST] = vlargest(largest);
}

PS_KERNEL(ps_measure_kernel) {
    const ps_measure_job *job = arguments;
    if (is_plain(&job->box, begin, end) && !job->residual)
        measure(*job, true, begin, end, totals);
    else
        measure(*job, false, begin, end, totals);
}

PS_KERNEL(ps_verify_kernel) {
    const ps_measure_job job = *(const ps_measure_job *)arguments;
    vec largest = {0}, poison = {0}, outside = {0};
    PS_FOR_LANES(i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes), f = vload(job.f + i, lanes);
        vec lower = vbound(job.box.lower, i, lanes), upper = vbound(job.box.upper, i, lanes);
        largest = vmax(vabs(natural_residual(&job.box, job.x, f, i, lanes)), largest);
        outside = vmax(vkeep(vmax(lower - x, x - upper), lanes), outside);
        poison += x * 0 + f * 0;
    }
    totals[0] = vsum(poison) == 0 && vlargest(outside) == 0 ? vlargest(largest) : __builtin_inf();
}
