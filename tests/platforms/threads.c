/* Threads run side by side, and do not change a bit of a result. */
#include <fenv.h>
#include <stdatomic.h>
#include <string.h>

#include "checks.h"
#include "grid.h"
#include "linalg/standalone.h"
#include "watch.h"

enum { THREADS = 4, LONG_VECTORS_SIDE = 400, SHARED_FRONTS_SIDE = 120 };

static atomic_int arrived;
static double thirds[THREADS];

/* Ends only if each piece has a thread of its own. */
static void meet(const void *arguments, intptr_t piece) {
    atomic_fetch_add(&arrived, 1);
    while (atomic_load(&arrived) < THREADS)
        ps_yield_core();
    thirds[piece] = 1 / *(const volatile double *)arguments;
}

static void check_meeting(void) {
    describe("threads that round upward as their caller does");
    static const double three = 3;
    ps_team team = ps_make_team(PS_BASELINE, THREADS);
    fesetround(FE_UPWARD);
    for (int round = 0; round < 3; round++) {
        atomic_store(&arrived, 0);
        memset(thirds, 0, sizeof thirds);
        ps_parallel(&team, meet, &three, THREADS);
        for (int piece = 0; piece < THREADS; piece++)
            CHECK(thirds[piece] == 0x1.5555555555556p-2);
    }
    fesetround(FE_TONEAREST);
    ps_dismiss_team(&team);
}

static void check_same_bits(const grid *g, const char *method) {
    describe("%s on 1 and %d threads", method, THREADS);
    ps_settings settings = ps_default_settings();
    settings.method = method;
    settings.tol = 1e-6;
    ps_result alone, shared;
    int before = threads_started();
    settings.threads = 1;
    ps_solve(&g->problem, g->x0, &settings, &alone);
    CHECK(threads_started() == before);
    settings.threads = THREADS;
    ps_solve(&g->problem, g->x0, &settings, &shared);
    CHECK(threads_started() == before + THREADS - 1);
    if (CHECK(alone.status == PS_SOLVED && shared.status == PS_SOLVED)) {
        CHECK(violation(g, shared.x) <= 1.001 * settings.tol);
        CHECK(alone.nfev == shared.nfev);
        CHECK(!memcmp(alone.x, shared.x, (size_t)g->problem.n * sizeof *alone.x));
    }
    ps_free_result(&alone);
    ps_free_result(&shared);
}

/* Solves A x = -q. */
static void solve_by_engine(const grid *g, int threads, double *x) {
    ps_settings settings = ps_default_settings();
    settings.threads = threads;
    ps_standalone alone;
    ps_open_standalone(&alone, &settings, g->points);
    for (intptr_t i = 0; i < g->points; i++)
        x[i] = -g->q[i];
    int before = threads_started();
    CHECK(ps_factor_alone(&alone, &g->a, NULL, PS_GENERAL) == PS_SOLVED);
    CHECK(ps_engine_of(alone.solver) != NULL);
    CHECK(threads_started() == before + threads - 1);
    CHECK(ps_solve_alone(&alone, false, x, 1) == PS_SOLVED);
    ps_close_standalone(&alone);
}

static void check_engine(double skew) {
    describe("the sparse engine, with skew %g", skew);
    static double alone[SHARED_FRONTS_SIDE * SHARED_FRONTS_SIDE];
    static double shared[SHARED_FRONTS_SIDE * SHARED_FRONTS_SIDE];
    grid g;
    open_grid(&g, PS_CLASS_EQUATIONS, SHARED_FRONTS_SIDE, skew);
    g.problem.function = NULL; /* without the cubes */
    solve_by_engine(&g, 1, alone);
    solve_by_engine(&g, THREADS, shared);
    CHECK(violation(&g, shared) <= 1e-12);
    CHECK(!memcmp(alone, shared, sizeof alone));
    close_grid(&g);
}

void check_threads(void) {
    check_meeting();
    check_engine(0);
    check_engine(SKEW_FOR_FACTORS);

    grid g;
    open_grid(&g, PS_CLASS_NCP, LONG_VECTORS_SIDE, 0.25);
    check_same_bits(&g, "anderson");
    close_grid(&g);
    open_grid(&g, PS_CLASS_EQUATIONS, SHARED_FRONTS_SIDE, SKEW_FOR_FACTORS);
    give_jacobian(&g);
    check_same_bits(&g, "newton");
    close_grid(&g);
}
