/* Times the kernels and the bare solvers with no Python, beside the measured memory bandwidth.
 *
 * Usage: bare [n]. Traffic counts each vector that a pass must read or write once.
 */
#include <stdio.h>
#include <stdlib.h>

#include "kernels/inverse.h"
#include "kernels/phi/phi.h"
#include "kernels/random.h"
#include "kernels/trial.h"
#include "kernels/vector.h"
#include "runtime/memory.h"

enum { ROUNDS = 15, VECTORS = 6, DENSE_SIZE = 2000, FACTORS = 10 };

typedef struct {
    ps_team *team;
    intptr_t n;
    double *v[VECTORS];
    int turn; /* vectors change roles at each call, as in a solve, so that none stays in cache */
    ps_inverse inverse;
} bench;

static double *vector(const bench *b, int role) {
    return b->v[(b->turn + role) % VECTORS];
}

static void triad(bench *b) {
    ps_combine(b->team, b->n, vector(b, 2), 0.5, vector(b, 0), 0.5, vector(b, 1));
    ps_combine(b->team, b->n, vector(b, 5), 0.5, vector(b, 3), 0.5, vector(b, 4));
}

/* The two passes of one spectral iteration, with a compiled F. */
static void spectral_passes(bench *b, ps_kind kind) {
    ps_box box = {kind, {NULL, kind == PS_EQUATIONS ? -INFINITY : 0}, {NULL, INFINITY}};
    ps_step_job step = {
        box, vector(b, 0), NULL, vector(b, 1), -1e-3, 1, ps_make_target(b->n, vector(b, 2), NULL)};
    ps_measure_job measure = {box, step.out.x, vector(b, 3), kind == PS_EQUATIONS ? NULL : step.x,
                              step.f};
    double totals[PS_MEASURES];
    ps_reduce(b->team, PS_PICK(b->team, ps_step_kernel), &step, b->n, 3, totals, 1, 0);
    ps_reduce(b->team, PS_PICK(b->team, ps_measure_kernel), &measure, b->n, 2, totals, PS_LARGEST,
              1);
}

static void spectral(bench *b) {
    spectral_passes(b, PS_EQUATIONS);
}

static void spectral_ncp(bench *b) {
    spectral_passes(b, PS_COMPLEMENTARITY);
}

static void phi(bench *b, double p, double q) {
    ps_phi(b->team, b->n,
           (ps_phi_job){{b->v[0]}, {b->v[1]}, .p = p, .q = q, b->v[2], b->v[3], b->v[4]});
}

static void phi_quadratic(bench *b) {
    phi(b, 2, 2);
}

static void phi_general(bench *b) {
    phi(b, 1.5, 2.5);
}

/* y = s, so that H stays the identity; every entry is still read and written. */
static void broyden(bench *b) {
    ps_inverse *inverse = &b->inverse;
    inverse->count = inverse->count > FACTORS ? FACTORS : inverse->count;
    ps_combine(b->team, inverse->n, b->v[5], 0, b->v[0], 0, NULL);
    ps_inverse_update(b->team, inverse, b->v[0], b->v[0], PS_NEARLY_SINGULAR, b->v[5]);
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *seconds) {
    qsort(seconds, ROUNDS, sizeof *seconds, by_value);
    return seconds[ROUNDS / 2];
}

/* Prints a row, and returns the bytes a second. */
static double report(const char *name, void (*pass)(bench *), bench *b, double doubles,
                     double bandwidth) {
    double seconds[ROUNDS];
    for (int round = -FACTORS; round < ROUNDS; round++, b->turn++) {
        double start = ps_seconds();
        pass(b);
        seconds[round < 0 ? 0 : round] = ps_seconds() - start;
    }
    double time = median(seconds), rate = 8 * doubles / time;
    printf("%-44s %9.3f ms %7.1f GB/s %5.0f%%\n", name, 1e3 * time, rate / 1e9,
           100 * rate / (bandwidth > 0 ? bandwidth : rate));
    return rate;
}

static ps_inverse new_inverse(ps_context *context, intptr_t n, intptr_t factors) {
    double *workspace = ps_allocate(context, ps_inverse_doubles(n, factors), sizeof(double));
    return ps_make_inverse(n, factors, workspace);
}

