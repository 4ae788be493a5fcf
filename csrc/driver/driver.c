#include "driver/driver.h"

#include "driver/jump.h"

typedef enum {
    ALWAYS,
    IF_SCALE_GIVEN,
    IF_UNITS_LOOK_EXTREME, /* at the start, which is cheap to see */
    IF_UNITS_ARE_EXTREME,  /* as measured */
    IF_STARTED_WARM,       /* from a kept solution, which may have been no help */
    IF_UNRESOLVED
} condition;

enum { WARM = 1 << PS_WARM, NEARBY = 1 << PS_NEARBY, ROAMING = 1 << PS_ROAMING };

/* A stage climbs some parts of the plan, as the problem is posed or in units near 1. */
typedef struct {
    condition when;
    ps_start start;
    bool restated;
    unsigned parts;
} stage;

static const stage STAGES[] = {
    {IF_SCALE_GIVEN, PS_HERE, true, WARM | NEARBY | ROAMING},
    {IF_UNITS_LOOK_EXTREME, PS_HERE, true, WARM | NEARBY},
    {ALWAYS, PS_FROM_START, false, WARM | NEARBY},
    {IF_STARTED_WARM, PS_FROM_START, false, NEARBY},
    {IF_UNITS_ARE_EXTREME, PS_FROM_START, true, NEARBY | ROAMING},
    {ALWAYS, PS_HERE, false, ROAMING | 1 << PS_CLOSING},
    {IF_UNRESOLVED, PS_HERE, true, NEARBY},
};

/* Arrays and functions among the options would mean something else in other units. */
static bool may_restate(const ps_driver *d) {
    const ps_settings *settings = d->run->settings;
    bool plain = !d->run->published && d->method != &PS_BROYDEN_KKT;
    for (intptr_t k = 0; k < settings->option_count; k++)
        plain &= !settings->options[k].values && !settings->options[k].function;
    return plain && !d->run->accuracy_is_final && d->run->nit != settings->max_iter;
}

static bool is_due(ps_driver *d, const stage *s) {
    ps_run *run = d->run;
    if (d->review.has_fallback != (s->when == IF_UNRESOLVED) || (s->restated && !may_restate(d)))
        return false;
    switch (s->when) {
    case IF_SCALE_GIVEN:
        return run->settings->x_scale;
    case IF_UNITS_LOOK_EXTREME:
        return !d->units_were_tried && ps_units_look_extreme(run);
    case IF_UNITS_ARE_EXTREME:
        return !d->units_were_tried;
    case IF_STARTED_WARM:
        return d->as_posed.newton && d->as_posed.newton->started_warm;
    default:
        return true;
    }
}

static void climb(ps_driver *d, ps_ladder *ladder, unsigned parts) {
    for (int part = 0; part < PS_PARTS; part++)
        if (parts >> part & 1 && (parts == NEARBY || !d->review.has_fallback))
            ps_climb(ladder, d->plan.parts[part]);
    d->from_restart |= ladder->from_restart;
}

static void climb_restated(ps_driver *d, const stage *s) {
    ps_run *run = d->run;
    ps_mark mark = ps_mark_memory(run->context);
    int64_t nit = run->nit, nfev = run->nfev;
    const char *method = run->method;
    ps_units units = ps_measure_units(run);
    bool doubted = s->when == IF_UNITS_LOOK_EXTREME || s->when == IF_UNITS_ARE_EXTREME;
    d->units_were_tried |= s->parts & ROAMING || !units.extreme || d->method != &PS_AUTO;
    if (units.extreme || !doubted) {
        ps_restated restated;
        ps_ladder ladder;
        ps_restate(&restated, &d->review, units);
        if (s->when == IF_UNRESOLVED)
            ps_allow_try(&d->review);
        ps_open_ladder(&ladder, &d->review, &restated, restated.inner.x0);
        climb(d, &ladder, s->parts);
        ps_close_ladder(&ladder);
        d->review.watches = true;
        d->reason = ladder.reason == PS_REFUTED ? PS_REFUTED : d->reason;
    }
    if (!d->review.solved && d->reason != PS_REFUTED)
        run->method = method;
    d->as_posed.last_iteration += run->nit - nit; /* it had a budget of its own */
    d->as_posed.last_call += run->nfev - nfev;
    ps_release(run->context, mark);
}

/* A small jump in the only row that is left ends the search, as roots elsewhere are of no use. */
static void look_for_cause(ps_driver *d, bool only_small_jump) {
    if (!d->run->accuracy_is_final || d->method == &PS_AUTO)
        d->worst = ps_find_jump(d->run, &d->review.standard, only_small_jump);
    if (d->worst >= 0)
        d->reason = PS_JUMP;
}

static bool may_yet_succeed(const ps_driver *d) {
    return !d->review.solved && d->reason != PS_JUMP &&
           (ps_is_stall(d->reason) || d->reason == PS_OUT_OF_ITERATIONS ||
            (d->method == &PS_AUTO && d->reason != PS_REFUTED));
}

