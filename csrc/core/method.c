#include "core/method.h"

#include <string.h>

#include "core/check.h"

ps_reason ps_attempt(ps_run *run, const ps_method *method, ps_patience patience) {
    ps_context *context = run->context;
    const ps_mark mark = ps_mark_memory(context);
    const ps_watch outer_watch = ps_start_watch(run, patience);
    jmp_buf recovery, *const outer_recovery = context->recovery;
    volatile ps_reason reason = PS_NO_MEMORY;

    run->method = method->name;
    context->recovery = &recovery;
    if (!PS_SETJMP(recovery))
        reason = method->iterate(run);
    context->recovery = outer_recovery;
    ps_release(context, mark);
    run->watch = outer_watch;
    return reason;
}

bool ps_restart(ps_run *run, const double *x) {
    if (!ps_evaluate_at(run, x))
        return false;
    ps_move(run);
    return true;
}

void ps_return_to_best(ps_run *run) {
    if (!run->current_is_best)
        ps_swap_points(&run->current, &run->best);
    run->current_is_best = true;
}

/* Of two classes that slices can differ in, the later includes the earlier. */
static ps_class class_on_all_ranks(const ps_problem *problem, ps_ranks *ranks) {
    bool has_no_say = ranks && problem->n == 0 && ranks->total > 0;
    return (ps_class)ps_max_over(ranks, has_no_say ? 0 : ps_classify(problem));
}

void ps_open_run(ps_run *run, ps_context *context, const ps_problem *problem, const double *x0,
                 const ps_settings *settings) {
    const ps_point nowhere = {.residual = NAN, .norm = NAN, .merit = NAN};
    ps_ranks *ranks = context->team.ranks;
    *run = (ps_run){
        .context = context,
        .team = &context->team,
        .ranks = ranks,
        .problem = problem,
        .settings = settings,
        .problem_class = class_on_all_ranks(problem, ranks),
        .box = {problem->kind, problem->lower, problem->upper},
        .n = problem->n,
        .rows = problem->rows,
        .total_n = ranks ? ranks->total : problem->n,
        .total_rows = ranks ? ranks->total : problem->rows,
        .outputs = problem->rows + problem->primal,
        .x0 = x0,
        .current = nowhere,
        .trial = nowhere,
        .spare = nowhere,
        .best = nowhere,
        .current_is_best = true,
        .accuracy = settings->tol,
        .accuracy_is_final = true,
        /* Just after the opening, so that a release to the opening frees the run's own memory. */
        .birth = ps_mark_memory(context) + 1,
    };
    run->published = ps_number(run, &PS_PUBLISHED) != 0;
}

void ps_evaluate_start(ps_run *run) {
    ps_evaluate_at(run, run->x0);
    ps_move(run);
}

ps_reason ps_solve_subproblem(ps_run *run, ps_subproblem subproblem, double *x, double *f) {
    ps_mark mark = ps_mark_memory(run->context);
    ps_settings settings = ps_default_settings();
    settings.tol = subproblem.accuracy;
    settings.options = subproblem.options;
    settings.option_count = subproblem.option_count;
    ps_run inner;
    ps_open_run(&inner, run->context, subproblem.problem, x, &settings);
    ps_evaluate_start(&inner);
    ps_record_point(&inner, 0);
    ps_reason reason = PS_UNDEFINED_START;
    if (inner.current.residual > inner.accuracy)
        reason = ps_attempt(&inner, subproblem.method, subproblem.patience);
    if (reason == PS_NO_MEMORY)
        ps_out_of_memory(run->context, run->context->bytes_refused - run->context->bytes_held);
    const ps_point *best = ps_best(&inner);
    memcpy(x, best->x, (size_t)inner.n * sizeof *x);
    if (f)
        memcpy(f, best->f, (size_t)inner.outputs * sizeof *f);
    ps_release(run->context, mark);
    return ps_is_accurate(&inner, &inner.current) ? PS_ACCURATE : reason;
}