static void time_kernels(ps_context *context, intptr_t n) {
    bench b = {&context->team, n};
    uint64_t random = 0;
    for (int j = 0; j < VECTORS; j++) {
        b.v[j] = ps_allocate(context, (double)n, sizeof(double));
        for (intptr_t i = 0; i < n; i++)
            b.v[j][i] = 2 * ps_uniform(&random) - 1;
    }
    double size = (double)n;
    double bandwidth = report("memory bandwidth: z = a x + b y", triad, &b, 6 * size, 0);
    report("spectral iteration, equations", spectral, &b, 5 * size, bandwidth);
    report("spectral iteration, NCP", spectral_ncp, &b, 7 * size, bandwidth);
    report("phi_{2,2} with both diagonals", phi_quadratic, &b, 5 * size, bandwidth);
    report("phi_{1.5,2.5} with both diagonals", phi_general, &b, 5 * size, bandwidth);
    b.inverse = new_inverse(context, n, FACTORS + 1);
    report("Sherman-Morrison, 10 factors", broyden, &b, (2 * FACTORS + 16) * size, bandwidth);
    b.inverse = new_inverse(context, DENSE_SIZE, -1);
    report("Sherman-Morrison, dense, n = 2000", broyden, &b, 2.0 * DENSE_SIZE * DENSE_SIZE,
           bandwidth);
}

/* (4 + x_i^2) x_i - x_{i-1} - 2 x_{i+1} -+ 1, which adds its time to *data. */
static int chain(intptr_t n, const double *x, double *f, void *data) {
    double start = ps_seconds();
    for (intptr_t i = 1; i + 1 < n; i++)
        f[i] = (4 + x[i] * x[i]) * x[i] - x[i - 1] - 2 * x[i + 1] + (i % 4 ? -1 : 4);
    f[0] = x[0] - 1;
    f[n - 1] = x[n - 1] - 1;
    *(double *)data += ps_seconds() - start;
    return 0;
}

static bool time_solver(const char *method, ps_kind kind, intptr_t n, const double *x0) {
    double in_f = 0;
    ps_problem problem = ps_make_problem(kind, n, chain, &in_f);
    problem.lower.all = kind == PS_EQUATIONS ? -INFINITY : 0;
    ps_settings settings = ps_default_settings();
    settings.method = method;
    ps_result result;
    double start = ps_seconds();
    ps_status status = ps_solve(&problem, x0, &settings, &result);
    double seconds = ps_seconds() - start;
    printf("%-9s %-10s %-8s %5lld %9.1e %9.1f ms %9.2f ms\n", method,
           kind == PS_EQUATIONS ? "equations" : "NCP", ps_status_name(status),
           (long long)result.nfev, result.residual, 1e3 * seconds,
           1e3 * (seconds - in_f) / (double)result.nfev);
    ps_free_result(&result);
    return status == PS_SOLVED;
}

int main(int count, char **arguments) {
    intptr_t n = count > 1 ? (intptr_t)atof(arguments[1]) : 1000000;
    ps_settings settings = ps_default_settings();
    static ps_context context;
    static jmp_buf exit;
    ps_open_context(&context, &settings, n);
    context.exit = &exit;
    if (n < DENSE_SIZE || PS_SETJMP(exit)) {
        fprintf(stderr, "n must be at least %d, and fit in memory\n", DENSE_SIZE);
        return 2;
    }
    printf("n = %lld, %s, %d thread(s)\n\n", (long long)n,
           ps_instruction_set_name(context.team.instruction_set), ps_team_size(&context.team));
    time_kernels(&context, n);
    ps_release(&context, 0);
    ps_dismiss_team(&context.team);

    printf("\n%-9s %-10s %-8s %5s %9s %12s %12s\n", "method", "problem", "status", "nfev",
           "residual", "time", "outside F");
    const char *methods[] = {"auto", "anderson", "pand-sr", "psane", "pand-br", "broyden"};
    const double *x0 = ps_allocate_zeros(&context, (double)n, sizeof(double));
    bool solved = true;
    for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
        solved &= time_solver(methods[i], PS_EQUATIONS, n, x0);
        solved &= time_solver(methods[i], PS_COMPLEMENTARITY, n, x0);
    }
    solved &= time_solver("modulus", PS_COMPLEMENTARITY, n, x0);
    ps_release(&context, 0);
    return !solved;
}
