#include "entry/claim.h"

#include <string.h>

#include "core/method.h"
#include "verdict/judge.h"

static void load(ps_run *run, ps_point *point, const double *x, const double *f) {
    point->x = memcpy(ps_doubles(run, (double)run->n), x, (size_t)run->n * sizeof *x);
    point->f = memcpy(ps_doubles(run, (double)run->outputs), f, (size_t)run->outputs * sizeof *f);
    ps_measure(run, point, NULL);
}

static ps_status review(ps_run *run, ps_settings *settings, ps_judge *judge, ps_claim *claim) {
    jmp_buf exit;
    run->context->exit = &exit;
    if (PS_SETJMP(exit))
        return run->context->abort_status;
    load(run, &run->current, claim->x, claim->f);
    if (claim->x_before)
        load(run, &run->trial, claim->x_before, claim->f_before);
    ps_appoint_judge(judge, run, settings);
    if (claim->f_start) {
        load(run, &run->spare, run->x0, claim->f_start);
        ps_show_start(judge, &run->spare);
    }
    settings->tol = fmin(settings->tol, claim->tol);
    judge->aim = (ps_aim){claim->row, claim->value};
    judge->standard.origin.faded_row = claim->faded_row;
    run->nit = settings->max_iter = claim->x_before != NULL;
    if (claim->stalled)
        ps_review_stall(run);
    else
        ps_record_point(run, 1);
    claim->tol = settings->tol, claim->row = judge->aim.row, claim->value = judge->aim.value;
    claim->faded_row = judge->standard.origin.faded_row;
    if (judge->grade == PS_UNMET)
        return PS_STALLED;
    memcpy(claim->x, run->current.x, (size_t)run->n * sizeof *claim->x);
    memcpy(claim->f, run->current.f, (size_t)run->outputs * sizeof *claim->f);
    return PS_SOLVED;
}

ps_status ps_judge_claim(const ps_problem *problem, const double *x0, const ps_settings *given,
                         ps_claim *claim) {
    ps_settings settings = *given;
    ps_context context;
    ps_run run;
    ps_judge judge;
    ps_open_context(&context, &settings, problem->n);
    ps_open_run(&run, &context, problem, x0, &settings);
    ps_status status = review(&run, &settings, &judge, claim);
    claim->nfev = run.nfev;
    ps_release(&context, 0);
    ps_dismiss_team(&context.team);
    return status;
}
