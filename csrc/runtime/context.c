#include "runtime/context.h"

static const double POLL_SECONDS = 0.05;
static const ps_host NO_HOST;

/* Wide vectors lose on short ones, where every store is partial and so slow to read back. */
static ps_instruction_set widest_for(intptr_t n, ps_instruction_set allowed) {
    ps_instruction_set useful = n < 4 ? PS_BASELINE : n < 64 ? PS_AVX2 : PS_AVX512;
    return useful < allowed ? useful : allowed;
}

void ps_open_context(ps_context *context, const ps_settings *settings, intptr_t n) {
    double now = ps_seconds();
    *context = (ps_context){
        .team = ps_make_team(widest_for(n, settings->widest_instruction_set), settings->threads),
        .host = settings->host ? settings->host : &NO_HOST,
        .failing_allocation = settings->failing_allocation,
        .deadline = now + settings->time_limit,
        .next_poll = now + POLL_SECONDS,
    };
}

void ps_abort(ps_context *context, ps_status status, const char *reason) {
    context->unwound = true;
    context->abort_status = status;
    context->abort_reason = reason;
    PS_LONGJMP(*context->exit);
}

bool ps_answered(ps_context *context, int answer) {
    if (answer < 0)
        ps_abort(context, PS_STOPPED, "a callback asked to stop");
    return answer == 0;
}

void ps_poll(ps_context *context) {
    double now = ps_seconds();
    if (now >= context->deadline)
        ps_abort(context, PS_TIME_LIMIT, "the time limit was reached");
    if (now < context->next_poll)
        return;
    context->next_poll = now + POLL_SECONDS;
    if (context->host->interrupted && context->host->interrupted(context->host->data))
        ps_abort(context, PS_STOPPED, "the solve was interrupted");
}
