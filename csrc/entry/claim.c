#include "entry/claim.h"

#include "core/method.h"
#include "driver/review.h"

static void load(ps_run *run, const double *x, const double *f) {
    ps_copy_point(run, &run->current, &(ps_point){(double *)x, (double *)f});
    for (intptr_t j = 0; j < run->n; j++)
        run->current.x[j] = ps_clip(x[j], ps_lower(run, j), ps_upper(run, j));
    ps_measure(run, &run->current, NULL);
}

static ps_status judge(ps_run *run, ps_review *review, ps_claim *claim) {
    jmp_buf exit;
    run->context->exit = &exit;
    if (PS_SETJMP(exit))
        return ps_status_of(run->context->abort_reason);
    load(run, run->x0, claim->f_start);
    ps_record_point(run, 0);
    ps_open_review(review, run, run->x0);
    load(run, claim->x, claim->f);
    run->nit = claim->accuracy < INFINITY;
    review->accuracy = fmin(review->accuracy, claim->accuracy);
    if (claim->last)
        ps_review_rung(review);
    else
        ps_record_point(run, 0);
    ps_fall_back(review);
    claim->accuracy = review->accuracy, claim->worst = review->refusal.worst;
    if (!review->solved)
        return PS_STALLED;
    ps_copy_point(run, &(ps_point){claim->x, claim->f}, &run->current);
    claim->unresolved_count = review->unresolved_count;
    for (intptr_t k = 0; k < review->unresolved_count; k++)
        claim->unresolved[k] = review->unresolved[k];
    return PS_SOLVED;
}

ps_status ps_judge_claim(const ps_problem *problem, const double *x0, const ps_settings *settings,
                         ps_claim *claim) {
    ps_context context;
    ps_run run;
    ps_review review;
    ps_open_context(&context, settings, problem->n);
    ps_open_run(&run, &context, problem, x0, settings);
    ps_status status = judge(&run, &review, claim);
    claim->nfev = run.nfev, claim->njev = run.njev;
    ps_release(&context, 0);
    ps_dismiss_team(&context.team);
    return status;
}