static void run_stage(ps_driver *d, const stage *s) {
    ps_run *run = d->run;
    ps_ladder *ladder = &d->as_posed;
    ps_move_to(ladder, s->start);
    if (s->when == IF_UNRESOLVED) {
        ps_copy_point(run, &run->trial, &run->own[PS_FALLBACK]);
        ps_move(run);
    }
    if (s->restated) {
        climb_restated(d, s);
        return;
    }
    climb(d, ladder, s->parts);
    d->reason = ladder->reason == PS_ACCURATE ? PS_UNCONFIRMED : ladder->reason;
    if (!(s->parts & NEARBY) || !may_yet_succeed(d) || d->review.has_fallback)
        return;
    if (d->method == &PS_AUTO && !ps_has_own_units(run->settings))
        ladder->rounding_stalls += ps_is_at_rounding(&d->review);
    look_for_cause(d, true);
}

static ps_reason reason_of_auto(ps_driver *d) {
    const ps_ladder *ladder = &d->as_posed;
    if (d->reason == PS_AT_LEAST_SQUARES || d->reason == PS_NO_ACTIVE_SET)
        return d->reason;
    if (ladder->rounding_stalls > 0 && ps_is_at_rounding(&d->review))
        return PS_ROUNDING_PREVAILS;
    if (ladder->lacked_memory && !d->run->problem->function)
        return PS_NO_MEMORY;
    return ladder->effort > 0 ? PS_BUDGET_SPENT : PS_NO_EFFORT;
}

static void explain_failure(ps_driver *d) {
    if (d->method == &PS_AUTO)
        d->reason = reason_of_auto(d);
    if (!ps_is_stall(d->reason) || d->reason == PS_AT_LEAST_SQUARES)
        return;
    if (d->review.faded && ps_best(d->run)->residual == 0)
        d->reason = PS_FADED;
    else
        look_for_cause(d, false);
}

/* Returns the start, which is a copy if it has moved other than onto the bounds; or NULL. */
static const double *begin(ps_driver *d) {
    ps_run *run = d->run;
    run->method = d->method->name;
    ps_evaluate_start(run);
    bool undefined = isnan(run->current.residual);
    if (undefined) {
        ps_record_point(run, 0);
        d->reason = run->nfev ? PS_UNDEFINED_START : PS_UNDEFINED_PROJECTION;
        if (!d->method->takes_undefined_start || !ps_move_inside(run))
            return NULL;
    }
    if (!undefined && !run->problem->project)
        return run->x0;
    return memcpy(ps_doubles(run, (double)run->n), run->current.x, (size_t)run->n * sizeof(double));
}

static void run_stages(ps_driver *d) {
    ps_run *run = d->run;
    const double *start = begin(d);
    if (!start)
        return;
    ps_open_review(&d->review, run, start);
    if (run->nit == 0)
        ps_record_point(run, 0);
    if (run->accuracy_is_final ? ps_is_accurate(run, &run->current) : run->nit > 0)
        ps_review_rung(&d->review);
    run->context->recovery = run->context->exit; /* now that there is a result to return */
    d->reason = PS_UNCONFIRMED;
    ps_choose_plan(&d->plan, run, d->method);
    ps_open_ladder(&d->as_posed, &d->review, NULL, start);
    for (size_t k = 0; k < sizeof STAGES / sizeof *STAGES && may_yet_succeed(d); k++)
        if (is_due(d, &STAGES[k]))
            run_stage(d, &STAGES[k]);
    ps_fall_back(&d->review);
    if (may_yet_succeed(d))
        explain_failure(d);
    ps_close_ladder(&d->as_posed);
}

static void review_last_points(ps_driver *d) {
    d->review.standard.factors = NULL;
    ps_review_rung(&d->review);
}

/* A stop during the first evaluation leaves the start in the trial's place, and no history. */
static void keep_start(ps_driver *d) {
    if (!d->run->trial.f) {
        d->reason = PS_PROJECTION_STOPPED;
        return;
    }
    ps_move(d->run);
    ps_record_point(d->run, 0);
}

/* PS_ACCURATE unless the work was aborted. */
static ps_reason guarded(ps_driver *d, void (*work)(ps_driver *)) {
    ps_context *context = d->run->context;
    jmp_buf exit;
    context->exit = &exit;
    context->recovery = NULL;
    context->abort_reason = PS_NO_MEMORY;
    if (PS_SETJMP(exit))
        return context->abort_reason;
    work(d);
    return PS_ACCURATE;
}

void ps_drive(ps_driver *d, ps_run *run, const ps_method *method) {
    d->run = run, d->method = method, d->worst = -1;
    d->from_restart = d->units_were_tried = false;
    ps_review *review = memset(&d->review, 0, offsetof(ps_review, state_in_place));
    ps_begin_together(run->context);
    ps_reason aborted = guarded(d, run_stages);
    ps_status status = ps_status_of(aborted);
    if (aborted != PS_ACCURATE)
        d->reason = aborted;
    if (status >= 0 && !run->history) {
        if (guarded(d, keep_start) == PS_NO_MEMORY)
            d->reason = PS_NO_MEMORY;
    } else if (status > 0 && review->run) {
        /* Past any other limit, only a test that calls no function can run. */
        if (status == PS_MAX_ITER || !ps_has_own_units(run->settings) || ps_has_exact_slopes(run))
            guarded(d, review_last_points);
        ps_fall_back(review);
    }
    d->reason = ps_end_together(run->context, d->reason);
}
