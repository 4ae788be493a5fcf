#include "kernels/modulus.h"
#include "kernels/simd.h"

/* u - |u| comes first: it is exact, whereas F + u would round a small F away. */
PS_INLINE vec modulus_system(vec u, vec f) {
    return f + (u - vabs(u));
}

PS_INLINE vec trial_u(const ps_modulus_job *job, intptr_t i, intptr_t lanes, vec *h) {
    vec u = vload(job->u + i, lanes);
    *h = modulus_system(u, vload(job->f + i, lanes));
    return u - job->length * *h;
}

PS_KERNEL(ps_modulus_step_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec poison = {0}, h;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec u = trial_u(&job, i, lanes, &h), x = vabs(u) + u;
        vstore(job.x + i, x, lanes);
        if (job.copy)
            vstore(job.copy + i, x, lanes);
        poison = vfma(x, (vec){0}, poison);
    }
    totals[0] = vsum(poison);
}

PS_KERNEL(ps_modulus_measure_kernel) {
    const ps_modulus_job job = *(const ps_modulus_job *)arguments;
    vec sums[PS_R_LARGEST] = {{0}}, poison = {0}, largest = {0}, old;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec u = trial_u(&job, i, lanes, &old), f = vload(job.trial_f + i, lanes);
        vec h = modulus_system(u, f), y = h - old, r = vmin(vabs(u) + u, f);
        sums[PS_H_SQUARES] = vfma(h, h, sums[PS_H_SQUARES]);
        sums[PS_H_DOT_Y] = vfma(old, y, sums[PS_H_DOT_Y]);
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
    vec h;
    PS_FOR_LANES(i, lanes, begin, end) {
        vstore(job.u + i, trial_u(&job, i, lanes, &h), lanes);
    }
}
