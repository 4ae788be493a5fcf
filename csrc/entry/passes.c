#include "entry/passes.h"

#include <string.h>

#include "methods/methods.h"
#include "methods/rescaled/rescaled.h"
#include "methods/rescaled/units.h"

typedef struct {
    ps_run *run;
    const ps_method *method;
    ps_judge *judge;
    ps_settings *settings;
    ps_point close; /* a copy of the point to fall back on, while it is polished */
    ps_status limit;
} course;

static ps_status guarded(course *c, ps_status (*pass)(course *)) {
    ps_context *context = c->run->context;
    jmp_buf exit;
    context->exit = &exit;
    context->recovery = NULL;
    if (PS_SETJMP(exit)) {
        c->run->reason = context->abort_reason;
        return context->abort_status;
    }
    return pass(c);
}

static ps_patience patience_of(const course *c) {
    ps_patience patience = c->run->published ? c->method->published_patience : c->method->patience;
    if (c->settings->max_iter >= 0)
        patience.iterations = 0;
    return patience;
}

static bool settles(ps_status status) {
    return status != PS_STALLED && status != PS_MAX_ITER;
}

static bool return_to_start(ps_run *run) {
    return run->nit == 0 || ps_restart(run, run->x0);
}

/* In other units first if the start hints at them, and else after a failure. */
static ps_status run_in_any_units(course *c) {
    ps_run *run = c->run;
    ps_record_point(run, 0);
    if (ps_solves(run, &run->current))
        return PS_SOLVED;
    ps_status status;
    if (ps_may_rescale(run, c->method) && ps_units_look_extreme(run)) {
        bool brief = run->problem->function && c->method == &PS_AUTO;
        status = ps_run_rescaled(run, c->method, brief ? PS_BRIEFLY : PS_IN_FULL);
        if (settles(status))
            return status;
        return_to_start(run);
    }
    status = ps_run_method(run, c->method, patience_of(c));
    if (settles(status) || c->judge->rescaled || !ps_may_rescale(run, c->method) ||
        !return_to_start(run))
        return status;
    const char *reason = run->reason, *name = run->method;
    ps_status again = ps_run_rescaled(run, c->method, PS_IN_FULL);
    if (settles(again))
        return again;
    run->method = name;
    return ps_give_up(run, status, reason);
}

static ps_status first_pass(course *c) {
    ps_run *run = c->run;
    run->method = c->method->name;
    ps_evaluate_start(run);
    ps_appoint_judge(c->judge, run, c->settings);
    ps_show_start(c->judge, &run->current);
    ps_status status = run_in_any_units(c);
    bool explains = ps_judges_rows(run) || c->method == &PS_AUTO;
    if (status == PS_STALLED && explains)
        ps_find_cause(c->judge);
    return status;
}

static ps_status judge_at_limit(course *c) {
    ps_judge_at_limit(c->judge, c->limit == PS_MAX_ITER || c->limit == PS_MAX_NFEV);
    return c->limit;
}

static void copy_point(const ps_run *run, ps_point *to, const ps_point *from) {
    memcpy(to->x, from->x, (size_t)run->n * sizeof *to->x);
    memcpy(to->f, from->f, (size_t)run->outputs * sizeof *to->f);
    to->residual = from->residual, to->norm = from->norm, to->merit = from->merit;
}

/* Rounding in large rows can hide what is left in small ones. */
static ps_status polish(course *c) {
    ps_run *run = c->run;
    double *copy = ps_doubles(run, (double)run->n + (double)run->outputs);
    c->close = (ps_point){copy, copy + run->n};
    copy_point(run, &c->close, &run->current);
    ps_reopen(c->judge);
    return ps_run_rescaled(run, c->method, PS_TO_POLISH);
}

/* A stop during the first evaluation leaves the start in the trial's place, and no history. */
static ps_status keep_start(course *c) {
    ps_run *run = c->run;
    if (!run->trial.f)
        return ps_give_up(run, PS_INVALID, "the projection stopped the solve at the start");
    ps_move(run);
    ps_record_point(run, 0);
    return PS_STOPPED;
}

static ps_status run_passes(course c) {
    ps_run *run = c.run;
    ps_judge *judge = c.judge;
    ps_status status = guarded(&c, first_pass);
    if (status >= 0 && !run->history)
        return guarded(&c, keep_start);
    if (status < 0 || !ps_judges_rows(run))
        return status;
    if (judge->grade == PS_UNMET &&
        (status == PS_MAX_ITER || status == PS_MAX_NFEV || status == PS_TIME_LIMIT)) {
        const char *reason = run->reason;
        c.limit = status;
        status = guarded(&c, judge_at_limit);
        run->reason = status == c.limit ? reason : run->reason;
    } else if (status == PS_SOLVED && judge->grade == PS_CLOSE && ps_may_rescale(run, c.method)) {
        const char *name = run->method;
        guarded(&c, polish);
        if (judge->grade == PS_UNMET) {
            copy_point(run, &run->current, &c.close);
            run->current_is_best = true;
            run->method = name;
            judge->grade = PS_CLOSE;
        }
    }
    return status;
}

ps_status ps_run_passes(ps_run *run, const ps_method *method, ps_judge *judge,
                        ps_settings *settings) {
    ps_begin_together(run->context);
    ps_status status = run_passes((course){run, method, judge, settings});
    return ps_end_together(run->context, &run->reason, status);
}
