#include "entry/patterns.h"

#include "core/method.h"
#include "jacobian/probe.h"

static ps_status find_guarded(ps_run *run, intptr_t most, ps_group_receiver receive) {
    jmp_buf exit;
    run->context->exit = &exit;
    if (PS_SETJMP(exit))
        return ps_status_of(run->context->abort_reason);
    ps_buffer probed = {0};
    ps_groups groups = {0};
    const ps_matrix *given = &run->problem->pattern;
    if (given->format == PS_SPARSE ? !ps_group_columns(run, &groups, given, most)
                                   : !ps_probe_pattern(run, &groups, &probed, most, NULL))
        return PS_STALLED;
    receive(run->context->host->data, &groups);
    return PS_SOLVED;
}

ps_status ps_find_groups(const ps_problem *problem, double *x, const ps_host *host, intptr_t most,
                         ps_group_receiver receive) {
    ps_settings settings = ps_default_settings();
    settings.host = host;
    ps_context context;
    ps_run run;
    ps_open_context(&context, &settings, problem->n);
    ps_open_run(&run, &context, problem, x, &settings);
    run.current.x = x;
    ps_status status = find_guarded(&run, most, receive);
    ps_release(&context, 0);
    ps_dismiss_team(&context.team);
    return status;
}
