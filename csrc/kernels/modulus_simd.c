#include "kernels/modulus.h"
#include "kernels/slope_lanes.h"
#include "kernels/target.h"

/* u - |u| comes first: it is exact, whereas F + u would round a small F away. */
PS_INLINE vec modulus_system(vec u, vec f) {
    return f + (u - vabs(u));
}

PS_INLINE vec trial_u(const ps_modulus_job *job, intptr_t i, intptr_t lanes, vec *h, vec *step) {
    vec u = vload(job->u + i, lanes);
    *h = modulus_system(u, vload(job->f + i, lanes));
    *step = job->length * (job->direction ? vload(job->direction + i, lanes) : -*h);
    return u + *step;
}

PS_KERNEL(ps_modulus_start_kernel) {
    const ps_modulus_start_job job = *(const ps_modulus_start_job *)arguments;
    vec squares = {0};
    PS_FOR_LANES(i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes), f = vload(job.f + i, lanes);
        vec u = (job.settles ? vselect((x == 0) & (f > 0), -f, x) : x) / 2;
        vec h = modulus_system(u, f);
        vstore(job.u + i, u, lanes);
        squares = vfma(h, h, squares);
    }
    totals[0] = vsum(squares);
}

PS_KERNEL(ps_modulus_step_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec squares = {0}, poison = {0}, h, s;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec u = trial_u(&job, i, lanes, &h, &s), x = vabs(u) + u;
        store_target(&job.out, i, x, lanes);
        poison = vfma(x, (vec){0}, poison);
        squares = vfma(s, s, squares);
    }
    finish_target(&job.out);
    totals[0] = vsum(squares + poison);
}

PS_KERNEL(ps_modulus_measure_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec sums[PS_R_LARGEST] = {{0}}, poison = {0}, largest = {0}, old, s;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec u = trial_u(&job, i, lanes, &old, &s), f = vload(job.trial_f + i, lanes);
        vec h = modulus_system(u, f), y = h - old, r = vmin(vabs(u) + u, f);
        sums[PS_H_SQUARES] = vfma(h, h, sums[PS_H_SQUARES]);
        sums[PS_S_DOT_Y] = vfma(s, y, sums[PS_S_DOT_Y]);
        sums[PS_Y_SQUARES] = vfma(y, y, sums[PS_Y_SQUARES]);
        sums[PS_R_SQUARES] = vfma(r, r, sums[PS_R_SQUARES]);
        poison = vfma(f, (vec){0}, poison);
        largest = vmax(vabs(r), largest);
    }
    sums[PS_R_SQUARES] += poison;
    for (int j = 0; j < PS_R_LARGEST; j++)
        totals[j] = vsum(sums[j]);
    totals[PS_R_LARGEST] = vlargest(largest);
}

PS_KERNEL(ps_modulus_accept_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec h, s;
    PS_FOR_LANES(i, lanes, begin, end) {
        vstore(job.u + i, trial_u(&job, i, lanes, &h, &s), lanes);
    }
}

PS_KERNEL(ps_modulus_slopes_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec sums[PS_SLOPES_TOTALS] = {{0}}, old, s;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec u = trial_u(&job, i, lanes, &old, &s);
        vec h = modulus_system(u, vload(job.trial_f + i, lanes));
        vstore(job.u + i, u, lanes);
        fit_slopes(&job.fit, i, lanes, s, h - old, h, sums);
    }
    total_slopes(sums, totals);
}
