#include "kernels/probe_lanes.h"
#include "kernels/target.h"

PS_KERNEL(ps_probe_kernel) {
    const ps_probe_job job = *(const ps_probe_job *)arguments;
    bool reads_start = job.steps.travel > 0 || job.steps.of_start > 0;
    double part = job.multiple / job.longest;
    vec longest = {0};
    PS_FOR_LANES(i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes);
        vec lower = vbound(job.box.lower, i, lanes), upper = vbound(job.box.upper, i, lanes);
        vec start = reads_start ? vclip(vload(job.start + i, lanes), lower, upper) : x;
        vec step =
            step_of(&job.steps, x, start, job.scale ? vload(job.scale + i, lanes) : vsplat(0));
        vec move = job.longest * step * vload(job.signed_factors + i % PS_SIGNED_PERIOD, lanes) *
                   vload(job.factors + i % PS_FACTOR_PERIOD, lanes);
        vec moved = probe_point(x, lower, upper, move, part);
        store_target(&job.out, i, moved, lanes);
        longest = vmax(vkeep(vabs(moved - x), lanes), longest);
    }
    finish_target(&job.out);
    totals[0] = vlargest(longest);
}
