#include "kernels/probe.h"

#include "kernels/target.h"

static const double FARTHEST = 0x1.fp1023;

PS_KERNEL(ps_probe_kernel) {
    const ps_probe_job job = *(const ps_probe_job *)arguments;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec x = vload(job.x + i, lanes), start = vabs(vload(job.start + i, lanes));
        vec floor = vselect(start == 0, vsplat(job.floors.of_zero_start),
                            vmin(start, vsplat(job.floors.largest)));
        if (job.floors.each)
            floor = vmax(vload(job.floors.each + i, lanes), floor);
        vec step = vload(job.steps + i % PS_PROBE_PERIOD, lanes) * vmax(vabs(x), floor);
        vec lower = vmax(vbound(job.box.lower, i, lanes), vsplat(-FARTHEST));
        vec upper = vmin(vbound(job.box.upper, i, lanes), vsplat(FARTHEST));
        if (job.rests)
            step = vselect((x == 0) & ((lower == 0) | (upper == 0)), (vec){0}, step);
        if (job.turns)
            step = vselect((x + step > upper) | (x + step < lower),
                           vselect(upper - x > x - lower, vabs(step), -vabs(step)), step);
        store_target(&job.out, i, vclip(x + step, vmin(lower, x), vmax(upper, x)), lanes);
    }
    finish_target(&job.out);
}
