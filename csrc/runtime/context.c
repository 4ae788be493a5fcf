#include "runtime/context.h"

static const double POLL_SECONDS = 0.05;
static const ps_host NO_HOST;

static const ps_reason FAULTS[] = {
    [PS_OUT_OF_TIME] = PS_OUT_OF_SECONDS,
    [PS_INTERRUPTED] = PS_USER_INTERRUPTED,
    [PS_OBSERVER_STOPPED] = PS_OBSERVER_SAID_STOP,
    [PS_FUNCTION_STOPPED] = PS_FUNCTION_SAID_STOP,
    [PS_MEMORY_REFUSED] = PS_NO_MEMORY,
    [PS_OUT_OF_STEP] = PS_RANKS_PARTED,
};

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

void ps_abort(ps_context *context, ps_reason reason) {
    context->unwound = true;
    context->abort_reason = reason;
    PS_LONGJMP(*context->exit);
}

static void unwind(void *context, ps_fault fault) {
    ps_abort(context, FAULTS[fault]);
}

void ps_raise_fault(ps_context *context, ps_fault fault) {
    ps_ranks *ranks = context->team.ranks;
    if (!ranks)
        unwind(context, fault);
    else if (fault > ranks->fault)
        ranks->fault = fault;
}

void ps_join_ranks(ps_context *context, ps_ranks *ranks) {
    context->team.ranks = ranks;
    if (ranks)
        ranks->host = context->host, ranks->owner = context;
}

void ps_begin_together(ps_context *context) {
    if (context->team.ranks)
        context->team.ranks->unwind = unwind;
}

ps_reason ps_end_together(ps_context *context, ps_reason reason) {
    ps_ranks *ranks = context->team.ranks;
    if (!ranks)
        return reason;
    ranks->unwind = NULL;
    ps_meet(ranks);
    return ranks->ended_by == PS_NO_FAULT ? reason : FAULTS[ranks->ended_by];
}

bool ps_answered(ps_context *context, int answer) {
    if (answer < 0)
        ps_raise_fault(context, PS_FUNCTION_STOPPED);
    return answer == 0;
}

void ps_poll(ps_context *context) {
    double now = ps_seconds();
    if (now >= context->deadline)
        ps_raise_fault(context, PS_OUT_OF_TIME);
    if (now < context->next_poll)
        return;
    context->next_poll = now + POLL_SECONDS;
    if (context->host->interrupted && context->host->interrupted(context->host->data))
        ps_raise_fault(context, PS_INTERRUPTED);
}
