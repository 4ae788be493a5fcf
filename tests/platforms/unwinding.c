/* Every way out by longjmp gives the right status, keeps the caller's registers and leaks nothing.
 */
#include <string.h>

#include "checks.h"
#include "entry/table.h"
#include "grid.h"
#include "runtime/memory.h"
#include "watch.h"

enum { SIDE = 8, ENGINE_SIDE = 70, THREADED_SIDE = 120, DEPTH = 1000 };

static ps_status solve_watched(const grid *g, const ps_settings *settings) {
    ps_result result;
    start_watching_memory();
    ps_status status = ps_solve(&g->problem, g->x0, settings, &result);
    CHECK((status < 0) == !result.x);
    if (status == PS_SOLVED)
        CHECK(violation(g, result.x) <= 1.001 * settings->tol);
    ps_free_result(&result);
    CHECK(blocks_not_freed() == 0);
    return status;
}

static ps_settings settings_for(const char *method) {
    ps_settings settings = ps_default_settings();
    settings.method = method;
    return settings;
}

/* Each of the first allocations, and then ever fewer. A ladder may survive the failure. */
static void check_failing_allocations(const grid *g, ps_settings settings, int64_t thinning) {
    int refused = 0;
    for (int64_t k = 1, survived = 0; survived < 2; k += 1 + k / thinning) {
        describe("%s, where allocation %d fails", settings.method, (int)k);
        settings.failing_allocation = k;
        ps_status status = solve_watched(g, &settings);
        CHECK(status == PS_OUT_OF_MEMORY || status == PS_SOLVED);
        refused += status == PS_OUT_OF_MEMORY;
        survived = status == PS_OUT_OF_MEMORY ? 0 : survived + 1;
    }
    CHECK(refused > 0);
}

static int stop_after_a_step(void *data, const ps_progress *progress) {
    (void)data;
    return progress->nit > 0;
}

static void check_limits(const ps_method *method) {
    grid g;
    open_grid(&g, (ps_class)(method->classes & -method->classes), SIDE, 0);
    const ps_settings plain = settings_for(method->name);
    check_failing_allocations(&g, plain, 8);

    describe("%s at its limits", method->name);
    ps_settings settings = plain;
    settings.time_limit = 0;
    CHECK(solve_watched(&g, &settings) == PS_TIME_LIMIT);
    if (g.problem.function) { /* an LCP may be solved in one step */
        settings = plain, settings.max_nfev = 3;
        CHECK(solve_watched(&g, &settings) == PS_MAX_NFEV);
        settings = plain, settings.max_iter = 1;
        CHECK(solve_watched(&g, &settings) == PS_MAX_ITER);
        settings = plain, settings.observer = stop_after_a_step;
        CHECK(solve_watched(&g, &settings) == PS_STOPPED);
    }
    close_grid(&g);
}

/* Stands between the core and F, and does something on one call. */
typedef struct {
    ps_problem plain;
    int calls_left;
    int (*act)(void);
} trap;

static int trapped(intptr_t n, const double *x, double *f, void *data) {
    trap *t = data;
    t->plain.function(n, x, f, t->plain.data);
    return --t->calls_left ? 0 : t->act();
}

static ps_status solve_with_trap(ps_settings settings, int call, int (*act)(void)) {
    grid g;
    open_grid(&g, PS_CLASS_NCP, SIDE, 0.25);
    trap t = {g.problem, call, act};
    g.problem.function = trapped, g.problem.data = &t;
    ps_status status = solve_watched(&g, &settings);
    CHECK(t.calls_left <= 0);
    close_grid(&g);
    return status;
}

static int stop(void) {
    return -1;
}

static int wait_for_next_poll(void) {
    for (double end = ps_seconds() + 0.06; ps_seconds() < end;)
        ps_yield_core();
    return 0;
}

static bool is_interrupted(void *data) {
    (void)data;
    return true;
}

/* Its jump must land in the inner solve. */
static int unwind_inner_solve(void) {
    grid g;
    open_grid(&g, PS_CLASS_EQUATIONS, SIDE, 0);
    ps_settings settings = ps_default_settings();
    settings.max_nfev = 3;
    ps_result result;
    CHECK(ps_solve(&g.problem, g.x0, &settings, &result) == PS_MAX_NFEV);
    ps_free_result(&result);
    close_grid(&g);
    return 0;
}

/* Later calls come from within differences, GMRES and line searches. */
static void check_stops(const char *method) {
    ps_settings settings = settings_for(method);
    for (int call = 1; call <= 12; call++) {
        describe("%s, stopped by call %d of F", method, call);
        CHECK(solve_with_trap(settings, call, stop) == PS_STOPPED);
    }
    describe("%s, with a solve inside F", method);
    CHECK(solve_with_trap(settings, 5, unwind_inner_solve) == PS_SOLVED);
    describe("%s, interrupted", method);
    settings.host = &(ps_host){.interrupted = is_interrupted};
    CHECK(solve_with_trap(settings, 1, wait_for_next_poll) == PS_STOPPED);
}

static volatile double source = 1;
static void *volatile escape;

/* With frames that are realigned and of variable size, and values that live across the call. */
__attribute__((noinline)) static double descend(ps_context *context, int depth) {
    _Alignas(64) double aligned[8];
    char varying[1 + depth % 100];
    escape = aligned, escape = varying, escape = NULL;
    double a = -source, b = -source, c = -source, d = -source, e = -source, f = -source;
    ps_allocate(context, depth ? 1 : 1e18, 1);
    double rest = depth ? descend(context, depth - 1) : 0;
    return ((((rest * a + b) * c + d) * e) + f) * rest;
}

__attribute__((noinline)) static bool is_unwound(ps_context *context) {
    jmp_buf exit;
    context->exit = &exit;
    if (PS_SETJMP(exit))
        return true;
    source = descend(context, DEPTH);
    return false;
}

static void check_deep_frames(void) {
    describe("a request beyond the machine, %d frames deep", DEPTH);
    ps_settings settings = ps_default_settings();
    ps_context context;
    ps_open_context(&context, &settings, 1);
    start_watching_memory();
    double a = source, b = source, c = source, d = source, e = source, f = source;
    CHECK(is_unwound(&context));
    CHECK(a == source && b == source && c == source && d == source && e == source && f == source);
    CHECK(context.abort_reason == PS_NO_MEMORY && context.bytes_refused >= 1e18);
    ps_release(&context, 0);
    CHECK(blocks_not_freed() == 0);
}

/* The threads are running by then, and must be joined and freed. */
static void check_stop_with_threads(void) {
    describe("newton with threads, stopped");
    grid g;
    open_grid(&g, PS_CLASS_EQUATIONS, THREADED_SIDE, SKEW_FOR_FACTORS);
    give_jacobian(&g);
    ps_settings settings = settings_for("newton");
    settings.threads = 3;
    settings.observer = stop_after_a_step;
    int before = threads_started();
    CHECK(solve_watched(&g, &settings) == PS_STOPPED);
    CHECK(threads_started() > before);
    close_grid(&g);
}

void check_unwinding(void) {
    check_deep_frames();
    for (int i = 0; ps_method_at(i); i++)
        check_limits(ps_method_at(i));
    check_stops("auto");
    check_stops("newton-krylov");
    check_stops("josephy-newton");
    check_stop_with_threads();

    grid g; /* from within the sparse engine's ordering and elimination */
    open_grid(&g, PS_CLASS_EQUATIONS, ENGINE_SIDE, SKEW_FOR_FACTORS);
    give_jacobian(&g);
    check_failing_allocations(&g, settings_for("newton"), 16);
    close_grid(&g);
}
