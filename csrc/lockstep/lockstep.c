/* Cuts the problems into pieces for the team. */
#include "lockstep/lockstep.h"

enum { FEWEST_SHARED = 4096 }; /* entries of x; with fewer, waking a thread costs more */

/* Beyond the problems: scratch for each piece, a pack that is partly used, and room to align. */
intptr_t ps_lockstep_bytes(intptr_t n, intptr_t count) {
    intptr_t doubles = PS_LOCKSTEP_NUMBERS + (PS_LOCKSTEP_VECTORS + n) * n;
    return (count + (PS_LOCKSTEP_PIECES + 2) * PS_WIDEST_PACK) * doubles * (intptr_t)sizeof(double);
}

static void run(ps_task task, ps_lockstep_job job) {
    const ps_lockstep *all = job.all;
    intptr_t pieces = job.count * all->n < FEWEST_SHARED ? 1 : PS_LOCKSTEP_PIECES;
    job.length = (all->count / (pieces * PS_WIDEST_PACK) + 1) * PS_WIDEST_PACK;
    ps_parallel(all->team, task, &job, (all->count + job.length - 1) / job.length);
}

void ps_start_lockstep(const ps_lockstep *all) {
    run(PS_PICK(all->team, ps_start_packs), (ps_lockstep_job){all, .count = all->count});
}

void ps_answer(const ps_lockstep *all, ps_stage stage, intptr_t count, const int64_t *problems,
               const double *rows) {
    run(PS_PICK(all->team, ps_answer_packs),
        (ps_lockstep_job){all, .stage = stage, count, problems, rows});
}

void ps_report_lockstep(const ps_lockstep *all, const ps_lockstep_results *results) {
    run(PS_PICK(all->team, ps_report_packs),
        (ps_lockstep_job){all, .count = all->count, .results = results});
}
