#include "linalg/standalone.h"

typedef struct {
    const ps_matrix *matrix;
    const double *shift;
    ps_structure structure;
    bool transpose;
    double *b;
    intptr_t count;
} request;

void ps_open_standalone(ps_standalone *alone, const ps_settings *settings, intptr_t n) {
    *alone = (ps_standalone){*settings};
    ps_open_context(&alone->context, settings, n);
    alone->run = (ps_run){
        .context = &alone->context, .team = &alone->context.team, .settings = &alone->settings};
}

void ps_close_standalone(ps_standalone *alone) {
    ps_release(&alone->context, 0);
}

static bool factor(ps_standalone *alone, const request *r) {
    if (!alone->solver)
        alone->solver = ps_new_solver(&alone->run);
    return ps_factor_with_shift(alone->solver, r->matrix, r->shift, r->structure);
}

static bool solve(ps_standalone *alone, const request *r) {
    intptr_t n = ps_factored_order(alone->solver);
    for (double *b = r->b; b < r->b + r->count * n; b += n) {
        ps_poll(&alone->context);
        bool solved = ps_solve_factored(alone->solver, r->transpose, b);
        for (intptr_t i = 0; !solved && i < n; i++)
            b[i] = NAN;
    }
    return true;
}

/* No thread outlives the call, so none is missed after a fork. */
static ps_status guarded(ps_standalone *alone, bool (*work)(ps_standalone *, const request *),
                         const request *r) {
    ps_context *context = &alone->context;
    jmp_buf exit;
    context->exit = &exit;
    if (!PS_SETJMP(exit))
        context->abort_reason = work(alone, r) ? PS_ACCURATE : PS_SINGULAR_SYSTEM;
    context->exit = NULL;
    ps_dismiss_team(&context->team);
    return ps_status_of(context->abort_reason);
}

ps_status ps_factor_alone(ps_standalone *alone, const ps_matrix *matrix, const double *shift,
                          ps_structure structure) {
    return guarded(alone, factor, &(request){matrix, shift, structure});
}

ps_status ps_solve_alone(ps_standalone *alone, bool transpose, double *b, intptr_t count) {
    return guarded(alone, solve, &(request){.transpose = transpose, .b = b, .count = count});
}
