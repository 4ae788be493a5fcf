/* Puts points to the test of success, and hands them to the caller. */
#include <string.h>

#include "continuation/steps.h"
#include "continuation/walk.h"
#include "entry/claim.h"

enum { MOST_TRIES = 3 };

static ps_reason reason_for(ps_status status) {
    return status == PS_MAX_NFEV        ? PS_OUT_OF_CALLS
           : status == PS_TIME_LIMIT    ? PS_OUT_OF_SECONDS
           : status == PS_OUT_OF_MEMORY ? PS_NO_MEMORY
                                        : PS_FUNCTION_SAID_STOP;
}

void ps_load_station(ps_walk *w) {
    ps_run *run = w->curve.run;
    memcpy(w->x, run->current.x, (size_t)run->n * sizeof *w->x);
    memcpy(w->f, run->current.f, (size_t)run->n * sizeof *w->f);
}

/* Tests run->current as the answer of a solve that started from an earlier station. */
bool ps_passes(ps_walk *w) {
    ps_run *run = w->curve.run;
    ps_load_station(w);
    ps_settings settings = *run->settings;
    bool has_start =
        settings.relative_tol > 0 && !settings.row_tol && ps_call(run, w->previous, w->f_previous);
    settings.max_nfev -= settings.max_nfev < 0 ? 0 : run->nfev;
    settings.time_limit = run->context->deadline - ps_seconds();
    ps_claim claim = {w->x,         w->f,     has_start ? w->f_previous : run->current.f,
                      .last = true, INFINITY, .unresolved = w->unresolved};
    ps_status status =
        ps_judge_claim(run->problem, has_start ? w->previous : run->current.x, &settings, &claim);
    run->nfev += claim.nfev, run->njev += claim.njev;
    if (status != PS_SOLVED && status != PS_STALLED)
        ps_abort(run->context, reason_for(status));
    w->station.unresolved = claim.unresolved_count > 0;
    return status == PS_SOLVED;
}

/* A correction of p may be lost in its rounding, so a second try holds p. That would move an event
 * off its place. */
bool ps_passes_polished(ps_walk *w, bool is_event) {
    ps_curve *c = &w->curve;
    for (int k = 0; k < MOST_TRIES && ps_polish(c); k++) {
        if (ps_passes(w) && (!w->station.unresolved || is_event || k == MOST_TRIES - 1))
            return true;
        c->arc.pinned = c->arc.pinned < 0 && !is_event ? c->last : c->arc.pinned;
    }
    w->refused = true;
    return false;
}

void ps_hand_over(ps_walk *w, ps_event event) {
    ps_curve *c = &w->curve;
    ps_point point = {w->x, w->f};
    ps_measure(c->run, &point, NULL);
    w->station.parameter = *c->parameter, w->station.residual = point.residual;
    w->station.event = event, w->station.nfev = c->run->nfev;
    w->station.across = event == PS_BRANCH_POINT ? w->across : NULL;
    w->station.is_beside &= event == PS_FOLD || event == PS_BRANCH_POINT;
    if (w->is_apart)
        memcpy(w->previous, w->x, (size_t)c->n * sizeof *w->x);
    w->is_apart = false, w->cruise = w->unrecorded = 0;
    if (w->branch->receive(w->branch->data, &w->station))
        ps_abort(c->run->context, PS_OBSERVER_SAID_STOP);
}
